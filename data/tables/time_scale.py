"""A table's cells as exact numbers on one time scale."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from nowait.data.doubts import Answer, Doubt, Doubts, choice, located
from nowait.data.grids import dates
from nowait.data.grids.cells import CLOCK, Cell, Kind, Unreadable, kind, label, quoted, rough
from nowait.data.grids.numerals import Numerals
from nowait.data.tables import words
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import InputError
from nowait.problem.exact import plain
from nowait.problem.limits import MAX_VALUE
from nowait.problem.shop.columns import START_COLUMNS, TIME_COLUMNS
from nowait.problem.shop.instance import SECONDS_PER_UNIT
from nowait.problem.shop.rules import zones
from nowait.problem.shop.rules.definitions import RULES
from nowait.problem.shop.rules.moments import TimeAxis

Values = dict[Cell, Fraction | None]  # by distinct cell, which keeps large tables fast


def ask_unit(cause: str) -> Doubts:
    return choice(cause, "unit", dict.fromkeys(("minutes", "seconds", "hours", "days"), ""))


def ask_origin(cause: str) -> Doubts:
    answer = Answer({"origin": "2000-01-01 00:00"}, "for the start of the plan")
    return Doubts([Doubt(cause, [answer], form="YYYY-MM-DD HH:MM")])


def ask_zone(cause: str) -> Doubts:
    answer = Answer(
        {"time_zone": "UTC"}, "like Europe/Berlin, or +01:00 if the clocks never change"
    )
    return Doubts([Doubt(cause, [answer], form="ZONE")])


def zoned(origin: datetime | None, zone: object) -> datetime | None:
    """The origin in the zone of the option `time_zone`."""
    if zone is None:
        return origin and zones.with_standard_zone(origin)
    found = zones.find_zone(zone)
    if origin is None:
        raise ask_origin("a time zone needs a calendar")
    return zones.in_zone(origin, found, "--origin")


def _is_named_day(column: Column) -> bool:
    return any(map(words.DAY.fullmatch, words.of(column.header)))


class Timeline:
    """`timed` are the columns of times and dates, and `others` those of plain numbers."""

    def __init__(
        self, table: Table, options: ReadOptions, timed: list[Column], others: list[Column]
    ) -> None:
        self._table, self._options = table, options
        cells = set().union(*(column.distinct for column in timed + others))
        self._numerals = Numerals(cells, options.decimal, table.grid.delimiter)
        if "," in self._numerals.seen:
            self._note("decimal comma")
        self._read: dict[str | None, Values] = {}
        stated = {column.unit for column in timed if column.unit}
        # The unit of numbers whose column states none.
        self._plain_unit: str | None = table.settings.get("unit") or options.unit
        of_machines = {c.unit for c in timed if c.unit and c.meaning not in TIME_COLUMNS}
        if self._plain_unit is None and len(stated) == 1 and of_machines:
            self._plain_unit = next(iter(stated))
        self.unit = options.unit or self._plain_unit
        if self.unit is None and stated:
            self.unit = min(stated, key=SECONDS_PER_UNIT.__getitem__)
        if self.unit is None and any(kind(cell) is Kind.DURATION for cell in cells):
            self.unit = "seconds" if options.durations == "m:ss" else "minutes"
        origin = table.settings.get("origin")
        self._order = options.dates if options.dates in ("dmy", "mdy") else None
        self._order = self._order or dates.date_order([origin, *cells])
        self.origin: datetime | None = None
        if options.origin is not None:
            self.origin = dates.read_origin(options.origin, self._order)
        elif origin is not None:
            try:
                self.origin = dates.to_datetime(origin, self._order)
            except InputError as error:
                raise located(error, f"{table.place()}: the start of the plan") from None
        self.origin = zoned(self.origin, options.time_zone)
        if self.origin is not None and self.unit is None:
            raise ask_unit("clock times need the unit of the processing times").at(table.place())

    def _note(self, text: str) -> None:
        if text not in self._table.notes:
            self._table.notes.append(text)

    def _place(self, column: Column, cell: Cell) -> str:
        return self._table.place(column, column.cells.index(cell))

    def _each(
        self,
        column: Column,
        convert: Callable[[Cell], Fraction],
        found: Values,
        *,
        signed: bool = False,
    ) -> Values:
        for cell in column.distinct:
            if cell in found:
                continue
            try:
                if isinstance(cell, Unreadable):
                    raise InputError(cell.reason)
                value = found[cell] = None if kind(cell) is Kind.EMPTY else convert(cell)
                if value and value < 0 and not signed:
                    raise InputError(f"{plain(value)} is negative")
                if value and abs(value) > MAX_VALUE:
                    raise InputError(f"{quoted(cell)} is above the limit of {MAX_VALUE:.1e}")
            except InputError as error:
                raise located(error, self._place(column, cell)) from None
        return found

    def numbers(self, column: Column) -> Values:
        """Weights and quantities."""
        return self._each(column, self._number, {})

    def spans(self, column: Column) -> Values:
        """Processing or setup times. The answer may hold other columns' cells too."""
        found = self._read.setdefault(column.unit, {})
        return self._each(column, lambda cell: self._span(cell, column), found)

    def length_of(self, unit: str | None) -> Fraction:
        """One of that unit, in the table's own."""
        return self._in_unit(Fraction(SECONDS_PER_UNIT[unit])) if unit else Fraction(1)

    def _number(self, cell: Cell) -> Fraction:
        if kind(cell) is Kind.DATE:
            raise InputError(f"{quoted(cell)} is a date, where a number belongs")
        if kind(cell) is not Kind.NUMBER:
            raise InputError(f"{quoted(cell)} is not a number")
        return self._numerals.number(cell)

    def _in_unit(self, seconds: Fraction) -> Fraction:
        return seconds / SECONDS_PER_UNIT[self.unit or "seconds"]

    def _span(self, cell: Cell, column: Column) -> Fraction:
        if kind(cell) is Kind.DURATION:
            return self._in_unit(self._seconds(cell, column))
        value, unit = self._number(cell), column.unit or self._plain_unit
        if unit is None and self.unit is not None and value:
            raise ask_unit(f"{quoted(cell)} has no unit, while other times have one")
        return self._in_unit(value * SECONDS_PER_UNIT[unit]) if unit else value

    def _seconds(self, cell: Cell, column: Column) -> Fraction:
        form, found = self._options.durations, CLOCK.fullmatch(label(cell))
        if found and not found[3] and not found[4]:
            if form is None and (self.unit == "seconds" or column.unit in ("seconds", "minutes")):
                cause = f"{quoted(cell)} could be hours and minutes, or minutes and seconds"
                raise choice(cause, "durations", {"h:mm": "", "m:ss": ""})
            self._note(f"durations as {form or 'h:mm'} (--durations)")
        return self._numerals.seconds(cell, form)

    def moments(
        self, column: Column, role: str, work: float, totals: Sequence[float] = ()
    ) -> Values:
        """Due dates and the like. `work` is the sum of all times, and `totals` that of each job."""
        serial = self._are_serial(column, work)
        days = not serial and bool(totals) and self._are_days(column, role, totals)
        on_the_clock = self._are_times_of_day(column)
        whole_days = all(
            cell.time() == time() for cell in column.distinct if isinstance(cell, datetime)
        )

        def convert(cell: Cell) -> Fraction:
            moment: date
            if serial and kind(cell) is Kind.NUMBER:
                moment = self._from_serial(cell)
            elif days and kind(cell) is Kind.NUMBER:
                return self._on_day(self._number(cell), role)
            elif kind(cell) is Kind.DATE:
                moment = dates.to_date(cell, self._order)
                moment = cell.date() if whole_days and isinstance(cell, datetime) else moment
            elif on_the_clock and self.origin and kind(cell) is Kind.DURATION:
                midnight = datetime.combine(self.origin.date(), time())
                moment = midnight + timedelta(seconds=float(self._numerals.seconds(cell, None)))
                if moment < self.origin.replace(tzinfo=None) and role != "release":
                    raise InputError(f"{quoted(cell)} is before --origin. Write its date too")
                self._note("times of day are on the origin's date")
            elif kind(cell) is Kind.TEXT:
                raise InputError(f"{quoted(cell)} is no number or date like 2026-03-02 14:00")
            else:
                return self._span(cell, column)
            return self._since_origin(moment, role)

        return self._each(column, convert, {}, signed=role not in START_COLUMNS)

    def _from_serial(self, cell: Cell) -> date:
        later = self._table.grid.days_from_1904 or self._options.dates == "serial-1904"
        moment = dates.from_serial(self._number(cell), from_1904=later)
        early = self.origin.toordinal() - moment.toordinal() if self.origin else 0
        if not later and abs(early - dates.LATER_ZERO.days) < 200:
            cause = f"{quoted(cell)} is {moment}, four years before the start"
            raise choice(cause, "dates", {"serial-1904": "for days from 1904"}, likely=True)
        return moment

    def _on_day(self, day: Fraction, role: str) -> Fraction:
        """Day 1 is the first. Without an origin, each is 24 hours from the start."""
        if self.unit is None:
            raise ask_unit("days need the unit of the processing times")
        if day.denominator != 1 or abs(day) > 10_000:
            raise InputError(f"{plain(day)} is not the number of a day")
        self._note("day 1 is the first day of the plan (--dates)")
        if self.origin is not None and 30 < self.origin.year < 9000:
            return self._since_origin(self.origin.date() + timedelta(int(day) - 1), role)
        return self._in_unit(86400 * (max(day - 1, Fraction(0)) if role in START_COLUMNS else day))

    def _since_origin(self, moment: date, role: str) -> Fraction:
        if self.origin is None:
            raise ask_origin(f"{moment} is a date")
        if not isinstance(moment, datetime):
            at = "00:00" if role in START_COLUMNS else str(self._options.due_time or "24:00")
            try:
                moment = dates.at_time(moment, at)
            except (ValueError, OverflowError):
                raise InputError(f"cannot place {moment} at --due-time {at!r}") from None
            if role not in START_COLUMNS:
                self._note(f"dates without a time are due at {at} (--due-time)")
            elif role != "release":
                self._note(f"{RULES[role].words} without a time are at 00:00")
        if moment.tzinfo is not None and self.origin.tzinfo is None:
            raise ask_zone(f"{moment} has an offset from UTC, and the plan has no time zone")
        seconds = TimeAxis(self.origin, "seconds").moment(moment, "the date")
        if seconds < 0 and role == "release":
            self._note("releases before the origin count as 0")
            return Fraction(0)
        if seconds < 0 and role in START_COLUMNS:
            raise InputError(f"{moment} is before the start of the plan")
        if seconds < 0:
            self._note(f"some {role} values lie before the origin")
        return self._in_unit(seconds)

    def _are_times_of_day(self, column: Column) -> bool:
        cells = [cell for cell in column.distinct if kind(cell) is Kind.DURATION]
        if (
            not cells
            or not all(map(dates.is_time_of_day, cells))
            or self._options.dates == "numbers"
        ):
            return False
        if self.origin is None and self._options.durations != "m:ss":
            cause = (
                f"{quoted(cells[0])} could be a time of day (if it is the time since the start, "
                "give --dates numbers)"
            )
            raise ask_origin(cause).at(self._place(column, cells[0]))
        return self._options.durations != "m:ss"

    def _are_serial(self, column: Column, work: float) -> bool:
        """A date that lost its format shows as a number near 46,000."""
        if self._options.dates in ("serial", "serial-1904", "numbers", "days"):
            return self._options.dates.startswith("serial")
        cells = [cell for cell in column.distinct if kind(cell) is Kind.NUMBER]
        values = [rough(cell) or 0 for cell in cells]
        serials = [value for value in values if 43_000 < value < 55_000 and value % 1000]
        if values and serials == values and (column.kinds[Kind.DATE] or min(values) > 2 * work):
            cause = f"{quoted(cells[0])} looks like a spreadsheet's serial number for a date"
            doubt = choice(cause, "dates", {"serial": "", "numbers": ""}, likely=True)
            raise doubt.at(self._place(column, cells[0]))
        return False

    def _has_named_days(self) -> bool:
        return any(_is_named_day(c) for c in self._table.columns if c.meaning in TIME_COLUMNS)

    def _are_days(self, column: Column, role: str, totals: Sequence[float]) -> bool:
        """Small numbers may count days, where the times are minutes."""
        cells = [cell for cell in column.distinct if kind(cell) is Kind.NUMBER]
        if column.unit or not cells or self._options.dates == "numbers":
            return False
        values = [rough(cell) or 0.0 for cell in cells]
        named = _is_named_day(column)
        small = all(value.is_integer() and value <= 366 for value in values)
        # No job could meet any of these dates.
        early = (
            role not in START_COLUMNS
            and len(totals) > 2
            and len(values) > 1
            and 0 < max(values) < min(totals) / 2
        )
        if self._options.dates == "days":
            return named or (small and not self._has_named_days())
        if self.unit == "days" or not small:
            return False
        if (named and (self.unit or max(values) < max(totals))) or early:
            cause = f"{quoted(cells[0])} may be a day, and not in the unit of the times"
            answers = {"days": "if day 1 is the plan's first", "numbers": "if it is in that unit"}
            answers = answers if named else dict(reversed(answers.items()))
            raise choice(cause, "dates", answers, likely=named).at(self._place(column, cells[0]))
        return False
