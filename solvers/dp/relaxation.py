"""The Lagrangian relaxation of "each job once", the caps and the precedences."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.solvers.dp.network import (
    BEST,
    SECOND,
    Network,
    ReducedCosts,
    cheapest_path,
    paths_to_sink,
    prune,
)
from nowait.solvers.dp.precedences import clock_rates


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A network with Lagrange multipliers. It never changes, so another thread can search it."""

    problem: Problem
    network: Network
    job_multipliers: Floats  # [job]: subtracted at each visit; 0 for the dummy job
    weights: Floats  # [measure]: 1 for the objective, and each cap's multiplier
    column: int = 0  # of the network's costs; a `ConstraintBound` minimises another than 0
    separation: Ints | None = None  # what the network's slopes multiply, if not the problem's
    pairs: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))  # precedences
    pair_multipliers: Floats = field(default_factory=lambda: np.zeros(0))  # [pair]

    @cached_property
    def costs(self) -> ReducedCosts:
        arrays, changeover = self.problem.arrays, np.zeros((0, 0))
        weights = np.append(np.zeros(self.column), self.weights)
        shared = min(len(weights), len(arrays.limits))
        if arrays.arc_costs[:shared][weights[:shared] > 0].any():
            by_group = np.tensordot(weights[:shared], arrays.arc_costs[:shared], axes=1)
            changeover = by_group.take(arrays.group, axis=0).take(arrays.group, axis=1)
        separation = arrays.separation if self.separation is None else self.separation
        rates = clock_rates(self.pairs, self.pair_multipliers, self.problem.n)
        return ReducedCosts(separation, changeover, self.job_multipliers, weights, rates)

    @property
    def limits(self) -> Ints:
        """Of the caps that it relaxes."""
        return self.problem.arrays.limits[1 : len(self.weights)]

    @cached_property
    def to_sink(self) -> Floats:
        """The cheapest paths from each node to a sink."""
        table = np.empty((len(self.network.job), 3))
        paths_to_sink(self.network, self.costs, table)
        return table

    @cached_property
    def constant(self) -> float:
        """Added to the reduced cost of a valid order's path, this gives at most the order's
        value."""
        return float(self.job_multipliers.sum() - self.weights[1:] @ self.limits)

    @property
    def cheapest(self) -> float:
        return float(self.to_sink[0, BEST])

    @property
    def value(self) -> float:
        return self.cheapest + self.constant

    def margin(self, cutoff: int) -> float:
        """More than rounding can add to the reduced cost of any valid order below `cutoff`.

        That cost is a sum of a few terms per job and measure, whose sizes add up to `scale`.
        """
        problem = self.problem
        capped = self.weights[1:] @ self.limits
        scale = self._highest(cutoff) + 1 + 2 * (np.abs(self.job_multipliers).sum() + capped)
        terms = (problem.n + 2) * (len(self.weights) + 2)
        if len(self.pairs):
            scale += 4 * self.pair_multipliers.sum() * self._last_clock
            terms += 2 * (problem.n + len(self.pairs))
        return float(8 * terms * np.finfo(float).eps * scale)

    @cached_property
    def _last_clock(self) -> float:
        return float(self.network.clock.max())

    def _highest(self, cutoff: int) -> int:
        return cutoff - 1 if self.column else min(cutoff - 1, self.problem.measure.ceiling)

    def limit(self, cutoff: int) -> float:
        """The highest reduced cost of a path that can be an order below `cutoff`."""
        return self._highest(cutoff) + self.margin(cutoff) - self.constant

    def bound(self, path_cost: float, cutoff: int) -> int:
        """The safe whole-number bound on the orders whose paths cost at least `path_cost`."""
        value = path_cost + self.constant - self.margin(cutoff)
        return min(cutoff, math.ceil(min(max(value, 0), UNLIMITED)))

    def after_node(self) -> Floats:
        """`to_sink` without each node's own cost. Its job's multiplier stays in."""
        weights = self.costs.weights
        own = np.einsum("nm,m->n", self.network.cost[:, : len(weights)], weights)
        if len(self.pairs):
            own += (self.costs.clock_rates[self.network.job] * self.network.clock).sum(axis=1)
        paths = self.to_sink.copy()
        paths[:, BEST] -= own
        paths[:, SECOND] -= own
        return paths

    def path(self) -> Ints:
        """The visits of the cheapest path, without the source and the sink."""
        nodes = np.empty(len(self.network.job), dtype=np.int64)
        count = cheapest_path(self.network, self.costs, self.to_sink, nodes)
        return nodes[: count - 1].copy()

    def pruned(self, cutoff: int) -> "Relaxation":
        smaller = prune(self.network, self.costs, self.to_sink, self.limit(cutoff))
        return replace(self, network=smaller)
