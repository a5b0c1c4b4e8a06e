"""What a single cell holds: nothing, a number, a duration, a date or text."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

from nowait.data.grids.vocabulary import UNITS
from nowait.data.stored.schedule_tables import safe_cell
from nowait.problem.exact import is_empty
from nowait.problem.shop.instance import SECONDS_PER_UNIT

Cell = Any  # stripped text ("" if empty), a number, a date or time, or one of the classes below


class Kind(Enum):
    EMPTY, NUMBER, DURATION, DATE, TEXT = range(5)


VALUES = (Kind.NUMBER, Kind.DURATION, Kind.DATE)


@dataclass(frozen=True)
class Unreadable:
    """A cell that is an error only if its value is needed."""

    reason: str
    kind: Kind = Kind.NUMBER


@dataclass(frozen=True)
class Measured:
    """A number whose unit of time stands in another cell, or in its format."""

    number: Cell
    unit: str

    def __str__(self) -> str:
        return f"{label(self.number)} {self.unit}"


_PLAIN_SIGNS = {
    **{0xFF00 + code: 0x20 + code for code in range(1, 0x5F)},  # full-width forms
    **dict.fromkeys((0xA0, 0x2009, 0x202F, 0x3000), 0x20),
    0x2212: ord("-"),
    0x2019: ord("'"),
}
_NOTHING = {"", "-", "--", "–", "—", "n/a", "na", "n.a.", "nan", "nat", "none", "null", "<na>"}
_ERROR = re.compile(r"#[A-Z/0]{3,12}[!?]|#N/A|#{3,}|[+-]?(?i:inf|infinity)")
NUMBER = re.compile(
    r"[+-]?(?:[0-9]{1,30}(?:[.,][0-9]{0,30})?|[.,][0-9]{1,30})(?:[eE][+-]?[0-9]{1,2})?"
)
GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3}){0,8}(?!\1)([.,][0-9]{1,30})?"
)
CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9]))?([.,][0-9]{1,9})?")
AM_PM = re.compile(r"(1[0-2]|0?[1-9])(?::([0-5][0-9]))?(?::([0-5][0-9]))? ?([ap])\.?m\.?", re.I)
_UNIT_WORDS = "|".join(sorted([*UNITS, "m"], key=len, reverse=True))
AMOUNT = re.compile(rf"([0-9]{{1,15}}(?:[.,][0-9]{{1,9}})?) ?({_UNIT_WORDS})(?![a-z])\.? ?")
_ISO = re.compile(
    r"P(?:([0-9]{1,5})D)?T(?=[0-9])(?:([0-9]{1,7})H)?(?:([0-9]{1,7})M)?"
    r"(?:([0-9]{1,9}(?:\.[0-9]{1,9})?)S)?"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    rf"([0-9]{{1,4}}|{_MONTH})([-/.]|\. | )([0-9]{{1,2}}|{_MONTH})(?:\2|,? )([0-9]{{1,4}})"
    r"(?:(?:t|,? +)([0-9].{0,40}))?",
    re.IGNORECASE,
)


def plain_signs(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN_SIGNS)


def to_cell(value: object) -> Cell:
    """A value from a workbook, a DataFrame or JSON as a cell."""
    if type(value) is int:
        return value if abs(value) < 10**30 else Unreadable("the number is too large")
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if is_empty(value):
        return ""
    if isinstance(value, Fraction | date | time | timedelta | Unreadable):
        return value
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if isinstance(value, Integral):
            return int(value)
        number = float(str(value))  # through text, so that a float32 0.1 stays 0.1
        return number if abs(number) < 1e30 else str(number)
    return str(value)


@lru_cache(maxsize=1 << 17)
def kind(cell: Cell) -> Kind:
    if not isinstance(cell, str):
        if isinstance(cell, Unreadable):
            return cell.kind
        if isinstance(cell, date):
            return Kind.DATE
        return Kind.DURATION if isinstance(cell, time | timedelta | Measured) else Kind.NUMBER
    text = plain_signs(cell)
    if text.lower() in _NOTHING:
        return Kind.EMPTY
    if len(text) > 80:
        return Kind.TEXT
    # A spreadsheet's error stands where a number was meant.
    if NUMBER.fullmatch(text) or GROUPED.fullmatch(text) or _ERROR.fullmatch(text):
        return Kind.NUMBER
    if CLOCK.fullmatch(text) or AM_PM.fullmatch(text) or _is_amount(text) or _ISO.fullmatch(text):
        return Kind.DURATION
    found = DATE.fullmatch(text)
    return (
        Kind.DATE
        if found and not (found[2] == " " and found[1].isdigit() and found[3].isdigit())
        else Kind.TEXT
    )


def iso_duration(text: str) -> timedelta | None:
    """A duration like PT26H30M, as ISO 8601 and ods files write it."""
    if not (found := _ISO.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)


def _is_amount(text: str) -> bool:
    """Like '15 min' or '1h 30m'. A lone '15m' could be metres, and '3D' is a name."""
    parts = AMOUNT.findall(text.lower())
    if not parts or AMOUNT.sub("", text.lower()):
        return False
    return len(parts) > 1 or len(parts[0][1]) > 1 or (parts[0][1] != "m" and text.islower())


def rough(cell: Cell) -> float | None:
    """A cell's size, good enough to spot totals and counters. Durations are in hours."""
    if isinstance(cell, int | float | Fraction):
        return float(cell)
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, Measured):
        return (rough(cell.number) or 0) * SECONDS_PER_UNIT[cell.unit] / 3600
    if isinstance(cell, time):
        return cell.hour + cell.minute / 60 + cell.second / 3600
    if not isinstance(cell, str):
        return None
    text = plain_signs(cell)
    if found := CLOCK.fullmatch(text):
        return int(found[1]) + int(found[2]) / 60 + int(found[3] or 0) / 3600
    if (found := GROUPED.fullmatch(text)) and (
        found[2] or found[1] in " '" or text.count(found[1]) > 1
    ):
        text = text.replace(found[1], "")
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else None


def counts_up(cells: list[Cell], starts: tuple[int, ...] | None = (0, 1)) -> bool:
    """Whether the cells go up in steps of 1, from one of `starts` or, with None, from anywhere."""
    first = rough(cells[0]) if cells else None
    if first is None or not first.is_integer() or (starts and first not in starts):
        return False
    return all(rough(cell) == first + step for step, cell in enumerate(cells))


def label(cell: Cell) -> str:
    """A cell as a name, without the apostrophe that keeps a spreadsheet from seeing a formula."""
    if isinstance(cell, str):
        return cell[1:] if cell[:1] == "'" and safe_cell(cell[1:]) == cell else cell
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if isinstance(cell, Unreadable) else str(cell)


def plain_number(text: str) -> str:
    """'2' for a name like '2.0', which pandas writes for a column of numbers with gaps."""
    return re.sub(r"^([0-9]+)\.0+$", r"\1", text)


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and with no control characters."""
    text = label(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Any, most: int = 12) -> str:
    """Names for a message, with the middle of a long list left out."""
    names = list(names)
    shown = names if len(names) <= most else [*names[: most - 2], "...", names[-1]]
    return ", ".join(quoted(name)[1:-1] for name in shown)
