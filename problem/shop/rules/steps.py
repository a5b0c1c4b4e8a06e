"""The argument `steps`: a row for each step of a job, or for each station that could take it."""

import heapq
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from nowait.problem.errors import InputError, UnsupportedError
from nowait.problem.exact import exact, is_empty, plain
from nowait.problem.limits import MAX_STEPS, MAX_VALUE, above_limit, check_size
from nowait.problem.shop.columns import read_names
from nowait.problem.shop.rules.rows import known_name, read_rows
from nowait.problem.shop.rules.stations import StationLabel, station_text

# Columns that ask for what no shop here can state, and how a message names each.
OUT_OF_SCOPE = {
    **dict.fromkeys(
        ("resumable", "preemptive", "preemptable", "interruptible"), "jobs that pause for a break"
    ),
    **dict.fromkeys(("capacity", "batch_capacity"), "different jobs sharing a station at once"),
    **dict.fromkeys(("cast", "cast_id"), "unbroken casts"),
    "optional": "optional jobs",
    **dict.fromkeys(("crane", "travel_time"), "cranes that travel"),
}


class Step(NamedTuple):
    """One row of `steps`. Rows with the same job and step are alternatives."""

    job: str
    step: int  # from 1
    machine: str
    station: StationLabel | None  # None is any
    time: Fraction
    offset: Fraction | None  # None: it follows the step before it


@dataclass
class StatedStep:
    """A step with all its rows, before its stations are looked up."""

    machine: str
    place: str
    offset: Fraction | None
    times: dict[str | None, Fraction | None]  # by station; a time of None rules that station out
    places: dict[str | None, str]


@dataclass(frozen=True)
class StatedSteps:
    routes: dict[str, list[StatedStep]]  # by job, in the shop's order
    machines: tuple[str, ...]

    def named_stations(self) -> dict[str, list[str]]:
        """The stations that rows name, by machine."""
        named: dict[str, dict[str, None]] = {}
        for route in self.routes.values():
            for step in route:
                for station in filter(None, step.times):
                    named.setdefault(step.machine, {})[station] = None
        return {machine: list(stations) for machine, stations in named.items()}

    def is_followed(self, machine: str) -> bool:
        """Whether any job has a step after one on this machine."""
        return any(step.machine == machine for route in self.routes.values() for step in route[:-1])

    def rows(self) -> list[tuple[Any, ...]]:
        """Rows that state the same again, whatever stations and waits go with them."""
        return [
            (job, number, step.machine, station, time, step.offset)
            for job, route in self.routes.items()
            for number, step in enumerate(route, 1)
            for station, time in step.times.items()
        ]


def read_steps(
    table: Any, jobs: Iterable[object] | None, machines: Iterable[object] | None, skip: bool
) -> StatedSteps:
    """The rows by job and step. With `skip`, a step without a time is left out."""
    job_index, machine_index = _index(jobs, "job"), _index(machines, "machine")
    found: dict[str, dict[Fraction, StatedStep]] = {job: {} for job in job_index or ()}
    numbered: dict[str, bool] = {}
    for place, row in read_rows(table, Step._fields, "steps", 5, OUT_OF_SCOPE):
        job = _name(row[0], job_index, "job", place)
        route, has_number = found.setdefault(job, {}), not is_empty(row[1])
        if numbered.setdefault(job, has_number) != has_number:
            raise InputError(f"{place}: number all the steps of job {job!r}, or none of them")
        number = exact(row[1], f"{place}, step") if has_number else Fraction(len(route) + 1)
        place = f"{place} (job {job!r}, step {plain(number)})"
        machine = _name(row[2], machine_index, "machine", place)
        step = route.setdefault(number, StatedStep(machine, place, None, {}, {}))
        _add_row(step, machine, *row[3:], place=place)

    routes = {job: _route(job, steps, skip) for job, steps in found.items()}
    names = tuple(machine_index or _machine_order(list(routes.values())))
    check_size(len(routes), len(names), "steps")
    return StatedSteps(routes, names)


def _index(names: Iterable[object] | None, what: str) -> dict[str, int] | None:
    listed = [] if names is None else list(names)
    if not listed:
        return None
    return {name: index for index, name in enumerate(read_names(listed, len(listed), what))}


def _name(value: object, known: Mapping[str, int] | None, kind: str, place: str) -> str:
    if is_empty(value):
        raise InputError(f"{place}: the {kind} is missing")
    return str(value) if known is None else known_name(value, known, kind, place)


def _length(value: object, place: str) -> Fraction | None:
    if is_empty(value):
        return None
    length = exact(value, place)
    if length < 0:
        raise InputError(f"{place}: {plain(length)} is negative")
    if length > MAX_VALUE:
        raise InputError(f"{place}: the value is above {MAX_VALUE:.1e}")
    return length


def _add_row(step: StatedStep, machine: str, *cells: object, place: str) -> None:
    station, time, offset = cells
    if machine != step.machine:
        raise UnsupportedError(
            f"{place}: the step is on both {step.machine!r} and {machine!r}. Alternatives must be "
            "stations of one machine, and work at the same time is another step with an offset"
        )
    name = None if is_empty(station) else station_text(station)
    if name in step.times:
        which = "no station" if name is None else f"the station {name[:60]!r}"
        raise InputError(f"{place}: the step has two rows with {which}")
    step.times[name], step.places[name] = _length(time, f"{place}, time"), place
    if (delay := _length(offset, f"{place}, offset")) is not None:
        if step.offset not in (None, delay):
            raise InputError(f"{place}: the rows of one step must have the same offset")
        step.offset = delay


def _route(job: str, steps: Mapping[Fraction, StatedStep], skip: bool) -> list[StatedStep]:
    route = [steps[number] for number in sorted(steps)]
    if skip:
        route = [step for step in route if step.times != {None: None}]
    if not route:
        raise InputError(f"steps: job {job!r} has no step")
    if above_limit(len(route), MAX_STEPS):
        raise InputError(f"steps: job {job!r} has more than the limit of {MAX_STEPS:,} steps")
    if route[0].offset:
        raise InputError(
            f"{route[0].place}: offsets count from the start of the job's first step, "
            "so its own is 0 or empty"
        )
    route[0].offset = None
    return route


def _machine_order(routes: Sequence[Sequence[StatedStep]]) -> list[str]:
    """An order in which every job takes the machines, or else that of their first rows."""
    names = list(dict.fromkeys(step.machine for route in routes for step in route))
    index = {name: k for k, name in enumerate(names)}
    later: list[set[int]] = [set() for _ in names]
    earlier: list[set[int]] = [set() for _ in names]
    for route in routes:
        for first, second in pairwise(index[step.machine] for step in route):
            later[first].add(second)
            earlier[second].add(first)
    ready, order = [k for k in range(len(names)) if not earlier[k]], []
    while ready:
        order.append(first := heapq.heappop(ready))
        for second in later[first]:
            earlier[second].remove(first)
            if not earlier[second]:
                heapq.heappush(ready, second)
    return [names[k] for k in order] if len(order) == len(names) else names
