"""The rows of a table of working hours, each as the shifts that it states."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time

from nowait.data.grids.cells import Cell, Kind, kind, label, quoted
from nowait.data.grids.vocabulary import key, split_unit
from nowait.data.rules import moments, rule_table
from nowait.data.rules.rule_table import RuleTable
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.shifts import DAY, Shift, Span, daily_hours, rostered

_CLOSED = ("closed", "off", "holiday", "holidays", "shutdown", "free", "frei", "feiertag", "ferme")
_ALL_DAY = ("24h", "allday", "24hours")
_FIRST_DATE = ("startdate", "datefrom", "fromdate", "firstday")
_NO_HOURS = (None,)
_PAUSE = re.compile("break|pause|pausa|lunch|meal|dinner|mittag|descanso|przerwa")
_PAUSE_EDGE = re.compile(
    "(?P<start>starts?|begins?|beginn|from|von|inicio|debut)|(?P<end>ends?e?|until|to|bis|fin)"
)
_ENDS_IN_EDGE = re.compile(rf"(.*?)(?:{_PAUSE_EDGE.pattern})(?:time)?([0-9]*)")
_STARTS_WITH_EDGE = re.compile(rf"(?:{_PAUSE_EDGE.pattern})(?:of)?(.*)")


class ShiftRows:
    """Finds the columns that have no fixed name, and reads the rows."""

    def __init__(self, rules: RuleTable, axis: TimeAxis, options: ReadOptions) -> None:
        self.rules, self.axis, self.dates = rules, axis, moments.Dates(rules, options)
        columns = rules.columns
        if columns.keys() >= {"start", "end", "hours"}:
            rules.matches.leave_out([columns["hours"]], "the start and the end say as much")
            rules.used.remove(columns.pop("hours"))
        self._by_weekday = self._find_weekdays()
        self._pauses = self._find_pauses()
        rules.used |= set(columns.values())
        # Dates alone in `start` and `end` are holidays, unless some have a time of day.
        starts = [
            cell for role in ("start", "end") if role in columns for cell in columns[role].distinct
        ]
        self._is_roster = any(map(self.dates.has_time, starts)) or (
            bool(starts) and all(self.dates.is_date(c) and _has_clock_text(c) for c in starts)
        )
        if not (self._by_weekday or self._is_roster or columns.keys() & {"days", "date"}):
            rules.note("the working hours are for every day")

    def _find_weekdays(self) -> list[str]:
        """The headers that are weekdays. A column of weekdays may also have any name."""
        columns, headers = self.rules.columns, []
        for column in self.rules.free():
            if moments.is_weekdays(column.header):
                headers.append(column.header)
                columns[column.header] = column
            elif "days" not in columns and any(map(moments.is_weekdays, column.distinct)):
                columns["days"] = column
        return headers

    def _find_pauses(self) -> list[tuple[str, ...]]:
        """The roles of each pause's columns: its start and its end, or one with both."""
        columns = self.rules.columns
        pairs: dict[str, dict[str, str]] = {"": {}}
        for edge in ("start", "end"):
            pairs[""] |= {edge: f"pause_{edge}"} if f"pause_{edge}" in columns else {}
        found: list[tuple[str, ...]] = [("pauses",)] * ("pauses" in columns)
        for column in self.rules.free():
            name, role = key(split_unit(column.header)[0]), f"#{column.number}"
            if not _PAUSE.search(name):
                continue
            if edge_of := _ENDS_IN_EDGE.fullmatch(name) or _STARTS_WITH_EDGE.fullmatch(name):
                edge = "start" if edge_of["start"] else "end"
                pairs.setdefault(name.replace(edge_of[edge], "", 1), {}).setdefault(edge, role)
            elif any(map(_is_range, column.distinct)):
                found.append((role,))
        found += [(pair["start"], pair["end"]) for pair in pairs.values() if len(pair) == 2]
        if len(pairs[""]) == 1:
            raise self.rules.table.error("a pause needs a column for its start and one for its end")
        wanted = {role for roles in found for role in roles}
        columns |= {f"#{c.number}": c for c in self.rules.free() if f"#{c.number}" in wanted}
        return found

    def read(self, row: int) -> list[Shift]:
        """The row's shifts, for every machine."""
        rules = self.rules
        shifts = self._with_pauses(list(self._shifts(row)), row)
        first, last = (self._days(role, row) for role in ("valid_from", "valid_to"))
        adds = rules.read("overtime", row, rule_table.is_ticked)
        try:
            shifts = [shift.within(first and first[0], last and last[1]) for shift in shifts]
            for shift in shifts:
                shift.check_dates(self.axis)
        except InputError as error:
            raise rules.error(error, None, row) from None
        return [replace(shift, overtime=adds and shift.hours is not None) for shift in shifts]

    def _shifts(self, row: int) -> Iterator[Shift]:
        rules, is_date = self.rules, self.dates.is_date
        start = rules.cell("start", row)
        if self._is_roster and is_date(start):
            yield self._rostered(row)
            return
        if rules.read("start", row, self.dates.days):
            yield self._holiday(row)
            return
        dates, own = self._dates(row), self._own_hours(row)
        if dates and own and self._ends_on_its_last_date(row):
            midnights = [moments.midnight(day) for day in dates]
            ends = (rules.read(role, row, moments.time_of_day) for role in ("start", "end"))
            first, last = (midnight + end for midnight, end in zip(midnights, ends, strict=True))
            yield rules.read("end", row, lambda _: rostered(first, last, self.axis))
        elif dates and not self._is_validity(row, dates):
            for hours in own or _NO_HOURS:
                yield Shift(hours=hours, first=dates[0], last=dates[1], is_dated=True)
        else:
            last_day = dates and self._last_valid_day(row, dates)
            for weekdays, shifts in self._weekly_hours(row, own):
                for hours in shifts or _NO_HOURS:
                    shift = Shift(weekdays=tuple(weekdays), hours=hours)
                    yield shift.within(dates and dates[0], last_day)

    def _days(self, role: str, row: int) -> tuple[date, date] | None:
        """The first and last day of a cell that must be empty, a date or a range of dates."""
        found, cell = self.rules.read(role, row, self.dates.days), self.rules.cell(role, row)
        if found is None and cell != "":
            raise self.rules.error(f"{quoted(cell)} is not a date", role, row)
        return found

    def _dates(self, row: int) -> tuple[date, date] | None:
        first = self._days("date", row) or self.rules.read("days", row, self.dates.days)
        last = self._days("last_date", row)
        if last and not first:
            raise self.rules.error("the row has a last date, but no first", "last_date", row)
        if first and last and last[1] < first[0]:
            raise self.rules.error("the dates end before they start", "last_date", row)
        return first and (first[0], (last or first)[1])

    def _ends_on_its_last_date(self, row: int) -> bool:
        """Whether the columns go 'start date, start, end date, end', as for one long shift."""
        columns = self.rules.columns
        return (
            "" not in (self.rules.cell(role, row) for role in ("last_date", "start"))
            and columns["start"].number < columns["last_date"].number < columns["end"].number
        )

    def _is_validity(self, row: int, dates: tuple[date, date]) -> bool:
        """Whether the dates only limit the weekdays beside them."""
        cell = self.rules.cell("days", row)
        if self._by_weekday or cell == "" or self.rules.read("days", row, self.dates.days):
            return bool(self._by_weekday)
        weekdays = self.rules.read("days", row, moments.weekdays)
        if dates[0] < dates[1] or len(weekdays) > 1:
            return True
        if weekdays != [dates[0].weekday()]:
            cause = f"{dates[0]} is a {dates[0]:%A}, and the row says {quoted(cell)}"
            raise self.rules.error(cause, "days", row)
        return False

    def _last_valid_day(self, row: int, dates: tuple[date, date]) -> date | None:
        """A 'Start date' says from when weekdays hold, and a plain 'Date' which week they are."""
        rules = self.rules
        if dates[0] < dates[1] or rules.cell("last_date", row) != "":
            return dates[1]
        if "date" in rules.columns and key(rules.columns["date"].name) in _FIRST_DATE:
            return None
        if not self._by_weekday:
            cause = (
                "one date cannot be several weekdays. If they hold from then on, name the column"
            )
            raise rules.error(f"{cause} valid_from", "date", row)
        rules.note("a date beside the weekdays starts their week")
        return min(dates[0], date.max - 6 * DAY) + 6 * DAY

    def _rostered(self, row: int) -> Shift:
        start = self.rules.read("start", row, self.dates.read)
        if not isinstance(start, datetime):
            return self._holiday(row)

        def end_of(cell: Cell) -> Shift:
            if not self.dates.is_date(cell):
                return rostered(start, moments.time_of_day(cell), self.axis)
            return rostered(start, _moment(self.dates.read(cell)), self.axis)

        return self.rules.read("end", row, end_of)

    def _holiday(self, row: int) -> Shift:
        rules = self.rules
        first = rules.read("start", row, self.dates.days)
        assert first is not None
        last = first if _is_closed(rules.cell("end", row)) else self._days("end", row) or first
        if last[1] < first[0]:
            raise rules.error("the holiday ends before it starts", "end", row)
        return Shift(first=first[0], last=last[1], is_dated=True)

    def _weekly_hours(
        self, row: int, own: list[Span] | None
    ) -> Iterator[tuple[list[int], list[Span]]]:
        """Each set of weekdays that the row names, with its hours."""
        rules = self.rules
        for header in self._by_weekday:
            if own is None:
                yield moments.weekdays(header), rules.read(header, row, _hours)
            elif rules.read(header, row, _is_worked):
                yield moments.weekdays(header), own
        if self._by_weekday:
            return
        if "days" in rules.columns and rules.cell("days", row) == "":
            raise rules.error("the days are missing. Write Mon-Fri, or daily", "days", row)
        if "days" not in rules.columns and "date" in rules.columns:
            raise rules.error("the date is missing", "date", row)
        if own is None:
            rules.note("days without hours are closed")
        yield rules.read("days", row, moments.weekdays), own or []

    def _own_hours(self, row: int) -> list[Span] | None:
        """The hours in `start` and `end`, or in `hours`. None if those are empty."""
        rules = self.rules
        if rules.cell("hours", row) != "":
            return rules.read("hours", row, _hours)
        if rules.cell("start", row) == rules.cell("end", row) == "":
            return None
        if _is_closed(rules.cell("start", row)):
            return []
        return [daily_hours(*(rules.read(r, row, moments.time_of_day) for r in ("start", "end")))]

    def _with_pauses(self, shifts: list[Shift], row: int) -> list[Shift]:
        """Where a row has several shifts, each gets the pauses that start in it."""
        rules, pauses = self.rules, list[Span]()
        for roles in self._pauses:
            if all(rules.cell(role, row) == "" for role in roles):
                continue
            if len(roles) == 1:
                pauses += rules.read(roles[0], row, moments.ranges)
            else:
                start, end = (rules.read(role, row, moments.time_of_day) for role in roles)
                pauses += [(start, end)] * (start != end)
        if not (pauses and (worked := [shift for shift in shifts if shift.hours])):
            return shifts
        try:
            for pause in pauses:
                if not any(_starts_in(pause, shift) for shift in worked):
                    worked[0].with_pauses([pause])  # says why not
            return [s.with_pauses(p for p in pauses if _starts_in(p, s)) for s in shifts]
        except InputError as error:
            raise rules.error(error, self._pauses[0][0], row) from None


def _starts_in(pause: Span, shift: Shift) -> bool:
    opens, closes = shift.hours or (DAY, DAY)
    return opens + (pause[0] - opens) % DAY < closes


def _has_clock_text(cell: Cell) -> bool:
    return isinstance(cell, str) and ":" in cell


def _moment(day: date) -> datetime:
    return day if isinstance(day, datetime) else datetime.combine(day, time())


def _is_closed(cell: Cell) -> bool:
    return key(label(cell)) in _CLOSED


def _is_worked(cell: Cell) -> bool:
    return not _is_closed(cell) and rule_table.is_ticked(cell)


def _is_range(cell: Cell) -> bool:
    try:
        return kind(cell) is Kind.TEXT and bool(moments.ranges(cell))
    except InputError:
        return False


def _hours(cell: Cell) -> list[Span]:
    """The shifts in text like '06:00-12:00, 13:00-22:00'."""
    if kind(cell) is Kind.EMPTY or _is_closed(cell):
        return []
    if key(label(cell)) in _ALL_DAY:
        return [(0 * DAY, DAY)]
    return [daily_hours(*ends) for ends in moments.ranges(cell)]
