"""A layer per position, after Picard and Queyranne's model of the time-dependent tour (1978).

`at[j, p]` is 1 if job j is in position p. `arc[i, j, p]` is 1 if j is there and i directly before
it; it is whole once `at` is. So `finish[p]`, the completion in position p, needs no big-M. The
constraints that give each job its own completion are in `ties`.
"""

# mypy: allow-untyped-decorators

from itertools import pairwise, permutations

import pyomo.environ as pyo

from nowait.models.parameters.shop import (
    DUMMY,
    Relation,
    ShopData,
    Stop,
    Timetable,
    Valuation,
    Values,
)


def formulate(model: pyo.Block, shop: ShopData) -> Valuation:
    jobs, n = shop.jobs, len(shop.jobs)
    waits = shop.may_wait
    model.positions = pyo.RangeSet(n)
    later = range(2, n + 1)
    model.pairs = pyo.Set(initialize=list(permutations(jobs, 2)), dimen=2)
    model.arcs = pyo.Set(initialize=list(permutations(shop.stops, 2)), dimen=2)
    model.at = at = pyo.Var(model.jobs, model.positions, within=pyo.Binary)
    model.arc = arc = pyo.Var(model.pairs, later, within=pyo.UnitInterval)
    model.follows = pyo.Var(model.arcs, within=pyo.UnitInterval)
    model.finish = finish = pyo.Var(model.positions, bounds=(0, max(shop.latest.values())))
    model.wait = pyo.Var(model.positions if waits else [], within=pyo.NonNegativeReals)

    model.one_first = pyo.Constraint(expr=sum(at[j, 1] for j in jobs) == 1)

    @model.Constraint(model.jobs)
    def one_position(model: pyo.Block, j: str) -> Relation:
        return sum(at[j, p] for p in model.positions) == 1

    @model.Constraint(model.jobs, later)
    def one_predecessor(model: pyo.Block, j: str, p: int) -> Relation:
        shop.check_time()
        return sum(arc[i, j, p] for i in jobs if i != j) == at[j, p]

    @model.Constraint(model.jobs, later)
    def one_successor(model: pyo.Block, i: str, p: int) -> Relation:
        shop.check_time()
        return sum(arc[i, j, p] for j in jobs if j != i) == at[i, p - 1]

    @model.Constraint(model.arcs)
    def in_any_position(model: pyo.Block, i: Stop, j: Stop) -> Relation:
        shop.check_time()
        if DUMMY in (i, j):
            return model.follows[i, j] == (at[j, 1] if i == DUMMY else at[i, n])
        return model.follows[i, j] == sum(arc[i, j, p] for p in later)

    def advances(model: pyo.Block, p: int) -> Relation:
        if p == 1:
            soonest = sum(shop.opening[j] * at[j, 1] for j in jobs)
        else:
            soonest = finish[p - 1] + sum(
                shop.separation[i, j] * arc[i, j, p] for i, j in model.pairs
            )
        return finish[p] == soonest + (model.wait[p] if waits else 0)

    name = "advances" if waits else "no_idle"
    model.add_component(name, pyo.Constraint(model.positions, rule=advances))
    model.makespan = pyo.Expression(expr=finish[n])

    def values(ends: Timetable) -> Values:
        position = {j: p for p, j in enumerate(ends, 1)}
        return {
            "at": dict.fromkeys(position.items(), 1),
            "arc": {(i, j, position[j]): 1 for i, j in pairwise(ends)},
            "finish": dict(enumerate(ends.values(), 1)),
            "wait": {position[j]: wait for j, wait in shop.waits(ends).items()},
        }

    return values
