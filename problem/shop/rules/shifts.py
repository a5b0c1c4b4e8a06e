"""Working hours as a planner types them, turned into the breaks between them."""

import re
from collections.abc import Iterable, Mapping
from datetime import time, timedelta
from typing import Any

from nowait.problem.errors import InputError
from nowait.problem.exact import is_empty
from nowait.problem.shop.rules.breaks import Break
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.rows import machine_or_all, read_rows

DAY = timedelta(days=1)
WEEK = 7 * DAY
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {
    **dict.fromkeys(("daily", "all", "everyday"), "mon-sun"),
    **dict.fromkeys(("weekday", "weekdays", "workdays"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends"), "sat-sun"),
}
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]([0-5]\d)(?::([0-5]\d))?|h)?\s*(?:([ap])\.?m\.?)?")
Span = tuple[timedelta, timedelta]  # from Monday 00:00


def shift_breaks(table: Any, machines: Mapping[str, int], axis: TimeAxis) -> list[Break]:
    """The repeating breaks that rows (machine, days, start, end) of working hours leave.

    A shift belongs to the day on which it starts, and runs over midnight unless it ends later
    than it starts. A machine's own rows replace the rows for all machines on the days that they
    name. A machine to which no row applies never stops.
    """
    hours: dict[str | None, dict[int, list[Span]]] = {}
    fields = ("machine", "days", "start", "end")
    for place, (machine, days, start, end) in read_rows(table, fields, "shifts", 4):
        opens, closes = time_of_day(start, f"{place}, start"), time_of_day(end, f"{place}, end")
        length = (closes - opens) % DAY or DAY
        week = hours.setdefault(machine_or_all(machine, machines, place), {})
        for day in read_days(days, f"{place}, days"):
            week.setdefault(day, []).append((day * DAY + opens, day * DAY + opens + length))
    if not hours:
        return []
    if axis.origin is None:
        raise InputError("shifts: working hours need the date and time of 0: give an origin")
    into_week = axis.origin.weekday() * DAY + time_of_day(axis.origin.time(), "origin")
    general = hours.pop(None, {})
    weeks: dict[str | None, dict[int, list[Span]]] = {None: general}
    if hours:
        weeks = {machine: general | hours.get(machine, {}) for machine in machines}
    found = []
    for machine, week in weeks.items():
        gaps, period = _gaps([span for spans in week.values() for span in spans])
        for start, end in gaps:
            first_end = (end - into_week) % period or period
            times = (first_end - (end - start), first_end, period)
            found.append(Break(machine, *(axis.length(span, "shifts") for span in times)))
    return found


def _gaps(shifts: list[Span]) -> tuple[list[Span], timedelta]:
    """The times between the shifts and how often they repeat: daily if they can, or weekly."""
    spans = sorted((start + n * WEEK, end + n * WEEK) for start, end in shifts for n in (-1, 0, 1))
    gaps, busy_until = [], -WEEK
    for start, end in spans:
        if timedelta(0) <= busy_until < min(start, WEEK):
            gaps.append((busy_until, start))
        busy_until = max(busy_until, end)
    daily = sorted({(start % DAY, start % DAY + end - start) for start, end in gaps})
    return (daily, DAY) if len(gaps) == 7 * len(daily) else (gaps, WEEK)


def read_days(days: object, place: str) -> list[int]:
    """The weekdays (Monday is 0) in text such as "Mon-Fri" or "Sat, Sun". Empty means all."""
    if is_empty(days):
        return list(range(7))
    if isinstance(days, Iterable) and not isinstance(days, str):
        days = ",".join(map(str, days))
    text = str(days).strip().lower().replace("every day", "daily")
    text = re.sub(r"\s*(?:[-\u2013\u2014]|\.\.|\b(?:to|through|thru)\b)\s*", "-", text)
    found: set[int] = set()
    for part in re.split(r"(?:[\s,;|/+&]|\band\b)+", text.strip(" ,;")):
        ends = [_weekday(name) for name in _DAY_SETS.get(part, part).split("-")]
        if len(ends) > 2 or -1 in ends:
            raise InputError(
                f"{place}: {str(days)[:60]!r} is not a list of days. "
                "Write them like Mon-Fri, or Sat, Sun, or daily"
            )
        found.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return sorted(found)


def _weekday(name: str) -> int:
    name = name.rstrip(".")
    fits = (len(name) > 1 and f"{day}s".startswith(name) for day in _DAYS)
    return next((number for number, fit in enumerate(fits) if fit), -1)


def time_of_day(value: object, place: str) -> timedelta:
    """The time since midnight of "06:00", "6 pm", "24:00", a whole hour or a `datetime.time`."""
    if isinstance(value, time):
        minutes = value.hour * 60 + value.minute
        return timedelta(minutes=minutes, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta) and timedelta(0) <= value <= DAY:
        return value
    text = f"{value:g}" if isinstance(value, float) else str(value).strip().lower()
    # As a number, 6.25 may be 06:15 or 06:25.
    match = _CLOCK.fullmatch(text) if isinstance(value, str) or text.isdigit() else None
    if match and (not match[4] or 1 <= int(match[1]) <= 12):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        if match[4]:
            hour = hour % 12 + 12 * (match[4] == "p")
        if (found := timedelta(hours=hour, minutes=minute, seconds=second)) <= DAY:
            return found
    shown = "an empty cell" if is_empty(value) else repr(str(value)[:60])
    raise InputError(f"{place}: {shown} is not a time of day, such as 06:00")
