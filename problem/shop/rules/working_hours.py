"""Shifts, turned into the breaks between them.

What holds week after week becomes repeating breaks. Dated hours and ranges of validity become
single breaks, and put off the repeating ones that they contradict. All is worked out on the wall
clock, as the time since the origin's midnight.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_BREAKS
from nowait.problem.shop.rules.breaks import AnyBreak, break_of
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.shifts import DAY, FURTHEST_YEARS, WEEK, Shift, Span, Station
from nowait.problem.shop.rules.stations import Stations

Lane = tuple[str | None, Station]  # a machine or all, and one of its stations or all
Gap = tuple[timedelta, timedelta, timedelta | None]  # start, end and repeat
_ZERO = timedelta(0)
_ALL_DAY = [(_ZERO, DAY)]
_FURTHEST_DAY = FURTHEST_YEARS * 366


def shift_breaks(shifts: Sequence[Shift], stations: Stations, axis: TimeAxis) -> list[AnyBreak]:
    """The breaks that the shifts leave.

    On the days that they name, a station's own rows replace its machine's, and those replace the
    rows for all machines. Among them, rows with a date replace those for a weekday. A closed date
    holds for all below it that have no hours for that very date. What no row applies to never
    stops.
    """
    if not shifts:
        return []
    if axis.origin is None:
        raise InputError("shifts: working hours need the date and time of 0: give an origin")
    today = axis.origin.date()
    calendars: dict[Lane, _Calendar] = defaultdict(lambda: _Calendar(today))
    for shift in shifts:
        if not shift.is_holiday:
            calendars[shift.machine, shift.station].add(shift)
    lanes = {
        lane: [calendars[level] for level in _levels(lane) if level in calendars]
        for lane in _lanes(list(calendars), stations)
    }
    gaps = [
        gap
        for shift in shifts
        if shift.is_holiday
        for gap in _holiday(shift, calendars, stations, today)
    ]
    into_day = axis.origin.replace(tzinfo=None) - datetime.combine(today, datetime.min.time())
    for lane, levels in lanes.items():
        gaps += [(lane, gap) for gap in _closed_times(levels, today, into_day)]
        if len(gaps) > MAX_BREAKS:
            raise InputError(f"shifts: they leave more than {MAX_BREAKS:,} breaks. Use fewer dates")
    breaks = (_as_break(lane, gap, into_day, axis) for lane, gap in gaps)
    return [row for row in breaks if row.start < row.end]


def _as_break(lane: Lane, gap: Gap, into_day: timedelta, axis: TimeAxis) -> AnyBreak:
    start, end = (axis.length(time - into_day, "shifts") for time in gap[:2])
    if gap[2] is None:
        return break_of(*lane, axis.true_time(start), axis.true_time(end), None)
    return break_of(*lane, start, end, axis.length(gap[2], "shifts"))


def _levels(lane: Lane) -> list[Lane]:
    """The lane, and those whose rows apply to it too, the nearest first."""
    return list(dict.fromkeys([lane, (lane[0], None), (None, None)]))


def _lanes(named: Iterable[Lane], stations: Stations, within: Lane = (None, None)) -> list[Lane]:
    """The fewest lanes that cover `within` and keep apart those that are named."""
    named = [lane for lane in named if lane != within and within in _levels(lane)]
    if not named:
        return [within]
    split = {machine for machine, station in named if station is not None}
    return [
        (machine, station)
        for machine in ([within[0]] if within[0] else stations.pools)
        for station in (stations.labels(machine) if machine in split else [None])
    ]


class _Calendar:
    """The rows for one lane, by the number of the day since the origin's."""

    def __init__(self, today: date) -> None:
        self._today = today
        self.dated: dict[int, list[Span]] = {}
        self.overtime: dict[int, list[Span]] = {}
        self._limited: dict[int, list[Span]] = {}  # by rows for weekdays whose validity ends
        self._lasting: dict[int, list[tuple[int, Sequence[Span]]]] = {}  # by weekday: from when
        self.last_day = -2  # after it, every week is the same
        self.has_weekly_hours = self.has_closed_weekdays = self.has_dated_hours = False

    def add(self, shift: Shift) -> None:
        spans = shift.spans()
        # A shift that began before the origin may still be running.
        earliest = -1 - (spans[-1][1].days if spans else 0)
        first = earliest if shift.first is None else max((shift.first - self._today).days, earliest)
        last = _FURTHEST_DAY + 1 if shift.last is None else (shift.last - self._today).days
        if not shift.overtime:
            self.has_dated_hours |= shift.is_dated
            self.has_weekly_hours |= bool(spans) and not shift.is_dated
            self.has_closed_weekdays |= not spans
        if last > _FURTHEST_DAY:
            for weekday in shift.weekdays:
                self._lasting.setdefault(weekday, []).append((first, spans))
            self.last_day = max(self.last_day, first if first > earliest else -2)
            return
        days = self.overtime if shift.overtime else self.dated if shift.is_dated else self._limited
        for number in range(first, last + 1):
            if self._weekday(number) in shift.weekdays:
                days.setdefault(number, []).extend(spans)
        self.last_day = max(self.last_day, last)

    def _weekday(self, day: int) -> int:
        return (self._today.weekday() + day) % 7

    def hours(self, day: int) -> list[Span] | None:
        """The shifts that start on the day, or None if no row names it."""
        if day in self.dated:
            return self.dated[day]
        rows = [spans for first, spans in self._lasting.get(self._weekday(day), ()) if first <= day]
        if day in self._limited:
            rows.append(self._limited[day])
        return [span for spans in rows for span in spans] if rows else None


def _holiday(
    shift: Shift,
    calendars: Mapping[Lane, _Calendar],
    stations: Stations,
    today: date,
) -> Iterator[tuple[Lane, Gap]]:
    """Whole days, less the hours that a lane has for those very dates."""
    assert shift.first is not None
    assert shift.last is not None
    first, last = ((day - today).days for day in (shift.first, shift.last))
    own = (shift.machine, shift.station)
    below = [own] if shift.station is not None else [k for k in calendars if own in _levels(k)]
    worked = {
        lane: spans
        for lane in below
        if lane in calendars and (spans := _dated_hours(calendars[lane], first, last))
    }
    for lane in _lanes(worked, stations, own):
        levels = [level for level in _levels(lane) if own in _levels(level)]
        spans = _merged(span for level in levels for span in worked.get(level, ()))
        for start, end in _between(spans, first * DAY, (last + 1) * DAY):
            yield lane, (start, end, None)


def _dated_hours(calendar: _Calendar, first: int, last: int) -> list[Span]:
    return [
        (day * DAY + start, day * DAY + end)
        for day in range(max(first - 1, -1), min(last, calendar.last_day) + 1)
        for start, end in (*calendar.dated.get(day, ()), *calendar.overtime.get(day, ()))
    ]


def _closed_times(levels: list[_Calendar], today: date, now: timedelta) -> list[Gap]:
    """The breaks of one lane. `now` is the origin's time of day."""
    has_weekly_hours = any(level.has_weekly_hours for level in levels)
    is_roster = any(level.has_dated_hours for level in levels)
    is_roster &= not any(level.has_closed_weekdays for level in levels)
    unnamed = [] if has_weekly_hours or is_roster else _ALL_DAY

    def open_times(days: Iterable[int]) -> Iterator[Span]:
        for day in days:
            named = (hours for level in levels if (hours := level.hours(day)) is not None)
            extra = (span for level in levels for span in level.overtime.get(day, ()))
            for start, end in (*next(named, unnamed), *extra):
                yield day * DAY + start, day * DAY + end

    last_day = max((level.last_day for level in levels), default=-2)
    monday = last_day + 14 - (today.weekday() + last_day) % 7
    week = [(a - monday * DAY, b - monday * DAY) for a, b in open_times(range(monday, monday + 7))]
    gaps, period = _weekly_gaps(week)
    repeating = []
    for start, end in gaps:
        first_end = now + ((end - today.weekday() * DAY - now) % period or period)
        repeating.append((first_end - (end - start), first_end))
    if last_day == -2:
        return [(start, end, period) for start, end in repeating]
    first_day = min(day for level in levels for day in (-1, *level.dated, *level.overtime))
    worked = _merged(open_times(range(first_day, monday)))
    until = max([monday * DAY, *(end for _, end in worked[-1:])]) + WEEK
    worked = _merged(open_times(range(first_day, until.days + 8)))
    return _with_exceptions(repeating, period, worked, now, until)


def _with_exceptions(
    repeating: list[Span],
    period: timedelta,
    worked: list[Span],
    now: timedelta,
    until: timedelta,
) -> list[Gap]:
    """Each repeating break from when no work meets it any more, and single ones for the rest."""
    ends = [end for _, end in worked]
    found: list[Gap] = []
    covered: list[Span] = []
    for start, end in repeating:
        count = (until - start) // period + 1
        times = [(start + n * period, end + n * period) for n in range(count)]
        first = count
        while first and not _meets(worked, ends, times[first - 1]):
            first -= 1
        found.append((start + first * period, end + first * period, period))
        covered += times[first:]
    rest = _between(_merged([*worked, *covered]), now, until)
    return [*((start, end, None) for start, end in rest), *found]


def _meets(spans: list[Span], ends: list[timedelta], other: Span) -> bool:
    after = bisect_right(ends, other[0])
    return after < len(spans) and spans[after][0] < other[1]


def _weekly_gaps(shifts: list[Span]) -> tuple[list[Span], timedelta]:
    """The times between a week's shifts and how often they repeat: daily if they can."""
    if not shifts:
        return _ALL_DAY, DAY
    spans = _merged((a + n * WEEK, b + n * WEEK) for a, b in shifts for n in (-1, 0, 1))
    gaps = [(end, start) for (_, end), (start, _) in pairwise(spans) if _ZERO <= end < WEEK]
    daily = sorted({(start % DAY, start % DAY + end - start) for start, end in gaps})
    return (daily, DAY) if len(gaps) == 7 * len(daily) else (gaps, WEEK)


def _merged(spans: Iterable[Span]) -> list[Span]:
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def _between(spans: list[Span], since: timedelta, until: timedelta) -> Iterator[Span]:
    """What sorted spans leave free of the time from `since` to `until`."""
    for start, end in (*spans, (until, until)):
        if since < min(start, until):
            yield since, min(start, until)
        since = max(since, end)
