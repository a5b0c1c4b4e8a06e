"""The time-indexed model of a flexible shop: a binary per operation, station and start time.

The routes, the rules and the terms are those of `models.stages`. So are the disjunctions, where
the order on a station matters beyond its capacity: with changeovers, blocking or zero times.
"""

# mypy: allow-untyped-decorators

from typing import Any

import pyomo.environ as pyo

from nowait.models.formulations.time_grid import Key, TimeGrid, Use, grid_values
from nowait.models.parameters.shop import Relation, Values
from nowait.models.stages.constraints import add_stages
from nowait.models.stages.expressions import takes
from nowait.models.stages.operations import Operation
from nowait.models.stages.parameters import StageData


def formulate(model: pyo.Block, shop: StageData) -> None:
    windows = _windows(shop)
    grid = TimeGrid(model, shop, windows)
    has_zero_times = any(
        k in shop.stations and not time for (_, k), time in shop.least_time.items()
    )
    add_stages(model, shop, bool(shop.with_neighbours or shop.blocking or has_zero_times))
    uses: dict[tuple[str, int], list[Use]] = {}
    for j, k, s in windows:
        if k in shop.stations:
            length = grid.in_ticks(shop.time_on((j, k), s) or 0)
            uses.setdefault((k, s), []).append(Use((j, k, s), 0, length))

    @model.Constraint(list(windows))
    def one_start(model: pyo.Block, j: str, k: str, s: int) -> Relation:
        return grid.started((j, k, s)) == (
            takes(model, shop, (j, k), s) if k in shop.stations else 1
        )

    @model.Constraint([(*station, t) for station in uses for t in grid.moments(uses[station])])
    def one_at_a_time(model: pyo.Block, k: str, s: int, t: float) -> Relation:
        return grid.running(uses[k, s], t) <= 1

    @model.Constraint(list(shop.operations))
    def starts_then(model: pyo.Block, j: str, k: str) -> Relation:
        return model.start[j, k] == sum(grid.priced((j, k, s)) for s in _stations(shop, (j, k)))

    _add_steps_in_turn(model, shop, grid)


def _add_steps_in_turn(model: pyo.Block, shop: StageData, grid: TimeGrid) -> None:
    """The least and the greatest time from a step to the next, stated for each moment."""
    ticks = shop.instance.ticks
    model.in_turn = pyo.ConstraintList()

    def started(operation: Operation, tick: int) -> Any:
        return sum(grid.started((*operation, s), tick) for s in _stations(shop, operation))

    for operation, follower in shop.follower.items():
        place = shop.operations[operation]
        least, most = int(ticks.times[place]), int(ticks.longest_times[place] + ticks.wait[place])
        for tick in _window(shop, operation)[:-1]:
            shop.check_time()
            model.in_turn.add(started(follower, tick + least) <= started(operation, tick))
            model.in_turn.add(started(follower, tick + most) >= started(operation, tick))


def _stations(shop: StageData, operation: Operation) -> list[int]:
    """Those that the operation may take. An unlimited stage counts as one."""
    stations = shop.stations.get(operation[1], [1])
    return [s for s in stations if shop.time_on(operation, s) is not None]


def _window(shop: StageData, operation: Operation) -> range:
    place = shop.operations[operation]
    return range(shop.windows.first_start[place], shop.windows.last_start[place] + 1)


def _windows(shop: StageData) -> dict[Key, range]:
    return {(*key, s): _window(shop, key) for key in shop.operations for s in _stations(shop, key)}


def start_time_values(shop: StageData, values: Values) -> Values:
    """The values of the binaries, given those of `start` and `station`."""
    station = {(j, k): s for j, k, s in values["station"]}
    starts = {(*key, station.get(key, 1)): start for key, start in values["start"].items()}
    return grid_values(shop, _windows(shop), starts)
