"""Good weeks from the master's duals, by an augmented Lagrangian.

Each shift in turn takes the jobs that pay most at their prices, so all shifts are always full and
valid. What they may break is "each job once", and that a shift begins after the group with which
the one before ends. Either costs a penalty, which grows for as long as the conflict lasts, and
the prices follow the conflicts too. Once hardly any is left, the penalties fall for a new cycle.
"""

from typing import NamedTuple

import numpy as np

from nowait.heuristics.refilling.shift_search import ShiftSearch
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.budget import Budget
from nowait.solvers.shifts.columns import ENTRY, JOBS, SIZE, ShiftDuals
from nowait.solvers.shifts.pricing import Pricer

_ROUNDS = 30  # of local search on one shift
_FIRST_PENALTY = 0.08  # as a share of what a job's time is worth
# In each sweep over the shifts, a penalty grows by these shares: always, and for each conflict.
_GROWTH, _GROWTH_PER_CONFLICT = 0.0005, 0.045
_LEVELLING = 0.005  # the share of the way by which the penalties move towards their mean
_RELIEF = 0.5  # a factor on all penalties, at the end of a cycle
_LEAST_PENALTY, _MOST_PENALTY = 1e-3, 1e3  # times the first
_STEP = 0.05  # of a price, as a share of its penalty
_PULL = 0.005  # the share of the way by which the prices go back to the master's
# A week with few conflicts is worth a repair now and then. The last conflict can wander for long,
# so a cycle ends after so many sweeps with few.
_FEW_CONFLICTS, _SWEEPS_PER_REPAIR, _PATIENCE = 3, 25, 100


class RootDuals(NamedTuple):
    """Of the first master, which has no rows but those of the jobs and the groups."""

    values: Floats
    allowed: Flags  # [shift, job]
    is_certified: bool  # the master has been priced by labels


class AugmentedLagrangian:
    """A search that can be run a little at a time. It offers weeks to the search of `repairs`."""

    def __init__(
        self, pricer: Pricer, duals: RootDuals, columns: Ints, repairs: ShiftSearch
    ) -> None:
        """`columns` has one for each shift to start from."""
        self._pricer, self._columns, self._repairs = pricer, columns, repairs
        self._n, count = duals.allowed.shape[1], len(columns)
        self._prices = duals.values.copy()
        self._barred = np.where(duals.allowed, 0, -np.inf)
        worth = (duals.values[: self._n] - pricer.least_costs[0]).clip(0).mean()
        self._first_penalty = _FIRST_PENALTY * float(worth) + 0.1
        self._penalties = np.full(self._n + count, self._first_penalty)  # jobs, then shifts
        self._takers = np.zeros(self._n)  # [job]: the shifts that have it
        self._home = np.full(self._n, count - 1)  # [job]: the last shift to take it
        self._last_group = np.full(count + 1, pricer.shifts.group[-1])  # [shift]: before it
        self._is_other = 1 - np.eye(len(pricer.shifts.member))
        self._no_cuts = np.zeros(0), np.zeros((self._n, 0), dtype=np.int64)
        self._nearly_valid = 0  # sweeps with few conflicts in this cycle
        for shift in range(count):
            self._take(shift)

    def run(self, duals: RootDuals, sweeps: int, budget: Budget) -> None:
        """Go on for so many sweeps, or until `budget` ends or the problem is settled. The prices
        stay near `duals`."""
        for _ in range(sweeps):
            if self._repairs.search.settled or budget.expired():
                return
            for shift in range(len(self._columns)):
                self._takers[self._jobs(shift)] -= 1
                self._pricer.improve_in_place(
                    self._duals(shift), self._columns[shift : shift + 1], _ROUNDS
                )
                self._take(shift)
            self._prices += _PULL * (duals.values - self._prices)
            conflicts = self._adapt()
            if conflicts > _FEW_CONFLICTS:
                continue
            self._nearly_valid += 1
            if not conflicts or self._nearly_valid % _SWEEPS_PER_REPAIR == 0:
                self._repairs.repair(self._sequences())
            if not conflicts or self._nearly_valid == _PATIENCE:
                self._nearly_valid = 0
                self._penalties = np.minimum(_RELIEF * self._penalties, self._first_penalty)

    def _jobs(self, shift: int) -> Ints:
        return self._columns[shift, JOBS : JOBS + self._columns[shift, SIZE]]

    def _take(self, shift: int) -> None:
        jobs, group = self._jobs(shift), self._pricer.shifts.group
        self._takers[jobs] += 1
        self._home[jobs] = shift
        self._last_group[shift + 1] = group[jobs[-1]] if len(jobs) else self._columns[shift, ENTRY]

    def _duals(self, shift: int) -> ShiftDuals:
        """The prices, with the penalties for the conflicts with the other shifts."""
        n, count, penalties = self._n, len(self._columns), self._penalties
        profit = self._prices[:n] + penalties[:n] * (0.5 - self._takers) + self._barred[shift]
        flow = self._prices[n:].reshape(count, -1)
        entry = penalties[n + shift] * self._is_other[self._last_group[shift]] - flow[shift]
        if shift == 0:
            entry[self._is_other[self._last_group[0]] > 0] = np.inf
        if shift + 1 < count:
            wanted = self._columns[shift + 1, ENTRY]
            leave = penalties[n + shift + 1] * self._is_other[wanted] + flow[shift + 1]
        else:
            leave = np.zeros_like(entry)
        return ShiftDuals(shift, profit, entry, leave, *self._no_cuts)

    def _adapt(self) -> int:
        """Move the prices and the penalties. Returns the number of conflicts."""
        n, penalties, entries = self._n, self._penalties, self._columns[:, ENTRY]
        lacking = 1 - self._takers
        mismatch = self._is_other[entries] - self._is_other[self._last_group[:-1]]
        self._prices += _STEP * np.append(penalties[:n] * lacking, penalties[n:, None] * mismatch)

        conflicts = np.append(np.abs(lacking), entries != self._last_group[:-1])
        penalties *= 1 + _GROWTH + _GROWTH_PER_CONFLICT * conflicts
        penalties *= (np.exp(np.log(penalties).mean()) / penalties) ** _LEVELLING
        least, most = _LEAST_PENALTY * self._first_penalty, _MOST_PENALTY * self._first_penalty
        penalties.clip(least, most, out=penalties)
        return int(conflicts.sum())

    def _sequences(self) -> list[Ints]:
        """Each job in the last shift to take it, and at its end if the shift has let it go."""
        sequences = []
        for shift in range(len(self._columns)):
            jobs, at_home = self._jobs(shift), self._home == shift
            others = np.setdiff1d(np.flatnonzero(at_home), jobs)
            sequences.append(np.append(jobs[at_home[jobs]], others))
        return sequences
