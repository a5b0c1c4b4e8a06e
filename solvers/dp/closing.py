"""Closing the gap: tightening, beams and local search, in turn or side by side."""

import math
import time
from bisect import bisect
from collections.abc import Iterator

from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.threads import MEMORY_NOTE, together, walkers
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.dp.beam import beam_search, widest_beam
from nowait.solvers.dp.state_space import fits_positions, position_arcs, time_arcs
from nowait.solvers.dp.tightening import Stage, Tightening, most_arcs
from nowait.solvers.dp.windows import Windows, find_windows

_ARCS_PER_LABEL = 200  # extending a label takes about as long as scanning this many arcs
_ARCS_PER_KICK = 100_000
_FIRST_WIDTH, _SCOUT_WIDTH = 100, 2000
_KICKS_BETWEEN = 5  # per job: what local search does by itself between two orders from beams
_GROWTH, _LEAP = 4, 16  # from one width to the next, and to one that seems enough for the proof
_FEW_JOBS, _SHORT_PROOF = 25, 20_000_000  # arcs scanned
_NAP_SECONDS = 0.005
_LEAST_TIGHTENING = 1_000_000_000  # arcs scanned
_GAIN_PER_DOUBLING = 0.1  # of a beam's width, as a share of its lead over the relaxation
_LEAST_CELLS_PER_JOB = 8  # with fewer, rounding costs more than the network gains
_SPARSEST = 200  # windows and precedences are not expected to thin the arcs by more


def reachable_windows(search: Search, budget: Budget) -> Windows | None:
    """The windows, if a useful network within them fits in memory."""
    problem = search.problem
    by_position = fits_positions(problem)
    cells = problem.n * (1 if by_position else _LEAST_CELLS_PER_JOB)
    if cells * problem.n**2 > most_arcs(budget) * _SPARSEST:
        return None
    windows = find_windows(problem, search.upper, budget)
    width = max(1, int(windows.closes.max()) // cells)
    arcs = position_arcs(windows) if by_position else time_arcs(windows, width)
    return windows if windows.empty or arcs <= most_arcs(budget) else None


class Closing:
    """`run` returns on a proof, at the end of the budget, or when nothing more fits in memory."""

    def __init__(
        self,
        search: Search,
        windows: Windows,
        duals: CycleCover,
        walker: IteratedLocalSearch | None,
        budget: Budget,
    ) -> None:
        self.search, self.walker, self.budget = search, walker, budget.child()
        self.windows = windows
        self.tightening = Tightening(search, self.windows, duals, self.budget)
        self.widest = widest_beam(search.problem, budget)
        self.width = min(_FIRST_WIDTH, self.widest)
        self.latest: Stage | None = None
        self._stages, self.tightened = self._worthwhile_stages(), False
        self._labels_spent, self._beam_lead = 0, 0.0
        self._searched: Stage | None = None
        self._scouted: Stage | None = None
        self._searched_width, self._beam_threads, self._beam_share = 0, 1, 1
        self._labels_per_width = float(search.problem.n)

    def run(self) -> None:
        search, budget = self.search, self.budget
        if self.windows.empty:
            search.prove()
        elif budget.threads == 1 or self.walker is None:
            together(budget, self._in_turn)
        else:
            together(budget, self._side_by_side)

    def _side_by_side(self) -> None:
        search, budget = self.search, self.budget
        if search.problem.n <= _FEW_JOBS:  # so short a proof is mostly Python, where threads queue
            self._in_turn(_SHORT_PROOF)
        if not (search.settled or (self.tightened and self._exhausted)):
            walking = (budget.threads - 1) // 2
            self._beam_threads, self._beam_share = budget.threads - 1 - walking, 2
            together(budget, self._tighten, self._search, *walkers(search, budget, walking))

    def attempt(self, work: int) -> None:
        """Give up after about as long as it takes to scan `work` arcs."""
        if self.windows.empty:
            self.search.prove()
        else:
            together(self.budget, lambda: self._in_turn(work))

    def _worthwhile_stages(self) -> Iterator[Stage]:
        """The tightening's stages, until doubling its work gains less than a wider beam would."""
        works, values = [0], [-math.inf]
        for stage in self.tightening:
            yield stage
            works.append(self.tightening.work)
            values.append(stage.relaxation.value)
            gain = values[-1] - values[bisect(works, works[-1] // 2) - 1]
            if works[-1] > _LEAST_TIGHTENING and gain < _GAIN_PER_DOUBLING * self._beam_lead:
                return

    def _in_turn(self, work: float = math.inf) -> None:
        for self.latest in self._stages:  # noqa: B020
            if self.search.settled or self.tightening.work > work:
                return
            if self._beam_is_due():
                self._beam()
                self._walk()
            if self.search.settled:
                return
        self.tightened = True
        self._search(work)

    def _tighten(self) -> None:
        for self.latest in self._stages:  # noqa: B020
            if self.search.settled:
                return
        self.tightened, threads = True, self._beam_threads
        walker = IteratedLocalSearch(self.search, self.budget.seed + self.budget.threads)
        while not self.budget.expired():  # its core goes to the beams, if they can end the proof
            self._beam_threads = threads + self._within_reach
            if self._within_reach:
                time.sleep(_NAP_SECONDS)
            else:
                walker.run(100, self.budget)

    @property
    def _within_reach(self) -> bool:
        """Whether the widest beam might close the gap, if it gained twice as much as usual."""
        doublings = math.log2(self.widest / max(self._searched_width, 1))
        gap = self.search.upper - (self.search.lower or 0)
        return gap <= 2 * _GAIN_PER_DOUBLING * self._beam_lead * doublings

    def _search(self, work: float = math.inf) -> None:
        while not self.search.settled and self._labels_spent * _ARCS_PER_LABEL < work:
            self.budget.check()
            if self.tightened and self._exhausted:
                self.search.notes.append(MEMORY_NOTE)
                return
            if self.tightened:
                self._walk()
                self._beam()
            elif self._beam_is_due():
                self._beam()
            elif self.walker is not None:
                self._scout(self.walker)
                self.walker.run(20, self.budget)

    @property
    def _exhausted(self) -> bool:
        return self._searched is self.latest and self._searched_width == self.widest

    @property
    def _allowance(self) -> int:
        """The width that gives beams their share of the work, as they too may end the proof."""
        share = self._beam_share if self._within_reach else 1
        labels = share * self.tightening.work // _ARCS_PER_LABEL - self._labels_spent
        return int(labels / self._labels_per_width)

    def _beam_is_due(self) -> bool:
        return self.latest is not None and not self._exhausted and self._allowance >= self.width

    def _beam(self) -> None:
        stage, width = self.latest, self.width
        assert stage is not None
        if not self.tightened:
            width = min(max(width, self._allowance), self.widest)
        before = self.search.lower or 0
        beam = beam_search(self.search, stage, width, self.budget, self._beam_threads)
        self._labels_spent += beam.labels
        self._labels_per_width = beam.labels / width + 1
        if self.walker is not None and beam.lead is not None and self._may_polish(self.walker):
            self.walker.polish(beam.lead)
        if (lower := self.search.lower or 0) > before:
            self._beam_lead = lower - stage.relaxation.value
        growth = _GROWTH if self.tightened else 1.5
        if self.tightened and stage is self._searched and width > self._searched_width:
            # The bound rises with the logarithm of the width. A beam that is wider than the proof
            # needs costs no more, so skip those that would just fall short.
            gain = (lower - before) / math.log(width / self._searched_width)
            growth *= _GROWTH ** (2 * (lower + gain * math.log(_LEAP) >= self.search.upper))
        self._searched, self._searched_width = stage, width
        self.width = min(int(width * growth + 0.5), self.widest)

    def _may_polish(self, walker: IteratedLocalSearch) -> bool:
        return walker.since_polishing >= _KICKS_BETWEEN * self.search.problem.n

    def _scout(self, walker: IteratedLocalSearch) -> None:
        """A beam ends badly, on the jobs that it has put off. But it begins better than local
        search does, even if narrow, and each stage's prices give another beginning."""
        stage = self.latest
        fresh = stage is not self._scouted and self.width > _SCOUT_WIDTH
        if stage is not None and fresh and self._may_polish(walker):
            self._scouted = stage
            lead = beam_search(self.search, stage, _SCOUT_WIDTH, self.budget).lead
            if lead is not None:
                walker.polish(lead)

    def _walk(self) -> None:
        if self.walker is not None:
            work = self.tightening.work + self._labels_spent * _ARCS_PER_LABEL
            owed = work // (8 * _ARCS_PER_KICK * self.walker.effort) - self.walker.iterations
            self.walker.run(max(owed, 0), self.budget)
