"""Running a row of the method table on a problem, alone or as one of several on a budget."""

from collections.abc import Callable, Mapping
from typing import Any

from nowait.models.catalog import find_formulation
from nowait.problem.errors import InputError
from nowait.problem.plans.result import Result, checked_result
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Progress, Search
from nowait.solvers.methods.registry import find_method, require_support
from nowait.solvers.methods.start import Start, plan_start
from nowait.solvers.milp.backends import require_solver


def run_method(
    problem: Problem,
    budget: Budget,
    *,
    method: str = "auto",
    solver: str = "highs",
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
    elif solver != "highs":
        raise InputError(
            f"the solver {solver!r} was asked for, but {row.name} is not a MILP formulation: "
            "choose one as the method, such as yll"
        )
    warm_start = plan_start(problem, row, start)
    search = Search(problem, budget)

    def work() -> None:
        if warm_start is not None:
            warm_start(search)
        run(search, **arguments)

    budget.supervise(work, None if progress is None else lambda: progress(search.progress()))
    return checked_result(search, row.name)


def solve_within(budget: Budget, share: float, problem: Problem, **how: Any) -> Result:
    """Solve in a `share` of the time left in `budget`. Ctrl-C stops the whole budget."""
    own = Budget(share * budget.remaining(), budget.threads, budget.seed, budget.memory_limit)
    result = run_method(problem, own, **how)
    if result.interrupted:
        budget.interrupted = True
        budget.stop()
    return result
