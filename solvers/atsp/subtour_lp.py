"""The tour's linear relaxation in HiGHS, over a subset of the arcs.

HiGHS only proposes dual values. Every bound is worked out from them here, with a margin for
rounding, and holds whatever the solver's tolerances.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.budget import Budget
from nowait.solvers.bounds.simplex import warm_simplex

_ROUNDING = 1e-12  # relative to the sizes of all terms; far above what 10^4 additions can lose
_LARGEST_COST = 1e5


class Duals(NamedTuple):
    leave: Floats
    enter: Floats
    sets: Floats  # not positive


class Solution(NamedTuple):
    """No tour within the arcs' bounds costs less than `value`; using an arc at its lower bound, or
    dropping one at its upper bound, adds the size of its reduced cost."""

    value: float
    reduced: Floats
    duals: Duals
    flow: Floats | None  # None unless the LP was solved


class TourLP:
    """Each stop is left once and entered once, and some arc leaves each cut.

    A cut is two sets of stops, [cut, 0] within [cut, 1]: not all arcs from the first end in the
    second. For a subtour the two are equal.
    """

    def __init__(self, cost: Ints, arcs: Flags, sets: Flags, gap: int) -> None:
        self.cost, self.stops = cost, len(cost)
        self.tail = self.head = np.empty(0, dtype=np.int64)
        self.lower = self.upper = np.empty(0, dtype=np.bool_)
        self.sets = np.empty((0, 2, self.stops), dtype=np.bool_)
        self._scale = max(1.0, gap / _LARGEST_COST)
        self._highs = highs = warm_simplex()
        ones, none = np.ones(2 * self.stops), np.zeros(2 * self.stops, dtype=np.int32)
        highs.addRows(len(ones), ones, ones, 0, none, none, ones)
        self.add_arcs(*np.nonzero(arcs))
        self.add_sets(sets)

    def add_arcs(self, tail: Ints, head: Ints) -> None:
        count, every = len(tail), np.arange(len(tail))
        within, arc = np.nonzero(self.sets[:, 0, tail] & self.sets[:, 1, head])
        columns = np.concatenate([every, every, arc])
        rows = np.concatenate([tail, self.stops + head, 2 * self.stops + within])
        by_column = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[by_column], every)
        costs = np.minimum(self.cost[tail, head] / self._scale, 100 * _LARGEST_COST)
        limits = np.zeros(count), np.ones(count)
        self._highs.addCols(
            count, costs, *limits, len(rows), starts, rows[by_column], np.ones(len(rows))
        )
        self.tail, self.head = np.append(self.tail, tail), np.append(self.head, head)
        self.lower = np.append(self.lower, np.zeros(count, dtype=np.bool_))
        self.upper = np.append(self.upper, np.ones(count, dtype=np.bool_))
        self._inside = self.sets[:, 0, self.tail] & self.sets[:, 1, self.head]
        self._costs = self.cost[self.tail, self.head].astype(float)

    def add_sets(self, sets: Flags) -> None:
        inside = sets[:, 0, self.tail] & sets[:, 1, self.head]
        rows, arcs = np.nonzero(inside)
        starts = np.searchsorted(rows, np.arange(len(sets)))
        limits = np.full(len(sets), -np.inf), sets[:, 0].sum(axis=1) - 1.0
        self._highs.addRows(len(sets), *limits, len(arcs), starts, arcs, np.ones(len(arcs)))
        self.sets, self._inside = np.vstack([self.sets, sets]), np.vstack([self._inside, inside])

    def drop_sets(self, unwanted: Flags) -> None:
        self._highs.deleteRows(int(unwanted.sum()), 2 * self.stops + np.flatnonzero(unwanted))
        self.sets, self._inside = self.sets[~unwanted], self._inside[~unwanted]

    def restrict(self, lower: Flags, upper: Flags) -> None:
        """Force the arcs in `lower`, and allow only those in `upper`."""
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self._highs.changeColsBounds(
            len(changed), changed, lower[changed] * 1.0, upper[changed] * 1.0
        )
        self.lower, self.upper = lower, upper

    def solve(self, budget: Budget, cutoff: float = math.inf) -> Solution:
        """It may stop at a value above `cutoff`."""
        budget.check()
        highs = self._highs
        highs.setOptionValue("objective_bound", (cutoff + 0.01) / self._scale)
        highs.setOptionValue("time_limit", highs.getRunTime() + budget.remaining())
        highs.run()
        status, found = highs.getModelStatus(), highs.getSolution()
        row_duals = np.array(found.row_dual) * self._scale
        if len(row_duals) != 2 * self.stops + len(self.sets) or not np.isfinite(row_duals).all():
            row_duals = np.zeros(2 * self.stops + len(self.sets))
        if status == highspy.HighsModelStatus.kOptimal:
            return self._certify(row_duals, np.array(found.col_value))
        solution = self._certify(row_duals, None)
        if status == highspy.HighsModelStatus.kInfeasible and solution.value <= cutoff:
            ray = np.array(highs.getDualRay()[2]) * 1e3 * (self._costs.sum() + 1)
            if len(ray) == len(row_duals) and np.isfinite(ray).all():
                solution = max(solution, self._certify(ray, None), key=lambda found: found.value)
        return solution

    def _certify(self, row_duals: Floats, flow: Floats | None) -> Solution:
        stops = self.stops
        leave, enter, sets = row_duals[:stops], row_duals[stops : 2 * stops], row_duals[2 * stops :]
        duals = Duals(leave, enter, np.minimum(sets, 0))
        binding = np.flatnonzero(duals.sets)
        reduced = self._costs - leave[self.tail] - enter[self.head]
        reduced -= np.einsum("s,sa->a", duals.sets[binding], self._inside[binding])
        taken = self.lower | (self.upper & (reduced < 0))
        terms = [
            leave,
            enter,
            duals.sets[binding] * (self.sets[binding, 0].sum(axis=1) - 1),
            reduced[taken],
        ]
        value = sum(term.sum() for term in terms)
        size = sum(np.abs(term).sum() for term in terms) + self._costs[taken].sum()
        return Solution(float(value - _ROUNDING * size), reduced, duals, flow)

    def price_all(self, solution: Solution, allowed: Flags) -> tuple[float, Floats]:
        """The bound from `solution` over all allowed arcs, in the LP or not, and reduced costs."""
        duals = solution.duals
        reduced = self.cost - duals.leave[:, None] - duals.enter
        for index in np.flatnonzero(duals.sets):
            reduced[np.ix_(*self.sets[index])] -= duals.sets[index]
        reduced[~allowed] = np.inf
        absent = reduced < 0
        absent[self.tail, self.head] = False
        size = np.abs(duals.leave).max() + np.abs(duals.enter).max() - duals.sets.sum()
        correction = float(reduced[absent].sum() - _ROUNDING * size * self.stops)
        return solution.value + correction, reduced
