"""Branch and cut over the arcs that can still be in a better tour."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Flags, Floats
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.solvers.atsp.precedence_cuts import Paths, violated_paths
from nowait.solvers.atsp.subtour_lp import Solution, TourLP
from nowait.solvers.atsp.subtours import violated_sets
from nowait.solvers.atsp.tours import GeneticAlgorithm

_IDLE_NODES = 100


class _Node(NamedTuple):
    value: float
    serial: int
    bounds: bytes  # the arcs' lower and upper bounds, packed
    branch: tuple[int, int, float] | None  # arc, side, and how far its flow had to move


def add_cuts(lp: TourLP, paths: Paths, budget: Budget, cutoff: float) -> Solution:
    """Cut off subtours and broken precedences, until none is left or the value passes `cutoff`."""
    while True:
        solution = lp.solve(budget, cutoff)
        if solution.flow is None or solution.value > cutoff:
            return solution
        subtours = violated_sets(lp.tail, lp.head, solution.flow, lp.stops)
        sets = np.stack([subtours, subtours], axis=1)  # a subtour cut's two sets are equal
        if not len(sets) and len(paths.source):
            sets = violated_paths(paths, lp.tail, lp.head, solution.flow)
        if not len(sets):
            return solution
        lp.add_sets(sets)


class BranchAndCut:
    """Searches the tours that cost up to `reach`. `lp` must have every arc of those.

    It goes best first, but dives into a child while it can, which suits the dual simplex.
    """

    def __init__(
        self, genetic: GeneticAlgorithm, lp: TourLP, paths: Paths, reach: int, budget: Budget
    ) -> None:
        self.search, self.offset = genetic.search, genetic.offset
        self.genetic, self.lp, self.reach, self.budget = genetic, lp, reach, budget
        self.paths, self.nodes = paths, 0
        self._serial = itertools.count()
        self._open = [self._node(0.0, lp.lower, lp.upper, None)]
        self._gain = np.zeros((2, len(lp.tail)))  # pseudo-costs: [side, arc]
        self._trials = np.zeros((2, len(lp.tail)))
        self._last_used = np.zeros(0)

    @property
    def _cutoff(self) -> int:
        """A node above this value holds no better tour."""
        return min(self.reach, self.search.upper - self.offset - 1)

    @property
    def is_full(self) -> bool:
        return len(self._open) * (len(self.lp.tail) // 4 + 400) > self.budget.memory_bytes // 2

    def dive(self) -> bool:
        """Dive once, report the bound, and say whether nodes are left."""
        node: _Node | None = heapq.heappop(self._open)
        while node is not None and node.value <= self._cutoff and not self.search.proven:
            node = self._expand(node)
        least = math.ceil(self._open[0].value) if self._open else UNLIMITED
        self.search.raise_bound(self.offset + min(least, self._cutoff + 1))
        return least <= self._cutoff

    def _node(
        self, value: float, lower: Flags, upper: Flags, branch: tuple[int, int, float] | None
    ) -> _Node:
        return _Node(value, -next(self._serial), np.packbits([lower, upper]).tobytes(), branch)

    def _expand(self, node: _Node) -> _Node | None:
        """Solve a node, queue one child and return the other."""
        lp, arcs = self.lp, len(self.lp.tail)
        bits = np.unpackbits(np.frombuffer(node.bounds, dtype=np.uint8), count=2 * arcs)
        lower, upper = bits.view(np.bool_).reshape(2, arcs)
        lp.restrict(lower, upper)
        solution = add_cuts(lp, self.paths, self.budget, self._cutoff)
        self.nodes += 1
        self.search.stats["nodes"] += 1
        if node.branch is not None:
            self._update_pseudocosts(*node.branch, solution.value - node.value)
        self._retire_sets(solution)
        flow = solution.flow if solution.flow is not None else np.full(arcs, 0.5)
        self._offer(flow > 0.501)
        value = max(node.value, solution.value)
        if value > self._cutoff:
            return None
        # Reduced-cost fixing: moving these arcs off their bounds would pass the cutoff.
        fixed = (solution.value + np.abs(solution.reduced) > self._cutoff) & upper & ~lower
        lower = lower | (fixed & (solution.reduced < 0))
        upper = upper & ~(fixed & (solution.reduced > 0))
        free = upper & ~lower
        if not free.any():
            self._offer(lower)
            return None
        arc, preferred = self._choose(free, flow)
        children = []
        for side in (preferred, 1 - preferred):
            lower[arc] = upper[arc] = side
            children.append(self._node(value, lower, upper, (arc, side, abs(side - flow[arc]))))
        heapq.heappush(self._open, children[1])
        return children[0]

    def _choose(self, free: Flags, flow: Floats) -> tuple[int, int]:
        """The arc to branch on, by pseudo-costs, and the side that looks cheaper.

        Probing candidates with the LP saved nodes, but cost more time than it saved.
        """
        candidates = np.flatnonzero(free & (flow > 1e-4) & (flow < 1 - 1e-4))
        if not len(candidates):  # a tour, but the margin for rounding keeps its node open
            return int(np.where(free, flow, -1).argmax()), 1
        usual = (self._gain.sum(axis=1) + 1) / (self._trials.sum(axis=1) + 1)
        trials = self._trials[:, candidates]
        rates = np.where(trials, self._gain[:, candidates] / np.maximum(trials, 1), usual[:, None])
        gains = rates * [flow[candidates], 1 - flow[candidates]] + 1e-3
        best = gains.prod(axis=0).argmax()
        return int(candidates[best]), int(gains[1, best] <= gains[0, best])

    def _update_pseudocosts(self, arc: int, side: int, moved: float, gain: float) -> None:
        self._gain[side, arc] += min(max(gain, 0), self._cutoff) / max(moved, 0.05)
        self._trials[side, arc] += 1

    def _offer(self, chosen: Flags) -> None:
        """Offer a tour built around the chosen arcs."""
        tail, head = self.lp.tail[chosen], self.lp.head[chosen]
        if np.bincount(head, minlength=1).max() <= 1:
            successor = np.full(self.lp.stops, -1, dtype=np.int64)
            successor[tail] = head
            self.genetic.complete(successor, self.budget)

    def _retire_sets(self, solution: Solution) -> None:
        """Drop the cuts that have long been slack, which only slow the simplex down."""
        fresh = np.full(len(self.lp.sets) - len(self._last_used), self.nodes)
        self._last_used = np.append(self._last_used, fresh)
        self._last_used[solution.duals.sets < 0] = self.nodes
        if self.nodes % _IDLE_NODES == 0:
            idle = self._last_used <= self.nodes - _IDLE_NODES
            self.lp.drop_sets(idle)
            self._last_used = self._last_used[~idle]
