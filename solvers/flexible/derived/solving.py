"""Solving the restriction and the relaxation with the ordinary engines, where that can help."""

from collections.abc import Sequence

import numpy as np

from nowait.heuristics.placing.placer import place_order
from nowait.problem.arrays.flexible import flexible_arrays
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible.derived.delays import Delays, Line
from nowait.solvers.flexible.derived.relaxation import Relaxation, relax
from nowait.solvers.flexible.derived.restriction import loosened_plan, restrict
from nowait.solvers.flexible.lagrangian import lagrangian_bounds
from nowait.solvers.flexible.loads import LoadBounds
from nowait.solvers.methods import auto

_FEW_JOBS = 9  # CP-SAT proves so many at once
_MOST_DELAYS = 3_000_000  # pairs of jobs times machines
_SHARE, _MOST_SECONDS = 1 / 3, 300


def solve_ordinary_shops(search: Search, loads: LoadBounds, budget: Budget) -> None:
    """Offer the plans of the restriction, and then raise the bound by the relaxation."""
    if np.count_nonzero(~loads.arrays.jobs.kept) <= _FEW_JOBS:
        return
    for solve in (solve_restriction, solve_relaxation):
        if not (search.settled or budget.expired()):
            own = budget.child(min(_SHARE * budget.remaining(), _MOST_SECONDS), threads=1)
            with own.phase():
                solve(search, loads, own)


def solve_restriction(search: Search, loads: LoadBounds, budget: Budget) -> None:
    """Go on until the restriction is shown to have no better plan than `search`, or time is up."""
    tight = restrict(search.problem)
    if tight is None or _is_outdone(search, tight, budget):
        return
    auto.run(_RestrictedSearch(search, tight, budget))


def solve_relaxation(search: Search, loads: LoadBounds, budget: Budget) -> None:
    problem, ticks = search.problem, search.problem.shop.ticks
    if not ticks.is_table or problem.n * ticks.times.size > _MOST_DELAYS:
        return
    line = Line(ticks)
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
    for bound in lagrangian_bounds(loads, end, 2 * int(to_beat)):
        budget.check()
        if bound >= to_beat:
            return True
    return False


def _tightest_delays(line: Line, budget: Budget) -> Delays | None:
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
        if main.best is not None:
            self.start = np.argsort(np.argsort(main.best)[jobs])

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
        to_beat = self.main.problem.exact_value(self.main.upper)
        if self.main.plan is not None and self.problem.exact_value(self.lower or 0) >= to_beat:
            self.budget.stop()


class _RelaxedSearch(_DerivedSearch):
    def __init__(self, main: Search, relaxation: Relaxation, budget: Budget) -> None:
        super().__init__(main, relaxation.problem, relaxation.jobs, budget)
        self.relaxation = relaxation

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(bound)
        self.main.raise_bound(self.relaxation.bound(self.lower or 0))
        if self.main.settled:
            self.budget.stop()
