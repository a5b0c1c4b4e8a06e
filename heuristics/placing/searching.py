"""The search for a good plan: rounds of annealing, each longer than the one before."""

import math
from collections.abc import Iterator

from nowait.heuristics.placing.cooling import GROWTH
from nowait.heuristics.placing.order_search import OrderSearch, can_mirror
from nowait.heuristics.placing.placer import place_order
from nowait.heuristics.placing.plan_search import PlanSearch
from nowait.problem.arrays.flexible import flexible_arrays
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

_FIRST_SWEEPS = 10
_LONGEST_ROUND, _PATIENCE = 1_000, 3_000  # sweeps per job


class PlacementSearch:
    """A search that can be run a little at a time. It offers each improvement to `search`, and
    goes on from the best plan there, whoever offered that."""

    def __init__(self, search: Search, seed: int, budget: Budget) -> None:
        self.search, self.budget, self.sweeps, self.improved_at = search, budget, 0.0, 0.0
        problem, arrays = search.problem, flexible_arrays(search.problem)
        for given in (search.start, search.best):
            if given is not None:
                search.offer_plan(*place_order(problem, given))
        self._orders = [OrderSearch(search, arrays, False, seed)]
        if can_mirror(problem, arrays):
            self._orders.insert(seed % 2, OrderSearch(search, arrays, True, seed))
        self._plans = PlanSearch(search, seed)
        self._steps = self._rounds()

    @property
    def finished(self) -> bool:
        return self.search.settled or self.search.upper == 0 or self.budget.expired()

    def run(self, sweeps: float) -> None:
        """Go on for about that many sweeps, or until the budget ends or the problem is settled."""
        goal = self.sweeps + sweeps
        while self.sweeps < goal and not self.finished:
            value = self.search.upper
            self.sweeps += next(self._steps)
            if self.search.upper < value:
                self.improved_at = self.sweeps

    def _rounds(self) -> Iterator[float]:
        length, count = _FIRST_SWEEPS, self._orders[0].count
        while True:
            yield from self._orders[0].cool(length, self.budget)
            self._orders.reverse()
            if self.search.plan is not None and count:
                yield from self._plans.cool(self.search.plan, length // 4 + 1, self.budget, 0.5)
            length = min(length * GROWTH, _LONGEST_ROUND * (count + 1))


def run(search: Search, *, iterations: int | None = None) -> None:
    """Make `iterations` sweeps through the jobs. By default, stop long after the last gain."""
    placing = PlacementSearch(search, search.budget.seed, search.budget)
    if iterations is not None:
        placing.run(iterations)
    else:
        patience = _PATIENCE * search.problem.n
        while (
            left := placing.improved_at + patience - placing.sweeps
        ) > 0 and not placing.finished:
            placing.run(left)
    search.stats["iterations"] = math.ceil(placing.sweeps)
