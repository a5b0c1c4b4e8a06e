"""The argument `kept`: jobs that an earlier plan has started, and that stay where they are."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import exact, is_empty
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.rows import known_name, read_rows
from nowait.problem.shop.rules.stations import Stations
from nowait.problem.shop.ticks import Ticks


class KeptOperation(NamedTuple):
    machine: str
    start: Fraction
    station: int  # from 1


Kept = dict[str, Fraction | tuple[KeptOperation, ...]]


def read_kept(
    given: Any,
    jobs: Mapping[str, int],
    stations: Stations,
    axis: TimeAxis,
    now: Fraction,
    is_table: bool,
) -> Kept:
    """Each kept job's start or operations, by start. Jobs that tie stay in the order given."""
    if not isinstance(given, Mapping):
        raise InputError("kept: expected a mapping from job names to their starts")
    kept: Kept = {}
    for name, value in given.items():
        job = known_name(name, jobs, "job", "kept")
        place = f"kept job {job!r}"
        if isinstance(value, Iterable) and not isinstance(value, str):
            kept[job] = _operations(value, stations, axis, place, is_table)
        else:
            kept[job] = axis.moment(value, place)
        if not 0 <= (start := kept_times(kept[job])[0]) <= now:
            raise InputError(
                f"{place}: it starts at {axis.show(start)}, which is not between "
                f"{axis.show(Fraction(0))} and now, {axis.show(now)}"
            )
    return dict(sorted(kept.items(), key=lambda item: kept_times(item[1])[0]))


def kept_times(entry: Fraction | tuple[KeptOperation, ...]) -> list[Fraction]:
    """The starts that are given for a kept job; the job's own is first."""
    return [operation.start for operation in entry] if isinstance(entry, tuple) else [entry]


def _operations(
    table: Any, stations: Stations, axis: TimeAxis, what: str, is_table: bool
) -> tuple[KeptOperation, ...]:
    """The rows by step. The records of `Schedule.operations` are taken as they are."""
    fields = (*KeptOperation._fields, "step", "job", "end", "setup")
    machines = {machine: k for k, machine in enumerate(stations.pools)}
    found: list[tuple[Fraction | int, KeptOperation]] = []
    for place, (machine, start, station, step, *_) in read_rows(table, fields, what, 2):
        name = known_name(machine, machines, "machine", place)
        number = _station_number(station, name, stations, place)
        operation = KeptOperation(name, axis.moment(start, f"{place}, start"), number)
        position = len(found) if is_empty(step) else exact(step, f"{place}, step")
        found.append((machines[name] if is_table else position, operation))
    if not found:
        raise InputError(f"{what}: expected its start, or rows (machine, start, station)")
    return tuple(operation for _, operation in sorted(found, key=lambda pair: pair[0]))


def _station_number(station: object, machine: str, stations: Stations, place: str) -> int:
    """Text is a station's name, if the machine has names. A number is its position."""
    if isinstance(station, str) and station.strip() and isinstance(stations.pools[machine], tuple):
        return stations.index(machine, station, place) + 1
    number = 1 if is_empty(station) else exact(station, f"{place}, station")
    if number.denominator != 1 or number < 1:
        raise InputError(f"{place}: stations are numbered from 1")
    return int(number)


def check_kept(ticks: Ticks, jobs: Sequence[str], machines: Sequence[str]) -> None:
    """Refuse kept jobs that cannot have run as they are given."""
    kept, starts, stations = ticks.kept_order, ticks.kept_operation_starts, ticks.kept_stations
    ends, allowed = starts + ticks.times_on(stations), ticks.allows(stations)
    next_starts = np.take_along_axis(starts, np.maximum(ticks.follower, 0), axis=1)
    waits = np.where(ticks.follower >= 0, next_starts - ends, 0)
    for job in kept:
        place, offset = f"kept job {jobs[job]!r}", ticks.offset[job]
        for step in np.flatnonzero(~allowed[job]).tolist():
            raise InputError(f"{place}: step {step + 1} is on a station that it may not take")
        for step in np.flatnonzero(
            (offset >= 0) & (starts[job] != starts[job, 0] + offset)
        ).tolist():
            raise InputError(f"{place}: step {step + 1} does not start at its offset")
        if (waits[job] < 0).any():
            raise InputError(f"{place}: an operation starts before the last ends")
        if waits[job].any() and not ticks.flexible:
            raise InputError(
                f"{place}: it waits between machines, which this shop does not "
                "allow. Give the stages of the old plan"
            )
    leaves = np.where(ticks.blocks, next_starts, ends)
    rank, steps = np.nonzero((ticks.visits & (ticks.stations[ticks.machine] > 0))[kept])
    at = (kept[rank], steps)
    by_time = (leaves[at], starts[at]) if ticks.flexible else ()
    queue = np.lexsort((*by_time, stations[at], ticks.machine[at]))
    at = (at[0][queue], at[1][queue])
    same_station = (np.diff(ticks.machine[at]) == 0) & (np.diff(stations[at]) == 0)
    for first in np.flatnonzero(same_station & (starts[at][1:] < leaves[at][:-1])).tolist():
        raise InputError(
            f"kept: the jobs {jobs[at[0][first]]!r} and {jobs[at[0][first + 1]]!r} "
            f"overlap or overtake on {machines[ticks.machine[at][first]]!r}"
        )
