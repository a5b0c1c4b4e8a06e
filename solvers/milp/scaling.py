"""The units in which a solver is given a model, and how far its numbers can then be trusted.

A model is in the user's units, but tolerances are absolute. So times are counted in the shop's
ticks and the objective in its steps: the data are then whole, and two values differ by 1 or more.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array
from scipy.sparse.csgraph import connected_components

from nowait.problem.exact import Flags, Floats, Ints
from nowait.solvers.milp.linear import matrix
from nowait.solvers.milp.task import Program

# Solvers take 1e-6 for 0, so past this a binary that counts as 0 can hide a whole tick.
LARGEST_TRUSTED = 1e6
SMALLEST_TRUSTED = 1e-4
_ABSOLUTE_MARGIN = 0.1
_RELATIVE_MARGIN = 2e-7  # GLPK drops the nodes within 1e-7 of its best value


class Steps(NamedTuple):
    """An objective's value is `offset` plus a number of steps of `size`."""

    size: Fraction
    offset: Fraction


class Scaled:
    """`exact` counts in ticks and steps. `program` is the same in numbers a solver can hold."""

    def __init__(
        self,
        original: Program,
        constant: float,
        *,
        tick: float,
        steps: Steps,
        times: Ints,
        shares: Flags,
        whole: Ints,
    ) -> None:
        """`times` are columns known to hold times, and `whole` those to keep to whole ticks.

        `shares` marks the continuous columns that stand in for binaries.
        """
        self._step, self._offset = float(steps.size), float(steps.offset)
        self._constant = (constant - self._offset) / self._step
        timed, rows = _times(original, times, shares)
        self.exact = _with_integers(_rescaled(original, timed, rows, tick, self._step), whole)
        self.doubt = _doubt(self.exact)
        self.units = np.where(timed, tick, 1.0)  # of the columns of `exact`, in the user's

        coarser = _excess(self.exact.upper[times])
        self.coarse = np.where(timed, coarser, 1.0)  # of those of `program`, in `exact`'s
        self._cheaper = _excess(self.exact.cost * self.coarse)
        program = _rescaled(self.exact, timed, rows, coarser, self._cheaper)
        self.program = program if coarser == 1 else replace(program, integer=original.integer)

    def objective(self, point: Floats) -> float:
        """The value of a solver's point, in the user's units."""
        return self.in_units(float(self.program.cost @ point))

    def in_units(self, value: float) -> float:
        """A solver's value or bound in the user's units."""
        return self.in_steps(value) * self._step + self._offset

    def in_steps(self, value: float) -> float:
        """A solver's value or bound as a number of steps."""
        return value * self._cheaper + self._constant

    def safe_bound(self, bound: float) -> int | None:
        """A solver's bound in whole steps, lowered by what it may be off; None if in doubt."""
        if self.doubt or not abs(bound) < 1e18:
            return None
        margin = _ABSOLUTE_MARGIN + _RELATIVE_MARGIN * abs(bound) + 1e-13 * abs(self._constant)
        return math.ceil(self.in_steps(bound) - margin)


def _with_integers(program: Program, columns: Ints) -> Program:
    integer, lower, upper = program.integer.copy(), program.lower.copy(), program.upper.copy()
    integer[columns] = True
    lower[columns] = np.ceil(lower[columns] - 1e-9) + 0.0  # GLPK wants whole bounds
    upper[columns] = np.floor(upper[columns] + 1e-9)
    return replace(program, integer=integer, lower=lower, upper=upper)


def _times(program: Program, ends: Ints, shares: Flags) -> tuple[Flags, Flags]:
    """The columns and rows that hold times: those tied to a completion by continuous columns."""
    ties = matrix(program).astype(bool).multiply(~program.integer & ~shares).tocsr()
    ties.eliminate_zeros()
    graph = block_array([[None, ties.T], [ties, None]])
    labels = connected_components(graph, directed=False)[1]
    timed = np.isin(labels, labels[ends])
    return timed[: len(program.cost)], timed[len(program.cost) :]


def _rescaled(program: Program, times: Flags, rows: Flags, unit: float, step: float) -> Program:
    if unit == step == 1:
        return program
    per_column, per_row = np.where(times, unit, 1.0), np.where(rows, unit, 1.0)
    per_entry = per_column[program.columns] / np.repeat(per_row, np.diff(program.row_starts))
    return replace(
        program,
        cost=_whole(program.cost * per_column / step),
        lower=_whole(program.lower / per_column),
        upper=_whole(program.upper / per_column),
        row_lower=_whole(program.row_lower / per_row),
        row_upper=_whole(program.row_upper / per_row),
        coefficients=np.where(
            per_entry == 1, program.coefficients, _whole(program.coefficients * per_entry)
        ),
    )


def _whole(values: Floats) -> Floats:
    """Without the noise that scaling leaves on whole numbers."""
    nearest = np.rint(values)
    return np.where(np.isclose(values, nearest, rtol=1e-15, atol=1e-9), nearest, values)


def _largest(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _excess(values: Floats) -> float:
    """The least power of 2 that brings `values` into the trusted range."""
    return float(2 ** math.ceil(math.log2(max(1, _largest(values) / LARGEST_TRUSTED))))


def _doubt(program: Program) -> str | None:
    """Why a solver's bounds and proofs on `program` do not count, if they do not."""
    sizes = {
        "a variable's range": max(_largest(program.lower), _largest(program.upper)),
        "a coefficient": _largest(program.coefficients),
        "a cost": _largest(program.cost),
    }
    for what, size in sizes.items():
        if size > LARGEST_TRUSTED:
            return f"{what} reaches {size:.2g} steps, above {LARGEST_TRUSTED:.0e}"
    least = np.abs(program.coefficients[program.coefficients != 0]).min(initial=1)
    if least < SMALLEST_TRUSTED:
        return f"a coefficient is as small as {least:.2g}, below {SMALLEST_TRUSTED:.0e}"
    return None
