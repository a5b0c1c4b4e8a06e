"""A changed model's objective, and the whole numbers in which a search counts it."""

import math
from fractions import Fraction

from nowait.models.constraints.quantities import JOB_VARIABLES
from nowait.problem.arrays.costs import measure
from nowait.problem.errors import InputError
from nowait.problem.exact import common_unit
from nowait.problem.goals.side_constraints import Form
from nowait.problem.limits import UNLIMITED
from nowait.solvers.changed.changes import Changes
from nowait.solvers.changed.expressions import SplitExpression, split
from nowait.solvers.milp.scaling import LARGEST_TRUSTED, Steps

# An objective that can take any value is counted this finely, in parts of its least factor.
FINE = 10**6


class ModelObjective:
    """Where any two values differ by whole `steps`, a proof is exact, and `fine` is 1."""

    def __init__(self, changes: Changes) -> None:
        problem, own = changes.origin.problem, changes.objective
        self.own, self.fine = own is not None, 1
        if own is None:
            self.parts = SplitExpression(problem.form, {}, {})
            self.steps = Steps(problem.measure.unit, problem.measure.offset)
            return
        shop, tick = problem.shop, problem.shop.ticks.unit
        self.parts = form, before, rest = split(own, shop)
        sizes = [*form.arcs.values(), *before.values()]
        sizes += [factor * tick for factor in form.completions.values()]
        for term, factor in form.terms.items():
            sizes.append(factor * measure(shop, Form({term: Fraction(1)})).unit)
        for symbol, factor in rest.items():
            component = changes.component(symbol)
            if component.is_variable_type() and component.is_integer():
                sizes.append(factor)
            elif not symbol.own and symbol.kind in JOB_VARIABLES:  # a time, as it is not whole
                sizes.append(factor * tick)
            else:
                sizes.append(factor * min(tick, Fraction(1)))
                self.fine = FINE
        size = common_unit(sizes)
        if self.fine > 1 or max(map(abs, sizes), default=0) > LARGEST_TRUSTED * size:
            size, self.fine = min(map(abs, sizes)), FINE
        self.steps = Steps(size, form.constant)

    def count(self, value: Fraction | float) -> int:
        """A value or a bound as a whole number. Infinity is UNLIMITED."""
        if value == math.inf:
            return UNLIMITED
        count = math.floor((Fraction(value) - self.steps.offset) * self.fine / self.steps.size)
        if abs(count) >= UNLIMITED:
            raise InputError(
                f"the objective reaches {float(value):.1e}, too much beside its least factor: "
                "round its factors to fewer digits"
            )
        return count

    def amount(self, count: int) -> Fraction:
        return count * self.steps.size / self.fine + self.steps.offset
