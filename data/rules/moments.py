"""The cells that say when something starts or ends: dates, times of day and weekdays."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from nowait.data.doubts import choice
from nowait.data.grids import dates
from nowait.data.grids.cells import Cell, Kind, kind, label, plain_signs, quoted, rough
from nowait.data.rules.rule_table import RuleTable
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.time_scale import ask_origin
from nowait.problem.errors import InputError
from nowait.problem.exact import exact
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules import shifts

START_WORDS = (
    "start starts starttime startat from begin begins beginning timefrom fromtime von beginn "
    "anfang desde inicio debut de od dalle inizio"
)
END_WORDS = (
    "end ends endtime endat to until till finish finishtime stop timeto totime bis ende hasta fin "
    "a do alle fine"
)
DAYS_WORDS = "days day weekday weekdays dayofweek tag tage wochentag dia dias jour jours dni giorni"
DATE_WORDS = "date dates startdate datefrom fromdate firstday datum fecha data"
LAST_DATE_WORDS = "enddate dateto todate lastday"
VALID_FROM_WORDS = (
    "validfrom effectivefrom effectivedate effective validitystart validsince gultigab gultigvon "
    "validodesde valabledu waznyod"
)
VALID_TO_WORDS = (
    "validto validuntil validthrough validtill effectiveto effectiveuntil validityend expires "
    "expiry expirydate expirationdate repeatuntil gultigbis validohasta valableau waznydo"
)
_RANGE = re.compile(r"\s+(?:-|to|until|bis)\s+|\s*(?:–|—|\.\.)\s*", re.IGNORECASE)
_SERIALS = (20_000, 80_000)  # a spreadsheet's numbers for the years 1954 to 2119


class Dates:
    """Reads the dates of one table, whose cells together settle whether the day comes first."""

    def __init__(self, rules: RuleTable, options: ReadOptions) -> None:
        cells = {cell for column in rules.table.columns for cell in column.distinct}
        parts = [part for cell in cells if isinstance(cell, str) for part in _RANGE.split(cell)]
        self._order = options.dates if options.dates in ("dmy", "mdy") else dates.date_order(parts)
        self._serial = options.dates in ("serial", "serial-1904")
        self._from_1904 = rules.table.grid.days_from_1904 or options.dates == "serial-1904"

    def is_date(self, cell: Cell) -> bool:
        if self._serial and kind(cell) is Kind.NUMBER:
            return _could_be_serial(cell)
        return kind(cell) is Kind.DATE

    def read(self, cell: Cell) -> date:
        """A datetime, or a plain date if the cell has no time of day."""
        if self.is_date(cell) and kind(cell) is Kind.NUMBER:
            return dates.from_serial(exact(rough(cell), "the cell"), from_1904=self._from_1904)
        return dates.to_date(cell, self._order)

    def has_time(self, cell: Cell) -> bool:
        """Whether the cell is a date with a time of day other than midnight."""
        with suppress(InputError):  # it is reported when its row is read
            found = self.is_date(cell) and self.read(cell)
            return isinstance(found, datetime) and found.time() != time()
        return False

    def days(self, cell: Cell) -> tuple[date, date] | None:
        """The first and last day of a date, or of a range like '2026-12-24 to 2026-12-26'."""
        if not self._serial and kind(cell) is Kind.NUMBER and _could_be_serial(cell):
            cause = f"{quoted(cell)} looks like a spreadsheet's serial number for a date"
            raise choice(cause, "dates", {"serial": ""}, likely=True)
        ends = _RANGE.split(cell) if isinstance(cell, str) else [cell]
        if len(ends) > 2 or not all(map(self.is_date, ends)):
            return None
        first, last = (self._day(end) for end in (ends[0], ends[-1]))
        if last < first:
            raise InputError(f"{quoted(cell)} ends before it starts")
        return first, last

    def _day(self, cell: Cell) -> date:
        found = self.read(cell)
        if isinstance(found, datetime) and found.time() != time():
            raise InputError(f"{quoted(cell)} has a time of day, where only a date belongs")
        return date(found.year, found.month, found.day)


def _could_be_serial(cell: Cell) -> bool:
    return _SERIALS[0] < (rough(cell) or 0) < _SERIALS[1]


def origin_of(shop: Instance, what: str) -> datetime:
    if shop.origin is None:
        raise ask_origin(f"{what} need a calendar")
    return shop.origin


def midnight(day: date) -> datetime:
    return datetime.combine(day, time())


def weekdays(cell: Cell) -> list[int]:
    """The days in text like Mon-Fri. Monday is 0."""
    try:
        return shifts.read_days(plain_signs(label(cell)), "")
    except InputError as error:
        raise InputError(str(error).removeprefix(": ")) from None


def is_weekdays(cell: Cell) -> bool:
    with suppress(InputError):
        return kind(cell) is Kind.TEXT and bool(weekdays(cell))
    return False


def time_of_day(cell: Cell) -> timedelta:
    """The time since midnight."""
    try:
        return shifts.time_of_day(plain_signs(cell) if isinstance(cell, str) else cell, "")
    except InputError as error:
        raise InputError(str(error).removeprefix(": ")) from None


def ranges(cell: Cell) -> list[shifts.Span]:
    """The times of day in text like '06:00-12:00, 13:00-22:00'."""
    try:
        return shifts.read_ranges(plain_signs(label(cell)), "")
    except InputError as error:
        raise InputError(str(error).removeprefix(": ")) from None


def read_now(text: str, options: ReadOptions) -> datetime | str:
    """The option --now. A date may be written as in a table; the library reads the other forms."""
    if kind(text) is not Kind.DATE:
        return text
    try:
        return dates.to_datetime(
            text, options.dates if options.dates in ("dmy", "mdy") else dates.date_order([text])
        )
    except InputError as error:
        raise InputError(f"--now: {error}") from None
