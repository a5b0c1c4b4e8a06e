"""Daily and weekly breaks in a time zone, spelled out in true time.

Such a break keeps its time of day, so it does not repeat evenly across a clock change. Methods
know only single breaks and even repeats. They get each occurrence up to the last change that a
plan can reach, and an even repeat from there on.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_BREAKS
from nowait.problem.shop.rules import zones
from nowait.problem.shop.rules.breaks import AnyBreak
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.ticks import Ticks

_YEAR = timedelta(days=366)
_MOST_YEARS = 30
# A plan cannot pass the horizon, but that allows for a week's wait before every job. For many
# jobs it lies decades ahead, and this bounds the reach instead.
_LEAST_YEARS, _TIMES_THE_WORK = 2, 3
_LEAST_OPEN_SHARE = 0.005


def reach_of(ticks: Ticks, axis: TimeAxis) -> Fraction:
    """Up to when clock changes are followed exactly. `ticks` has the breaks as even repeats."""
    year = axis.length(_YEAR, "")
    regular_from, cycle = ticks.break_cycle
    dates = (ticks.release, ticks.due, ticks.fixed_start, ticks.kept_start)
    last_date = max(regular_from, ticks.now, *(int(column.max()) for column in dates))
    longest_setup = max(int(ticks.setups.max()), int(ticks.first_setups.max()))
    work = sum(ticks.total.tolist()) + len(ticks.times) * longest_setup
    in_a_row = math.ceil(work / _open_share(ticks)) * ticks.unit  # if no two jobs overlapped
    ample = last_date * ticks.unit + max(_LEAST_YEARS * year, _TIMES_THE_WORK * in_a_row)
    # Each of a year's two changes may cost a job one more cycle.
    horizon = ticks.horizon * ticks.unit
    horizon += 2 * (1 + horizon // year) * cycle * ticks.unit
    return min(horizon, ample, _MOST_YEARS * year)


def _open_share(ticks: Ticks) -> float:
    """Roughly, the share of the time that repeating breaks leave to the machine with the most."""
    machine, start, end, period = ticks.breaks.T
    rows = (ticks.break_station < 0) & (end - start < period)
    closed = np.bincount(machine[rows] + 1, (end - start)[rows] / period[rows], minlength=2)
    return max(1 - float(closed[0] + closed[1:].max()), _LEAST_OPEN_SHARE)


def in_true_time(
    breaks: Sequence[AnyBreak], axis: TimeAxis, reach: Fraction
) -> list[tuple[int, AnyBreak]]:
    """Breaks that repeat evenly or not at all, each with the index of the one that it comes from.

    After `reach` a break covers its hours of both summer and winter, so that even a plan which
    idles for that long is valid.
    """
    zone, origin = axis.zone, axis.origin
    assert zone is not None
    assert origin is not None
    try:
        start, end = origin.astimezone(UTC), axis.clock(reach).astimezone(UTC)
        change = zones.last_change(zone, start - timedelta(weeks=1), end)
        offsets = {zones.offset_at(end + _YEAR * month / 12, zone) for month in range(13)}
    except OverflowError:
        raise InputError("origin: the plan would run off the calendar") from None
    # How much later than by the wall clock each season's moments are.
    lags = [axis.length(zones.offset_at(start, zone) - offset, "") for offset in offsets]
    settled = _settled(change, axis)
    found: list[tuple[int, AnyBreak]] = []
    for index, row in enumerate(breaks):
        rows = [row]
        if axis.follows_clock(row.repeat):
            rows = list(_spelled_out(row, axis, settled, reach, lags))
        found += [(index, spelled) for spelled in rows]
        if len(found) > MAX_BREAKS + len(breaks):
            raise InputError(
                f"breaks: there are more than {MAX_BREAKS:,} up to the last clock change that a "
                "plan can reach. Use fewer, or a fixed offset like +01:00 as the time zone"
            )
    return found


def _settled(change: datetime | None, axis: TimeAxis) -> Fraction | None:
    """A wall time from which the clocks run evenly, clear of the hour that the change affects."""
    return None if change is None else axis.wall_time(change + timedelta(hours=3), "")


def _spelled_out(
    row: AnyBreak, axis: TimeAxis, settled: Fraction | None, reach: Fraction, lags: list[Fraction]
) -> Iterator[AnyBreak]:
    period, length = row.repeat, row.end - row.start
    assert period is not None
    start = row.start + max(0, -row.end // period) * period  # what is over does not matter
    if start <= reach and length >= period:  # closed for good
        start = axis.true_time(max(start, Fraction(0)))
        yield row._replace(start=start, end=start + length)
        return
    while settled is not None and start < settled:
        first, last = (axis.true_time(max(time, -period)) for time in (start, start + length))
        if first < last and last > 0:
            yield row._replace(start=first, end=last, repeat=None)
        start += period
    if start <= reach:
        lag = Fraction(0) if settled is None else axis.true_time(settled) - settled
        yield row._replace(start=start + lag, end=start + lag + length)
    if len(lags) > 1 or start > reach:
        start += max(0, (reach - start - length) // period) * period
        yield row._replace(start=start + min(lags), end=start + length + max(lags))
