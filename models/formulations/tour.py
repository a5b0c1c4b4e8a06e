"""Successor binaries that make a tour through the jobs and the dummy job.

The numbers are those of the equations in Ying, Lu and Lin (2018).
"""

# mypy: allow-untyped-decorators

from itertools import permutations

import pyomo.environ as pyo

from nowait.models.parameters.shop import DUMMY, Relation, ShopData, Stop


def add_tour(block: pyo.Block, shop: ShopData) -> None:
    """Add `follows[i, j]`, with one arc into and one out of each stop. Subtours remain."""
    block.stops = pyo.Set(initialize=shop.stops)
    block.arcs = pyo.Set(initialize=list(permutations(shop.stops, 2)), dimen=2)
    block.follows = follows = pyo.Var(block.arcs, within=pyo.Binary)  # (8)

    # As printed, (3) and (4) lack the arc back to the dummy job, and so have no solution.
    @block.Constraint(block.stops)
    def one_successor(block: pyo.Block, i: Stop) -> Relation:  # (3)
        shop.check_time()
        return sum(follows[i, j] for j in shop.stops if j != i) == 1

    @block.Constraint(block.stops)
    def one_predecessor(block: pyo.Block, j: Stop) -> Relation:  # (4)
        shop.check_time()
        return sum(follows[i, j] for i in shop.stops if i != j) == 1


def add_timing(block: pyo.Block, completion: pyo.Var, shop: ShopData) -> None:
    """Keep each job behind its predecessor, which also rules out subtours that take time."""

    @block.Constraint(block.arcs)
    def in_order(block: pyo.Block, i: str, j: str) -> Relation:  # (5)
        if DUMMY in (i, j):
            return pyo.Constraint.Skip
        separation = shop.separation[i, j]
        big_m = shop.big_m(i, j, separation)
        return completion[j] >= completion[i] + separation - big_m * (1 - block.follows[i, j])
