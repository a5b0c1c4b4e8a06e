"""Optional valid inequalities for any formulation, as the block `model.strong`.

Every valid schedule meets them, so no added constraint or changed objective can make them wrong.
"""

# mypy: allow-untyped-decorators

from collections.abc import Callable
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog
from scipy.sparse import csr_array

from nowait.models.constraints.counts import count_is
from nowait.models.constraints.successors import arc, find_variable
from nowait.models.parameters.shop import DUMMY, Relation, ShopData, Stop
from nowait.problem.exact import Ints, Number
from nowait.problem.goals.terms import terms_named

_MOST_JOBS_FOR_BEST_SPLIT = 100
IsAfter = Callable[[Stop, str], Any]


def add_valid_inequalities(model: pyo.Block, shop: ShopData, positional: bool) -> None:
    model.strong = strong = pyo.Block()
    follows, usable, number = find_variable("follows", model), shop.windows.usable, shop.number

    def is_after(i: Stop, j: str) -> Relation:
        return arc(follows, i, j, shop)

    @strong.Constraint(shop.jobs)
    def ruled_out(strong: pyo.Block, j: str) -> Relation:
        barred = [i for i in shop.stops if i != j and not usable[number[i], number[j]]]
        return count_is(model, sum(is_after(i, j) for i in barred), 0)

    if positional or all(term.is_tour_length for term in terms_named(shop.terms)):

        @strong.Constraint([ij for ij in combinations(shop.jobs, 2) if ij in follows])
        def one_direction(strong: pyo.Block, i: str, j: str) -> Relation:
            return is_after(i, j) + is_after(j, i) <= 1

    else:
        _add_work_ahead(model, shop, is_after)
    if not positional and (shop.has_releases or shop.deadline):
        _add_lifted_bounds(model, shop, is_after)
    has_own_tour = model.component("tour") is None
    if "makespan" in shop.terms and (model.makespan.ctype is pyo.Var or not has_own_tour):
        arcs = ((i, j) for i in shop.stops for j in shop.jobs if i != j)
        length = sum(_step(shop, i, j) * is_after(i, j) for i, j in arcs)
        strong.covers_tour = pyo.Constraint(expr=model.makespan >= length)


def _step(shop: ShopData, i: Stop, j: str) -> Number:
    return shop.opening[j] if i == DUMMY else shop.separation[i, j]


def _add_lifted_bounds(model: pyo.Block, shop: ShopData, is_after: IsAfter) -> None:
    """Bounds that depend on a job's neighbours, which pay where windows bind."""
    strong, earliest, latest = model.strong, shop.earliest, shop.latest

    @strong.Constraint(shop.jobs)
    def window_opens(strong: pyo.Block, j: str) -> Relation:
        def delay(i: Stop) -> Number:
            soonest = _step(shop, i, j) + (0 if i == DUMMY else earliest[str(i)])
            return max(0, shop.clean(soonest - earliest[j]))

        delays = sum(delay(i) * is_after(i, j) for i in shop.stops if i != j)
        return model.completion[j] >= earliest[j] + delays

    @strong.Constraint(shop.jobs)
    def window_closes(strong: pyo.Block, i: str) -> Relation:
        def lead(j: str) -> Number:
            return max(0, shop.clean(latest[i] + shop.separation[i, j] - latest[j]))

        leads = sum(lead(j) * is_after(i, j) for j in shop.jobs if j != i)
        return model.completion[i] <= latest[i] - leads


def _add_work_ahead(model: pyo.Block, shop: ShopData, is_after: IsAfter) -> None:
    """A job completes no sooner than the least that each job before it adds to the schedule."""
    strong, completion, number = model.strong, model.completion, shop.number
    pairs, ordered = list(combinations(shop.jobs, 2)), list(permutations(shop.jobs, 2))
    before = model.component("before")
    is_new = before is None or not all(ij in before or ij[::-1] in before for ij in pairs)
    if is_new:
        strong.precedes = before = pyo.Var(pairs, within=pyo.Binary)

    def is_before(i: str, j: str) -> Relation:
        return before[i, j] if (i, j) in before else 1 - before[j, i]

    @strong.Constraint([(i, j) for i, j in ordered if shop.windows.precedes[number[i], number[j]]])
    def known_order(strong: pyo.Block, i: str, j: str) -> Relation:
        return is_before(i, j) == 1

    @strong.Constraint(ordered if is_new or model.component("tour") is None else [])
    def agrees(strong: pyo.Block, i: str, j: str) -> Relation:
        return is_after(i, j) <= is_before(i, j)

    @strong.Constraint(ordered if is_new else [])
    def in_order(strong: pyo.Block, i: str, j: str) -> Relation:
        separation = shop.least_separation[i, j]
        return completion[j] >= completion[i] + separation - shop.big_m(i, j, separation) * (
            1 - is_before(i, j)
        )

    out_of, into = (
        dict(zip(shop.stops, map(shop.instance.to_units, part), strict=False))
        for part in _split_separations(shop)
    )

    @strong.Constraint(shop.jobs)
    def work_ahead(strong: pyo.Block, j: str) -> Relation:
        work = sum(shop.clean(into[i] + out_of[i]) * is_before(i, j) for i in shop.jobs if i != j)
        last_step = sum(
            shop.clean(_step(shop, i, j) - out_of[i]) * is_after(i, j) for i in shop.stops if i != j
        )
        return completion[j] >= work + last_step


def _split_separations(shop: ShopData) -> tuple[Ints, Ints]:
    """Ticks such that out_of[i] + into[j] <= separation[i, j], with 0 out of the dummy job.

    They are chosen so that `work_ahead` is as high as it can be over the average order.
    """
    n = len(shop.jobs)
    steps = np.vstack([shop.problem.separation[:n, :n], shop.windows.opening])
    is_arc = ~np.eye(n + 1, n, dtype=bool)
    out_of = np.zeros(n + 1, dtype=np.int64)
    if 1 < n <= _MOST_JOBS_FOR_BEST_SPLIT:
        tails, heads = np.nonzero(is_arc)
        # The columns are out_of for the jobs and the dummy, and then into for the jobs.
        arc_numbers = np.tile(np.arange(len(tails)), 2)
        columns = np.append(tails, n + 1 + heads)
        matrix = csr_array((np.ones(len(columns)), (arc_numbers, columns)))
        uses = np.repeat([n - 1, 2 * n, n + 1], [n, 1, n])  # the weights in the average order
        bounds = [(None, None)] * n + [(0, 0)] + [(None, None)] * n
        best = linprog(-uses, A_ub=matrix, b_ub=steps[is_arc], bounds=bounds)
        if best.success:
            out_of = np.rint(best.x[: n + 1]).astype(np.int64)
    return out_of, np.where(is_arc, steps - out_of[:, None], steps[n]).min(axis=0)
