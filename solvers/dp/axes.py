"""The first network: its nodes are (job, position) where that is enough, or else (job, time)."""

import math

import numpy as np

from nowait.problem.compiled import lean_kernel
from nowait.problem.costs import DUE, FLOW, LATE, TARDY, job_costs
from nowait.problem.exact import Flags, Ints
from nowait.problem.problem import Problem
from nowait.solvers.dp.network import Indices, Network
from nowait.solvers.dp.windows import Windows


def fits_positions(problem: Problem) -> bool:
    """Whether a tick's cost depends only on the number of jobs left."""
    rates = problem.arrays.rates[0]
    return not (
        problem.features - {"setups"}
        or rates[:, TARDY : LATE + 1].any()
        or (rates[:, FLOW] != rates[0, FLOW]).any()
    )


def position_network(problem: Problem) -> Network:
    n, arrays = problem.n, problem.arrays
    job = np.concatenate([[n], np.tile(np.arange(n), n), [n]]).astype(np.int32)
    left = np.concatenate([[n], np.repeat(np.arange(n - 1, -1, -1), n), [0]])
    others = np.nonzero(~np.eye(n, dtype=bool))[1].astype(np.int32)
    inner = 1 + n * np.arange(1, n, dtype=np.int32)[:, None] + others
    head = np.concatenate(
        [np.arange(1, n + 1), inner.ravel(), np.full(n, n * n + 1)], dtype=np.int32
    )
    degree = np.concatenate([[0, n], np.full(n * (n - 1), n - 1), np.ones(n, dtype=np.int64), [0]])
    slope = left * float(arrays.rates[0, 0, FLOW]) + arrays.makespan_rate
    return Network(job, np.zeros((len(job), 1)), slope, degree.cumsum(), head)


def cell_width(windows: Windows, arcs: int, cells: int) -> int:
    """The ticks per cell at which the time network stays within that many arcs and cells."""
    spans = (windows.closes - windows.opens + 1).astype(float)
    in_ticks = float(spans.sum() * len(spans))
    return max(1, math.ceil(in_ticks / arcs), math.ceil(int(windows.closes.max()) / cells))


def time_network(problem: Problem, windows: Windows, width: int, *, rough: bool = False) -> Network:
    """Nodes (job, cell of `width` ticks), so that its size does not grow with the time unit.

    Gaps are rounded down to whole cells, so a path's cell runs behind its true time by up to a
    cell per job. A node therefore stands for an interval of times, and costs the least in it.
    A `rough` network rounds to the nearest instead: its prices are better, but it bounds nothing.
    """
    n, arrays = problem.n, problem.arrays
    half = width // 2 if rough else 0
    step = (arrays.gap + half) // width
    # Within a cell, jobs come in an order that gaps of 0 follow. Any other arc must advance a cell.
    ticks = problem.shop.ticks
    order = np.argsort((ticks.head - ticks.total[:, None]).sum(axis=1, dtype=float), kind="stable")
    rank = np.argsort(order)
    forced = (step[:n, :n] == 0) & (rank[:, None] > rank) & windows.follows
    step[:n, :n] += forced
    lead, lag = (0, 0) if rough else (int(forced.any(axis=0).sum()) * width, n * (width - 1))

    floor = (arrays.earliest + half) // width
    first_cell = np.maximum(floor, -((lag - windows.opens) // width))
    last_cell = np.where(windows.opens > windows.closes, -1, windows.closes + lead + half) // width
    cells = np.arange(max(int(last_cell.max()), 0) + 1)[:, None]
    inside = np.ones((len(cells), n + 1), dtype=np.bool_)  # the last column holds each cell's sink
    inside[:, :n] = (first_cell[order] <= cells) & (cells <= last_cell[order])
    inside[:, n] = cells[:, 0] * width + lag >= windows.makespan
    cell, column = np.nonzero(inside)
    job = np.append(order, n)[column]
    node_at = np.full((len(cells), n + 1), -1, dtype=np.int32)
    node_at[cell, job] = np.arange(1, len(job) + 1)

    is_job = job < n
    own = np.where(is_job, job, 0)
    soonest = np.maximum(
        cell * width - lead, np.where(is_job, windows.opens[own], windows.makespan)
    )
    latest = np.maximum(soonest, np.minimum(cell * width + lag, windows.closes[own]))
    cost = np.zeros((len(job) + 1, len(arrays.limits) + 1))
    for measure, rates in enumerate(arrays.rates):
        rows = rates[own]
        # A job's cost falls or rises up to its due date, and rises after it.
        at_due = job_costs(rows, np.clip(rows[:, DUE], soonest, latest))
        cost[1:, measure] = np.minimum(job_costs(rows, soonest), at_due) * is_job
    cost[1:, -1] = np.where(is_job, 0, soonest)
    cost[:, 0] += arrays.makespan_rate * cost[:, -1]

    job, cell = np.append(n, job).astype(np.int32), np.append(0, cell)
    follows = np.ones((n + 1, n + 1), dtype=np.bool_)
    follows[:n, :n], follows[n, n] = windows.follows, windows.optional
    first = np.zeros(len(job) + 1, dtype=np.int64)
    head = np.empty(len(job) * n + 1, dtype=np.int32)  # untouched pages cost no memory
    _link(job, cell, node_at, step, np.append(floor, 0), follows, first, head)
    return Network(job, cost, np.zeros(len(job)), first, head[: first[-1]])


@lean_kernel
def _link(
    job: Indices,
    cell: Ints,
    node_at: Indices,
    step: Ints,
    floor: Ints,
    follows: Flags,
    first: Ints,
    head: Indices,
) -> None:
    count, dummy = 0, len(step) - 1
    for node in range(len(job)):
        if node == 0 or job[node] != dummy:
            for successor in range(dummy + 1):
                to = max(floor[successor], cell[node] + step[job[node], successor])
                if to < len(node_at) and follows[job[node], successor]:
                    head[count] = node_at[to, successor]
                    count += node_at[to, successor] >= 0
        first[node + 1] = count
