"""`solve`: the one way into every method."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from nowait.problem.goals.objective import Objective
from nowait.problem.plans.result import Result, checked_result
from nowait.problem.problem import Problem
from nowait.problem.running.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Budget
from nowait.problem.running.search import Progress, Search
from nowait.problem.shop.instance import Instance
from nowait.solvers.explain.diagnosis import diagnose, rules_contradict
from nowait.solvers.methods.running import run_method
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

    With `idle`, jobs may wait on purpose. The jobs that the result `keep` started before `now` stay
    where they are, and all else starts then or later: see `replanned`.

    `solver` runs the MILP formulations. `start` is a method's name, a sequence of job names or
    "none"; by default exact methods start from a short `ils`. `options` are the method's own.
    `memory_limit` is in GB. With `explain`, an infeasible result says why, within the same time
    limit. `progress` is called often, from the calling thread. Ctrl-C returns the best so far.
    """
    replanning = Replanning(shop, keep, now)
    budget = Budget(time_limit, threads, seed, memory_limit)
    problem = Problem(replanning.shop, objective, caps, hard_due_dates, idle)
    by_default = (method, solver) == ("auto", "highs") and start is None and not options
    if by_default and problem.shop.has_plant_rules and rules_contradict(problem.shop, budget):
        search = Search(problem, budget)
        search.prove()
        result = checked_result(search, method)
    else:
        result = run_method(
            problem,
            budget,
            method=method,
            solver=solver,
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
