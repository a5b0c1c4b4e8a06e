"""A shop's rules as the tables that read back to them."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules import zones
from nowait.problem.shop.rules.breaks import REPEATS, AnyBreak, first_occurrence
from nowait.problem.shop.rules.moments import SECONDS_PER_UNIT, TimeAxis
from nowait.problem.shop.rules.shifts import DAY, Shift, clock_text, days_text, hours_text
from nowait.problem.shop.rules.stations import Pool
from nowait.problem.shop.rules.working_hours import shift_breaks

Rows = list[list[Any]]  # the first is the header
HEADERS = {
    "Stages": ["machine", "stations", "max_wait", "blocking", "idle_cost"],
    "Setups": ["from", "to", "machine", "time", "cost"],
    "Shifts": [
        *("machine", "station", "days", "start", "end"),
        *("pauses", "valid_from", "valid_to", "overtime"),
    ],
    "Breaks": ["machine", "station", "start", "end", "repeat"],
}
_OPTIONAL = (
    *("station", "offset", "cost", "blocking", "idle_cost"),
    *("pauses", "valid_from", "valid_to", "overtime"),
)


def rule_tables(
    shop: Instance, shifts: Sequence[Shift], most_rows: int, *, dated: bool
) -> dict[str, Rows]:
    """Every table by its title, also those without rows.

    `shifts` stand in for the breaks that they gave the shop. With `dated`, moments are written as
    dates where they can be.
    """
    of_shifts = len(shift_breaks(shifts, shop.pools, shop.axis))
    breaks = shop.breaks[: len(shop.breaks) - of_shifts]
    bodies = {
        "Stages": _stages(shop),
        "Shifts": list(map(_shift, shifts)),
        "Breaks": [_break(row, shop.axis, dated) for row in breaks],
    }
    tables = {title: [header, *bodies.get(title, [])] for title, header in HEADERS.items()}
    return tables | {"Setups": _setups(shop, most_rows) or tables["Setups"]}


def without_empty_columns(rows: Rows) -> Rows:
    """Those that most plants do not need are left out if they say nothing."""
    kept = [
        k
        for k, name in enumerate(rows[0])
        if name not in _OPTIONAL or any(row[k] is not None for row in rows[1:])
    ]
    return [[row[k] for k in kept] for row in rows]


def as_date(moment: Fraction | None, axis: TimeAxis, *, by_the_clock: bool = False) -> Any:
    """A moment as a datetime, as text where that would be unclear, or else as it is."""
    if moment is None or axis.origin is None or axis.unit is None:
        return moment
    if axis.origin.microsecond or moment * SECONDS_PER_UNIT[axis.unit] % 1:
        return moment
    try:
        when = axis.wall_clock(moment) if by_the_clock else axis.clock(moment)
    except OverflowError:
        return moment
    if axis.zone and not by_the_clock and not zones.occurs_once(when, axis.zone):
        return when.isoformat(" ")
    # A spreadsheet cannot tell midnight from the whole day.
    when = when.replace(tzinfo=None)
    return when.isoformat(" ", "minutes") if when.time() == time() else when


def rule_facts(shop: Instance) -> Iterator[Any]:
    """Arrays that are equal for two shops with the same rules, however setups are grouped."""
    arguments, group = shop.arguments(), shop.ticks.setup_group
    yield str([_meaning_of(row, shop.axis) for row in shop.breaks])
    for what in filter(arguments.__contains__, ("setups", "setup_costs")):
        for job in range(-1, shop.n):
            row = arguments[f"first_{what}"] if job < 0 else arguments[what][..., group[job], :]
            if (row[..., group] != 0).any():
                yield f"{what} after job {job}"
                yield np.broadcast_to(row[..., group], (shop.m, shop.n))


def _never_ends(row: AnyBreak) -> bool:
    return row.repeat is not None and row.end - row.start >= row.repeat


def _meaning_of(row: AnyBreak, axis: TimeAxis) -> tuple[Any, ...]:
    if _never_ends(row):
        return row.machine, row.station, first_occurrence(row, axis)[0]
    return tuple(row)


def _setups(shop: Instance, most: int) -> Rows:
    """By family, where that says it all."""
    ticks, family = shop.ticks, shop.family or ()
    if not (ticks.has_setups or ticks.has_setup_costs or ticks.has_forbidden):
        return []
    groups = ticks.setup_group.tolist()
    kind, names = "family", dict(zip(family, groups, strict=False))
    if not family or None in family or [names[label] for label in family] != groups:
        kind, names = "job", dict(zip(shop.jobs, groups, strict=True))
    layers = max(len(ticks.setups), len(ticks.first_setups))
    if layers * len(names) * (len(names) + 1) >= most:
        raise InputError("too many setups for a table")
    starts = {None: (ticks.first_setups, ticks.first_setup_costs, ticks.first_forbidden)} | {
        name: (ticks.setups[:, g], ticks.setup_costs[g], ticks.forbidden[g])
        for name, g in names.items()
    }
    suffix = f" {kind}" if set(family) & set(shop.jobs) else ""
    rows: Rows = [[f"from{suffix}", f"to{suffix}", "machine", "time", "cost"]]
    for before, (times, costs, forbidden) in starts.items():
        for after, group in names.items():
            cost = int(costs[group]) * ticks.cost_unit if ticks.has_setup_costs else None
            if forbidden[group]:
                rows.append([before, after, None, "forbidden", cost])
                continue
            for k in range(layers):
                length = int(times[k % len(times), group]) * ticks.unit
                machine = shop.machines[k] if layers > 1 else None
                rows.append([before, after, machine, length, None if k else cost])
    return rows


def _break(row: AnyBreak, axis: TimeAxis, dated: bool) -> list[Any]:
    times: list[Any] = [row.start, row.end]
    if dated:
        times = [as_date(time, axis, by_the_clock=axis.follows_clock(row.repeat)) for time in times]
    if _never_ends(row):
        return [row.machine, row.station, times[0], "never", None]
    names = {axis.length(span, ""): name for name, span in REPEATS.items() if dated and axis.unit}
    return [row.machine, row.station, *times, row.repeat and names.get(row.repeat, row.repeat)]


def _shift(shift: Shift) -> list[Any]:
    days: Any = days_text(shift.weekdays)
    validity = [shift.first, shift.last]
    if shift.is_dated:
        days = shift.first if shift.first == shift.last else f"{shift.first} to {shift.last}"
        validity = [None, None]
    hours: list[Any] = list(map(clock_text, shift.hours)) if shift.hours else ["closed", None]
    if shift.first and shift.hours and shift.hours[1] - shift.hours[0] > DAY:
        midnight = datetime.combine(shift.first, time())
        days, hours = None, [(midnight + edge).isoformat(" ") for edge in shift.hours]
    pauses = ", ".join(map(hours_text, shift.pauses)) or None
    # 'no' answers the question whether a date's hours add to the usual ones.
    overtime = "yes" if shift.overtime else "no" if shift.is_dated and shift.hours else None
    return [shift.machine, shift.station, days, *hours, pauses, *validity, overtime]


def _stages(shop: Instance) -> Rows:
    columns = (
        shop.machines,
        list(map(_stations, shop.pools.pools.values())),
        shop.max_wait or (0,) * shop.m,
        ["yes" if blocks else None for blocks in shop.blocking or (False,) * shop.m],
        shop.idle_cost or [None] * shop.m,
    )
    return list(map(list, zip(*columns, strict=True)))


def _stations(pool: Pool) -> int | str:
    return "; ".join(pool) + ";" * (len(pool) == 1) if isinstance(pool, tuple) else pool
