"""Branch and cut over the arcs that can still be in a better tour."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from nowait.problem.budget import Budget
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.solvers.atsp.linear import Solution, TourLP
from nowait.solvers.atsp.subtours import violated_sets
from nowait.solvers.atsp.tours import Breeder

import os
_PROBES = int(os.environ.get("PROBES", 4))
_PROBE_PIVOTS = int(os.environ.get("PIVOTS", 40))
_DFS = int(os.environ.get("DFS", 0))
_IDLE_SOLVES = int(os.environ.get("IDLE", 100))


class _Node(NamedTuple):
    value: float
    serial: int
    bounds: bytes  # the arcs' lower and upper bounds, packed
    branch: tuple[int, int, float] | None  # arc, side, and how far its flow had to move


def add_cuts(lp: TourLP, budget: Budget, enough: float) -> Solution:
    """Solve, and cut off subtours, until there are none or the value is above `enough`."""
    while True:
        solution = lp.solve(budget, enough)
        if solution.flow is None or solution.value > enough:
            return solution
        sets = violated_sets(lp.tail, lp.head, solution.flow, lp.stops)
        if not len(sets):
            return solution
        lp.add_sets(sets)


class Tree:
    """Looks for tours that cost up to `reach`, and `lp` must have every arc of those.

    It goes best first, but plunges into a child while it can, which suits the dual simplex.
    """

    def __init__(self, breeder: Breeder, lp: TourLP, reach: int, budget: Budget) -> None:
        self.search, self.offset = breeder.search, breeder.offset
        self.breeder, self.lp, self.reach, self.budget = breeder, lp, reach, budget
        self.nodes = 0
        self._serial = itertools.count()
        self._open = [self._node(0.0, lp.lower, lp.upper, None)]
        self._gain = np.zeros((2, len(lp.tail)))  # pseudo-costs: [side, arc]
        self._trials = np.zeros((2, len(lp.tail)))
        self._last_used = np.zeros(0)

    @property
    def _enough(self) -> int:
        """A node above this value holds no better tour."""
        return min(self.reach, self.search.upper - self.offset - 1)

    @property
    def is_full(self) -> bool:
        return len(self._open) * (len(self.lp.tail) // 4 + 400) > self.budget.memory_bytes // 2

    def grow(self) -> bool:
        """Plunge once, report the bound, and say whether nodes are left."""
        node: _Node | None = heapq.heappop(self._open)
        while node is not None and node.value <= self._enough and not self.search.proven:
            node = self._expand(node)
        least = math.ceil(self._open[0].value) if self._open else UNLIMITED
        self.search.raise_bound(self.offset + min(least, self._enough + 1))
        return least <= self._enough

    def _node(self, value: float, lower: Flags, upper: Flags, branch: tuple[int, int, float] | None) -> _Node:
        return _Node(value, -next(self._serial), np.packbits([lower, upper]).tobytes(), branch)

    def _expand(self, node: _Node) -> _Node | None:
        """Solve a node, queue one child and return the other."""
        lp, arcs = self.lp, len(self.lp.tail)
        bits = np.unpackbits(np.frombuffer(node.bounds, dtype=np.uint8), count=2 * arcs)
        lower, upper = bits.view(np.bool_).reshape(2, arcs)
        lp.restrict(lower, upper)
        solution = add_cuts(lp, self.budget, self._enough)
        self.nodes += 1
        self.search.stats["nodes"] += 1
        if node.branch is not None:
            self._learn(*node.branch, solution.value - node.value)
        self._retire_sets(solution)
        flow = solution.flow if solution.flow is not None else np.full(arcs, 0.5)
        self._offer(flow > 0.501)
        value = max(node.value, solution.value)
        if value > self._enough:
            return None
        settled = (solution.value + np.abs(solution.reduced) > self._enough) & upper & ~lower
        lower = lower | (settled & (solution.reduced < 0))
        upper = upper & ~(settled & (solution.reduced > 0))
        free = upper & ~lower
        if not free.any():
            self._offer(lower)
            return None
        lp.restrict(lower, upper)
        arc, values = self._choose(free, flow, solution.value)
        children = []
        for side in (0, 1):
            branch = arc, side, abs(side - flow[arc])
            if values[side] <= self._enough:
                children.append(self._node(value, *self._fixed(lower, upper, arc, side), branch))
        if len(children) == 2:
            heapq.heappush(self._open, children.pop(int(values[1] > values[0])))
        return children[0] if children else None

    @staticmethod
    def _fixed(lower: Flags, upper: Flags, arc: int, side: int) -> tuple[Flags, Flags]:
        lower, upper = lower.copy(), upper.copy()
        lower[arc] = upper[arc] = side
        return lower, upper

    def _choose(self, free: Flags, flow: Floats, value: float) -> tuple[int, list[float]]:
        """The arc to branch on, and bounds for its two sides where it was probed."""
        candidates: Ints = np.flatnonzero(free & (flow > 1e-4) & (flow < 1 - 1e-4))
        if not len(candidates):  # a tour that rounding keeps from closing its node
            return int(np.where(free, flow, -1).argmax()), [value, value]
        usual = (self._gain.sum(axis=1, keepdims=True) + 1) / (self._trials.sum(axis=1, keepdims=True) + 1)
        trials = self._trials[:, candidates]
        rates = np.where(trials > 0, self._gain[:, candidates] / np.maximum(trials, 1), usual)
        gains = rates * [flow[candidates], 1 - flow[candidates]]
        ranked = np.argsort(-(gains + 1e-3).prod(axis=0), kind="stable")
        lp, lower, upper = self.lp, self.lp.lower, self.lp.upper
        best: tuple[float, int, list[float]] = (-1.0, 0, [])
        for index in ranked[: max(_PROBES, 1)]:
            arc, values = int(candidates[index]), [value, value]
            if _PROBES and not trials[:, index].all():
                for side in (0, 1):
                    lp.restrict(*self._fixed(lower, upper, arc, side))
                    values[side] = max(value, lp.solve(self.budget, self._enough, _PROBE_PIVOTS).value)
                    self._learn(arc, side, abs(side - flow[arc]), values[side] - value)
                    if values[side] > self._enough:
                        return arc, values
                gains[:, index] = np.array(values) - value
            best = max(best, (float((gains[:, index] + 1e-3).prod()), arc, values))
        return best[1:]

    def _learn(self, arc: int, side: int, moved: float, gain: float) -> None:
        self._gain[side, arc] += min(max(gain, 0), self._enough) / max(moved, 0.05)
        self._trials[side, arc] += 1

    def _offer(self, chosen: Flags) -> None:
        """Offer a tour built around the chosen arcs."""
        tail, head = self.lp.tail[chosen], self.lp.head[chosen]
        if np.bincount(head, minlength=1).max() <= 1:
            successor = np.full(self.lp.stops, -1, dtype=np.int64)
            successor[tail] = head
            self.breeder.complete(successor, self.budget)

    def _retire_sets(self, solution: Solution) -> None:
        """Drop the cuts that have long been slack, which only slow the simplex down."""
        fresh = np.full(len(self.lp.sets) - len(self._last_used), self.nodes)
        self._last_used = np.append(self._last_used, fresh)
        self._last_used[solution.duals.sets < 0] = self.nodes
        if self.nodes % _IDLE_SOLVES == 0:
            idle = self._last_used <= self.nodes - _IDLE_SOLVES
            self.lp.drop_sets(idle)
            self._last_used = self._last_used[~idle]
