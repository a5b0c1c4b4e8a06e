"""Points in time, given as numbers or as dates."""

from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import exact, is_empty, plain
from nowait.problem.limits import MAX_VALUE
from nowait.problem.shop.rules import zones

SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


class TimeAxis(NamedTuple):
    """What a shop's numbers mean: `origin` is the clock time of 0.

    The numbers count true time, also if the origin has a zone whose clocks change.
    """

    origin: datetime | None
    unit: str | None

    @property
    def zone(self) -> ZoneInfo | None:
        return zones.zone_of(self.origin)

    def length(self, span: timedelta, what: str) -> Fraction:
        """A length of time in the shop's unit."""
        if self.unit is None:
            raise InputError(f"{what}: the shop's times have no unit, so give a number or the unit")
        return Fraction(span // timedelta(microseconds=1), 10**6 * SECONDS_PER_UNIT[self.unit])

    def moment(self, value: object, what: str) -> Fraction:
        """A number, a datetime or an ISO date as a time in the shop's unit."""
        if is_empty(value):
            raise InputError(f"{what}: the value is missing")
        when = as_datetime(value)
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
        if self.origin.tzinfo is None and when.tzinfo is not None:
            raise InputError(f"{what}: {when} has a time zone, but the shop's origin has none")
        if self.origin.tzinfo is not None and when.tzinfo is None:
            when = zones.in_zone(when, self.origin.tzinfo, what)
        return self.length(when - zones.with_fixed_offset(self.origin), what)

    def clock(self, moment: Fraction | float) -> datetime:
        """The date and time of a moment, with the offset from UTC that holds then."""
        assert self.origin is not None
        when = zones.with_fixed_offset(self.origin) + self.span(moment)
        return zones.with_fixed_offset(when.astimezone(self.zone)) if self.zone else when

    def span(self, length: Fraction | float) -> timedelta:
        assert self.unit is not None
        return timedelta(seconds=float(length * SECONDS_PER_UNIT[self.unit]))

    def follows_clock(self, repeat: Fraction | None) -> bool:
        """Whether a break with this repeat stays at its time of day when the clocks change."""
        return bool(self.zone and repeat and repeat % self.length(timedelta(days=1), "") == 0)

    def wall_time(self, value: object, what: str) -> Fraction:
        """Like `moment`, but how far the wall clock has moved since the origin."""
        when = None if is_empty(value) else as_datetime(value)
        if when is None or self.origin is None or self.zone is None:
            return self.moment(value, what)
        when = when.astimezone(self.zone) if when.tzinfo else when
        return self.length(when.replace(tzinfo=None) - self.origin.replace(tzinfo=None), what)

    def wall_clock(self, wall_time: Fraction) -> datetime:
        """What the clocks show at a `wall_time`."""
        assert self.origin is not None
        return self.origin.replace(tzinfo=None, fold=0) + self.span(wall_time)

    def true_time(self, wall_time: Fraction) -> Fraction:
        """The first moment at which the wall clock has moved that far."""
        if self.origin is None or self.zone is None:
            return wall_time
        try:
            wall = self.wall_clock(wall_time)
            reached = zones.first_reached(wall, self.zone).replace(tzinfo=None)
        except OverflowError:  # as at the end of 9999, which no plan reaches
            return wall_time
        return wall_time + self.length(reached - wall + zones.offset_at(self.origin, self.zone), "")

    def show(self, moment: Fraction) -> str:
        """A time as the user would write it."""
        if self.origin is not None and self.unit is not None:
            try:
                when = self.clock(moment)
            except OverflowError:
                return str(plain(moment))
            return when.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00") + self.season(when)
        return str(plain(moment))

    def season(self, when: datetime) -> str:
        """What tells apart the two hours that look alike when the clocks go back, as ' CEST'."""
        return f" {when.tzname()}" if self.zone and not zones.occurs_once(when, self.zone) else ""


def as_datetime(value: object) -> datetime | None:
    """A date, a datetime or ISO text as a datetime. Anything else gives None."""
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
