"""Constraints that start each job as early as it can.

The papers' models let a job start late. That is harmless until something rewards waiting.
"""

# mypy: allow-untyped-decorators

import pyomo.environ as pyo

from nowait.models.constraints.breaks import stretches_of
from nowait.models.constraints.successors import add_successors, arc, find_variable, goes_first
from nowait.models.parameters.shop import DUMMY, Relation, ShopData


def no_idle_block(model: pyo.Block, shop: ShopData) -> pyo.Block:
    """The constraints for `model`, in a block that is not yet part of it."""
    block, completion = pyo.Block(concrete=True), model.completion
    if find_variable("follows", model) is None:
        add_successors(block, model, shop)
    follows = find_variable("follows", model, block)
    stretches = {j: stretches_of(model, shop, (j,)) for j in shop.jobs if (j,) in shop.calendars}
    block.released = pyo.Set(initialize=[j for j in shop.jobs if shop.release[j] or j in stretches])
    # The job is held up by its release or a break, and starts as soon as that lets it.
    block.at_release = at_release = pyo.Var(block.released, within=pyo.Binary)
    held_until = {
        j: max((s.first for s in stretches.get(j, ())), default=shop.ready[j]) for j in shop.jobs
    }

    def room(j: str, time: float) -> float:
        return max(0, shop.clean(shop.latest[j] - time))

    @block.Constraint(shop.jobs)
    def opens_at_once(block: pyo.Block, j: str) -> Relation:
        slack = room(j, shop.opening[j]) * (1 - goes_first(follows, j, shop))
        if j in stretches:
            slack += max(0, shop.clean(held_until[j] - shop.opening[j])) * at_release[j]
        return completion[j] <= shop.opening[j] + slack

    @block.Constraint([(i, j) for i, j in follows if i != j and DUMMY not in (i, j)])
    def follows_at_once(block: pyo.Block, i: str, j: str) -> Relation:
        separation = shop.separation[i, j]
        slack = room(j, shop.earliest[i] + separation) * (1 - follows[i, j])
        if j in block.released:
            slack += (
                max(0, shop.clean(held_until[j] - shop.earliest[i] - separation)) * at_release[j]
            )
        return completion[j] <= completion[i] + separation + slack

    @block.Constraint(block.released)
    def starts_at_release(block: pyo.Block, j: str) -> Relation:
        opens = sum(s.first * s.chosen for s in stretches[j]) if j in stretches else shop.ready[j]
        return completion[j] <= opens + room(j, shop.ready[j]) * (1 - at_release[j])

    @block.Constraint([(i, j) for j in stretches for i in shop.stops if i != j])
    def skips_no_stretch(block: pyo.Block, i: str, j: str) -> Relation:
        """A job takes a stretch only if it comes too late for the one before."""
        arrives = shop.opening[j] if i == DUMMY else completion[i] + shop.separation[i, j]
        soonest = shop.opening[j] if i == DUMMY else shop.earliest[i] + shop.separation[i, j]
        big_m = shop.clean(max((s.arrival for s in stretches[j]), default=0) - soonest)
        if big_m <= 0:
            return pyo.Constraint.Skip
        needed = sum(s.arrival * s.chosen for s in stretches[j])
        return arrives >= needed - big_m * (1 - arc(follows, i, j, shop))

    return block
