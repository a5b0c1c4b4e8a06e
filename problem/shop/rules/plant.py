"""A shop's exact times and rules, and their scaling to one grid of integers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Cells, Ints, common_unit, multiples
from nowait.problem.limits import MAX_BREAKS, MAX_VALUE, UNLIMITED, above_limit
from nowait.problem.shop.rules.breaks import AnyBreak
from nowait.problem.shop.rules.changeovers import Changeovers
from nowait.problem.shop.rules.clock_changes import in_true_time, reach_of
from nowait.problem.shop.rules.definitions import RULES
from nowait.problem.shop.rules.kept import Kept, KeptOperation, kept_times
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.routes import Routes
from nowait.problem.shop.rules.stations import Stations, Unlimited
from nowait.problem.shop.ticks import Ticks

_TOO_LARGE = (
    "the times add up to more than exact 64-bit arithmetic can hold. "
    "Round them to fewer digits, or use a larger unit"
)


@dataclass(frozen=True)
class Plant:
    """The arguments of `Instance` that methods compute with, read and checked one by one."""

    jobs: Mapping[str, int]  # each name's index
    machines: Mapping[str, int]
    routes: Routes
    dates: Mapping[str, Cells]
    changeovers: Changeovers
    after: tuple[tuple[str, ...], ...] | None
    follows: tuple[str | None, ...] | None
    breaks: tuple[AnyBreak, ...]
    stations: Stations
    max_wait: tuple[Fraction | Unlimited, ...] | None
    blocking: tuple[bool, ...] | None
    idle_cost: tuple[Fraction, ...] | None
    kept: Kept
    now: Fraction

    def to_ticks(self, axis: TimeAxis) -> Ticks:
        """Scale every time to one integer grid. The rules of kept jobs are left out."""
        ticks = self._on_one_grid()
        if not any(axis.follows_clock(row.repeat) for row in self.breaks):
            return ticks
        spelled = in_true_time(self.breaks, axis, reach_of(ticks, axis))
        ticks = replace(self, breaks=tuple(row for _, row in spelled))._on_one_grid()
        return replace(ticks, break_source=np.array([row for row, _ in spelled], dtype=np.int64))

    def _on_one_grid(self) -> Ticks:
        dates, m = self.dates, len(self.machines)
        undated = list(self._times_but_due_dates())
        unit = common_unit([*undated, *dates["due"].numbers])
        times, visits = self.routes.times.ticks(unit), self.routes.times.present
        stations = self.stations.counts
        waits = self.max_wait or (Fraction(0),) * m
        max_wait = _whole([unit if isinstance(wait, str) else wait for wait in waits], unit)
        kept_start = np.full(len(times), -1, dtype=np.int64)
        for name, entry in self.kept.items():
            kept_start[self.jobs[name]] = _whole(kept_times(entry), unit)[0]
        free = kept_start < 0
        release = dates["release"].ticks(unit)
        # For each rule, the jobs that it holds for.
        bound = {name: free | (not rule.exempts_kept_jobs) for name, rule in RULES.items()}

        def job_times(rule: str, absent: int) -> Ints:
            return np.where(dates[rule].present & bound[rule], dates[rule].ticks(unit), absent)

        pairs = [
            (self.jobs[earlier], job)
            for job, names in enumerate(self.after or ())
            for earlier in names
            if bound["after"][job]
        ]
        leaders = [self.jobs.get(name or "", -1) for name in self.follows or [None] * len(times)]
        ticks = Ticks(
            unit=unit,
            pause=min(math.ceil(common_unit(undated) / unit), MAX_VALUE) if any(undated) else 1,
            is_table=self.routes.rows is None,
            visits=visits,
            machine=self.routes.machine,
            times=times,
            own_times=self._own_times(unit),
            offset=self._offsets(unit),
            release=np.where(free, release, np.minimum(release, kept_start)),
            due=dates["due"].ticks(unit),
            has_due=dates["due"].present,
            deadline=job_times("deadline", absent=UNLIMITED),
            **self._changeover_fields(unit),
            after=np.array(pairs, dtype=np.int64).reshape(-1, 2),
            follows=np.where(bound["follows"], np.array(leaders, dtype=np.int64), -1),
            fixed_start=job_times("fixed_start", absent=-1),
            breaks=self._break_rows(unit),
            break_station=self._break_stations(),
            break_source=np.arange(len(self.breaks), dtype=np.int64),
            kept_order=np.array([self.jobs[job] for job in self.kept], dtype=np.int64),
            kept_start=kept_start,
            kept_operation_starts=np.full_like(times, -1),
            kept_stations=np.full_like(times, -1),
            now=int(_whole([self.now], unit)[0]),
            stations=stations,
            max_wait=max_wait,
            blocking=np.array(self.blocking or (False,) * m) & (max_wait > 0) & (stations > 0),
            **self._idle_cost_fields(),
        )
        if ticks.longest_times.sum(dtype=float) > MAX_VALUE:
            raise InputError(_TOO_LARGE)
        if self.kept:
            ticks = self._with_kept_operations(ticks)
        if ticks.busy_horizon * max(unit, Fraction(1)) > MAX_VALUE:
            raise InputError(_TOO_LARGE)
        if any(endless := [wait == "unlimited" for wait in waits]):
            # The horizon asks only whether a wait is allowed, so it stays as it is.
            ticks = replace(ticks, max_wait=np.where(endless, ticks.horizon, ticks.max_wait))
        return ticks

    def _times_but_due_dates(self) -> Iterator[Fraction]:
        setups = (self.changeovers.setups, self.changeovers.first_setups)
        dates = (cells for column, cells in self.dates.items() if column != "due")
        for cells in (self.routes.times, *setups, *dates):
            yield from cells.numbers
        yield from self.routes.offsets.values()
        for by_station in self.routes.station_times.values():
            yield from by_station.values()
        for row in self.breaks:
            yield from (row.start, row.end, row.repeat or Fraction(0))
        yield from (wait for wait in self.max_wait or () if not isinstance(wait, str))
        for entry in self.kept.values():
            yield from kept_times(entry)
        yield self.now

    def _own_times(self, unit: Fraction) -> Ints:
        steps = self.routes.station_times
        places = [(*at, station) for at, by_station in steps.items() for station in by_station]
        times = _whole(
            [time for by_station in steps.values() for time in by_station.values()], unit
        )
        return np.column_stack([np.array(places, dtype=np.int64).reshape(-1, 3), times])

    def _offsets(self, unit: Fraction) -> Ints:
        offsets, table = self.routes.offsets, np.full_like(self.routes.machine, -1)
        job, step = np.array(list(offsets), dtype=np.int64).reshape(-1, 2).T
        table[job, step] = _whole(list(offsets.values()), unit)
        return table

    def _idle_cost_fields(self) -> dict[str, Any]:
        given = self.idle_cost or (Fraction(1),) * len(self.machines)
        counts = self.stations.counts
        costs = [cost if count else Fraction(0) for cost, count in zip(given, counts, strict=True)]
        unit = common_unit(costs)
        if max(multiples(costs, unit)) > MAX_VALUE:
            raise InputError("idle_cost: too many digits for exact arithmetic. Round the costs")
        return {"idle_cost": _whole(costs, unit), "idle_cost_unit": unit}

    def _changeover_fields(self, unit: Fraction) -> dict[str, Any]:
        group, setups, first_setups, costs, first_costs = self.changeovers
        given = [cells for cells in (costs, first_costs) if cells is not None]
        cost_unit = common_unit(number for cells in given for number in cells.numbers)
        fields: dict[str, Any] = {"setup_group": group, "cost_unit": cost_unit}
        for prefix, times, prices in (("", setups, costs), ("first_", first_setups, first_costs)):
            shape = times.codes.shape[1:]
            counts, forbidden = times.ticks(unit), np.zeros(shape, dtype=np.bool_)
            if times.word_codes:
                forbidden = np.asarray(times.worded.any(axis=0))
                counts[:, forbidden] = 0
            fields[f"{prefix}setups"], fields[f"{prefix}forbidden"] = counts, forbidden
            fields[f"{prefix}setup_costs"] = (
                np.zeros(shape, dtype=np.int64) if prices is None else prices.ticks(cost_unit)[0]
            )
        return fields

    def _break_rows(self, unit: Fraction) -> Ints:
        rows = np.zeros((len(self.breaks), 4), dtype=np.int64)
        for row, given in zip(rows, self.breaks, strict=True):
            row[0] = -1 if given.machine is None else self.machines[given.machine]
            row[1:] = _whole([given.start, given.end, given.repeat or Fraction(0)], unit)
        periods = [period for period in rows[:, 3].tolist() if period]
        cycle = math.lcm(*periods)
        if above_limit(len(rows) + sum(cycle // period - 1 for period in periods), MAX_BREAKS):
            raise InputError(
                f"breaks: there are more than {MAX_BREAKS:,} before their pattern repeats. "
                "Use fewer, or repeats that divide one another"
            )
        return rows

    def _break_stations(self) -> Ints:
        """A break of a machine's only station is one of the machine."""
        found = np.full(len(self.breaks), -1, dtype=np.int64)
        for index, row in enumerate(self.breaks):
            if row.machine and row.station is not None and self.stations.count(row.machine) > 1:
                found[index] = self.stations.index(row.machine, row.station, "breaks")
        return found

    def _with_kept_operations(self, ticks: Ticks) -> Ticks:
        """A job that is given by its start alone never waits, and takes each first station."""
        starts, stations = np.full((2, *ticks.times.shape), -1, dtype=np.int64)
        kept = ticks.visits & (ticks.kept_start >= 0)[:, None]
        stations[kept] = 0
        for at, by_station in self.routes.station_times.items():
            stations[at] = min(by_station) if kept[at] else -1
        unhindered = ticks.unhindered_starts(ticks.times_on(stations))
        starts[kept] = (ticks.kept_start[:, None] + unhindered)[kept]
        for name, entry in self.kept.items():
            if isinstance(entry, tuple):
                job = self.jobs[name]
                stations[job, kept[job]] = self._kept_stations(name, entry, ticks)
                starts[job, kept[job]] = _whole(kept_times(entry), ticks.unit)
        return replace(ticks, kept_operation_starts=starts, kept_stations=stations)

    def _kept_stations(
        self, name: str, entry: tuple[KeptOperation, ...], ticks: Ticks
    ) -> list[int]:
        job, machines = self.jobs[name], list(self.machines)
        route = [machines[k] for k in ticks.machine[job, ticks.visits[job]]]
        if [operation.machine for operation in entry] != route:
            listed = ", ".join(route)
            raise InputError(f"kept job {name!r}: expected one operation on each of {listed}")
        found = []
        for machine, _, station in entry:
            if 0 < (count := self.stations.count(machine)) < station:
                raise InputError(
                    f"kept job {name!r}: it is on station {station} of {machine!r}, "
                    f"which has {count}"
                )
            found.append(station - 1 if count else 0)
        return found


def _whole(values: list[Fraction], unit: Fraction) -> Ints:
    counts = multiples(values, unit)
    if max(map(abs, counts), default=0) > MAX_VALUE:
        raise InputError(_TOO_LARGE)
    return np.array(counts, dtype=np.int64)
