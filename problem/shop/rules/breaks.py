"""Breaks: the times at which a machine, or one of its stations, does no work."""

from collections.abc import Mapping
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from nowait.problem.errors import InputError
from nowait.problem.exact import exact, is_empty, plain
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.rows import machine_or_all, read_rows
from nowait.problem.shop.rules.stations import StationLabel, Stations

REPEATS = {"daily": timedelta(days=1), "weekly": timedelta(weeks=1)}


class Break(NamedTuple):
    """From `start` up to `end`, and again after every `repeat`, in the shop's unit."""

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


def read_breaks(
    table: Any, machines: Mapping[str, int], axis: TimeAxis, stations: Stations
) -> list[AnyBreak]:
    """The rows of the argument `breaks`, without those of length 0."""
    found = []
    for place, cells in read_rows(table, StationBreak._fields, "breaks", 3):
        machine, start, end, repeat, station = cells
        row: AnyBreak = Break(
            machine_or_all(machine, machines, place),
            axis.moment(start, f"{place}, start"),
            axis.moment(end, f"{place}, end"),
            _period(repeat, axis, f"{place}, repeat"),
        )
        if row.end < row.start:
            raise InputError(
                f"{place}: the break ends at {axis.show(row.end)}, "
                f"before it starts at {axis.show(row.start)}"
            )
        if not is_empty(station):
            index, name = stations.index(row.machine, station, place), str(row.machine)
            row = StationBreak(name, row.start, row.end, row.repeat, stations.label(name, index))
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


def shifted_break(row: AnyBreak, shift: Fraction) -> AnyBreak:
    """The break on an axis that begins `shift` earlier. One that repeats from its very origin, as
    working hours do, also holds in the time before."""
    if row.repeat and row.end <= row.repeat:
        shift -= max(0, -(-(row.end + shift) // row.repeat) - 1) * row.repeat
    return row._replace(start=row.start + shift, end=row.end + shift)
