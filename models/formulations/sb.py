"""The model of Samarghandi and Behroozi (2017): a path of successors, timed on every machine.

A reconstruction: the paper was not available. Its constraints are those that Ying, Lu and Lin
(2018) count in their Table 1, without the repeated ones.
"""

# mypy: allow-untyped-decorators

from itertools import permutations

import pyomo.environ as pyo

from nowait.models.formulations.operations import add_operations, overlap
from nowait.models.parameters.shop import Relation, ShopData, Valuation


def formulate(model: pyo.Block, shop: ShopData) -> Valuation:
    values = add_operations(model, shop)
    model.arcs = pyo.Set(initialize=list(permutations(shop.jobs, 2)), dimen=2)
    model.follows = pyo.Var(model.arcs, within=pyo.Binary)
    start, follows = model.start, model.follows
    if not model.arcs:
        return values

    @model.Constraint(model.jobs)
    def one_successor(model: pyo.Block, i: str) -> Relation:
        return sum(follows[i, j] for j in model.jobs if j != i) <= 1

    @model.Constraint(model.jobs)
    def one_predecessor(model: pyo.Block, j: str) -> Relation:
        return sum(follows[i, j] for i in model.jobs if i != j) <= 1

    @model.Constraint(model.arcs)
    def one_direction(model: pyo.Block, i: str, j: str) -> Relation:
        return follows[i, j] + follows[j, i] <= 1 if i < j else pyo.Constraint.Skip

    model.one_path = pyo.Constraint(expr=sum(follows.values()) == len(model.jobs) - 1)

    @model.Constraint(model.arcs, model.machines)
    def in_order(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        setup = shop.setup(i, j, k)
        big_m = overlap(shop, i, j, k, setup)
        return start[j, k] >= start[i, k] + shop.time[i, k] + setup - big_m * (1 - follows[i, j])

    return values
