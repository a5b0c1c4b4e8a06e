"""Good tours, from a genetic algorithm that is restarted with ever larger populations."""

import numpy as np

from nowait.heuristics.ils.closeness import nearest
from nowait.problem.exact import Ints
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.atsp.crossover import SCRATCH_ROWS, Population, breed, populate

_NEIGHBOURS = 10
_FIRST_SIZE, _LARGEST_SIZE = 32, 1000
_PATIENCE = 8  # generations in a row in which hardly any tour improves


def order_of(successor: Ints) -> list[int]:
    """The jobs from the dummy job on, until the path leads back to it."""
    following, dummy = successor.tolist(), len(successor) - 1
    order = [following[dummy]]
    while order[-1] != dummy:
        order.append(following[order[-1]])
    return order[:-1]


def successors_of(order: Ints) -> Ints:
    successor = np.empty(len(order) + 1, dtype=np.int64)
    successor[np.append(len(order), order)] = np.append(order, len(order))
    return successor


class GeneticAlgorithm:
    """`cost` is the arcs' costs less the duals, with the highest cost on its diagonal. A tour's
    objective is its cost plus `offset`."""

    def __init__(self, search: Search, cost: Ints, offset: int, seed: int) -> None:
        self.search, self.cost, self.offset = search, cost, offset
        self.size = _FIRST_SIZE
        self._rng = np.random.default_rng(seed)
        self._near = nearest(cost, _NEIGHBOURS)
        self._single = self._empty(1)

    def complete(self, successor: Ints, budget: Budget) -> None:
        """Offer a tour made from some stops' successors; the others have -1."""
        self._single.tours[0], self._single.lengths[0] = successor, 0
        populate(self._single, budget.flag)
        self._offer(self._single)

    def evolve(self, budget: Budget) -> None:
        """Breed one population until it stalls. The next will be twice as large."""
        population, stalled = self._empty(self.size), 0
        if populate(population, budget.flag) < self.size:
            return
        while stalled < _PATIENCE and not (budget.expired() or self.search.proven):
            improved = breed(population, self._rng.permutation(self.size), budget.flag)
            stalled = stalled + 1 if improved <= self.size // 50 else 0
            self._offer(population)
        self.size = min(2 * self.size, _LARGEST_SIZE)

    def _empty(self, size: int) -> Population:
        stops = len(self.cost)
        return Population(
            cost=self.cost,
            near=self._near,
            tours=np.full((size, stops), -1, dtype=np.int64),
            lengths=np.zeros(size, dtype=np.int64),
            uses=np.zeros((stops, stops), dtype=np.int16),
            scratch=np.zeros((SCRATCH_ROWS, stops), dtype=np.int64),
            random=self._rng.integers(2**62, size=1),
        )

    def _offer(self, population: Population) -> None:
        best = population.lengths.argmin()
        if population.lengths[best] + self.offset < self.search.upper:
            self.search.offer(order_of(population.tours[best]))
