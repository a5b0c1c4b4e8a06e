"""`solve`: the one way into every method."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from nowait.models.catalog import find_formulation
from nowait.problem import clock
from nowait.problem.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Budget
from nowait.problem.errors import InputError
from nowait.problem.instance import Instance
from nowait.problem.objective import Objective
from nowait.problem.problem import Problem
from nowait.problem.result import Result, checked_result
from nowait.problem.search import Progress, Search
from nowait.solvers.milp.backends import require_solver
from nowait.solvers.registry import find_method, require_support
from nowait.solvers.start import Start, plan_start


def solve(
    shop: Instance,
    objective: str | Objective = "makespan",
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    method: str = "auto",
    solver: str = "highs",
    start: Start = None,
    options: Mapping[str, object] | None = None,
    time_limit: float | None = DEFAULT_SECONDS,
    threads: int | None = None,
    seed: int = 0,
    memory_limit: float = DEFAULT_GIGABYTES,
    explain: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the best order for `shop`, and check it.

    `solver` runs the MILP formulations. `start` is a method's name, a sequence of job names or
    "none"; by default exact methods start from a short `ils`. `options` are the method's own.
    `memory_limit` is in GB. With `explain`, an infeasible result says why, within the same time
    limit. `progress` is called often, from the calling thread. Ctrl-C returns the best so far.
    """
    budget = Budget(time_limit, threads, seed, memory_limit)
    problem = Problem(shop, objective, caps, hard_due_dates)
    row = find_method(method)
    require_support(row, problem)
    run, arguments = row.load(), row.read_options(options or {})
    if row.kind == "milp":
        find_formulation(row.name).check_size(shop)
        require_solver(solver)
        arguments["solver"] = solver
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
    result = checked_result(search, row.name)
    if explain and result.status == "infeasible":
        with clock.paused():
            from nowait.solvers.diagnosis import diagnose  # which itself calls solve
        diagnosis = diagnose(problem, budget)
        result = replace(
            result, diagnosis=diagnosis, seconds=budget.elapsed(), interrupted=budget.interrupted
        )
    return result
