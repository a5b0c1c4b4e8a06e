"""Completion bounds for pricing: the least reduced cost of the rest of a shift.

They come from paths over (kind of job, cell of time), which may repeat a job. So "each job at most
once" gets a Lagrange multiplier: a job's surplus is taken off its profit at each visit, and given
back once for every job that the sequence can still take. Any surplus of 0 or more gives a bound.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, FIXED, FLOW, LATE, TARDY
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.arrays.shifts import Shifts
from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import helper, lean_kernel
from nowait.solvers.shifts.columns import ShiftDuals


class TimeCells(NamedTuple):
    """Cells of time from each shift's opening. Jobs of one kind have the same times and group."""

    width: int  # of a cell, in ticks
    kind: Ints  # [job]
    example: Ints  # [kind]: one of its jobs
    step: Ints  # [kind, kind]: the separation in cells, rounded down; at least 1
    changeover: Floats  # [kind, kind]: infinite if forbidden
    least_step: int


class Bounds(NamedTuple):
    to_go: Floats  # [kind, cell]: after a job of the kind that completes in the cell
    with_job: Floats  # scratch, [kind, cell]: that job's cost too; infinite beyond the close
    visits: Floats  # scratch, [job]


@helper
def _lower_to(row: Floats, source: Floats, extra: float) -> None:
    for cell in range(len(row)):
        value = source[cell] + extra
        row[cell] = value if value < row[cell] else row[cell]


@helper
def _lower_to_job(
    shifts: Shifts, row: Floats, job: int, first: int, width: int, gain: float
) -> None:
    """Offer each cell the job's cost less `gain`. The row begins at the time `first`."""
    rates = shifts.rates
    flow, tardy, late = (
        float(rates[0, job, FLOW]),
        float(rates[0, job, TARDY]),
        float(rates[0, job, LATE]),
    )
    overdue, base = (
        float(first - rates[0, job, DUE]),
        float(rates[0, job, FLOW] * first + rates[0, job, FIXED]) - gain,
    )
    for cell in range(len(row)):
        since = float(np.int32(cell)) * width
        value = (
            base + flow * since + (tardy * (overdue + since) + late if overdue + since > 0 else 0.0)
        )
        row[cell] = value if value < row[cell] else row[cell]


@lean_kernel
def fill_bounds(
    shifts: Shifts, grid: TimeCells, prices: ShiftDuals, surplus: Floats, bounds: Bounds
) -> float:
    """Fill `bounds.to_go`, count the visits of the cheapest path, and return the bound it gives."""
    shift = prices.shift
    to_go, with_job, step, opens = bounds.to_go, bounds.with_job, grid.step, shifts.opens[shift]
    cells, kinds = (shifts.closes[shift] - opens) // grid.width + 1, len(step)
    for kind in range(kinds):
        leave = prices.exit[shifts.group[grid.example[kind]]]
        for cell in range(cells):
            to_go[kind, cell], with_job[kind, cell] = leave, np.inf
    for job in range(len(surplus)):
        bounds.visits[job] = 0
        if prices.profit[job] > -np.inf:
            row = with_job[grid.kind[job], :cells]
            _lower_to_job(shifts, row, job, opens, grid.width, prices.profit[job] - surplus[job])
    # No step is shorter than a block, so the cells of one do not depend on each other.
    for stop in range(cells, 0, -grid.least_step):
        start = max(stop - grid.least_step, 0)
        for kind in range(kinds):
            if with_job[kind, 0] == np.inf:
                continue
            for other in range(kinds):
                ahead = step[kind, other]
                end = min(stop, cells - ahead)
                if start < end and with_job[other, 0] < np.inf:
                    source = with_job[other, start + ahead : end + ahead]
                    _lower_to(to_go[kind, start:end], source, grid.changeover[kind, other])
            for cell in range(start, stop):
                with_job[kind, cell] += to_go[kind, cell]

    value, kind, cell = np.inf, -1, 0
    for group in range(len(prices.entry)):
        if prices.entry[group] + prices.exit[group] < value:
            value, kind = prices.entry[group] + prices.exit[group], -1
        for other, job in enumerate(grid.example):
            at, changeover = shifts.lead[group, job] // grid.width, shifts.changeover[group, job]
            if at < cells and changeover >= 0:
                cost = prices.entry[group] + changeover + with_job[other, at]
                if cost < value:
                    value, kind, cell = cost, other, at
    while kind >= 0:
        least, chosen = np.inf, 0
        for job in range(len(surplus)):
            if grid.kind[job] == kind:
                cost = surplus[job] - prices.profit[job]
                cost += job_cost(shifts.rates, 0, job, opens + cell * grid.width)
                if cost < least:
                    least, chosen = cost, job
        bounds.visits[chosen] += 1
        least, chosen = prices.exit[shifts.group[chosen]], -1
        for other in range(kinds):
            if cell + step[kind, other] < cells:
                cost = grid.changeover[kind, other] + with_job[other, cell + step[kind, other]]
                if cost < least:
                    least, chosen = cost, other
        kind, cell = chosen, cell + step[kind, chosen]
    for job in range(len(surplus)):
        value -= surplus[job]
    return value
