"""`atsp`: makespan and changeovers are the length of a tour. No triangle inequality is needed."""

import math
from functools import partial

import numpy as np

from nowait.heuristics.ils.closeness import nearest
from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.threads import MEMORY_NOTE, local_searches, together
from nowait.problem.arrays.sequencing import arcs_within, closure
from nowait.problem.exact import Flags, Floats
from nowait.problem.limits import UNLIMITED
from nowait.problem.running import clock
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import is_better_spared
from nowait.problem.running.search import Search
from nowait.solvers.atsp.branching import BranchAndCut, add_cuts
from nowait.solvers.atsp.crossover import breed
from nowait.solvers.atsp.precedence_cuts import Paths, required_paths
from nowait.solvers.atsp.subtour_lp import TourLP
from nowait.solvers.atsp.tours import GeneticAlgorithm, successors_of
from nowait.solvers.bounds.cycle_cover import cheapest_cover

_FIRST_ITERATIONS = 300
_JOBS_FOR_DP = 150
_TURN_PER_PAIR = 0.002  # seconds for branch and cut, before `dp` takes over
_FIRST_ARCS = 6  # per stop, in each direction
_TREE_ARCS = 6  # per stop
_NODES_BEFORE_EVOLVING = 1000
_SECONDS_WITHOUT_BREEDING = 1.5
_BYTES_PER_ARC = 4000  # in HiGHS, with its entries in the cuts


def run(search: Search) -> None:
    """`dp` takes over where it does better: if no valid order is known, if most pairs of jobs are
    ordered already, or if precedences keep branch and cut from finishing soon."""
    problem, budget = search.problem, search.budget
    search.offer(np.arange(problem.n))
    if not problem.features - {"setups"}:
        return _solve(search, np.zeros((0, 0), dtype=np.bool_), budget)
    with clock.paused():
        from nowait.solvers.dp.method import run as run_dp
    iterations = min(problem.n**2 // 3, _FIRST_ITERATIONS)
    IteratedLocalSearch(search, budget.seed).run(iterations, budget)
    before = closure(problem.arrays.precedences, problem.n)
    if search.best is not None and before.sum() < problem.n**2 / 4:
        takes_turns = before.any() and problem.n <= _JOBS_FOR_DP
        seconds = min(budget.remaining() / 3, _TURN_PER_PAIR * problem.n**2)
        turn = budget.child(seconds if takes_turns else math.inf)
        with turn.phase():
            _solve(search, before, turn)
    if not search.proven:
        budget.check()
        run_dp(search)


def _solve(search: Search, before: Flags, budget: Budget) -> None:
    arrays = search.problem.arrays
    cost, allowed = arrays.separation * arrays.makespan_rate, arrays.allowed
    if arrays.arc_costs.any():
        cost += arrays.arc_costs[0][np.ix_(arrays.group, arrays.group)]
    if len(before):
        allowed = allowed & arcs_within(before)
        cost = np.where(allowed, cost, search.upper)
    first_half = budget.child(budget.remaining() / 2)
    with first_half.phase():
        cover = cheapest_cover(cost, first_half)
    search.raise_bound(cover.bound)
    if search.proven:
        return
    # A tour's cost is unchanged, but for a constant, by taking the duals off.
    cost = cost - cover.leave[:, None] - cover.enter
    np.fill_diagonal(cost, cost.max() + 1)
    genetic = GeneticAlgorithm(search, cost, cover.bound, budget.seed)
    genetic.complete(cover.successor, budget)
    shared_budget = budget.child()

    def prove() -> None:
        _branch_and_cut(genetic, allowed, required_paths(before), shared_budget)
        _keep_evolving(genetic, shared_budget)

    def assist(seed: int) -> None:
        if is_better_spared(breed, budget):  # most proofs end sooner than it compiles
            shared_budget.sleep(_SECONDS_WITHOUT_BREEDING)
        _keep_evolving(GeneticAlgorithm(search, cost, cover.bound, seed), shared_budget)

    seeds = range(budget.seed + 1, budget.seed + budget.threads)
    # The genetic algorithm does not know precedences.
    if before.any():
        others = local_searches(search, shared_budget, len(seeds))
    else:
        others = [partial(assist, seed) for seed in seeds]
    together(shared_budget, prove, *others)


def _keep_evolving(genetic: GeneticAlgorithm, budget: Budget) -> None:
    while not (genetic.search.proven or budget.expired()):
        genetic.evolve(budget)


def _branch_and_cut(
    genetic: GeneticAlgorithm, allowed: Flags, paths: Paths, budget: Budget
) -> None:
    """The root bound is nearly always closer to the optimum than the best tour is. So look just
    above it first, where reduced costs leave few arcs, and widen that until the proof is whole."""
    search, cost, offset = genetic.search, genetic.cost, genetic.offset
    if search.proven:
        return
    lp, value, reduced = _solve_root(genetic, allowed, paths, budget)
    search.stats["nodes"] = 0
    evolve_at, wanted = _NODES_BEFORE_EVOLVING, _TREE_ARCS * len(cost)
    while not search.proven:
        rank = min(wanted, int(allowed.sum())) - 1
        reach = math.ceil(value + np.partition(reduced, rank, axis=None)[rank])
        reach = max(reach, (search.lower or 0) - offset) if rank == wanted - 1 else UNLIMITED
        reach = min(reach, search.upper - offset - 1)
        arcs = value + reduced <= reach
        wanted = 2 * max(wanted, int(arcs.sum()))
        if arcs.sum() * _BYTES_PER_ARC > budget.memory_bytes:
            break
        lp = TourLP(cost, arcs, lp.sets, reach)
        tree = BranchAndCut(genetic, lp, paths, reach, budget)
        while tree.dive() and not (search.proven or tree.is_full):
            # On one thread, take turns with the genetic algorithm.
            if budget.threads == 1 and search.stats["nodes"] >= evolve_at:
                genetic.evolve(budget)
                evolve_at *= 2
        if tree.is_full:
            break
    if not search.proven:
        search.notes.append(MEMORY_NOTE)


def _solve_root(
    genetic: GeneticAlgorithm, allowed: Flags, paths: Paths, budget: Budget
) -> tuple[TourLP, float, Floats]:
    """The subtour relaxation over all arcs, found by adding cuts and arcs as they are needed."""
    search, cost, offset = genetic.search, genetic.cost, genetic.offset
    assert search.best is not None
    stops = np.arange(len(cost))
    arcs = np.zeros(cost.shape, dtype=np.bool_)
    arcs[stops[:, None], nearest(cost, _FIRST_ARCS)] = True
    arcs[nearest(cost.T, _FIRST_ARCS), stops[:, None]] = True
    arcs[stops, successors_of(search.best)] = True
    no_cuts = np.zeros((0, 2, len(cost)), dtype=np.bool_)
    lp = TourLP(cost, arcs & allowed, no_cuts, search.upper - offset)
    while True:
        solution = add_cuts(lp, paths, budget, math.inf)
        value, reduced = lp.price_all(solution, allowed)
        search.raise_bound(offset + math.ceil(value))
        absent = reduced.copy()
        absent[lp.tail, lp.head] = np.inf
        heads = nearest(absent, 3)
        tolerance = 1e-6 * (1 + abs(value))
        tails, ranks = np.nonzero(np.take_along_axis(absent, heads, axis=1) < -tolerance)
        if not len(tails) or search.proven:
            lp.drop_sets(solution.duals.sets == 0)
            return lp, value, reduced
        lp.add_arcs(tails, heads[tails, ranks])
