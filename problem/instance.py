"""The shop: jobs, machines and times."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem import columns
from nowait.problem.columns import JOB_COLUMNS, TIME_COLUMNS, WEIGHT_COLUMNS
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.exact import Cells, Ints, Number, in_units, is_empty, plain
from nowait.problem.limits import UNLIMITED, check_size

SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
Column = tuple[Number | None, ...] | None


class Instance:
    """A no-wait flow shop. It never changes: `replace` makes a changed copy.

    `times` has a row per job and a column per machine: a list, an array or a DataFrame. A
    DataFrame's labels name the jobs and machines, and its columns `job`, `due` and so on are
    taken as what they say. A job column is a sequence, a mapping by job name or one value for
    all; None means "none". `setups[i][j]` is the time between jobs i and j on every machine, or
    `setups[k][i][j]` on machine k; `first_setups[j]` or `[k][j]` comes before the first job.
    With `setup_groups`, an index per job, i and j are groups. `origin` is the clock time of 0,
    and `unit` one of seconds, minutes, hours and days.
    """

    due: Column
    deadline: Column
    release: Column
    weight: Column
    flow_weight: Column
    tardiness_weight: Column
    earliness_weight: Column

    def __init__(
        self,
        times: Any,
        *,
        jobs: Iterable[object] | None = None,
        machines: Iterable[object] | None = None,
        due: Any = None,
        deadline: Any = None,
        release: Any = None,
        family: Any = None,
        weight: Any = None,
        flow_weight: Any = None,
        tardiness_weight: Any = None,
        earliness_weight: Any = None,
        setups: Any = None,
        first_setups: Any = None,
        setup_groups: Any = None,
        name: str = "",
        origin: datetime | None = None,
        unit: str | None = None,
    ) -> None:
        values = (due, deadline, release, family, weight)
        overrides = (flow_weight, tardiness_weight, earliness_weight)
        given = dict(zip(JOB_COLUMNS, (*values, *overrides), strict=True))
        given |= {"job": jobs, "machine": machines}
        if hasattr(times, "columns"):
            times = columns.split_frame(times, given)
        table = columns.as_array(times, "times")
        if table.ndim != 2:
            raise InputError("times: expected a row per job, each with one time per machine")
        self.n, self.m = table.shape
        check_size(self.n, self.m)
        if unit is not None and unit not in SECONDS_PER_UNIT:
            raise unknown_name("unit", unit, SECONDS_PER_UNIT)
        if origin is not None and (unit is None or not isinstance(origin, datetime)):
            raise InputError("origin: expected a datetime, together with a unit")
        self.name, self.origin, self.unit = str(name), origin, unit
        self.jobs: tuple[str, ...] = columns.read_names(given["job"], self.n, "job")
        self.machines: tuple[str, ...] = columns.read_names(
            given["machine"], self.m, "machine", "M"
        )
        families = columns.per_job(given["family"], self.jobs, "family")
        labels = tuple(None if is_empty(label) else str(label) for label in families)
        self.family = labels if any(labels) else None

        cells = {
            column: columns.read_column(given[column], self.jobs, column)
            for column in (*TIME_COLUMNS, *WEIGHT_COLUMNS)
        }
        self._exact = {column: cells[column].tolist() for column in cells if cells[column].numbers}
        for column in cells:
            found = self._exact.get(column)
            setattr(self, column, found and tuple(v if v is None else plain(v) for v in found))
        self.ticks = columns.to_ticks(
            Cells.read(
                table, lambda j, k: f"time of job {self.jobs[j]!r} on {self.machines[k]!r}"
            ).require(filled=True),
            {column: cells[column] for column in TIME_COLUMNS},
            columns.read_setups(setups, first_setups, setup_groups, self.n, self.m),
        )

    @property
    def times(self) -> NDArray[Any]:
        """The processing times as [job, machine], in the user's units."""
        return in_units(self.ticks.times, self.ticks.unit)

    @property
    def has_setups(self) -> bool:
        return bool(self.ticks.setups.any() or self.ticks.first_setups.any())

    def weights(self, column: str) -> list[Fraction]:
        """The weights that apply for `flow_weight`, `tardiness_weight` or `earliness_weight`."""
        empty = [None] * self.n
        return [
            next(value for value in (own, general, Fraction(1)) if value is not None)
            for own, general in zip(
                self._exact.get(column, empty), self._exact.get("weight", empty), strict=True
            )
        ]

    def to_units(self, ticks: int | np.integer[Any]) -> Number:
        """A time in ticks, in the user's units."""
        return plain(int(ticks) * self.ticks.unit)

    def clock_time(self, time: Number) -> datetime | None:
        """The date and time at `time`, or None if the shop has no origin."""
        if self.origin is None or self.unit is None:
            return None
        try:
            return self.origin + timedelta(seconds=time * SECONDS_PER_UNIT[self.unit])
        except OverflowError:
            raise InputError(f"{time} {self.unit} after the origin is off the calendar") from None

    def positions(self, sequence: Iterable[object], *, complete: bool = True) -> Ints:
        """The indices of the named jobs. Each may appear once, and must if `complete`."""
        index = {job: position for position, job in enumerate(self.jobs)}
        order: dict[str, int] = {}
        for job in map(str, sequence):
            if job not in index:
                raise unknown_name("job", job, self.jobs)
            if job in order:
                raise InputError(f"the sequence has job {job!r} twice")
            order[job] = index[job]
        if complete and (missing := [job for job in self.jobs if job not in order]):
            more = f" and {len(missing) - 10} more" if len(missing) > 10 else ""
            raise InputError(f"the sequence leaves out {', '.join(missing[:10])}{more}")
        return np.array(list(order.values()), dtype=np.int64)

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that rebuild this shop exactly; numbers are ints or Fractions."""
        ticks = self.ticks

        def restore(array: Ints) -> NDArray[Any]:
            if ticks.unit.denominator == 1:
                return array * ticks.unit.numerator
            distinct, codes = np.unique(array, return_inverse=True)
            exact = np.array([int(count) * ticks.unit for count in distinct], dtype=object)
            return exact[codes].reshape(array.shape)

        found: dict[str, Any] = {
            "times": restore(ticks.times),
            "jobs": self.jobs,
            "machines": self.machines,
            "family": self.family,
            "name": self.name,
            "origin": self.origin,
            "unit": self.unit,
            **{column: list(values) for column, values in self._exact.items()},
        }
        if self.has_setups:
            found["setups"] = restore(ticks.setups)
            found["first_setups"] = restore(ticks.first_setups)
            found["setup_groups"] = ticks.setup_group
        return {key: value for key, value in found.items() if value is not None}

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        arguments = self.arguments()
        if "setups" in changes:
            arguments.pop("first_setups", None)
            arguments.pop("setup_groups", None)
        return Instance(**(arguments | changes))

    def subset(self, jobs: Sequence[object]) -> "Instance":
        """The shop with only the named jobs."""
        keep = self.positions(jobs, complete=False)
        arguments = self.arguments()
        for key in arguments.keys() & {"jobs", *JOB_COLUMNS}:
            arguments[key] = [arguments[key][job] for job in keep]
        arguments["times"] = arguments["times"][keep]
        if self.has_setups:
            used, arguments["setup_groups"] = np.unique(
                self.ticks.setup_group[keep], return_inverse=True
            )
            arguments["setups"] = arguments["setups"][:, used][:, :, used]
            arguments["first_setups"] = arguments["first_setups"][:, used]
        return Instance(**arguments)

    def with_hard_due_dates(self) -> "Instance":
        """A copy in which every due date is a deadline too."""
        if self.due is None and self.deadline is None:
            raise InputError("hard due dates were asked for, but the jobs have no due dates")
        ticks = self.ticks
        limits = np.where(ticks.has_due, np.minimum(ticks.due, ticks.deadline), ticks.deadline)
        return self.replace(
            deadline=[None if t == UNLIMITED else int(t) * ticks.unit for t in limits]
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        ours, theirs = self.arguments(), other.arguments()
        return ours.keys() == theirs.keys() and all(
            np.array_equal(ours[k], theirs[k]) for k in ours
        )

    def __hash__(self) -> int:
        return hash((self.name, self.jobs, self.machines))

    def __repr__(self) -> str:
        return f"<Instance {self.name + ': ' if self.name else ''}{self.n} jobs, {self.m} machines>"
