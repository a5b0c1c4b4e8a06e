"""The rules that the local search never breaks: precedences, and chains of direct neighbours."""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import Arrays
from nowait.problem.arrays.sequencing import closure
from nowait.problem.exact import Flags, Ints
from nowait.problem.running.compiled import inlined


class Rules(NamedTuple):
    chained: Ints  # [job]: the job that must come directly after it, or -1
    # Job j comes before others[first[j]:first[j + 1]], and after those listed for n + j.
    first: Ints
    others: Ints
    binding: bool  # there is any such rule


class Ordering:
    """The rules, for building orders. If they contradict each other they are left out, as then
    no order is valid anyway."""

    def __init__(self, arrays: Arrays) -> None:
        n, allowed = len(arrays.earliest), arrays.allowed
        self.n, self.chained = n, np.full(n + 1, -1, dtype=np.int64)
        only = np.flatnonzero(allowed[:n].sum(axis=1) == 1)
        to = allowed[only].argmax(axis=1)
        tied = (to < n) & (allowed[:, to].sum(axis=0) == 1)
        self.chained[only[tied]] = to[tied]
        self.pairs, self.never_next = _essential(arrays.precedences, n)
        self._link()
        if not self._consistent():
            self.chained[:], self.pairs = -1, self.pairs[:0]
            self._link()

    def _link(self) -> None:
        """Find the chains, each under its first job, and the chains that must come before each."""
        self.chains: dict[int, list[int]] = {}
        self.head, self._rank = np.full(self.n, -1), np.zeros(self.n, dtype=np.int64)
        for first in np.setdiff1d(np.arange(self.n), self.chained).tolist():
            chain = self.chains[first] = [first]
            while self.chained[chain[-1]] >= 0:
                chain.append(int(self.chained[chain[-1]]))
        for first, chain in self.chains.items():
            self.head[chain], self._rank[chain] = first, range(len(chain))
        heads = self.head[self.pairs]
        self.between = np.unique(heads[heads[:, 0] != heads[:, 1]], axis=0)

    def _consistent(self) -> bool:
        earlier, later = self.pairs.T
        backward = (self.head[earlier] == self.head[later]) & (
            self._rank[earlier] >= self._rank[later]
        )
        if self.head.min() < 0 or backward.any():
            return False
        return not (len(self.between) and closure(self.between, self.n).diagonal().any())

    def arranged(self, wish: Ints) -> Ints:
        """`wish`, with each job's chain and predecessors pulled forward to it."""
        if len(self.chains) == self.n and not len(self.between):
            return np.array(wish, dtype=np.int64)
        place = np.argsort(wish)
        before: dict[int, list[int]] = {first: [] for first in self.chains}
        for earlier, later in self.between[np.argsort(-place[self.between[:, 0]])].tolist():
            before[later].append(earlier)
        order: list[int] = []
        stack = self.head[wish[::-1]].tolist()
        while stack:
            if before.get(stack[-1]):
                stack.append(before[stack[-1]].pop())
            elif before.pop(first := stack.pop(), None) is not None:
                order += self.chains[first]
        return np.array(order, dtype=np.int64)

    def rules(self) -> Rules:
        earlier, later = self.pairs.T
        owner, other = np.append(earlier, self.n + later), np.append(later, earlier)
        by_owner = np.argsort(owner, kind="stable")
        first = np.searchsorted(owner[by_owner], np.arange(2 * self.n + 1)).astype(np.int64)
        binding = len(self.pairs) > 0 or len(self.chains) < self.n
        return Rules(self.chained, first, other[by_owner].astype(np.int64), binding)


def _essential(pairs: Ints, n: int) -> tuple[Ints, Flags | None]:
    """The pairs that no others imply, and [i, j]: whether they keep j from directly following i."""
    if not len(pairs):
        return pairs, None
    reach = closure(pairs, n)
    if reach.diagonal().any():
        return pairs[:0], None
    direct = np.zeros_like(reach)
    direct[pairs[:, 0], pairs[:, 1]] = True
    never_next = reach.T.copy()
    for job in np.unique(pairs[:, 0]).tolist():
        implied = reach[direct[job]].any(axis=0)
        direct[job] &= ~implied
        never_next[job] |= implied
    return np.argwhere(direct), never_next


@inlined
def permits(rules: Rules, order: Ints, position: Ints, a: int, b: int, c: int, d: int) -> bool:
    """Whether the blocks at [a, b) and [c, d) may change places."""
    for cut in (a, b, c, d):
        if rules.chained[order[cut - 1]] >= 0:
            return False
    n = len(order) - 2
    # Look from the shorter block across all that it passes, then from the other across the middle.
    looks = (a, b, 0, b, d), (c, d, n, b, c)
    if d - c < b - a:
        looks = (c, d, n, a, c), (a, b, 0, b, c)
    for first, stop, side, low, high in looks:
        for at in range(first, stop if low < high else first):
            lane = side + order[at]
            for index in range(rules.first[lane], rules.first[lane + 1]):
                if low <= position[rules.others[index]] < high:
                    return False
    return True
