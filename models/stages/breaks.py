"""Breaks in a flexible shop.

The starts at which an operation fits can depend on its station, and through its setup on the visit
before it. Each such pair is a situation, and has its own stretches of time.
"""

# mypy: allow-untyped-decorators

from collections import defaultdict
from typing import Any, NamedTuple

import pyomo.environ as pyo

from nowait.models.constraints.breaks import add_breaks
from nowait.models.parameters.calendars import Calendar, Uses, make_calendar
from nowait.models.parameters.shop import DUMMY, Relation, Stop
from nowait.models.stages.operations import Operation
from nowait.models.stages.parameters import StageData
from nowait.problem.exact import exact

ANY_STATION = 0


class Situation(NamedTuple):
    previous: Stop  # the dummy job for all, on a machine without changeovers
    station: int  # or ANY_STATION, if it makes no difference


def situations(shop: StageData, operation: Operation) -> list[Situation]:
    visit, k = operation
    stations = shop.stations.get(k, range(0))
    shared = len(shop.breaks_of(k, ANY_STATION))
    differ = operation in shop.own_times or any(
        len(shop.breaks_of(k, s)) > shared for s in stations
    )
    others = [i for i in shop.visitors[k] if i != visit] if k in shop.with_neighbours else []
    return [
        Situation(previous, station)
        for station in (stations if differ else [ANY_STATION])
        for previous in (*others, DUMMY)
    ]


def _calendar(shop: StageData, operation: Operation, cases: list[Situation]) -> Calendar:
    """Its choices list situations by their places in `cases`."""
    shop.check_time()
    (visit, k), place = operation, shop.operations[operation]
    uses: dict[int, dict[int, Uses]] = defaultdict(dict)
    for number, (previous, station) in enumerate(cases):
        time = shop.time_on(operation, station) if station else shop.least_time[operation]
        length = 0 if shop.is_kept(visit) else time or 0  # what is kept has passed its breaks
        setup = shop.setup_between(previous, visit, k) if k in shop.with_neighbours else 0
        begin, finish = (round(exact(time, "a time") / shop.tick) for time in (-setup, length))
        uses[station][number] = ((shop.column[k], begin, finish),)
    window = int(shop.windows.first_start[place]), int(shop.windows.last_start[place])
    calendars = (make_calendar(shop.breaks_of(k, s), uses[s], *window) for s in uses)
    return Calendar([choice for calendar in calendars for choice in calendar.choices])


def add_station_breaks(model: pyo.Block, shop: StageData) -> None:
    ticks = shop.instance.ticks
    stopped = set(ticks.breaks[:, 0].tolist())
    bound = [(j, k) for j, k in shop.operations if stopped & {shop.column[k], -1}]
    cases = {key: situations(shop, key) for key in bound}
    shop.calendars = {key: _calendar(shop, key, cases[key]) for key in bound}
    paired = [
        (j, k)
        for j, k in bound
        if k in shop.with_neighbours and cases[j, k][0].station and len(shop.stations[k]) > 1
    ]
    _add_pairs(model, {key: cases[key] for key in paired})

    def holds(number: int, key: tuple[str, ...]) -> Any:
        j, k = key
        previous, station = cases[j, k][number]
        if (previous, j, k, station) in model.next_on_station:
            return model.next_on_station[previous, j, k, station]
        if k in shop.with_neighbours:
            return model.next_on[previous, j, k]
        return model.station[j, k, station]

    add_breaks(model, shop, model.start, holds)


def _add_pairs(model: pyo.Block, cases: dict[Operation, list[Situation]]) -> None:
    """`next_on_station[i, j, k, s]` is the product of `next_on[i, j, k]` and `station[j, k, s]`."""
    index = [(i, j, k, s) for j, k in cases for i, s in cases[j, k]]
    model.next_on_station = both = pyo.Var(index, within=pyo.Binary)

    @model.Constraint(list(dict.fromkeys((i, j, k) for i, j, k, _ in index)))
    def next_on_some_station(model: pyo.Block, i: Stop, j: str, k: str) -> Relation:
        stations = [s for previous, s in cases[j, k] if previous == i]
        return sum(both[i, j, k, s] for s in stations) == model.next_on[i, j, k]

    @model.Constraint(list(dict.fromkeys((j, k, s) for _, j, k, s in index)))
    def station_after_some_visit(model: pyo.Block, j: str, k: str, s: int) -> Relation:
        visits = [i for i, station in cases[j, k] if station == s]
        return sum(both[i, j, k, s] for i in visits) == model.station[j, k, s]
