"""The first network: its nodes are (job, position) where that is enough, or else (job, time)."""

import math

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
    left = np.repeat(np.arange(n, -2, -1).clip(0), sizes)
    return Network(
        job,
        np.zeros((len(job), len(arrays.limits))),
        left * float(arrays.rates[0, 0, FLOW]) + arrays.makespan_rate,
        np.zeros(len(job), dtype=np.bool_),
        np.tile([0, UNLIMITED], (len(job), 1)),
        np.zeros((len(job), 0)),
        np.concatenate([[0], *degrees, [0]]).cumsum(),
        np.concatenate(heads),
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
    gaps = np.where(windows.follows, problem.separation, UNLIMITED)[:, :-1]
    usual = np.sort(gaps, axis=0)[:3]  # good orders mostly take the shortest gaps
    return int(widths[(usual[usual < UNLIMITED] % widths[:, None]).sum(axis=1).argmin()])


def time_network(
    problem: Problem, windows: Windows, width: int, flag: Ints, *, rough: bool = False
) -> Network:
    """Nodes (job, cell of `width` ticks), so that its size does not grow with the time unit.

    A node stands for all the times at which paths reach it, and costs the least over those. Its
    arcs go on from the earliest of them, so a path falls behind its true time by up to a cell per
    job. A `rough` network rounds to the nearest cell instead: its prices are better, but it bounds
    nothing. If `flag` stops the work, the network is not valid.
    """
    n, ticks = problem.n, problem.shop.ticks
    # Within a cell, jobs come in an order that gaps of 0 follow. Any other arc must advance a cell.
    by_shape = (ticks.head - ticks.total[:, None]).sum(axis=1, dtype=float)
    order = np.append(np.lexsort((windows.before.sum(axis=0), by_shape)), n)
    cells = max(int(windows.closes.max()), 0) // width + n + 2
    reached = np.empty((cells, n + 1, 2), dtype=np.int64)
    layers = 1 + problem.arrays.idle
    nodes = np.empty((cells * (n + 1) * layers + 1, 2), dtype=np.int32)  # untouched pages are free
    times = np.empty((len(nodes), 2), dtype=np.int64)
    first = np.empty(len(nodes) + 1, dtype=np.int64)
    number = np.empty(len(nodes), dtype=np.int32)
    room, count = int(1.2 * time_arcs(windows, width)) + 4 * len(nodes), -1
    while count < 0:
        head, room = np.empty(room, dtype=np.int32), 2 * room
        reached[..., FROM], reached[..., TO] = UNLIMITED, -1
        limits = windows.opens, windows.closes, windows.since, windows.until, windows.makespan
        given = problem.arrays, *limits, order, np.argsort(order), width, rough
        count = _link(*given, nodes, times, first, head, number, reached, flag)
    job, waits = nodes[:count, _JOB].copy(), nodes[:count, _WAITS] > 0
    cost = node_costs(problem, job, times[:count]) * ~waits[:, None]
    links = np.zeros((count, 0)), first[: count + 1].copy(), head[: first[count]]
    return Network(job, cost, np.zeros(count), waits, times[:count].copy(), *links)


def node_costs(problem: Problem, job: Indices, times: Ints) -> Floats:
    """[node, measure]: the least over each node's times. A last column has each sink's time."""
    arrays, is_job = problem.arrays, job < problem.n
    soonest, latest = times[:, FROM], np.maximum(times[:, FROM], times[:, TO])
    cost = np.zeros((len(job), len(arrays.limits) + 1))
    for measure, rates in enumerate(arrays.rates):
        rows = rates[np.where(is_job, job, 0)]
        least = job_costs(rows, soonest)
        if not problem.regular:  # the cost is linear on both sides of the due date
            for time in (np.clip(rows[:, DUE], soonest, latest), latest):
                least = np.minimum(least, job_costs(rows, time))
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
def _open(nodes: Indices, times: Ints, node: int, job: int, waits: int, t0: int, t1: int) -> int:
    nodes[node, _JOB], nodes[node, _WAITS] = job, waits
    times[node, FROM], times[node, TO] = t0, t1
    return node + 1


@lean_kernel
def _link(
    arrays: Arrays,
    opens: Ints,
    closes: Ints,
    since: Ints,
    until: Ints,
    makespan: int,
    order: Ints,
    rank: Ints,
    width: int,
    rough: bool,
    nodes: Indices,
    times: Ints,
    first: Ints,
    head: Indices,
    number: Indices,
    reached: Ints,
    flag: Ints,
) -> int:
    """Go through the grid in time, and make a node wherever an arc has arrived. Returns the number
    of nodes, or -1 if `head` is too short. Arcs hold places in the grid until the end."""
    dummy, count, arcs, grid = len(opens), 0, 0, reached.shape[0] * reached.shape[1]
    half = width // 2 if rough else 0
    for place in range(-1, grid):
        cell, job, soonest, latest = -1, dummy, 0, 0
        if place >= 0:
            cell, job = place // (dummy + 1), order[place % (dummy + 1)]
            soonest, latest = reached[cell, job, FROM], reached[cell, job, TO]
            if soonest == UNLIMITED:
                continue
            number[cell * (dummy + 1) + job] = count
        if arcs + dummy + 3 > len(head):
            return -1
        if job != dummy and arrays.idle:  # a node to wait in comes first
            latest = min(cell * width + width - 1, closes[job])
            first[count] = arcs
            count = _open(nodes, times, count, job, 1, soonest, latest)
            if latest < closes[job]:
                head[arcs] = _reach(reached, cell + 1, job, latest + 1, latest + 1)
                arcs += 1
            if len(arrays.calendar.first):
                soonest = free_run(arrays.calendar, -1, job, soonest)[0]
            if soonest > latest:
                continue
            head[arcs] = -count
            arcs += 1
        if rough and job != dummy:
            soonest = latest = min(max(cell * width, opens[job]), closes[job])
        first[count] = arcs
        count = _open(nodes, times, count, job, 0, soonest, latest)
        if (job == dummy and place >= 0) or shared(flag):
            continue
        for successor in range(dummy + 1):
            early, late = max(soonest, since[job, successor]), min(latest, until[job, successor])
            if early > late + half or since[job, successor] > until[job, successor]:
                continue
            if successor == dummy:
                if late + half * dummy < makespan:
                    continue
                early = max(early, makespan)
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
            to = max(to, cell + (rank[successor] < rank[job]))
            if to < len(reached):  # no order has that many arcs that advance only for their rank
                late = late if successor == dummy else min(late, closes[successor])
                head[arcs] = _reach(reached, to, successor, early, late)
                arcs += 1
    first[count] = arcs
    for arc in range(arcs):
        head[arc] = number[head[arc]] if head[arc] >= 0 else -head[arc]
    return count
