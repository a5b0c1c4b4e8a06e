"""Each job's steps as arrays. Steps that say no more than a table of times become that table."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from nowait.problem.errors import InputError, unknown_name
from nowait.problem.exact import Cells, Ints
from nowait.problem.limits import MAX_STATION_TIMES, above_limit, check_size
from nowait.problem.shop import columns
from nowait.problem.shop.rules.stages import read_stations, read_waits
from nowait.problem.shop.rules.stations import Stations, Unlimited
from nowait.problem.shop.rules.steps import StatedStep, StatedSteps, Step, read_steps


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


class Work(NamedTuple):
    """The arguments that depend on each other: who does what on which stations."""

    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    stations: Stations
    max_wait: tuple[Fraction | Unlimited, ...] | None
    routes: Routes
    # `routes` lacks the stations and offsets that make no difference. With other stations or
    # waits they might, so a changed copy starts from these rows.
    stated_steps: list[tuple[Any, ...]] | None = None


def read_work(given: dict[str, Any]) -> Work:
    """Read `times` or `steps` among the arguments. A DataFrame's job columns join `given`."""
    empty_times = given["empty_times"]
    if empty_times not in (None, "error", "skip"):
        raise unknown_name("choice for empty_times", empty_times, ("error", "skip"))
    if (given["times"] is None) == (given["steps"] is None):
        raise InputError("give either `times`, with a row per job, or `steps`")
    if given["steps"] is None:
        return _read_table(given)
    stated = read_steps(given["steps"], given["job"], given["machine"], empty_times == "skip")
    machines = stated.machines
    stations = read_stations(given["stations"], machines, stated.named_stations())
    waits = read_waits(given["max_wait"], machines, stated.is_followed(machines[-1]))
    routes = _routes_of(stated, stations, waits)
    return Work(tuple(stated.routes), machines, stations, waits, routes, stated.rows())


def _read_table(given: dict[str, Any]) -> Work:
    times = given["times"]
    if hasattr(times, "columns"):
        times = columns.split_frame(times, given)
    table = columns.as_array(times, "times")
    if table.ndim != 2:
        raise InputError("times: expected a row per job, each with one time per machine")
    check_size(*table.shape)
    jobs = columns.read_names(given["job"], table.shape[0], "job")
    machines = columns.read_names(given["machine"], table.shape[1], "machine", "M")
    return Work(
        jobs,
        machines,
        read_stations(given["stations"], machines, {}),
        read_waits(given["max_wait"], machines, last_is_followed=False),
        Routes.of_table(columns.read_times(table, jobs, machines, given["empty_times"])),
    )


class _Resolved(NamedTuple):
    machine: int
    least: Fraction
    by_station: dict[int, Fraction]  # empty if any station will do, in the same time
    offset: Fraction | None


def _routes_of(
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
            for station, time in step.by_station.items() or [(-1, step.least)]:
                label = None if station < 0 else stations.label(name, station)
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
