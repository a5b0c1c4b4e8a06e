"""The master problem of column generation for one order's timing, in exact arithmetic.

It has a row per cap, so it is tiny, but its numbers can have 18 digits. That is more than an LP
solver's tolerances allow, so this is the revised simplex method on Python's integers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


class MasterLP:
    """The cheapest convex combination of timetables that keeps the caps.

    A timetable is a cost and its amounts: the excess over each cap, and then the tardiness of
    `dated` jobs, the greatest of which costs `tardiness_rate`. Until some combination keeps the
    caps, the greatest excess is minimised instead.
    """

    def __init__(self, caps: int, dated: int, tardiness_rate: int) -> None:
        rows = caps + dated
        # The inverse of the basis, times its determinant. The last row sums the shares to 1.
        self._inverse: NDArray[Any] = np.eye(rows + 1, dtype=np.int64).astype(object)
        self._determinant = 1
        # The variables are the slacks, the greatest excess, the greatest tardiness and the shares.
        self._excess, self._tardiness, self._first_share = rows, rows + 1, rows + 2
        self._groups = {self._excess: range(caps), self._tardiness: range(caps, rows)}
        covers = [
            [-int(row in group) for row in range(rows + 1)] for group in self._groups.values()
        ]
        self._columns = np.vstack([self._inverse[:rows], np.array(covers, dtype=object)])
        self._costs = [0] * (rows + 1) + [tardiness_rate]
        self._basis = [*range(rows), -1]

    @property
    def feasible(self) -> bool:
        """Whether the combination keeps the caps."""
        basis = self._basis
        return self._excess not in basis or self._inverse[basis.index(self._excess), -1] == 0

    @property
    def shares(self) -> dict[int, int]:
        """The timetables in the combination, by their number. Only the shares' ratios count."""
        return {
            variable - self._first_share: share
            for variable, share in zip(self._basis, self._inverse[:, -1], strict=True)
            if variable >= self._first_share and share
        }

    @property
    def multipliers(self) -> list[int]:
        """Of the cost, which is 0 unless `feasible`, and of each amount. Only ratios count."""
        duals = self._duals(self._present_costs())
        return [self._determinant * self.feasible, *(-duals[:-1])]

    def add(self, cost: int, amounts: Sequence[int]) -> bool:
        """Add a timetable and solve again. Returns whether the timetable was of use."""
        self._columns = np.vstack([self._columns, np.array([*amounts, 1], dtype=object)])
        self._costs.append(cost)
        if is_first := self._basis[-1] < 0:
            self._pivot(self._first_share, len(amounts))
            for variable, rows in self._groups.items():
                worst = max(rows, key=amounts.__getitem__, default=None)
                if worst is not None and amounts[worst] > 0:
                    self._pivot(variable, worst)
        pivots = 0
        while (entering := self._entering()) is not None:
            self._pivot(entering, self._leaving(entering))
            pivots += 1
        return is_first or pivots > 0

    def _present_costs(self) -> NDArray[Any]:
        if self.feasible:
            return np.array(self._costs, dtype=object)
        return np.array([int(v == self._excess) for v in range(len(self._costs))], dtype=object)

    def _duals(self, costs: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(costs[self._basis] @ self._inverse)

    def _entering(self) -> int | None:
        """Bland's rule, here and in `_leaving`, prevents cycling."""
        costs = self._present_costs()
        reduced = costs * self._determinant - self._columns @ self._duals(costs)
        return next((v for v, cost in enumerate(reduced) if cost < 0 and v != self._excess), None)

    def _leaving(self, entering: int) -> int:
        direction, values = self._inverse @ self._columns[entering], self._inverse[:, -1]
        if self.feasible and self._excess in self._basis:  # it may not rise from 0 again
            row = self._basis.index(self._excess)
            if direction[row]:
                return row
        best, *others = sorted(np.flatnonzero(direction > 0).tolist(), key=self._basis.__getitem__)
        for row in others:
            if values[row] * direction[best] < values[best] * direction[row]:
                best = row
        return int(best)

    def _pivot(self, entering: int, row: int) -> None:
        """The division leaves no remainder (Bareiss 1968)."""
        direction = self._inverse @ self._columns[entering]
        pivot, sign = direction[row], 1 if direction[row] > 0 else -1
        inverse = (
            pivot * self._inverse - np.outer(direction, self._inverse[row])
        ) // self._determinant
        inverse[row] = self._inverse[row]
        self._inverse, self._determinant, self._basis[row] = sign * inverse, sign * pivot, entering
