"""`atsp`: the makespan is the length of a tour over the gaps. No triangle inequality is needed."""

import logging
import math

import numpy as np

from nowait.heuristics.ils_start import first_orders, nearest
from nowait.problem.budget import Budget
from nowait.problem.exact import Floats, Ints
from nowait.problem.search import Search
from nowait.solvers.atsp.branching import Tree, add_cuts
from nowait.solvers.atsp.linear import TourLP
from nowait.solvers.atsp.tours import Breeder, successors_of
from nowait.solvers.cycle_cover import cheapest_cover
from nowait.solvers.team import together

_log = logging.getLogger("nowait")
_FIRST_ARCS = 6  # per stop, in each direction
_BYTES_PER_ARC = 4000  # in HiGHS, with its entries in the cuts


def run(search: Search) -> None:
    problem, budget = search.problem, search.budget
    for order in first_orders(problem):
        search.offer(order)
    first_half = budget.child(budget.remaining() / 2)
    with first_half.phase():
        cover = cheapest_cover(problem.gap, first_half)
    search.raise_bound(cover.bound)
    if search.proven:
        return
    # A tour's cost is unchanged, but for a constant, by taking the duals off.
    cost = problem.gap - cover.leave[:, None] - cover.enter
    np.fill_diagonal(cost, cost.max() + 1)
    breeders = [Breeder(search, cost, cover.bound, budget.seed)]
    if cover.successor.min() >= 0:
        breeders[0].patch(cover.successor, budget)
    team = budget.child()

    def keep_breeding(breeder: Breeder) -> None:
        while not (search.proven or team.expired()):
            breeder.evolve(team)

    def prove() -> None:
        breeders[0].evolve(team)
        _branch_and_cut(search, cost, cover.bound, breeders[0] if team.threads == 1 else None, team)
        keep_breeding(breeders[0])

    def help_(seed: int) -> None:
        breeder = Breeder(search, cost, cover.bound, seed)
        breeder.size *= 2
        keep_breeding(breeder)

    seeds = range(budget.seed + 1, budget.seed + budget.threads)
    together(team, prove, *(lambda seed=seed: help_(seed) for seed in seeds))


def _branch_and_cut(
    search: Search, cost: Ints, offset: int, breeder: Breeder | None, budget: Budget
) -> None:
    """With a `breeder`, take turns with it: no other thread is looking for tours."""
    if search.proven:
        return
    root, value, reduced = _solve_root(search, cost, offset, budget)
    _log.debug("%.2f s: root %.1f of %d, %d sets", budget.elapsed(), value + offset, search.upper, len(root.sets))
    tree, arcs_in_tree, nodes = None, 0, 20
    while not search.proven:
        arcs = value + reduced <= search.upper - offset - 1
        count = int(arcs.sum())
        if count * _BYTES_PER_ARC > budget.memory_bytes or (tree is not None and tree.is_full):
            search.notes.append("The memory limit ended the proof; the search went on.")
            return
        if tree is None or count < 0.7 * arcs_in_tree:  # a better tour has made it much smaller
            lp = TourLP(cost, arcs, root.sets, search.upper - offset)
            tree, arcs_in_tree = Tree(search, lp, offset, budget), count
        tree.grow(20)
        _log.debug("%.2f s: %d arcs %d sets %d nodes %s", budget.elapsed(), count, len(tree.lp.sets), tree.nodes, search.progress()) if tree.nodes % 10 == 0 else None
        if breeder is not None and tree.nodes >= nodes and not search.proven:
            breeder.evolve(budget)
            nodes *= 2


def _solve_root(
    search: Search, cost: Ints, offset: int, budget: Budget
) -> tuple[TourLP, float, Floats]:
    """The subtour relaxation over all arcs, found by adding cuts and arcs as they are needed."""
    assert search.best is not None
    stops = np.arange(len(cost))
    arcs = np.zeros(cost.shape, dtype=np.bool_)
    arcs[stops[:, None], nearest(cost, _FIRST_ARCS)] = True
    arcs[nearest(cost.T, _FIRST_ARCS), stops[:, None]] = True
    arcs[stops, successors_of(search.best)] = True
    lp = TourLP(cost, arcs, arcs[:0], search.upper - offset)
    while True:
        solution = add_cuts(lp, budget, math.inf)
        value, reduced = lp.price_all(solution)
        search.raise_bound(offset + math.ceil(value))
        absent = reduced.copy()
        absent[lp.tail, lp.head] = np.inf
        heads = nearest(absent, 3)
        tails, ranks = np.nonzero(np.take_along_axis(absent, heads, axis=1) < -1e-6 * (1 + abs(value)))
        if not len(tails) or search.proven:
            lp.drop_sets(solution.duals.sets == 0)
            return lp, value, reduced
        lp.add_arcs(tails, heads[tails, ranks])
