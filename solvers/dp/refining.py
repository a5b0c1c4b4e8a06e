"""Refining the network so that it forbids the cycles that its cheapest paths use (ng-paths).

A path remembers a job for as long as it stays among that job's companions, and may not visit a
job that it remembers. Nodes are copied once for each memory that usefully reaches them.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from nowait.problem.compiled import lean_kernel, shared
from nowait.problem.exact import Floats, Ints
from nowait.solvers.dp.network import Indices, Network, avoiding, price
from nowait.solvers.dp.relaxation import Relaxation

_BITS = 64


def frequent_cycles(paths: Iterable[Ints]) -> list[tuple[int, ...]]:
    """The cycles on `paths` (of jobs), as (repeated job, jobs between), the most telling first."""
    found: Counter[tuple[int, ...]] = Counter()
    for path in paths:
        jobs = path.tolist()
        seen: dict[int, int] = {}
        for position, job in enumerate(jobs):
            if job in seen:
                found[(job, *sorted(set(jobs[seen[job] + 1 : position])))] += 1
            seen[job] = position
    return sorted(found, key=lambda cycle: len(cycle) ** 2 / found[cycle])


def refine(
    relaxation: Relaxation,
    cycles: list[tuple[int, ...]],
    cutoff: int,
    most_arcs: int,
    flag: Ints,
) -> Network | None:
    """The network without `cycles`, or None if it would have more than `most_arcs` arcs."""
    network, n = relaxation.network, relaxation.problem.n
    own, keeps = np.zeros((2, n + 1), dtype=np.uint64)
    bits: dict[int, int] = {}
    for job, *between in cycles:
        if job in bits or len(bits) < _BITS:
            own[job] = 1 << bits.setdefault(job, len(bits))
            keeps[between] |= own[job]
    most_nodes = most_arcs // 2 + 2
    copies = np.empty((most_nodes, 2), dtype=np.int64)
    origin, number = np.empty((2, most_nodes), dtype=np.int32)
    first, head = np.empty(most_nodes + 1, dtype=np.int64), np.empty(most_arcs, dtype=np.int32)
    count = _copy_nodes(
        network,
        relaxation.problem.gap,
        relaxation.prizes,
        relaxation.weights,
        relaxation.ahead,
        relaxation.limit(cutoff),
        own.view(np.int64),
        keeps.view(np.int64),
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
    old = origin[:count]
    arcs = number[head[: first[count]]]
    return Network(
        network.job[old], network.cost[old], network.slope[old], first[: count + 1].copy(), arcs
    )


_MEMORY, _SIBLING = range(2)


@lean_kernel
def _copy_nodes(
    network: Network,
    gap: Ints,
    prizes: Floats,
    weights: Floats,
    ahead: Floats,
    limit: float,
    own: Ints,
    keeps: Ints,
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
    job, dummy = network.job, len(gap) - 1
    newest[0], behind[0] = 0, 0.0
    copies[0, _MEMORY], copies[0, _SIBLING] = 0, -1
    made, done, arcs = 1, 0, 0
    for node in range(len(job)):
        copy, barred = newest[node], (job[node] if job[node] != dummy else -2)
        while copy >= 0:
            if arcs + dummy >= len(head) or made + dummy >= len(copies) or shared(flag):
                return -1
            origin[done], number[copy], first[done] = node, done, arcs
            done += 1
            for arc in range(network.first[node], network.first[node + 1]):
                to = network.head[arc]
                value = behind[copy] + network.slope[node] * gap[job[node], job[to]]
                if (
                    copies[copy, _MEMORY] & own[job[to]]
                    or value + avoiding(ahead, to, barred) > limit
                ):
                    continue
                memory = (copies[copy, _MEMORY] & keeps[job[to]]) | own[job[to]]
                twin = newest[to]
                while twin >= 0 and copies[twin, _MEMORY] != memory:
                    twin = copies[twin, _SIBLING]
                if twin < 0:
                    twin, made = made, made + 1
                    copies[twin, _MEMORY], copies[twin, _SIBLING] = memory, newest[to]
                    newest[to], behind[twin] = twin, np.inf
                behind[twin] = min(behind[twin], value + price(network, to, prizes, weights))
                head[arcs] = twin
                arcs += 1
            copy = copies[copy, _SIBLING]
    first[done] = arcs
    return done
