"""Running a row of the method table on a problem, alone or as one of several on a budget."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from nowait.models.catalog import find_formulation
from nowait.problem.errors import InputError
from nowait.problem.plans.result import Result, checked_result
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Progress, Search
from nowait.solvers.methods.method import Method
from nowait.solvers.methods.registry import find_method, require_support
from nowait.solvers.methods.start import Start, plan_start
from nowait.solvers.milp.backends import require_solver
from nowait.solvers.milp.solver import HIGHS, Solver


def solver_for(
    method: Method,
    solver: Any,
    options: Mapping[str, object] | None,
    tee: bool,
    log: str | os.PathLike[str] | None,
) -> Solver:
    """The solver that `method` is to run. A method that runs none refuses all that is for one."""
    if method.kind == "milp":
        return require_solver(solver, options, tee=tee, log=log)
    asked = {
        f"the solver {solver!r}" if isinstance(solver, str) else "a solver": solver != "highs",
        "a solver option": bool(options),
        "a solver's log": tee or log is not None,
    }
    for what in filter(asked.get, asked):
        raise InputError(
            f"{what} was asked for, but {method.name} is not a MILP formulation: "
            "choose one as the method, such as yll"
        )
    return HIGHS


def run_method(
    problem: Problem,
    budget: Budget,
    *,
    method: str = "auto",
    solver: str | Solver = HIGHS,
    start: Start = None,
    options: Mapping[str, object] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The method's checked answer, without a diagnosis."""
    row = find_method(method)
    require_support(row, problem)
    run, arguments = row.load(), row.read_options(options or {})
    if row.kind == "milp":
        find_formulation(row.name).check_size(problem.shop)
        arguments["solver"] = require_solver(solver)
    if budget.gap and not row.proves:
        raise InputError(f"a gap needs a bound, and the heuristic {row.name} has none")
    warm_start = plan_start(problem, row, start)
    search = Search(problem, budget)

    def work() -> None:
        if warm_start is not None:
            warm_start(search)
        run(search, **arguments)

    def tick() -> None:
        point = search.progress()
        if budget.is_within_gap(point.objective, point.bound) and not search.proven:
            budget.stop()
        if progress is not None:
            progress(point)

    budget.supervise(work, tick if progress or budget.gap else None)
    return checked_result(search, row.name)


def solve_within(budget: Budget, share: float, problem: Problem, **how: Any) -> Result:
    """Solve in a `share` of the time left in `budget`. Ctrl-C stops the whole budget."""
    own = Budget(share * budget.remaining(), budget.threads, budget.seed, budget.memory_limit)
    result = run_method(problem, own, **how)
    if result.interrupted:
        budget.interrupted = True
        budget.stop()
    return result
