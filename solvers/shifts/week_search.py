"""Sharing the threads between the tree and ruin and recreate."""

import time
from collections.abc import Callable

from nowait.heuristics.ils.threads import together
from nowait.heuristics.refilling.shift_search import FIRST_CYCLE, ShiftSearch
from nowait.problem.arrays.shifts import Shifts, cut_into_shifts
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.shifts.pricing import time_grid
from nowait.solvers.shifts.tree import BranchCutPrice

_MOST_JOBS_IN_TREE = 300
_ROUNDS_PER_LP = 50  # per job; they take about as long as one round of column generation
_MOST_JOBS_FOR_PROOF = 80
_PATIENCE = 200  # nodes, after which local search gets its turns again
_NAP_SECONDS = 0.005


def search_by_shifts(search: Search, *, local_search: bool) -> None:
    """Returns on a proof, or if the shop does not suit, or once the tree can do no more."""
    problem, budget = search.problem, search.budget
    if (shifts := _shifts_of_best(search)) and local_search:
        ShiftSearch(search, shifts, budget.seed).run(FIRST_CYCLE * problem.n, budget)
        shifts = _shifts_of_best(search)
    if search.settled or shifts is None or problem.n > _MOST_JOBS_IN_TREE:
        return
    if (grid := time_grid(problem, shifts)) is not None:
        tree = BranchCutPrice(search, shifts, grid, expects_proof=problem.n <= _MOST_JOBS_FOR_PROOF)
        phase = budget.child()
        parts = [
            _part(tree, shifts, thread, local_search, phase) for thread in range(budget.threads)
        ]
        together(phase, *parts)
        search.stats["nodes"] = tree.nodes


def _shifts_of_best(search: Search) -> Shifts | None:
    return None if search.best is None else cut_into_shifts(search.problem, search.best)


def _part(
    tree: BranchCutPrice, shifts: Shifts, thread: int, local_search: bool, budget: Budget
) -> Callable[[], None]:
    """The first thread works on the tree, and the others join it if it expects a proof."""
    search, seed = tree.search, budget.seed + 1 + thread
    refilling = ShiftSearch(search, shifts, seed) if local_search else None
    rounds = _ROUNDS_PER_LP * search.problem.n

    def between() -> None:
        if refilling and tree.expects_proof and tree.nodes > _PATIENCE:
            refilling.run(rounds // 4, budget)
        elif refilling and not tree.expects_proof and (budget.threads == 1 or tree.nodes > 1):
            refilling.run(rounds, budget)

    generation = tree.worker(seed, between, budget)

    def work() -> None:
        while not (search.settled or tree.exhausted):
            budget.check()
            if (not thread or not refilling or tree.expects_proof) and tree.step(generation):
                continue
            if refilling:
                refilling.run(rounds, budget)
            else:
                time.sleep(_NAP_SECONDS)

    return work
