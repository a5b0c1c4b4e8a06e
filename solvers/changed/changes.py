"""How a model differs from the one that was built."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from nowait.models.additions import added_constraints, lost_constraints
from nowait.models.building import Limits, limits, origin_of
from nowait.models.files.standalone import only_objective
from nowait.models.preparing import require_transformed
from nowait.problem.errors import InputError
from nowait.solvers.changed.expressions import ExpressionReader, LinearExpression, Symbol, fraction


@dataclass(frozen=True)
class UserConstraint:
    """A constraint, a fixed variable or a bound of the user's. Each side must be 0 or less."""

    name: str
    sides: tuple[LinearExpression, ...]


class Changes:
    """What the user has done to `model`, read once."""

    def __init__(self, model: pyo.Block) -> None:
        self.model, self.origin = model, origin_of(model)
        self.constraints: list[UserConstraint] = []
        self.altered: list[str] = []  # a phrase for each change to the formulation itself
        self.removed: list[tuple[str, Any]] = []  # the problem's lost constraints, as built
        self.sign = 1 if only_objective(model).is_minimizing() else -1
        require_transformed(model)
        named = [named for named, built in self.origin.expressions if named.expr is built]
        if len(named) < len(self.origin.expressions):
            changed = next(n for n, built in self.origin.expressions if n.expr is not built)
            self.altered.append(f"the expression {changed.name} was changed")
        self._reader = ExpressionReader(model, named)
        # Times `sign`, so that it is minimised; None if it is the one that was built.
        self.objective = self._read_objective()
        self._read_constraints()
        self._read_bounds()

    def component(self, symbol: Symbol) -> Any:
        return self._reader.components[symbol]

    def _read_objective(self) -> LinearExpression | None:
        goal = only_objective(self.model)
        if goal.expr is self.origin.objective and self.sign > 0 and not self.altered:
            return None
        return self._reader.read(goal.expr, goal.name).minus(Fraction(0), self.sign)

    def _read_constraints(self) -> None:
        for constraint in added_constraints(self.model):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            self._add_constraint(constraint.name, body, low, high)
        for name, expression, states_problem in lost_constraints(self.model):
            if name is None:
                self.altered.append("a row of the formulation was deleted")
            elif states_problem:
                self.removed.append((name, expression))
            else:
                self.altered.append(f"the formulation's row {name} was edited or deactivated")

    def _read_bounds(self) -> None:
        for variable, built in self.origin.bounds:
            now = limits(variable)
            if variable.fixed and variable.value is None:
                raise InputError(f"{variable.name} is fixed, but has no value")
            if now == built:
                continue
            name = variable.name
            (old_low, old_high), (low, high) = _range(built), _range(now)
            if low < old_low or high > old_high or now.is_integer != built.is_integer:
                self.altered.append(f"{name} has another domain than it was built with")
            if (value := now.fixed_at) is not None and value != built.fixed_at:
                self._add_constraint(f"{name} fixed at {value}", variable, value, value)
            if now.lower is not None and (built.lower is None or now.lower > built.lower):
                self._add_constraint(f"{name} >= {now.lower}", variable, now.lower, None)
            if now.upper is not None and (built.upper is None or now.upper < built.upper):
                self._add_constraint(f"{name} <= {now.upper}", variable, None, now.upper)

    def _add_constraint(self, name: str, body: Any, low: float | None, high: float | None) -> None:
        linear = self._reader.read(body, name)
        sides = (linear.minus(limit, sign) for limit, sign in _limits(name, low, high))
        self.constraints.append(UserConstraint(name, tuple(sides)))


def _limits(name: str, low: float | None, high: float | None) -> Iterator[tuple[Fraction, int]]:
    for limit, sign in ((low, -1), (high, 1)):
        if limit is not None and limit != sign * math.inf:
            yield fraction(limit, name), sign


def _range(domain: Limits) -> tuple[float, float]:
    """The least and the greatest value that a variable may take."""
    low, high, fixed, _ = domain
    least = max((x for x in (low, fixed) if x is not None), default=-math.inf)
    return least, min((x for x in (high, fixed) if x is not None), default=math.inf)
