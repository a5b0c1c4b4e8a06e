"""Refining the network so that it forbids the cycles that its cheapest paths use (ng-paths).

A path remembers a job for as long as it stays within that job's neighbourhood, and may not visit a
job that it remembers, or one that belongs before such a job. Nodes are copied once for each memory
that usefully reaches them. The neighbourhoods grow from one refinement to the next, as in
decremental state-space relaxation.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import inlined, lean_kernel, shared
from nowait.solvers.dp.network import (
    BEST,
    Indices,
    Network,
    ReducedCosts,
    avoiding,
    barred_after,
    reduced_arc_cost,
    reduced_node_cost,
)
from nowait.solvers.dp.relaxation import Relaxation

Cycle = tuple[int, ...]  # a job, and then the jobs at which it must be remembered
_BITS = 64
_OFTEN = 0.3  # as a share of the paths


class _MemoryMasks(NamedTuple):
    """How a path's memory changes. A memory is one word, with a bit for each remembered job."""

    own: Ints  # [job]: the bit that a visit sets, or 0
    needs: Ints  # [job]: the bits that must be set before a visit
    keeps: Ints  # [i, j]: the bits that outlast that arc
    stops: Ints  # [i, j]: the bits that forbid that arc


class _Copies(NamedTuple):
    """The copies of the old nodes, in the order in which they were made."""

    newest: Ints  # [old node]: the start of the linked list of its copies, or -1
    entries: Ints  # [copy, _MEMORY or _SIBLING]; the sibling is the next in that list
    from_source: Floats  # [copy]: the cheapest path to it
    number: Indices  # [copy]: its node in the new network


class _NewGraph(NamedTuple):
    origin: Indices  # [new node]: the old node that it copies
    first: Ints  # as in `Network`
    head: Indices  # as in `Network`, but it holds copies, not their numbers


_MEMORY, _SIBLING = range(2)


def frequent_cycles(paths: Iterable[Ints], before: Flags) -> list[Cycle]:
    """The cycles on `paths` (of jobs), short and frequent ones first. A cycle is a job, and then
    the jobs between it and its own repetition, or between it and a job that belongs before it."""
    found: Counter[Cycle] = Counter()
    barred = before | np.eye(len(before), dtype=np.bool_)
    for path in paths:
        jobs, clashes = path.tolist(), np.tril(barred[np.ix_(path, path)], -1)
        for position in np.flatnonzero(clashes.any(axis=1)).tolist():
            cause = np.flatnonzero(clashes[position])[-1]
            found[(jobs[cause], *sorted(set(jobs[cause + 1 : position])))] += 1
    return sorted(found, key=lambda cycle: len(cycle) ** 2 / found[cycle])


def most_skipped(paths: Collection[Ints], problem: Problem) -> list[Cycle]:
    """The job that `paths` most often lack when they reach one that the user has put after it, as
    a cycle with all jobs between. A path that remembers a job everywhere must visit it."""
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
    cycles: list[Cycle],
    before: Flags,
    cutoff: int,
    most_arcs: int,
    flag: Ints,
) -> Network | None:
    """The network without `cycles`, or None if it would have more than `most_arcs` arcs."""
    network = relaxation.network
    most_nodes = most_arcs // 2 + 2
    copies = _Copies(
        newest=np.full(len(network.job), -1, dtype=np.int64),
        entries=np.empty((most_nodes, 2), dtype=np.int64),
        from_source=np.empty(most_nodes),
        number=np.empty(most_nodes, dtype=np.int32),
    )
    graph = _NewGraph(
        origin=np.empty(most_nodes, dtype=np.int32),
        first=np.empty(most_nodes + 1, dtype=np.int64),
        head=np.empty(most_arcs, dtype=np.int32),
    )
    masks, limit = _memory_masks(cycles, before), relaxation.limit(cutoff)
    count = _copy_nodes(
        network, relaxation.costs, relaxation.to_sink, limit, masks, copies, graph, flag
    )
    if count < 0:
        return None
    head = copies.number[graph.head[: graph.first[count]]]
    return network.with_nodes(graph.origin[:count], graph.first[: count + 1].copy(), head)


def _memory_masks(cycles: list[Cycle], before: Flags) -> _MemoryMasks:
    """A word has few bits, so jobs that are never remembered at the same job share one."""
    n = len(before)
    neighbourhood = np.eye(n, n + 1, dtype=np.bool_)  # [remembered job, job at which]
    for job, *between in cycles:
        neighbourhood[job, between] = True
    own, needs, taken = np.zeros((3, n + 1), dtype=np.uint64)
    keeps, stops = np.zeros((2, n + 1, n + 1), dtype=np.uint64)
    for job in dict.fromkeys(cycle[0] for cycle in cycles):
        at = np.flatnonzero(neighbourhood[job])
        free = ~int(np.bitwise_or.reduce(taken[at])) & (1 << _BITS) - 1
        own[job] = free & -free  # the lowest free bit, if there is one
        taken[at] |= own[job]
        keeps[np.ix_(at, at)] |= own[job]
        stops[np.ix_(at, np.append(job, np.flatnonzero(before[:, job])))] |= own[job]
        if len(at) == n:
            needs[np.flatnonzero(before[job])] |= own[job]
    return _MemoryMasks(*(mask.view(np.int64) for mask in (own, needs, keeps, stops)))


@inlined
def _find_copy(copies: _Copies, node: int, memory: int) -> int:
    """The copy of `node` with that memory, or -1."""
    copy: int = copies.newest[node]
    while copy >= 0 and copies.entries[copy, _MEMORY] != memory:
        copy = copies.entries[copy, _SIBLING]
    return copy


@inlined
def _add_copy(copies: _Copies, copy: int, node: int, memory: int) -> None:
    copies.entries[copy, _MEMORY], copies.entries[copy, _SIBLING] = memory, copies.newest[node]
    copies.newest[node], copies.from_source[copy] = copy, np.inf


@lean_kernel
def _copy_nodes(
    network: Network,
    costs: ReducedCosts,
    to_sink: Floats,
    limit: float,
    masks: _MemoryMasks,
    copies: _Copies,
    graph: _NewGraph,
    flag: Ints,
) -> int:
    """Fill `graph` with the copies on paths that cost at most `limit`. Returns their number, or -1
    if they do not fit. Copies are numbered as they are expanded, which is in topological order."""
    job, dummy, from_source = network.job, len(costs.separation) - 1, copies.from_source
    _add_copy(copies, 0, 0, 0)
    from_source[0] = 0.0
    made, expanded, arcs = 1, 0, 0
    for node in range(len(job)):
        copy, barred = copies.newest[node], barred_after(job[node], dummy)
        while copy >= 0:
            full = arcs + dummy + 1 >= len(graph.head) or made + dummy + 1 >= len(from_source)
            if full or shared(flag):
                return -1
            copies.number[copy] = expanded
            graph.origin[expanded], graph.first[expanded] = node, arcs
            expanded += 1
            for arc in range(network.first[node], network.first[node + 1]):
                to = network.head[arc]
                memory = copies.entries[copy, _MEMORY]
                value, onward = from_source[copy], to_sink[to, BEST]
                if not network.waits[node]:
                    i, j = job[node], job[to]
                    if (memory & masks.stops[i, j]) | (~memory & masks.needs[j]):
                        continue
                    value += reduced_arc_cost(costs, network.slope[node], i, j)
                    memory = (memory & masks.keeps[i, j]) | masks.own[j]
                    onward = avoiding(to_sink, to, barred)
                if value + onward > limit:
                    continue
                target = _find_copy(copies, to, memory)
                if target < 0:
                    target, made = made, made + 1
                    _add_copy(copies, target, to, memory)
                value += reduced_node_cost(network, costs, to)
                from_source[target] = min(from_source[target], value)
                graph.head[arcs] = target
                arcs += 1
            copy = copies.entries[copy, _SIBLING]
    graph.first[expanded] = arcs
    return expanded
