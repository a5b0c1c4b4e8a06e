"""Refining the network so that it forbids the cycles that its cheapest paths use (ng-paths).

A path remembers a job for as long as it stays among that job's companions, and may not visit a
job that it remembers, or one that belongs before such a job. Nodes are copied once for each
memory that usefully reaches them.
"""

from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import lean_kernel, shared
from nowait.solvers.dp.network import (
    BEST,
    Indices,
    Network,
    Prices,
    avoiding,
    barred_after,
    fare,
    price,
)
from nowait.solvers.dp.relaxation import Relaxation

_BITS = 64
_OFTEN = 0.3


def frequent_cycles(paths: Iterable[Ints], before: Flags) -> list[tuple[int, ...]]:
    """The faults on `paths` (of jobs), the most telling first. A fault is a job, and the jobs
    between it and its own repetition or a job that belongs before it."""
    found: Counter[tuple[int, ...]] = Counter()
    barred = before | np.eye(len(before), dtype=np.bool_)
    for path in paths:
        jobs, faults = path.tolist(), np.tril(barred[np.ix_(path, path)], -1)
        for position in np.flatnonzero(faults.any(axis=1)).tolist():
            cause = np.flatnonzero(faults[position])[-1]
            found[(jobs[cause], *sorted(set(jobs[cause + 1 : position])))] += 1
    return sorted(found, key=lambda cycle: len(cycle) ** 2 / found[cycle])


def most_skipped(paths: Collection[Ints], problem: Problem) -> list[tuple[int, ...]]:
    """The job that `paths` most often lack when they reach one that the user has put after it, as
    a fault with all jobs between. A path that remembers a job everywhere must visit it."""
    earlier, later = problem.arrays.precedences.T
    skipped = np.zeros(len(earlier))
    for path in paths:
        place = np.full(problem.n, len(path))
        place[path[::-1]] = np.arange(len(path))[::-1]
        skipped += place[later] < place[earlier]
    if skipped.max(initial=0) <= _OFTEN * len(paths):
        return []
    return [(int(earlier[skipped.argmax()]), *range(problem.n))]


def refine(
    relaxation: Relaxation,
    cycles: list[tuple[int, ...]],
    before: Flags,
    cutoff: int,
    most_arcs: int,
    flag: Ints,
) -> Network | None:
    """The network without `cycles`, or None if it would have more than `most_arcs` arcs."""
    network = relaxation.network
    most_nodes = most_arcs // 2 + 2
    copies = np.empty((most_nodes, 2), dtype=np.int64)
    origin, number = np.empty((2, most_nodes), dtype=np.int32)
    first, head = np.empty(most_nodes + 1, dtype=np.int64), np.empty(most_arcs, dtype=np.int32)
    count = _copy_nodes(
        network,
        relaxation.prices,
        relaxation.ahead,
        relaxation.limit(cutoff),
        *_memory_tables(cycles, before),
        np.full(len(network.job), -1, dtype=np.int64),
        copies,
        np.empty(most_nodes),
        origin,
        number,
        first,
        head,
        flag,
    )
    if count < 0:
        return None
    arcs = number[head[: first[count]]]
    return network.with_nodes(origin[:count], first[: count + 1].copy(), arcs)


def _memory_tables(cycles: list[tuple[int, ...]], before: Flags) -> tuple[Ints, Ints, Ints, Ints]:
    """A memory is one word, so jobs that are never remembered at the same job share a bit.

    Returns each job's bit and the bits that it needs; and for each arc [i, j], the bits that
    outlast it and those that bar it.
    """
    n = len(before)
    companions = np.eye(n, n + 1, dtype=np.bool_)  # [remembered job, job at which]
    for job, *between in cycles:
        companions[job, between] = True
    own, needs, taken = np.zeros((3, n + 1), dtype=np.uint64)
    keeps, stops = np.zeros((2, n + 1, n + 1), dtype=np.uint64)
    for job in dict.fromkeys(cycle[0] for cycle in cycles):
        at = np.flatnonzero(companions[job])
        free = ~int(np.bitwise_or.reduce(taken[at])) & (1 << _BITS) - 1
        own[job] = free & -free
        taken[at] |= own[job]
        keeps[np.ix_(at, at)] |= own[job]
        stops[np.ix_(at, np.append(job, np.flatnonzero(before[:, job])))] |= own[job]
        if len(at) == n:
            needs[np.flatnonzero(before[job])] |= own[job]
    return own.view(np.int64), needs.view(np.int64), keeps.view(np.int64), stops.view(np.int64)


_MEMORY, _SIBLING = range(2)


@lean_kernel
def _copy_nodes(
    network: Network,
    prices: Prices,
    ahead: Floats,
    limit: float,
    own: Ints,
    needs: Ints,
    keeps: Ints,
    stops: Ints,
    newest: Ints,
    copies: Ints,
    behind: Floats,
    origin: Indices,
    number: Indices,
    first: Ints,
    head: Indices,
    flag: Ints,
) -> int:
    """Return the number of copies, or -1 if they do not fit.

    The copies of a node form a list from `newest`. They are numbered as they are expanded, which
    is in topological order; `head` still holds them by the order in which they were made.
    """
    job, dummy = network.job, len(prices.gap) - 1
    newest[0], behind[0] = 0, 0.0
    copies[0, _MEMORY], copies[0, _SIBLING] = 0, -1
    made, done, arcs = 1, 0, 0
    for node in range(len(job)):
        copy, barred = newest[node], barred_after(job[node], dummy)
        while copy >= 0:
            if arcs + dummy + 1 >= len(head) or made + dummy + 1 >= len(copies) or shared(flag):
                return -1
            origin[done], number[copy], first[done] = node, done, arcs
            done += 1
            for arc in range(network.first[node], network.first[node + 1]):
                to = network.head[arc]
                value, memory, rest = behind[copy], copies[copy, _MEMORY], ahead[to, BEST]
                if not network.waits[node]:
                    if memory & stops[job[node], job[to]] | ~memory & needs[job[to]]:
                        continue
                    value += fare(prices, network.slope[node], job[node], job[to])
                    memory = (memory & keeps[job[node], job[to]]) | own[job[to]]
                    rest = avoiding(ahead, to, barred)
                if value + rest > limit:
                    continue
                twin = newest[to]
                while twin >= 0 and copies[twin, _MEMORY] != memory:
                    twin = copies[twin, _SIBLING]
                if twin < 0:
                    twin, made = made, made + 1
                    copies[twin, _MEMORY], copies[twin, _SIBLING] = memory, newest[to]
                    newest[to], behind[twin] = twin, np.inf
                behind[twin] = min(behind[twin], value + price(network, prices, to))
                head[arcs] = twin
                arcs += 1
            copy = copies[copy, _SIBLING]
    first[done] = arcs
    return done
