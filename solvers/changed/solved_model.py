"""`result_from`: checking the values in a model that the user has solved."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from nowait.models.additions import PREPARED
from nowait.models.building import origin_of
from nowait.models.preparing import unprepared, what_is_unprepared
from nowait.models.solutions.plans import Plan
from nowait.models.solutions.starts import our_variables, values_in
from nowait.problem.errors import InputError
from nowait.problem.exact import plain
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule
from nowait.problem.running import clock
from nowait.solvers.changed.changes import Changes
from nowait.solvers.changed.expressions import LinearExpression, fraction, split
from nowait.solvers.changed.stated_plan import TOLERANCE, stated_plan
from nowait.solvers.milp.plans import checked

_RELATIVE_ROUNDING = 1e-7  # CBC hands Pyomo eight digits


def result_from(model: pyo.Block) -> Result:
    """The checked result of the values in a model that you solved yourself.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `nowait.models.build`, with a solution loaded. It is left as it is.

    Returns
    -------
    Result
        Its status is "feasible", as the solver's proof cannot be checked. Its objective is the
        model's, taken on the checked schedule.

    Raises
    ------
    InputError
        If the values are no plan of the shop, or the plan breaks a constraint of yours.
    """
    started, origin = clock.now(), origin_of(model)
    problem, named = origin.problem, our_variables(model)

    def entries(name: str) -> dict[Any, float]:
        return {key: v.value for key, v in named.get(name, {}).items() if v.value is not None}

    if not entries("completion") and problem.n > 1:
        raise InputError("the model has no values: solve it, and let Pyomo load the solution")
    is_unprepared = what_is_unprepared(model) is not None
    with unprepared(model):
        changes = Changes(model)
        try:
            plan, notes = stated_plan(problem, entries)
        except InputError as error:
            raise InputError(_no_plan(str(error), changes)) from None
        values = _Values(changes, plan, checked(problem, plan))
    if violations := values.schedule.violations(problem.caps):
        raise InputError(_no_plan("; ".join(violations[:3]), changes))
    if broken := values.broken():
        advice = _advice(model) if is_unprepared else ""
        raise InputError(f"the plan in the model breaks {broken}{advice}")
    if is_unprepared:
        notes.append(f"The model was not prepared{_advice(model)}.")
    own = None if changes.objective is None else values.of(changes.objective)[0]
    return Result(
        status="feasible",
        shop=problem.shop,
        goal=problem.objective,
        caps=problem.caps,
        method=origin.formulation,
        seconds=clock.now() - started,
        schedule=values.schedule,
        notes=notes,
        idle=problem.idle,
        own_objective=None if own is None else plain(changes.sign * own),
    )


def _no_plan(why: str, changes: Changes) -> str:
    cause = f". You have changed the formulation: {changes.altered[0]}" if changes.altered else ""
    return f"the model's values are no plan of the shop: {why}{cause}"


def _advice(model: pyo.Block) -> str:
    again = "" if model.component(PREPARED) is None else " again"
    return (
        f". As the model stands, {what_is_unprepared(model)}: "
        f"call nowait.models.prepare(model){again} before you solve it"
    )


class _Values:
    """The checked schedule's values, and the solver's for the variables that it does not set."""

    def __init__(self, changes: Changes, plan: Plan, schedule: Schedule) -> None:
        self._changes, self.schedule = changes, schedule
        self._known: Mapping[int, float] = values_in(changes.model, plan)

    def of(self, linear: LinearExpression) -> tuple[Fraction, float]:
        """The value, and by how much a solver's rounding may have moved it."""
        parts = split(linear, self._changes.origin.problem.shop)
        total, room = parts.value(self.schedule), 0.0
        for symbol, factor in parts.rest.items():
            value = self._value(self._changes.component(symbol))
            total += factor * fraction(float(f"{value:.12g}"), symbol.kind)
            room += abs(factor) * (TOLERANCE / 10 + _RELATIVE_ROUNDING * abs(value))
        return total, room

    def _value(self, part: Any) -> float:
        value: float | None = self._known.get(id(part), pyo.value(part, exception=False))
        if value is None:
            raise InputError(f"{part.name} has no value: solve the model again")
        if not part.is_variable_type():
            return value
        low, high = part.bounds
        outside = (low is not None and value < low - TOLERANCE) or (
            high is not None and value > high + TOLERANCE
        )
        if outside or (part.is_integer() and abs(value - round(value)) > TOLERANCE):
            raise InputError(f"{part.name} is {value:g}, which its domain does not allow")
        return round(value) if part.is_integer() else value

    def broken(self) -> str | None:
        """The first constraint of the user's that does not hold, and by how much."""
        for constraint in self._changes.constraints:
            for excess, room in map(self.of, constraint.sides):
                if excess > room:
                    return f"{constraint.name}, by {float(excess):g}"
        return None
