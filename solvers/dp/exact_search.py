"""Closing the optimality gap by tightening the relaxation, beam search and local search.

One thread runs them in turn. Several run them side by side, and when the Lagrangian bound stalls,
its thread helps with the beam search.
"""

import math
import time
from bisect import bisect
from collections.abc import Iterator
from functools import cached_property

from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.threads import MEMORY_NOTE, local_searches, together
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import is_better_spared
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.dp.beam import LabelSpace, beam_search
from nowait.solvers.dp.beam_policy import BeamPolicy
from nowait.solvers.dp.labels import extend
from nowait.solvers.dp.state_space import fits_positions, position_arcs, time_arcs
from nowait.solvers.dp.tightening import Snapshot, Tightening, most_arcs
from nowait.solvers.dp.windows import Windows, find_windows

_ARCS_PER_KICK = 100_000  # an iteration of local search takes as long as scanning this many arcs
_HEURISTIC_WIDTH = 2000  # of a beam that is run only to give local search a start
_KICKS_BETWEEN = 5  # per job: what local search does by itself between two orders from beams
_FEW_JOBS, _SHORT_PROOF = 25, 20_000_000  # arcs scanned
_NARROW_WIDTH, _WORK_WITHOUT_LABELS = 20, 100_000_000  # while labels are not compiled
_NAP_SECONDS = 0.005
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


class ExactSearch:
    """`run` returns on a proof, at the end of the budget, or when nothing more fits in memory."""

    def __init__(
        self,
        search: Search,
        windows: Windows,
        duals: CycleCover,
        local_search: IteratedLocalSearch | None,
        budget: Budget,
    ) -> None:
        self.search, self.windows = search, windows
        self.local_search, self.budget = local_search, budget.child()
        self.tightening = Tightening(search, windows, duals, self.budget)
        self.policy = BeamPolicy(search, budget)
        self.latest: Snapshot | None = None
        self.tightened = False
        self._snapshots = self._worthwhile_snapshots()
        self._last_heuristic: Snapshot | None = None
        self._narrow_beam_due = 0  # in the tightening's work

    def run(self) -> None:
        if self.windows.empty:
            self.search.prove()
        elif self.budget.threads == 1 or self.local_search is None:
            together(self.budget, self._in_turn)
        else:
            together(self.budget, self._side_by_side)

    def attempt(self, work: int) -> None:
        """Give up after about as long as it takes to scan `work` arcs."""
        if self.windows.empty:
            self.search.prove()
        else:
            together(self.budget, lambda: self._in_turn(work))

    @cached_property
    def _label_space(self) -> LabelSpace:
        return LabelSpace(self.search.problem, self.windows)

    @property
    def _out_of_memory(self) -> bool:
        return self.tightened and self.policy.has_exhausted(self.latest)

    @property
    def _spares_labels(self) -> bool:
        """They are the slowest to compile, and tightening alone often ends a short proof."""
        return self.tightening.work < _WORK_WITHOUT_LABELS and is_better_spared(extend, self.budget)

    def _worthwhile_snapshots(self) -> Iterator[Snapshot]:
        """The tightening's, until doubling its work gains less than a wider beam would."""
        works, values = [0], [-math.inf]
        for snapshot in self.tightening:
            yield snapshot
            works.append(self.tightening.work)
            values.append(snapshot.relaxation.value)
            halfway = bisect(works, works[-1] // 2) - 1
            if self.policy.beats_tightening(works[-1], values[-1] - values[halfway]):
                return

    def _in_turn(self, work: float = math.inf) -> None:
        for snapshot in self._snapshots:
            self.latest = snapshot
            if self.search.settled or self.tightening.work > work:
                return
            if self._spares_labels:
                self._narrow_beam(snapshot)
            elif self.policy.is_due(snapshot, self.tightening.work):
                self._exact_beam()
                self._catch_up_local_search()
            if self.search.settled:
                return
        self.tightened = True
        self._run_beams(work)

    def _side_by_side(self) -> None:
        search, budget = self.search, self.budget
        if search.problem.n <= _FEW_JOBS:  # so short a proof is mostly Python, where threads queue
            self._in_turn(_SHORT_PROOF)
        if not (search.settled or self._out_of_memory):
            spare = self.policy.divide_threads(budget.threads)
            together(budget, self._tighten, self._run_beams, *local_searches(search, budget, spare))

    def _tighten(self) -> None:
        """Afterwards this thread's core goes to the beams if they might end the proof, and
        otherwise to local search."""
        for snapshot in self._snapshots:
            self.latest = snapshot
            if self.search.settled:
                return
        self.tightened = True
        while not self.budget.expired():
            if self.policy.offer_spare_thread():
                time.sleep(_NAP_SECONDS)
            else:
                self._spare_local_search.run(100, self.budget)

    @cached_property
    def _spare_local_search(self) -> IteratedLocalSearch:
        return IteratedLocalSearch(self.search, self.budget.seed + self.budget.threads)

    def _run_beams(self, work: float = math.inf) -> None:
        while not self.search.settled and self.policy.work < work:
            self.budget.check()
            if self._out_of_memory:
                self.search.notes.append(MEMORY_NOTE)
                return
            if self.tightened:
                self._catch_up_local_search()
                self._exact_beam()
            elif self.policy.is_due(self.latest, self.tightening.work):
                self._exact_beam()
            elif self.local_search is not None:
                self._heuristic_beam()
                self.local_search.run(20, self.budget)

    def _exact_beam(self) -> None:
        """The next of the ever wider beams, one of which is to be the proof."""
        snapshot, policy = self.latest, self.policy
        assert snapshot is not None
        width = policy.width if self.tightened else policy.width_beside(self.tightening.work)
        bound_before = self.search.lower or 0
        labels = self._beam(snapshot, width, policy.threads)
        policy.record(snapshot, width, labels, bound_before, tightened=self.tightened)

    def _narrow_beam(self, snapshot: Snapshot) -> None:
        """The tightening needs a good order to prune by. A few interpreted labels can find one."""
        if self.tightening.work >= self._narrow_beam_due:
            self._narrow_beam_due = 2 * self.tightening.work
            self._beam(snapshot, _NARROW_WIDTH, threads=1)

    def _heuristic_beam(self) -> None:
        """A beam ends badly, on the jobs that it has put off. But it begins better than local
        search does, even if narrow, and each snapshot's multipliers give another beginning."""
        snapshot = self.latest
        if snapshot is None or snapshot is self._last_heuristic:
            return
        if self.policy.width > _HEURISTIC_WIDTH and self._may_polish:
            self._last_heuristic = snapshot
            self._beam(snapshot, _HEURISTIC_WIDTH, threads=1)

    def _beam(self, snapshot: Snapshot, width: int, threads: int) -> int:
        """Run a beam, and let local search improve its best label. Returns the labels made."""
        beam = beam_search(self.search, self._label_space, snapshot, width, self.budget, threads)
        if self.local_search is not None and beam.prefix is not None and self._may_polish:
            self.local_search.polish(beam.prefix)
        return beam.labels

    @property
    def _may_polish(self) -> bool:
        least = _KICKS_BETWEEN * self.search.problem.n
        return self.local_search is not None and self.local_search.since_polishing >= least

    def _catch_up_local_search(self) -> None:
        """Give local search an eighth of the work that the proof has had."""
        if (local_search := self.local_search) is not None:
            work = self.tightening.work + self.policy.work
            owed = work // (8 * _ARCS_PER_KICK * local_search.effort) - local_search.iterations
            local_search.run(max(owed, 0), self.budget)
