"""When to run a beam search, how wide, and whether it deserves more threads.

Work is counted in arcs scanned, not in seconds, so that a run on one thread repeats exactly.
"""

import math

from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.dp.beam import widest_beam
from nowait.solvers.dp.tightening import Snapshot

_ARCS_PER_LABEL = 200  # extending a label takes about as long as scanning this many arcs
_FIRST_WIDTH = 100
_EARLY_GROWTH, _GROWTH = 1.5, 4  # from one width to the next, during the tightening and after it
_LEAP = 16  # a further factor, if a beam that much wider than the last seems enough for the proof
_GAIN_PER_DOUBLING = 0.1  # of a beam's width, as a share of what its bound adds to the relaxation's
_LEAST_TIGHTENING = 1_000_000_000  # arcs scanned


class BeamPolicy:
    """Learns from each beam's cost and bound how wide the next should be."""

    def __init__(self, search: Search, budget: Budget) -> None:
        self._search = search
        self._widest = widest_beam(search.problem, budget)
        self.width = min(_FIRST_WIDTH, self._widest)  # the least for the next beam
        self.work = 0  # of all beams so far
        self._threads, self._work_ratio = 1, 1
        self._has_spare_thread = False
        self._last_snapshot: Snapshot | None = None
        self._last_width = 0
        self._labels_per_width = float(search.problem.n)
        self._lead = 0.0  # of a beam's bound over its relaxation's

    @property
    def threads(self) -> int:
        return self._threads + self._has_spare_thread

    def divide_threads(self, threads: int) -> int:
        """One thread tightens, and beams get at least half of the others. Returns how many are
        left for local search."""
        left = (threads - 1) // 2
        self._threads, self._work_ratio = threads - 1 - left, 2
        return left

    def offer_spare_thread(self) -> bool:
        """Take the thread that has finished tightening, while a beam might end the proof."""
        self._has_spare_thread = self._might_prove
        return self._has_spare_thread

    def beats_tightening(self, work: int, gain: float) -> bool:
        """Whether a wider beam would add more to the bound than the `gain` of the second half of
        the tightening's `work`."""
        return work > _LEAST_TIGHTENING and gain < _GAIN_PER_DOUBLING * self._lead

    def has_exhausted(self, snapshot: Snapshot | None) -> bool:
        """Whether the widest beam that fits in memory has been run on `snapshot`."""
        return self._last_snapshot is snapshot and self._last_width == self._widest

    def is_due(self, snapshot: Snapshot | None, tightening_work: int) -> bool:
        if snapshot is None or self.has_exhausted(snapshot):
            return False
        return self._affordable_width(tightening_work) >= self.width

    def width_beside(self, tightening_work: int) -> int:
        """The width of a beam that runs while the tightening goes on."""
        return min(max(self.width, self._affordable_width(tightening_work)), self._widest)

    def record(
        self, snapshot: Snapshot, width: int, labels: int, bound_before: int, *, tightened: bool
    ) -> None:
        """Take note of a finished beam, and choose the next width."""
        self.work += labels * _ARCS_PER_LABEL
        self._labels_per_width = labels / width + 1
        bound = self._search.lower or 0
        if bound > bound_before:
            self._lead = bound - snapshot.relaxation.value
        growth = _GROWTH if tightened else _EARLY_GROWTH
        if tightened and snapshot is self._last_snapshot and width > self._last_width:
            # The bound rises with the logarithm of the width. A beam that is wider than the proof
            # needs costs no more, so skip those that would just fall short.
            gain = (bound - bound_before) / math.log(width / self._last_width)
            if bound + gain * math.log(_LEAP) >= self._search.upper:
                growth *= _LEAP
        self._last_snapshot, self._last_width = snapshot, width
        self.width = min(int(width * growth + 0.5), self._widest)

    @property
    def _might_prove(self) -> bool:
        """Whether the widest beam might close the gap, if it gained twice as much as usual."""
        doublings = math.log2(self._widest / max(self._last_width, 1))
        gap = self._search.upper - (self._search.lower or 0)
        return gap <= 2 * _GAIN_PER_DOUBLING * self._lead * doublings

    def _affordable_width(self, tightening_work: int) -> int:
        """The width that gives beams their share of the work, as they too may end the proof."""
        ratio = self._work_ratio if self._might_prove else 1
        labels = (ratio * tightening_work - self.work) // _ARCS_PER_LABEL
        return int(labels / self._labels_per_width)
