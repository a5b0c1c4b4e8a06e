"""Dates that look like plain numbers, such as 20270412, and weeks, such as 2027-W15."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from nowait.data.grids.cells import GROUPED, Cell, label, plain_signs

# Outside these years, a number is more likely to be just that.
_YEARS = range(2000, 2100)
_WEEK = re.compile(
    r"(?:(?P<year>20[0-9]{2})[-/ ]?)?(?:w|wk|cw|kw|week)[-. ]?(?P<week>[0-9]{1,2})"
    r"(?:[-/ .](?P<after>20[0-9]{2}))?",
    re.IGNORECASE,
)
# What ERP systems write for no date.
_NO_DATE = re.compile(r"0+|9999-?12-?31|9{6,}")


class Week(NamedTuple):
    """An ISO week."""

    year: int | None
    number: int

    def monday(self, near: date) -> date:
        """Without a year, it is the week of that number which is nearest to `near`."""
        years = [self.year] if self.year else [near.year - 1, near.year, near.year + 1]
        weeks = [y for y in years if 1 <= self.number <= date(y, 12, 28).isocalendar().week]
        if not weeks:
            raise ValueError(f"there is no week {self.number}")
        mondays = (date.fromisocalendar(year, self.number, 1) for year in weeks)
        return min(mondays, key=lambda monday: abs(monday - near))


def written_week(cell: Cell) -> Week | None:
    """A week that says so, as '2027-W15' and 'KW 15' do."""
    found = _WEEK.fullmatch(cell) if isinstance(cell, str) else None
    year = found and (found["year"] or found["after"])
    return Week(int(year) if year else None, int(found["week"])) if found else None


def _compact(digits: str) -> date:
    """YYYYMMDD or YYMMDD, the first perhaps with HHMM or HHMMSS."""
    digits = "20" * (len(digits) == 6) + digits
    if len(digits) not in (8, 12, 14):
        raise ValueError(digits)
    month, day, *clock = (int(digits[k : k + 2]) for k in range(4, len(digits), 2))
    found = date(int(digits[:4]), month, day)
    seconds = sum(part * size for part, size in zip(clock, (3600, 60, 1), strict=False))
    midnight = datetime(found.year, month, day)
    return midnight + timedelta(seconds=seconds) if clock else found


def _week(digits: str) -> Week:
    """YYYYWW, YYWW or WW."""
    if len(digits) not in (1, 2, 4, 6) or not 1 <= int(digits[-2:]) <= 53:
        raise ValueError(digits)
    return Week(
        int(digits[:-2].rjust(3, "0").rjust(4, "2")) if digits[:-2] else None, int(digits[-2:])
    )


def _ordinal(digits: str) -> date:
    """YYYYDDD, or JD Edwards' CYYDDD, in which the years count from 1900."""
    if len(digits) not in (6, 7) or not 1 <= int(digits[-3:]) <= 366:
        raise ValueError(digits)
    year = int(digits[:-3]) + 1900 * (len(digits) == 6)
    return date(year, 1, 1) + timedelta(int(digits[-3:]) - 1)


def _unix(digits: str) -> date:
    """Seconds or milliseconds since 1970."""
    if len(digits) not in (10, 13):
        raise ValueError(digits)
    return datetime.fromtimestamp(int(digits[:10]), UTC)


class Code(NamedTuple):
    read: Callable[[str], date | Week]
    name: str


# By the value of `--dates`, the likelier first.
CODES = {
    "weeks": Code(_week, "a year and a week"),
    "compact": Code(_compact, "a date without separators"),
    "ordinal": Code(_ordinal, "a year and a day of the year"),
    "unix": Code(_unix, "a Unix timestamp"),
}


def is_no_date(cell: Cell) -> bool:
    return bool(_NO_DATE.fullmatch(label(cell)))


def decoded(cell: Cell, code: str) -> date | Week | None:
    """None if the cell is no date in that code."""
    digits = label(cell).removesuffix(".0")
    if grouped := GROUPED.fullmatch(plain_signs(digits)):  # a spreadsheet took it for a number
        digits = grouped[0].replace(grouped[1], "")
    if not (digits.isascii() and digits.isdigit()):
        return None
    try:
        found = CODES[code].read(digits)
    except (ValueError, OverflowError, OSError):
        return None
    return found if found.year is None or found.year in _YEARS else None
