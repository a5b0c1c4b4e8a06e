"""The term `machine-idle` in an ordinary shop.

The machines stand empty for a fixed time between two neighbours, and on top of that whenever a job
waits. So the term is a cost on each arc, plus all the waits after the first job.
"""

# mypy: allow-untyped-decorators

from itertools import permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from nowait.models.constraints.successors import arc, find_variable, goes_first, goes_last
from nowait.models.parameters.shop import Relation, ShopData
from nowait.problem.exact import plain


def machine_idle(model: pyo.Block, shop: ShopData) -> Any:
    """The term's expression, which is exact: nothing is gained by overstating it."""
    ticks, follows = shop.instance.ticks, model.component("follows")
    if follows is None:
        follows = find_variable("follows", model)
    cost = ticks.idle_cost.astype(object)
    # Summed over the machines: from a job's arrival, and from its leaving, to its completion.
    arrives, leaves = (
        (ticks.total[:, None] - head) @ cost for head in (ticks.head[:, :-1], ticks.head[:, 1:])
    )
    between = shop.problem.separation[:-1, :-1].astype(object) * cost.sum()
    between += np.subtract.outer(leaves, arrives)
    unit, number = ticks.unit * ticks.idle_cost_unit, shop.number
    on_arcs = sum(
        plain(between[number[i], number[j]] * unit) * arc(follows, i, j, shop)
        for i, j in permutations(shop.jobs, 2)
    )
    if not shop.may_wait:
        return on_arcs
    return on_arcs + plain(cost.sum() * ticks.idle_cost_unit) * _waits(model, shop, follows)


def _waits(model: pyo.Block, shop: ShopData, follows: pyo.Var) -> Any:
    """The time from the first completion to the last, less the separations between them."""
    model.span = span = pyo.Block()
    earliest, latest, completion = shop.earliest, shop.latest, model.completion
    low, high = min(earliest.values()), max(latest.values())
    span.first_completion = first = pyo.Var(bounds=(low, high))
    span.last_completion = last = pyo.Var(bounds=(low, high))
    span.first_covers = pyo.Constraint(shop.jobs, rule=lambda _, j: first <= completion[j])
    span.last_covers = pyo.Constraint(shop.jobs, rule=lambda _, j: last >= completion[j])

    @span.Constraint(shop.jobs)
    def first_attained(span: pyo.Block, j: str) -> Relation:
        big_m = shop.clean(latest[j] - low)
        return first >= completion[j] - big_m * (1 - goes_first(follows, j, shop))

    @span.Constraint(shop.jobs)
    def last_attained(span: pyo.Block, j: str) -> Relation:
        big_m = shop.clean(high - earliest[j])
        return last <= completion[j] + big_m * (1 - goes_last(follows, j, shop))

    pairs = permutations(shop.jobs, 2)
    separations = sum(shop.separation[i, j] * arc(follows, i, j, shop) for i, j in pairs)
    span.covers_path = pyo.Constraint(expr=last - first >= separations)
    return last - first - separations
