"""The table of working hours: by weekday, by date or as a roster, with holidays and pauses."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Set
from dataclasses import replace
from datetime import date, timedelta

from nowait.data.doubts import choice, located
from nowait.data.grids.cells import label, listed, quoted
from nowait.data.grids.grid import Grid
from nowait.data.rules import moments, rule_table, stations
from nowait.data.rules.rule_table import RuleTable, Source
from nowait.data.rules.shift_rows import ShiftRows
from nowait.data.tables.job_table import Reading
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.shifts import (
    DAY,
    FURTHEST_YEARS,
    Shift,
    Station,
    clock_text,
    hours_text,
)

_WORDS = rule_table.words(
    start=moments.START_WORDS + " shiftstart open opens",
    end=moments.END_WORDS + " shiftend close closes",
    hours="hours workinghours workingtime openinghours time times zeit arbeitszeit horario",
    days=moments.DAYS_WORDS + " workdays workingdays",
    date=moments.DATE_WORDS + " shiftdate",
    last_date=moments.LAST_DATE_WORDS,
    valid_from=moments.VALID_FROM_WORDS,
    valid_to=moments.VALID_TO_WORDS,
    pauses="pauses",
    pause_start="pausestart",
    pause_end="pauseend",
    overtime="overtime extra additional uberstunden mehrarbeit",
    station=stations.WORDS,
)
_MINUTE = timedelta(minutes=1)
Rows = list[tuple[int, Shift]]  # each shift with the row that states it


def _header_line(grid: Grid) -> int | None:
    def is_header(names: list[str]) -> bool:
        roles = {rule_table.role_of(name, _WORDS) for name in names}
        by_weekday = sum(map(moments.is_weekdays, names)) > 1
        by_hours = "hours" in roles and bool(roles & {"days", "date"})
        return by_weekday or by_hours or roles >= {"start", "end"}

    return rule_table.header_line(grid, is_header)


def has_header(grid: Grid) -> bool:
    """Whether it has the header of shifts, and times too, which a rota of names has not."""
    cells = (cell for row in grid.rows[:200] for cell in row[:200])
    return _header_line(grid) is not None and any(re.search("[0-9]", label(c)) for c in cells)


def add_shifts(reading: Reading, sources: list[Source], options: ReadOptions) -> Reading:
    """The reading with a break for each time outside the working hours of `sources`."""
    (source,), shop = sources, reading.shop
    line = _header_line(source.grid)
    rules = RuleTable(source, "shifts", line, "machine,days,start,end", _WORDS, options)
    if not len(rules):
        return reading
    try:
        origin = moments.origin_of(shop, "working hours")
    except InputError as error:
        raise located(error, source.grid.source) from None
    lanes = stations.lanes(rules, shop)
    table = ShiftRows(rules, shop.axis, options)
    rows = [
        (row, replace(shift, machine=machine, station=station))
        for row, named in enumerate(lanes)
        for shift in table.read(row)
        for machine, station in named
    ]
    rows = _settle_dated_hours(rules, _settle_gaps(rules, rows, options), options)
    shifts = [shift for _, shift in rows]
    _note_coverage(rules, shifts, shop, origin.date())
    reading = rule_table.with_rules(reading, source, rules.notes(_summary(rows)), shifts=shifts)
    return replace(reading, shifts=shifts)


def _summary(rows: Rows) -> str:
    counts = {
        "dated shift": len({row for row, shift in rows if shift.is_dated and shift.hours}),
        "pause": len({(row, pause) for row, shift in rows for pause in shift.pauses}),
        "holiday": sum(shift.is_holiday for _, shift in rows),
    }
    parts = [f"{count} {what}{'s' * (count > 1)}" for what, count in counts.items() if count]
    return ", ".join(["working hours", *parts[:-1]]) + "".join(f" and {p}" for p in parts[-1:])


def _settle_gaps(rules: RuleTable, rows: Rows, options: ReadOptions) -> Rows:
    """Shifts like 00:00-23:59 mostly mean to touch. If they do not, no job can cross midnight."""
    starts = sorted({shift.hours[0] % DAY for _, shift in rows if shift.hours})
    ends = {shift.hours[1] % DAY for _, shift in rows if shift.hours}
    gaps = {end: (starts[bisect_left(starts, end) % len(starts)] - end) % DAY for end in ends}
    settled = []
    for row, shift in rows:
        if shift.hours and timedelta(0) < (gap := gaps[shift.hours[1] % DAY]) <= _MINUTE:
            opens, closes = shift.hours
            if options.shift_gaps is None:
                cause = (
                    f"a shift ends at {clock_text(closes)} and the next starts at "
                    f"{clock_text((closes + gap) % DAY)}, so no job could run through"
                )
                answers = {"join": "if the work goes on", "keep": "if the machines do stop"}
                doubt = choice(cause, "shift_gaps", answers, likely=True)
                raise rules.error(doubt, "end" if "end" in rules.columns else None, row)
            if options.shift_gaps == "join":
                rules.note("shifts a minute apart join (--shift-gaps)")
                shift = replace(shift, hours=(opens, closes + gap))
        settled.append((row, shift))
    return settled


def _settle_dated_hours(rules: RuleTable, rows: Rows, options: ReadOptions) -> Rows:
    """A date's hours replace the usual ones. If they lie wholly beside those, they may be extra."""
    weekly: dict[stations.Lane, list[Shift]] = {}
    dated: dict[tuple[str | None, Station, date | None], list[Shift]] = {}
    for _, shift in rows:
        if shift.hours and not shift.is_dated:
            weekly.setdefault((shift.machine, shift.station), []).append(shift)
        elif shift.hours:
            dated.setdefault((shift.machine, shift.station, shift.first), []).append(shift)
    settled = []
    for row, shift in rows:
        is_open = shift.is_dated and shift.hours and rules.cell("overtime", row) == ""
        if is_open and (usual := next(_usual_hours(shift, weekly), None)):
            own = dated[shift.machine, shift.station, shift.first]
            if options.dated_hours is None and not any(_overlap(a, b) for a in own for b in usual):
                raise rules.error(_ask_if_extra(shift, usual[0]), None, row)
            adds = options.dated_hours == "add"
            rules.note(
                f"a date's hours {'add to' if adds else 'replace'} the usual (--dated-hours)"
            )
            shift = replace(shift, overtime=adds)
        settled.append((row, shift))
    return settled


def _usual_hours(shift: Shift, weekly: dict[stations.Lane, list[Shift]]) -> Iterator[list[Shift]]:
    """The rows for weekdays that would hold on the shift's first dates, the nearest first."""
    assert shift.first is not None
    assert shift.last is not None
    days = [shift.first + k * DAY for k in range(min((shift.last - shift.first).days + 1, 7))]
    for lane in ((shift.machine, shift.station), (shift.machine, None), (None, None)):
        if rows := [row for row in weekly.get(lane, ()) if any(map(row.holds_on, days))]:
            yield rows


def _overlap(one: Shift, other: Shift) -> bool:
    return any(a < d and c < b for a, b in one.spans() for c, d in other.spans())


def _ask_if_extra(shift: Shift, usual: Shift) -> InputError:
    assert shift.hours is not None
    assert usual.hours is not None
    cause = (
        f"{shift.first} has the hours {hours_text(shift.hours)}, "
        f"and usually {hours_text(usual.hours)}"
    )
    return choice(cause, "dated_hours", {"add": "if both are worked", "replace": "if only these"})


def _note_coverage(rules: RuleTable, shifts: list[Shift], shop: Instance, today: date) -> None:
    """Say what never stops and whose hours run out, and refuse what never works."""
    rows: dict[stations.Lane, list[Shift]] = {}
    for shift in shifts:
        if not (shift.is_holiday or shift.overtime):
            rows.setdefault((shift.machine, shift.station), []).append(shift)
    if always := list(_never_stopping(rows.keys(), shop)):
        rules.note(f"no working hours limit {listed(always)}")
    ending: dict[date, list[str]] = {}
    for (machine, station), own in rows.items():
        wider = {(machine, None), (None, None)} - {(machine, station)}
        applying = [*own, *(shift for lane in wider for shift in rows.get(lane, ()))]
        name = f"{machine or 'the plant'} {station or ''}".strip()
        last = max(filter(None, map(_last_worked_day, applying)), default=None)
        if last is None and len({day for shift in applying for day in shift.weekdays}) == 7:
            raise rules.table.error(f"{quoted(name)} is closed on every day")
        if last and last < today and len(rows) == 1:
            raise rules.table.error(f"the working hours end on {last}, before the plan starts")
        if last and last.year < today.year + FURTHEST_YEARS:
            ending.setdefault(last, []).append(name)
    for last, names in sorted(ending.items())[:3]:
        rules.note(f"no working hours after {last} for {listed(names, 6)}")


def _never_stopping(named: Set[stations.Lane], shop: Instance) -> Iterator[str]:
    with_rows = {machine for machine, _ in named}
    for machine in () if None in with_rows else shop.machines:
        if machine not in with_rows:
            yield machine
        elif (machine, None) not in named:
            others = (name for name in shop.pools.labels(machine) if (machine, name) not in named)
            yield from (f"{machine} {name}" for name in others)


def _last_worked_day(shift: Shift) -> date | None:
    if shift.hours is None:
        return None
    if shift.last is None or shift.last.year == date.max.year:
        return date.max
    return shift.last + (shift.hours[1] - timedelta.resolution)
