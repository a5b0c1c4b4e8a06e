"""A constraint on a sum of binaries that may turn out to have none."""

import pyomo.environ as pyo

from nowait.models.parameters.shop import Relation


def count_is(model: pyo.Block, count: Relation, wanted: int) -> Relation:
    if not isinstance(count, int):
        return count == wanted
    if count == wanted:
        return pyo.Constraint.Skip
    return (
        model.completion[model.jobs.first()] <= -1
    )  # Pyomo cannot write a constraint that says "false"
