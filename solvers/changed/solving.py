"""`solve_model`: solving a model whose constraints, variables or objective the user has changed."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.plugins.transform.logical_to_linear import update_boolean_vars_from_binary

from nowait.models.additions import PREPARED
from nowait.models.preparing import unprepared
from nowait.models.solutions.starts import load_start
from nowait.problem.plans.result import Result, Status
from nowait.problem.running.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Budget
from nowait.problem.running.search import Progress
from nowait.solvers.changed.changes import Changes
from nowait.solvers.changed.iis import find_iis
from nowait.solvers.changed.routes import ModelRun
from nowait.solvers.changed.validation import ModelSearch
from nowait.solvers.methods.registry import find_method
from nowait.solvers.methods.start import Start, plan_start
from nowait.solvers.milp.backends import require_solver
from nowait.solvers.milp.solver import Solver

_AUTO = "auto"


def solve_model(
    model: pyo.Block,
    *,
    solver: Any = "highs",
    solver_options: Mapping[str, Any] | None = None,
    tee: bool = False,
    log: str | Path | None = None,
    gap: float | None = None,
    start: Start | Result = None,
    time_limit: float | None = DEFAULT_SECONDS,
    threads: int | None = None,
    seed: int = 0,
    memory_limit: float = DEFAULT_GIGABYTES,
    relaxation: bool = False,
    explain: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the best schedule of the shop that meets all the constraints of a changed model.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `nowait.models.build`, with your own linear changes. Its objective may be
        minimised or maximised. The answer's values are loaded into it. If it has an importing
        `Suffix` named `dual` or `rc`, that gets the duals or reduced costs of the LP relaxation.
    solver : str or Pyomo solver
        "highs", "cbc", "scip", "glpk", or any other MILP solver that Pyomo can reach. With "auto"
        the default engine solves the model if it can express every change, and HiGHS otherwise.
    solver_options : mapping, optional
        Options for the MILP solver, under its own names.
    tee : bool
        Whether to print the MILP solver's log.
    log : str or path, optional
        A file for that log, or "-" for standard error.
    gap : float, optional
        Stop once the schedule is this close to the bound, such as 0.01 for 1%.
    start : str, sequence of job names, or Result, optional
        A warm start: a method's name, an order, or "none". By default a short `ils` makes one.
    time_limit : float or None
        In seconds. None means no limit.
    threads : int, optional
        By default, all cores.
    seed : int
        For the random choices of the search.
    memory_limit : float
        In GB.
    relaxation : bool
        Whether to put the value of the LP relaxation in `stats["relaxation"]`.
    explain : bool
        Whether an infeasible result names a minimal set of your constraints that conflict.
    progress : callable, optional
        Called often, from the calling thread, with the seconds, the objective and the bound.

    Returns
    -------
    Result
        Checked against the shop and your constraints. `stats["route"]` is "engine" or "milp".
    """
    budget = Budget(time_limit, threads, seed, memory_limit, gap=gap)
    is_auto = isinstance(solver, str) and solver.lower() == _AUTO
    with unprepared(model):
        changes = Changes(model)
        origin = changes.origin
        chosen = require_solver("highs" if is_auto else solver, solver_options, tee=tee, log=log)
        order = start.sequence if isinstance(start, Result) else start
        warm_start = plan_start(origin.problem, find_method(origin.formulation), order)
        run = ModelRun(
            changes, budget, chosen, warm_start, relaxation=relaxation, prefer_engine=is_auto
        )
        _supervise(run, progress)
        result = _load(run.search, _AUTO if run.by_engine else origin.formulation)
        if explain and result.status == "infeasible":
            result = _explained(result, changes, budget, chosen.plain())
    if run.search.answer is not None and (block := model.component(PREPARED)) is not None:
        load_start(model, run.search.answer.plan, within=block)
    return result


def _supervise(run: ModelRun, progress: Callable[[Progress], None] | None) -> None:
    def tick() -> None:
        point = run.progress()
        run.stop_within_gap(point)
        if progress is not None:
            progress(point)

    run.search.budget.supervise(run.work, tick)
    if not run.search.proven:  # the engine may have been left behind
        run.take_engines_answer()


def _explained(result: Result, changes: Changes, budget: Budget, solver: Solver) -> Result:
    diagnosis = find_iis(changes, budget, solver)
    result = replace(result, seconds=budget.elapsed(), interrupted=budget.interrupted)
    if diagnosis is not None:
        return replace(result, diagnosis=diagnosis)
    note = (
        "The solver calls the model infeasible, but a schedule of the shop meets all your rows: "
        "the solver or the formulation is at fault."
    )
    return replace(result, status="unknown", notes=[*result.notes, note])


def _load(search: ModelSearch, method: str) -> Result:
    """Put the answer's values into the model, and give the result."""
    problem = search.problem
    with search.lock:
        answer, (seconds, objective, bound) = search.answer, search.progress()
        status: Status = "infeasible" if search.proven else "unknown"
        if answer is not None:
            status = "optimal" if search.proven else "feasible"
            for variable, value in answer.variables:
                variable.set_value(value, skip_validation=True)
            update_boolean_vars_from_binary(search.changes.model)
        stats = dict(search.stats)
        for name in ("relaxation", "root_bound"):  # they are of the objective as it is minimised
            if stats.get(name) is not None:
                stats[name] = search.changes.sign * stats[name] + 0.0
        return Result(
            status=status,
            shop=problem.shop,
            goal=problem.objective,
            caps=problem.caps,
            method=method,
            seconds=seconds,
            schedule=None if answer is None else answer.schedule,
            bound=bound,
            stats=stats,
            notes=[*search.notes, *_on_horizon(search)],
            trace=list(search.trace),
            interrupted=search.budget.interrupted,
            idle=problem.idle,
            own_objective=objective if search.objective.own else None,
        )


def _on_horizon(search: ModelSearch) -> list[str]:
    """A note where the end of the model's time, rather than the problem, shapes the answer."""
    origin, answer = search.changes.origin, search.answer
    if not origin.shop.idle:
        return []
    horizon = origin.problem.shop.to_units(origin.problem.shop.ticks.horizon)
    ends = search.changes.model.completion.values()
    advice = "To allow later times, build the model with a later horizon."
    if any(end.ub is None or end.ub > horizon for end in ends):
        return [f"Whatever their bounds, the model takes jobs to complete by {horizon}. {advice}"]
    reached = answer is not None and max(answer.schedule.completion.values()) >= horizon
    if reached and search.objective.own:
        return [f"A job completes at {horizon}, where the model's time ends. {advice}"]
    return []
