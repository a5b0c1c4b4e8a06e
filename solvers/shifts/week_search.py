"""Sharing the threads between the tree and the search for better weeks."""

import time
from collections.abc import Callable

from nowait.heuristics.ils.threads import together
from nowait.heuristics.refilling.shift_search import FIRST_CYCLE, ShiftSearch
from nowait.problem.arrays.shifts import Shifts, cut_into_shifts
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.shifts.augmented import AugmentedLagrangian
from nowait.solvers.shifts.nodes import columns_of
from nowait.solvers.shifts.pricing import Pricer, time_grid
from nowait.solvers.shifts.tree import BranchCutPrice

_MOST_JOBS_IN_TREE = 300
# A turn of the search for better weeks takes about as long as one round of column generation.
_ROUNDS_PER_JOB, _SWEEPS = 50, 8
_ANNEALING_EVERY = 20  # turns, once there are duals
_TURNS_AFTER_ROOT = 200  # a large tree waits for them, as a better week closes more of the gap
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
        parts = [_part(tree, thread, local_search, phase) for thread in range(budget.threads)]
        together(phase, *parts)
        search.stats["nodes"] = tree.nodes


def _shifts_of_best(search: Search) -> Shifts | None:
    return None if search.best is None else cut_into_shifts(search.problem, search.best)


class _Improver:
    """One thread's search for better weeks: annealing, and mostly the augmented Lagrangian once the
    root has duals. That cannot keep a precedence between two shifts."""

    def __init__(self, tree: BranchCutPrice, pricer: Pricer, seed: int, budget: Budget) -> None:
        self._tree, self._pricer, self._seed, self._budget = tree, pricer, seed, budget
        self._annealing = ShiftSearch(tree.search, pricer.shifts, seed)
        self._lagrangian: AugmentedLagrangian | None = None
        self.turns = 0

    def take_turn(self, share: float = 1) -> None:
        search, duals, pricer = self._tree.search, self._tree.root_duals, self._pricer
        problem = search.problem
        if self._lagrangian is None and duals and "precedences" not in problem.features:
            assert search.best is not None
            columns, _ = columns_of(problem, pricer, search.best)
            repairs = ShiftSearch(search, pricer.shifts, self._seed)
            self._lagrangian = AugmentedLagrangian(pricer, duals, columns, repairs)
        self.turns += 1
        if duals and self._lagrangian and self.turns % _ANNEALING_EVERY:
            self._lagrangian.run(duals, int(share * _SWEEPS), self._budget)
        else:
            self._annealing.run(int(share * _ROUNDS_PER_JOB * problem.n), self._budget)


def _part(
    tree: BranchCutPrice, thread: int, local_search: bool, budget: Budget
) -> Callable[[], None]:
    """The first thread works on the tree, and the others join it if it expects a proof."""
    search, seed = tree.search, budget.seed + 1 + thread

    def between() -> None:
        if improver is None:
            return
        if tree.expects_proof:
            if tree.nodes > _PATIENCE:
                improver.take_turn(1 / 4)
        elif budget.threads == 1:
            improver.take_turn()
        elif tree.root_duals and tree.root_duals.is_certified:
            while improver.turns < _TURNS_AFTER_ROOT:
                improver.take_turn()

    generation = tree.worker(seed, between, budget)
    improver = _Improver(tree, generation.pricer, seed, budget) if local_search else None

    def work() -> None:
        while not (search.settled or tree.exhausted):
            budget.check()
            if (not thread or not improver or tree.expects_proof) and tree.step(generation):
                continue
            if improver:
                improver.take_turn()
            else:
                time.sleep(_NAP_SECONDS)

    return work
