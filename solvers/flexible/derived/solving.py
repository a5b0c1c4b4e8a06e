"""Solving the restriction and the relaxation with the ordinary engines, where that can help."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

import numpy as np

from nowait.heuristics.ils.threads import together
from nowait.heuristics.placing.placer import place_order
from nowait.problem.arrays.calendars import common_stops
from nowait.problem.arrays.flexible import flexible_arrays
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible.derived.delays import Delays, JobsToPlan
from nowait.solvers.flexible.derived.relaxation import Relaxation, relax
from nowait.solvers.flexible.derived.restriction import loosened_plan, restrict
from nowait.solvers.flexible.lagrangian import lagrangian_bounds
from nowait.solvers.flexible.loads import LoadBounds
from nowait.solvers.methods import auto

_FEW_JOBS = 9  # CP-SAT proves so many at once
_MOST_JOBS, _MOST_DELAYS = 1_000, 1_000_000  # the latter counts pairs of kinds times machines
_ASCENT_WORK = 1_000  # steps times jobs
_MOST_SECONDS = 600  # of one turn, which matters only without a time limit
_CLOSE = 1.25  # a restriction whose plan is within this factor of the best gets a second turn
_LEVEL = 1.08  # and within this one, the lead
_LEADING_SHARE, _TRIAL_SHARE = 0.93, 0.05  # of the time left, and of that
_LEAST_GAIN = 20  # a relaxation must be able to close one part in so many of the gap


class OrdinaryShops:
    """Their turns, mostly on one thread. If that is the only one, they leave it more time."""

    def __init__(self, search: Search, loads: LoadBounds, budget: Budget) -> None:
        self.search, self.loads, self.budget = search, loads, budget
        to_plan = np.count_nonzero(~loads.arrays.jobs.kept)
        applies = to_plan > _FEW_JOBS and search.problem.shop.ticks.is_table
        self.restriction = Restriction(search) if applies else None

    def lead(self) -> None:
        """Filling shifts well gains more than the shop's freedom does. So the restriction gets all
        threads and most of the time, unless placing is clearly ahead. It is the very run that the
        ordinary shop would get, from no start and with the same seed."""
        if (restriction := self.restriction) and restriction.has_shifts:

            def watch(turn: Budget) -> None:
                turn.sleep(_TRIAL_SHARE * turn.time_limit)
                if restriction.is_within(_LEVEL):
                    turn.sleep()

            def solve(turn: Budget) -> None:
                together(turn, partial(restriction.solve, turn), partial(watch, turn))

            self._take_turn(_LEADING_SHARE, solve, self.budget.threads)

    def restrict(self) -> None:
        """Offer the plans that the shop would get with none of its freedom."""
        if self.restriction is not None and self.restriction.last is None:
            self._take_turn(1 / 3, self.restriction.solve)

    def relax(self) -> None:
        """Raise the bound. Then the restriction goes on, if it is still open and close."""
        if self.restriction is not None:
            share = 0.9 if self.budget.threads > 1 else 0.25
            self._take_turn(share, partial(solve_relaxation, self.search, self.loads))
            if self.restriction.is_within(_CLOSE):
                self._take_turn(share, self.restriction.solve)

    def _take_turn(self, share: float, solve: Callable[[Budget], None], threads: int = 1) -> None:
        if not (self.search.settled or self.budget.expired()):
            seconds = min(share * self.budget.remaining(), _MOST_SECONDS)
            with (turn := self.budget.child(seconds, threads=threads)).phase():
                solve(turn)


class Restriction:
    """It is solved in turns, each of which goes on from the order and the bound of the last."""

    def __init__(self, search: Search) -> None:
        self.search, self.problem = search, restrict(search.problem)
        self.last: _RestrictedSearch | None = None

    @property
    def has_shifts(self) -> bool:
        """Whether all machines stop together."""
        if self.problem is None or "breaks" not in self.problem.features:
            return False
        return len(common_stops(self.problem.arrays.calendar)) > 0

    def solve(self, budget: Budget) -> None:
        """Go on until it is shown to have no better plan than `search` has, or time is up."""
        if self.problem is None or (
            not self.last and _is_outdone(self.search, self.problem, budget)
        ):
            return
        before, self.last = self.last, _RestrictedSearch(self.search, self.problem, budget)
        if before is not None and before.best is not None:
            self.last.offer(before.best, before.ends)
            self.last.raise_bound(before.lower or 0)
        auto.run(self.last)

    def is_within(self, factor: float) -> bool:
        """Whether it is still open, with a plan that costs at most `factor` times the best."""
        last, best = self.last, self.search.progress().objective
        if last is None or last.proven or last.is_outdone:
            return False
        return best is None or last.problem.exact_value(last.upper) <= factor * best


def solve_relaxation(search: Search, loads: LoadBounds, budget: Budget) -> None:
    """Raise the bound, and offer the relaxation's orders."""
    problem, ticks = search.problem, search.problem.shop.ticks
    line = JobsToPlan(ticks)
    if problem.n > _MOST_JOBS or len(line.examples) ** 2 * problem.shop.m > _MOST_DELAYS:
        return
    delays = _tightest_delays(line, budget)
    if delays is not None and (relaxation := relax(problem, loads, line, delays)) is not None:
        auto.run(_RelaxedSearch(search, relaxation, budget))


def _is_outdone(search: Search, tight: Problem, budget: Budget) -> bool:
    """Whether the loads alone show that, which spares compiling the ordinary engines."""
    if search.plan is None:
        return False
    to_beat = search.problem.exact_value(search.upper) / tight.measure.unit
    loads = LoadBounds(flexible_arrays(tight), tight.shop.ticks)
    if loads.bound() >= to_beat:
        return True
    end = int(tight.shop.ticks.times.sum(axis=0).max() + loads.end.max())
    bounds = lagrangian_bounds(loads, end, 2 * int(to_beat))
    for bound in islice(bounds, 4 + _ASCENT_WORK // tight.n):
        budget.check()
        if bound >= to_beat:
            return True
    return False


def _tightest_delays(line: JobsToPlan, budget: Budget) -> Delays | None:
    """Those of the best pivot, if they say more than the busiest stage's load does."""
    ticks, best = line.ticks, None
    held = ticks.stations > 0
    loads = ticks.times[line.jobs].sum(axis=0)[held] / ticks.stations[held]
    longest, covered = 1.02 * loads.max(initial=0), ~line.pivots
    for pivot in range(len(covered)):
        if covered[pivot]:
            continue
        budget.check()
        delays = line.delays(pivot)
        if (length := _tour_estimate(delays.least[np.ix_(line.kind, line.kind)])) > longest:
            longest, best = length, delays
        is_tied = np.cumsum(ticks.max_wait[pivot:-1] > 0) == 0
        covered[pivot + 1 :] |= is_tied & delays.in_order[pivot + 1 :]
    return best


def _tour_estimate(delays: Ints) -> float:
    """About the length of a good tour: a low quantile of each job's delays, beyond their means."""
    centred = delays - delays.mean(axis=0) - delays.mean(axis=1, keepdims=True) + 2 * delays.mean()
    return float(np.quantile(centred, 0.1, axis=0).sum())


class _DerivedSearch(Search):
    """Each order that it keeps is placed in the flexible shop too."""

    def __init__(self, main: Search, problem: Problem, jobs: Ints, budget: Budget) -> None:
        super().__init__(problem, budget)
        self.main, self.jobs = main, jobs

    def offer(self, order: Sequence[int] | Ints, ends: Sequence[int] | Ints | None = None) -> bool:
        if is_better := super().offer(order, ends):
            self.hand_over()
        return is_better

    def hand_over(self) -> None:
        self.main.offer_plan(*place_order(self.main.problem, self.jobs[self.best]))


class _RestrictedSearch(_DerivedSearch):
    def __init__(self, main: Search, problem: Problem, budget: Budget) -> None:
        super().__init__(main, problem, np.arange(problem.n), budget)

    def hand_over(self) -> None:
        with self.lock:
            order, ends = self.best, self.ends
        assert order is not None
        ends = self.problem.completions(order) if ends is None else ends
        self.main.offer_plan(*loosened_plan(self.main.problem.shop, self.problem.shop, order, ends))
        super().hand_over()

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(bound)
        if self.is_outdone:
            self.budget.stop()

    @property
    def is_outdone(self) -> bool:
        to_beat = self.main.problem.exact_value(self.main.upper)
        return self.main.plan is not None and self.problem.exact_value(self.lower or 0) >= to_beat


class _RelaxedSearch(_DerivedSearch):
    def __init__(self, main: Search, relaxation: Relaxation, budget: Budget) -> None:
        super().__init__(main, relaxation.problem, relaxation.jobs, budget)
        self.relaxation = relaxation
        if main.best is not None:
            self.start = np.argsort(np.argsort(main.best)[self.jobs])

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(bound)
        self.main.raise_bound(self.relaxation.bound(self.lower or 0))
        self._stop_if_useless()

    def hand_over(self) -> None:
        super().hand_over()
        self._stop_if_useless()

    def _stop_if_useless(self) -> None:
        """Its bound can never pass the value of its best order."""
        main, lower = self.main, self.main.lower or 0
        gain = self.relaxation.bound(self.upper) - lower
        if main.settled or (main.plan is not None and gain * _LEAST_GAIN < main.upper - lower):
            self.budget.stop()
