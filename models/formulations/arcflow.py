"""A formulation of our own without big-M: time flows along the tour, and grows on each arc.

`leaves[i, j]` is the completion of job i if j follows it, and 0 otherwise. The windows of the two
jobs bound it from both sides. Time is conserved, so a job waits only where it may.
"""

# mypy: allow-untyped-decorators

import pyomo.environ as pyo

from nowait.models.formulations.tour import add_tour
from nowait.models.parameters.shop import DUMMY, Relation, ShopData, Timetable, Valuation, Values


def formulate(model: pyo.Block, shop: ShopData) -> Valuation:
    add_tour(model, shop)
    model.timed_arcs = pyo.Set(initialize=[(i, j) for i, j in model.arcs if i != DUMMY], dimen=2)
    model.leaves = pyo.Var(model.timed_arcs, within=pyo.NonNegativeReals)
    released = [j for j in shop.jobs if shop.release[j] and not shop.may_pause]
    model.released = pyo.Set(initialize=released)
    waiting = shop.jobs if shop.may_pause else released
    model.wait = pyo.Var(waiting, within=pyo.NonNegativeReals)
    model.at_release = pyo.Var(model.released, within=pyo.Binary)
    completion, follows, leaves = model.completion, model.follows, model.leaves
    least_makespan = max(shop.earliest.values())

    @model.Constraint(model.jobs)
    def time_out(model: pyo.Block, i: str) -> Relation:
        return completion[i] == sum(leaves[i, j] for j in shop.stops if j != i)

    def time_in(model: pyo.Block, j: str) -> Relation:
        first = shop.opening[j] * follows[DUMMY, j]
        later = sum(
            leaves[i, j] + shop.separation[i, j] * follows[i, j] for i in shop.jobs if i != j
        )
        return completion[j] == first + later + (model.wait[j] if j in waiting else 0)

    name = "time_in" if shop.may_pause else "no_idle"
    model.add_component(name, pyo.Constraint(model.jobs, rule=time_in))

    @model.Constraint(model.timed_arcs)
    def window_opens(model: pyo.Block, i: str, j: str) -> Relation:
        shop.check_time()
        return leaves[i, j] >= (least_makespan if j == DUMMY else shop.earliest[i]) * follows[i, j]

    @model.Constraint(model.timed_arcs)
    def window_closes(model: pyo.Block, i: str, j: str) -> Relation:
        in_time = (
            shop.latest[i] if j == DUMMY else shop.clean(shop.latest[j] - shop.separation[i, j])
        )
        return leaves[i, j] <= min(shop.latest[i], in_time) * follows[i, j]

    @model.Constraint(model.released)
    def waits_for_release(model: pyo.Block, j: str) -> Relation:
        return model.wait[j] <= shop.release[j] * model.at_release[j]

    @model.Constraint(model.released)
    def starts_at_release(model: pyo.Block, j: str) -> Relation:
        room = shop.clean(shop.latest[j] - shop.ready[j])
        return completion[j] <= shop.latest[j] - room * model.at_release[j]

    model.makespan = pyo.Expression(expr=sum(leaves[i, DUMMY] for i in shop.jobs))

    def values(ends: Timetable) -> Values:
        return {
            "leaves": {(i, j): ends[i] for i, j in zip(ends, [*ends, DUMMY][1:], strict=True)},
            "wait": shop.waits(ends),
        }

    return values
