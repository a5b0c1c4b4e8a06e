"""The state-space relaxation: a network of nodes (job, position) where that is enough to tell the
cost, or else of nodes (job, time)."""

import math
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, FLOW, LATE, TARDY, Arrays, job_costs
from nowait.problem.arrays.scoring import completion_after, free_run
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import inlined, lean_kernel, shared
from nowait.solvers.dp.network import FROM, TO, Indices, Network
from nowait.solvers.dp.windows import Windows

_JOB, _WAITS = range(2)
_WIDTHS_TRIED = 2000


class _TimeGrid(NamedTuple):
    """The grid of (cell of time, job) on which nodes may lie. Its first fields are `Windows`'."""

    opens: Ints
    closes: Ints
    since: Ints
    until: Ints
    makespan: int
    order: Ints  # of the jobs within a cell
    rank: Ints  # [job]: its place in `order`
    width: int  # of a cell, in ticks
    rough: bool
    reached: Ints  # [cell, job, FROM..TO]: the times at which arcs have arrived so far
    number: Indices  # [place in the grid]: the node there


class _GraphBuffers(NamedTuple):
    """Room for the fields of a `Network`."""

    nodes: Indices  # [node, _JOB or _WAITS]
    times: Ints
    first: Ints
    head: Indices


def fits_positions(problem: Problem) -> bool:
    """Whether a tick's cost depends only on the number of jobs left."""
    arrays, rates = problem.arrays, problem.arrays.rates[0]
    timed = problem.features - {"setups", "precedences", "arcs", "rows", "caps"}
    return not (
        timed
        or (arrays.latest < UNLIMITED).any()
        or arrays.rates[1:, :, : LATE + 1].any()
        or rates[:, TARDY : LATE + 1].any()
        or (rates[:, FLOW] != max(rates[0, FLOW], 0)).any()
    )


def position_arcs(windows: Windows) -> int:
    """How many arcs the position network has between its jobs."""
    first, last = _positions(windows)
    spans = np.minimum(last[:, None] + 1, last) - np.maximum(first[:, None] + 1, first) + 1
    return int(spans.clip(0)[windows.follows[:-1, :-1]].sum())


def _positions(windows: Windows) -> tuple[Ints, Ints]:
    return windows.before.sum(axis=0), len(windows.before) - 1 - windows.before.sum(axis=1)


def position_network(problem: Problem, windows: Windows) -> Network:
    n, arrays, follows = problem.n, problem.arrays, windows.follows
    first, last = _positions(windows)
    inner = [np.flatnonzero((first <= place) & (place <= last)) for place in range(n)]
    layers = [np.array([n]), *inner, np.array([n])]
    sizes = [len(layer) for layer in layers]
    heads, degrees = [], []
    for tails, jobs, start in zip(layers, layers[1:], np.cumsum(sizes), strict=False):
        linked = follows[np.ix_(tails, jobs)]
        heads.append((start + np.nonzero(linked)[1]).astype(np.int32))
        degrees.append(linked.sum(axis=1))
    job = np.concatenate(layers).astype(np.int32)
    jobs_left = np.repeat(np.arange(n, -2, -1).clip(0), sizes)
    return Network(
        job=job,
        cost=np.zeros((len(job), len(arrays.limits))),
        slope=jobs_left * float(arrays.rates[0, 0, FLOW]) + arrays.makespan_rate,
        waits=np.zeros(len(job), dtype=np.bool_),
        times=np.tile([0, UNLIMITED], (len(job), 1)),
        clock=np.zeros((len(job), 0)),
        first=np.concatenate([[0], *degrees, [0]]).cumsum(),
        head=np.concatenate(heads),
    )


def time_arcs(windows: Windows, width: int) -> float:
    """About how many arcs the time network has, with cells of `width` ticks."""
    spans = (windows.until - windows.since)[windows.follows]
    return float(spans.sum(dtype=float) / width + len(spans))


def cell_width(problem: Problem, windows: Windows, arcs: int, cells: int) -> int:
    """The ticks per cell at which the time network stays within that many arcs and cells.

    Real times are often multiples of some step. A somewhat wider cell that suits it loses less.
    """
    least = max(1, math.ceil(time_arcs(windows, 1) / arcs), -(-int(windows.closes.max()) // cells))
    widths = np.arange(least, least + min(2 * least, _WIDTHS_TRIED))
    separations = np.where(windows.follows, problem.separation, UNLIMITED)[:, :-1]
    usual = np.sort(separations, axis=0)[:3]  # good orders mostly take the shortest separations
    return int(widths[(usual[usual < UNLIMITED] % widths[:, None]).sum(axis=1).argmin()])


def time_network(
    problem: Problem, windows: Windows, width: int, flag: Ints, *, rough: bool = False
) -> Network:
    """Nodes (job, cell of `width` ticks), so that its size does not grow with the time unit.

    A node stands for all the times at which paths reach it, and costs the least over those. Its
    arcs go on from the earliest of them, so a path falls behind its true time by up to a cell per
    job. A `rough` network rounds to the nearest cell instead: it gives better multipliers, but
    no bound. If `flag` stops the work, the network is not valid.
    """
    n, ticks = problem.n, problem.shop.ticks
    # Within a cell, jobs come in an order that separations of 0 follow. Any other arc must
    # advance a cell.
    by_shape = (ticks.head - ticks.total[:, None]).sum(axis=1, dtype=float)
    order = np.append(np.lexsort((windows.before.sum(axis=0), by_shape)), n)
    cells = max(int(windows.closes.max()), 0) // width + n + 2
    most_nodes = cells * (n + 1) * (1 + problem.arrays.idle) + 1  # untouched pages are free
    grid = _TimeGrid(
        opens=windows.opens,
        closes=windows.closes,
        since=windows.since,
        until=windows.until,
        makespan=windows.makespan,
        order=order,
        rank=np.argsort(order),
        width=width,
        rough=rough,
        reached=np.empty((cells, n + 1, 2), dtype=np.int64),
        number=np.empty(most_nodes, dtype=np.int32),
    )
    most_arcs, count = int(1.2 * time_arcs(windows, width)) + 4 * most_nodes, -1
    while count < 0:
        graph = _GraphBuffers(
            nodes=np.empty((most_nodes, 2), dtype=np.int32),
            times=np.empty((most_nodes, 2), dtype=np.int64),
            first=np.empty(most_nodes + 1, dtype=np.int64),
            head=np.empty(most_arcs, dtype=np.int32),
        )
        grid.reached[..., FROM], grid.reached[..., TO] = UNLIMITED, -1
        count = _build_graph(problem.arrays, grid, graph, flag)
        most_arcs *= 2
    job, waits = graph.nodes[:count, _JOB].copy(), graph.nodes[:count, _WAITS] > 0
    return Network(
        job=job,
        cost=node_costs(problem, job, graph.times[:count]) * ~waits[:, None],
        slope=np.zeros(count),
        waits=waits,
        times=graph.times[:count].copy(),
        clock=np.zeros((count, 0)),
        first=graph.first[: count + 1].copy(),
        head=graph.head[: graph.first[count]],
    )


def node_costs(problem: Problem, job: Indices, times: Ints) -> Floats:
    """[node, measure]: the least over each node's times. A last column has each sink's time."""
    arrays, is_job = problem.arrays, job < problem.n
    soonest, latest = times[:, FROM], np.maximum(times[:, FROM], times[:, TO])
    cost = np.zeros((len(job), len(arrays.limits) + 1))
    for measure, rates in enumerate(arrays.rates):
        own = rates[np.where(is_job, job, 0)]
        least = job_costs(own, soonest)
        if not problem.regular:  # the cost is linear on both sides of the due date
            for time in (np.clip(own[:, DUE], soonest, latest), latest):
                least = np.minimum(least, job_costs(own, time))
        cost[:, measure] = least * is_job
    cost[:, -1] = np.where(is_job, 0, soonest)
    cost[:, 0] += arrays.makespan_rate * cost[:, -1]
    return cost


@inlined
def _reach(reached: Ints, cell: int, job: int, soonest: int, latest: int) -> int:
    """Widen the times of (cell, job), and return its place in the grid."""
    reached[cell, job, FROM] = min(reached[cell, job, FROM], soonest)
    reached[cell, job, TO] = max(reached[cell, job, TO], latest)
    return cell * reached.shape[1] + job


@inlined
def _add_node(
    graph: _GraphBuffers, node: int, job: int, waits: int, soonest: int, latest: int
) -> int:
    graph.nodes[node, _JOB], graph.nodes[node, _WAITS] = job, waits
    graph.times[node, FROM], graph.times[node, TO] = soonest, latest
    return node + 1


@lean_kernel
def _build_graph(arrays: Arrays, grid: _TimeGrid, graph: _GraphBuffers, flag: Ints) -> int:
    """Go through the grid in time, and make a node wherever an arc has arrived. Returns the number
    of nodes, or -1 if `graph.head` is too short.

    Until the end, an arc holds its head's place in the grid, or minus the node if that is known.
    """
    opens, closes, since, until = grid.opens, grid.closes, grid.since, grid.until
    width, reached, first, head = grid.width, grid.reached, graph.first, graph.head
    dummy, count, arcs = len(opens), 0, 0
    half = width // 2 if grid.rough else 0
    for place in range(-1, reached.shape[0] * reached.shape[1]):  # -1 is the source
        cell, job, soonest, latest = -1, dummy, 0, 0
        if place >= 0:
            cell, job = place // (dummy + 1), grid.order[place % (dummy + 1)]
            soonest, latest = reached[cell, job, FROM], reached[cell, job, TO]
            if soonest == UNLIMITED:
                continue
            grid.number[cell * (dummy + 1) + job] = count
        if arcs + dummy + 3 > len(head):
            return -1
        if job != dummy and arrays.idle:  # a node to wait in comes first
            latest = min(cell * width + width - 1, closes[job])
            first[count] = arcs
            count = _add_node(graph, count, job, 1, soonest, latest)
            if latest < closes[job]:
                head[arcs] = _reach(reached, cell + 1, job, latest + 1, latest + 1)
                arcs += 1
            if len(arrays.calendar.first):
                soonest = free_run(arrays.calendar, -1, job, soonest)[0]
            if soonest > latest:
                continue
            head[arcs] = -count
            arcs += 1
        if grid.rough and job != dummy:
            soonest = latest = min(max(cell * width, opens[job]), closes[job])
        first[count] = arcs
        count = _add_node(graph, count, job, 0, soonest, latest)
        if (job == dummy and place >= 0) or shared(flag):
            continue
        for successor in range(dummy + 1):
            early, late = max(soonest, since[job, successor]), min(latest, until[job, successor])
            if early > late + half or since[job, successor] > until[job, successor]:
                continue
            if successor == dummy:
                if late + half * dummy < grid.makespan:
                    continue
                early = max(early, grid.makespan)
            else:
                exact = early == late
                early = completion_after(arrays, job, successor, early)
                late = early if exact else completion_after(arrays, job, successor, late)
                if early > closes[successor] + half:
                    continue
                if late + half < opens[successor] and not arrays.idle:
                    continue
                early = max(early, opens[successor])
            to = early if width == 1 else (early + half) // width
            to = max(to, cell + (grid.rank[successor] < grid.rank[job]))
            if to < len(reached):  # no order has that many arcs that advance only for their rank
                late = late if successor == dummy else min(late, closes[successor])
                head[arcs] = _reach(reached, to, successor, early, late)
                arcs += 1
    first[count] = arcs
    for arc in range(arcs):
        head[arc] = grid.number[head[arc]] if head[arc] >= 0 else -head[arc]
    return count
