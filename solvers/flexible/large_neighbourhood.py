"""Large neighbourhood search: a few jobs are planned anew, and the others keep their order.

This reaches plans that placing cannot, in which a job waits although it would fit.
"""

import numpy as np

from nowait.problem.arrays.flexible import FlexibleArrays
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Plan, Search
from nowait.solvers.flexible.branch_and_bound import FlexibleBranchAndBound

_NODES = 1_000  # for one set of jobs. The sets grow while that is enough
_PATIENCE = 1.0  # sets per job without a gain, before a perturbation


class LargeNeighbourhoodSearch:
    """It accepts plans of equal value, and when it stalls it perturbs the best plan."""

    def __init__(self, search: Search, arrays: FlexibleArrays, seed: int, budget: Budget) -> None:
        self.search, self.arrays, self._own = search, arrays, Search(search.problem, budget)
        self.tree = FlexibleBranchAndBound(self._own, arrays, budget)
        self._random, self._size = np.random.default_rng(seed), 6.0
        self._known, self._stalls, self._owed = UNLIMITED, 0, 0.0

    @property
    def usable(self) -> bool:
        return self.tree.root is not None and self.search.plan is not None

    def run(self, nodes: float) -> None:
        """It must be `usable`."""
        self._owed += nodes
        while self._owed > 0 and not (self.search.settled or self.tree.budget.expired()):
            before = self.tree.nodes
            self._step()
            self._owed -= self.tree.nodes - before + 20

    def _step(self) -> None:
        search, own, tree = self.search, self._own, self.tree
        perturb = self._stalls > _PATIENCE * search.problem.n
        with search.lock:
            if search.upper < self._known or (perturb and search.upper < own.upper):
                own.plan, own.cutoff[0], self._known = search.plan, search.upper, search.upper
        plan, value = own.plan, own.upper
        assert plan is not None
        free = self._choose(plan)
        rules = self._station_orders(plan, ~free)
        if perturb:
            orders = self._station_orders(plan, free)
            first, second, least = orders[self._random.permutation(len(orders))[:1]].T
            negated = np.column_stack([second, first, 1 - least])
            rules = np.vstack([rules, negated])
        own.cutoff[0] = UNLIMITED if perturb else value + 1
        tree.restrict(rules)
        tree.run(_NODES)
        if own.plan is None or own.plan is plan:
            own.cutoff[0] = value
        elif own.upper < search.upper:
            search.offer_plan(*own.plan)
        self._stalls = 0 if perturb or own.upper < value else self._stalls + 1
        self._size = min(max(self._size + (-0.2 if tree.open else 0.2), 2), len(free))

    def _choose(self, plan: Plan) -> Flags:
        """The jobs around one or two moments."""
        middle = (plan[0] + self.arrays.times).max(axis=1) - self.arrays.times.sum(axis=1) / 2
        rank = np.argsort(np.argsort(middle))
        centres = self._random.integers(len(rank), size=(self._random.integers(1, 3), 1))
        distance = np.abs(rank - centres).min(axis=0) + 3 * self._random.random(len(rank))
        return np.asarray(np.argsort(np.argsort(distance)) < self._size)

    def _station_orders(self, plan: Plan, chosen: Flags) -> Ints:
        """The rules that keep these jobs in their order on each station."""
        (starts, stations), pieces, rules = plan, self.tree.pieces, []
        for stage, count in enumerate(pieces.queued):
            jobs = pieces.queue[stage, :count]
            jobs = jobs[chosen[jobs]]
            keys = (self.arrays.times[jobs, stage], starts[jobs, stage], stations[jobs, stage])
            jobs = jobs[np.lexsort(keys)]
            together = np.diff(stations[jobs, stage]) == 0
            a, b = jobs[:-1][together], jobs[1:][together]
            least = pieces.apart[stage, a, b] + pieces.offset[a, stage] - pieces.offset[b, stage]
            rules.append(np.column_stack([pieces.piece[a, stage], pieces.piece[b, stage], least]))
        return np.concatenate(rules)
