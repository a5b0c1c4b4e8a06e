"""Warm starts: from the default heuristic, a named method, a sequence or an earlier result."""

from collections.abc import Callable, Iterable

import numpy as np

from nowait.problem.errors import InputError, unknown_name
from nowait.problem.limits import MAX_VALUE
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.running.search import Search
from nowait.solvers.methods.method import Method
from nowait.solvers.methods.registry import find_method, methods, require_support

Start = str | Iterable[object] | Result | Schedule | None
_SHARE_OF_TIME = 0.2
_DEFAULT_ITERATIONS = 300
# A tenth of that nearly always finds the optimum of so few jobs, and needs no compilation.
_FEW_JOBS = 10


def plan_start(problem: Problem, method: Method, start: Start) -> Callable[[Search], None] | None:
    """The step that puts the start into a search. Bad input is refused here, before any work."""
    if isinstance(start, str) and start.lower() == "none":
        return None
    if start is None:
        if method.kind not in ("milp", "exact"):
            return None
        iterations = _DEFAULT_ITERATIONS // (10 if problem.n <= _FEW_JOBS else 1)
        return _from_method(find_method("ils"), {"iterations": iterations})
    if not method.proves and method.name != "ils":
        raise InputError(f"{method.name} builds its own order, so it takes no start")
    earlier = None
    if isinstance(start, Result):
        if start.schedule is None:
            raise InputError(f"start: that result is {start.status}, and has no schedule")
        start = start.schedule
    if isinstance(start, Schedule):
        earlier, start = start, start.sequence
    elif isinstance(start, str):
        if start.lower() in methods():
            starter = find_method(start)
            # Any heuristic's order is a start, also one made with another objective in mind.
            undated = starter.needs_due and problem.shop.due is None
            if starter.proves or undated or problem.shop.flexible:
                require_support(starter, problem)
            return _from_method(starter, {})
        if start in problem.shop.jobs:
            start = [start]
        elif "," in start:
            start = [name.strip() for name in start.split(",")]
        else:
            raise unknown_name("start", start, ["none", *methods()])
    try:
        order = problem.shop.positions(start)
    except InputError as error:
        raise InputError(f"start: {error}") from None

    def from_sequence(search: Search) -> None:
        search.start = order
        if problem.shop.flexible:
            with clock.paused():
                from nowait.heuristics.placing.placer import place_order
            as_it_was = earlier is not None and _offer_schedule(search, earlier)
            _note(search, "sequence", search.offer_plan(*place_order(problem, order)) or as_it_was)
        else:
            _note(search, "sequence", search.offer(order))

    return from_sequence


def _offer_schedule(search: Search, earlier: Schedule) -> bool:
    """Offer the very plan, which may be that of the same jobs under other rules."""
    shop, rows = search.problem.shop, earlier.shop.positions(search.problem.shop.jobs)
    if earlier.stations.shape != shop.ticks.times.shape:
        return False
    # All times are whole ticks, so rounding every start down keeps the distances between them.
    ratio = earlier.shop.ticks.unit / shop.ticks.unit
    starts = earlier.operation_starts[rows].astype(object) * ratio // 1
    if starts.max() > MAX_VALUE:
        return False
    return search.offer_plan(starts.astype(np.int64), earlier.stations[rows].clip(0))


def _from_method(starter: Method, options: dict[str, object]) -> Callable[[Search], None]:
    run, arguments = starter.load(), starter.read_options(options)

    def from_method(search: Search) -> None:
        budget = search.budget
        # One thread keeps the start, and so the node counts after it, the same from run to run.
        trial = Search(search.problem, budget.child(_SHARE_OF_TIME * budget.remaining(), threads=1))
        with trial.budget.phase():
            run(trial, **arguments)
        search.start = trial.best
        if trial.plan is not None:
            valid = search.offer_plan(*trial.plan)
        else:
            valid = trial.best is not None and search.offer(trial.best, trial.ends)
        _note(search, starter.name, valid)

    return from_method


def _note(search: Search, source: str, valid: bool) -> None:
    search.stats["start"] = source
    search.stats["start_objective"] = search.problem.to_units(search.upper) if valid else None
    search.stats["start_accepted"] = valid  # a MILP back end overwrites this with the solver's word
