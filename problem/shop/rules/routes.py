"""Each job's steps as arrays. Steps that say no more than a table of times become that table."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Cells, Ints
from nowait.problem.limits import MAX_STATION_TIMES, above_limit
from nowait.problem.shop.rules.stations import Stations, Unlimited
from nowait.problem.shop.rules.steps import StatedStep, StatedSteps, Step


@dataclass(frozen=True)
class Routes:
    """Arrays are [job, step]. In a table of times, step k is machine k."""

    times: Cells  # the least of its stations; empty where there is no step
    machine: Ints
    offsets: dict[tuple[int, int], Fraction]
    station_times: dict[tuple[int, int], dict[int, Fraction]]  # where the stations differ
    rows: tuple[Step, ...] | None  # None for a table of times

    @classmethod
    def of_table(cls, times: Cells) -> "Routes":
        n, m = times.codes.shape
        return cls(times, np.tile(np.arange(m, dtype=np.int64), (n, 1)), {}, {}, None)


class _Resolved(NamedTuple):
    machine: int
    least: Fraction
    by_station: dict[int, Fraction]  # empty if any station will do, in the same time
    offset: Fraction | None


def routes_of(
    stated: StatedSteps, stations: Stations, waits: Sequence[Fraction | Unlimited] | None
) -> Routes:
    """Look up the stations, and drop the stations and offsets that make no difference."""
    jobs, machines = list(stated.routes), stated.machines
    index = {machine: k for k, machine in enumerate(machines)}
    routes = [
        _without_needless_offsets(
            [_resolved(step, index[step.machine], stations) for step in route], waits
        )
        for route in stated.routes.values()
    ]
    is_table = all(map(_fits_a_table, routes))
    shape = (len(jobs), len(machines) if is_table else max(map(len, routes)))
    times, machine = np.full(shape, None, dtype=object), np.zeros(shape, dtype=np.int64)
    offsets, station_times, rows = {}, {}, []
    for job, route in enumerate(routes):
        for number, step in enumerate(route):
            at, name = (job, step.machine if is_table else number), machines[step.machine]
            times[at], machine[at] = step.least, step.machine
            if step.offset is not None:
                offsets[at] = step.offset
            if step.by_station:
                station_times[at] = step.by_station
            choices = [(stations.label(name, s), time) for s, time in step.by_station.items()]
            for label, time in choices or [(None, step.least)]:
                rows.append(Step(jobs[job], number + 1, name, label, time, step.offset))
    if station_times and above_limit(times.size * int(stations.counts.max()), MAX_STATION_TIMES):
        raise InputError(f"steps: jobs times steps times stations is above {MAX_STATION_TIMES:,}")

    def place(job: int, k: int) -> str:
        return f"time of job {jobs[job]!r} on {machines[machine[job, k]]!r}"

    cells = Cells.read(times, place)
    if is_table:
        return Routes.of_table(cells)
    return Routes(cells, machine, offsets, station_times, tuple(rows))


def _resolved(step: StatedStep, machine: int, stations: Stations) -> _Resolved:
    usual = step.times.get(None)
    if len(step.times) == 1 and None in step.times:
        if usual is None:
            raise InputError(f"{step.place}: the time is missing")
        return _Resolved(machine, usual, {}, step.offset)
    own: dict[int, Fraction | None] = {}
    for name in filter(None, step.times):
        station = stations.index(step.machine, name, step.places[name])
        if station in own:
            raise InputError(f"{step.places[name]}: the step has two rows for the station {name!r}")
        own[station] = step.times[name]
    count = stations.count(step.machine)
    allowed = {s: time for s in range(count) if (time := own.get(s, usual)) is not None}
    if not allowed:
        raise InputError(
            f"{step.place}: the step fits on no station of {step.machine!r}, as none has a time"
        )
    alike = len(allowed) == count and len(set(allowed.values())) == 1
    return _Resolved(machine, min(allowed.values()), {} if alike else allowed, step.offset)


def _without_needless_offsets(
    route: list[_Resolved], waits: Sequence[Fraction | Unlimited] | None
) -> list[_Resolved]:
    """An offset is needless if the step would start exactly then by following the one before."""
    if all(step.offset is None for step in route):
        return route
    found = []
    certain_start: Fraction | None = Fraction(0)
    for step in route:
        found.append(step._replace(offset=None) if step.offset == certain_start else step)
        start = certain_start if step.offset is None else step.offset
        varies = len(set(step.by_station.values())) > 1 or bool(waits and waits[step.machine])
        certain_start = None if start is None or varies else start + step.least
    return found


def _fits_a_table(route: list[_Resolved]) -> bool:
    in_order = all(first.machine < second.machine for first, second in pairwise(route))
    return in_order and all(step.offset is None and not step.by_station for step in route)
