"""Wilson's model (1989) with no-wait constraints: jobs take positions, timed machine by machine.

A reconstruction of the standard form. `takes_position[j, p]` is 1 if job j is in position p, and
`begins[p, k]` is the start of that position on machine k. Only the constraints that give each job
its own completion have a big-M. Setups are left to the successor constraints that `assemble` adds.
"""

# mypy: allow-untyped-decorators

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from nowait.models.constraints.order import needs_successors
from nowait.models.constraints.quantities import job_amounts
from nowait.models.formulations.ties import is_known_by_position
from nowait.models.parameters.shop import Relation, ShopData, Timetable, Valuation, Values
from nowait.problem.goals.terms import TARDINESS, terms_named


def formulate(model: pyo.Block, shop: ShopData) -> Valuation:
    n, last = len(shop.jobs), shop.machines[-1]
    model.positions = pyo.RangeSet(n)
    model.machines = pyo.Set(initialize=shop.machines)
    model.takes_position = at = pyo.Var(model.jobs, model.positions, within=pyo.Binary)
    model.begins = begins = pyo.Var(model.positions, model.machines, within=pyo.NonNegativeReals)

    def ends(p: int, k: str) -> Any:
        return begins[p, k] + sum(shop.time[j, k] * at[j, p] for j in model.jobs)

    @model.Constraint(model.jobs)
    def one_position(model: pyo.Block, j: str) -> Relation:
        return sum(at[j, p] for p in model.positions) == 1

    @model.Constraint(model.positions)
    def one_job(model: pyo.Block, p: int) -> Relation:
        return sum(at[j, p] for j in model.jobs) == 1

    @model.Constraint(range(1, n), model.machines)
    def in_order(model: pyo.Block, p: int, k: str) -> Relation:
        return begins[p + 1, k] >= ends(p, k)

    @model.Constraint(model.positions, shop.machines[:-1])
    def no_wait(model: pyo.Block, p: int, k: str) -> Relation:
        return begins[p, model.machines.next(k)] == ends(p, k)

    model.finish = finish = pyo.Var(model.positions, bounds=(0, max(shop.latest.values())))
    model.finishes = pyo.Constraint(model.positions, rule=lambda _, p: finish[p] == ends(p, last))
    model.makespan = pyo.Expression(expr=finish[n])
    _add_dates(model, shop)
    _add_completions(model, shop)

    def values(ends: Timetable) -> Values:
        order = dict(enumerate(ends, 1))
        return {
            "takes_position": {(j, p): 1 for p, j in order.items()},
            "begins": {
                (p, k): ends[j] - shop.tail[j, k] for p, j in order.items() for k in shop.machines
            },
            "finish": {p: ends[j] for p, j in order.items()},
            "position_tardiness": {
                p: max(0, ends[j] - shop.due.get(j, ends[j])) for p, j in order.items()
            },
        }

    return values


def _add_dates(model: pyo.Block, shop: ShopData) -> None:
    """A position takes the release, the deadline and the due date of its job."""

    def date(dates: Mapping[str, float], p: int) -> Any:
        return sum(dates[j] * model.takes_position[j, p] for j in model.jobs)

    @model.Constraint(model.positions if shop.has_releases else [])
    def window_opens(model: pyo.Block, p: int) -> Relation:
        return model.finish[p] >= date(shop.earliest, p)

    @model.Constraint(model.positions if shop.deadline else [])
    def window_closes(model: pyo.Block, p: int) -> Relation:
        return model.finish[p] <= date(shop.latest, p)

    if "tardiness" in shop.terms and (by_job := job_amounts(model, shop, TARDINESS)):
        due = shop.latest | shop.due
        model.position_tardiness = late = pyo.Var(model.positions, within=pyo.NonNegativeReals)
        model.late_covers = pyo.Constraint(
            model.positions, rule=lambda _, p: late[p] >= model.finish[p] - date(due, p)
        )
        model.tardiness_adds_up = pyo.Constraint(expr=sum(by_job.values()) >= sum(late.values()))


def _add_completions(model: pyo.Block, shop: ShopData) -> None:
    completion, finish, at = model.completion, model.finish, model.takes_position
    model.completions_add_up = pyo.Constraint(expr=sum(completion.values()) == sum(finish.values()))
    first, last = min(shop.earliest.values()), max(shop.latest.values())
    places = list(at) if _needs_completions(shop) else []

    @model.Constraint(places)
    def not_before_position(model: pyo.Block, j: str, p: int) -> Relation:
        return completion[j] >= finish[p] - shop.clean(last - shop.earliest[j]) * (1 - at[j, p])

    @model.Constraint(places)
    def not_after_position(model: pyo.Block, j: str, p: int) -> Relation:
        return completion[j] <= finish[p] + shop.clean(shop.latest[j] - first) * (1 - at[j, p])


def _needs_completions(shop: ShopData) -> bool:
    """Whether anything reads one job's completion, rather than that of a position."""
    by_position = all(map(is_known_by_position, terms_named(shop.terms)))
    has_tour = needs_successors(shop) or shop.options.strengthen
    has_rules = shop.may_pause or shop.fixed_start or shop.after
    return bool(has_tour or has_rules) or not (by_position and shop.options.sealed)
