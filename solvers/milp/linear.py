"""From a Pyomo model to arrays.

Pyomo's own compiler cannot be stopped at a time limit, and drops the fixed variables.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from nowait.problem.errors import InputError
from nowait.problem.exact import Floats
from nowait.solvers.milp.task import Program

_UNDERSTOOD = {pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param}
_UNDERSTOOD |= {pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck}
_UNDERSTOOD |= {pyo.BooleanVar}


class Columns:
    """Every variable of some blocks, numbered."""

    def __init__(self, blocks: list[pyo.Block], check_time: Callable[[], None]) -> None:
        self._check_time = check_time
        self.variables: list[Any] = []
        self.number: dict[int, int] = {}  # by id(), as variables cannot be compared
        self._limits: list[tuple[float, float, bool]] = []
        for block in blocks:
            for part in block.component_objects(active=True):
                if part.ctype not in _UNDERSTOOD:
                    raise InputError(
                        f"{part.name} is a {part.ctype.__name__}, but only linear rows can be "
                        "solved: rewrite it, or apply a Pyomo transformation first"
                    )
            for variable in block.component_data_objects(
                pyo.Var, descend_into=(pyo.Block, Disjunct)
            ):
                self._add(variable)

    def _add(self, variable: Any) -> None:
        self._check_time()
        if id(variable) in self.number:  # a reference
            return
        low, high = _sides(*variable.bounds)
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"{variable.name} is fixed, but has no value")
            low, high = max(low, variable.value), min(high, variable.value)
        integer = variable.is_integer()
        if not (integer or variable.is_continuous()):
            raise InputError(f"{variable.name} must be continuous, integer or binary")
        self.number[id(variable)] = len(self.variables)
        self.variables.append(variable)
        self._limits.append((low, high, integer))

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        linear = generate_standard_repn(expression, quadratic=False)
        if linear.nonlinear_expr is not None:
            raise InputError(f"{owner.name} is not linear")
        try:
            columns = [self.number[id(variable)] for variable in linear.linear_vars]
        except KeyError:
            raise InputError(f"{owner.name} has a variable of another model") from None
        return columns, linear.linear_coefs, linear.constant

    def program(self, objective: Any, rows: Iterable[Any]) -> tuple[Program, float]:
        """The program with `rows`, and its objective's constant. To maximise, both are negated."""
        starts, sides = [0], []
        columns: list[int] = []
        coefficients: list[float] = []
        for row in rows:
            self._check_time()
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            used, factors, constant = self._linear(body, row)
            low, high = _sides(low, high)
            if (low, high) != (-inf, inf):
                columns += used
                coefficients += factors
                starts.append(len(columns))
                sides.append((low - constant, high - constant))
        cost = np.zeros(len(self.variables))
        used, factors, constant = self._linear(objective.expr, objective)
        sign = 1 if objective.is_minimizing() else -1
        cost[used] = np.multiply(sign, factors)
        lower, upper, whole = np.array(self._limits, dtype=float).T
        integer = whole > 0
        row_lower, row_upper = np.array(sides, dtype=float).reshape(-1, 2).T.copy()
        program = Program(
            cost=cost,
            lower=np.where(integer, np.ceil(lower - 1e-9), lower) + 0.0,  # GLPK wants whole bounds
            upper=np.where(integer, np.floor(upper + 1e-9), upper),
            integer=integer,
            row_lower=row_lower,
            row_upper=row_upper,
            row_starts=np.array(starts, dtype=np.int64),
            columns=np.array(columns, dtype=np.int64),
            coefficients=np.array(coefficients, dtype=float),
        )
        if not np.isfinite(program.coefficients).all() or np.isnan(sides).any():
            raise InputError("a row of the model has a number that is infinite or NaN")
        return program, sign * float(constant)


def _sides(low: float | None, high: float | None) -> tuple[float, float]:
    return -inf if low is None else low, inf if high is None else high


def matrix(program: Program) -> Any:
    shape = len(program.row_lower), len(program.cost)
    # SciPy sorts a matrix in place, and programs share their arrays.
    return csr_array((program.coefficients, program.columns, program.row_starts), shape, copy=True)


def with_rows(program: Program, rows: Any, lower: Any, upper: Any) -> Program:
    """The program with `lower <= rows @ x <= upper` added. `rows` is a sparse or dense matrix."""
    added = csr_array(rows, dtype=float)
    count = added.shape[0]
    return replace(
        program,
        row_lower=np.append(program.row_lower, np.broadcast_to(lower, count)),
        row_upper=np.append(program.row_upper, np.broadcast_to(upper, count)),
        row_starts=np.append(program.row_starts, len(program.columns) + added.indptr[1:]),
        columns=np.append(program.columns, added.indices),
        coefficients=np.append(program.coefficients, added.data),
    )


def with_row(program: Program, row: Floats, upper: float) -> Program:
    """The program with `row @ x <= upper` added."""
    return with_rows(program, row[np.newaxis], -inf, upper)


def satisfies(program: Program, point: Floats) -> bool:
    """Whether `point` meets every row and bound, with room for rounding only."""
    rows = matrix(program)
    activity, room = rows @ point, 1e-6 + 1e-14 * (abs(rows) @ abs(point))
    margin = 1e-6 + 1e-14 * abs(point)
    return bool(
        ((program.row_lower - room <= activity) & (activity <= program.row_upper + room)).all()
        and ((program.lower - margin <= point) & (point <= program.upper + margin)).all()
    )


def is_trivially_infeasible(program: Program) -> bool:
    """Whether a bound or a row contradicts itself. Solvers take that for a broken file."""
    empty = np.diff(program.row_starts) == 0
    return bool(
        (program.lower > program.upper).any()
        or (program.row_lower > program.row_upper).any()
        or (empty & ((program.row_lower > 1e-6) | (program.row_upper < -1e-6))).any()
    )
