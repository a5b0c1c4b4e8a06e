"""The shop: jobs, machines and times."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from datetime import datetime
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from nowait.problem.errors import InputError, UnsupportedError, unknown_name
from nowait.problem.exact import Ints, Number, exact_array, in_units, is_empty, plain
from nowait.problem.limits import UNLIMITED, derived_shop
from nowait.problem.shop import columns, derived
from nowait.problem.shop.argument_types import (
    Amount,
    Matrix,
    Moment,
    Name,
    PerJob,
    PerMachine,
    Rows,
    Vector,
)
from nowait.problem.shop.arguments import ARRAY_SHAPES, LINK_SHAPES, Shape
from nowait.problem.shop.columns import TIME_COLUMNS, WEIGHT_COLUMNS
from nowait.problem.shop.rules import changeovers
from nowait.problem.shop.rules.breaks import AnyBreak, read_breaks
from nowait.problem.shop.rules.definitions import (
    RULES,
    RuleDefinition,
    arguments_shaped,
    binding_rules,
)
from nowait.problem.shop.rules.kept import Kept, check_kept, read_kept
from nowait.problem.shop.rules.moments import SECONDS_PER_UNIT as SECONDS_PER_UNIT
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.order import read_after, read_follows
from nowait.problem.shop.rules.plant import Plant
from nowait.problem.shop.rules.routes import read_work
from nowait.problem.shop.rules.shifts import read_shifts
from nowait.problem.shop.rules.stages import (
    read_blocking,
    read_idle_costs,
)
from nowait.problem.shop.rules.working_hours import shift_breaks
from nowait.problem.shop.rules.zones import with_standard_zone

Column = tuple[Number | None, ...] | None
# An `Instance` has these as attributes, in the form in which it takes them. Shifts become breaks.
_HELD_AS_GIVEN = arguments_shaped(
    *LINK_SHAPES, Shape.STEP_ROWS, Shape.ROWS, Shape.PER_MACHINE, Shape.BY_JOB, Shape.MOMENT
)


class Instance:
    """A shop in which jobs do not wait. It never changes: `replace` makes a changed copy.

    A value per job or per machine is a sequence in their order, a mapping by name, or one value
    for all, and None stands for "none". Rows are tuples, mappings or a DataFrame. All numbers are
    taken exactly. docs/rules.md explains what each rule means.

    Parameters
    ----------
    times : list of lists, array or DataFrame, optional
        A row per job, with its time on each machine in turn. A DataFrame's labels name the jobs
        and machines, and its columns `job`, `due` and so on are taken as what they say.
    steps : rows (job, step, machine, station, time, offset), optional
        In place of `times`, for jobs with routes of their own. Rows of one job and step are
        alternative stations; no station means any. With an offset, the step starts that long
        after the job does. Without one, it follows the step before it.
    jobs, machines : iterable of names, optional
        By default, those in `steps` or the DataFrame, or else 1, 2, ... and M1, M2, ...
    due : number per job, optional
        When the job should complete. Tardiness and earliness count from it.
    deadline : number per job, optional
        When the job must be complete.
    release : number per job, optional
        When the job may start.
    family : name per job, optional
        The job's kind of product, which colours the charts and finds setups in replanning.
    weight : number per job, optional
        The job's factor in the weighted terms; 1 by default.
    flow_weight, tardiness_weight, earliness_weight : number per job, optional
        The factor in that one term, in place of `weight`.
    setups : table, optional
        `setups[i][j]` is the time between jobs i and j on every machine, or `setups[k][i][j]` on
        machine k. "forbidden" rules that changeover out.
    first_setups : list or table, optional
        `first_setups[j]`, or `[k][j]` on machine k, comes before job j if it is first.
    setup_groups : list of int, optional
        An index from 0 per job. With it, i and j in the setups and their costs are groups.
    name : str
        A title for reports.
    origin : datetime, optional
        The clock time of 0. It needs a `unit`. If it has a `ZoneInfo`, shifts and daily or weekly
        breaks follow its clock changes.
    unit : {"seconds", "minutes", "hours", "days"}, optional
        What the numbers count.
    after : names per job, optional
        The jobs that it comes after.
    follows : name per job, optional
        The job that it comes directly after. A flexible shop cannot have this.
    fixed_start : number per job, optional
        When the job must start.
    setup_costs, first_setup_costs : table and list, optional
        What each changeover costs. They are indexed like the setups, without machines.
    breaks : rows (machine, start, end, repeat, station), optional
        Times without work. No machine, or no station, means all. `repeat` is None, "daily",
        "weekly" or a length of time.
    shifts : rows (machine, days, start, end, station, pauses, valid_from, valid_to, overtime)
        Working hours, such as `(None, "Mon-Fri", "06:00", "14:00")`; the rest is optional.
        They need an `origin`.
    stations : count, "unlimited" or list of names per machine, optional
        The stations or people that work side by side. By default a machine has those that
        `steps` names, or else one.
    max_wait : number or "unlimited" per machine, optional
        How long a job may wait after it; 0 by default.
    blocking : bool per machine, optional
        Whether a job that waits after it does so on its station, which stays taken.
    idle_cost : number per machine, optional
        What a unit of its idle time adds to the term `machine-idle`; 1 by default.
    empty_times : {"error", "skip"}, optional
        With "skip", a job does not visit a machine for which it has no time.
    kept : mapping, optional
        For each job that has started, its start, or rows (machine, start, station) in the order of
        its steps. It stays there. `replanned` takes these from an earlier result.
    now : number or datetime, optional
        Nothing that is not kept starts earlier.

    Attributes
    ----------
    n, m : int
        The numbers of jobs and of machines.
    jobs, machines : tuple of str
        Their names.
    name, origin, unit
        As given.
    due, deadline, release, fixed_start, family, after, follows : tuple or None
        A value per job, or None if no job has one.
    weight, flow_weight, tardiness_weight, earliness_weight : tuple or None
        Likewise. `weights` gives the factors that apply.
    steps : tuple of Step or None
        The rows, with each job's steps counted from 1. It is None if a table of times says it all.
    stations, max_wait, blocking, idle_cost : tuple or None
        A value per machine, or None if all have the default.
    breaks : tuple of Break or StationBreak
        The breaks, among them the times between the shifts.
    kept : dict
        The jobs that have started, in the order of their starts.
    now : Fraction or None
        The time from which the rest is planned.
    pools : Stations
        Looks up stations by name or by index.
    axis : TimeAxis
        Converts between dates and the shop's numbers.
    ticks : Ticks
        All times as integers, which is what methods compute with.
    """

    due: Column
    deadline: Column
    release: Column
    fixed_start: Column
    weight: Column
    flow_weight: Column
    tardiness_weight: Column
    earliness_weight: Column
    # A table of setups may know more families than these jobs have, and replanning can need them.
    # Its reader leaves this, which gives a shop with more jobs its changeovers. It is not stored.
    setups_source: Callable[[Instance], Instance] | None = None

    def __init__(
        self,
        times: Matrix | None = None,
        *,
        steps: Rows | None = None,
        jobs: Iterable[object] | None = None,
        machines: Iterable[object] | None = None,
        due: PerJob[Amount] | None = None,
        deadline: PerJob[Amount] | None = None,
        release: PerJob[Amount] | None = None,
        family: PerJob[Name] | None = None,
        weight: PerJob[Amount] | None = None,
        flow_weight: PerJob[Amount] | None = None,
        tardiness_weight: PerJob[Amount] | None = None,
        earliness_weight: PerJob[Amount] | None = None,
        setups: Matrix | Sequence[Matrix] | None = None,
        first_setups: Vector | Matrix | None = None,
        setup_groups: Sequence[int] | NDArray[np.integer[Any]] | None = None,
        name: str = "",
        origin: datetime | None = None,
        unit: str | None = None,
        after: PerJob[Name | Iterable[Name]] | None = None,
        follows: PerJob[Name] | None = None,
        fixed_start: PerJob[Amount] | None = None,
        setup_costs: Matrix | None = None,
        first_setup_costs: Vector | None = None,
        breaks: Rows | None = None,
        shifts: Rows | None = None,
        stations: PerMachine[int | Literal["unlimited"] | Sequence[Name]] | None = None,
        max_wait: PerMachine[Amount] | None = None,
        blocking: PerMachine[bool | Literal["yes", "no"]] | None = None,
        idle_cost: PerMachine[Amount] | None = None,
        empty_times: str | None = None,
        kept: Mapping[Any, Moment | Rows] | None = None,
        now: Moment | None = None,
    ) -> None:
        given: dict[str, Any] = {**locals(), "job": jobs, "machine": machines}
        work = read_work(given)
        self.jobs, self.machines, self.max_wait = work.jobs, work.machines, work.max_wait
        self.n, self.m = len(self.jobs), len(self.machines)
        self.steps, self._stated_steps = work.routes.rows, work.stated_steps
        self.pools, self.stations = work.stations, work.stations.argument
        self.blocking = read_blocking(blocking, self.machines)
        self.idle_cost = read_idle_costs(idle_cost, self.machines)
        if unit is not None and unit not in SECONDS_PER_UNIT:
            raise unknown_name("unit", unit, SECONDS_PER_UNIT)
        if origin is not None and (unit is None or not isinstance(origin, datetime)):
            raise InputError("origin: expected a datetime, together with a unit")
        origin = origin and with_standard_zone(origin)
        self.name, self.origin, self.unit = str(name), origin, unit
        families = columns.per_job(given["family"], self.jobs, "family")
        labels = tuple(None if is_empty(label) else str(label) for label in families)
        self.family = labels if any(labels) else None

        cells = {
            column: columns.read_column(given[column], self.jobs, column)
            for column in (*TIME_COLUMNS, *WEIGHT_COLUMNS)
        }
        self._exact = {column: cells[column].tolist() for column in cells if cells[column].numbers}
        self._weights: dict[str, list[Fraction]] = {}
        for column in cells:
            found = self._exact.get(column)
            setattr(self, column, found and tuple(v if v is None else plain(v) for v in found))

        job_index = {job: index for index, job in enumerate(self.jobs)}
        machine_index = {machine: index for index, machine in enumerate(self.machines)}
        self.axis = axis = TimeAxis(origin, unit)
        self.after = read_after(given["after"], self.jobs)
        self.follows = read_follows(given["follows"], self.jobs)
        self.breaks: tuple[AnyBreak, ...] = (
            *read_breaks(breaks, machine_index, axis, self.pools),
            *shift_breaks(read_shifts(shifts, machine_index, axis, self.pools), self.pools, axis),
        )
        self.now = None if now is None else max(axis.moment(now, "now"), Fraction(0))
        self.kept: Kept = {}
        if kept is not None and not (isinstance(kept, Mapping) and not kept):
            if self.now is None:
                raise InputError("kept: give `now` too, the time from which the rest is planned")
            self.kept = read_kept(kept, job_index, self.pools, axis, self.now, self.steps is None)
        tables = {what: given[what] for what in changeovers.TABLES}
        self.ticks = Plant(
            job_index,
            machine_index,
            work.routes,
            {column: cells[column] for column in TIME_COLUMNS},
            changeovers.read_changeovers(tables, setup_groups, self.n, self.m),
            self.after,
            self.follows,
            self.breaks,
            self.pools,
            self.max_wait,
            self.blocking,
            self.idle_cost,
            self.kept,
            self.now or Fraction(0),
        ).to_ticks(axis)
        if self.kept:
            check_kept(self.ticks, self.jobs, self.machines)
        if self.flexible and self.follows:
            raise UnsupportedError(
                "'follows' needs a single order, and with routes, several stations, waits or "
                "skipped stages there is none. Use 'after'"
            )

    @property
    def times(self) -> NDArray[Any]:
        """The processing times as [job, machine], in the user's units; 0 for a skipped stage.

        With `steps`, it is the sum of the job's steps on that machine, each on its fastest station.
        """
        ticks = self.ticks
        if ticks.is_table:
            return in_units(ticks.times, ticks.unit)
        sums = np.zeros((self.n, self.m), dtype=np.int64)
        np.add.at(sums, (np.arange(self.n)[:, None], ticks.machine), ticks.times)
        return in_units(sums, ticks.unit)

    @property
    def has_setups(self) -> bool:
        """Whether any changeover takes time."""
        return self.ticks.has_setups

    @property
    def flexible(self) -> bool:
        """Whether the shop has routes, several stations, permitted waits or skipped stages."""
        return self.ticks.flexible

    @property
    def has_plant_rules(self) -> bool:
        """Whether the shop has more than times, dates, weights and setup times."""
        return any(rule.is_plant_rule for rule in stated_rules(self))

    def weights(self, column: str) -> list[Fraction]:
        """The weights that apply for `flow_weight`, `tardiness_weight` or `earliness_weight`.

        Parameters
        ----------
        column : str
            One of those three names.

        Returns
        -------
        list of Fraction
            For each job, its value in that column, or else its `weight`, or else 1.
        """
        if column not in self._weights:
            empty = [None] * self.n
            given = self._exact.get(column, empty), self._exact.get("weight", empty)
            self._weights[column] = [
                next(value for value in (own, general, Fraction(1)) if value is not None)
                for own, general in zip(*given, strict=True)
            ]
        return self._weights[column].copy()

    def to_units(self, ticks: int | np.integer[Any]) -> Number:
        """Convert a time from ticks to the shop's unit.

        Parameters
        ----------
        ticks : int
            A time as `Instance.ticks` and the arrays of a `Schedule` hold it.

        Returns
        -------
        int or float
            An int if the time is whole.
        """
        return plain(int(ticks) * self.ticks.unit)

    def clock_time(self, time: Number) -> datetime | None:
        """The date and time of a moment of the plan.

        Parameters
        ----------
        time : int or float
            In the shop's unit, from its origin.

        Returns
        -------
        datetime or None
            None if the shop has no origin.
        """
        if self.origin is None or self.unit is None:
            return None
        try:
            return self.axis.clock(time)
        except OverflowError:
            raise InputError(f"{time} {self.unit} after the origin is off the calendar") from None

    def positions(self, sequence: Iterable[object], *, complete: bool = True) -> Ints:
        """The indices of the named jobs.

        Parameters
        ----------
        sequence : iterable of names
            Each job may appear once.
        complete : bool
            Whether each job must appear.

        Returns
        -------
        array of int
            The index in `jobs` of each name.
        """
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
        """The keyword arguments that rebuild this shop exactly.

        Returns
        -------
        dict
            Only those that have a value. Numbers are ints or Fractions.
        """
        ticks = self.ticks
        found: dict[str, Any] = {
            "times": exact_array(ticks.times, ticks.unit) if ticks.is_table else None,
            "jobs": self.jobs,
            "machines": self.machines,
            "family": self.family,
            "name": self.name,
            "origin": self.origin,
            "unit": self.unit,
            **self._held_arguments(),
            **changeovers.changeover_arguments(ticks),
        }
        if ticks.is_table and not ticks.visits.all():
            found["times"] = np.where(ticks.visits, found["times"].astype(object), np.array(None))
            found["empty_times"] = "skip"
        return {key: value for key, value in found.items() if value is not None}

    def _held_arguments(self) -> dict[str, Any]:
        """The arguments that are not rebuilt from the ticks, without those that are empty."""
        found: dict[str, Any] = {column: list(values) for column, values in self._exact.items()}
        for name in _HELD_AS_GIVEN:
            value = None if name == "shifts" else getattr(self, name)
            if value not in (None, (), {}):
                found[name] = dict(value) if isinstance(value, dict) else value
        return found

    def stated_arguments(self) -> dict[str, Any]:
        """Like `arguments`, with the stations and offsets that only other stages would need.

        Returns
        -------
        dict
            It has `steps` as they were given, also if they amount to a table of times.
        """
        arguments = self.arguments()
        if self._stated_steps is not None:
            arguments.pop("times", None)
            arguments["steps"] = self._stated_steps
        return arguments

    def replace(self, **changes: Any) -> Instance:
        """A copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of `Instance`; None removes one. New `setups` replace the first setups
            and the groups too, and `times` and `steps` replace each other.

        Returns
        -------
        Instance
            The changed shop.
        """
        arguments = derived.with_changes(self.stated_arguments(), changes)
        may_grow = any(changes.get(name) is not None for name in arguments_shaped(*ARRAY_SHAPES))
        with nullcontext() if may_grow else derived_shop():
            shop = Instance(**arguments)
        if not changes.keys() & {*changeovers.TABLES, "setup_groups", "unit"}:
            shop.setups_source = self.setups_source
        return shop

    def subset(self, jobs: Sequence[object]) -> Instance:
        """The shop with only the named jobs, and the rules among them.

        Parameters
        ----------
        jobs : sequence of names
            The jobs to keep, in the order that they are to have.

        Returns
        -------
        Instance
            The smaller shop, with all the machines.
        """
        arguments = derived.of_jobs(self.stated_arguments(), self.positions(jobs, complete=False))
        with derived_shop():
            shop = Instance(**arguments)
        shop.setups_source = self.setups_source
        return shop

    def with_hard_due_dates(self) -> Instance:
        """A copy in which every due date is a deadline too, except those of kept jobs.

        Returns
        -------
        Instance
            The shop that `hard_due_dates=True` solves.
        """
        if self.due is None and self.deadline is None:
            raise InputError("hard due dates were asked for, but the jobs have no due dates")
        ticks = self.ticks
        hard = ticks.has_due & (ticks.kept_start < 0)
        limits = np.where(hard, np.minimum(ticks.due, ticks.deadline), ticks.deadline)
        return self.replace(
            deadline=[None if t == UNLIMITED else int(t) * ticks.unit for t in limits]
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        ours, theirs = self.arguments(), other.arguments()
        return (
            ours.keys() == theirs.keys()
            and self.axis.zone == other.axis.zone
            and list(self.kept) == list(other.kept)
            and all(
                np.array_equal(value, theirs[key])
                if isinstance(value, np.ndarray)
                else value == theirs[key]
                for key, value in ours.items()
            )
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "setups_source"}

    def __hash__(self) -> int:
        return hash((self.name, self.jobs, self.machines))

    def __repr__(self) -> str:
        return f"<Instance {self.name + ': ' if self.name else ''}{self.n} jobs, {self.m} machines>"


def stated_rules(shop: Instance) -> list[RuleDefinition]:
    """The rules that the shop has, even if they bind no job, as those of kept jobs do not."""
    held = shop._held_arguments()
    return [
        rule
        for rule in RULES.values()
        if any(argument.name in held for argument in rule.arguments) or rule.binds(shop.ticks)
    ]


def shop_features(shop: Instance) -> frozenset[str]:
    """Which of `SHOP_FEATURES` a method must list to take this shop."""
    features = frozenset(rule.feature.name for rule in binding_rules(shop.ticks) if rule.feature)
    return features | {"stages"} if shop.flexible else features


def shop_format_version(shop: Instance) -> int:
    """The oldest version of the stored formats that can hold the shop."""
    has_names = any(isinstance(pool, tuple) for pool in shop.stations or ())
    if has_names or shop.axis.zone or any(row.station is not None for row in shop.breaks):
        return max(RULES["steps"].format_version, *(r.format_version for r in stated_rules(shop)))
    return max((rule.format_version for rule in stated_rules(shop)), default=1)


def require_instance(shop: object) -> Instance:
    if not isinstance(shop, Instance):
        raise InputError(
            f"expected an Instance, not {type(shop).__name__}: "
            "make one with nowait.read(...) or nowait.Instance(...)"
        )
    return shop
