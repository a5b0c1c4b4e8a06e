"""The model of Dantzig, Fulkerson and Johnson (1954): a tour that stays within no set of jobs.

A reconstruction of the standard form. There is a constraint for each set, so they are generated as
needed. The model starts with those that bound the tour's length, and the solver adds any others
(`solvers.milp.subtours`). A model that a user gets is complete without them, as it has the timing
constraints that give each job its completion.
"""

# mypy: allow-untyped-decorators

import pyomo.environ as pyo

from nowait.models.formulations.tour import add_makespan, add_timing, add_tour, needs_timing
from nowait.models.parameters.shop import Relation, ShopData
from nowait.models.parameters.tour_relaxation import relax_tour


def formulate(model: pyo.Block, shop: ShopData) -> None:
    subsets, arcs = relax_tour(shop) if "makespan" in shop.terms else ([], None)
    add_tour(model, shop, arcs)
    add_makespan(model, shop)
    model.subsets = pyo.RangeSet(len(subsets))

    @model.Constraint(model.subsets)
    def no_subtour(model: pyo.Block, number: int) -> Relation:
        shop.check_time()
        subset = subsets[number - 1]
        inside = [model.follows[i, j] for i in subset for j in subset if (i, j) in model.arcs]
        return sum(inside) <= len(subset) - 1 if inside else pyo.Constraint.Skip

    if needs_timing(shop):
        add_timing(model, model.completion, shop)
