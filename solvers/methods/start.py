"""Warm starts: from the default heuristic, a named method or the user's sequence."""

from collections.abc import Callable, Iterable

from nowait.problem.errors import InputError, unknown_name
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.running.search import Search
from nowait.solvers.methods.method import Method
from nowait.solvers.methods.registry import find_method, methods, require_support

Start = str | Iterable[object] | None
_SHARE_OF_TIME = 0.2
_DEFAULT_ITERATIONS = 300


def plan_start(problem: Problem, method: Method, start: Start) -> Callable[[Search], None] | None:
    """The step that puts the start into a search. Bad input is refused here, before any work."""
    if isinstance(start, str) and start.lower() == "none":
        return None
    if start is None:
        if method.kind not in ("milp", "exact"):
            return None
        return _from_method(find_method("ils"), {"iterations": _DEFAULT_ITERATIONS})
    if not method.proves and method.name != "ils":
        raise InputError(f"{method.name} builds its own order, so it takes no start")
    if isinstance(start, str):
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
            _note(search, "sequence", search.offer_plan(*place_order(problem, order)))
        else:
            _note(search, "sequence", search.offer(order))

    return from_sequence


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
