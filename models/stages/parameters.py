"""The numbers of a flexible shop: routes, stations, and a window for each operation."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from nowait.models.parameters.shop import DUMMY, JobData, Options, Stop
from nowait.models.stages.operations import Operation, operations_of
from nowait.models.stages.windows import longest_heads, operation_windows, run_outs
from nowait.problem.exact import Ints, Number
from nowait.problem.goals.terms import SETUP_COST
from nowait.problem.problem import Problem


class StageData(JobData):
    """An operation is (visit, machine): see `operations`. Stations count from 1."""

    idle = True  # an operation starts whenever it is best

    def __init__(
        self, problem: Problem, check_time: Callable[[], None] | None, options: Options
    ) -> None:
        super().__init__(problem, check_time, options)
        ticks = problem.shop.ticks
        self.column = {machine: k for k, machine in enumerate(self.machines)}
        self.operations = operations_of(problem.shop)
        self.now, self.pause = map(self.instance.to_units, (ticks.now, problem.pause))
        self.job_of: dict[Stop, Stop] = {DUMMY: DUMMY}  # by visit
        self.route: dict[str, list[Operation]] = {job: [] for job in self.jobs}
        self.visitors: dict[str, list[str]] = {}  # of each machine that is not unlimited
        for (visit, k), (j, _) in self.operations.items():
            self.job_of[visit] = self.jobs[j]
            self.route[self.jobs[j]].append((visit, k))
            if ticks.stations[self.column[k]]:
                self.visitors.setdefault(k, []).append(visit)

        # For the operations whose stations differ: the time on each that is allowed.
        self.own_times: dict[Operation, dict[int, Number]] = {}
        at = {place: operation for operation, place in self.operations.items()}
        for j, step, station, time in ticks.own_times.tolist():
            self.own_times.setdefault(at[j, step], {})[station + 1] = self.instance.to_units(time)
        self.least_time = self.by_operation(ticks.times)
        self.longest_time = self.by_operation(ticks.longest_times)
        self.longest_wait = self.by_operation(ticks.wait)
        self.least_head = self.by_operation(ticks.head)
        self.longest_head = self.by_operation(longest_heads(ticks))
        self.run_out = self.by_operation(run_outs(ticks))
        self.has_offset = [at[place] for place in at if ticks.offset[place] >= 0]
        self.follower = {
            at[j, step]: at[j, ticks.follower[j, step]]
            for j, step in at
            if ticks.follower[j, step] >= 0
        }
        self.blocking = {at[place] for place in at if ticks.blocks[place]}

        self.stations = {k: self._needed_stations(k) for k in self.machines if k in self.visitors}
        # A job's setup cost is charged at the first of its operations that takes a station.
        self.charged = {
            next((operation for operation in route if operation[1] in self.stations), None)
            for route in self.route.values()
        }
        self.with_neighbours = [k for k in self.stations if self._has_changeovers(k)]

        horizon, upper = self._horizon(), options.upper if options.sealed else None
        self.windows = operation_windows(problem, horizon, upper)
        self.first_start = self.by_operation(self.windows.first_start)
        self.last_start = self.by_operation(self.windows.last_start)
        self.earliest, self.latest = map(self.by_job, (self.windows.earliest, self.windows.latest))
        self.deadline = self.by_job(ticks.deadline, ticks.deadline < horizon)

    def by_operation(self, ticks: Ints) -> dict[Operation, Number]:
        self.check_time()
        return {key: self.instance.to_units(ticks[place]) for key, place in self.operations.items()}

    def is_kept(self, visit: str) -> bool:
        return self.job_of[visit] in self.kept

    def kept_station(self, operation: Operation) -> int:
        """It is 0 if the job is not kept."""
        return int(self.instance.ticks.kept_stations[self.operations[operation]]) + 1

    def time_on(self, operation: Operation, station: int) -> Number | None:
        """It is None if the operation may not take that station."""
        if operation in self.own_times:
            return self.own_times[operation].get(station)
        return self.least_time[operation]

    def breaks_of(self, machine: str, station: int) -> Ints:
        """The rows of `Ticks.breaks` that hold for a station, or with 0 for all of them."""
        ticks = self.instance.ticks
        on_machine = np.isin(ticks.breaks[:, 0], (self.column[machine], -1))
        return np.asarray(
            ticks.breaks[on_machine & np.isin(ticks.break_station, (station - 1, -1))]
        )

    def alike_stations(self, machine: str) -> list[list[int]]:
        """The stations that no kept job has used, in groups whose members can swap all work."""
        operations = [(visit, machine) for visit in self.visitors[machine]]
        used, groups = set(map(self.kept_station, operations)), defaultdict(list)
        for station in self.stations[machine]:
            if station not in used:
                times = tuple(self.time_on(operation, station) for operation in operations)
                groups[times, self.breaks_of(machine, station).tobytes()].append(station)
        return list(groups.values())

    def rank(self, operation: Operation) -> tuple[bool, tuple[int, int]]:
        """The order in which operations count that take no time, at one instant on one station."""
        return not self.is_kept(operation[0]), self.operations[operation]

    def last_leave(self, operation: Operation) -> Number:
        """The latest time at which the operation frees its station."""
        self.check_time()
        if operation in self.blocking:
            return self.last_start[self.follower[operation]]
        return self.clean(self.last_start[operation] + self.longest_time[operation])

    def big_m(self, earlier: Operation, later: Operation, lag: Number = 0) -> Number:
        """The least M for which `start[later] >= leave[earlier] + lag - M` always holds."""
        return max(0, self.clean(self.last_leave(earlier) + lag - self.first_start[later]))

    def jobs_between(self, i: Stop, j: str) -> tuple[Stop, str] | None:
        """The jobs of two visits. There is no changeover between two of one job."""
        earlier, later = self.job_of[i], str(self.job_of[j])
        return None if earlier == later else (earlier, later)

    def setup_between(self, i: Stop, j: str, machine: str) -> Number:
        """The setup that must fit when visit j is directly after visit i."""
        jobs = self.jobs_between(i, j)
        return self.setup(*jobs, machine) if jobs else 0

    def _needed_stations(self, machine: str) -> range:
        """Past the last station with anything of its own, one for each visit is enough."""
        ticks, k = self.instance.ticks, self.column[machine]
        operations = [(visit, machine) for visit in self.visitors[machine]]
        with_breaks = ticks.break_station[ticks.breaks[:, 0] == k] + 1
        with_times = [max(self.own_times[key]) for key in operations if key in self.own_times]
        last_special = max([0, *with_breaks.tolist(), *with_times])
        needed = max(last_special + len(operations), *map(self.kept_station, operations))
        return range(1, min(int(ticks.stations[k]), needed) + 1)

    def _has_changeovers(self, machine: str) -> bool:
        ticks = self.instance.ticks
        layer = self.column[machine] if len(ticks.setups) > 1 else 0
        is_charged = any((visit, machine) in self.charged for visit in self.visitors[machine])
        return bool(
            ticks.setups[layer].any()
            or ticks.first_setups[layer].any()
            or ticks.has_forbidden
            or (ticks.has_setup_costs and self.reads(SETUP_COST) and is_charged)
        )

    def _horizon(self) -> int:
        """The shorter horizon is enough unless a term, or a constraint yet to come, may reward a
        wait."""
        ticks = self.instance.ticks
        may_gain = self.pays_earliness or not self.options.sealed
        return ticks.horizon if may_gain else ticks.busy_horizon
