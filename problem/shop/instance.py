"""The shop: jobs, machines and times."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem.errors import InputError, UnsupportedError, unknown_name
from nowait.problem.exact import Ints, Number, exact_array, in_units, is_empty, plain
from nowait.problem.limits import UNLIMITED, check_size, derived_shop
from nowait.problem.shop import columns
from nowait.problem.shop.arguments import ARRAY_SHAPES, LINK_SHAPES, Shape
from nowait.problem.shop.columns import JOB_COLUMNS, TIME_COLUMNS, WEIGHT_COLUMNS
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
from nowait.problem.shop.rules.routes import Routes, routes_of
from nowait.problem.shop.rules.shifts import read_shifts
from nowait.problem.shop.rules.stages import (
    read_blocking,
    read_idle_costs,
    read_stations,
    read_waits,
)
from nowait.problem.shop.rules.steps import read_steps
from nowait.problem.shop.rules.working_hours import shift_breaks
from nowait.problem.shop.rules.zones import with_standard_zone

Column = tuple[Number | None, ...] | None
# An `Instance` has these as attributes, in the form in which it takes them. Shifts become breaks.
_HELD_AS_GIVEN = arguments_shaped(
    *LINK_SHAPES, Shape.STEP_ROWS, Shape.ROWS, Shape.PER_MACHINE, Shape.BY_JOB, Shape.MOMENT
)


class Instance:
    """A no-wait flow shop. It never changes: `replace` makes a changed copy.

    `times` has a row per job and a column per machine: a list, an array or a DataFrame. A
    DataFrame's labels name the jobs and machines, and its columns `job`, `due` and so on are
    taken as what they say. A job column is a sequence, a mapping by job name or one value for
    all; None means "none". `setups[i][j]` is the time between jobs i and j on every machine, or
    `setups[k][i][j]` on machine k; `first_setups[j]` or `[k][j]` comes before the first job.
    With `setup_groups`, an index per job, i and j are groups. `origin` is the clock time of 0,
    and `unit` one of seconds, minutes, hours and days. If `origin` has a `ZoneInfo`, shifts and
    daily or weekly breaks follow its clock changes.

    A plant's rules, which docs/rules.md explains:
    - `after`, `follows` and `fixed_start` are job columns.
    - `setup_costs` and `first_setup_costs` are indexed like the setups, without machines. A setup
      time of "forbidden" rules that changeover out.
    - `breaks` has rows (machine, start, end, repeat), and `shifts` rows (machine, days, start,
      end) of working hours. No machine means all.
    - `stations` and `max_wait` have a value per machine, which may be "unlimited". With
      `empty_times="skip"`, a job does not visit a stage for which it has no time.
    - `kept` maps jobs to their starts, or to rows (machine, start, station). They stay there, and
      all else starts at `now` or later. `nowait.replanned` takes them from an earlier result.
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
    setups_source: "Callable[[Instance], Instance] | None" = None
    # `steps` lacks the stations and offsets that make no difference in this shop. With other
    # stations or waits they might, so `replace` starts from these rows.
    _stated_steps: list[tuple[Any, ...]] | None = None

    def __init__(
        self,
        times: Any = None,
        *,
        steps: Any = None,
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
        after: Any = None,
        follows: Any = None,
        fixed_start: Any = None,
        setup_costs: Any = None,
        first_setup_costs: Any = None,
        breaks: Any = None,
        shifts: Any = None,
        stations: Any = None,
        max_wait: Any = None,
        blocking: Any = None,
        idle_cost: Any = None,
        empty_times: str | None = None,
        kept: Any = None,
        now: Any = None,
    ) -> None:
        passed = dict(locals())
        given = {column: passed[column] for column in JOB_COLUMNS}
        given |= {"job": jobs, "machine": machines}
        if empty_times not in (None, "error", "skip"):
            raise unknown_name("choice for empty_times", empty_times, ("error", "skip"))
        if (times is None) == (steps is None):
            raise InputError("give either `times`, with a row per job, or `steps`")
        if steps is None:
            routes = self._read_table(times, given, stations, max_wait, empty_times)
        else:
            routes = self._read_steps(steps, given, stations, max_wait, empty_times)
        self.n, self.m = len(self.jobs), len(self.machines)
        self.steps, self.stations = routes.rows, self.pools.argument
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
        tables = {what: passed[what] for what in changeovers.TABLES}
        self.ticks = Plant(
            job_index,
            machine_index,
            routes,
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

    def _read_table(
        self, times: Any, given: dict[str, Any], stations: Any, waits: Any, empty_times: str | None
    ) -> Routes:
        if hasattr(times, "columns"):
            times = columns.split_frame(times, given)
        table = columns.as_array(times, "times")
        if table.ndim != 2:
            raise InputError("times: expected a row per job, each with one time per machine")
        check_size(*table.shape)
        self.jobs = columns.read_names(given["job"], table.shape[0], "job")
        self.machines = columns.read_names(given["machine"], table.shape[1], "machine", "M")
        self.pools = read_stations(stations, self.machines, {})
        self.max_wait = read_waits(waits, self.machines, last_is_followed=False)
        return Routes.of_table(columns.read_times(table, self.jobs, self.machines, empty_times))

    def _read_steps(
        self, steps: Any, given: dict[str, Any], stations: Any, waits: Any, empty_times: str | None
    ) -> Routes:
        stated = read_steps(steps, given["job"], given["machine"], skip=empty_times == "skip")
        self.jobs, self.machines = tuple(stated.routes), stated.machines
        self.pools = read_stations(stations, self.machines, stated.named_stations())
        self.max_wait = read_waits(waits, self.machines, stated.is_followed(self.machines[-1]))
        self._stated_steps = stated.rows()
        return routes_of(stated, self.pools, self.max_wait)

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
            return self.axis.clock(time)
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
        """Like `arguments`, with the stations and offsets that only other stages would need."""
        arguments = self.arguments()
        if self._stated_steps is not None:
            arguments.pop("times", None)
            arguments["steps"] = self._stated_steps
        return arguments

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed.

        New `setups` replace the first setups and the groups too.
        """
        arguments = self.stated_arguments()
        if any(changes.get(name) is not None for name in ("times", "steps")):
            arguments |= {"times": None, "steps": None}
        elif "steps" in arguments and changes.keys() & {"jobs", "machines"}:
            jobs = columns.read_names(changes.get("jobs", self.jobs), self.n, "job")
            machines = changes.get("machines", self.machines)
            machines = columns.read_names(machines, self.m, "machine", "M")
            job_name = dict(zip(self.jobs, jobs, strict=True))
            machine_name = dict(zip(self.machines, machines, strict=True))
            arguments["steps"] = [
                (job_name[job], step, machine_name[machine], *rest)
                for job, step, machine, *rest in arguments["steps"]
            ]
            changes |= {"jobs": jobs, "machines": machines}
        if "setups" in changes:
            arguments.pop("setups", None)
            arguments.pop("first_setups", None)
            groups = arguments.pop("setup_groups", None)
            if "setup_costs" in changes:
                arguments.pop("first_setup_costs", None)
            elif "setup_costs" in arguments and changes.get("setup_groups") is None:
                arguments |= changeovers.select_groups(arguments, groups)  # a row per job
            elif "setup_costs" in arguments and not np.array_equal(groups, changes["setup_groups"]):
                raise InputError(
                    "setup_groups: the setup costs go by the old groups; give new ones"
                )
        may_grow = any(changes.get(name) is not None for name in arguments_shaped(*ARRAY_SHAPES))
        with nullcontext() if may_grow else derived_shop():
            shop = Instance(**(arguments | changes))
        if not changes.keys() & {*changeovers.TABLES, "setup_groups", "unit"}:
            shop.setups_source = self.setups_source
        return shop

    def subset(self, jobs: Sequence[object]) -> "Instance":
        """The shop with only the named jobs, and the rules among them."""
        keep = self.positions(jobs, complete=False)
        arguments = self.stated_arguments()
        for key in arguments.keys() & {"jobs", *JOB_COLUMNS}:
            arguments[key] = [arguments[key][job] for job in keep]
        for key in arguments.keys() & arguments_shaped(Shape.JOB_ROWS):
            arguments[key] = arguments[key][keep]
        if "setup_groups" in arguments:
            used, arguments["setup_groups"] = np.unique(
                self.ticks.setup_group[keep], return_inverse=True
            )
            arguments |= changeovers.select_groups(arguments, used)
        left = set(arguments["jobs"])
        for key in arguments.keys() & arguments_shaped(Shape.STEP_ROWS):
            arguments[key] = [row for row in arguments[key] if row[0] in left]
        for key in arguments.keys() & arguments_shaped(Shape.JOB_LINKS):
            arguments[key] = [left.intersection(names) for names in arguments[key]]
        for key in arguments.keys() & arguments_shaped(Shape.JOB_LINK):
            arguments[key] = [job if job in left else None for job in arguments[key]]
        for key in arguments.keys() & arguments_shaped(Shape.BY_JOB):
            arguments[key] = {job: entry for job, entry in arguments[key].items() if job in left}
        with derived_shop():
            shop = Instance(**arguments)
        shop.setups_source = self.setups_source
        return shop

    def with_hard_due_dates(self) -> "Instance":
        """A copy in which every due date is a deadline too, except those of kept jobs."""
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
