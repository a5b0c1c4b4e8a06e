"""A start time per operation, which `manne` and `sb` share."""

# mypy: allow-untyped-decorators

import pyomo.environ as pyo

from nowait.models.parameters.shop import Relation, ShopData, Timetable, Valuation, Values


def add_operations(model: pyo.Block, shop: ShopData) -> Valuation:
    """Add `start[job, machine]`, and tie each job's starts to each other and to its completion."""
    model.machines = pyo.Set(initialize=shop.machines)
    model.start = pyo.Var(model.jobs, model.machines, within=pyo.NonNegativeReals)

    @model.Constraint(model.jobs, model.machines)
    def no_wait(model: pyo.Block, j: str, k: str) -> Relation:
        if k == model.machines.last():
            return model.completion[j] == model.start[j, k] + shop.time[j, k]
        return model.start[j, model.machines.next(k)] == model.start[j, k] + shop.time[j, k]

    def values(ends: Timetable) -> Values:
        return {"start": {(j, k): ends[j] - shop.tail[j, k] for j in ends for k in shop.machines}}

    return values


def overlap(shop: ShopData, i: str, j: str, k: str, setup: float = 0) -> float:
    """The big-M of "on machine k, j starts after i ends": the most it can fail by."""
    return shop.big_m(i, j, shop.time[i, k] + setup - shop.tail[i, k] + shop.tail[j, k])
