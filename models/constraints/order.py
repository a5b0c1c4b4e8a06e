"""The rules of an ordinary shop, as the block `model.rules`."""

# mypy: allow-untyped-decorators

from collections.abc import Iterator
from itertools import pairwise

import pyomo.environ as pyo

from nowait.models.constraints.breaks import add_breaks
from nowait.models.constraints.counts import count_is
from nowait.models.constraints.quantities import Changeover
from nowait.models.constraints.successors import arc, find_variable, zero_cycle_groups
from nowait.models.parameters.shop import DUMMY, Relation, ShopData, Stop
from nowait.problem.goals.terms import MACHINE_IDLE, SETUP_COST

_RULES = frozenset({"precedences", "arcs", "fixed starts", "breaks", "kept jobs"})


def needs_successors(shop: ShopData) -> bool:
    """Whether some rule or term depends on which job is directly before another."""
    ticks = shop.instance.ticks
    return bool(
        ticks.has_setups
        or (ticks.has_setup_costs and shop.reads(SETUP_COST))
        or shop.reads(MACHINE_IDLE)
        or shop.kept
        or "arcs" in shop.problem.features
        or (shop.after and any(zero_cycle_groups(shop)))
    )


def changeovers(model: pyo.Block, shop: ShopData) -> Iterator[Changeover]:
    if (follows := find_variable("follows", model)) is not None:
        for i, j in ((i, j) for j in shop.jobs for i in shop.stops if i != j):
            yield Changeover(i, j, slice(None), True, arc(follows, i, j, shop))


def add_rules(model: pyo.Block, shop: ShopData, positional: bool) -> None:
    if not shop.problem.features & _RULES:
        return
    model.rules = rules = pyo.Block()
    ticks, jobs = shop.instance.ticks, shop.jobs
    completion, follows = model.completion, find_variable("follows", model)

    def is_after(i: Stop, j: str) -> Relation:
        return arc(follows, i, j, shop)

    @rules.Constraint([(jobs[i], jobs[j]) for j, i in enumerate(ticks.follows) if i >= 0])
    def directly_after(rules: pyo.Block, i: str, j: str) -> Relation:
        return count_is(model, is_after(i, j) if i != j else 0, 1)

    @rules.Constraint(jobs if ticks.has_forbidden else [])
    def forbidden(rules: pyo.Block, j: str) -> Relation:
        barred = [i for i in shop.stops if i != j and shop.is_forbidden(i, j)]
        return count_is(model, sum(is_after(i, j) for i in barred), 0)

    @rules.Constraint(list(shop.fixed_start))
    def fixed_start(rules: pyo.Block, j: str) -> Relation:
        return completion[j] == shop.clean(shop.fixed_start[j] + shop.tail[j, shop.machines[0]])

    # The bounds of a kept job's completion hold it at its old time.
    @rules.Constraint(list(pairwise([DUMMY, *shop.kept])))
    def kept(rules: pyo.Block, i: Stop, j: str) -> Relation:
        return count_is(model, is_after(i, j), 1)

    @rules.Constraint([j for j in jobs if shop.kept and j not in shop.kept])
    def setup_after_now(rules: pyo.Block, j: str) -> Relation:
        last = shop.kept[-1]
        delay = max(0, shop.clean(shop.ready[last] + shop.separation[last, j] - shop.earliest[j]))
        return completion[j] >= shop.earliest[j] + delay * is_after(last, j)

    (_add_after_by_position if positional else _add_after)(model, shop)
    add_breaks(model, shop, completion, lambda i, key: is_after(shop.stops[i], key[0]))


def _add_after(model: pyo.Block, shop: ShopData) -> None:
    rules, completion, before = model.rules, model.completion, model.component("before")
    rank = find_variable("level_rank", model)
    group = {job: jobs for jobs in zero_cycle_groups(shop) for job in jobs} if shop.after else {}

    @rules.Constraint(shop.after)
    def after(rules: pyo.Block, i: str, j: str) -> Relation:
        if i == j:
            return count_is(model, 0, 1)
        if before is not None and (i, j) in before:
            return before[i, j] == 1
        if before is not None and (j, i) in before:
            return before[j, i] == 0
        return completion[j] >= completion[i] + shop.least_separation[i, j]

    # Two jobs that can end at one instant in either order are told apart by their ranks.
    @rules.Constraint([(i, j) for i, j in shop.after if i != j and j in group.get(i, ())])
    def after_in_rank(rules: pyo.Block, i: str, j: str) -> Relation:
        return rank[j] >= rank[i] + 1


def _add_after_by_position(model: pyo.Block, shop: ShopData) -> None:
    @model.rules.Constraint(shop.after, model.positions)
    def after(rules: pyo.Block, i: str, j: str, p: int) -> Relation:
        shop.check_time()
        later = sum(model.at[j, q] for q in range(1, p + 1))
        return later <= sum(model.at[i, q] for q in range(1, p))
