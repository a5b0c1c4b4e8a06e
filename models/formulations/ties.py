"""The constraints that tie each job's completion to the positions of `layered`.

`held[j, p]` is the completion of job j if it is in position p, and 0 otherwise. The arc by which
the job gets there bounds it from both sides, which is what makes weighted sums and tardiness tight.
"""

# mypy: allow-untyped-decorators

import numpy as np
import pyomo.environ as pyo

from nowait.models.constraints.terms import is_sum_of_completions, maximum_variable
from nowait.models.formulations.tour import is_known_by_arcs
from nowait.models.parameters.shop import Relation, ShopData, Timetable, Values
from nowait.problem.exact import Ints, in_units
from nowait.problem.goals.terms import TARDINESS, Term, terms_named


def needs_ties(shop: ShopData) -> bool:
    """Whether the problem itself has any use for the jobs' own completions."""
    return shop.has_dates or not all(map(is_known_by_position, terms_named(shop.terms)))


def is_known_by_position(term: Term) -> bool:
    return is_known_by_arcs(term) or is_sum_of_completions(term)


def add_ties(model: pyo.Block, shop: ShopData) -> None:
    model.ties = ties = pyo.Block()
    ties.held = held = pyo.Var(model.jobs, model.positions, within=pyo.NonNegativeReals)
    low, high = (in_units(bounds, shop.tick).tolist() for bounds in _bounds_by_arc(shop))

    def by_arc(bounds: list[list[list[float]]], j: str, p: int) -> Relation:
        shop.check_time()
        after = bounds[p - 1][shop.number[j]]
        if p == 1:
            return after[0] * model.at[j, 1]
        return sum(b * model.arc[i, j, p] for i, b in zip(shop.jobs, after, strict=True) if i != j)

    @ties.Constraint(model.positions)
    def of_position(ties: pyo.Block, p: int) -> Relation:
        return model.finish[p] == sum(held[j, p] for j in model.jobs)

    @ties.Constraint(model.jobs)
    def of_job(ties: pyo.Block, j: str) -> Relation:
        return model.completion[j] == sum(held[j, p] for p in model.positions)

    @ties.Constraint(model.jobs, model.positions)
    def window_opens(ties: pyo.Block, j: str, p: int) -> Relation:
        return held[j, p] >= by_arc(low, j, p)

    @ties.Constraint(model.jobs, model.positions)
    def window_closes(ties: pyo.Block, j: str, p: int) -> Relation:
        return held[j, p] <= by_arc(high, j, p)

    if any(term.needs_due for term in terms_named(shop.terms)):
        _add_lateness(model, shop, low)


def _add_lateness(model: pyo.Block, shop: ShopData, low: list[list[list[float]]]) -> None:
    """Take lateness position by position, so that an early share cannot make up for a late one."""
    ties, dated = model.ties, list(shop.due)
    ties.late = late = pyo.Var(dated, model.positions, within=pyo.NonNegativeReals)
    total = {j: sum(late[j, p] for p in model.positions) for j in dated}

    def having(name: str) -> list[str]:
        variable = model.component(name)
        return [] if variable is None else list(variable)

    @ties.Constraint(dated, model.positions)
    def late_covers(ties: pyo.Block, j: str, p: int) -> Relation:
        return late[j, p] >= ties.held[j, p] - shop.due[j] * model.at[j, p]

    @ties.Constraint(having("tardiness"))
    def tardiness_adds_up(ties: pyo.Block, j: str) -> Relation:
        return model.tardiness[j] >= total[j]

    @ties.Constraint(having("earliness"))
    def earliness_adds_up(ties: pyo.Block, j: str) -> Relation:
        return model.earliness[j] >= total[j] + shop.due[j] - model.completion[j]

    worst = [
        model.component(maximum_variable(term))
        for term in terms_named(shop.terms)
        if term.quantity == TARDINESS and term.is_maximum and term.weights is None
    ]

    @ties.Constraint(model.positions if worst else [])
    def worst_covers(ties: pyo.Block, p: int) -> Relation:
        return worst[0] >= sum(late[j, p] for j in dated)

    @ties.Constraint(having("tardy"))
    def tardy_covers(ties: pyo.Block, j: str) -> Relation:
        too_late = (p for p in model.positions if min(low[p - 1][shop.number[j]]) > shop.due[j])
        return model.tardy[j] >= sum(model.at[j, p] for p in too_late)


def _bounds_by_arc(shop: ShopData) -> tuple[Ints, Ints]:
    """[p, j, i]: the least and the greatest completion of j in position p + 1, directly after i."""
    n, windows = len(shop.jobs), shop.windows
    into, same = shop.problem.separation[:n, :n].T, np.eye(n, dtype=bool)
    opening, earliest, latest = (
        column[:, None] for column in (windows.opening, windows.earliest, windows.latest)
    )
    beyond = int(latest.max()) + 1
    low, high = np.empty((2, n, n, n), dtype=np.int64)
    low[0] = np.maximum(opening, earliest)
    high[0] = latest if shop.may_pause else np.minimum(opening, latest)
    # A path through the layers may use a good arc again and again, but an order has each job once.
    shortest = _sums(windows.opening, np.where(same, beyond, into).min(axis=1))
    longest = -_sums(-windows.opening, -into.max(axis=1))
    for p in range(1, n):
        arrives = np.maximum(low[p - 1].min(axis=1) + into, shortest[p])
        low[p] = np.where(same, beyond, np.clip(arrives, earliest, beyond))
        arrives = np.maximum(np.minimum(high[p - 1].max(axis=1) + into, longest[p]), earliest)
        high[p] = np.where(same, 0, latest if shop.may_pause else np.minimum(arrives, latest))
    return low, high


def _sums(opening: Ints, step: Ints) -> Ints:
    """[p, j, 1]: the least completion of j after p other jobs, if each job adds its `step`."""
    n = len(step)
    sums = np.zeros((n, n, 1), dtype=np.int64)
    for j in range(n if n > 1 else 0):
        others = np.arange(n) != j
        sums[1:, j, 0] = (opening - step)[others].min() + np.sort(step[others]).cumsum() + step[j]
    return sums


def tie_values(shop: ShopData, ends: Timetable) -> Values:
    held = {(j, p): ends[j] for p, j in enumerate(ends, 1)}
    late = {(j, p): max(0, shop.clean(ends[j] - shop.due[j])) for j, p in held if j in shop.due}
    return {"held": held, "late": late}
