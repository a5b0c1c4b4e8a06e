"""Branch and bound over orders, where idle time is traded against a cap or the greatest tardiness.

Any tick may then be the best one to complete at, so labels would have to try them all. Here the
relaxation prunes the beginnings of orders, and each order that is left is timed exactly.
"""

from dataclasses import replace

import numpy as np

from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.threads import local_searches, together
from nowait.problem.arrays.costs import DUE, FIXED, LATE
from nowait.problem.arrays.exact_timing import ExactTiming, Multipliers, magnitudes
from nowait.problem.errors import CheckError
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.dp.network import BEST, TO
from nowait.solvers.dp.prefixes import (
    FINISHED,
    FOUND,
    NO_ROOM,
    Cuts,
    OrderRules,
    Path,
    PrefixBound,
    next_order,
)
from nowait.solvers.dp.relaxation import Relaxation
from nowait.solvers.dp.subproblem import Solve, Subsearch
from nowait.solvers.dp.tightening import Tightening
from nowait.solvers.dp.windows import Windows

_FEW_JOBS = 10  # so many are proven at once
_MOST_JOBS_FOR_TARDINESS = 25
# Work is counted in prefixes tried.
_ARCS_PER_PREFIX = 50
_PREFIXES_PER_STEP = 1000  # of an exact timing, which runs in Python
_PREFIXES_PER_KICK = 10_000  # this gives local search about a third of the time
_PREFIXES_PER_TURN = 200_000
_MOST_CUTS = 200


def suits_order_branching(problem: Problem) -> bool:
    """Labels cannot trade idle time against a cap. They take the greatest tardiness as a series of
    deadlines, which is slow with idle time, but gives a large shop the better bound."""
    arrays = problem.arrays
    is_capped = arrays.rates[1:, :, : LATE + 1].any()
    by_tardiness = arrays.max_tardiness_rate and problem.n <= _MOST_JOBS_FOR_TARDINESS
    return arrays.idle and bool(is_capped or by_tardiness)


class _WithoutCaps(Subsearch):
    """It ends early once its best plan breaks the caps."""

    @property
    def settled(self) -> bool:
        return self.proven or self.upper < self._main.upper


def try_without_caps(search: Search, solve: Solve) -> None:
    """Labels prove larger shops. Use them first where the best order so far has no need of the
    caps: their bound holds all the same, and their best plan may well keep the caps too."""
    problem = search.problem
    if search.best is None or problem.n <= _FEW_JOBS or not problem.capped_sums:
        return
    caps = {term: cap for term, cap in problem.caps.items() if term not in problem.capped_sums}
    freed = problem.but(caps=caps)
    if freed.value(search.best) == search.upper:
        solve(_WithoutCaps(search, freed, search.upper, lambda bound: bound))


class OrderBranching:
    """`run` returns on a proof or at the end of the budget."""

    def __init__(
        self,
        search: Search,
        windows: Windows,
        duals: CycleCover,
        local_search: IteratedLocalSearch | None,
        budget: Budget,
    ) -> None:
        self.search, self.windows, self.duals = search, windows, duals
        self.local_search, self.budget = local_search, budget.child()
        problem, n = search.problem, search.problem.n
        self._arrays = arrays = problem.arrays._replace(earliest=windows.opens)
        self._sizes = magnitudes(arrays, problem.shop.ticks.horizon)
        closes = windows.closes
        if arrays.max_tardiness_rate:
            most = self._highest // arrays.max_tardiness_rate
            closes = np.minimum(closes, arrays.rates[0, :, DUE] + most)
        ranking = np.argsort(closes, kind="stable") if search.best is None else search.best
        self._rules = OrderRules(
            closes, windows.follows, windows.before, windows.gives_way, windows.distance, ranking
        )
        self._cuts = Cuts(
            np.zeros((_MOST_CUTS, n, FIXED + 1), dtype=np.int64),
            np.zeros((_MOST_CUTS, len(arrays.limits)), dtype=np.int64),
            np.arange(0),
        )
        self._path = _new_path(np.zeros(n, dtype=np.int64), 16 * n)

    @property
    def _highest(self) -> int:
        return min(self.search.upper - 1, self._sizes[0])

    def run(self) -> None:
        search, budget = self.search, self.budget
        if self.windows.empty:
            search.prove()
        if search.settled:
            return
        is_shared = self.local_search is not None and search.problem.n > _FEW_JOBS
        spare = budget.threads - 1 if is_shared else 0
        together(budget, self._in_turn, *local_searches(search, budget, spare))

    def _in_turn(self) -> None:
        tightening, done = Tightening(self.search, self.windows, self.duals, self.budget), 0
        for snapshot in tightening:
            relaxation = snapshot.relaxation
            self._take_turn(relaxation, (tightening.work - done) // _ARCS_PER_PREFIX)
            done = tightening.work
            if self.search.settled:
                return
        while not self.search.settled:
            self._take_turn(relaxation, 10 * _PREFIXES_PER_TURN)

    def _take_turn(self, relaxation: Relaxation, work: int) -> None:
        search, work = self.search, max(work, _PREFIXES_PER_TURN)
        if search.settled:
            return
        if relaxation.pair_multipliers.any():  # a prefix keeps no clock for them
            relaxation = replace(relaxation, pair_multipliers=0 * relaxation.pair_multipliers)
        bound = _prefix_bound(relaxation)
        # The pieces' sums are larger than those of a path, and so are their rounding errors.
        size = float(relaxation.weights @ np.array(self._sizes, dtype=float))
        margin = 64 * search.problem.n * float(np.finfo(float).eps) * size
        self._path.work[0] = work
        while self._path.work[0] > 0 and not search.settled:
            self.budget.check()
            bound = bound._replace(limit=relaxation.limit(search.upper) + margin)
            path, flag = self._path, self.budget.flag
            outcome = next_order(
                self._arrays, self._rules, bound, self._cuts, path, self._highest, flag
            )
            if outcome == FOUND:
                self._time_exactly(path.order.copy())
            elif outcome == NO_ROOM:
                self._path = _new_path(path.tried, 4 * len(path.times))._replace(work=path.work)
            elif outcome == FINISHED:
                search.prove()
        if self.local_search is not None:
            self.local_search.run(work // _PREFIXES_PER_KICK, self.budget)

    def _time_exactly(self, order: Ints) -> None:
        search, arrays = self.search, self._arrays
        dated = np.arange(len(order) if arrays.max_tardiness_rate else 0)
        timing = ExactTiming(arrays, order, self._rules.closes, self._sizes, dated, search.upper)
        for _ in timing.search():
            if timing.best is not None and timing.cutoff < search.upper:
                search.offer(order, timing.best)
                if search.upper > timing.cutoff:  # the proof counts on this value
                    raise CheckError("dp timed an order that is not as good as its timing says")
            if search.settled:
                return
            self.budget.check()
        self._path.work[0] -= timing.steps * _PREFIXES_PER_STEP
        self._add_cut(timing.root_multipliers)

    def _add_cut(self, multipliers: Multipliers) -> None:
        """Once the table is full, it replaces the cut that has gone unused for longest."""
        cuts, rates = self._cuts, multipliers.rates(self._arrays)
        count = len(cuts.by_use)
        same = (cuts.weights[:count] == multipliers.weights).all(axis=1)
        if not (cuts.rates[:count][same] == rates).all(axis=(1, 2)).any():
            cut = count if count < _MOST_CUTS else cuts.by_use[-1]
            cuts.rates[cut], cuts.weights[cut] = rates, multipliers.weights
            self._cuts = cuts._replace(by_use=np.append(cut, cuts.by_use[: _MOST_CUTS - 1]))


def _prefix_bound(relaxation: Relaxation) -> PrefixBound:
    """A prefix costs no more if it may end later. So of a job's nodes, only those count that have a
    cheaper rest than all later ones."""
    network, problem = relaxation.network, relaxation.problem
    to_go, time = relaxation.after_node()[:, BEST], network.times[:, TO]
    visits = np.flatnonzero(~network.waits)
    visits = visits[np.lexsort((time[visits], network.job[visits]))]
    starts = np.searchsorted(network.job[visits], np.arange(1, problem.n + 1))
    steps = []
    for nodes in np.split(visits, starts)[:-1]:
        least_later = np.minimum.accumulate(np.append(to_go[nodes], np.inf)[::-1])[-2::-1]
        steps.append(nodes[to_go[nodes] < least_later])
    kept = np.concatenate(steps)
    return PrefixBound(
        rates=np.tensordot(relaxation.weights, problem.arrays.rates[:, :, : FIXED + 1], axes=1),
        weights=relaxation.weights,
        job_multipliers=relaxation.job_multipliers,
        first=np.cumsum([0, *map(len, steps)]),
        time=time[kept],
        to_go=to_go[kept],
        limit=np.inf,
    )


def _new_path(tried: Ints, pieces: int) -> Path:
    def whole(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    n = len(tried)
    return Path(
        tried=tried,
        order=whole(n),
        placed=np.zeros(n, dtype=np.bool_),
        stop=whole(n + 1),
        spent=np.zeros(n),
        tardiness=whole(n),
        times=whole(pieces, 2),
        values=np.zeros((pieces, 2)),
        ends=whole(n),
        cut_times=whole(16 * pieces, 2),
        cut_values=whole(16 * pieces, 2),
        work=whole(1),
    )
