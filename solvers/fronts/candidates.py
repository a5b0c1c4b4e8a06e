"""The best orders that the searches have met, not yet checked."""

import threading
from dataclasses import dataclass

import numpy as np

from nowait.problem.exact import Ints
from nowait.solvers.fronts.tradeoff import nondominated


@dataclass
class Candidate:
    order: Ints
    ends: Ints | None = None  # by position, if jobs may wait
    explored: bool = False  # its neighbours have been tried
    checked: bool = False  # the Pareto archive has it


class CandidateFront:
    """A front of at most `capacity` points, which threads may share."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.changes = capacity, 0
        # Replaced as a whole, so it can be read without the lock.
        self.front: tuple[Ints, list[Candidate]] = np.empty((0, 2), dtype=np.int64), []
        self._lock = threading.Lock()

    def add(self, new_values: Ints, new_candidates: list[Candidate]) -> None:
        with self._lock:
            values, candidates = self.front
            values, old = np.vstack([values, new_values]), len(candidates)
            rows = nondominated(values)
            while len(rows) > self.capacity:
                # Drop the point with the least hypervolume contribution. The ends stay.
                steps = np.diff(values[rows], axis=0).astype(float)
                widths, heights = steps[1:, 0], -steps[:-1, 1]
                rows = np.delete(rows, 1 + np.argmin(widths * heights))
            if (rows >= old).any():
                candidates = candidates + new_candidates
                self.front = values[rows], [candidates[row] for row in rows.tolist()]
                self.changes += 1
