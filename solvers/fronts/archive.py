"""The Pareto archive: checked, nondominated schedules, and regions proven to hold none.

A schedule that no point matches or dominates lies at or below a *corner*, or local upper bound: one
unit under a point's first value, and one unit under its left neighbour's second. The front is
complete once every corner is proven empty.
"""

import numpy as np
from numpy.typing import NDArray

from nowait.problem.errors import CheckError
from nowait.problem.exact import Ints, plain
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.schedule import Schedule
from nowait.solvers.fronts.front import Point
from nowait.solvers.fronts.tradeoff import Tradeoff, Values, nondominated

_REFUTED = "A valid schedule contradicted a proof, which was dropped."


class ParetoArchive:
    """The best points so far. Its answers are right at every moment, so work can stop anywhere."""

    def __init__(self, tradeoff: Tradeoff) -> None:
        self.tradeoff = tradeoff
        self.notes: list[str] = []
        # One attribute for both, so that Ctrl-C cannot part them.
        self._points: tuple[Ints, list[Schedule]] = np.empty((0, 2), dtype=np.int64), []
        # No schedule is at or below a row of this in both values. No term is ever negative.
        self._empty: Ints = np.array([[-1, UNLIMITED], [UNLIMITED, -1]])

    @property
    def values(self) -> Ints:
        """[point, side], by rising first value."""
        return self._points[0]

    @property
    def schedules(self) -> list[Schedule]:
        return self._points[1]

    def note(self, *notes: str) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def add(self, schedule: Schedule) -> Values:
        if faults := schedule.violations(self.tradeoff.caps):
            raise CheckError(f"a schedule on the front failed the check: {'; '.join(faults)}")
        new = self.tradeoff.values(schedule)
        refuted = (self._empty >= new).all(axis=1)
        if refuted.any():
            self._empty = self._empty[~refuted]
            self.note(_REFUTED)
        values, schedules = np.vstack([self.values, new]), [*self.schedules, schedule]
        rows = nondominated(values)
        self._points = values[rows], [schedules[row] for row in rows.tolist()]
        return new

    def rule_out(self, side: int, least: int, cap: int) -> None:
        """Record a proof: with the other side at most `cap`, `side` is never below `least`."""
        most = least if least == UNLIMITED else least - 1
        region = (cap, most) if side else (most, cap)
        if (self.values <= region).all(axis=1).any():
            self.note(_REFUTED)
        else:
            self._empty = np.vstack([self._empty, region])

    def _is_empty(self, corners: Ints) -> NDArray[np.bool_]:
        empty = self._empty[self._empty[:, 0].argsort()]
        highest_from_here = np.maximum.accumulate(empty[::-1, 1])[::-1]
        first_wide_enough = empty[:, 0].searchsorted(corners[:, 0])
        return np.asarray(highest_from_here[first_wide_enough] >= corners[:, 1])

    def open_corners(self) -> list[Values]:
        """From left to right, the corners that may still hide a point."""
        first = np.append(self.values[:, 0] - 1, UNLIMITED)
        corners = np.column_stack([first, np.append(UNLIMITED, self.values[:, 1] - 1)])
        return [(a, b) for a, b in corners[~self._is_empty(corners)].tolist()]

    def proven(self) -> list[bool]:
        """For each point, whether no schedule dominates it."""
        left, below = (self._is_empty(self.values - step) for step in np.eye(2, dtype=np.int64))
        return list((left & below).tolist())

    def points(self) -> list[Point]:
        first, second = self.tradeoff.terms
        return [
            Point((plain(s.exact_terms[first]), plain(s.exact_terms[second])), s, proven)
            for s, proven in zip(self.schedules, self.proven(), strict=True)
        ]
