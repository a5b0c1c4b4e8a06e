"""A shop's exact times and rules, and their scaling to one grid of integers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Cells, Flags, Ints, common_unit, multiples
from nowait.problem.limits import MAX_BREAKS, MAX_VALUE, UNLIMITED, above_limit
from nowait.problem.shop.rules.breaks import Break
from nowait.problem.shop.rules.changeovers import Changeovers
from nowait.problem.shop.rules.definitions import RULES
from nowait.problem.shop.rules.kept import Kept, kept_times
from nowait.problem.shop.rules.stages import Unlimited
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
    times: Cells
    dates: Mapping[str, Cells]
    changeovers: Changeovers
    after: tuple[tuple[str, ...], ...] | None
    follows: tuple[str | None, ...] | None
    breaks: tuple[Break, ...]
    stations: tuple[int | Unlimited, ...] | None
    max_wait: tuple[Fraction | Unlimited, ...] | None
    kept: Kept
    now: Fraction

    def to_ticks(self) -> Ticks:
        """Scale every time to one integer grid. The rules of kept jobs are left out."""
        unit = common_unit(self._all_times())
        times, visits, dates = self.times.ticks(unit), self.times.present, self.dates
        counts = self.stations or (1,) * len(self.machines)
        stations = np.array([0 if count == "unlimited" else count for count in counts], np.int64)
        waits = self.max_wait or (Fraction(0),) * len(self.machines)
        kept_starts, kept_stations = self._kept_operations(times, visits, stations, unit)
        kept_start = kept_starts[np.arange(len(times)), visits.argmax(axis=1)]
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
            times=times,
            release=np.where(free, release, np.minimum(release, kept_start)),
            due=dates["due"].ticks(unit),
            has_due=dates["due"].present,
            deadline=job_times("deadline", absent=UNLIMITED),
            **self._changeover_fields(unit),
            after=np.array(pairs, dtype=np.int64).reshape(-1, 2),
            follows=np.where(bound["follows"], np.array(leaders, dtype=np.int64), -1),
            fixed_start=job_times("fixed_start", absent=-1),
            breaks=self._break_rows(unit),
            kept_order=np.array([self.jobs[job] for job in self.kept], dtype=np.int64),
            kept_start=kept_start,
            kept_operation_starts=kept_starts,
            kept_stations=kept_stations,
            now=int(_whole([self.now], unit)[0]),
            stations=stations,
            max_wait=_whole([unit if isinstance(wait, str) else wait for wait in waits], unit),
            visits=visits,
        )
        if (
            times.sum(dtype=float) > MAX_VALUE
            or ticks.busy_horizon * max(unit, Fraction(1)) > MAX_VALUE
        ):
            raise InputError(_TOO_LARGE)
        if any(endless := [wait == "unlimited" for wait in waits]):
            # The horizon asks only whether a wait is allowed, so it stays as it is.
            ticks = replace(ticks, max_wait=np.where(endless, ticks.horizon, ticks.max_wait))
        return ticks

    def _all_times(self) -> Iterator[Fraction]:
        setups = (self.changeovers.setups, self.changeovers.first_setups)
        for cells in (self.times, *setups, *self.dates.values()):
            yield from cells.numbers
        for row in self.breaks:
            yield from (row.start, row.end, row.repeat or Fraction(0))
        yield from (wait for wait in self.max_wait or () if not isinstance(wait, str))
        for entry in self.kept.values():
            yield from kept_times(entry)
        yield self.now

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
        for row, (machine, start, end, repeat) in zip(rows, self.breaks, strict=True):
            row[0] = -1 if machine is None else self.machines[machine]
            row[1:] = _whole([start, end, repeat or Fraction(0)], unit)
        periods = [period for period in rows[:, 3].tolist() if period]
        cycle = math.lcm(*periods)
        if above_limit(len(rows) + sum(cycle // period - 1 for period in periods), MAX_BREAKS):
            raise InputError(
                f"breaks: there are more than {MAX_BREAKS:,} before their pattern repeats. "
                "Use fewer, or repeats that divide one another"
            )
        return rows

    def _kept_operations(
        self, times: Ints, visits: Flags, counts: Ints, unit: Fraction
    ) -> tuple[Ints, Ints]:
        starts, stations = np.full((2, *times.shape), -1, dtype=np.int64)
        names = list(self.machines)
        for name, entry in self.kept.items():
            job = self.jobs[name]
            route = np.flatnonzero(visits[job])
            given = _whole(kept_times(entry), unit)
            if not isinstance(entry, tuple):
                starts[job, route] = (given[0] + times[job].cumsum() - times[job])[route]
                stations[job, route] = 0
                continue
            if [operation.machine for operation in entry] != [names[k] for k in route]:
                listed = ", ".join(names[k] for k in route)
                raise InputError(f"kept job {name!r}: expected one operation on each of {listed}")
            for k, operation in zip(route, entry, strict=True):
                if 0 < counts[k] < operation.station:
                    raise InputError(
                        f"kept job {name!r}: it is on station {operation.station} of {names[k]!r}, "
                        f"which has {counts[k]}"
                    )
                stations[job, k] = operation.station - 1 if counts[k] else 0
            starts[job, route] = given
        return starts, stations


def _whole(values: list[Fraction], unit: Fraction) -> Ints:
    counts = multiples(values, unit)
    if max(map(abs, counts)) > MAX_VALUE:
        raise InputError(_TOO_LARGE)
    return np.array(counts, dtype=np.int64)
