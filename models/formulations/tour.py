"""Successor binaries that make a tour through the jobs and the dummy job.

The numbers are those of the equations in Ying, Lu and Lin (2018).
"""

# mypy: allow-untyped-decorators

from collections import defaultdict
from itertools import permutations

import pyomo.environ as pyo

from nowait.models.parameters.shop import DUMMY, Relation, ShopData, Stop
from nowait.problem.goals.terms import Term, terms_named


def add_tour(block: pyo.Block, shop: ShopData, arcs: list[tuple[Stop, Stop]] | None = None) -> None:
    """Add `follows[i, j]`, with one arc into and one out of each stop. Subtours remain.

    By default there is an arc between any two stops.
    """
    block.stops = pyo.Set(initialize=shop.stops)
    block.arcs = pyo.Set(initialize=arcs or list(permutations(shop.stops, 2)), dimen=2)
    block.follows = pyo.Var(block.arcs, within=pyo.Binary)  # (8)
    leaving, entering = defaultdict(list), defaultdict(list)
    for (i, j), arc in block.follows.items():
        leaving[i].append(arc)
        entering[j].append(arc)

    # As printed, (3) and (4) lack the arc back to the dummy job, and so have no solution.
    @block.Constraint(block.stops)
    def one_successor(block: pyo.Block, i: Stop) -> Relation:  # (3)
        shop.check_time()
        return sum(leaving[i]) == 1

    @block.Constraint(block.stops)
    def one_predecessor(block: pyo.Block, j: Stop) -> Relation:  # (4)
        shop.check_time()
        return sum(entering[j]) == 1


def add_timing(block: pyo.Block, completion: pyo.Var, shop: ShopData) -> None:
    """Keep each job behind its predecessor, which also rules out subtours that take time."""

    @block.Constraint(block.arcs)
    def in_order(block: pyo.Block, i: str, j: str) -> Relation:  # (5)
        if DUMMY in (i, j):
            return pyo.Constraint.Skip
        separation = shop.separation[i, j]
        big_m = shop.big_m(i, j, separation)
        return completion[j] >= completion[i] + separation - big_m * (1 - block.follows[i, j])


def is_known_by_arcs(term: Term) -> bool:
    """Whether the successors alone give the term, as long as no job waits."""
    return term.is_tour_length or term.quantity.per != "job"


def needs_timing(shop: ShopData) -> bool:
    """Whether a term, a rule or a constraint yet to come has any use for the jobs' completions."""
    by_arcs = all(map(is_known_by_arcs, terms_named(shop.terms)))
    return shop.has_dates or bool(shop.after) or not (by_arcs and shop.options.sealed)


def add_makespan(model: pyo.Block, shop: ShopData) -> None:
    """Add `makespan`, which is the length of the tour unless a job may have to wait."""

    def cost(i: str, j: str) -> float:
        return shop.opening[j] if i == DUMMY else shop.separation[i, j]

    length = sum(cost(i, j) * model.follows[i, j] for i, j in model.arcs)  # (2)
    if shop.may_wait:  # waiting makes the schedule longer than the tour
        model.makespan = pyo.Var(bounds=(0, max(shop.latest.values())))
        model.covers_tour = pyo.Constraint(expr=model.makespan >= length)
    else:
        model.makespan = pyo.Expression(expr=length)

    if shop.deadline:  # not in the paper: without it, the relaxation hardly sees the deadlines
        closing = sum(shop.latest[i] * model.follows[i, j] for i, j in model.arcs if j == DUMMY)
        model.ends_in_time = pyo.Constraint(expr=model.makespan <= closing)
