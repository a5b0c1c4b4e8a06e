"""Column generation: solving one master over all columns, by pricing."""

import math
from collections.abc import Callable

import numpy as np

from nowait.problem.exact import Floats
from nowait.problem.running.budget import Budget
from nowait.solvers.shifts.columns import SHIFT, ShiftDuals
from nowait.solvers.shifts.master import Master, MasterState
from nowait.solvers.shifts.pricing import Priced, Pricer

_ROUNDING = 1e-11  # relative to the sizes of all terms; far above what their additions can lose
_STARTS, _ROUNDS = 10, 25  # of local search, for each shift
_LAST_TRY = 4  # times as many rounds
_COLUMNS_PER_JOB = 8  # that a master keeps
_SMOOTHING = 0.7, 0.4  # at the root, and where the master starts near its optimum
# Columns are worth going on for if they promise these shares of the value, and of the gap.
_LEAST_GAIN, _LEAST_RECALLED_GAIN, _LEAST_GAIN_OF_GAP = 2e-4, 2e-3, 0.05
_USUAL_GAP = 0.05


class Unsolved(Exception):
    """HiGHS has failed on a master."""


class ColumnGeneration:
    """One thread's. `between` is called before each LP."""

    def __init__(self, pricer: Pricer, between: Callable[[], None], budget: Budget) -> None:
        self.pricer, self.between, self.budget = pricer, between, budget

    def solve(self, master: Master) -> None:
        self.between()
        self.budget.check()
        if not master.solve():
            raise Unsolved

    def thinned(self, master: Master) -> MasterState:
        """The master with fewer columns, for its branches to start from."""
        master.thin_out(_COLUMNS_PER_JOB * master.n)
        self.solve(master)
        return master.model()

    def converge(self, master: Master, cutoff: float, *, is_warm: bool = True) -> None:
        """Add remembered columns and those of local search, until they promise little beside the
        distance from `cutoff`. Local search prices at duals that are smoothed towards the best so
        far (Wentges 1997), as the master's own swing widely."""
        self.solve(master)
        while is_warm:
            recalled = [self.pricer.recall(own) for own in master.prices(master.duals)[:-1]]
            if self._add(
                master, master.duals, recalled, is_new=False
            ) <= _LEAST_RECALLED_GAIN * abs(master.value):
                break
        usual = _SMOOTHING[is_warm]
        centre, highest, smoothing, boost = master.duals, -math.inf, usual, 1
        while True:
            duals = smoothing * centre + (1 - smoothing) * master.duals
            *prices, beyond = master.prices(duals)
            ranked = master.columns[np.lexsort((-master.amounts, np.abs(master.reduced)))]
            priced = [
                self.pricer.improve(
                    own,
                    master.trimmed(ranked[ranked[:, SHIFT] == own.shift][:_STARTS]),
                    _ROUNDS * boost,
                )
                for own in prices
            ]
            estimate = self._constant(master, duals, beyond)
            estimate += sum(min(one.reduced.min(), 0) for one in priced)
            if estimate > highest:
                centre, highest = duals, estimate
            gain = self._add(master, duals, priced)
            gap = min(abs(cutoff - master.value), _USUAL_GAP * master.value)
            if gain > _LEAST_GAIN * abs(master.value) + _LEAST_GAIN_OF_GAP * abs(gap):
                smoothing, boost = usual, 1
            elif boost == 1 and (master.value > cutoff - 1 or not is_warm):
                smoothing, highest, boost = 0, -math.inf, _LAST_TRY
            else:
                return

    def bound(self, master: Master, *, narrow: bool = False) -> tuple[float, float]:
        """Price by labels. Returns a bound, and what the new columns promise to gain."""
        duals = master.duals
        *prices, beyond = master.prices(duals)
        constant = self._constant(master, duals, beyond)
        priced = [self.pricer.label(own, narrow=narrow) for own in prices]
        bound = constant + sum(one.bound for one in priced)
        margin = _ROUNDING * len(prices) * (np.abs(duals).sum() + abs(bound))
        return bound - margin, self._add(master, duals, priced)

    def _constant(self, master: Master, duals: Floats, beyond: ShiftDuals) -> float:
        """The Lagrangian bound without the shifts' reduced costs."""
        put_off = np.minimum(self.pricer.least_costs[-1] - beyond.profit, 0)
        return float(duals @ master.limits + put_off.sum())

    def _add(
        self, master: Master, duals: Floats, priced: list[Priced], *, is_new: bool = True
    ) -> float:
        """Add the columns that can improve the master, and solve it. Returns the sum of each
        shift's greatest promise."""
        columns = np.vstack([one.columns for one in priced])
        reduced = np.concatenate([one.reduced for one in priced])
        new = np.flatnonzero(reduced < 0)
        new = new[np.unique(reduced[new], return_index=True)[1]]  # most ties are copies
        coefficients = master.coefficients(columns[new])
        costs = np.round(reduced[new] + coefficients @ duals)
        gains = coefficients @ master.duals - costs
        useful = gains > master.tolerance
        if not useful.any():
            return 0.0
        if len(master.columns) > 2 * _COLUMNS_PER_JOB * master.n:
            master.thin_out(_COLUMNS_PER_JOB * master.n)
        if is_new:
            self.pricer.remember(columns[new[useful]])
        master.add_columns(columns[new[useful]], costs[useful], coefficients[useful])
        self.solve(master)
        most = np.zeros(len(priced))
        np.maximum.at(most, columns[new, SHIFT], gains)
        return float(most.sum())
