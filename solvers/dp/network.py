"""The relaxation's graph, and its cheapest paths.

Every valid order that beats the incumbent is a path through the network. So are many paths that
skip or repeat jobs: prices on the jobs make those dear, and pruning and refining remove them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.problem.compiled import helper, inlined, lean_kernel
from nowait.problem.exact import Flags, Floats, Ints

Indices = NDArray[np.int32]
# Columns of a table of paths: the cheapest path, the job next to the node on it, and the cheapest
# path with another job there. Keeping two is what forbids i-j-i.
BEST, SECOND, NEIGHBOUR = range(3)


class Network(NamedTuple):
    """An acyclic graph with its nodes in topological order. Node 0 is the source.

    The source and the sinks have the dummy job n. An arc from u to v costs
    cost[v] + slope[u] * gap[job[u], job[v]].
    """

    job: Indices
    cost: Floats  # [node, measure]; on a time axis, one more column holds each sink's time
    slope: Floats  # what each tick costs the jobs after the node, where `cost` leaves that out
    first: Ints  # the arcs of node u are head[first[u]:first[u + 1]]
    head: Indices


@inlined
def avoiding(paths: Floats, node: int, job: int) -> float:
    """The cheapest path at `node` whose neighbouring job is not `job`."""
    return paths[node, SECOND] if paths[node, NEIGHBOUR] == job else paths[node, BEST]


@inlined
def price(network: Network, node: int, prizes: Floats, weights: Floats) -> float:
    """The cost of visiting `node`, with the caps weighted in and the job's prize taken off."""
    total = -prizes[network.job[node]]
    for measure in range(len(weights)):
        total += weights[measure] * network.cost[node, measure]
    return total


@inlined
def _barred(job: int, dummy: int) -> int:
    """The job that may not follow job's successor. With one job, dummy-j-dummy is the answer."""
    return -2 if job == dummy else job


@lean_kernel
def paths_to_sink(
    network: Network, gap: Ints, prizes: Floats, weights: Floats, ahead: Floats
) -> None:
    """Fill `ahead` with the cheapest paths from each node, its own price included."""
    job, head, dummy = network.job, network.head, len(gap) - 1
    for node in range(len(job) - 1, -1, -1):
        own, slope = job[node], network.slope[node]
        best, second, chosen, barred = np.inf, np.inf, -1, _barred(own, dummy)
        if own == dummy and node:
            best = 0.0
        for arc in range(network.first[node], network.first[node + 1]):
            to = np.uint32(head[np.uint64(arc)])  # unsigned indices need no test for wrap-around
            value = avoiding(ahead, to, barred)  # type: ignore[arg-type]
            if slope:
                value += slope * gap[own, np.uint32(job[to])]
            # No two arcs of a node lead to the same job. Branch-free, as branches here are random.
            second = min(second, max(value, best))
            chosen = arc if value < best else chosen
            best = min(value, best)
        here = price(network, node, prizes, weights)
        ahead[node, BEST], ahead[node, SECOND] = best + here, second + here
        ahead[node, NEIGHBOUR] = job[head[chosen]] if chosen >= 0 else -1


@lean_kernel
def cheapest_path(network: Network, gap: Ints, ahead: Floats, nodes: Ints) -> int:
    """Write the nodes after the source, the sink included, and return their number."""
    job, dummy = network.job, len(gap) - 1
    node, before, count = 0, -2, 0
    while count == 0 or job[node] != dummy:
        best, chosen, barred = np.inf, -1, _barred(job[node], dummy)
        for arc in range(network.first[node], network.first[node + 1]):
            to = network.head[arc]
            value = avoiding(ahead, to, barred) + network.slope[node] * gap[job[node], job[to]]
            if value < best and job[to] != before:
                best, chosen = value, to
        nodes[count] = node = chosen
        before, count = barred, count + 1
    return count


@helper
def _extend(behind: Floats, node: int, value: float, job: int) -> None:
    """Offer a path from the source to `node` that comes from `job`."""
    if value < behind[node, BEST]:
        if behind[node, NEIGHBOUR] != job:
            behind[node, SECOND] = behind[node, BEST]
        behind[node, BEST], behind[node, NEIGHBOUR] = value, job
    elif value < behind[node, SECOND] and behind[node, NEIGHBOUR] != job:
        behind[node, SECOND] = value


@lean_kernel
def _mark_useful(
    network: Network,
    gap: Ints,
    prizes: Floats,
    weights: Floats,
    ahead: Floats,
    limit: float,
    behind: Floats,
    useful: Flags,
    degree: Ints,
) -> None:
    """Mark the arcs on some path that costs at most `limit`."""
    job, dummy = network.job, len(gap) - 1
    behind[0, BEST], behind[0, NEIGHBOUR] = 0.0, -1
    for node in range(len(job)):
        if behind[node, BEST] == np.inf:
            continue
        barred = _barred(job[node], dummy)
        for arc in range(network.first[node], network.first[node + 1]):
            to = network.head[arc]
            value = avoiding(behind, node, job[to]) + network.slope[node] * gap[job[node], job[to]]
            if value + avoiding(ahead, to, barred) <= limit:
                useful[arc] = True
                degree[node] += 1
                _extend(behind, to, value + price(network, to, prizes, weights), barred)


def prune(
    network: Network, gap: Ints, prizes: Floats, weights: Floats, ahead: Floats, limit: float
) -> Network:
    """The part of `network` that lies on paths costing at most `limit`."""
    behind = np.full_like(ahead, np.inf)
    useful = np.zeros(len(network.head), dtype=np.bool_)
    degree = np.zeros(len(network.job), dtype=np.int64)
    _mark_useful(network, gap, prizes, weights, ahead, limit, behind, useful, degree)
    alive = behind[:, BEST] < np.inf
    number = alive.cumsum(dtype=np.int32) - 1
    return Network(
        network.job[alive],
        network.cost[alive],
        network.slope[alive],
        np.append(0, degree[alive].cumsum()),
        number[network.head[useful]],
    )
