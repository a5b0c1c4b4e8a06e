"""A user's changes to a model since it was built, and the constraints that this needs."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from nowait.models.building import failing_quietly, limits, origin_of
from nowait.models.constraints import order
from nowait.models.constraints.exact_terms import add_exact_terms, is_term_variable
from nowait.models.constraints.no_idle import no_idle_block
from nowait.models.constraints.quantities import JOB_VARIABLES, Changeover
from nowait.models.formulations.ties import needs_ties
from nowait.models.parameters.shop import ShopData
from nowait.models.stages import neighbours
from nowait.problem.errors import InputError

PREPARED = "nowait_prepared"  # the block that `prepare` adds, which is not the user's work
# These state the problem, not the formulation, so the checker holds every answer to them.
_PROBLEM_CONSTRAINTS = ("deadline", "cap", "rules")


class LostConstraint(NamedTuple):
    """A built constraint that was edited, deactivated or deleted."""

    name: str | None  # None if it was deleted
    expression: Any  # as it was built
    states_problem: bool


def is_added(model: pyo.Block, part: Any) -> bool:
    """Whether a variable or constraint is in a component of the user's."""
    while part.parent_block() not in (model, None):
        part = part.parent_block()
    return part.parent_component().local_name not in origin_of(model).components


def added_constraints(model: pyo.Block) -> Iterator[Any]:
    """The user's active constraints, also those added to or edited in a built component."""
    origin = origin_of(model)
    built = {id(constraint): expression for constraint, expression in origin.constraints}
    for component in model.component_objects(pyo.Constraint, active=True):
        if _home(model, component) == PREPARED:
            continue
        if is_added(model, component):
            yield from (constraint for constraint in component.values() if constraint.active)
        elif not origin.shop.options.sealed:
            yield from (
                r for r in component.values() if r.active and built.get(id(r)) is not r.expr
            )


def lost_constraints(model: pyo.Block) -> Iterator[LostConstraint]:
    active = set(map(id, model.component_data_objects(pyo.Constraint, active=True)))
    for constraint, expression in origin_of(model).constraints:
        if id(constraint) not in active or constraint.expr is not expression:
            home = _home(model, constraint)
            name = None if home is None else constraint.name
            yield LostConstraint(name, expression, home in _PROBLEM_CONSTRAINTS)


def _home(model: pyo.Block, part: Any) -> str | None:
    """The name of the model's component that holds `part`, or None if none does any more."""
    while part is not None and (component := part.parent_component()) is not None:
        if (part := component.parent_block()) is model:
            return str(component.local_name)
    return None


def _affected_variables(model: pyo.Block) -> Iterator[tuple[Any, bool]]:
    """Each built variable that a change bears on, and whether raising it could help."""
    origin = origin_of(model)
    constraints = list(added_constraints(model))
    redefined = any(part.expr is not expression for part, expression in origin.expressions)
    if redefined:
        constraints += [constraint for constraint in model.cap.values() if constraint.active]
    # Each expression, whether it gains from rising, and whether it gains from falling.
    directions = [(part.body, part.has_lb(), part.has_ub()) for part in constraints]
    for objective in model.component_data_objects(pyo.Objective, active=True):
        minimises = objective.is_minimizing()
        if redefined or objective.expr is not origin.objective or not minimises:
            directions.append((objective.expr, not minimises, minimises))
    for expression, upwards, downwards in directions:
        linear = generate_standard_repn(expression, quadratic=False)
        for variable, factor in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            if not is_added(model, variable):
                # Either way, a price on a start time may reward a wait.
                yield variable, _is_on_grid(variable) or (upwards if factor > 0 else downwards)
        yield from ((v, True) for v in linear.nonlinear_vars if not is_added(model, v))
    for variable, built in origin.bounds:
        if (now := limits(variable)) != built:
            other_floor = now.lower != built.lower or now.is_integer != built.is_integer
            yield variable, now.fixed_at is not None or other_floor or _is_on_grid(variable)


def is_changed(model: pyo.Block) -> bool:
    """Whether any constraint, bound or objective of the user's bears on the built variables."""
    return any(True for _ in _affected_variables(model))


def _is_time(variable: Any) -> bool:
    is_share = variable.domain is pyo.UnitInterval
    is_amount = bool(variable.is_continuous() and not is_share) or _name(variable) in JOB_VARIABLES
    return is_amount or _is_on_grid(variable)


def _is_on_grid(variable: Any) -> bool:
    return _name(variable) in ("starts_at", "started")


def _name(variable: Any) -> str:
    return str(variable.parent_component().local_name)


class Loopholes(NamedTuple):
    """The ways in which the user's changes could be met by bending the shop's rules."""

    waiting: bool  # by starting a job later than it can
    overstating: list[Any]  # by raising these variables of terms above their true values


def loopholes(model: pyo.Block) -> Loopholes:
    raised = {
        id(variable): variable for variable, upwards in _affected_variables(model) if upwards
    }.values()
    if any(_name(variable) == "used_until" for variable in raised):
        raise InputError(
            "machine-idle can only be minimised or capped here: the model bounds it from above, "
            "so your change could be met by overstating it"
        )
    may_idle = not origin_of(model).shop.idle and model.component("no_idle") is None
    return Loopholes(
        waiting=may_idle and any(map(_is_time, raised)),
        overstating=[variable for variable in raised if is_term_variable(_name(variable))],
    )


def missing_constraints(
    model: pyo.Block, check_time: Callable[[], None] | None = None, found: Loopholes | None = None
) -> pyo.Block:
    """A separate block with the constraints that close the loopholes `found`, by default all."""
    origin, block = origin_of(model), pyo.Block(concrete=True)
    shop, found = origin.shop, found or loopholes(model)
    with failing_quietly():
        if found.waiting:
            for variable in model.component_objects(pyo.Var):
                if variable.local_name == "follows" and is_added(model, variable):
                    raise InputError(
                        f"{variable.name}: this name is kept for the order, so choose another"
                    )
            block = no_idle_block(model, ShopData(origin.problem, check_time, shop.options))
        if found.overstating:
            add_exact_terms(block, model, shop, found.overstating, lambda: _changeovers(model))
    return block


def _changeovers(model: pyo.Block) -> Iterable[Changeover]:
    shop = origin_of(model).shop
    if isinstance(shop, ShopData):
        return order.changeovers(model, shop)
    return neighbours.changeovers(model, shop)


def unused_ties(model: pyo.Block) -> pyo.Block | None:
    """The constraints that give `layered` a completion per job, if nothing has any use for them."""
    origin = origin_of(model)
    if not origin.positional or not isinstance(origin.shop, ShopData) or needs_ties(origin.shop):
        return None
    used = any(
        _name(variable) in ("completion", "held") for variable, _ in _affected_variables(model)
    )
    return None if used else model.component("ties")


def needed_constraints(model: pyo.Block) -> Iterator[Any]:
    """The active constraints, without the spare ones."""
    spare = unused_ties(model)
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    return (
        constraint
        for constraint in constraints
        if spare is None or constraint.parent_block() is not spare
    )
