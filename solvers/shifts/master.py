"""The master problem's linear relaxation in HiGHS: one column for each shift, and each job once.

HiGHS only proposes dual values. Each bound is worked out from them by exact pricing, and holds
whatever the solver's tolerances.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from nowait.problem.arrays.shifts import Shifts
from nowait.problem.exact import Flags, Floats, Ints
from nowait.solvers.bounds.simplex import warm_simplex
from nowait.solvers.shifts.columns import ENTRY, JOBS, SHIFT, SIZE, ShiftDuals

_USUAL_VALUE = 1e4  # costs are scaled to make the incumbent's value this
_UNCOVERED_COST, _DEAREST = 20 * _USUAL_VALUE, 1e5 * _USUAL_VALUE
_PRIMAL, _DUAL = 4, 1
NEGLIGIBLE = 1e-5  # as an amount of a column, or a slack


class Inequalities(NamedTuple):
    """Inequalities. Each sums the `weights` of a column's jobs in its shift, divides by its
    `divisor`, and rounds down. With 2, it is a subset-row cut, and the same for every shift."""

    weights: NDArray[np.int8]  # [row, shift, job]
    divisor: Ints
    limit: Ints
    is_branch: Flags  # it defines the node, and is never dropped

    @staticmethod
    def of(
        weights: NDArray[Any], limit: int, divisor: int = 1, *, is_branch: bool = False
    ) -> "Inequalities":
        same = (np.full(len(weights), value) for value in (divisor, limit, is_branch))
        return Inequalities(weights.astype(np.int8), *same)

    def take(self, chosen: Flags) -> "Inequalities":
        return Inequalities(
            self.weights[chosen], self.divisor[chosen], self.limit[chosen], self.is_branch[chosen]
        )

    def plus(self, other: "Inequalities") -> "Inequalities":
        pairs: Iterable[Any] = zip(self, other, strict=True)
        return Inequalities(*map(np.concatenate, pairs))


class MasterState(NamedTuple):
    """What it takes to set a master up again."""

    columns: Ints
    costs: Floats
    rows: Inequalities
    basis: highspy.HighsBasis | None = None


class Master:
    """Its rows are the jobs, then the flow of each group into each shift, then `rows`. Its first n
    variables leave a job uncovered at a high cost, so that it is always feasible."""

    def __init__(
        self, shifts: Shifts, model: MasterState, allowed: Flags, usual_value: int
    ) -> None:
        self.shifts, self.n = shifts, len(shifts.earliest)
        n, groups = self.n, len(shifts.member)
        self._scale = max(usual_value, 1) / _USUAL_VALUE
        self.tolerance = 1e-6 * self._scale  # HiGHS would not act on a smaller reduced cost
        self._equal = np.zeros(n + len(shifts.closes) * groups)
        self._equal[:n] = self._equal[n + shifts.group[n]] = 1
        self._highs = highs = warm_simplex()
        self.rows, self.allowed = model.rows, allowed
        self.columns, self.costs = model.columns[:0], model.costs[:0]
        lower = np.append(self._equal, np.full(len(self.rows.limit), -np.inf))
        none = np.zeros(len(lower), dtype=np.int32)
        highs.addRows(len(lower), lower, self.limits, 0, none, none, lower)
        self._add_variables(np.full(n, _UNCOVERED_COST), np.eye(n))
        self.add_columns(model.columns, model.costs)
        self.restrict(allowed)
        if model.basis is not None:
            highs.setBasis(model.basis)

    @property
    def limits(self) -> Floats:
        return np.append(self._equal, self.rows.limit)

    def model(self) -> MasterState:
        return MasterState(self.columns, self.costs, self.rows, self._highs.getBasis())

    def resume(self, model: MasterState) -> None:
        """Go back to the basis of a model with the same rows and columns."""
        self._highs.setBasis(model.basis)

    def members(self, columns: Ints) -> Flags:
        """[column, job]"""
        held = np.zeros((len(columns), self.n + 1), dtype=np.bool_)
        held[np.arange(len(columns))[:, None], columns[:, JOBS:]] = True
        return held[:, :-1]

    def _in_rows(self, columns: Ints, rows: Inequalities) -> Floats:
        """[column, row]"""
        held = self.members(columns).astype(np.float32)
        counts = np.zeros((len(columns), len(rows.limit)), dtype=np.float32)
        for shift in np.unique(columns[:, SHIFT]) if len(rows.limit) else ():
            own = columns[:, SHIFT] == shift
            counts[own] = held[own] @ rows.weights[:, shift].T.astype(np.float32)
        return np.asarray(np.floor(counts / rows.divisor))

    def coefficients(self, columns: Ints) -> Floats:
        """[column, row of the master]"""
        group, count, every = self.shifts.group, len(self.shifts.closes), np.arange(len(columns))
        flow = np.zeros((len(columns), count + 2, len(self.shifts.member)))
        last = group[columns[every, JOBS + columns[:, SIZE] - 1] * (columns[:, SIZE] > 0)]
        leaves = np.where(columns[:, SIZE] > 0, last, columns[:, ENTRY])
        flow[every, columns[:, SHIFT], columns[:, ENTRY]] = 1
        flow[every, columns[:, SHIFT] + 1, leaves] = -1
        flow_rows = flow[:, :count].reshape(len(columns), len(self._equal) - self.n)
        return np.hstack([self.members(columns), flow_rows, self._in_rows(columns, self.rows)])

    def add_columns(self, columns: Ints, costs: Floats, coefficients: Floats | None = None) -> None:
        self.columns, self.costs = np.vstack([self.columns, columns]), np.append(self.costs, costs)
        if coefficients is None:
            coefficients = self.coefficients(columns)
        self._add_variables(np.minimum(costs / self._scale, _DEAREST), coefficients)
        self._strategy = _PRIMAL

    def _add_variables(self, costs: Floats, coefficients: Floats) -> None:
        count = len(costs)
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(coefficients)
        )

    def add_rows(self, rows: Inequalities) -> None:
        entries, starts, column, values = _sparse(self._in_rows(self.columns, rows).T)
        limits = np.full(len(rows.limit), -np.inf), rows.limit.astype(float)
        self._highs.addRows(len(rows.limit), *limits, entries, starts, column + self.n, values)
        self.rows, self._strategy = self.rows.plus(rows), _DUAL

    def drop_rows(self, unwanted: Flags) -> None:
        self._highs.deleteRows(int(unwanted.sum()), len(self._equal) + np.flatnonzero(unwanted))
        self.rows = self.rows.take(~unwanted)

    def trimmed(self, columns: Ints) -> Ints:
        """These columns without the jobs that are not allowed in their shifts."""
        padded = np.column_stack([self.allowed, np.zeros(len(self.allowed), dtype=np.bool_)])
        kept = padded[columns[:, SHIFT, None], columns[:, JOBS:]]
        jobs = np.where(kept, columns[:, JOBS:], self.n)
        jobs = np.take_along_axis(jobs, np.argsort(~kept, axis=1, kind="stable"), axis=1)
        return np.column_stack([columns[:, :SIZE], kept.sum(axis=1), jobs])

    def fits(self, allowed: Flags) -> Flags:
        """[column]: it has only jobs that are `allowed` in its shift."""
        padded = np.column_stack([allowed, np.ones(len(allowed), dtype=np.bool_)])
        return np.asarray(padded[self.columns[:, SHIFT, None], self.columns[:, JOBS:]].all(axis=1))

    def restrict(self, allowed: Flags) -> None:
        """Keep each job to the shifts in which it is `allowed`, [shift, job]."""
        count, upper = len(self.columns), np.where(self.fits(allowed), np.inf, 0)
        self._highs.changeColsBounds(count, self.n + np.arange(count), np.zeros(count), upper)
        self.allowed, self._strategy = allowed, _DUAL

    def solve(self) -> bool:
        """Whether HiGHS found the optimum, which then is in the attributes."""
        highs = self._highs
        highs.setOptionValue("simplex_strategy", self._strategy)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return False
        solution, equal = highs.getSolution(), len(self._equal)
        self.value = float(highs.getObjectiveValue()) * self._scale
        self.amounts = np.array(solution.col_value)[self.n :]
        self.reduced = np.array(solution.col_dual)[self.n :] * self._scale
        self.duals = np.array(solution.row_dual) * self._scale
        self.duals[equal:] = np.minimum(self.duals[equal:], 0)
        self.slack = self.rows.limit - np.array(solution.row_value)[equal:]
        return True

    def thin_out(self, most: int) -> None:
        """After `solve`: keep the basis, the columns that keep the master feasible, and about so
        many of those with the least reduced costs."""
        reduced = np.where(self.fits(self.allowed), self.reduced, np.inf)
        unwanted = np.argsort(np.argsort(reduced)) >= min(most, np.isfinite(reduced).sum())
        unwanted &= (self.columns[:, SIZE] > 0) & (self.columns[:, SHIFT] < len(self.shifts.closes))
        unwanted &= self.reduced != 0
        self._highs.deleteCols(int(unwanted.sum()), self.n + np.flatnonzero(unwanted))
        self.columns, self.costs = self.columns[~unwanted], self.costs[~unwanted]
        self.amounts, self.reduced = self.amounts[~unwanted], self.reduced[~unwanted]

    def shares(self) -> Floats:
        """[shift, job]: how much of the job the solution puts there."""
        used = np.flatnonzero(self.amounts > 1e-9)
        shares = np.zeros(self.allowed.shape)
        np.add.at(
            shares,
            self.columns[used, SHIFT],
            self.members(self.columns[used]) * self.amounts[used, None],
        )
        return shares

    def prices(self, duals: Floats) -> list[ShiftDuals]:
        """For each shift, and last for the time after them."""
        n, rows, count = self.n, self.rows, len(self.shifts.closes)
        flow = np.zeros((count + 2, len(self.shifts.member)))
        flow[:count] = duals[n : len(self._equal)].reshape(count, -1)
        penalty = -duals[len(self._equal) :]
        linear, cut = (penalty > 0) & (rows.divisor == 1), (penalty > 0) & (rows.divisor == 2)
        profit = duals[:n] - np.tensordot(penalty[linear], rows.weights[linear], axes=1)
        profit[~self.allowed] = -np.inf
        bits = np.zeros((n, -(-int(cut.sum()) // 64) * 64), dtype=np.bool_)
        bits[:, : cut.sum()] = rows.weights[cut, 0].T
        cuts = np.packbits(bits, axis=1, bitorder="little").view(np.int64)
        return [
            ShiftDuals(shift, profit[shift], -flow[shift], flow[shift + 1], penalty[cut], cuts)
            for shift in range(count + 1)
        ]


def _sparse(dense: Floats) -> tuple[int, Ints, Ints, Floats]:
    """As HiGHS takes a matrix, by its first axis."""
    major, minor = np.nonzero(dense)
    return len(major), np.searchsorted(major, np.arange(len(dense))), minor, dense[major, minor]
