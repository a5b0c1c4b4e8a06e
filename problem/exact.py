"""Exact numbers: from the user's decimals to integers, and back."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_VALUE

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Number = int | float

# The lengths are bounded because Fraction("1e999999999") would never return.
_NUMBER = re.compile(
    r"[+-]?(\d{1,40}/0*[1-9]\d{0,40}|(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][+-]?\d{1,2})?)"
)


def exact(value: object, what: str) -> Fraction:
    """`value` as a fraction. A float counts to 15 digits, so 0.1 + 0.2 is 0.3."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return Fraction(int(value))
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return Fraction(int(value))
    text = f"{value:.15g}" if isinstance(value, float) else str(value).strip()
    if isinstance(value, float | np.floating | Decimal | str) and _NUMBER.fullmatch(text):
        return Fraction(text)
    raise InputError(f"{what}: {text[:60]!r} is not a number")


def plain(value: Fraction) -> Number:
    """An int where the value is whole, or else the nearest float."""
    return value.numerator if value.denominator == 1 else float(value)


def common_unit(values: Iterable[Fraction]) -> Fraction:
    """The largest number of which every value is a whole multiple; 1 if all are zero."""
    listed = list(values)
    top = math.gcd(*(value.numerator for value in listed))
    return Fraction(top, math.lcm(*(v.denominator for v in listed))) if top else Fraction(1)


def multiples(values: Iterable[Fraction], unit: Fraction) -> list[int]:
    """Each value divided by a unit that divides it. This is much faster than dividing fractions."""
    top, bottom = unit.denominator, unit.numerator
    return [value.numerator * top // (value.denominator * bottom) for value in values]


def in_units(ticks: Ints, unit: Fraction) -> NDArray[Any]:
    """Ticks in the user's units: integers where the unit is whole, or else floats."""
    if unit.denominator == 1:
        return ticks * unit.numerator
    return ticks * float(unit.numerator) / unit.denominator


def exact_array(counts: Ints, unit: Fraction) -> NDArray[Any]:
    """Multiples of `unit` with nothing rounded: integers where it is whole, or else fractions."""
    if unit.denominator == 1:
        return counts * unit.numerator
    distinct, codes = np.unique(counts, return_inverse=True)
    values = np.array([int(count) * unit for count in distinct], dtype=object)
    return values[codes].reshape(counts.shape)


def is_empty(value: object) -> bool:
    """Whether a cell means "none": None, NaN, pandas' NA or blank text."""
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


@dataclass(frozen=True)
class Cells:
    """An array of exact numbers, held as its distinct values so that large ones convert fast."""

    values: list[Fraction | None]
    codes: NDArray[np.intp]
    place: Callable[..., str]
    word_codes: list[int]  # of the cells that hold a word; their value is None

    @classmethod
    def read(
        cls, array: NDArray[Any], place: Callable[..., str], words: frozenset[str] = frozenset()
    ) -> "Cells":
        """Convert `array`, which may hold `words`. `place(*index)` names a cell for messages."""
        distinct: list[Any]
        if array.dtype.kind in "iuf":
            found, codes = np.unique(array, return_inverse=True)
            distinct = list(found)
        else:
            # The type is part of the key because True == 1, and only one of them is a time.
            seen: dict[tuple[type, Any], int] = {}
            keys = ((type(v), v if v.__hash__ else str(v)) for v in array.flat)
            codes = np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)
            distinct = [value for _, value in seen]
        cells = cls([], codes.reshape(array.shape), place, [])
        for code, value in enumerate(distinct):
            if words and str(value).strip().lower() in words:
                cells.word_codes.append(code)
                cells.values.append(None)
                continue
            try:
                cells.values.append(None if is_empty(value) else exact(value, ""))
            except InputError as error:
                raise InputError(f"{cells._where(code)}{error}") from None
        return cells

    def _where(self, code: int) -> str:
        return self.place(*np.argwhere(self.codes == code)[0])

    def require(self, *, filled: bool = False, signed: bool = False) -> "Cells":
        """Refuse empty cells if `filled`, and negative ones unless `signed`."""
        for code, value in enumerate(self.values):
            if value is None:
                if filled:
                    raise InputError(f"{self._where(code)}: the value is missing")
            elif value.numerator < 0 and not signed:  # integers compare far faster than fractions
                raise InputError(f"{self._where(code)}: {plain(value)} is negative")
            elif abs(value.numerator) > MAX_VALUE * value.denominator:
                raise InputError(f"{self._where(code)}: the value is above {MAX_VALUE:.1e}")
        return self

    @property
    def numbers(self) -> list[Fraction]:
        return [value for value in self.values if value is not None]

    @property
    def present(self) -> Flags:
        return np.array([value is not None for value in self.values])[self.codes]

    @property
    def worded(self) -> Flags:
        return np.isin(self.codes, self.word_codes)

    def tolist(self) -> list[Fraction | None]:
        return [self.values[code] for code in self.codes.flat]

    def ticks(self, unit: Fraction) -> Ints:
        """The cells as multiples of `unit`, with 0 for an empty one."""
        counts = multiples((value or Fraction(0) for value in self.values), unit)
        for code, count in enumerate(counts):
            if abs(count) > MAX_VALUE:
                raise InputError(
                    f"{self._where(code)}: too many digits for exact arithmetic, as the times "
                    f"need steps of {float(unit):.3g}. Round them to fewer decimals"
                )
        return np.ascontiguousarray(np.array(counts, dtype=np.int64)[self.codes])
