"""Points in time, given as numbers or as dates."""

from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import exact, is_empty, plain
from nowait.problem.limits import MAX_VALUE

SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


class TimeAxis(NamedTuple):
    """What a shop's numbers mean: `origin` is the clock time of 0."""

    origin: datetime | None
    unit: str | None

    def length(self, span: timedelta, what: str) -> Fraction:
        """A length of time in the shop's unit."""
        if self.unit is None:
            raise InputError(f"{what}: the shop's times have no unit, so give a number or the unit")
        return Fraction(span // timedelta(microseconds=1), 10**6 * SECONDS_PER_UNIT[self.unit])

    def moment(self, value: object, what: str) -> Fraction:
        """A number, a datetime or an ISO date as a time in the shop's unit."""
        if is_empty(value):
            raise InputError(f"{what}: the value is missing")
        when = _as_datetime(value)
        if when is None:
            number = exact(value, what)
            if abs(number) > MAX_VALUE:
                raise InputError(f"{what}: the value is above {MAX_VALUE:.1e}")
            return number
        if self.origin is None:
            raise InputError(
                f"{what}: {when} is a date, but the shop's times are plain numbers. "
                "Give a number, or give the shop an origin and a unit"
            )
        if when.tzinfo is None:
            when = when.replace(tzinfo=self.origin.tzinfo)
        elif self.origin.tzinfo is None:
            raise InputError(f"{what}: {when} has a time zone, but the shop's origin has none")
        return self.length(when - self.origin, what)

    def show(self, moment: Fraction) -> str:
        """A time as the user would write it."""
        if self.origin is not None and self.unit is not None:
            try:
                when = self.origin + timedelta(seconds=float(moment * SECONDS_PER_UNIT[self.unit]))
            except OverflowError:
                return str(plain(moment))
            return when.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00")
        return str(plain(moment))


def _as_datetime(value: object) -> datetime | None:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, str) and value.count("-") >= 2:
        try:
            return datetime.fromisoformat(value.strip())
        except ValueError:
            return None
    return None
