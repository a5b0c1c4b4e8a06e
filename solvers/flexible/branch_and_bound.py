"""Running the branch and bound of `depth_first`, and turning what it finds into plans."""

import numpy as np

from nowait.problem.arrays.costs import EARLY
from nowait.problem.arrays.flexible import FlexibleArrays, finished_plan
from nowait.problem.exact import Ints
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Plan, Search
from nowait.solvers.flexible.bounding import Workspace
from nowait.solvers.flexible.depth_first import (
    DEPTH,
    EXHAUSTED,
    FOUND,
    NODES,
    PAUSED,
    Stack,
    explore,
)
from nowait.solvers.flexible.pieces import UNKNOWN, cut_pieces, require_all

MOST_JOBS, _MOST_PIECES, _DEEPEST = 200, 400, 100_000


class FlexibleBranchAndBound:
    """A proof that can be run a little at a time. `open` turns false once it can do no more."""

    def __init__(self, search: Search, arrays: FlexibleArrays, budget: Budget) -> None:
        self.search, self.arrays, self.budget = search, arrays, budget
        n, m = arrays.times.shape
        self.pieces, rules = cut_pieces(arrays, search.problem.shop.ticks)
        size, tracked = int(self.pieces.piece.max()) + 1, m * bool(arrays.tracked.any())
        frame = 8 * (size**2 + m * n) + tracked * n * (n + 1)
        depth = max(1, min(_DEEPEST, budget.memory_bytes // (8 + budget.threads) // frame))
        self.stack = stack = Stack(
            np.empty((depth, size, size), dtype=np.int64),  # untouched pages cost no memory
            np.empty((depth, m, n), dtype=np.int64),
            np.empty((depth, tracked, n, n + 1), dtype=np.bool_),
            np.empty(depth, dtype=np.bool_),
            np.zeros(2, dtype=np.int64),
            arrays.limits.copy(),
            bool(arrays.rates[0, :, EARLY].any()),
        )
        root = stack.distance[0]
        root[:], root[0], stack.before[0], stack.barred[0] = -arrays.horizon, 0, UNKNOWN, False
        np.fill_diagonal(root, 0)
        self.open, self._whole = size <= _MOST_PIECES, True
        stack.alive[0] = self.open and require_all(root, np.array(rules, dtype=np.int64))
        self.root = root.copy() if stack.alive[0] else None
        self.workspace = Workspace(
            changes=np.zeros(2, dtype=np.int64),
            ideal=np.zeros(n, dtype=np.int64),
            maxima=np.zeros(2, dtype=np.int64),
            time=np.zeros(size, dtype=np.int64),
            scratch=np.zeros((6, n + 2 + arrays.stations.max()), dtype=np.int64),
            gain=np.zeros((n, n + 2), dtype=np.int64),
            flow=np.zeros((n, n + 2), dtype=np.int64),
        )

    @property
    def nodes(self) -> int:
        return int(self.stack.counts[NODES])

    def restrict(self, rules: Ints) -> None:
        """Start again, on the plans that also keep these rules. From now on it proves nothing."""
        assert self.root is not None
        stack, self.open, self._whole = self.stack, True, False
        stack.distance[0], stack.before[0], stack.barred[0] = self.root, UNKNOWN, False
        stack.counts[DEPTH], stack.alive[0] = 0, require_all(stack.distance[0], rules)

    def run(self, nodes: int) -> None:
        search, goal = self.search, self.nodes + nodes
        while self.open and not search.settled:
            outcome = explore(
                self.arrays,
                self.pieces,
                self.stack,
                self.workspace,
                goal,
                search.cutoff,
                self.budget.flag,
            )
            if outcome == PAUSED:
                return
            if outcome == FOUND:
                search.offer_plan(*self._plan())
                # If the checker had refused the plan, the tree would find it again and again.
                self.open = search.upper <= self.stack.limits[0]
            else:
                self.open = False
                if outcome == EXHAUSTED and self._whole:
                    search.prove()

    def _plan(self) -> Plan:
        arrays, pieces, n = self.arrays, self.pieces, len(self.arrays.steps)
        starts = (self.workspace.time[pieces.piece] + pieces.offset)[:, :-1]
        stations = np.zeros_like(starts)
        for stage in np.flatnonzero(arrays.tracked):
            before, home = self.stack.before[self.stack.counts[DEPTH], stage], pieces.kept_station
            following = dict(zip(before.tolist(), range(n), strict=True))
            unused = iter(np.setdiff1d(np.arange(arrays.stations[stage]), home[:, stage]))
            for first in np.flatnonzero(before == n).tolist():
                chain = [first]
                while chain[-1] in following:
                    chain.append(following[chain[-1]])
                kept = home[chain, stage].max()
                stations[chain, stage] = kept if kept >= 0 else next(unused)
        return finished_plan(arrays, self.search.problem.shop.ticks, starts, stations)
