"""The table of working hours: `machine,days,start,end`, or a column per weekday, with holidays."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

from nowait.data.doubts import located
from nowait.data.grids.cells import Cell, Kind, kind, label, listed, quoted
from nowait.data.grids.grid import Grid
from nowait.data.grids.vocabulary import key
from nowait.data.rules import moments, rule_table
from nowait.data.rules.moments import midnight
from nowait.data.rules.rule_table import RuleTable, Source
from nowait.data.tables.job_table import Reading
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError
from nowait.problem.shop.rules.shifts import DAY

_WORDS = rule_table.words(
    start=moments.START_WORDS + " shiftstart open opens",
    end=moments.END_WORDS + " shiftend close closes",
    hours="hours workinghours workingtime openinghours time times zeit arbeitszeit horario",
    days=moments.DAYS_WORDS + " workdays workingdays",
    date=moments.DATE_WORDS,
)
_CLOSED = ("closed", "off", "holiday", "holidays", "shutdown", "free", "frei", "feiertag", "ferme")
_ALL_DAY = ("24h", "allday", "24hours")
_HOURS = re.compile(r"\s*(?:[-–—]|\bto\b|\bbis\b)\s*", re.IGNORECASE)
_DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
Shift = tuple[timedelta, timedelta]  # the times of day of its start and end
Week = dict[int, list[Shift]]  # a day without shifts is closed


def _header_line(grid: Grid) -> int | None:
    def is_header(names: list[str]) -> bool:
        roles = {rule_table.role_of(name, _WORDS) for name in names}
        by_weekday = sum(map(moments.is_weekdays, names)) > 1
        return by_weekday or roles >= {"start", "end"} or roles >= {"days", "hours"}

    return rule_table.header_line(grid, is_header)


def has_header(grid: Grid) -> bool:
    """Whether it has the header of shifts, and times too, which a rota of names has not."""
    cells = (cell for row in grid.rows[:200] for cell in row[:200])
    return _header_line(grid) is not None and any(re.search("[0-9]", label(c)) for c in cells)


def add_shifts(reading: Reading, sources: list[Source], options: ReadOptions) -> Reading:
    """The reading with a break for each time outside the working hours of `sources`."""
    (source,), shop = sources, reading.shop
    rules = RuleTable(source, "shifts", _header_line(source.grid), "machine,days,start,end", _WORDS)
    try:
        moments.origin_of(shop, "working hours")
    except InputError as error:
        raise located(error, source.grid.source) from None
    rows, weeks, holidays = _Rows(rules, options), dict[str | None, Week](), []
    for row, machines in enumerate(rules.machines(shop)):
        if days := rows.holiday(row):
            start, end = (midnight(day) for day in days)
            holidays += [(machine, start, end + DAY, None) for machine in machines]
            continue
        for day, shifts in rows.hours(row):
            for machine in machines:
                weeks.setdefault(machine, {}).setdefault(day, []).extend(shifts)
    general = weeks.pop(None, {})
    calendars = {name: general | weeks.get(name, {}) for name in shop.machines}
    if always := [name for name, week in calendars.items() if not week]:
        rules.note(f"no working hours limit {listed(always)}")
    table = []
    for machine, week in calendars.items() if weeks else [(None, general)]:
        if week and not any(general.values()) and not any(week.values()):
            week = {day: [(0 * DAY, DAY)] for day in range(7)} | week  # only closed days are given
        if week and not any(week.values()):
            raise rules.table.error(f"{quoted(machine or 'the plant')} is closed on every day")
        table += [(machine, _DAY_NAMES[day], *shift) for day in week for shift in week[day]]
    summary = "working hours" + f" and {len(holidays)} holiday{'s' * (len(holidays) > 1)}" * bool(
        holidays
    )
    return rule_table.with_rules(
        reading, source, rules.notes(summary), shifts=table, breaks=[*shop.breaks, *holidays]
    )


class _Rows:
    def __init__(self, rules: RuleTable, options: ReadOptions) -> None:
        self.rules, self.dates = rules, moments.Dates(rules, options)
        columns, self.by_weekday = rules.columns, list[str]()
        if columns.keys() >= {"start", "end", "hours"}:
            rules.used.remove(columns.pop("hours"))  # the shift's length
        for column in rules.table.columns:
            if column in rules.used:
                continue
            if moments.is_weekdays(column.header):
                self.by_weekday.append(column.header)
                columns[column.header] = column
            elif any(map(moments.is_weekdays, column.distinct)) and "days" not in columns:
                columns["days"] = column  # under a name that we do not know
        rules.used |= set(columns.values())
        if not (self.by_weekday or "days" in columns):
            rules.note("the working hours are for every day")

    def holiday(self, row: int) -> tuple[date, date] | None:
        """The first and last day that the row closes, if it has dates."""
        cell, roles = self.rules.cell, ("date", "days", "start", "end")
        read = {role: self.rules.read(role, row, self.dates.days) for role in roles}
        found = {role: days for role, days in read.items() if days}
        if cell("date", row) != "" and "date" not in found:
            raise self.rules.error(f"{quoted(cell('date', row))} is not a date", "date", row)
        for role in {"start", "end", "hours"} - found.keys() if found else ():
            if cell(role, row) != "" and key(label(cell(role, row))) not in _CLOSED:
                raise self.rules.error(
                    "a date closes the whole day, and cannot have hours of its own. "
                    "Put the closed part of a day in the table of breaks",
                    None,
                    row,
                )
        if not found:
            return None
        first, last = (list(found.values())[k] for k in (0, -1))
        if last[1] < first[0]:
            raise self.rules.error("the holiday ends before it starts", "end", row)
        return first[0], last[1]

    def hours(self, row: int) -> Iterator[tuple[int, list[Shift]]]:
        """Each weekday that the row names, with its shifts."""
        rules, own = self.rules, self._own_hours(row)
        for header in self.by_weekday:
            if own is None:
                shifts = rules.read(header, row, _ranges)
                yield from ((day, shifts) for day in moments.weekdays(header))
            elif rules.read(header, row, _is_ticked):
                yield from ((day, own) for day in moments.weekdays(header))
        if self.by_weekday:
            return
        if "days" in rules.columns and rules.cell("days", row) == "":
            raise rules.error("the days are missing. Write Mon-Fri, or daily", "days", row)
        if own is None:
            rules.note("days without hours are closed")
        yield from ((day, own or []) for day in rules.read("days", row, moments.weekdays))

    def _own_hours(self, row: int) -> list[Shift] | None:
        """The shifts in `start` and `end`, or in `hours`. None if those are empty."""
        rules = self.rules
        if rules.cell("hours", row) != "":
            return rules.read("hours", row, _ranges)
        if rules.cell("start", row) == rules.cell("end", row) == "":
            return None
        if key(label(rules.cell("start", row))) in _CLOSED:
            return []
        start, end = (rules.read(role, row, moments.time_of_day) for role in ("start", "end"))
        return [(start, end)]


def _is_ticked(cell: Cell) -> bool:
    word = key(label(cell))
    if word not in (*rule_table.YES, *rule_table.NO, *_CLOSED, ""):
        raise InputError(f"{quoted(cell)} is no tick, such as x or yes")
    return word in rule_table.YES


def _ranges(cell: Cell) -> list[Shift]:
    """The shifts in text like '06:00-12:00, 13:00-22:00'."""
    if kind(cell) is Kind.EMPTY or key(label(cell)) in _CLOSED:
        return []
    if key(label(cell)) in _ALL_DAY:
        return [(0 * DAY, DAY)]
    shifts = []
    for part in re.split("[;,&+/\n]", label(cell)):
        if len(ends := _HOURS.split(part.strip())) != 2:
            raise InputError(f"{quoted(cell)} is not like 06:00-22:00, or closed")
        shifts.append((moments.time_of_day(ends[0]), moments.time_of_day(ends[1])))
    return shifts
