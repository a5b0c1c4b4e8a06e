"""The relaxation's graph, and its cheapest paths.

Every order that is still of interest is a path through the network. So are many paths that skip
or repeat jobs: prices on the jobs make those dear, and pruning and refining remove them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import helper, inlined, lean_kernel

Indices = NDArray[np.int32]
# Columns of a table of paths: the cheapest path, the job next to the node on it, and the cheapest
# path with another job there. Keeping two is what forbids i-j-i.
BEST, SECOND, NEIGHBOUR = range(3)
FROM, TO = range(2)
ENDS, BEGINS = range(2)
_NO_JOB, _ANOTHER_JOB = -2, -3


class Network(NamedTuple):
    """An acyclic graph with its nodes in topological order. Node 0 is the source.

    The source and the sinks have the dummy job n. An arc from u to v costs
    cost[v] + slope[u] * gap[job[u], job[v]], and the changeover between the two jobs.
    Where jobs may wait on purpose, a job's nodes are entered through a chain of free waiting nodes.
    """

    job: Indices
    cost: Floats  # [node, measure]; on a time axis, one more column holds each sink's time
    slope: Floats  # what each tick costs the jobs after the node, where `cost` leaves that out
    waits: Flags  # its arcs lead to its own job: to the next waiting node, and to the visit
    times: Ints  # [node, FROM..TO]: the completions that it stands for
    clock: Floats  # [node, ENDS or BEGINS]; it has no columns unless precedences are priced
    first: Ints  # the arcs of node u are head[first[u]:first[u + 1]]
    head: Indices

    def with_nodes(self, nodes: NDArray[Any], first: Ints, head: Indices) -> "Network":
        """These nodes, or copies of them, with new arcs."""
        tables: list[Any] = [*(table.take(nodes, axis=0) for table in self[:-2]), first, head]
        return Network(*tables)


class Prices(NamedTuple):
    gap: Ints
    toll: Floats  # [i, j]: the weighted cost of that changeover; empty if none has any
    prizes: Floats  # [job]: what a visit earns
    weights: Floats  # [column of the network's costs]
    drift: Floats  # [job, column of the network's clock]


@inlined
def avoiding(paths: Floats, node: int, job: int) -> float:
    """The cheapest path at `node` whose neighbouring job is not `job`."""
    return paths[node, SECOND] if paths[node, NEIGHBOUR] == job else paths[node, BEST]


@inlined
def price(network: Network, prices: Prices, node: int) -> float:
    """The cost of visiting `node`, with the rules weighted in and the job's prize taken off."""
    total = 0.0 if network.waits[node] else -prices.prizes[network.job[node]]
    for measure in range(len(prices.weights)):
        total += prices.weights[measure] * network.cost[node, measure]
    for hand in range(0 if network.waits[node] else network.clock.shape[1]):
        total += prices.drift[network.job[node], hand] * network.clock[node, hand]
    return total


@inlined
def fare(prices: Prices, slope: float, job: int, successor: int) -> float:
    """The cost of an arc between two jobs, without that of its head."""
    total = slope * prices.gap[job, successor]
    return total + prices.toll[job, successor] if len(prices.toll) else total


@inlined
def barred_after(job: int, dummy: int) -> int:
    """The job that may not follow job's successor. With one job, dummy-j-dummy is the answer."""
    return _NO_JOB if job == dummy else job


@helper
def _enter(paths: Floats, node: int, value: float, job: float) -> None:
    """Offer `node` a path whose neighbouring job is `job`."""
    if value < paths[node, BEST]:
        if paths[node, NEIGHBOUR] != job:
            paths[node, SECOND] = paths[node, BEST]
        paths[node, BEST], paths[node, NEIGHBOUR] = value, job
    elif value < paths[node, SECOND] and paths[node, NEIGHBOUR] != job:
        paths[node, SECOND] = value


@inlined
def _pass_on(paths: Floats, source: int, node: int, extra: float) -> None:
    """Along a waiting arc no job is visited, so both paths keep their neighbours."""
    _enter(paths, node, paths[source, BEST] + extra, paths[source, NEIGHBOUR])
    _enter(paths, node, paths[source, SECOND] + extra, float(_ANOTHER_JOB))


@lean_kernel
def paths_to_sink(network: Network, prices: Prices, ahead: Floats) -> None:
    """Fill `ahead` with the cheapest paths from each node, its own price included."""
    job, head, dummy = network.job, network.head, len(prices.gap) - 1
    for node in range(len(job) - 1, -1, -1):
        if network.waits[node]:
            ahead[node, BEST], ahead[node, SECOND], ahead[node, NEIGHBOUR] = np.inf, np.inf, -1
            for arc in range(network.first[node], network.first[node + 1]):
                _pass_on(ahead, np.int64(head[arc]), node, 0.0)  # type: ignore[arg-type]
            continue
        own, slope = job[node], network.slope[node]
        best, second, chosen, barred = np.inf, np.inf, -1, barred_after(own, dummy)
        if own == dummy and node:
            best = 0.0
        charged = slope != 0 or len(prices.toll) > 0
        for arc in range(network.first[node], network.first[node + 1]):
            to = np.uint32(head[np.uint64(arc)])  # unsigned indices need no test for wrap-around
            value = avoiding(ahead, to, barred)  # type: ignore[arg-type]
            if charged:
                value += fare(prices, slope, own, np.uint32(job[to]))  # type: ignore[arg-type]
            # No two arcs of a node lead to the same job. Branch-free, as branches here are random.
            second = min(second, max(value, best))
            chosen = arc if value < best else chosen
            best = min(value, best)
        here = price(network, prices, node)
        ahead[node, BEST], ahead[node, SECOND] = best + here, second + here
        ahead[node, NEIGHBOUR] = job[head[chosen]] if chosen >= 0 else -1


@lean_kernel
def cheapest_path(network: Network, prices: Prices, ahead: Floats, nodes: Ints) -> int:
    """Write the visits after the source, the sink included, and return their number."""
    job, dummy = network.job, len(prices.gap) - 1
    node, before, count = 0, _NO_JOB, 0
    while node == 0 or job[node] != dummy:
        waits = network.waits[node]
        best, chosen, barred = np.inf, -1, before if waits else barred_after(job[node], dummy)
        for arc in range(network.first[node], network.first[node + 1]):
            to = network.head[arc]
            value = avoiding(ahead, to, barred)
            if not waits:
                value += fare(prices, network.slope[node], job[node], job[to])
            if value < best and job[to] != before:
                best, chosen = value, to
        nodes[count] = node = chosen
        before, count = barred, count + (not network.waits[node])
    return count


@lean_kernel
def _mark_useful(
    network: Network,
    prices: Prices,
    ahead: Floats,
    limit: float,
    behind: Floats,
    useful: Flags,
    degree: Ints,
) -> None:
    """Mark the arcs on some path that costs at most `limit`."""
    job, dummy = network.job, len(prices.gap) - 1
    behind[0, BEST], behind[0, NEIGHBOUR] = 0.0, -1
    for node in range(len(job)):
        if behind[node, BEST] == np.inf:
            continue
        barred, slope = barred_after(job[node], dummy), network.slope[node]
        for arc in range(network.first[node], network.first[node + 1]):
            to: int = np.int64(network.head[arc])  # type: ignore[assignment]
            if network.waits[node]:
                rest = avoiding(ahead, to, int(behind[node, NEIGHBOUR]))
                if min(behind[node, BEST] + rest, behind[node, SECOND] + ahead[to, BEST]) > limit:
                    continue
                _pass_on(behind, node, to, price(network, prices, to))
            else:
                value = avoiding(behind, node, job[to]) + fare(prices, slope, job[node], job[to])
                if value + avoiding(ahead, to, barred) > limit:
                    continue
                _enter(behind, to, value + price(network, prices, to), float(barred))
            useful[arc] = True
            degree[node] += 1


def prune(network: Network, prices: Prices, ahead: Floats, limit: float) -> Network:
    """The part of `network` that lies on paths costing at most `limit`."""
    behind = np.full_like(ahead, np.inf)
    useful = np.zeros(len(network.head), dtype=np.bool_)
    degree = np.zeros(len(network.job), dtype=np.int64)
    _mark_useful(network, prices, ahead, limit, behind, useful, degree)
    alive = behind[:, BEST] < np.inf
    number = alive.cumsum(dtype=np.int32) - 1
    first = np.append(0, degree[alive].cumsum())
    return network.with_nodes(np.flatnonzero(alive), first, number[network.head[useful]])
