"""Spreading points over a front by short local searches. Nothing here proves anything."""

import itertools
import math
from functools import partial

import numpy as np

from nowait.heuristics.ils.descent import iterate
from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.threads import together
from nowait.problem.exact import Ints
from nowait.problem.plans.checker import simulate
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import is_better_spared
from nowait.problem.running.search import Search
from nowait.solvers.fronts.archive import ParetoArchive
from nowait.solvers.fronts.candidates import Candidate, CandidateFront
from nowait.solvers.fronts.neighbours import Neighbours
from nowait.solvers.fronts.tradeoff import intervals

_POINTS_TIMES_JOBS = 25_000  # every point is checked in the end, which takes time by the job
_CHECK_SECONDS_PER_JOB = 3e-5
_LEAST_SEARCHES = 20  # that the time must be enough for
_POINTS_PER_SEARCH = 12  # whose neighbours are tried
_JOBS_FOR_NEIGHBOURS = 12  # below this, proofs are so quick that it is not worth compiling
_JOBS_FOR_THREADS = 20


class Explorer:
    """Searches under weighted sums and caps, and tries the neighbours of what those find."""

    def __init__(self, archive: ParetoArchive, budget: Budget) -> None:
        self.archive, self.tradeoff, self.budget = archive, archive.tradeoff, budget
        self.n = archive.tradeoff.shop.n
        self.candidates = CandidateFront(min(max(_POINTS_TIMES_JOBS // self.n, 20), 500))
        self.patience = self.n**2 // 60 + 1  # searches in a row without a new point
        self._numbers = itertools.count()

    @property
    def is_better_spared(self) -> bool:
        """Whether the proofs are likely to end sooner than its search compiles."""
        return self.n < _JOBS_FOR_NEIGHBOURS and is_better_spared(iterate, self.budget)

    def run(self, share: float, *, to_the_end: bool) -> None:
        """Spend a `share` of the time left, or unless `to_the_end`, less if nothing new comes."""
        budget, archive = self.budget, self.archive
        known = [
            Candidate(np.array(s.order), np.array(s.ends), checked=True) for s in archive.schedules
        ]
        self.candidates.add(archive.values, known)
        threads = budget.threads if self.n >= _JOBS_FOR_THREADS else 1
        own = Budget(share * budget.remaining(), threads, budget.seed, budget.memory_limit)
        patience = math.inf if to_the_end else self.patience
        parts = [partial(self._work, own.child(), patience) for _ in range(threads)]
        try:
            own.supervise(lambda: together(own, *parts))
        finally:
            self._check_candidates()
        self.patience *= 2
        if own.interrupted:
            raise KeyboardInterrupt

    def _check_candidates(self) -> None:
        shop, idle = self.tradeoff.shop, self.tradeoff.idle
        for candidate in self.candidates.front[1]:
            if not candidate.checked:
                ends = candidate.ends.tolist() if idle and candidate.ends is not None else None
                self.archive.add(simulate(shop, candidate.order.tolist(), ends))
                candidate.checked = True

    def _work(self, budget: Budget, patience: float) -> None:
        waits = any(problem.arrays.idle for problem in self.tradeoff.alone)
        neighbours = None if waits or self.n < _JOBS_FOR_NEIGHBOURS else Neighbours(self.tradeoff)
        changes, changed_at = -1, 0
        for done in itertools.count():
            if changes != self.candidates.changes:
                changes, changed_at = self.candidates.changes, done
            if done > min(changed_at + patience, 10 * patience) and done > 2:
                return
            checking = len(self.candidates.front[1]) * self.n * _CHECK_SECONDS_PER_JOB
            if budget.expired() or (self.budget.remaining() < checking and done > 2):
                return
            number = next(self._numbers)
            random = np.random.default_rng([budget.seed, number])
            self._search(number, random, budget.child(budget.time_limit / _LEAST_SEARCHES))
            if neighbours is not None and number >= 2:
                self._try_neighbours(neighbours, random, budget)

    def _search(self, number: int, random: np.random.Generator, budget: Budget) -> None:
        problem, start = self._choose(number, random)
        search = Search(problem, budget)
        search.start = start
        # Later searches are longer, as what is left to find is harder.
        iterations = int(self.n * (1 + math.sqrt(number) / 10))
        with budget.phase():
            IteratedLocalSearch(search, int(random.integers(2**31))).run(iterations, budget)
        if search.best is not None:
            ends = problem.completions(search.best) if search.ends is None else search.ends
            values = [alone.value(search.best, ends) for alone in self.tradeoff.alone]
            if None not in values:
                self.candidates.add(np.array([values]), [Candidate(search.best, ends)])

    def _choose(self, number: int, random: np.random.Generator) -> tuple[Problem, Ints | None]:
        """A problem to search, and the order to start from: first the ends, then mostly the
        intervals between neighbouring points."""
        (values, candidates), tradeoff = self.candidates.front, self.tradeoff
        side = number % 2
        if number < 2 or not candidates:
            return tradeoff.alone[side], None
        kind = random.random() if number > _LEAST_SEARCHES // 2 else 0
        if len(candidates) == 1 or kind > 0.9:
            return tradeoff.alone[side], candidates[-side].order
        widths, ratios = intervals(values)
        interval = int(random.choice(len(widths), p=(widths + 1 / len(widths)) / 2))
        if number <= _LEAST_SEARCHES // 2:
            interval = int(np.argmax(widths * random.uniform(0.5, 1, len(widths))))
        if kind < 0.4 and (
            weighted := tradeoff.weighted(ratios[interval] * random.lognormal(0, 0.3))
        ):
            return weighted, candidates[interval + side].order
        # Improve on the interval's one end on `side`, while staying better than its other end.
        cap = int(values[interval + side, 1 - side]) - 1
        return tradeoff.capped(side, cap), candidates[interval + int(random.integers(2))].order

    def _try_neighbours(
        self, neighbours: Neighbours, random: np.random.Generator, budget: Budget
    ) -> None:
        for _ in range(_POINTS_PER_SEARCH):
            fresh = [candidate for candidate in self.candidates.front[1] if not candidate.explored]
            if not fresh or budget.expired():
                return
            candidate = fresh[random.integers(len(fresh))]
            candidate.explored = True
            for side in (0, 1):
                values, orders = neighbours.nondominated(
                    candidate.order, side, self.candidates.front[0], budget.flag
                )
                if orders:
                    self.candidates.add(values, [Candidate(order) for order in orders])
