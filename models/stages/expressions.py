"""What the variables of a flexible shop say about one operation, or about two."""

from typing import Any

import pyomo.environ as pyo

from nowait.models.stages.operations import Operation
from nowait.models.stages.parameters import StageData


def takes(model: pyo.Block, shop: StageData, operation: Operation, station: int) -> Any:
    """1 if the operation is on that station."""
    return model.station[*operation, station] if len(shop.stations[operation[1]]) > 1 else 1


def length(model: pyo.Block, shop: StageData, operation: Operation) -> Any:
    if operation not in shop.own_times:
        return shop.least_time[operation]
    times = shop.own_times[operation].items()
    return sum(time * takes(model, shop, operation, station) for station, time in times)


def end(model: pyo.Block, shop: StageData, operation: Operation) -> Any:
    return model.start[operation] + length(model, shop, operation)


def leave(model: pyo.Block, shop: StageData, operation: Operation) -> Any:
    """When the operation frees its station."""
    if operation in shop.blocking:
        return model.start[shop.follower[operation]]
    return end(model, shop, operation)


def work_on(model: pyo.Block, shop: StageData, machine: str, station: int) -> Any:
    """The time that a station spends on operations."""
    operations = [(visit, machine) for visit in shop.visitors[machine]]
    return sum(
        (shop.time_on(operation, station) or 0) * takes(model, shop, operation, station)
        for operation in operations
    )


def is_ahead(model: pyo.Block, i: str, j: str, k: str) -> Any:
    """1 if visit i is before visit j on one station of machine k."""
    return model.ahead[i, j, k] if (i, j, k) in model.ahead else 1 - model.ahead[j, i, k]
