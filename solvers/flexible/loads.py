"""Bounds for a flexible shop of any size, from each job alone and from the stages' loads."""

import numpy as np

from nowait.heuristics.placing.placer import new_schedule, place_all
from nowait.heuristics.placing.starts import first_orders
from nowait.problem.arrays.costs import DUE, EARLY, job_costs
from nowait.problem.arrays.flexible import FlexibleArrays
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.shop.ticks import Ticks


class LoadBounds:
    """Each operation's earliest start if its job had the shop to itself, and what follows."""

    def __init__(self, arrays: FlexibleArrays, ticks: Ticks) -> None:
        self.arrays = arrays
        alone = arrays._replace(
            stations=np.zeros_like(arrays.stations), tracked=np.zeros_like(arrays.tracked)
        )
        schedule = new_schedule(alone, ticks)
        place_all(alone, schedule, next(first_orders(arrays)))
        self.head, self.end = schedule.starts, schedule.end
        self.missed = bool(((arrays.fixed >= 0) & (schedule.begin > arrays.fixed)).any())
        self.tail = ticks.total[:, None] - ticks.head[:, 1:]
        self.holds = ticks.visits & (arrays.stations > 0) & ~arrays.kept[:-1, None]
        self.stages = np.flatnonzero(self.holds.any(axis=0)).tolist()
        self.rising = arrays.rates.copy()
        self.rising[..., EARLY] = 0

    def bound(self) -> int:
        """On the objective, or UNLIMITED if the deadlines or caps cannot hold."""
        arrays = self.arrays
        sums = job_costs(self.rising, self.end).sum(axis=1) + arrays.change_rates @ self._changes()
        if self.missed or self._lateness(arrays.latest) > 0 or (sums > arrays.limits).any():
            return UNLIMITED
        return int(sums[0]) + self._maxima()

    def beside_job_costs(self) -> int:
        """The part of `bound` that is not the own cost of a job that is to be planned."""
        arrays, kept = self.arrays, self.arrays.kept[:-1]
        history = int(job_costs(arrays.rates[0, kept], self.end[kept]).sum())
        return history + self._maxima() + int(arrays.change_rates[0] @ self._changes())

    def _maxima(self) -> int:
        arrays, total = self.arrays, 0
        if arrays.makespan_rate:
            total += arrays.makespan_rate * self._lateness(np.zeros_like(self.end))
        if arrays.max_tardiness_rate:
            total += arrays.max_tardiness_rate * max(0, self._lateness(arrays.rates[0, :, DUE]))
        return total

    def _least_changes(self, table: Ints, stage: int) -> tuple[Ints, Ints]:
        """The least changeover into each job that is not kept, and what the first job of each
        group adds to that."""
        arrays = self.arrays
        group = arrays.group[:-1][self.holds[:, stage]]
        least = table.min(axis=0)
        from_others = np.where(np.eye(*table.shape, dtype=np.bool_), table.max(), table)
        kept_groups = arrays.group[:-1][arrays.kept[:-1]]
        extra = (from_others[:-1].min(axis=0) - least)[np.setdiff1d(group, kept_groups)]
        # Each station's first job may come cheaper.
        return least[group], np.sort(extra)[: max(0, len(extra) - arrays.stations[stage])]

    def _setups(self, stage: int) -> Ints:
        return np.asarray(self.arrays.setups[min(stage, len(self.arrays.setups) - 1)])

    def _changes(self) -> list[int]:
        arrays, time, cost = self.arrays, 0, 0
        for stage in self.stages:
            time += sum(int(x.sum()) for x in self._least_changes(self._setups(stage), stage))
            least, extra = self._least_changes(arrays.costs, stage)
            pays = arrays.pays_at[self.holds[:, stage]] == stage
            cost += int(least[pays].sum()) + int(extra.sum()) * bool(pays.all())
        return [time, cost]

    def _lateness(self, dates: Ints) -> int:
        """The most by which some job must end after its date."""
        worst = int((self.end - dates).max())
        for stage in self.stages:
            jobs, stations = self.holds[:, stage], int(self.arrays.stations[stage])
            head, length = self.head[jobs, stage], self.arrays.times[jobs, stage]
            tail = self.tail[jobs, stage] - dates[jobs]
            by_tail = np.argsort(-tail)
            for opens in np.unique(np.quantile(head, np.linspace(0, 1, 50), method="lower")):
                late = by_tail[head[by_tail] >= opens]
                busy = -(-length[late].cumsum() // stations)
                worst = max(worst, int((opens + busy + tail[late]).max()))
            if len(head) >= stations:  # then it cannot hurt to use them all
                edges = sum(sum(np.sort(x)[:stations].tolist()) for x in (head, tail))
                least, extra = self._least_changes(self._setups(stage), stage)
                work = int(length.sum() + np.sort(least)[:-stations].sum() + extra.sum())
                worst = max(worst, -(-(edges + work) // stations))
        return worst
