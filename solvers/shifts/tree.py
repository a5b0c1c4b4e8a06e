"""Branch, cut and price, with the expensive proofs last.

Local search prices most masters, which proves nothing. A node that seems unable to beat the best
order is set aside. Those are priced exactly once no other is left, when that order is hardly ever
beaten any more.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.shifts import Shifts
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.shifts.augmented import RootDuals
from nowait.solvers.shifts.completion import TimeCells
from nowait.solvers.shifts.generation import ColumnGeneration, Unsolved
from nowait.solvers.shifts.master import NEGLIGIBLE, Master
from nowait.solvers.shifts.nodes import (
    Branch,
    branches,
    decided_order,
    root,
    shift_precedences,
    undecided,
)
from nowait.solvers.shifts.pricing import Pricer
from nowait.solvers.shifts.separation import precedence_rows, subset_rows

_MOST_ROWS = 30  # of each type; more cuts slow exact pricing by more than they shrink the tree
# Labels count twins, but must tell those in a cut apart. So cuts take no job with many twins, and
# there are none where those are most of the jobs.
_MOST_TWINS_IN_CUTS = 5
_LEAST_GAIN_OF_CUTS = 0.0025  # of the master's value, in one round
# A promising node's bound may be below its master's value by these shares of that, or of its gap.
_LOSS, _LOSS_OF_GAP = 0.005, 0.1


class _Node(NamedTuple):
    is_set_aside: bool
    estimate: float
    number: int
    branch: Branch


class BranchCutPrice:
    """The open nodes, which any number of threads may take `step` by `step`.

    If it `expects_proof`, it plunges for whole solutions, and only the root and the leaves get
    bounds. Otherwise it takes the lowest node each time, and bounds them all.
    """

    def __init__(
        self, search: Search, shifts: Shifts, grid: TimeCells, *, expects_proof: bool
    ) -> None:
        self.expects_proof = expects_proof
        few_twins = np.bincount(grid.kind)[grid.kind] <= _MOST_TWINS_IN_CUTS
        self._cut_jobs = np.flatnonzero(few_twins & (few_twins.mean() > 0.5))
        self.search, self._shifts, self._grid = search, shifts, grid
        self._precedences = shift_precedences(search.problem, shifts)
        self._lock, self._numbers = threading.Lock(), itertools.count(1)
        self._open: list[_Node] = []
        self._bounds = {0: 0}  # by number, of the nodes that have not been split
        self._busy = 0  # threads
        self.nodes = 0
        self.root_duals: RootDuals | None = None

    @property
    def exhausted(self) -> bool:
        """No node is open. Nodes that could be neither closed nor split keep their bounds."""
        with self._lock:
            return not (self._open or self._busy)

    def worker(self, seed: int, between: Callable[[], None], budget: Budget) -> ColumnGeneration:
        """What one thread needs for `step`. The first one opens the root."""
        search = self.search
        pricer = Pricer(search.problem, self._shifts, self._grid, budget, seed)
        if not (self.nodes or self._open):
            assert search.best is not None
            first = root(search.problem, pricer, search.best, self._precedences)
            self._open.append(_Node(False, 0.0, 0, first))
        return ColumnGeneration(pricer, between, budget)

    def step(self, generation: ColumnGeneration) -> bool:
        """Take a node, and say whether there was any."""
        with self._lock:
            if not self._open:
                return False
            node = heapq.heappop(self._open)
            self._busy += 1
        with suppress(Unsolved):
            while (child := self._process(node, generation)) is not None:
                node = child
        with self._lock:
            self._busy -= 1
        return True

    def _process(self, node: _Node, generation: ColumnGeneration) -> _Node | None:
        """Returns the child to plunge into, if any."""
        search, (_, allowed, model, row) = self.search, node.branch
        if self._is_closed(node) or not allowed.any(axis=0).all():
            self._report(node, UNLIMITED)
            return None
        master = Master(self._shifts, model, allowed, search.upper)
        if row is not None:
            master.add_rows(row)
        if node.is_set_aside:
            self._certify(node, master, generation)
        else:
            self.nodes += 1
            generation.converge(master, search.upper, is_warm=node.number > 0)
            if node.number == 0:
                self.root_duals = RootDuals(master.duals, allowed, is_certified=False)
                self._certify(node, master, generation)  # before the cuts, which make it dearer
                self.root_duals = RootDuals(master.duals, allowed, is_certified=True)
            self._cut(master, generation)
            if not self._is_promising(master):
                aside = Branch(master.value, allowed, generation.thinned(master))
                return self._replace(node, [aside], is_set_aside=True)
            if node.number and not self.expects_proof:
                self._certify(node, master, generation)
        if self._is_closed(node):
            self._report(node, UNLIMITED)
            return None
        model = generation.thinned(master)
        parts = branches(master, generation, self._precedences, search.upper)
        if not parts and len(
            (broken := precedence_rows(master.shares(), self._precedences, 1)).limit
        ):
            parts = [
                Branch(master.value, allowed, model, broken._replace(is_branch=broken.limit > 0))
            ]
        return self._replace(node, parts)

    def _is_closed(self, node: _Node) -> bool:
        return self._bounds[node.number] >= self.search.upper

    def _is_promising(self, master: Master) -> bool:
        """Whether the node might hold a better order. A whole solution is offered."""
        if not undecided(master).any():
            self.search.offer(decided_order(master))
        return master.value <= self.search.upper - 1

    def _cut(self, master: Master, generation: ColumnGeneration) -> None:
        """Add rounds of cuts, while they gain enough."""
        while self._is_promising(master):
            before = master.value
            room = _MOST_ROWS - ((master.slack <= NEGLIGIBLE) & (master.rows.divisor == 2)).sum()
            rows = precedence_rows(master.shares(), self._precedences, _MOST_ROWS)
            if room > 0:
                rows = rows.plus(subset_rows(master, self._cut_jobs, room))
            if not len(rows.limit):
                return
            master.drop_rows((master.slack > NEGLIGIBLE) & ~master.rows.is_branch)
            master.add_rows(rows)
            generation.converge(master, self.search.upper)
            if master.value - before <= _LEAST_GAIN_OF_CUTS * abs(before):
                return

    def _certify(self, node: _Node, master: Master, generation: ColumnGeneration) -> None:
        """Price by labels until the node is closed, or is promising with a bound near its value.
        Narrow beams find most of the missing columns, so wide ones wait until few are left."""
        generation.solve(master)
        narrow = True
        while True:
            bound, gain = generation.bound(master, narrow=narrow)
            self._report(node, math.ceil(min(max(bound, 0), UNLIMITED)))
            if gain and not self._is_closed(node):
                generation.converge(master, self.search.upper)
            is_promising = self._is_promising(master)
            if not (gain or narrow) or self._is_closed(node):
                return
            loss = max(_LOSS * master.value, _LOSS_OF_GAP * (self.search.upper - master.value))
            if is_promising and bound >= master.value - loss:
                return
            narrow = gain > loss

    def _replace(
        self, node: _Node, parts: list[Branch], *, is_set_aside: bool = False
    ) -> _Node | None:
        """Without any parts, the node is given up, and its bound stays."""
        if not parts:
            return None
        with self._lock:
            bound = self._bounds.pop(node.number)
            nodes = sorted(
                _Node(is_set_aside, part.estimate, next(self._numbers), part) for part in parts
            )
            self._bounds |= {new.number: bound for new in nodes}
            child = nodes.pop(0) if self.expects_proof and not is_set_aside else None
            for new in nodes:
                heapq.heappush(self._open, new)
        return child

    def _report(self, node: _Node, bound: int) -> None:
        with self._lock:
            self._bounds[node.number] = max(self._bounds[node.number], bound)
            self.search.raise_bound(min(self._bounds.values()))
