"""The best orders that the searches have met, not yet checked."""

import threading
from dataclasses import dataclass

import numpy as np

from nowait.problem.exact import Ints
from nowait.solvers.fronts.tradeoff import unbeaten


@dataclass
class Entry:
    order: Ints
    ends: Ints | None = None  # by position, if jobs may wait
    explored: bool = False  # its neighbours have been tried
    checked: bool = False  # the ledger has it


class Archive:
    """A front of at most `capacity` points, which threads may share."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.changes = capacity, 0
        # Replaced as a whole, so it can be read without the lock.
        self.front: tuple[Ints, list[Entry]] = np.empty((0, 2), dtype=np.int64), []
        self._lock = threading.Lock()

    def add(self, new_values: Ints, new_entries: list[Entry]) -> None:
        with self._lock:
            values, entries = self.front
            values, old = np.vstack([values, new_values]), len(entries)
            rows = unbeaten(values)
            while len(rows) > self.capacity:
                # Drop the point that alone dominates the least area. The ends stay.
                steps = np.diff(values[rows], axis=0).astype(float)
                rows = np.delete(rows, 1 + np.argmin(steps[1:, 0] * -steps[:-1, 1]))
            if (rows >= old).any():
                entries = entries + new_entries
                self.front = values[rows], [entries[row] for row in rows.tolist()]
                self.changes += 1
