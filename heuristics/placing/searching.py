"""The search for a good plan: rounds of annealing, each longer than the one before."""

import math
from collections.abc import Generator, Iterator

from nowait.heuristics.placing.cooling import GROWTH
from nowait.heuristics.placing.line_search import LineSearch, as_line
from nowait.heuristics.placing.order_search import OrderSearch, can_mirror
from nowait.heuristics.placing.placer import place_order
from nowait.heuristics.placing.plan_search import PlanSearch
from nowait.problem.arrays.costs import EARLY, FLOW
from nowait.problem.arrays.flexible import flexible_arrays, waiting_pays
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

_FIRST_SWEEPS = 10
_RACE_WORK, _SWEEP_WORK = 8_000_000, 200  # see `Timetable.work`; a sweep costs some, however small
_RACE_SHARE, _CLEAR_LEAD = 0.1, 2  # of the time left; and in usual steps between two jobs
# Where ruin and recreate only polishes the annealing's plans, it is that much colder and shorter.
_POLISH, _POLISH_SHARE = 0.1, 32
_LONGEST_ROUND, _PATIENCE = 1_000, 3_000  # sweeps per job


class PlacementSearch:
    """A search that can be run a little at a time. It offers each improvement to `search`, and
    goes on from the best plan there, whoever offered that."""

    def __init__(self, search: Search, seed: int, budget: Budget) -> None:
        self.search, self.budget, self.sweeps, self.improved_at = search, budget, 0.0, 0.0
        self.seed = seed
        problem, arrays = search.problem, flexible_arrays(search.problem)
        for given in (search.start, search.best):
            if given is not None:
                search.offer_plan(*place_order(problem, given))
        self._orders = [OrderSearch(search, arrays, False, seed)]
        self._plans = PlanSearch(search, seed)
        line = as_line(problem, arrays)
        self._line = None if line is None else LineSearch(line, self._orders[0], seed)
        if can_mirror(problem, arrays):
            self._orders.insert(seed % 2, OrderSearch(search, arrays, True, seed))
        self._steps = self._rounds()

    @property
    def finished(self) -> bool:
        return self.search.settled or self.search.upper == 0 or self.budget.expired()

    @property
    def is_hopeful(self) -> bool:
        """Whether its last gain was not long ago."""
        return self.sweeps < self.improved_at + _PATIENCE * self.search.problem.n

    def run(self, sweeps: float) -> None:
        """Go on for about that many sweeps, or until the budget ends or the problem is settled."""
        goal = self.sweeps + sweeps
        while self.sweeps < goal and not self.finished:
            value = self.search.upper
            self.sweeps += next(self._steps)
            if self.search.upper < value:
                self.improved_at = self.sweeps

    def _rounds(self) -> Iterator[float]:
        """The kind of move that wins the race gets most of the time from then on."""
        search, budget, length = self.search, self.budget, _FIRST_SWEEPS
        while self._line is not None and self._line.has_every_plan:
            yield from self._line.cool(length, budget, 1)
            length = self._longer(length)
        yield from self._meet_cap()
        length = yield from self._race()
        prefers_plans = self._plans_lead_clearly()
        while True:
            assert search.plan is not None
            if prefers_plans:
                yield from self._plans.cool(search.plan, length, budget, 1)
            else:
                if self._line is not None:
                    yield from self._line.cool(length, budget, 0.4)
                self._orders[0].catch_up()
                yield from self._anneal(length, 0.97)
                yield from self._plans.cool(
                    search.plan, length // _POLISH_SHARE + 1, budget, 0.5, _POLISH
                )
            length = self._longer(length)

    def _meet_cap(self) -> Iterator[float]:
        """A cap on the makespan is best met by minimising that, with no other aim in the way."""
        search, problem = self.search, self.search.problem
        if search.plan is None and "makespan" in problem.caps:
            caps = {term: cap for term, cap in problem.caps.items() if term != "makespan"}
            inner = Search(
                problem.but("makespan", caps=caps), self.budget.child(0.6 * self.budget.remaining())
            )
            inner.start = search.start
            placing = PlacementSearch(inner, self.seed, inner.budget)
            while search.plan is None and not placing.finished and placing.is_hopeful:
                before = placing.sweeps
                placing.run(1)
                if (
                    inner.plan
                    and inner.problem.exact_value(inner.upper) <= problem.caps["makespan"]
                ):
                    search.offer_plan(*inner.plan)
                yield placing.sweeps - before

    def _race(self) -> Generator[float, None, int]:
        """Both kinds of move get the same work, each on its own plans, until there is a plan and
        the rounds are no longer short. Return the length of the next round."""
        search, plans, length = self.search, self._plans, _FIRST_SWEEPS
        first, work = search.plan, 0 if self._orders[0].leaves_gaps else _RACE_WORK
        while search.plan is None or work < _RACE_WORK:
            before = (orders := self._orders[0]).table.work[0]
            yield from self._anneal(length, _RACE_SHARE)
            work = orders.table.work[0] - before + length * _SWEEP_WORK
            if start := plans.best_plan or first or search.plan or orders.rough_plan():
                sweeps = (
                    work / (plans.work_per_sweep + _SWEEP_WORK) if plans.work_per_sweep else length
                )
                yield from plans.cool(start, math.ceil(sweeps), self.budget, _RACE_SHARE)
            length = self._longer(length)
            work *= length > GROWTH * _FIRST_SWEEPS  # one round says too little
        return length

    def _anneal(self, length: int, share: float) -> Iterator[float]:
        yield from self._orders[0].cool(length, self.budget, share)
        self._orders.reverse()

    def _plans_lead_clearly(self) -> bool:
        """Ruin and recreate gains faster at first, but the annealing gains for longer."""
        orders, arrays = self._orders[0], self._plans.arrays
        if not orders.leaves_gaps:
            return False
        lead = (
            min(one.state.best_value[0] for one in self._orders) - self._plans.state.best_value[0]
        )
        per_tick = arrays.makespan_rate + arrays.rates[0, :, FLOW : EARLY + 1].sum() / 2
        if waiting_pays(arrays):  # the annealing is poor at choosing waits
            return bool(lead > 0)
        return bool(
            lead > _CLEAR_LEAD * orders.setting.step * max(per_tick, orders.state.tick_cost[0])
        )

    def _longer(self, length: int) -> int:
        return min(length * GROWTH, _LONGEST_ROUND * (self._orders[0].count + 1))


def run(search: Search, *, iterations: int | None = None) -> None:
    """Make `iterations` sweeps through the jobs. By default, stop long after the last gain."""
    placing = PlacementSearch(search, search.budget.seed, search.budget)
    if iterations is not None:
        placing.run(iterations)
    else:
        while placing.is_hopeful and not placing.finished:
            placing.run(1)
    search.stats["iterations"] = math.ceil(placing.sweeps)
