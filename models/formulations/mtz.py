"""The model of Miller, Tucker and Zemlin (1960), lifted as by Desrochers and Laporte (1991).

A reconstruction of the standard form. `tour_rank[j]` is the position of job j. It rises along every
arc between jobs, so each cycle passes through the dummy job.
"""

# mypy: allow-untyped-decorators

import pyomo.environ as pyo

from nowait.models.formulations.tour import add_makespan, add_timing, add_tour, needs_timing
from nowait.models.parameters.shop import DUMMY, Relation, ShopData, Timetable, Valuation, Values


def formulate(model: pyo.Block, shop: ShopData) -> Valuation:
    add_tour(model, shop)
    add_makespan(model, shop)
    n, follows = len(shop.jobs), model.follows
    model.tour_rank = rank = pyo.Var(model.jobs, bounds=(1, n))

    @model.Constraint(model.arcs)
    def rank_rises(model: pyo.Block, i: str, j: str) -> Relation:
        shop.check_time()
        if DUMMY in (i, j):
            return pyo.Constraint.Skip
        return rank[i] - rank[j] + n * follows[i, j] + (n - 2) * follows[j, i] <= n - 1

    @model.Constraint(model.jobs)
    def least_rank(model: pyo.Block, j: str) -> Relation:
        return rank[j] >= 2 - follows[DUMMY, j] + (n - 2) * follows[j, DUMMY]

    @model.Constraint(model.jobs)
    def greatest_rank(model: pyo.Block, j: str) -> Relation:
        return rank[j] <= n - 1 + follows[j, DUMMY] - (n - 2) * follows[DUMMY, j]

    if needs_timing(shop):
        add_timing(model, model.completion, shop)
    return values


def values(ends: Timetable) -> Values:
    return {"tour_rank": {j: position for position, j in enumerate(ends, 1)}}
