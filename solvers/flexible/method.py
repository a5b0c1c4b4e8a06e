"""`auto` for flexible shops: a first plan and bounds, then the search and the proof together."""

import math
from functools import partial

from nowait.heuristics.ils.threads import together
from nowait.heuristics.placing.searching import PlacementSearch
from nowait.problem.arrays.flexible import FlexibleArrays, flexible_arrays
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible.branch_and_bound import MOST_JOBS, FlexibleBranchAndBound
from nowait.solvers.flexible.lagrangian import lagrangian_bounds
from nowait.solvers.flexible.large_neighbourhood import LargeNeighbourhoodSearch
from nowait.solvers.flexible.loads import LoadBounds

_PROVABLE = 20  # with more jobs to plan than this, the tree gets little time once a plan is known
_LNS_JOBS = 45  # up to here, large neighbourhood search gains more than annealing does
_FIRST_SWEEPS = 40
# A turn is counted in work, not by the clock. These take about the same time.
_PLACES_PER_TURN, _PAIRS_PER_TURN = 2_000, 800_000


def run(search: Search, *, local_search: bool = True) -> None:
    """Without `local_search`, plans come from the tree alone."""
    problem, budget = search.problem, search.budget.child()
    arrays, pairs = flexible_arrays(problem), max(problem.n, 10) ** 2
    loads = LoadBounds(arrays, problem.shop.ticks)
    search.raise_bound(loads.bound())
    if search.settled:
        return
    first = _Improver(search, arrays, budget.seed, budget) if local_search else None

    def bound_and_prove() -> None:
        if first is not None:
            first.placing.run(_FIRST_SWEEPS * min(1, 100 / problem.n))
        _raise_lagrangian_bound(search, loads, budget.child(budget.remaining() / 5))
        tree = FlexibleBranchAndBound(search, arrays, budget) if problem.n <= MOST_JOBS else None
        while tree is not None and tree.open and not (search.settled or budget.expired()):
            hopeful = (~arrays.kept).sum() <= _PROVABLE or search.plan is None
            tree.run(math.ceil(_PAIRS_PER_TURN / pairs * (4 if hopeful else 0.1)))
            search.stats["nodes"] = tree.nodes
            if first is not None and not (search.settled or (hopeful and budget.threads > 1)):
                first.take_turn()
        if first is not None:
            first.go_on()

    def improve(seed: int) -> None:
        _Improver(search, arrays, seed, budget).go_on()

    seeds = range(budget.seed + 1, budget.seed + budget.threads) if local_search else ()
    together(budget, bound_and_prove, *(partial(improve, seed) for seed in seeds))


class _Improver:
    """Annealing and large neighbourhood search in turns. The first cools early, to leave time."""

    def __init__(self, search: Search, arrays: FlexibleArrays, seed: int, budget: Budget) -> None:
        self.search, self.arrays, self.seed, self.budget = search, arrays, seed, budget
        n = search.problem.n
        share = 0.3 if n <= _LNS_JOBS else 0.8 if n <= MOST_JOBS else 1
        self.placing = PlacementSearch(search, seed, budget.child(share * budget.remaining()))
        self._lns: LargeNeighbourhoodSearch | None = None

    def take_turn(self) -> None:
        search, n = self.search, self.search.problem.n
        self.placing.run(_PLACES_PER_TURN / n)
        if self._lns is None and n <= MOST_JOBS and not search.settled:
            self._lns = LargeNeighbourhoodSearch(search, self.arrays, self.seed, self.budget)
        if self._lns is not None and self._lns.usable:
            share = 1 if n <= _LNS_JOBS or self.placing.finished else 0.05
            self._lns.run(share * _PAIRS_PER_TURN / max(n, 10) ** 2)
        elif self.placing.budget.expired() and not self.budget.expired():
            self.placing = PlacementSearch(search, self.seed + 1, self.budget)

    def go_on(self) -> None:
        while not (self.search.settled or self.budget.expired()):
            self.take_turn()


def _raise_lagrangian_bound(search: Search, loads: LoadBounds, budget: Budget) -> None:
    arrays, plan = loads.arrays, search.plan
    end = int(loads.end.max() + (arrays.times.sum(axis=0) // arrays.stations.clip(1)).max())
    if plan is not None:
        end = int((plan[0] + arrays.times).max())
    with budget.phase():
        for bound in lagrangian_bounds(loads, end, search.upper):
            search.raise_bound(bound)
            if search.settled or budget.expired():
                return
