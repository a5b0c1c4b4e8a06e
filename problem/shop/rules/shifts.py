"""Working hours as a planner types them: by weekday or by date, with pauses and validity."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any

from nowait.problem.errors import InputError
from nowait.problem.exact import is_empty
from nowait.problem.shop.rules import zones
from nowait.problem.shop.rules.breaks import read_lane
from nowait.problem.shop.rules.moments import TimeAxis, as_datetime
from nowait.problem.shop.rules.rows import read_rows
from nowait.problem.shop.rules.stations import StationLabel, Stations

DAY = timedelta(days=1)
WEEK = 7 * DAY
# Planning systems write 'valid to 9999-12-31' for 'until further notice'.
FURTHEST_YEARS = 20
EVERY_DAY = (0, 1, 2, 3, 4, 5, 6)
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {
    **dict.fromkeys(("daily", "all", "everyday"), "mon-sun"),
    **dict.fromkeys(("weekday", "weekdays", "workdays"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends"), "sat-sun"),
}
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]([0-5]\d)(?::([0-5]\d))?|h)?\s*(?:([ap])\.?m\.?)?")
_FIELDS = (
    *("machine", "days", "start", "end", "station"),
    *("pauses", "valid_from", "valid_to", "overtime"),
)
_FROM_TO = re.compile(r"\s*(?:[-\u2013\u2014]|\bto\b|\bbis\b)\s*", re.IGNORECASE)
Span = tuple[timedelta, timedelta]  # from a midnight
Station = StationLabel | None  # None is every station


@dataclass(frozen=True)
class Shift:
    """One row of working hours. It belongs to the day on which it starts."""

    machine: str | None = None
    station: Station = None
    weekdays: tuple[int, ...] = EVERY_DAY  # Monday is 0
    hours: Span | None = None  # None closes the days
    pauses: tuple[Span, ...] = ()
    first: date | None = None
    last: date | None = None
    is_dated: bool = False  # it is for the dates from `first` to `last`, and not only valid then
    overtime: bool = False  # it adds to the day's hours, and replaces none

    @property
    def is_holiday(self) -> bool:
        return self.is_dated and self.hours is None

    def holds_on(self, day: date) -> bool:
        return day.weekday() in self.weekdays and (self.first or day) <= day <= (self.last or day)

    def spans(self) -> list[Span]:
        """The hours without the pauses."""
        if self.hours is None:
            return []
        edges = [self.hours[0], *(edge for pause in self.pauses for edge in pause), self.hours[1]]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    def with_pauses(self, pauses: Iterable[Span]) -> "Shift":
        """`pauses` are times of day, and must lie inside the hours."""
        found: list[Span] = []
        for start, end in pauses:
            if self.hours is None:
                raise InputError("a closed day has no pause")
            begins = self.hours[0] + (start - self.hours[0]) % DAY
            pause = begins, begins + (end - start) % DAY
            if pause[1] > self.hours[1] and pause[0] < pause[1]:
                raise InputError(
                    f"the pause {hours_text(pause)} is not inside {hours_text(self.hours)}"
                )
            if any(pause[0] < other[1] and other[0] < pause[1] for other in found):
                raise InputError(f"the pause {hours_text(pause)} overlaps another")
            found += [pause] * (pause[0] < pause[1])
        return replace(self, pauses=tuple(sorted(found)))

    def within(self, first: date | None, last: date | None) -> "Shift":
        """The shift, valid from `first` to `last`, both included."""
        if first and last and last < first:
            raise InputError(f"the validity ends on {last}, before it starts on {first}")
        return replace(
            self,
            first=max(filter(None, (first, self.first)), default=None),
            last=min(filter(None, (last, self.last)), default=None),
        )

    def check_dates(self, axis: TimeAxis) -> None:
        """No date may be far off, and the hours of a single one must occur once on its clocks."""
        day = self.last if self.is_dated and self.hours else None if self.is_dated else self.first
        if day and axis.origin and day.year >= axis.origin.year + FURTHEST_YEARS:
            raise InputError(f"{day} is {FURTHEST_YEARS} years ahead or more")
        if axis.zone and self.first and self.first == self.last:
            for edge in (edge for span in self.spans() for edge in span):
                wall = datetime.combine(self.first, time()) + edge
                if edge % DAY and not zones.occurs_once(wall, axis.zone):
                    raise InputError(
                        f"the clocks change at {wall:%Y-%m-%d %H:%M} in {axis.zone}, so that time "
                        "is skipped or occurs twice. Move it, or state the closed time as a break"
                    )


def daily_hours(opens: timedelta, closes: timedelta) -> Span:
    """A shift runs over midnight unless it ends later than it starts."""
    return opens, opens + ((closes - opens) % DAY or DAY)


def rostered(start: datetime, end: datetime | timedelta, axis: TimeAxis) -> Shift:
    """The shift from one moment to another, or to a time of day."""
    start = _on_the_wall(start, axis)
    midnight = datetime.combine(start.date(), time())
    if isinstance(end, timedelta):
        hours = daily_hours(start - midnight, end)
    else:
        hours = start - midnight, _on_the_wall(end, axis) - midnight
    if hours[1] <= hours[0]:
        raise InputError(f"the shift ends at {end}, which is not after its start at {start}")
    return Shift(hours=hours, first=start.date(), last=start.date(), is_dated=True)


def _on_the_wall(moment: datetime, axis: TimeAxis) -> datetime:
    if moment.tzinfo is None:
        return moment
    if axis.origin is None or axis.origin.tzinfo is None:
        raise InputError(f"{moment} has a time zone, but the shop's origin has none")
    return moment.astimezone(axis.origin.tzinfo).replace(tzinfo=None)


def read_shifts(
    table: Any, machines: Mapping[str, int], axis: TimeAxis, stations: Stations
) -> list[Shift]:
    """The rows of the argument `shifts`."""
    if isinstance(table, list) and all(isinstance(row, Shift) for row in table):
        return table
    found = []
    for place, row in read_rows(table, _FIELDS, "shifts", 4):
        machine, days, start, end, station, pauses, first, last, overtime = row
        machine, station = read_lane(machine, station, place, machines, stations)
        shift = _days_and_hours(days, start, end, axis, place)
        times = _read_pauses(pauses, f"{place}, pauses")
        validity = _date(first, f"{place}, valid_from"), _date(last, f"{place}, valid_to")
        if not (is_empty(overtime) or overtime in (True, False)):
            raise InputError(f"{place}, overtime: expected True or False")
        try:
            shift = shift.with_pauses(times).within(*validity)
            shift.check_dates(axis)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        adds = not is_empty(overtime) and bool(overtime)
        found.append(replace(shift, machine=machine, station=station, overtime=adds))
    return found


def _days_and_hours(days: Any, start: Any, end: Any, axis: TimeAxis, place: str) -> Shift:
    if not is_empty(start) and (begins := as_datetime(start)):
        if not is_empty(days):
            raise InputError(f"{place}: the start has a date, so leave the days empty")
        ends = (not is_empty(end) and as_datetime(end)) or time_of_day(end, f"{place}, end")
        try:
            return rostered(begins, ends, axis)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    hours = None
    if str(start).strip().lower() != "closed":
        hours = daily_hours(
            time_of_day(start, f"{place}, start"), time_of_day(end, f"{place}, end")
        )
    dates = days.split(" to ") if isinstance(days, str) else [days]
    if is_empty(days) or len(dates) > 2 or not all(map(as_datetime, dates)):
        return Shift(weekdays=tuple(read_days(days, f"{place}, days")), hours=hours)
    first, last = (_date(day, f"{place}, days") for day in (dates[0], dates[-1]))
    if first and last and last < first:
        raise InputError(f"{place}, days: {days} ends before it starts")
    return Shift(hours=hours, first=first, last=last, is_dated=True)


def _date(value: object, place: str) -> date | None:
    if is_empty(value):
        return None
    found = as_datetime(value)
    if found is None or found.time() != time():
        raise InputError(f"{place}: {str(value)[:60]!r} is not a date like 2026-03-02")
    return found.date()


def _read_pauses(pauses: Any, place: str) -> list[Span]:
    if is_empty(pauses):
        return []
    if isinstance(pauses, str):
        return read_ranges(pauses, place)
    rows = read_rows(pauses, ("start", "end"), place, 2)
    return [(time_of_day(start, at), time_of_day(end, at)) for at, (start, end) in rows]


def read_ranges(text: str, place: str) -> list[Span]:
    """The times of day in text like '06:00-12:00, 13:00-22:00'."""
    found = []
    for part in re.split("[;,&+/\n]", text):
        if len(ends := _FROM_TO.split(part.strip())) != 2:
            raise InputError(f"{place}: {text[:60]!r} is not like 06:00-22:00")
        found.append((time_of_day(ends[0], place), time_of_day(ends[1], place)))
    return found


def clock_text(since_midnight: timedelta) -> str:
    """A time of day like 06:00. The end of the first day is 24:00."""
    if since_midnight == DAY:
        return "24:00"
    text = (datetime.min + since_midnight % DAY).time().isoformat()
    return text.removesuffix(":00")


def hours_text(span: Span) -> str:
    return "-".join(map(clock_text, span))


def days_text(weekdays: Sequence[int]) -> str:
    """Weekdays as `read_days` takes them, like Mon-Fri."""
    names = [_DAYS[day][:3].title() for day in weekdays]
    is_range = len(names) > 2 and weekdays[-1] - weekdays[0] == len(names) - 1
    return f"{names[0]}-{names[-1]}" if is_range else ", ".join(names)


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
