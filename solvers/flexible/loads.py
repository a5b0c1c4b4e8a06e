"""Bounds for a flexible shop of any size, from each job alone and from the stages' loads."""

import numpy as np

from nowait.heuristics.placing.placer import new_board, place_all
from nowait.heuristics.placing.starts import first_orders
from nowait.problem.arrays.costs import DUE, EARLY, job_costs
from nowait.problem.arrays.flexible import Line
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.shop.ticks import Ticks


class Loads:
    """Each operation's earliest start if its job had the line to itself, and what follows."""

    def __init__(self, line: Line, ticks: Ticks) -> None:
        self.line = line
        alone = line._replace(
            stations=np.zeros_like(line.stations), tracked=np.zeros_like(line.tracked)
        )
        board = new_board(alone, ticks)
        place_all(alone, board, next(first_orders(line)))
        self.head, self.end = board.starts, board.end
        self.missed = bool(((line.fixed >= 0) & (board.begin > line.fixed)).any())
        self.tail = ticks.total[:, None] - ticks.head[:, 1:]
        self.holds = ticks.visits & (line.stations > 0) & ~line.kept[:-1, None]
        self.stages = np.flatnonzero(self.holds.any(axis=0)).tolist()
        self.rising = line.rates.copy()
        self.rising[..., EARLY] = 0

    def bound(self) -> int:
        """On the objective, or UNLIMITED if the deadlines or caps cannot hold."""
        line = self.line
        sums = job_costs(self.rising, self.end).sum(axis=1) + line.change_rates @ self._changes()
        if self.missed or self._lateness(line.latest) > 0 or (sums > line.limits).any():
            return UNLIMITED
        return int(sums[0]) + self._maxima()

    def beside_job_costs(self) -> int:
        """The part of `bound` that is not the own cost of a job that is to be planned."""
        line, kept = self.line, self.line.kept[:-1]
        history = int(job_costs(line.rates[0, kept], self.end[kept]).sum())
        return history + self._maxima() + int(line.change_rates[0] @ self._changes())

    def _maxima(self) -> int:
        line, total = self.line, 0
        if line.makespan_rate:
            total += line.makespan_rate * self._lateness(np.zeros_like(self.end))
        if line.max_tardiness_rate:
            total += line.max_tardiness_rate * max(0, self._lateness(line.rates[0, :, DUE]))
        return total

    def _least_changes(self, table: Ints, stage: int) -> tuple[Ints, Ints]:
        """The least changeover into each job that is not kept, and what the first job of each
        group adds to that."""
        line = self.line
        group = line.group[:-1][self.holds[:, stage]]
        least = table.min(axis=0)
        from_others = np.where(np.eye(*table.shape, dtype=np.bool_), table.max(), table)
        kept_groups = line.group[:-1][line.kept[:-1]]
        extra = (from_others[:-1].min(axis=0) - least)[np.setdiff1d(group, kept_groups)]
        # Each station's first job may come cheaper.
        return least[group], np.sort(extra)[: max(0, len(extra) - line.stations[stage])]

    def _setups(self, stage: int) -> Ints:
        return np.asarray(self.line.setups[min(stage, len(self.line.setups) - 1)])

    def _changes(self) -> list[int]:
        line, time, cost = self.line, 0, 0
        for stage in self.stages:
            time += sum(int(x.sum()) for x in self._least_changes(self._setups(stage), stage))
            least, extra = self._least_changes(line.costs, stage)
            pays = line.pays_at[self.holds[:, stage]] == stage
            cost += int(least[pays].sum()) + int(extra.sum()) * bool(pays.all())
        return [time, cost]

    def _lateness(self, dates: Ints) -> int:
        """The most by which some job must end after its date."""
        worst = int((self.end - dates).max())
        for stage in self.stages:
            jobs, stations = self.holds[:, stage], int(self.line.stations[stage])
            head, length = self.head[jobs, stage], self.line.times[jobs, stage]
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
