"""The constraints that need to know a job's predecessor, written once for every formulation."""

# mypy: allow-untyped-decorators

from collections.abc import Iterator
from typing import Any

import networkx as nx
import pyomo.environ as pyo

from nowait.models.formulations.tour import add_timing, add_tour
from nowait.models.parameters.shop import DUMMY, Relation, ShopData, Stop


def add_successors(block: pyo.Block, model: pyo.Block, shop: ShopData) -> None:
    """Give `block` the successor binaries that the formulation in `model` lacks."""
    block.tour = pyo.Block()
    add_tour(block.tour, shop)
    add_timing(block.tour, model.completion, shop)
    follows, before = block.tour.follows, model.component("before")
    if before is not None:

        @block.tour.Constraint(before.index_set())
        def agrees(tour: pyo.Block, i: str, j: str) -> Relation:
            return follows[i, j] <= before[i, j] if i != j else pyo.Constraint.Skip

        @block.tour.Constraint(before.index_set())
        def agrees_reversed(tour: pyo.Block, i: str, j: str) -> Relation:
            return follows[j, i] <= 1 - before[i, j] if i != j else pyo.Constraint.Skip

    complete_path(block.tour, model.completion, shop)


def find_variable(name: str, *blocks: pyo.Block) -> Any:
    """The first variable called `name` in `blocks` or the blocks inside them, or None."""
    found = (v for b in blocks for v in b.component_objects(pyo.Var) if v.local_name == name)
    return next(found, None)


def goes_first(follows: pyo.Var, j: str, shop: ShopData) -> Any:
    """An expression that is 1 if j has no predecessor, and else 0."""
    if (DUMMY, j) in follows:
        return follows[DUMMY, j]
    return 1 - sum(follows[i, j] for i in shop.jobs if i != j and (i, j) in follows)


def goes_last(follows: pyo.Var, i: str, shop: ShopData) -> Any:
    """An expression that is 1 if i has no successor, and else 0."""
    if (i, DUMMY) in follows:
        return follows[i, DUMMY]
    return 1 - sum(follows[i, j] for j in shop.jobs if j != i and (i, j) in follows)


def arc(follows: pyo.Var, i: Stop, j: str, shop: ShopData) -> Any:
    """An expression that is 1 if j is directly after i, whichever arcs `follows` has."""
    shop.check_time()
    if i == DUMMY:
        return goes_first(follows, j, shop)
    return follows[i, j] if (i, j) in follows.index_set() else 0


def zero_cycle_groups(shop: ShopData) -> Iterator[set[str]]:
    """The sets of jobs among which a cycle can take no time at all."""
    groups = nx.strongly_connected_components(nx.DiGraph(shop.zero_arcs))
    return (group for group in groups if len(group) > 1)


def complete_path(block: pyo.Block, completion: pyo.Var, shop: ShopData) -> None:
    """Add what the papers miss on `block.follows`: first setups and cycles of length 0."""
    follows = block.follows

    @block.Constraint([j for j in shop.jobs if shop.opening[j] > shop.earliest[j]])
    def first_setup(block: pyo.Block, j: str) -> Relation:
        delay = shop.clean(shop.opening[j] - shop.earliest[j])
        return completion[j] >= shop.earliest[j] + delay * goes_first(follows, j, shop)

    group = {job: jobs for jobs in zero_cycle_groups(shop) for job in jobs}
    if not group:
        return
    arcs = [(i, j) for i, j in shop.zero_arcs if j in group.get(i, ()) and (i, j) in follows]
    block.level_rank = rank = pyo.Var(
        [j for j in shop.jobs if j in group],
        within=pyo.Integers,
        bounds=lambda _, j: (0, len(group[j]) - 1),
    )

    @block.Constraint(arcs)
    def no_level_cycle(
        block: pyo.Block, i: str, j: str
    ) -> Relation:  # Miller, Tucker and Zemlin's constraints
        shop.check_time()
        return rank[j] >= rank[i] + 1 - len(group[j]) * (1 - follows[i, j])
