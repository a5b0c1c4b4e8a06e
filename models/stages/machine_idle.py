"""The term `machine-idle` in a flexible shop: each station's span, less the time it is held."""

# mypy: allow-untyped-decorators

from typing import Any

import pyomo.environ as pyo

from nowait.models.parameters.shop import Relation
from nowait.models.stages.expressions import leave, takes, work_on
from nowait.models.stages.parameters import StageData
from nowait.problem.exact import Number, plain


def idle_costs(shop: StageData) -> dict[str, Number]:
    """For the machines whose idle time counts."""
    ticks = shop.instance.ticks
    costs = {k: int(ticks.idle_cost[shop.column[k]]) for k in shop.stations}
    return {k: plain(cost * ticks.idle_cost_unit) for k, cost in costs.items() if cost}


def station_window(shop: StageData, machine: str) -> tuple[Number, Number]:
    """The first time at which a station of the machine can be taken, and the last."""
    operations = [(visit, machine) for visit in shop.visitors[machine]]
    first = min(shop.first_start[key] for key in operations)
    return first, max(first, *map(shop.last_leave, operations))


def add_machine_idle(model: pyo.Block, shop: StageData) -> Any:
    """Add the time from which and until which each station is in use, and return the term."""
    costs = idle_costs(shop)
    stations = [(k, s) for k in costs for s in shop.stations[k]]
    uses = [(j, k, s) for k, s in stations for j in shop.visitors[k]]
    window = {k: station_window(shop, k) for k in costs}
    model.used_from = used_from = pyo.Var(stations, bounds=lambda _, k, s: window[k])
    model.used_until = used_until = pyo.Var(stations, bounds=lambda _, k, s: window[k])

    @model.Constraint(uses)
    def used_from_start(model: pyo.Block, j: str, k: str, s: int) -> Relation:
        big_m = shop.clean(window[k][1] - shop.first_start[j, k])
        return used_from[k, s] <= model.start[j, k] + big_m * (1 - takes(model, shop, (j, k), s))

    @model.Constraint(uses)
    def used_until_leave(model: pyo.Block, j: str, k: str, s: int) -> Relation:
        big_m = shop.clean(shop.last_leave((j, k)) - window[k][0])
        elsewhere = 1 - takes(model, shop, (j, k), s)
        return used_until[k, s] >= leave(model, shop, (j, k)) - big_m * elsewhere

    @model.Constraint(stations)
    def span_holds_work(model: pyo.Block, k: str, s: int) -> Relation:
        return used_until[k, s] - used_from[k, s] >= work_on(model, shop, k, s)

    def idle_time(k: str) -> Any:
        spans = sum(used_until[k, s] - used_from[k, s] for s in shop.stations[k])
        held = sum(leave(model, shop, (j, k)) - model.start[j, k] for j in shop.visitors[k])
        return spans - held

    @model.Constraint(list(costs))
    def idle_is_not_negative(model: pyo.Block, k: str) -> Relation:
        return idle_time(k) >= 0

    return sum(cost * idle_time(k) for k, cost in costs.items())
