"""Breaks: the times at which a machine, or one of its stations, does no work."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from nowait.problem.errors import InputError
from nowait.problem.exact import exact, is_empty, plain
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.rows import machine_or_all, read_rows
from nowait.problem.shop.rules.stations import StationLabel, Stations

REPEATS = {"daily": timedelta(days=1), "weekly": timedelta(weeks=1)}


class Break(NamedTuple):
    """From `start` up to `end`, and again after every `repeat`, in the shop's unit.

    In a time zone, one that repeats after whole days keeps its time of day, and its `start` and
    `end` count by the wall clock.
    """

    machine: str | None  # None is every machine
    start: Fraction
    end: Fraction
    repeat: Fraction | None

    @property
    def station(self) -> None:
        return None


class StationBreak(NamedTuple):
    """A break of one station. It is a type of its own as programs unpack a `Break` into four."""

    machine: str
    start: Fraction
    end: Fraction
    repeat: Fraction | None
    station: StationLabel


AnyBreak = Break | StationBreak


def break_of(
    machine: str | None,
    station: StationLabel | None,
    start: Fraction,
    end: Fraction,
    repeat: Fraction | None,
) -> AnyBreak:
    if machine is None or station is None:
        return Break(machine, start, end, repeat)
    return StationBreak(machine, start, end, repeat, station)


def read_lane(
    machine: object, station: object, place: str, machines: Mapping[str, int], stations: Stations
) -> tuple[str | None, StationLabel | None]:
    """The machine and the station that a row names. None stands for all."""
    name = machine_or_all(machine, machines, place)
    if is_empty(station):
        return name, None
    index = stations.index(name, station, place)
    return name, stations.label(str(name), index)


def first_occurrence(row: AnyBreak, axis: TimeAxis) -> tuple[Fraction, Fraction]:
    """When the break first starts and ends, in true time."""
    if axis.follows_clock(row.repeat):
        return axis.true_time(row.start), axis.true_time(row.end)
    return row.start, row.end


def read_breaks(
    table: Any, machines: Mapping[str, int], axis: TimeAxis, stations: Stations
) -> list[AnyBreak]:
    """The rows of the argument `breaks`, without those of length 0."""
    found = []
    for place, cells in read_rows(table, StationBreak._fields, "breaks", 3):
        machine, start, end, repeat, station = cells
        machine, station = read_lane(machine, station, place, machines, stations)
        period = _period(repeat, axis, f"{place}, repeat")
        moment = axis.wall_time if axis.follows_clock(period) else axis.moment
        times = moment(start, f"{place}, start"), moment(end, f"{place}, end")
        row = break_of(machine, station, *times, period)
        if row.end < row.start:
            raise InputError(
                f"{place}: the break ends at {axis.show(row.end)}, "
                f"before it starts at {axis.show(row.start)}"
            )
        if row.end > row.start:
            found.append(row)
    return found


def _period(repeat: object, axis: TimeAxis, place: str) -> Fraction | None:
    if is_empty(repeat):
        return None
    if isinstance(repeat, str):
        repeat = REPEATS.get(repeat.strip().lower(), repeat)
    if isinstance(repeat, timedelta):
        period = axis.length(repeat, place)
    else:
        try:
            period = exact(repeat, place)
        except InputError as error:
            raise InputError(f"{error}. Use daily, weekly or a length of time") from None
    if period <= 0:
        raise InputError(f"{place}: {plain(period)} is not above 0. Leave it empty for one break")
    return period


def shifted_break(row: AnyBreak, origin: datetime | None, axis: TimeAxis) -> AnyBreak:
    """A break that counts from `origin`, on an axis that begins then or earlier. One that repeats
    from its very origin, as working hours do, also holds in the time before."""
    if origin is None:
        return row
    shift = (axis.wall_time if axis.follows_clock(row.repeat) else axis.moment)(origin, "origin")
    if row.repeat and row.end <= row.repeat:
        shift -= max(0, -(-(row.end + shift) // row.repeat) - 1) * row.repeat
    return row._replace(start=row.start + shift, end=row.end + shift)
