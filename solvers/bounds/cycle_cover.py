"""The assignment relaxation of a tour: every job gets one successor, but cycles are allowed.

SciPy's solver gives no dual values and cannot be stopped, and the bounds need both.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import lean_kernel, shared


class CycleCover(NamedTuple):
    """An assignment and its dual values: separation[i, j] >= leave[i] + enter[j] for all i != j,
    also when it was stopped early."""

    successor: Ints  # -1 where it was stopped early
    leave: Ints
    enter: Ints

    @property
    def bound(self) -> int:
        """No tour is shorter."""
        return int((self.leave + self.enter).sum())


def cheapest_cover(separation: Ints, budget: Budget) -> CycleCover:
    size = len(separation)
    cost = separation.copy()
    np.fill_diagonal(cost, UNLIMITED)
    enter = cost.min(axis=0)
    found = CycleCover(np.full(size, -1, dtype=np.int64), (cost - enter).min(axis=1), enter)
    _augment_all(cost, *found, np.full((4, size), -1, dtype=np.int64), budget.flag)
    return found


@lean_kernel
def _augment_all(
    cost: Ints, successor: Ints, leave: Ints, enter: Ints, scratch: Ints, flag: Ints
) -> None:
    """Assign each row by a shortest augmenting path (Jonker and Volgenant)."""
    size = len(cost)
    owner, distance, via, closed = scratch[0], scratch[1], scratch[2], scratch[3]
    for root in range(size):
        if shared(flag):
            return
        for j in range(size):
            distance[j], closed[j] = UNLIMITED, 0
        row, reached = root, 0
        while True:
            # Branch-free, so that it is vectorised. Of equally near columns a free one wins.
            costs, base, least = cost[row], reached - leave[row], 3 * UNLIMITED
            for j in range(size):
                through, known = base + costs[j] - enter[j], distance[j]
                via[j] = row if through < known else via[j]
                distance[j] = known = min(through, known)
                least = min(least, 3 * UNLIMITED if closed[j] else 2 * known + (owner[j] >= 0))
            column, reached = 0, least >> 1
            while closed[column] or 2 * distance[column] + (owner[column] >= 0) != least:
                column += 1
            if owner[column] < 0:
                break
            closed[column], row = 1, owner[column]
        leave[root] += reached
        for j in range(size):
            if closed[j]:
                enter[j] -= reached - distance[j]
                leave[owner[j]] += reached - distance[j]
        while column >= 0:
            row = owner[column] = via[column]
            successor[row], column = column, successor[row]
