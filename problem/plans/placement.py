"""Where and when each operation runs, and which one is before it on its station."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nowait.problem.exact import Flags, Ints
from nowait.problem.shop.ticks import Ticks

FIRST = -1  # in `previous`: the operation is the first on its station
NO_QUEUE = -2  # in `previous`: there is no such step, or its stage is unlimited


@dataclass(frozen=True, eq=False)
class Placement:
    """Arrays are [job, step], in ticks. Starts and stations are -1 where there is no step."""

    ticks: Ticks
    starts: Ints
    stations: Ints
    previous: Ints  # the job before it on its station, which may be its own
    previous_step: Ints  # that job's step

    @classmethod
    def in_order(cls, ticks: Ticks, order: Ints, starts: Ints) -> "Placement":
        """All machines see `order`."""
        previous = np.empty_like(starts)
        previous[order] = np.append(FIRST, order[:-1])[:, None]
        return cls(ticks, starts, np.zeros_like(starts), previous, ticks.machine)

    @classmethod
    def on_stations(cls, ticks: Ticks, starts: Ints, stations: Ints) -> "Placement":
        """Each station serves its operations by start, and then by when they leave it.

        Of equals, kept jobs go first, and then it is the order of the jobs and of their steps.
        """
        starts, stations = (np.where(ticks.visits, array, -1) for array in (starts, stations))
        previous, previous_step = np.full_like(starts, NO_QUEUE), np.zeros_like(starts)
        leaves = _leaves(ticks, starts, starts + ticks.times_on(stations))
        for k, count in enumerate(ticks.stations):
            jobs, steps = at = np.nonzero(ticks.visits & (ticks.machine == k))
            by_station = (stations[at],) if count else ()
            queue = np.lexsort((ticks.kept_start[jobs] < 0, leaves[at], starts[at], *by_station))
            jobs, steps = at = jobs[queue], steps[queue]
            if count == 0:
                stations[at] = side_by_side(starts[at].tolist(), leaves[at].tolist())
            elif len(queue):
                shared = np.diff(stations[at]) == 0
                previous[at] = np.append(FIRST, np.where(shared, jobs[:-1], FIRST))
                previous_step[at] = np.append(0, steps[:-1])
        return cls(ticks, starts, stations, previous, previous_step)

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
        return self.starts + self.ticks.times_on(self.stations)

    @property
    def leaves(self) -> Ints:
        """When each operation frees its station: at its end, or later if it blocks."""
        return _leaves(self.ticks, self.starts, self.ends)

    @property
    def freed(self) -> Ints:
        """When the operation before each frees the station; its own start if there is none."""
        left = self.leaves[np.maximum(self.previous, 0), self.previous_step]
        return np.where(self.previous >= 0, left, self.starts)

    @property
    def idle_times(self) -> list[int]:
        """For each machine, how long its stations stand empty between their operations."""
        gaps = np.maximum(self.starts - self.freed, 0)
        if not self.ticks.flexible:
            return list(gaps.sum(axis=0).tolist())
        machines = range(len(self.ticks.stations))
        return [sum(gaps[self.ticks.machine == k].tolist()) for k in machines]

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
        """What each job pays: the changeover at the first of its steps that holds a station."""
        ticks = self.ticks
        costs = self._changeovers(ticks.setup_costs[None], ticks.first_setup_costs[None])
        return costs[np.arange(len(costs)), (self.previous != NO_QUEUE).argmax(axis=1)]

    def _changeovers(self, between: Ints | Flags, first: Ints | Flags) -> Ints:
        """Each operation's entry in tables of [machine or 1, from, to] and [machine or 1, to].

        Between two steps of one job there is no changeover.
        """
        group, previous, machine = self.ticks.setup_group, self.previous, self.ticks.machine
        layer, first_layer = (machine if len(table) > 1 else 0 for table in (between, first))
        return np.where(
            (previous >= 0) & (previous != np.arange(len(previous))[:, None]),
            between[layer, group[np.maximum(previous, 0)], group[:, None]],
            np.where(previous == FIRST, first[first_layer, group[:, None]], 0),
        )


def _leaves(ticks: Ticks, starts: Ints, ends: Ints) -> Ints:
    if not ticks.blocking.any():
        return ends
    next_starts = np.take_along_axis(starts, np.maximum(ticks.follower, 0), axis=1)
    return np.where(ticks.blocks, np.maximum(next_starts, ends), ends)


def side_by_side(begins: Sequence[float], ends: Sequence[float]) -> list[int]:
    """Lanes for spans that are sorted by their beginnings, so that no two overlap in one."""
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    lanes = []
    for begin, end in zip(begins, ends, strict=True):
        while busy and busy[0][0] <= begin:
            heapq.heappush(free, heapq.heappop(busy)[1])
        lanes.append(heapq.heappop(free) if free else len(busy))
        heapq.heappush(busy, (end, lanes[-1]))
    return lanes
