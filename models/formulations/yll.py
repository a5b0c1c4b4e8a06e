"""The model of Ying, Lu and Lin (2018): a tour whose arcs cost the separations between completions.

Their s(j) + sum of p(j, i) is `completion[j]`, whose bounds and deadline constraints are (7) and
(6).
"""

import pyomo.environ as pyo

from nowait.models.formulations.tour import add_timing, add_tour
from nowait.models.parameters.shop import DUMMY, ShopData


def formulate(model: pyo.Block, shop: ShopData) -> None:
    add_tour(model, shop)  # (3), (4), (8)
    add_timing(model, model.completion, shop)  # (5)

    def cost(i: str, j: str) -> float:
        return shop.opening[j] if i == DUMMY else shop.separation[i, j]

    length = sum(cost(i, j) * model.follows[i, j] for i, j in model.arcs)  # (2)
    if shop.has_releases or shop.may_pause:  # waiting makes the schedule longer than the tour
        model.makespan = pyo.Var(bounds=(0, max(shop.latest.values())))
        model.covers_tour = pyo.Constraint(expr=model.makespan >= length)
    else:
        model.makespan = pyo.Expression(expr=length)

    if shop.deadline:  # not in the paper: without it, the relaxation hardly sees the deadlines
        closing = sum(shop.latest[j] * model.follows[j, DUMMY] for j in model.jobs)
        model.ends_in_time = pyo.Constraint(expr=model.makespan <= closing)
