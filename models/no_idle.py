"""Rows that start each job as early as it can.

The papers' models let a job start late. That is harmless until something rewards waiting.
"""

# mypy: allow-untyped-decorators

import pyomo.environ as pyo

from nowait.models.shop import DUMMY, Row, ShopData
from nowait.models.successors import add_successors, find_variable, goes_first


def no_idle_block(model: pyo.Block, shop: ShopData) -> pyo.Block:
    """The rows for `model`, in a block that is not yet part of it."""
    block, completion = pyo.Block(concrete=True), model.completion
    if find_variable("follows", model) is None:
        add_successors(block, model, shop)
    follows = find_variable("follows", model, block)
    block.released = pyo.Set(initialize=[j for j in shop.jobs if shop.release[j]])
    block.at_release = at_release = pyo.Var(block.released, within=pyo.Binary)

    def room(j: str, time: float) -> float:
        return max(0, shop.clean(shop.latest[j] - time))

    @block.Constraint(shop.jobs)
    def opens_at_once(block: pyo.Block, j: str) -> Row:
        big_m = room(j, shop.opening[j])
        return completion[j] <= shop.opening[j] + big_m * (1 - goes_first(follows, j, shop))

    @block.Constraint([(i, j) for i, j in follows if i != j and DUMMY not in (i, j)])
    def follows_at_once(block: pyo.Block, i: str, j: str) -> Row:
        gap = shop.gap[i, j]
        slack = room(j, shop.earliest[i] + gap) * (1 - follows[i, j])
        if j in block.released:
            slack += max(0, shop.clean(shop.ready[j] - shop.earliest[i] - gap)) * at_release[j]
        return completion[j] <= completion[i] + gap + slack

    @block.Constraint(block.released)
    def starts_at_release(block: pyo.Block, j: str) -> Row:
        return completion[j] <= shop.ready[j] + room(j, shop.ready[j]) * (1 - at_release[j])

    return block
