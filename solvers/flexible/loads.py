"""Bounds for a flexible shop of any size, from each job alone and from the machines' loads."""

import numpy as np

from nowait.heuristics.placing.placer import fill, slots_of
from nowait.heuristics.placing.starts import first_orders
from nowait.heuristics.placing.timetable import empty_timetable
from nowait.problem.arrays.calendars import breaks_on
from nowait.problem.arrays.capacity import Capacity
from nowait.problem.arrays.costs import DUE, EARLY, job_costs
from nowait.problem.arrays.flexible import FlexibleArrays, time_ranges
from nowait.problem.arrays.lanes import LANE, OPTION, records, searchable
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.shop.ticks import Ticks
from nowait.solvers.flexible.pieces import find_pieces


def _alone(arrays: FlexibleArrays, ticks: Ticks) -> FlexibleArrays:
    """A relaxation without stations, in which each operation takes its least time.

    What a slower station would add may be spent waiting. Only whole machines have breaks.
    """
    operations, jobs, (least, most) = (
        arrays.operations.copy(),
        arrays.jobs.copy(),
        time_ranges(arrays),
    )
    numbers, machines = np.arange(len(least)), np.arange(len(ticks.stations))
    operations.first_option, operations.stop_option = numbers, numbers + 1
    operations.wait += most - least
    operations.blocks = operations.shares = operations.is_free = False
    # A job that is to end after another need not do so with that operation, or at its least time.
    unsure = (operations.offset >= 0) | (most > least)
    jobs.closing[operations.job[unsure]] = -1
    rows = ticks.breaks[ticks.break_station < 0]
    breaks = [searchable(breaks_on(rows, machine)[:, 1:]) for machine in machines.tolist()]
    edges = np.cumsum([0, *map(len, breaks)])
    first, stop = edges[:-1], edges[1:]
    return arrays._replace(
        jobs=jobs,
        operations=operations,
        options=records(OPTION, len(least), lane=operations.machine, time=least),
        lanes=records(LANE, len(machines), machine=machines, first_break=first, stop_break=stop),
        breaks=np.array(np.concatenate(breaks), order="C"),
    )


class LoadBounds:
    """Each operation's earliest start if its job had the shop to itself, and what follows."""

    def __init__(self, arrays: FlexibleArrays, ticks: Ticks) -> None:
        self.arrays, self.pieces = arrays, find_pieces(arrays)
        jobs, operations, alone = arrays.jobs, arrays.operations, _alone(arrays, ticks)
        table = empty_timetable(alone)
        table.slots[:] = slots_of(arrays, ticks, (ticks.kept_operation_starts, ticks.kept_stations))
        table.slots.lane = operations.machine
        fill(alone, table, np.flatnonzero(jobs.kept), False)
        fill(alone, table, next(first_orders(arrays)), True)
        self.head, self.end = table.slots.start.copy(), table.runs.end.copy()
        self.missed = bool(((jobs.fixed >= 0) & (table.runs.begin > jobs.fixed)).any())
        self.holds = (ticks.stations[operations.machine] > 0) & ~operations.kept
        machines = np.unique(operations.machine[self.holds]).tolist()
        self.capacity = {machine: Capacity(arrays, machine) for machine in machines}
        self.rising = arrays.rates.copy()
        self.rising[..., EARLY] = 0

    def on(self, machine: int) -> Ints:
        """The operations that are to be planned on it."""
        return np.flatnonzero(self.holds & (self.arrays.operations.machine == machine))

    def bound(self) -> int:
        """On the objective, or UNLIMITED if the deadlines or caps cannot hold."""
        arrays = self.arrays
        sums = job_costs(self.rising, self.end).sum(axis=1) + arrays.change_rates @ self._changes()
        if self.missed or self.lateness(arrays.jobs.latest) > 0 or (sums > arrays.limits).any():
            return UNLIMITED
        return int(sums[0]) + self._maxima()

    def beside_job_costs(self) -> int:
        """The part of `bound` that is not the own cost of a job that is to be planned."""
        arrays, kept = self.arrays, self.arrays.jobs.kept
        history = int(job_costs(arrays.rates[0, kept], self.end[kept]).sum())
        return history + self._maxima() + int(arrays.change_rates[0] @ self._changes())

    def _maxima(self) -> int:
        arrays, total = self.arrays, 0
        if arrays.makespan_rate:
            total += arrays.makespan_rate * self.lateness(np.zeros_like(self.end))
        if arrays.max_tardiness_rate:
            total += arrays.max_tardiness_rate * max(0, self.lateness(arrays.rates[0, :, DUE]))
        return total

    def _least_changes(self, table: Ints, machine: int) -> tuple[Ints, Ints]:
        """The least changeover into each job that is to be planned on the machine, and what the
        first job of each group adds to that."""
        jobs = self.arrays.jobs
        group = jobs.group[np.unique(self.arrays.operations.job[self.on(machine)])]
        least = table.min(axis=0)
        from_others = np.where(np.eye(*table.shape, dtype=np.bool_), table.max(), table)
        extra = (from_others[:-1].min(axis=0) - least)[np.setdiff1d(group, jobs.group[jobs.kept])]
        # Each station's first job may come cheaper.
        return least[group], np.sort(extra)[: max(0, len(extra) - self.capacity[machine].stations)]

    def _setups(self, machine: int) -> Ints:
        return np.asarray(self.arrays.setups[min(machine, len(self.arrays.setups) - 1)])

    def _changes(self) -> list[int]:
        """The least setup time, setup cost and idle time."""
        arrays, time, cost = self.arrays, 0, 0
        for machine in self.capacity:
            time += sum(int(x.sum()) for x in self._least_changes(self._setups(machine), machine))
            least, extra = self._least_changes(arrays.costs, machine)
            here = arrays.operations[self.on(machine)]
            # With several visits, the one that pays may come after another, and so be free.
            _, first, visits = np.unique(here.job, return_index=True, return_counts=True)
            pays = here.pays[first] & (visits == 1)
            cost += int(least[pays].sum()) + int(extra.sum()) * bool(pays.all())
        return [time, cost, 0]

    def lateness(self, dates: Ints) -> int:
        """The most by which some job must end after its date."""
        worst = int((self.end - dates).max())
        for machine, capacity in self.capacity.items():
            at, stations = self.on(machine), capacity.stations
            head, length = self.head[at], self.arrays.operations.time[at]
            tail = self._after(at) - dates[self.arrays.operations.job[at]]
            by_tail = np.argsort(-tail)
            for opens in np.unique(np.quantile(head, np.linspace(0, 1, 50), method="lower")):
                late = by_tail[head[by_tail] >= opens]
                ends = capacity.finish(int(opens), length[late].cumsum())
                worst = max(worst, int((ends + tail[late]).max()))
            if len(head) >= stations:  # then it cannot hurt to use them all
                edges = sum(sum(np.sort(x)[:stations].tolist()) for x in (head, tail))
                least, extra = self._least_changes(self._setups(machine), machine)
                work = int(length.sum() + np.sort(least)[:-stations].sum() + extra.sum())
                worst = max(worst, -(-(edges + work) // stations))
        return worst

    def _after(self, at: Ints) -> Ints:
        """The least time from these operations' ends, at their least times, to their jobs'."""
        return np.asarray(self.pieces.tail[at] - self.arrays.operations.time[at])
