"""The numbers that formulations are written with: by job name, in the user's units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from nowait.models.parameters.calendars import Calendar, job_calendars
from nowait.models.parameters.windows import Windows, job_windows, shortest_paths
from nowait.problem.exact import Ints, Number, in_units
from nowait.problem.goals.terms import MACHINE_IDLE, Quantity, terms_named
from nowait.problem.problem import Problem

Stop = str | int
DUMMY: Stop = 0  # opens and closes a tour; job names are strings, so it is none of them
Relation = Any  # the equation or inequality that a Pyomo rule returns
Timetable = Mapping[str, Number]  # each job's completion, in the order of the jobs
# By variable name, the entries that are not 0.
Values = dict[str, Mapping[Any, float]]
Valuation = Callable[[Timetable], Values]


def _no_time_limit() -> None:
    """Outside a solve there is no time limit."""


@dataclass(frozen=True)
class Options:
    """How a model is built."""

    strengthen: bool = False
    sealed: bool = True  # nobody will add a constraint or change the objective
    upper: int | None = None  # in a sealed model, a value that some valid plan is known to reach


class TimesByName:
    """A matrix of times in the user's units, indexed by the names of jobs or machines."""

    def __init__(
        self, shop: "JobData", ticks: Ints, rows: Sequence[Stop], columns: Sequence[Stop]
    ) -> None:
        self._cells: list[list[Number]] = in_units(ticks, shop.tick).tolist()
        self._row = {name: index for index, name in enumerate(rows)}
        self._column = {name: index for index, name in enumerate(columns)}
        self._shop = shop

    def __getitem__(self, key: tuple[Stop, Stop]) -> Number:
        self._shop.check_time()
        return self._cells[self._row[key[0]]][self._column[key[1]]]


class JobData:
    """What ordinary and flexible shops have in common.

    Every look-up in a table calls `check_time`, so a time limit ends the building of any model.
    """

    earliest: dict[str, Number]  # with `latest`, the bounds of each job's completion
    latest: dict[str, Number]
    calendars: dict[tuple[str, ...], Calendar]  # by job, or by job and machine

    def __init__(
        self, problem: Problem, check_time: Callable[[], None] | None, options: Options
    ) -> None:
        instance, ticks = problem.shop, problem.shop.ticks
        self.problem, self.instance, self.options = problem, instance, options
        self.check_time = check_time or _no_time_limit
        self.jobs, self.machines, self.tick = instance.jobs, instance.machines, ticks.unit
        self.stops: tuple[Stop, ...] = (*self.jobs, DUMMY)
        self.number = {stop: index for index, stop in enumerate(self.stops)}
        self.terms = list(dict.fromkeys([*problem.objective.factors, *problem.caps]))
        self.pays_earliness = not all(term.regular for term in terms_named(self.terms))

        self.time = TimesByName(self, ticks.times, self.jobs, self.machines)
        # From the start of an operation to the completion of its job, if it never waits.
        self.tail = TimesByName(self, ticks.total[:, None] - ticks.head, self.jobs, self.machines)
        self.due = self.by_job(ticks.due, ticks.has_due)
        self.deadline = self.by_job(ticks.deadline, ticks.deadline < ticks.horizon)
        self.fixed_start = self.by_job(ticks.fixed_start, ticks.fixed_start >= 0)
        self.after = [(self.jobs[i], self.jobs[j]) for i, j in ticks.after.tolist()]
        self.kept = [self.jobs[j] for j in ticks.kept_order]

    def reads(self, quantity: Quantity) -> bool:
        """Whether a term of the objective or of a cap is made of this quantity."""
        return any(term.quantity == quantity for term in terms_named(self.terms))

    def by_job(self, ticks: Ints, present: Any = True) -> dict[str, Number]:
        listed = zip(self.jobs, ticks, np.broadcast_to(present, len(ticks)), strict=True)
        return {job: self.instance.to_units(count) for job, count, has in listed if has}

    def changeover(self, between: Any, first: Any, i: Stop, j: str) -> Any:
        """The entry for j directly after i, of two tables that are indexed by setup group."""
        group = self.instance.ticks.setup_group
        to = group[self.number[j]]
        return first[..., to] if i == DUMMY else between[..., group[self.number[i]], to]

    def is_forbidden(self, i: Stop, j: str) -> bool:
        """Whether the changeover is forbidden. What has been done is past forbidding."""
        ticks = self.instance.ticks
        forbidden = self.changeover(ticks.forbidden, ticks.first_forbidden, i, j)
        return bool(forbidden) and not self.is_past(i, j)

    def is_past(self, i: Stop, j: str) -> bool:
        """Whether this changeover is part of the plan that is kept."""
        return j in self.kept and (i == DUMMY or i in self.kept)

    def setup(self, i: Stop, j: str, machine: str) -> Number:
        """The setup that must fit on `machine` when job j is directly after i."""
        ticks, k = self.instance.ticks, self.machines.index(machine)
        layer = k if len(ticks.setups) > 1 else 0
        count = self.changeover(ticks.setups[layer], ticks.first_setups[layer], i, j)
        return self.instance.to_units(count) if count and not self.is_past(i, j) else 0

    def clean(self, time: Number) -> Number:
        """A sum of times without the noise that decimals leave in floating point."""
        if isinstance(time, int):
            return time
        top, bottom = self.tick.numerator, self.tick.denominator
        return round(time * bottom / top) * top / bottom


class ShopData(JobData):
    """What `formulate(model, shop)` is given."""

    def __init__(
        self,
        problem: Problem,
        check_time: Callable[[], None] | None = None,
        options: Options | None = None,
    ) -> None:
        super().__init__(problem, check_time, options or Options())
        ticks = problem.shop.ticks
        not_before = np.where(ticks.kept_start < 0, ticks.now, 0) + ticks.total
        ready = np.maximum(problem.arrays.earliest, not_before)
        self.idle = problem.idle
        # From the completion of a job to that of the one directly after it.
        self.separation = TimesByName(self, problem.separation, self.stops, self.stops)

        calendars = job_calendars(problem, ready, self.check_time)
        self.windows: Windows = job_windows(
            problem,
            ready,
            calendars,
            self.options.sealed,
            self.options.strengthen,
            self.check_time,
            self.makespan_to_beat,
        )
        # The first start that a release, a fixed start or a kept plan allows.
        self.release = self.by_job(ready - ticks.total)
        self.ready = self.by_job(ready)  # the completion of a job that starts then
        self.opening = self.by_job(self.windows.opening)  # that of a job that goes first
        self.earliest = self.by_job(self.windows.earliest)
        self.latest = self.by_job(self.windows.latest)
        self.deadline = self.by_job(ticks.deadline, ticks.deadline < self.windows.horizon)
        self.calendars = {
            (self.jobs[j],): calendar.until(int(self.windows.latest[j]))
            for j, calendar in calendars.items()
        }
        self.has_releases = any(self.release.values())
        self.may_pause = self.idle or bool(self.calendars)  # also for other reasons than a release
        self.may_wait = self.has_releases or self.may_pause
        if not self.may_wait:  # the machines' idle time is then a sum over the arcs
            of_jobs = (t for t in terms_named(self.terms) if t.quantity is not MACHINE_IDLE)
            self.pays_earliness = not all(term.regular for term in of_jobs)

    @property
    def has_dates(self) -> bool:
        """Whether any rule ties a job to the clock."""
        return bool(self.may_wait or self.deadline or self.fixed_start or self.kept)

    @property
    def makespan_to_beat(self) -> int | None:
        """In ticks: the makespan of the start, if no longer schedule is of any interest."""
        factors, upper = self.problem.objective.factors, self.options.upper
        if upper is None or not self.options.sealed or list(factors) != ["makespan"]:
            return None
        if not factors["makespan"]:
            return None
        return int(self.problem.exact_value(upper) / factors["makespan"] / self.tick)

    @cached_property
    def least_separation(self) -> TimesByName:
        """Like `separation`, for a job anywhere after another. Only setups make the two differ."""
        return TimesByName(
            self, shortest_paths(self.problem, self.check_time), self.jobs, self.jobs
        )

    @property
    def gap(self) -> TimesByName:
        """The earlier name of `separation`, which registered formulations may use."""
        return self.separation

    @property
    def least_gap(self) -> TimesByName:
        """The earlier name of `least_separation`."""
        return self.least_separation

    @cached_property
    def zero_arcs(self) -> list[tuple[str, str]]:
        """The pairs of jobs with a separation of 0."""
        pairs = np.argwhere(self.problem.separation[:-1, :-1] == 0).tolist()
        return [(self.jobs[i], self.jobs[j]) for i, j in pairs if i != j]

    def waits(self, ends: Timetable) -> dict[str, Number]:
        """How much later each job completes than the one before it, or going first, demands."""
        first = next(iter(ends))
        soonest = {j: ends[i] + self.separation[i, j] for i, j in pairwise(ends)}
        soonest[first] = self.opening[first]
        return {j: self.clean(ends[j] - soonest[j]) for j in ends}

    def big_m(self, i: str, j: str, separation: Number) -> Number:
        """The least M for which `completion[j] >= completion[i] + separation - M` always holds."""
        return max(0, self.clean(self.latest[i] + separation - self.earliest[j]))
