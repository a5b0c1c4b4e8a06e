"""The numbers of a flexible shop: routes, stations, and a window for each operation."""

from bisect import bisect_right
from collections.abc import Callable
from functools import partial

import numpy as np

from nowait.models.parameters.calendars import Calendar, Uses, make_calendar
from nowait.models.parameters.shop import DUMMY, JobData, Options, Stop, TimesByName
from nowait.problem.arrays.costs import DUE, EARLY, Measure, job_costs
from nowait.problem.exact import Ints, Number
from nowait.problem.goals.terms import SETUP_COST
from nowait.problem.problem import Problem


class StageData(JobData):
    idle = True  # an operation starts whenever it is best

    def __init__(
        self, problem: Problem, check_time: Callable[[], None] | None, options: Options
    ) -> None:
        super().__init__(problem, check_time, options)
        ticks, jobs, machines = problem.shop.ticks, self.jobs, self.machines
        self.column = {machine: k for k, machine in enumerate(machines)}
        self.route = {
            job: [machines[k] for k in np.flatnonzero(ticks.visits[j])]
            for j, job in enumerate(jobs)
        }
        self.max_wait = dict(
            zip(machines, map(self.instance.to_units, ticks.max_wait), strict=True)
        )
        self.now = self.instance.to_units(ticks.now)
        # For each stage that is not unlimited: the jobs that pass it, and its stations from 1.
        self.visitors: dict[str, list[str]] = {}
        self.stations: dict[str, range] = {}
        for k in np.flatnonzero(ticks.stations * ticks.visits.any(axis=0)):
            self.visitors[machines[k]] = passing = [
                jobs[j] for j in np.flatnonzero(ticks.visits[:, k])
            ]
            needed = max(len(passing), int(ticks.kept_stations[:, k].max()) + 1)
            self.stations[machines[k]] = range(1, min(int(ticks.stations[k]), needed) + 1)
        # A job's setup cost is charged on the first of those stages that it passes.
        self.charged_on = {
            job: next((k for k in route if k in self.stations), None)
            for job, route in self.route.items()
        }
        self.with_neighbours = [k for k in self.stations if self._has_changeovers(k)]

        first, last = self._windows()
        self.first_start = TimesByName(self, first, jobs, machines)
        self.last_start = TimesByName(self, last, jobs, machines)
        self.earliest = self.by_job(np.where(ticks.visits, first + ticks.times, 0).max(axis=1))
        self.latest = self.by_job(np.where(ticks.visits, last + ticks.times, 0).max(axis=1))
        self.deadline = self.by_job(ticks.deadline, ticks.deadline < self._horizon())
        self.calendars = {
            (jobs[j], machines[k]): self._calendar(j, k, int(first[j, k]), int(last[j, k]))
            for j, k in np.argwhere(ticks.visits).tolist()
            if np.isin(ticks.breaks[:, 0], (k, -1)).any()
        }

    def kept_station(self, job: str, machine: str) -> int:
        return int(self.instance.ticks.kept_stations[self.number[job], self.column[machine]]) + 1

    def open_stations(self, machine: str) -> list[int]:
        """The stations that no kept job has used, which are all alike."""
        used = {self.kept_station(job, machine) for job in self.kept}
        return [station for station in self.stations[machine] if station not in used]

    def rank(self, job: str) -> tuple[bool, int]:
        """The order in which operations count that take no time, at one instant on one station."""
        return job not in self.kept, self.number[job]

    def lag(self, i: str, j: str, machine: str) -> Number:
        """The least time between the starts of i and a j anywhere after it on its station."""
        if self.time[i, machine] or self.time[j, machine] or self.rank(i) < self.rank(j):
            return self.time[i, machine]
        return self.instance.to_units(1)

    def big_m(self, i: str, j: str, machine: str, lag: Number) -> Number:
        """The least M for which `start[j] >= start[i] + lag - M` always holds on `machine`."""
        return max(0, self.clean(self.last_start[i, machine] + lag - self.first_start[j, machine]))

    def _has_changeovers(self, machine: str) -> bool:
        ticks = self.instance.ticks
        layer = self.column[machine] if len(ticks.setups) > 1 else 0
        charged = ticks.has_setup_costs and self.reads(SETUP_COST)
        return bool(
            ticks.setups[layer].any()
            or ticks.first_setups[layer].any()
            or ticks.has_forbidden
            or (charged and machine in self.charged_on.values())
        )

    def _horizon(self) -> int:
        """The shorter horizon of `Ticks` is enough unless a term, or a row yet to come, may reward
        a wait. Both allow for the tick that `lag` puts between operations without length."""
        ticks = self.instance.ticks
        may_gain = self.pays_earliness or not self.options.sealed
        return ticks.horizon if may_gain else ticks.busy_horizon

    def _windows(self) -> tuple[Ints, Ints]:
        """The first and the last start of each operation."""
        problem, ticks = self.problem, self.instance.ticks
        kept, head = (ticks.kept_start >= 0)[:, None], ticks.head[:, :-1]
        ready = np.maximum(np.maximum(ticks.release, ticks.fixed_start), ticks.now)
        first = np.where(kept, ticks.kept_operation_starts, ready[:, None] + head)
        earliest = np.where(ticks.visits, first + ticks.times, 0).max(axis=1)

        latest = np.minimum(ticks.deadline, self._horizon())
        limits = [
            (problem.cap_measures[t], cap // problem.cap_measures[t].unit)
            for t, cap in problem.caps.items()
        ]
        if self.options.sealed and self.options.upper is not None:
            limits.append((problem.measure, self.options.upper))
        for measure, limit in limits:
            latest = self._within(measure, limit, earliest, latest)
        last = np.maximum(first, (latest - ticks.total)[:, None] + head)
        waits = np.where(ticks.visits, ticks.max_wait, 0)
        fixed = np.where(
            ticks.fixed_start[:, None] >= 0, first + waits.cumsum(axis=1) - waits, last
        )
        return first, np.where(kept, first, np.minimum(last, fixed))

    def _within(self, measure: Measure, limit: int, earliest: Ints, latest: Ints) -> Ints:
        """The completions past which a job breaks the limit, however early all the others are."""
        rates = measure.rates.copy()
        rates[:, EARLY] = 0
        least, lateness = job_costs(rates, earliest), earliest - rates[:, DUE]

        def total(j: int, end: int) -> int:
            own = int(least.sum() - least[j] + job_costs(rates[j], np.array(end)))
            worst = max(0, int(lateness.max()), end - int(rates[j, DUE]))
            makespan = max(end, int(earliest.max()))
            return own + measure.makespan_rate * makespan + measure.max_tardiness_rate * worst

        ends = [range(low, high + 1) for low, high in zip(earliest, latest, strict=True)]
        fitting = [
            bisect_right(times, limit, key=partial(total, j)) for j, times in enumerate(ends)
        ]
        return np.asarray(earliest + fitting - 1)

    def _calendar(self, j: int, k: int, first: int, last: int) -> Calendar:
        self.check_time()
        ticks, job, machine = self.instance.ticks, self.jobs[j], self.machines[k]
        length = 0 if job in self.kept else int(ticks.times[j, k])

        def uses(i: Stop) -> Uses:
            setup = ticks.setup(None if i == DUMMY else self.number[i], j)[k]
            return ((k, 0 if self.is_past(i, job) else -int(setup), length),)

        others = (
            [i for i in self.visitors[machine] if i != job]
            if machine in self.with_neighbours
            else []
        )
        by_predecessor = {self.number[i]: uses(i) for i in (*others, DUMMY)}
        return make_calendar(ticks.breaks, by_predecessor, first, last)
