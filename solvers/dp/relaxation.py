"""The Lagrangian relaxation: "each job once", caps and precedences become prices."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.solvers.dp.network import BEST, Network, Prices, cheapest_path, paths_to_sink, prune
from nowait.solvers.dp.precedences import drift


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A network with prices. It never changes, so another thread can search it meanwhile."""

    problem: Problem
    network: Network
    prizes: Floats  # [job]: what a path earns per visit; 0 for the dummy job
    weights: Floats  # [measure]: 1 for the objective, and each cap's multiplier
    column: int = 0  # a guard minimises this column of the network's costs, and prices no cap
    gap: Ints | None = None  # what the network's slopes multiply, if not the problem's gaps
    pairs: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))  # precedences
    pulls: Floats = field(default_factory=lambda: np.zeros(0))  # [pair]: its multiplier

    @cached_property
    def prices(self) -> Prices:
        arrays, toll = self.problem.arrays, np.zeros((0, 0))
        weights = np.append(np.zeros(self.column), self.weights)
        shared = min(len(weights), len(arrays.limits))
        if arrays.arc_costs[:shared][weights[:shared] > 0].any():
            by_group = np.tensordot(weights[:shared], arrays.arc_costs[:shared], axes=1)
            toll = by_group.take(arrays.group, axis=0).take(arrays.group, axis=1)
        gap = arrays.separation if self.gap is None else self.gap
        return Prices(gap, toll, self.prizes, weights, drift(self.pairs, self.pulls, len(gap) - 1))

    @property
    def limits(self) -> Ints:
        """Of the caps that it prices."""
        return self.problem.arrays.limits[1 : len(self.weights)]

    @cached_property
    def ahead(self) -> Floats:
        """The cheapest paths from each node to a sink."""
        table = np.empty((len(self.network.job), 3))
        paths_to_sink(self.network, self.prices, table)
        return table

    @cached_property
    def constant(self) -> float:
        """Added to the price of a valid order's path, this gives at most the order's value."""
        return float(self.prizes.sum() - self.weights[1:] @ self.limits)

    @property
    def cheapest(self) -> float:
        return float(self.ahead[0, BEST])

    @property
    def value(self) -> float:
        return self.cheapest + self.constant

    def margin(self, cutoff: int) -> float:
        """More than rounding can add to the price of any valid order below `cutoff`.

        Such a price is a sum of a few terms per job and measure, whose sizes add up to `scale`.
        """
        problem = self.problem
        capped = self.weights[1:] @ self.limits
        scale = self._highest(cutoff) + 1 + 2 * (np.abs(self.prizes).sum() + capped)
        terms = (problem.n + 2) * (len(self.weights) + 2)
        if len(self.pairs):
            scale += 4 * self.pulls.sum() * self._last_clock
            terms += 2 * (problem.n + len(self.pairs))
        return float(8 * terms * np.finfo(float).eps * scale)

    @cached_property
    def _last_clock(self) -> float:
        return float(self.network.clock.max())

    def _highest(self, cutoff: int) -> int:
        return cutoff - 1 if self.column else min(cutoff - 1, self.problem.measure.ceiling)

    def limit(self, cutoff: int) -> float:
        """The highest price of a path that can be an order below `cutoff`."""
        return self._highest(cutoff) + self.margin(cutoff) - self.constant

    def bound(self, path_price: float, cutoff: int) -> int:
        """The safe whole-number bound on the orders whose paths cost at least `path_price`."""
        value = path_price + self.constant - self.margin(cutoff)
        return min(cutoff, math.ceil(min(max(value, 0), UNLIMITED)))

    def beyond(self) -> Floats:
        """`ahead` without each node's own cost. Its prize stays in."""
        weights = self.prices.weights
        own = np.einsum("nm,m->n", self.network.cost[:, : len(weights)], weights)
        if len(self.pairs):
            own += (self.prices.drift[self.network.job] * self.network.clock).sum(axis=1)
        return self.ahead - np.outer(own, [1, 1, 0])

    def path(self) -> Ints:
        """The visits of the cheapest path, without the source and the sink."""
        nodes = np.empty(len(self.network.job), dtype=np.int64)
        count = cheapest_path(self.network, self.prices, self.ahead, nodes)
        return nodes[: count - 1].copy()

    def pruned(self, cutoff: int) -> "Relaxation":
        smaller = prune(self.network, self.prices, self.ahead, self.limit(cutoff))
        return replace(self, network=smaller)
