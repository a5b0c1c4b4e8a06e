"""Dates as people write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from nowait.data.doubts import choice, located
from nowait.data.grids.cells import AM_PM, DATE, Cell, plain_signs, quoted, rough
from nowait.problem.errors import InputError
from nowait.problem.exact import plain
from nowait.problem.shop.rules import zones

SERIAL_ZERO = datetime(1899, 12, 30)  # a spreadsheet's day 0
LATER_ZERO = datetime(1904, 1, 1) - SERIAL_ZERO  # in workbooks that count from 1904
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def date_order(cells: Iterable[Cell]) -> str | None:
    """'dmy' or 'mdy', if dates such as 31/01/2026 show one and none shows the other."""
    shown = set()
    for cell in cells:
        found = DATE.fullmatch(plain_signs(cell)) if isinstance(cell, str) else None
        if found and len(found[1]) <= 2 and found[3].isdigit():
            shown |= {order for order, day in (("dmy", 1), ("mdy", 3)) if int(found[day]) > 12}
    return shown.pop() if len(shown) == 1 else None


def to_date(cell: Cell, order: str | None) -> date:
    """A datetime, or a plain date if the cell has no time of day."""
    if isinstance(cell, date):
        return cell.to_pydatetime(warn=False) if hasattr(cell, "to_pydatetime") else cell
    found = DATE.fullmatch(plain_signs(str(cell)).strip())
    try:
        if not found:
            raise ValueError
        day = _day(found[1], found[3], found[4], order or ("dmy" if "." in found[2] else None))
        return at_time(day, found[5]) if found[5] else day
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{quoted(cell)} is not a date like 2026-03-02 06:00") from None


def _day(first: str, middle: str, last: str, order: str | None) -> date:
    def month(text: str) -> int:
        return int(text) if text.isdigit() else _MONTHS.index(text[:3].lower()) + 1

    if first.isdigit() and len(first) == 4:
        return date(int(first), month(middle), int(last))
    if len(last) not in (2, 4):
        raise ValueError
    year = int(last) + 2000 * (len(last) == 2)
    if not (first + middle).isdigit():
        order = "dmy" if first.isdigit() else "mdy"
    elif order not in ("dmy", "mdy") and int(first) != int(middle):
        cause = f"in {first}/{middle}/{last}, the day or the month could be first"
        raise choice(cause, "dates", {"dmy": "", "mdy": ""})
    day, name = (middle, first) if order == "mdy" else (first, middle)
    return date(year, month(name), int(day))


def at_time(day: date, text: str) -> datetime:
    """The day at a time such as 6:00, 2:30 pm, 24:00 or 06:00:00+01:00."""
    text = text.strip().upper()
    if found := AM_PM.fullmatch(text):
        hour = int(found[1]) % 12 + 12 * (found[4] == "P")
        return datetime.combine(day, time(hour, int(found[2] or 0), int(found[3] or 0)))
    if re.fullmatch(r"24:00(:00)?", text):
        return datetime.combine(day, time()) + timedelta(days=1)
    if ":" not in text[:3]:
        raise ValueError(text)
    return datetime.combine(day, time.fromisoformat("0" * (text[1:2] == ":") + text))


def to_datetime(cell: Cell, order: str | None) -> datetime:
    """Like `to_date`, with a plain date taken as the start of its day."""
    found = to_date(cell, order)
    return found if isinstance(found, datetime) else datetime.combine(found, time())


def read_origin(given: object, order: str | None) -> datetime:
    """The option `origin`."""
    try:
        given, zone = zones.split_zone(given) if isinstance(given, str) else (given, None)
        origin = to_datetime(given, order or date_order([given]))
        return zones.in_zone(origin, zone) if zone else origin
    except InputError as error:
        raise located(error, "--origin") from None


def from_serial(days: Fraction, *, from_1904: bool = False) -> date:
    if not 0 <= days < 1_000_000:
        raise InputError(f"{plain(days)} is no serial number of a date")
    moment = SERIAL_ZERO + timedelta(seconds=round(days * 86400)) + from_1904 * LATER_ZERO
    return moment.date() if days.denominator == 1 else moment


def looks_serial(cell: Cell) -> bool:
    """A date that lost its format shows as a number near 46,000."""
    value = rough(cell) or 0
    return 43_000 < value < 55_000 and value % 1000 > 0


def is_time_of_day(cell: Cell) -> bool:
    """Whether a cell like 14:30 could be read off a clock."""
    if not isinstance(cell, str):
        return isinstance(cell, time)
    hours = rough(cell)
    return bool(AM_PM.fullmatch(cell)) or (hours is not None and hours <= 24)
