"""Numbers and durations as people write them, read exactly."""

from collections.abc import Iterable
from datetime import time, timedelta
from fractions import Fraction

from nowait.data.doubts import choice
from nowait.data.grids.cells import (
    AM_PM,
    AMOUNT,
    CLOCK,
    GROUPED,
    NUMBER,
    Cell,
    Measured,
    iso_duration,
    plain_signs,
    quoted,
)
from nowait.data.grids.vocabulary import UNITS
from nowait.problem.errors import InputError
from nowait.problem.exact import exact
from nowait.problem.shop.instance import SECONDS_PER_UNIT

_SECONDS_A_DAY = 86400
_MARKS = {"point": ".", "comma": ","}


def _own_mark(text: str) -> str | None:
    """The decimal mark that a number shows by itself. 1,234 shows none."""
    if grouped := GROUPED.fullmatch(text):
        if grouped[2]:
            return grouped[2][0]
        return {".": ",", ",": "."}.get(grouped[1]) if text.count(grouped[1]) > 1 else None
    return next((mark for mark in ".," if mark in text), None) if NUMBER.fullmatch(text) else None


class Numerals:
    """Reads the numbers of one table, whose cells together settle the decimal mark."""

    def __init__(self, cells: Iterable[Cell], decimal: str | None, delimiter: str | None) -> None:
        self._given = _MARKS.get(decimal or "")
        bare = (cell.number if isinstance(cell, Measured) else cell for cell in cells)
        texts = (plain_signs(cell) for cell in bare if isinstance(cell, str) and not cell.isdigit())
        self.seen = set(filter(None, map(_own_mark, texts)))
        self._points_are_usual = delimiter in (",", " ")

    def number(self, cell: Cell) -> Fraction:
        if not isinstance(cell, str):
            return exact(cell, "the cell")
        text = plain_signs(cell)
        grouped = GROUPED.fullmatch(text)
        if not grouped and not NUMBER.fullmatch(text):
            raise InputError(f"{quoted(cell)} is not a number")
        mark = _own_mark(text)
        if mark and self._given and mark != self._given:
            raise InputError(f"{quoted(cell)} does not have the mark that --decimal gives")
        if grouped and (mark or grouped[1] in " '" or grouped[1] != self._mark(text)):
            text = text.replace(grouped[1], "")
        return Fraction(text.replace(",", "."))

    def _mark(self, text: str) -> str:
        if self._given or len(self.seen) == 1:
            return self._given or next(iter(self.seen))
        if not self.seen and self._points_are_usual and "." in text:
            return "."
        decimal = text.replace(",", ".")
        cause = f"{text!r} could be {decimal} or {decimal.replace('.', '')}"
        raise choice(cause, "decimal", {"point": "", "comma": ""})

    def seconds(self, cell: Cell, durations: str | None) -> Fraction:
        """A duration. 1:30 is hours and minutes unless `durations` is 'm:ss'."""
        if isinstance(cell, Measured):
            return self.number(cell.number) * SECONDS_PER_UNIT[cell.unit]
        if isinstance(cell, time):
            cell = timedelta(0, cell.second, cell.microsecond, 0, cell.minute, cell.hour)
        if isinstance(cell, timedelta):
            return exact_seconds(cell)
        if (span := iso_duration(cell)) is not None:
            return exact_seconds(span)
        text = plain_signs(cell).lower()
        if found := AM_PM.fullmatch(text):
            hours = int(found[1]) % 12 + 12 * (found[4] == "p")
            return Fraction(3600 * hours + 60 * int(found[2] or 0) + int(found[3] or 0))
        if found := CLOCK.fullmatch(text):
            value = Fraction(60 * int(found[1]) + int(found[2]))
            part = Fraction("0." + (found[4] or ".0")[1:])
            if found[3]:
                return 60 * value + int(found[3]) + part
            return value + part if durations == "m:ss" or found[4] else 60 * value
        return sum(
            (
                self.number(amount) * SECONDS_PER_UNIT[UNITS.get(unit, "minutes")]
                for amount, unit in AMOUNT.findall(text)
            ),
            Fraction(0),
        )


def shortened(value: Fraction) -> tuple[Fraction, bool]:
    """A long decimal as the fraction that it stands for, or else rounded; and if it is rounded.

    A spreadsheet stores 65 minutes as 1.0833333333333333 hours. Taken at its word, that needs a
    tick too fine for exact arithmetic.
    """
    bottom = value.denominator
    if bottom < 100 or 10**7 % bottom == 0 or 10**60 % bottom:
        return value, False
    decimals = next(count for count in range(8, 61) if 10**count % bottom == 0)
    whole_seconds = Fraction(round(value * _SECONDS_A_DAY), _SECONDS_A_DAY)
    # The last digit may be cut off, and a float's last few are noise.
    if whole_seconds and abs(whole_seconds - value) <= max(
        Fraction(1, 10**decimals), abs(value) / 10**13
    ):
        return whole_seconds, False
    if decimals > 9 and abs(value) >= Fraction(1, 1000):
        return round(value, 6), True
    return value, False


def exact_seconds(span: timedelta) -> Fraction:
    return Fraction(span // timedelta(microseconds=1), 10**6)
