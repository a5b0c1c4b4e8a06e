"""`atsp`: makespan and changeovers are the length of a tour. No triangle inequality is needed."""

import math
from functools import partial

import numpy as np

from nowait.heuristics.ils.closeness import nearest
from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.threads import MEMORY_NOTE, together, walkers
from nowait.problem.arrays.sequencing import arcs_within, closure
from nowait.problem.exact import Flags, Floats
from nowait.problem.limits import UNLIMITED
from nowait.problem.running import clock
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.atsp.branching import Tree, add_cuts
from nowait.solvers.atsp.precedence_cuts import Ways, required_ways
from nowait.solvers.atsp.subtour_lp import TourLP
from nowait.solvers.atsp.tours import Breeder, successors_of
from nowait.solvers.bounds.cycle_cover import cheapest_cover

_FIRST_KICKS = 300
_JOBS_FOR_LABELS = 150
_TURN_PER_PAIR = 0.002  # seconds for the tree, before the labels take over
_FIRST_ARCS = 6  # per stop, in each direction
_TREE_ARCS = 6  # per stop
_NODES_BEFORE_BREEDING = 1000
_BYTES_PER_ARC = 4000  # in HiGHS, with its entries in the cuts


def run(search: Search) -> None:
    """`dp` takes over where its labels do better: if no valid order is known, if most pairs of jobs
    are ordered already, or if precedences keep the tree from closing."""
    problem, budget = search.problem, search.budget
    search.offer(np.arange(problem.n))
    if not problem.features - {"setups"}:
        return _solve(search, np.zeros((0, 0), dtype=np.bool_), budget)
    with clock.paused():
        from nowait.solvers.dp.method import run as run_labels
    IteratedLocalSearch(search, budget.seed).run(_FIRST_KICKS, budget)
    before = closure(problem.arrays.precedences, problem.n)
    if search.best is not None and before.sum() < problem.n**2 / 4:
        takes_turns = before.any() and problem.n <= _JOBS_FOR_LABELS
        seconds = min(budget.remaining() / 3, _TURN_PER_PAIR * problem.n**2)
        turn = budget.child(seconds if takes_turns else math.inf)
        with turn.phase():
            _solve(search, before, turn)
    if not search.proven:
        budget.check()
        run_labels(search)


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
    breeder = Breeder(search, cost, cover.bound, budget.seed)
    breeder.complete(cover.successor, budget)
    team = budget.child()

    def prove() -> None:
        _branch_and_cut(breeder, allowed, required_ways(before), team)
        _keep_breeding(breeder, team)

    def assist(seed: int) -> None:
        _keep_breeding(Breeder(search, cost, cover.bound, seed), team)

    seeds = range(budget.seed + 1, budget.seed + budget.threads)
    # Breeding does not know precedences.
    others = (
        walkers(search, team, len(seeds))
        if before.any()
        else [partial(assist, seed) for seed in seeds]
    )
    together(team, prove, *others)


def _keep_breeding(breeder: Breeder, budget: Budget) -> None:
    while not (breeder.search.proven or budget.expired()):
        breeder.evolve(budget)


def _branch_and_cut(breeder: Breeder, allowed: Flags, ways: Ways, budget: Budget) -> None:
    """The root bound is nearly always closer to the optimum than the best tour is. So look just
    above it first, where reduced costs leave few arcs, and widen that until the proof is whole."""
    search, cost, offset = breeder.search, breeder.cost, breeder.offset
    if search.proven:
        return
    lp, value, reduced = _solve_root(breeder, allowed, ways, budget)
    search.stats["nodes"], breed_at, wanted = 0, _NODES_BEFORE_BREEDING, _TREE_ARCS * len(cost)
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
        tree = Tree(breeder, lp, ways, reach, budget)
        while tree.grow() and not (search.proven or tree.is_full):
            # Alone, take turns with the breeder.
            if budget.threads == 1 and search.stats["nodes"] >= breed_at:
                breeder.evolve(budget)
                breed_at *= 2
        if tree.is_full:
            break
    if not search.proven:
        search.notes.append(MEMORY_NOTE)


def _solve_root(
    breeder: Breeder, allowed: Flags, ways: Ways, budget: Budget
) -> tuple[TourLP, float, Floats]:
    """The subtour relaxation over all arcs, found by adding cuts and arcs as they are needed."""
    search, cost, offset = breeder.search, breeder.cost, breeder.offset
    assert search.best is not None
    stops = np.arange(len(cost))
    arcs = np.zeros(cost.shape, dtype=np.bool_)
    arcs[stops[:, None], nearest(cost, _FIRST_ARCS)] = True
    arcs[nearest(cost.T, _FIRST_ARCS), stops[:, None]] = True
    arcs[stops, successors_of(search.best)] = True
    lp = TourLP(
        cost, arcs & allowed, np.zeros((0, 2, len(cost)), dtype=np.bool_), search.upper - offset
    )
    while True:
        solution = add_cuts(lp, ways, budget, math.inf)
        value, reduced = lp.price_all(solution, allowed)
        search.raise_bound(offset + math.ceil(value))
        absent = reduced.copy()
        absent[lp.tail, lp.head] = np.inf
        heads = nearest(absent, 3)
        tails, ranks = np.nonzero(
            np.take_along_axis(absent, heads, axis=1) < -1e-6 * (1 + abs(value))
        )
        if not len(tails) or search.proven:
            lp.drop_sets(solution.duals.sets == 0)
            return lp, value, reduced
        lp.add_arcs(tails, heads[tails, ranks])
