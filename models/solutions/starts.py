"""A warm start as a value for every variable of a model."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct
from pyomo.repn import generate_standard_repn
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from nowait.models.additions import PREPARED, added_constraints, is_added
from nowait.models.building import origin_of
from nowait.models.solutions.plans import Plan, plan_of_operations, plan_of_order
from nowait.models.solutions.values import plan_values
from nowait.problem.errors import InputError
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem

Start = Result | Iterable[object] | None
_TOLERANCE = 1e-6
_SECONDS = 60  # for the variables that a schedule does not set


def start_plan(problem: Problem, start: Result | Iterable[object]) -> Plan:
    """A result for this very shop keeps its times. Any other gives only its order."""
    shop = problem.shop
    if isinstance(start, Result):
        if start.schedule is None:
            raise InputError(f"start: the result has no schedule, as it is {start.status}")
        same_ticks = start.shop.ticks.unit == shop.ticks.unit
        if same_ticks and start.shop.replace(deadline=shop.deadline) == shop:
            return plan_of_schedule(problem, start.schedule)
        start = start.schedule.sequence
    if isinstance(start, str) or not isinstance(start, Iterable):
        raise InputError(f"start: expected a list of job names or a Result, not {start!r}")
    try:
        order = shop.positions(start)
    except InputError as error:
        raise InputError(f"start: {error}") from None
    if not shop.flexible:
        return plan_of_order(problem, order)
    from nowait.heuristics.placing.placer import place_order

    return plan_of_operations(problem, *place_order(problem, order))


def plan_of_schedule(problem: Problem, schedule: Schedule) -> Plan:
    if problem.shop.flexible:
        return plan_of_operations(problem, schedule.operation_starts, schedule.stations)
    ends = np.array(schedule.ends) if problem.idle else None
    return plan_of_order(problem, np.array(schedule.order), ends)


def all_variables(model: pyo.Block) -> list[Any]:
    """Each once, with those that a transformed disjunction leaves in its disjuncts."""
    found = model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))
    return list({id(variable): variable for variable in found}.values())


def our_variables(model: pyo.Block) -> dict[str, Any]:
    """The indexed and scalar variables that `build` and `prepare` made, by their local names."""
    ours = [v for v in model.component_objects(pyo.Var) if not is_added(model, v)]
    if (block := model.component(PREPARED)) is not None:
        ours += block.component_objects(pyo.Var)
    return {variable.local_name: variable for variable in ours}


def values_in(model: pyo.Block, plan: Plan) -> dict[int, float]:
    """The values that `plan` gives to variables, by their id()."""
    named = our_variables(model)
    return {
        id(variable): entries.get(index, 0)
        for name, entries in plan_values(origin_of(model), plan, named).items()
        for index, variable in named.get(name, {}).items()
    }


@contextmanager
def keeping_values(model: pyo.Block) -> Iterator[None]:
    saved = [(variable, variable.value) for variable in all_variables(model)]
    try:
        yield
    finally:
        for variable, value in saved:
            variable.set_value(value, skip_validation=True)


def load_start(model: pyo.Block, plan: Plan, within: pyo.Block | None = None) -> None:
    """Give every variable that is not fixed its value, and warn if the model rules them out.

    With `within`, the variables outside that block keep the values that they have.
    """
    variables = all_variables(model if within is None else within)
    known = values_in(model, plan)
    if within is not None:
        outside = {id(v): v.value or 0 for v in all_variables(model)}
        known |= {key: outside[key] for key in outside.keys() - set(map(id, variables))}
    broken = [
        f"the bounds of {variable.name}"
        for variable in variables
        if id(variable) in known and not _within(known[id(variable)], *_bounds(variable))
    ]
    free = [v for v in variables if id(v) not in known and not v.fixed]
    rest = _Remainder(model, known, free)
    broken += rest.broken
    values = rest.best_values(rest.rows)
    if values is None:
        broken.append("constraints on variables that a schedule does not set")
        users = set(map(id, added_constraints(model)))
        values = rest.best_values([row for row in rest.rows if id(row.constraint) not in users])
    known |= dict(zip(map(id, free), values or (), strict=False))
    for variable in variables:
        if id(variable) in known and not variable.fixed:
            value = known[id(variable)]
            whole = variable.is_integer() or abs(value - round(value)) < 1e-9
            variable.set_value(round(value) if whole else value, skip_validation=True)
    if broken:
        warnings.warn(f"The start breaks {broken[0]}, so a solver will drop it.", stacklevel=3)


def _bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed and variable.value is not None:
        return variable.value, variable.value
    return _sides(*variable.bounds)


def _sides(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high


def _within(value: float, low: float, high: float) -> bool:
    room = _TOLERANCE + 1e-12 * abs(value)
    return low - room <= value <= high + room


class _Row(NamedTuple):
    constraint: Any
    factors: dict[int, float]  # by column
    low: float
    high: float


class _Remainder:
    """What is left of a model's linear constraints once the `known` values are put in."""

    def __init__(self, model: pyo.Block, known: dict[int, float], free: list[Any]) -> None:
        self._known, self._free = known, free
        self._column = {id(variable): column for column, variable in enumerate(free)}
        self.rows: list[_Row] = []
        self.broken: list[str] = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            if (linear := self._linear(body)) is None:
                continue
            (factors, constant), (low, high) = linear, _sides(low, high)
            if factors:
                self.rows.append(_Row(constraint, factors, low - constant, high - constant))
            elif not _within(constant, low, high):
                self.broken.append(constraint.name)
        self._cost = np.zeros(len(free))
        for goal in model.component_data_objects(pyo.Objective, active=True):
            for column, factor in (self._linear(goal.expr) or ({}, 0))[0].items():
                self._cost[column] = factor if goal.is_minimizing() else -factor

    def _linear(self, expression: Any) -> tuple[dict[int, float], float] | None:
        linear = generate_standard_repn(expression, quadratic=False)
        if linear.nonlinear_expr is not None:
            return None
        factors, constant = {}, linear.constant
        for variable, factor in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            if id(variable) in self._known:
                constant += factor * self._known[id(variable)]
            elif id(variable) in self._column:
                factors[self._column[id(variable)]] = factor
            else:
                raise InputError(f"{variable.name} is a variable of another model")
        return factors, constant

    def best_values(self, rows: list[_Row]) -> list[float] | None:
        """Values of the free variables that meet `rows`, if there are any."""
        if not self._free:
            return []
        matrix = csr_array(
            (
                np.array([factor for row in rows for factor in row.factors.values()], dtype=float),
                np.array([column for row in rows for column in row.factors], dtype=np.int32),
                np.cumsum([0, *(len(row.factors) for row in rows)], dtype=np.int32),
            ),
            shape=(len(rows), len(self._free)),
        )
        constraints = LinearConstraint(matrix, [r.low for r in rows], [r.high for r in rows])
        for cost in (self._cost, 0 * self._cost):  # the objective may have no least value
            found = milp(
                cost,
                constraints=constraints,
                integrality=[variable.is_integer() for variable in self._free],
                bounds=Bounds(*np.array([_bounds(variable) for variable in self._free]).T),
                options={"time_limit": _SECONDS},
            )
            if found.x is not None:
                return [float(f"{value:.15g}") for value in found.x]
        return None
