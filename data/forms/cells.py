"""Values as the cells of a table that we write, with nothing rounded."""

from datetime import date, datetime
from decimal import Context, Decimal
from fractions import Fraction

from nowait.problem.shop.rules.moments import SECONDS_PER_UNIT


def cell_text(value: int | Fraction | date | None, unit: str | None) -> str:
    if not isinstance(value, Fraction):
        return "" if value is None else str(value)
    suffix = ""
    if unit and 10**30 % value.denominator:  # a third of an hour is 1200 sec
        value, suffix = value * SECONDS_PER_UNIT[unit], " sec"
    digits = 17 if 10**30 % value.denominator else 60  # the readers recover a third from so many
    return f"{Context(prec=digits).divide(Decimal(value.numerator), value.denominator):f}{suffix}"


def unitless(value: Fraction | None) -> Fraction | str | None:
    """A weight, which `cell_text` must not write in seconds as it may a time."""
    return cell_text(value, None) if value and 10**30 % value.denominator else value


def sheet_value(value: object, unit: str | None) -> object:
    """The value in a type that a spreadsheet holds exactly, which may have to be text."""
    if isinstance(value, int | Fraction):
        text = cell_text(value, unit)
        if len(text) > 15 or " " in text:
            return text
        return int(value) if value.denominator == 1 else float(text)
    is_unusual = isinstance(value, datetime) and (value.tzinfo or value.microsecond)
    return str(value) if is_unusual or (isinstance(value, date) and value.year < 1901) else value
