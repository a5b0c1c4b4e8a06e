"""Setups, their costs and forbidden changeovers, which lie between neighbours on a station.

A setup may be longer than a detour through a third job, so it has no place in the disjunctions.
`next_on[i, j, k]` is 1 if visit j is directly after visit i on a station of machine k, or first
there if i is the dummy job. Only the machines that have changeovers get it.
"""

# mypy: allow-untyped-decorators

from collections.abc import Iterator
from itertools import permutations

import pyomo.environ as pyo

from nowait.models.constraints.quantities import Changeover
from nowait.models.parameters.shop import DUMMY, Relation, Stop
from nowait.models.stages.expressions import is_ahead, leave
from nowait.models.stages.parameters import StageData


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
        if not (setup := shop.setup_between(i, j, k)):
            return pyo.Constraint.Skip
        off = shop.big_m((i, k), (j, k), setup) * (1 - next_on[i, j, k])
        return start[j, k] >= leave(model, shop, (i, k)) + setup - off

    @model.Constraint(operations)
    def setup_after_now(model: pyo.Block, j: str, k: str) -> Relation:
        def soonest(i: Stop) -> float:
            free = 0 if i == DUMMY else shop.first_start[str(i), k] + shop.least_time[str(i), k]
            is_past = shop.is_past(shop.job_of[i], str(shop.job_of[j]))
            begins = free if is_past else max(free, shop.now)
            return max(shop.first_start[j, k], shop.clean(begins + shop.setup_between(i, j, k)))

        return start[j, k] >= sum(soonest(i) * next_on[i, j, k] for i in predecessors(j, k))

    @model.rules.Constraint(operations if shop.instance.ticks.has_forbidden else [])
    def forbidden(rules: pyo.Block, j: str, k: str) -> Relation:
        changes = {i: jobs for i in predecessors(j, k) if (jobs := shop.jobs_between(i, j))}
        barred = [next_on[i, j, k] for i, jobs in changes.items() if shop.is_forbidden(*jobs)]
        return sum(barred) <= 0 if barred else pyo.Constraint.Skip


def changeovers(model: pyo.Block, shop: StageData) -> Iterator[Changeover]:
    for (i, j, k), happens in model.next_on.items() if shop.with_neighbours else ():
        shop.check_time()
        if jobs := shop.jobs_between(i, j):
            machine = slice(shop.column[k], shop.column[k] + 1)
            yield Changeover(*jobs, machine, (j, k) in shop.charged, happens)
