"""One time axis for the old plan and the new input, and `now` on it."""

import re
from datetime import datetime, time, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from nowait.problem.errors import InputError
from nowait.problem.exact import exact
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.moments import SECONDS_PER_UNIT, TimeAxis
from nowait.problem.shop.rules.shifts import DAY, time_of_day
from nowait.problem.shop.rules.zones import with_fixed_offset

_UNITS = {"s": "seconds", "sec": "seconds", "m": "minutes", "min": "minutes", "mins": "minutes"}
_UNITS |= {"h": "hours", "hr": "hours", "hrs": "hours", "d": "days"}
_UNITS |= {name: unit for unit in SECONDS_PER_UNIT for name in (unit, unit[:-1])}
_DURATION = re.compile(rf"([\d.]+)\s*({'|'.join(_UNITS)})")
_HOURS = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?")


class Conversion(NamedTuple):
    """From one shop's times to the common axis."""

    factor: Fraction
    shift: Fraction

    def moment(self, value: Any) -> Any:
        return None if value is None else value * self.factor + self.shift


def common_axis(old: Instance, new: Instance) -> tuple[TimeAxis, Conversion, Conversion]:
    """The new input's unit from the earlier origin, and the conversions of `old` and `new` to it.

    An input without a unit or an origin counts as the old plan does.
    """
    if old.origin is None and new.origin is not None:
        raise InputError(
            "keep: the new input has dates, but the old plan has plain numbers. Evaluate the old "
            "order again with an origin and a unit, and keep that result"
        )
    origins = [shop.origin for shop in (old, new) if shop.origin is not None]
    if len({origin.tzinfo is None for origin in origins}) > 1:
        raise InputError("keep: only one of the old plan and the new input has a time zone")
    origin, zone = (
        min(map(with_fixed_offset, origins), default=None),
        new.axis.zone or old.axis.zone,
    )
    axis = TimeAxis(origin.astimezone(zone) if origin and zone else origin, new.unit or old.unit)
    factor = Fraction(1)
    if old.unit and axis.unit:
        factor = Fraction(SECONDS_PER_UNIT[old.unit], SECONDS_PER_UNIT[axis.unit])
    old_shift = axis.moment(old.origin, "origin") if old.origin else Fraction(0)
    new_shift = axis.moment(new.origin, "origin") if new.origin else old_shift
    return axis, Conversion(factor, old_shift), Conversion(Fraction(1), new_shift)


def read_now(value: object, axis: TimeAxis, plan: Conversion, since: Fraction) -> Fraction:
    """`now` on `axis`. Numbers and lengths of time count from the 0 of the old `plan`, and a time
    of day is the first such from `since`, when that plan began."""
    text = value.strip().lower() if isinstance(value, str) else ""
    if isinstance(value, datetime) and value.microsecond:
        # This is `datetime.now()`. Its microseconds would become the step of all the shop's times.
        value = value.replace(second=0, microsecond=0) + timedelta(minutes=1)
    if match := _DURATION.fullmatch(text):
        per_unit = axis.length(timedelta(seconds=SECONDS_PER_UNIT[_UNITS[match[2]]]), "now")
        return plan.shift + exact(match[1], "now") * per_unit
    if axis.origin is None and (match := _HOURS.fullmatch(text)):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        value = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if isinstance(value, timedelta):
        return plan.shift + axis.length(value, "now")
    if isinstance(value, time) or (re.search(r":|[ap]\.?m", text) and "-" not in text):
        if axis.origin is None:
            raise InputError(f"now: {value} is a time of day, but the shop has no origin")
        began = axis.clock(since).replace(tzinfo=None)
        when = datetime.combine(began.date(), time()) + time_of_day(value, "now") % DAY
        return axis.moment(when + DAY * (when < began), "now")
    try:
        number = exact(value, "now")
    except InputError:
        if text and "-" not in text:
            raise InputError(
                f"now: {text[:60]!r} is not a time. "
                "Write it like 90, 90 min, 10:00 or 2026-03-02 10:00"
            ) from None
        return axis.moment(value, "now")
    if plan.factor != 1:
        raise InputError(
            f"now: the old plan and the new input differ in their unit, so {value} could mean "
            f"either. Write '{value} {axis.unit}', or give a date"
        )
    return plan.shift + number
