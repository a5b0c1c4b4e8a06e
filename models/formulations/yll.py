"""The model of Ying, Lu and Lin (2018): a tour whose arcs cost the separations between completions.

Their s(j) + sum of p(j, i) is `completion[j]`, whose bounds and deadline constraints are (7) and
(6).
"""

import pyomo.environ as pyo

from nowait.models.formulations.tour import add_makespan, add_timing, add_tour
from nowait.models.parameters.shop import ShopData


def formulate(model: pyo.Block, shop: ShopData) -> None:
    add_tour(model, shop)  # (3), (4), (8)
    add_timing(model, model.completion, shop)  # (5)
    add_makespan(model, shop)  # (2)
