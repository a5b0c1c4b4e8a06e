"""The graph of the Lagrangian subproblem, and its shortest paths by reduced cost.

Every order that is still of interest is a path through the network. So are many paths that skip or
repeat jobs. The jobs' Lagrange multipliers penalise those, and reduced-cost fixing (`prune`) and
ng-paths remove them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import helper, inlined, lean_kernel

Indices = NDArray[np.int32]
# Columns of a table of paths: the cheapest path, the job next to the node on it, and the cheapest
# path with another job there. Keeping two eliminates 2-cycles (i-j-i).
BEST, SECOND, NEIGHBOUR = range(3)
FROM, TO = range(2)
ENDS, BEGINS = range(2)
_NO_JOB, _ANOTHER_JOB = -2, -3


class Network(NamedTuple):
    """An acyclic graph with its nodes in topological order. Node 0 is the source.

    The source and the sinks have the dummy job n. An arc from u to v costs
    cost[v] + slope[u] * separation[job[u], job[v]], and the changeover between the two jobs.
    Where jobs may wait on purpose, a job's nodes are entered through a chain of free waiting nodes.
    """

    job: Indices
    cost: Floats  # [node, measure]; on a time axis, one more column holds each sink's time
    slope: Floats  # what each tick costs the jobs after the node, where `cost` leaves that out
    waits: Flags  # its arcs lead to its own job: to the next waiting node, and to the visit
    times: Ints  # [node, FROM..TO]: the completions that it stands for
    clock: Floats  # [node, ENDS or BEGINS]; it has no columns unless precedences are relaxed
    first: Ints  # the arcs of node u are head[first[u]:first[u + 1]]
    head: Indices

    def with_nodes(self, nodes: NDArray[Any], first: Ints, head: Indices) -> "Network":
        """These nodes, or copies of them, with new arcs."""
        tables: list[Any] = [*(table.take(nodes, axis=0) for table in self[:-2]), first, head]
        return Network(*tables)


class ReducedCosts(NamedTuple):
    """What the reduced costs of nodes and arcs are made of, at one set of Lagrange multipliers."""

    separation: Ints
    changeover: Floats  # [i, j]: its weighted cost; empty if no changeover has any
    job_multipliers: Floats  # [job]: of "each job once"; subtracted at every visit
    weights: Floats  # [column of the network's costs]: 1 for the objective, or a cap's multiplier
    clock_rates: Floats  # [job, column of the network's clock]: from the precedences' multipliers


@inlined
def avoiding(paths: Floats, node: int, job: int) -> float:
    """The cheapest path at `node` whose neighbouring job is not `job`."""
    return paths[node, SECOND] if paths[node, NEIGHBOUR] == job else paths[node, BEST]


@inlined
def reduced_node_cost(network: Network, costs: ReducedCosts, node: int) -> float:
    """The cost of visiting `node`, plus the relaxed constraints times their multipliers."""
    total = 0.0 if network.waits[node] else -costs.job_multipliers[network.job[node]]
    for measure in range(len(costs.weights)):
        total += costs.weights[measure] * network.cost[node, measure]
    for column in range(0 if network.waits[node] else network.clock.shape[1]):
        total += costs.clock_rates[network.job[node], column] * network.clock[node, column]
    return total


@inlined
def reduced_arc_cost(costs: ReducedCosts, slope: float, job: int, successor: int) -> float:
    """The cost of an arc between two jobs, without that of its head."""
    total = slope * costs.separation[job, successor]
    return total + costs.changeover[job, successor] if len(costs.changeover) else total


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
def paths_to_sink(network: Network, costs: ReducedCosts, to_sink: Floats) -> None:
    """Fill `to_sink` with the cheapest paths from each node, its own reduced cost included."""
    job, head, dummy = network.job, network.head, len(costs.separation) - 1
    for node in range(len(job) - 1, -1, -1):
        if network.waits[node]:
            to_sink[node, BEST], to_sink[node, SECOND], to_sink[node, NEIGHBOUR] = (
                np.inf,
                np.inf,
                -1,
            )
            for arc in range(network.first[node], network.first[node + 1]):
                _pass_on(to_sink, np.int64(head[arc]), node, 0.0)  # type: ignore[arg-type]
            continue
        own, slope = job[node], network.slope[node]
        best, second, chosen, barred = np.inf, np.inf, -1, barred_after(own, dummy)
        if own == dummy and node:
            best = 0.0
        charged = slope != 0 or len(costs.changeover) > 0
        for arc in range(network.first[node], network.first[node + 1]):
            to = np.uint32(head[np.uint64(arc)])  # unsigned indices need no test for wrap-around
            value = avoiding(to_sink, to, barred)  # type: ignore[arg-type]
            if charged:
                value += reduced_arc_cost(costs, slope, own, np.uint32(job[to]))  # type: ignore[arg-type]
            # No two arcs of a node lead to the same job. Branch-free, as branches here are random.
            second = min(second, max(value, best))
            chosen = arc if value < best else chosen
            best = min(value, best)
        here = reduced_node_cost(network, costs, node)
        to_sink[node, BEST], to_sink[node, SECOND] = best + here, second + here
        to_sink[node, NEIGHBOUR] = job[head[chosen]] if chosen >= 0 else -1


@lean_kernel
def cheapest_path(network: Network, costs: ReducedCosts, to_sink: Floats, nodes: Ints) -> int:
    """Write the visits after the source, the sink included, and return their number."""
    job, dummy = network.job, len(costs.separation) - 1
    node, before, count = 0, _NO_JOB, 0
    while node == 0 or job[node] != dummy:
        waits = network.waits[node]
        best, chosen, barred = np.inf, -1, before if waits else barred_after(job[node], dummy)
        for arc in range(network.first[node], network.first[node + 1]):
            to = network.head[arc]
            value = avoiding(to_sink, to, barred)
            if not waits:
                value += reduced_arc_cost(costs, network.slope[node], job[node], job[to])
            if value < best and job[to] != before:
                best, chosen = value, to
        nodes[count] = node = chosen
        before, count = barred, count + (not network.waits[node])
    return count


@lean_kernel
def _mark_useful(
    network: Network,
    costs: ReducedCosts,
    to_sink: Floats,
    limit: float,
    from_source: Floats,
    useful: Flags,
    degree: Ints,
) -> None:
    """Mark the arcs on some path that costs at most `limit`."""
    job, dummy = network.job, len(costs.separation) - 1
    from_source[0, BEST], from_source[0, NEIGHBOUR] = 0.0, -1
    for node in range(len(job)):
        if from_source[node, BEST] == np.inf:
            continue
        barred, slope = barred_after(job[node], dummy), network.slope[node]
        for arc in range(network.first[node], network.first[node + 1]):
            to: int = np.int64(network.head[arc])  # type: ignore[assignment]
            if network.waits[node]:
                onward = avoiding(to_sink, to, int(from_source[node, NEIGHBOUR]))
                by_best = from_source[node, BEST] + onward
                by_second = from_source[node, SECOND] + to_sink[to, BEST]
                if min(by_best, by_second) > limit:
                    continue
                _pass_on(from_source, node, to, reduced_node_cost(network, costs, to))
            else:
                value = avoiding(from_source, node, job[to])
                value += reduced_arc_cost(costs, slope, job[node], job[to])
                if value + avoiding(to_sink, to, barred) > limit:
                    continue
                _enter(
                    from_source, to, value + reduced_node_cost(network, costs, to), float(barred)
                )
            useful[arc] = True
            degree[node] += 1


def prune(network: Network, costs: ReducedCosts, to_sink: Floats, limit: float) -> Network:
    """Reduced-cost fixing: the part of `network` that lies on paths costing at most `limit`."""
    from_source = np.full_like(to_sink, np.inf)
    useful = np.zeros(len(network.head), dtype=np.bool_)
    degree = np.zeros(len(network.job), dtype=np.int64)
    _mark_useful(network, costs, to_sink, limit, from_source, useful, degree)
    alive = from_source[:, BEST] < np.inf
    number = alive.cumsum(dtype=np.int32) - 1
    first = np.append(0, degree[alive].cumsum())
    return network.with_nodes(np.flatnonzero(alive), first, number[network.head[useful]])
