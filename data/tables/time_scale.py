"""A table's cells as exact numbers on one time scale."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from nowait.data.doubts import Answer, Doubt, Doubts, choice, located
from nowait.data.grids import date_codes, dates, vocabulary
from nowait.data.grids.cells import CLOCK, Cell, Kind, Unreadable, kind, label, quoted
from nowait.data.grids.numerals import Numerals, shortened
from nowait.data.tables import words
from nowait.data.tables.date_numbers import code_of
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


def _is_about_all_times(title: str) -> bool:
    """Unlike 'Lead times in days' and 'Times for the next 5 days'."""
    parts = words.of(title)
    is_narrow = words.roles_in(title) or words.OTHER_TIME.intersection(parts)
    is_plain = len(parts) <= 6 and not is_narrow and not any(map(str.isdigit, title))
    return is_plain and words.is_about_times(title)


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
        self._plain_unit: str | None = table.settings.get("unit") or self._titled_unit()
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

    def _titled_unit(self) -> str | None:
        """A title like 'Times in hours' counts, if there is a unit to convert to."""
        titles = (text for text in self._table.titles if _is_about_all_times(text))
        units = set(filter(None, map(vocabulary.unit_in, titles)))
        if self._options.unit is None or len(units) != 1 or self._options.unit in units:
            return self._options.unit
        self._note(f"plain numbers are {min(units)}, as the text around the table says")
        return min(units)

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
        written = self._numerals.number(cell)
        value, is_rounded = shortened(written)
        if is_rounded:
            self._note("numbers with more than 9 decimals are rounded to 6")
        elif value is not written:
            self._note("long decimals are read as the fractions that they stand for")
        return value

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

    def moments(self, column: Column, role: str, work: float) -> Values:
        """Due dates and the like. `work` is the sum of all times."""
        code = code_of(self._table, column, self._options.dates, work, self.origin)
        on_the_clock = self._are_times_of_day(column)
        whole_days = all(
            cell.time() == time() for cell in column.distinct if isinstance(cell, datetime)
        )

        def convert(cell: Cell) -> Fraction:
            moment: date
            if code == "days" and kind(cell) is Kind.NUMBER:
                return self._on_day(self._number(cell), role)
            if code and kind(cell) is Kind.NUMBER:
                moment = self._decoded(cell, code, role)
            elif kind(cell) is Kind.DATE:
                moment = dates.to_date(cell, self._order)
                moment = cell.date() if whole_days and isinstance(cell, datetime) else moment
            elif on_the_clock and self.origin and kind(cell) is Kind.DURATION:
                moment = self._on_first_day(cell, self.origin, role)
            elif kind(cell) is Kind.TEXT:
                moment = self._decoded(cell, "weeks", role)
            else:
                return self._span(cell, column)
            return self._since_origin(moment, role)

        has_blanks = code in date_codes.CODES and role in TIME_COLUMNS
        blanks = filter(date_codes.is_no_date, column.distinct) if has_blanks else ()
        return self._each(column, convert, dict.fromkeys(blanks), signed=role not in START_COLUMNS)

    def _on_first_day(self, cell: Cell, origin: datetime, role: str) -> datetime:
        midnight = datetime.combine(origin.date(), time())
        moment = midnight + timedelta(seconds=float(self._numerals.seconds(cell, None)))
        if moment < origin.replace(tzinfo=None) and role != "release":
            raise InputError(f"{quoted(cell)} is before --origin. Write its date too")
        self._note("times of day are on the origin's date")
        return moment

    def _decoded(self, cell: Cell, code: str, role: str) -> date:
        if code.startswith("serial"):
            return self._from_serial(cell)
        found = date_codes.written_week(cell) or date_codes.decoded(cell, code)
        if found is None and kind(cell) is Kind.TEXT:
            raise InputError(f"{quoted(cell)} is no number or date like 2026-03-02 14:00")
        if found is None:
            raise InputError(f"{quoted(cell)} is not {date_codes.CODES[code].name} (--dates)")
        if isinstance(found, date):
            return found
        if self.origin is None:
            raise ask_origin(f"{quoted(cell)} is a week")
        self._note("a week runs from Monday to Sunday")
        try:
            monday = found.monday(self.origin.date())
        except ValueError as error:
            raise InputError(f"{quoted(cell)}: {error}") from None
        return monday if role in (*START_COLUMNS, "start") else monday + timedelta(days=6)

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
