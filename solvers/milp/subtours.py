"""Subtour constraints, generated as a solver's solutions violate them."""

from math import inf

import numpy as np
from scipy.sparse import csr_array

from nowait.models.parameters.subtours import violated_subsets
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.problem import Problem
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

    def patched(self, point: Floats, problem: Problem) -> Ints | None:
        """An order from a whole solution that has subtours, by Karp's patching.

        Each cycle in turn joins that of the dummy job, by the cheapest exchange of two successors.
        """
        if not self.are_lazy or not self._violated(point):
            return None
        chosen, stops = point[self._columns] > 0.5, np.arange(self._stops)
        successor = np.full(self._stops, -1)
        successor[self._tails[chosen]] = self._heads[chosen]
        if not np.array_equal(np.sort(successor), stops):
            return None
        separation = problem.separation
        while True:
            tour = [successor[-1]]
            while tour[-1] != stops[-1]:
                tour.append(successor[tour[-1]])
            if not len(rest := np.setdiff1d(stops, tour)):
                return np.array(tour[:-1], dtype=np.int64)
            exchanged = separation[:, successor] - separation[stops, successor][:, None]
            added = (exchanged + exchanged.T)[np.ix_(tour, rest)]
            inside, outside = np.unravel_index(added.argmin(), added.shape)
            pair = [tour[inside], rest[outside]]
            successor[pair] = successor[pair[::-1]]

    def _violated(self, point: Floats) -> list[Flags]:
        flow = point[self._columns]
        # They do not hold where a user has relaxed the tour, so that a job may be left out.
        for ends in (self._tails, self._heads):
            if not np.allclose(np.bincount(ends, flow, self._stops), 1, atol=1e-4):
                return []
        return violated_subsets(self._tails, self._heads, flow, self._stops)
