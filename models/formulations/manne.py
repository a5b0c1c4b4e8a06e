"""Manne's disjunctive model (1960) with no-wait constraints: Model M of Ying, Lu and Lin (2018).

A reconstruction of the standard form. Its constraints hold for every pair of jobs, but a setup lies
only between neighbours and may be longer than a detour through a third job. So setups are left to
the successor constraints that `assemble` adds.
"""

# mypy: allow-untyped-decorators

from itertools import combinations

import pyomo.environ as pyo

from nowait.models.formulations.operations import add_operations, overlap
from nowait.models.parameters.shop import Relation, ShopData, Valuation


def formulate(model: pyo.Block, shop: ShopData) -> Valuation:
    values = add_operations(model, shop)
    model.pairs = pyo.Set(initialize=list(combinations(shop.jobs, 2)), dimen=2)
    model.before = pyo.Var(model.pairs, within=pyo.Binary)
    start, before = model.start, model.before

    @model.Constraint(model.pairs, model.machines)
    def in_order(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        big_m = overlap(shop, i, j, k)
        return start[j, k] >= start[i, k] + shop.time[i, k] - big_m * (1 - before[i, j])

    @model.Constraint(model.pairs, model.machines)
    def in_reverse(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        big_m = overlap(shop, j, i, k)
        return start[i, k] >= start[j, k] + shop.time[j, k] - big_m * before[i, j]

    return values
