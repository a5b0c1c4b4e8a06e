"""What a user has added to a model since it was built."""

from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from nowait.models.building import failing_quietly, origin_of
from nowait.models.no_idle import no_idle_block
from nowait.models.shop import ShopData
from nowait.problem.errors import InputError


def is_added(model: pyo.Block, part: Any) -> bool:
    """Whether a variable or row is the user's."""
    while part.parent_block() not in (model, None):
        part = part.parent_block()
    return part.parent_component().local_name not in origin_of(model).components


def added_rows(model: pyo.Block) -> Iterator[Any]:
    for rows in model.component_objects(pyo.Constraint, active=True):
        if is_added(model, rows):
            yield from (row for row in rows.values() if row.active)


def rewards_waiting(model: pyo.Block) -> bool:
    """Whether a late start could help to meet the user's rows, bounds or objective."""

    def helps(expression: Any, upwards: bool, downwards: bool) -> bool:
        linear = generate_standard_repn(expression, quadratic=False)
        return any(
            variable.is_continuous()
            and not is_added(model, variable)
            and (upwards if factor > 0 else downwards)
            for variable, factor in zip(linear.linear_vars, linear.linear_coefs, strict=True)
        )

    origin = origin_of(model)
    goals = model.component_data_objects(pyo.Objective, active=True)
    return (
        any(
            end.fixed or (end.lb or 0) > origin.shop.earliest[job]
            for job, end in model.completion.items()
        )
        or any(helps(row.body, row.has_lb(), row.has_ub()) for row in added_rows(model))
        or any(
            helps(goal.expr, not goal.is_minimizing(), goal.is_minimizing())
            for goal in goals
            if goal.expr is not origin.objective or not goal.is_minimizing()
        )
    )


def missing_rows(model: pyo.Block, check_time: Callable[[], None] | None = None) -> pyo.Block:
    """A separate block with the no-idle rows, if the user's additions call for them."""
    if model.component("no_idle") is not None or not rewards_waiting(model):
        return pyo.Block(concrete=True)
    for variable in model.component_objects(pyo.Var):
        if variable.local_name == "follows" and is_added(model, variable):
            raise InputError(f"{variable.name}: this name is kept for the order, so choose another")
    with failing_quietly():
        return no_idle_block(model, ShopData(origin_of(model).problem, check_time))
