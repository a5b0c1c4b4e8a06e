"""A first attempt at a proof while local search is not compiled, as that takes longest of all."""

import time

from nowait.heuristics.ils.descent import iterate
from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import is_better_spared
from nowait.problem.running.search import Search
from nowait.problem.running.tiers.tiering import compiling_ahead, is_cold
from nowait.problem.shop.instance import Instance
from nowait.solvers.bounds.cycle_cover import cheapest_cover
from nowait.solvers.dp.network import paths_to_sink
from nowait.solvers.dp.ng_paths import refine
from nowait.solvers.dp.state_space import fits_positions
from nowait.solvers.dp.subproblem import Solve, Subsearch
from nowait.solvers.dp.tightening import Tightening
from nowait.solvers.dp.windows import find_windows

_FEW_JOBS, _MOST_JOBS = 12, 50  # so few are proven without compiling anything
_FEW_POSITIONS = 30  # a network of positions is much smaller than one of times
_TRIAL_SECONDS, _TRIAL_SHARE = 3.0, 0.2
_INTERPRETED_SECONDS = 0.3  # of local search; much more would set off its compilation


def try_labels_alone(search: Search, solve: Solve) -> None:
    """`solve` uses no local search. Nothing is done once that has been compiled."""
    budget, n = search.budget, search.problem.n
    if n > _MOST_JOBS or not is_better_spared(iterate, budget):
        return
    local_search = IteratedLocalSearch(search, budget.seed)
    if n > _FEW_JOBS:
        compile_network(search.problem)
        until = time.perf_counter() + _INTERPRETED_SECONDS
        while time.perf_counter() < until and not (search.upper == 0 or budget.expired()):
            local_search.run(1, budget)
    trial = budget.child(min(_TRIAL_SHARE * budget.remaining(), _TRIAL_SECONDS))
    alone = Subsearch(search, search.problem, UNLIMITED, convert_bound=int, budget=trial)
    if search.best is not None:
        alone.offer(search.best, search.ends)
    with trial.phase():
        solve(alone)


def compile_network(wanted: Problem) -> None:
    """Give the workers all the network's kernels at once, if it is too large to interpret. A shop
    of two jobs gives their types."""
    by_position = fits_positions(wanted)
    if not is_cold(paths_to_sink) or (by_position and wanted.n <= _FEW_POSITIONS):
        return
    with clock.paused():
        shop = Instance([[1, 2], [2, 1]], due=[1, 1])
        problem = Problem(shop, "completion" if by_position else "tardiness")
        budget = Budget(None, 1)
        search, windows = Search(problem, budget), find_windows(problem, UNLIMITED, budget)
        tightening = Tightening(search, windows, cheapest_cover(problem.separation, budget), budget)
        with compiling_ahead():
            rehearse_network(tightening)


def rehearse_network(tightening: Tightening) -> None:
    """Call the network's kernels. That includes refining it, which a small shop does not need."""
    relaxation, before = next(iter(tightening)).relaxation, tightening.windows.before
    refine(relaxation, [(0, 1)], before, tightening.search.upper, 10_000, tightening.budget.flag)
