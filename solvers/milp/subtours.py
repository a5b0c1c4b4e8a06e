"""Subtour constraints, generated as a solver's solutions violate them."""

from math import inf

import numpy as np
from scipy.sparse import csr_array

from nowait.models.parameters.subtours import violated_subsets
from nowait.problem.exact import Flags, Floats, Ints
from nowait.solvers.milp.linear import with_rows
from nowait.solvers.milp.task import Program


class SubtourCuts:
    def __init__(self, arcs: Ints) -> None:
        """`arcs` is [arc, 3]: its two stops and its column. A model that needs no cuts has none."""
        self._tails, self._heads, self._columns = arcs.T
        self._stops = int(self._tails.max(initial=0)) + 1
        self.are_lazy = len(arcs) > 0

    def separate(self, program: Program, points: list[Floats]) -> Program | None:
        """The program with constraints that the points violate, if the last violates any."""
        found = [self._violated(point) for point in points if self.are_lazy]
        if not found or not found[-1]:
            return None
        subsets = np.unique([subset for violated in found for subset in violated], axis=0)
        rows, arcs = np.nonzero(subsets[:, self._tails] & subsets[:, self._heads])
        shape = len(subsets), len(program.cost)
        inside = csr_array((np.ones(len(rows)), (rows, self._columns[arcs])), shape)
        return with_rows(program, inside, -inf, subsets.sum(axis=1) - 1)

    def _violated(self, point: Floats) -> list[Flags]:
        flow = point[self._columns]
        # They do not hold where a user has relaxed the tour, so that a job may be left out.
        for ends in (self._tails, self._heads):
            if not np.allclose(np.bincount(ends, flow, self._stops), 1, atol=1e-4):
                return []
        return violated_subsets(self._tails, self._heads, flow, self._stops)
