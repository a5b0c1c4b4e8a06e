"""Where and when each operation runs, and which one is before it on its station."""

import heapq
from dataclasses import dataclass

import numpy as np

from nowait.problem.exact import Flags, Ints
from nowait.problem.shop.ticks import Ticks

FIRST = -1  # in `previous`: the job is the first on its station
NO_QUEUE = -2  # in `previous`: the job skips the stage, or the stage holds no machine


@dataclass(frozen=True, eq=False)
class Placement:
    """Arrays are [job, machine], in ticks. Starts and stations are -1 for a skipped stage."""

    ticks: Ticks
    starts: Ints
    stations: Ints
    previous: Ints

    @classmethod
    def in_order(cls, ticks: Ticks, order: Ints, starts: Ints) -> "Placement":
        """All machines see `order`."""
        previous = np.empty_like(starts)
        previous[order] = np.append(FIRST, order[:-1])[:, None]
        return cls(ticks, starts, np.zeros_like(starts), previous)

    @classmethod
    def on_stations(cls, ticks: Ticks, starts: Ints, stations: Ints) -> "Placement":
        """Each station serves its jobs by start. Of equals, kept jobs go first, then by index."""
        starts, stations = (np.where(ticks.visits, array, -1) for array in (starts, stations))
        previous = np.full_like(starts, NO_QUEUE)
        for k, count in enumerate(ticks.stations):
            jobs = np.flatnonzero(ticks.visits[:, k])
            begins, ends = starts[:, k], starts[:, k] + ticks.times[:, k]
            queue = jobs[np.lexsort((ticks.kept_start[jobs] < 0, ends[jobs], begins[jobs]))]
            if count == 0:
                stations[queue, k] = _lanes(begins[queue].tolist(), ends[queue].tolist())
            elif len(queue):
                queue = queue[np.argsort(stations[queue, k], kind="stable")]
                shared = np.diff(stations[queue, k]) == 0
                previous[queue, k] = np.append(FIRST, np.where(shared, queue[:-1], FIRST))
        return cls(ticks, starts, stations, previous)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Placement)
            and np.array_equal(self.starts, other.starts)
            and np.array_equal(self.stations, other.stations)
        )

    def __hash__(self) -> int:
        return hash(self.starts.tobytes())

    @property
    def ends(self) -> Ints:
        return self.starts + self.ticks.times

    @property
    def job_starts(self) -> Ints:
        return self.starts[np.arange(len(self.starts)), self.ticks.visits.argmax(axis=1)]

    @property
    def job_ends(self) -> Ints:
        return np.asarray(np.where(self.ticks.visits, self.ends, -1).max(axis=1))

    @property
    def setups(self) -> Ints:
        """The length of the setup that runs directly before each operation."""
        ticks = self.ticks
        if not ticks.has_setups:
            return np.zeros_like(self.starts)
        return self._changeovers(ticks.setups, ticks.first_setups)

    @property
    def forbidden(self) -> Flags:
        return self._changeovers(self.ticks.forbidden[None], self.ticks.first_forbidden[None]) > 0

    @property
    def setup_costs(self) -> Ints:
        """What each job pays: the changeover on the first station that it holds."""
        ticks = self.ticks
        costs = self._changeovers(ticks.setup_costs[None], ticks.first_setup_costs[None])
        return costs[np.arange(len(costs)), (self.previous != NO_QUEUE).argmax(axis=1)]

    def _changeovers(self, between: Ints | Flags, first: Ints | Flags) -> Ints:
        """Each operation's entry in tables of [machine or 1, from, to] and [machine or 1, to]."""
        group, previous = self.ticks.setup_group, self.previous
        layer = np.minimum(np.arange(previous.shape[1]), len(between) - 1)
        first_layer = np.minimum(np.arange(previous.shape[1]), len(first) - 1)
        return np.where(
            previous >= 0,
            between[layer, group[np.maximum(previous, 0)], group[:, None]],
            np.where(previous == FIRST, first[first_layer, group[:, None]], 0),
        )


def _lanes(begins: list[int], ends: list[int]) -> list[int]:
    """Numbers for the operations of an unlimited stage, so that no two overlap on one."""
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    lanes = []
    for begin, end in zip(begins, ends, strict=True):
        while busy and busy[0][0] <= begin:
            heapq.heappush(free, heapq.heappop(busy)[1])
        lanes.append(heapq.heappop(free) if free else len(busy))
        heapq.heappush(busy, (end, lanes[-1]))
    return lanes
