"""`solve`: the one way into every method."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from nowait.problem.goals.objective import Objective
from nowait.problem.plans.result import Result, checked_result
from nowait.problem.problem import Problem
from nowait.problem.running.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Budget
from nowait.problem.running.search import Progress, Search
from nowait.problem.shop.instance import Instance
from nowait.solvers.explain.diagnosis import diagnose, rules_contradict
from nowait.solvers.methods.registry import find_method
from nowait.solvers.methods.running import run_method, solver_for
from nowait.solvers.methods.start import Start
from nowait.solvers.replan.replanning import Keep, Replanning


def solve(
    shop: Instance,
    objective: str | Objective = "makespan",
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    keep: Keep = None,
    now: object = None,
    method: str = "auto",
    solver: Any = "highs",
    solver_options: Mapping[str, object] | None = None,
    tee: bool = False,
    log: str | os.PathLike[str] | None = None,
    start: Start = None,
    options: Mapping[str, object] | None = None,
    time_limit: float | None = DEFAULT_SECONDS,
    gap: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    memory_limit: float = DEFAULT_GIGABYTES,
    explain: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the best order for `shop`, and check it.

    Ctrl-C ends the search, and returns the best schedule so far.

    Parameters
    ----------
    shop : Instance
        The jobs, machines and rules.
    objective : str or Objective
        A term or a sum of terms, such as "makespan+2*tardiness".
    caps : mapping, optional
        An upper limit for each of some terms, such as {"completion": 5200}.
    hard_due_dates : bool
        Treat the due dates as deadlines.
    idle : bool
        Let jobs start later than they could.
    keep : Result or path, optional
        An earlier plan. The jobs that it started before `now` stay where they are: see `replanned`.
    now : number, date or text, optional
        The time of replanning. All other jobs start then or later.
    method : str
        A name from `methods()`. "auto" takes the fastest exact engine for the problem.
    solver : str or Pyomo solver object
        What solves a formulation: "highs", "cbc", "scip", "glpk", or any other MILP solver that
        Pyomo can reach, such as "gurobi".
    solver_options : mapping, optional
        The solver's own options, handed over as they are. An unknown one is an error. Under one
        that could hide a better schedule, such as a cutoff, the solver's proofs are not used.
    tee : bool
        Print the solver's log to standard output.
    log : path, optional
        Write the solver's log to this file, or with "-" to standard error.
    start : str, sequence of job names or Result, optional
        The warm start: a method's name, an order, an earlier result for the same jobs, or "none".
        A flexible shop takes that result's very plan if it is valid there. By default the
        formulations and the papers' exact methods start from a short run of "ils".
    options : mapping, optional
        The method's own options, such as {"strengthen": True}.
    time_limit : float or None
        In seconds, with the building of a model and the start of its solver. None is no limit.
    gap : float, optional
        An exact method stops once its schedule is this close to its bound; 0.01 is 1%. The status
        is then "feasible".
    threads : int, optional
        All cores by default.
    seed : int
        For the random choices.
    memory_limit : float
        In GB.
    explain : bool
        Say why an infeasible problem has no schedule, within the same time limit.
    progress : callable, optional
        Called often, from the calling thread, with the seconds, objective and bound so far.

    Returns
    -------
    Result
        The status, the checked schedule and the bound. Running out of time is no error.

    Raises
    ------
    InputError
        If an argument is wrong, or the method cannot handle the problem.
    SolverError
        If the solver is not installed, or its licence does not allow the model.
    """
    replanning = Replanning(shop, keep, now)
    budget = Budget(time_limit, threads, seed, memory_limit, gap=gap)
    problem = Problem(replanning.shop, objective, caps, hard_due_dates, idle)
    chosen = solver_for(find_method(method), solver, solver_options, tee, log)
    by_default = method == "auto" and start is None and not options
    if by_default and problem.shop.has_plant_rules and rules_contradict(problem.shop, budget):
        search = Search(problem, budget)
        search.prove()
        result = checked_result(search, method)
    else:
        result = run_method(
            problem,
            budget,
            method=method,
            solver=chosen,
            start=start,
            options=options,
            progress=progress,
        )
    if explain and result.status == "infeasible":
        diagnosis = diagnose(problem, budget)
        result = replace(
            result, diagnosis=diagnosis, seconds=budget.elapsed(), interrupted=budget.interrupted
        )
    return replanning.report(result)
