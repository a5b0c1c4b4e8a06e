"""Holding a plan to the shop's rules and to every constraint of a changed model."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from nowait.models.solutions.plans import Plan
from nowait.problem.errors import InputError
from nowait.problem.exact import Floats, plain
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.schedule import Schedule
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Progress, Search
from nowait.solvers.changed.changes import Changes
from nowait.solvers.changed.expressions import fraction, split
from nowait.solvers.changed.objective import FINE, ModelObjective
from nowait.solvers.milp.encoding import Encoding
from nowait.solvers.milp.plans import checked
from nowait.solvers.milp.validation import Validator


class Answer(NamedTuple):
    plan: Plan
    schedule: Schedule
    value: Fraction
    variables: list[tuple[Any, float]]  # each of the model's, with its value


class ModelSearch(Search):
    """A search for the model's own objective, whose values may be below 0.

    It always minimises. Only `progress` gives an objective to maximise its own sign again.
    """

    def __init__(self, changes: Changes, budget: Budget) -> None:
        super().__init__(changes.origin.problem, budget)
        self.changes, self.objective = changes, ModelObjective(changes)
        self.answer: Answer | None = None
        sides = [split(side, self.problem.shop) for d in changes.constraints for side in d.sides]
        self.needs_only_schedule = not any(parts.rest for parts in sides)
        # A constraint on the schedule alone is checked in exact numbers, as the engine would.
        self._exact_constraints = [parts for parts in sides if not parts.rest]

    def candidate(self, plan: Plan) -> Schedule | None:
        """The plan's schedule, unless the schedule alone shows that it is of no use."""
        schedule, parts = checked(self.problem, plan), self.objective.parts
        if not parts.rest and self.objective.count(parts.value(schedule)) >= self.upper:
            return None
        if schedule.violations(self.problem.caps):
            return None
        return (
            None
            if any(constraint.value(schedule) > 0 for constraint in self._exact_constraints)
            else schedule
        )

    def keep(self, plan: Plan, schedule: Schedule, encoding: Encoding, point: Floats) -> None:
        """Take a candidate, with values in the user's units that meet the model's constraints."""
        values = [float(f"{value:.15g}") + 0.0 for value in point.tolist()]
        value = self.objective.parts.value(schedule)
        for symbol, factor in self.objective.parts.rest.items():
            column = encoding.columns.number[id(self.changes.component(symbol))]
            value += factor * fraction(values[column], "the objective")
        with self.lock:
            count = self.objective.count(value)
            if self.answer is not None and value >= self.answer.value:
                return
            variables = list(zip(encoding.columns.variables, values, strict=True))
            self.answer = Answer(plan, schedule, value, variables)
            self.best, self.cutoff[0] = plan.order, count
            if self.lower is not None and count < self.lower:
                self.lower = None  # a later round may still give a sound one
            self._record()

    def raise_bound(self, bound: int) -> None:
        with self.lock:
            bound = min(bound, self.upper) if self.objective.own else min(max(bound, 0), self.upper)
            if self.lower is None or bound > self.lower:
                self.lower = bound
                self._record()

    def progress(self) -> Progress:
        with self.lock:
            sign = self.changes.sign
            value = None if self.answer is None else plain(sign * self.answer.value)
            if self.proven or self.lower is None:
                return Progress(self.budget.elapsed(), value, value if self.proven else None)
            bound = plain(sign * self.objective.amount(self.lower))
            return Progress(self.budget.elapsed(), value, bound)


class ModelValidator(Validator):
    """Takes a plan only if it meets every constraint of the model."""

    search: ModelSearch

    def offer(self, plan: Plan, point: Floats | None = None, *, thorough: bool = False) -> bool:
        if (schedule := self.search.candidate(plan)) is None:
            return True
        values, certain = self.values(plan, point, solve=thorough)
        if values is not None:
            self.search.keep(plan, schedule, self.encoding, _tidy(values) * self.scaled.units)
        return certain

    def require_bounded_objective(self) -> None:
        """Refuse an objective without a best value, which solvers would call infeasible."""
        program = self.scaled.program
        # A ray may go one step along each variable, on the sides where it has no bound.
        lower = np.where(np.isinf(program.lower), -1.0, 0.0)
        upper = np.where(np.isinf(program.upper), 1.0, 0.0)
        if not ((program.cost * lower < 0) | (program.cost * upper < 0)).any():
            return
        directions = replace(
            program,
            lower=lower,
            upper=upper,
            integer=np.zeros_like(program.integer),
            row_lower=np.where(np.isinf(program.row_lower), -math.inf, 0),
            row_upper=np.where(np.isinf(program.row_upper), math.inf, 0),
        )
        ray = self._solve_auxiliary(directions, share=1).point
        if ray is not None and program.cost @ ray < -1e-7:
            variable = self.encoding.columns.variables[np.argmin(program.cost * ray)]
            way = "fall" if self.search.changes.sign > 0 else "rise"
            raise InputError(f"the objective can {way} without limit: give {variable.name} a bound")

    def _why_unproven(self) -> str:
        if not self.search.changes.altered:
            return super()._why_unproven()
        return "The optimum of the changed model is no schedule of the shop, so nothing is proven."

    def _best_plan(self) -> Plan | None:
        return None if self.search.answer is None else self.search.answer.plan

    def _safe_bound(self, bound: float) -> int | None:
        safe = self.scaled.safe_bound(bound)
        if safe is None or self.search.objective.fine == 1:
            return safe
        return min(math.floor(self.scaled.in_steps(bound) * FINE), UNLIMITED - 1)

    def _tolerance(self) -> int:
        if self.search.objective.fine == 1 or self.search.answer is None:
            return 0
        return 10 + abs(self.search.upper) // 10**6


def _tidy(values: Floats) -> Floats:
    """Without the noise that a solver leaves on whole numbers."""
    nearest = np.rint(values)
    return np.where(np.abs(values - nearest) < 1e-9, nearest, values)
