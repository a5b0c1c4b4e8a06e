"""`solve_model`: solving a model whose constraints, variables or objective the user has changed."""

from collections.abc import Callable
from dataclasses import replace

import pyomo.environ as pyo

from nowait.problem.plans.result import Result, Status
from nowait.problem.running.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Budget
from nowait.problem.running.search import Progress
from nowait.solvers.changed.changes import Changes
from nowait.solvers.changed.iis import find_iis
from nowait.solvers.changed.routes import AUTO, ModelRun
from nowait.solvers.changed.validation import ModelSearch
from nowait.solvers.methods.registry import find_method
from nowait.solvers.methods.start import Start, plan_start
from nowait.solvers.milp.backends import require_solver


def solve_model(
    model: pyo.Block,
    *,
    solver: str = "highs",
    start: Start = None,
    time_limit: float | None = DEFAULT_SECONDS,
    threads: int | None = None,
    seed: int = 0,
    memory_limit: float = DEFAULT_GIGABYTES,
    relaxation: bool = False,
    explain: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a model from `nowait.models.build`, with your own linear changes.

    The answer is the best schedule of the shop that meets all the constraints, and its values are
    loaded into the model. With `solver="auto"` the default engine finds it, if it can express every
    change, and else HiGHS. The other arguments are those of `solve`.
    """
    budget = Budget(time_limit, threads, seed, memory_limit)
    changes = Changes(model)
    chosen = AUTO if str(solver).lower() == AUTO else require_solver(solver)
    warm_start = plan_start(changes.origin.problem, find_method(changes.origin.formulation), start)
    run = ModelRun(changes, budget, chosen, warm_start, relaxation)

    def tick() -> None:
        point = run.progress()
        if progress is not None:
            progress(point)

    budget.supervise(run.work, tick)
    if not run.search.proven:  # the engine may have been left behind
        run.take_engines_answer()
    result = _load(run.search, AUTO if run.by_engine else changes.origin.formulation)
    if not (explain and result.status == "infeasible"):
        return result
    diagnosis = find_iis(changes, budget, "highs" if chosen == AUTO else str(chosen))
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
        return Result(
            status=status,
            shop=problem.shop,
            goal=problem.objective,
            caps=problem.caps,
            method=method,
            seconds=seconds,
            schedule=None if answer is None else answer.schedule,
            bound=bound,
            stats=dict(search.stats),
            notes=list(search.notes),
            trace=list(search.trace),
            interrupted=search.budget.interrupted,
            idle=problem.idle,
            own_objective=objective if search.objective.own else None,
        )
