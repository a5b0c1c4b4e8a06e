"""Setups, their costs and forbidden changeovers, which lie between neighbours on a station.

A setup may be longer than a detour through a third job, so it has no place in the disjunctions.
`next_on[i, j, k]` is 1 if j is directly after i on a station of stage k, or first there if i is the
dummy job. Only the stages that have changeovers get it.
"""

# mypy: allow-untyped-decorators

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import pyomo.environ as pyo

from nowait.models.constraints.quantities import Changeover
from nowait.models.parameters.shop import DUMMY, Relation, Stop
from nowait.models.stages.data import StageData


def is_ahead(model: pyo.Block, i: str, j: str, k: str) -> Any:
    return model.ahead[i, j, k] if (i, j, k) in model.ahead else 1 - model.ahead[j, i, k]


def add_neighbours(model: pyo.Block, shop: StageData) -> None:
    if not (stages := shop.with_neighbours):
        return
    operations = [(j, k) for k in stages for j in shop.visitors[k]]
    pairs = [(i, j, k) for k in stages for i, j in permutations(shop.visitors[k], 2)]
    model.next_on = next_on = pyo.Var(
        [*((DUMMY, j, k) for j, k in operations), *pairs], within=pyo.Binary
    )
    start = model.start

    def predecessors(j: str, k: str) -> list[Stop]:
        shop.check_time()
        return [DUMMY, *(i for i in shop.visitors[k] if i != j)]

    @model.Constraint(operations)
    def one_predecessor(model: pyo.Block, j: str, k: str) -> Relation:
        return sum(next_on[i, j, k] for i in predecessors(j, k)) == 1

    @model.Constraint([(i, k) for i, k in operations if len(shop.visitors[k]) > 1])
    def one_successor(model: pyo.Block, i: str, k: str) -> Relation:
        shop.check_time()
        return sum(next_on[i, j, k] for j in shop.visitors[k] if j != i) <= 1

    @model.Constraint(stages)
    def one_first_per_station(model: pyo.Block, k: str) -> Relation:
        return sum(next_on[DUMMY, j, k] for j in shop.visitors[k]) <= len(shop.stations[k])

    @model.Constraint(pairs)
    def next_is_behind(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        shop.check_time()
        return next_on[i, j, k] <= is_ahead(model, i, j, k)

    @model.Constraint(pairs)
    def first_is_not_behind(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        shop.check_time()
        return next_on[DUMMY, j, k] + is_ahead(model, i, j, k) <= 1

    @model.Constraint(
        [(i, j, k, s) for i, j, k in pairs for s in shop.stations[k] if (j, k, s) in model.station]
    )
    def same_station(model: pyo.Block, i: str, j: str, k: str, s: int) -> Relation:
        shop.check_time()
        together = next_on[i, j, k] + next_on[j, i, k]
        return together + model.station[i, k, s] - model.station[j, k, s] <= 1

    @model.Constraint(pairs)
    def setup_fits(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        lag = shop.clean(shop.time[i, k] + (setup := shop.setup(i, j, k)))
        if not setup:
            return pyo.Constraint.Skip
        return start[j, k] >= start[i, k] + lag - shop.big_m(i, j, k, lag) * (1 - next_on[i, j, k])

    @model.Constraint(operations)
    def setup_after_now(model: pyo.Block, j: str, k: str) -> Relation:
        def soonest(i: Stop) -> float:
            free = 0 if i == DUMMY else shop.first_start[i, k] + shop.time[i, k]
            begins = free if shop.is_past(i, j) else max(free, shop.now)
            return max(shop.first_start[j, k], shop.clean(begins + shop.setup(i, j, k)))

        return start[j, k] >= sum(soonest(i) * next_on[i, j, k] for i in predecessors(j, k))

    @model.rules.Constraint(operations if shop.instance.ticks.has_forbidden else [])
    def forbidden(rules: pyo.Block, j: str, k: str) -> Relation:
        barred = [next_on[i, j, k] for i in predecessors(j, k) if shop.is_forbidden(i, j)]
        return sum(barred) <= 0 if barred else pyo.Constraint.Skip


def changeovers(model: pyo.Block, shop: StageData) -> Iterator[Changeover]:
    for (i, j, k), happens in model.next_on.items() if shop.with_neighbours else ():
        shop.check_time()
        column = shop.column[k]
        yield Changeover(i, j, slice(column, column + 1), shop.charged_on[j] == k, happens)
