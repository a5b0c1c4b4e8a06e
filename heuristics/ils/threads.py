"""Running the parts of a method on several threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

MEMORY_NOTE = "The memory limit ended the proof; the search for better schedules went on."
_FOR_EVER = 10**18


def together(budget: Budget, *parts: Callable[[], None]) -> None:
    """Run the first part here and the others beside it. The first to end stops `budget`."""

    def run(part: Callable[[], None]) -> None:
        with budget.phase():
            part()

    with ThreadPoolExecutor(len(parts), thread_name_prefix="nowait") as pool:
        others = [pool.submit(run, part) for part in parts[1:]]
        run(parts[0])
        for other in others:
            other.result()


def local_searches(search: Search, budget: Budget, count: int) -> list[Callable[[], None]]:
    """Local searches with different seeds, each going on until the budget or the problem ends."""

    def seeded(seed: int) -> Callable[[], None]:
        return lambda: IteratedLocalSearch(search, seed).run(_FOR_EVER, budget)

    return [seeded(budget.seed + 1 + number) for number in range(count)]


def keep_searching(search: Search, budget: Budget) -> None:
    """Where no proof is within reach, spend the rest of the budget on better schedules."""
    if not search.proven:
        phase = budget.child()
        together(phase, *local_searches(search, phase, budget.threads))
