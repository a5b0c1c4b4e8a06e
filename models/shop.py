"""The numbers that formulations are written with: by job name, in the user's units."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from nowait.problem.exact import Ints, Number, in_units
from nowait.problem.problem import Problem

Stop = str | int
DUMMY: Stop = 0  # opens and closes a tour; job names are strings, so it is none of them
Row = Any  # what a Pyomo rule returns
Timetable = Mapping[str, Number]  # each job's completion, in the order of the jobs
# By variable name, the entries that are not 0.
Values = dict[str, Mapping[Any, float]]
Valuation = Callable[[Timetable], Values]


class Table:
    """`table[row, column]` by name."""

    def __init__(
        self, shop: "ShopData", ticks: Ints, rows: Sequence[Stop], columns: Sequence[Stop]
    ) -> None:
        self._cells: list[list[Number]] = in_units(ticks, shop.tick).tolist()
        self._row = {name: index for index, name in enumerate(rows)}
        self._column = {name: index for index, name in enumerate(columns)}
        self._shop = shop

    def __getitem__(self, key: tuple[Stop, Stop]) -> Number:
        self._shop.check_time()
        return self._cells[self._row[key[0]]][self._column[key[1]]]


class ShopData:
    """What `formulate(model, shop)` is given.

    Every look-up in a table calls `check_time`, so a time limit ends the building of any model.
    """

    def __init__(self, problem: Problem, check_time: Callable[[], None] | None = None) -> None:
        instance, ticks = problem.shop, problem.shop.ticks
        self.instance, self.check_time = instance, check_time or _never_late
        self.jobs, self.machines, self.tick = instance.jobs, instance.machines, ticks.unit
        self.stops: tuple[Stop, ...] = (*self.jobs, DUMMY)
        self.has_releases = "releases" in problem.features
        self._gap, self._position = problem.gap, {job: j for j, job in enumerate(self.jobs)}

        self.time = Table(self, ticks.times, self.jobs, self.machines)
        # From the start of an operation to the completion of its job.
        self.tail = Table(self, ticks.total[:, None] - ticks.head, self.jobs, self.machines)
        # From the completion of a job to that of the one directly after it.
        self.gap = Table(self, problem.gap, self.stops, self.stops)

        ready = problem.arrays.earliest
        opening, earliest, horizon = _reach(problem.gap, ready)
        latest = np.clip(problem.arrays.latest, earliest, np.maximum(earliest, horizon))
        self.release = self._by_job(ticks.release)
        self.ready = self._by_job(ready)  # the completion of a job that starts at its release
        self.opening = self._by_job(opening)  # the completion of a job that goes first
        self.earliest, self.latest = self._by_job(earliest), self._by_job(latest)
        self.due = self._by_job(ticks.due, ticks.has_due)
        self.deadline = self._by_job(ticks.deadline, ticks.deadline < horizon)

    def _by_job(self, ticks: Ints, present: Any = True) -> dict[str, Number]:
        listed = zip(self.jobs, ticks, np.broadcast_to(present, len(ticks)), strict=True)
        return {job: self.instance.to_units(count) for job, count, has in listed if has}

    @cached_property
    def least_gap(self) -> Table:
        """Like `gap`, for a job anywhere after another. Only setups make the two differ."""
        least = self._gap[:-1, :-1]
        if self.instance.has_setups:
            for between in range(len(least)):
                least = np.minimum(least, least[:, between, None] + least[between])
        return Table(self, least, self.jobs, self.jobs)

    @cached_property
    def level_arcs(self) -> list[tuple[str, str]]:
        """The pairs of jobs with a gap of 0."""
        pairs = np.argwhere(self._gap[:-1, :-1] == 0).tolist()
        return [(self.jobs[i], self.jobs[j]) for i, j in pairs if i != j]

    def setup(self, i: str, j: str, machine: str) -> Number:
        """The setup on `machine` when job j is directly after job i."""
        ticks = self.instance.ticks
        layer = self.machines.index(machine) if len(ticks.setups) > 1 else 0
        before, after = (ticks.setup_group[self._position[job]] for job in (i, j))
        count = ticks.setups[layer, before, after]
        return self.instance.to_units(count) if count else 0

    def clean(self, time: Number) -> Number:
        """A sum of times without the noise that decimals leave in floating point."""
        if isinstance(time, int):
            return time
        top, bottom = self.tick.numerator, self.tick.denominator
        return round(time * bottom / top) * top / bottom

    def big_m(self, i: str, j: str, gap: Number) -> Number:
        """The least M for which `completion[j] >= completion[i] + gap - M` always holds."""
        return max(0, self.clean(self.latest[i] + gap - self.earliest[j]))


def _never_late() -> None:
    """Outside a solve there is no time limit."""


def _reach(gap: Ints, ready: Ints) -> tuple[Ints, Ints, int]:
    """Each job's completion if first, its least completion, and a time that no order passes."""
    between = gap[:-1, :-1]
    opening = np.maximum(ready, gap[-1, :-1])
    after = ready[:, None] + between
    np.fill_diagonal(after, opening)
    longest = between.max(axis=0)
    horizon = int((opening - longest).max() + longest.sum())
    return opening, np.maximum(ready, after.min(axis=0)), horizon
