"""The Lagrangian relaxation: "each job once" and the caps become prices on a network."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.solvers.dp.network import BEST, Network, cheapest_path, paths_to_sink, prune


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A network with prices. It never changes, so another thread can search it meanwhile."""

    problem: Problem
    network: Network
    prizes: Floats  # [job]: what a path earns per visit; 0 for the dummy job
    weights: Floats  # [measure]: 1 for the objective, and each cap's multiplier

    @cached_property
    def ahead(self) -> Floats:
        """The cheapest paths from each node to a sink."""
        table = np.empty((len(self.network.job), 3))
        paths_to_sink(self.network, self.problem.gap, self.prizes, self.weights, table)
        return table

    @cached_property
    def constant(self) -> float:
        """Added to the price of a valid order's path, this gives at most the order's value."""
        return float(self.prizes.sum() - self.weights[1:] @ self.problem.arrays.limits[1:])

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
        capped = self.weights[1:] @ problem.arrays.limits[1:]
        scale = min(cutoff, problem.measure.ceiling) + 2 * (np.abs(self.prizes).sum() + capped)
        return float(8 * (problem.n + 2) * (len(self.weights) + 2) * np.finfo(float).eps * scale)

    def limit(self, cutoff: int) -> float:
        """The highest price of a path that can be an order below `cutoff`."""
        return min(cutoff - 1, self.problem.measure.ceiling) + self.margin(cutoff) - self.constant

    def bound(self, path_price: float, cutoff: int) -> int:
        """The safe whole-number bound on the orders whose paths cost at least `path_price`."""
        value = path_price + self.constant - self.margin(cutoff)
        return min(cutoff, math.ceil(min(max(value, 0), UNLIMITED)))

    def beyond(self) -> Floats:
        """`ahead` without each node's own cost. Its prize stays in."""
        own = np.einsum("nm,m->n", self.network.cost[:, : len(self.weights)], self.weights)
        return self.ahead - np.outer(own, [1, 1, 0])

    def path(self) -> Ints:
        """The nodes of the cheapest path, without the source and the sink."""
        nodes = np.empty(len(self.network.job), dtype=np.int64)
        count = cheapest_path(self.network, self.problem.gap, self.ahead, nodes)
        return nodes[: count - 1].copy()

    def pruned(self, cutoff: int) -> "Relaxation":
        gap, limit = self.problem.gap, self.limit(cutoff)
        smaller = prune(self.network, gap, self.prizes, self.weights, self.ahead, limit)
        return replace(self, network=smaller)
