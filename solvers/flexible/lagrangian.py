"""A Lagrangian bound on the sums over jobs, with a multiplier for each stage in each period.

The stages' capacities are relaxed. Each job takes its cheapest start as if it were alone, and pays
the multipliers for the time that it uses; those of all the stations' time are subtracted. Any
multipliers of 0 or more give a bound.
"""

import math
from collections.abc import Iterator

import numpy as np

from nowait.problem.arrays.costs import DUE, FLOW, LATE, job_costs
from nowait.problem.arrays.flexible import time_ranges
from nowait.problem.arrays.lanes import Records
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running import clock
from nowait.problem.running.compiled import lean_kernel
from nowait.solvers.flexible.loads import LoadBounds

_PERIODS, _STEPS = 48, 600
_FINE_PERIODS, _FINE_STEPS, _FINE_WORK = 144, 150, 9_000  # the last is steps times jobs
_FEW_JOBS, _MOST_OPERATIONS, _ENDS = 25, 10_000, 64  # for `fluid`
_SHRINK, _MIX = 0.96, 0.05


def lagrangian_bounds(loads: LoadBounds, end: int, upper: int) -> Iterator[int]:
    """Bounds on the objective. Time is free from `end` on, and `upper` only guides the steps."""
    arrays = loads.arrays
    if not arrays.rates[0, :, FLOW : LATE + 1].any():
        return
    operations, piece = arrays.operations, loads.pieces.piece
    rigid = (piece == arrays.jobs.first[operations.job]).all()
    rates = arrays.rates if rigid and np.array_equal(*time_ranges(arrays)) else loads.rising
    rest, tried = loads.beside_job_costs(), set()
    work = {m: operations.time[loads.on(m)].sum() / c.stations for m, c in loads.capacity.items()}
    for machine in sorted(work, key=lambda machine: -work[machine]):
        # Of each job only one piece counts: that of its longest operation on this machine, if any.
        at = loads.on(machine)
        at = at[np.argsort(operations.time[at], kind="stable")]
        chosen = arrays.jobs.first.copy()
        chosen[operations.job[at]] = piece[at]
        if chosen.tobytes() in tried:
            continue
        tried.add(chosen.tobytes())
        lengths = operations.time * (loads.holds & (piece == chosen[operations.job]))
        for value in _ascend(loads, rates, lengths, end, upper - rest):
            yield min(math.ceil(value) + rest, UNLIMITED)


def _ascend(loads: LoadBounds, rates: Ints, lengths: Ints, end: int, upper: int) -> Iterator[float]:
    """Subgradient steps from the best multipliers so far, along the recent average.

    With many jobs they start from those of `fluid`, and so can afford shorter periods.
    """
    arrays, tail = loads.arrays, loads.pieces.tail
    n, machine = len(arrays.jobs), arrays.operations.machine.copy()
    is_fluid = n > _FEW_JOBS and np.count_nonzero(lengths) <= _MOST_OPERATIONS
    periods = _FINE_PERIODS if is_fluid else _PERIODS
    steps = min(_FINE_STEPS, _FINE_WORK // n) if is_fluid else min(_STEPS, 30 * n)
    width = end // periods + 1
    opens = np.maximum.reduceat(np.where(lengths > 0, loads.head + tail, 0), arrays.jobs.first)
    jobs = (rates, arrays.jobs, machine, lengths, tail, opens, loads.end)
    supply = np.zeros((machine.max() + 1, periods + 1))
    for stage in np.unique(machine[lengths > 0]).tolist():
        supply[stage, :-1] = np.diff(loads.capacity[stage].by(np.arange(periods + 1) * width))

    def evaluate(multipliers: Floats) -> tuple[float, Floats]:
        """The bound, and the time that the jobs use beyond the supply."""
        paid = np.pad(multipliers.cumsum(axis=1) * width, ((0, 0), (1, 0)))
        used, refund = np.zeros(supply.shape), float((multipliers * supply).sum())
        total = _cheapest(*jobs, width, multipliers, paid, used)
        return total - refund - 1e-11 * (abs(total) + refund + n * paid.max()), used - supply

    multipliers = best_multipliers = direction = np.zeros(supply.shape)
    best, step_size = -math.inf, 0.1
    for start in _starts(loads, rates, lengths, opens, supply, width) if is_fluid else ():
        if (value := evaluate(start)[0]) > best:
            best, step_size = value, 0.03
            multipliers = best_multipliers = start
        yield best
    for step in range(steps):
        value, excess = evaluate(multipliers)
        step_size *= 1.2 if value > best else _SHRINK
        if value > best:
            best, best_multipliers = value, multipliers
        yield best
        direction = direction + max(_MIX, 1 / (step + 1)) * (excess - direction)
        move = np.where((best_multipliers > 0) | (direction > 0), direction, 0)
        goal = min(upper, 2 * best + float(rates[0, :, FLOW : LATE + 1].sum()) * width)
        length = min(step_size, 1) * max(goal - best, 0) / max((move**2).sum(), width**2 / 100)
        multipliers = np.maximum(best_multipliers + length * move, 0)


def _starts(
    loads: LoadBounds, rates: Ints, lengths: Ints, opens: Ints, supply: Floats, width: int
) -> Iterator[Floats]:
    """No multipliers at all, and then those of `fluid`."""
    yield np.zeros(supply.shape)
    with clock.paused():
        from nowait.solvers.flexible.fluid import fluid_multipliers
    arrays, at = loads.arrays, np.flatnonzero(lengths)
    job, stage = arrays.operations.job[at], arrays.operations.machine[at]
    ends = opens[:, None] + np.arange(_ENDS) * (width * supply.shape[1] / _ENDS)
    ends = np.minimum(ends.astype(np.int64), arrays.jobs.latest[:, None])
    costs = job_costs(rates[0, :, None], np.maximum(ends, loads.end[:, None])).astype(float)
    middles = (ends[job] - (loads.pieces.tail - lengths / 2)[at, None]) / width
    for found in fluid_multipliers(costs, job, stage, lengths[at], middles, supply[:, :-1]):
        yield np.pad(found, ((0, 0), (0, 1)))


@lean_kernel
def _cheapest(
    rates: Ints,
    jobs: Records,
    machine: Ints,
    lengths: Ints,
    tail: Ints,
    opens: Ints,
    earliest: Ints,
    width: int,
    multipliers: Floats,
    paid: Floats,
    used: Floats,
) -> float:
    """The sum of the jobs' least costs, over the end that each would have without further waits.

    A job's cost is linear between the ends at which an operation touches the edge of a period.
    """
    total, cells = 0.0, multipliers.shape[1]
    for job in range(len(jobs)):
        if jobs[job].kept:
            continue
        first, stop, latest = jobs[job].first, jobs[job].stop, jobs[job].latest
        best, chosen = math.inf, 0
        for candidate in range(-4, 2 * (stop - first) * cells):
            if candidate < 0:
                end = (opens[job], earliest[job], latest, rates[0, job, DUE])[candidate]
                end = min(max(end, opens[job]), latest)
            else:
                at, edge = first + candidate // (2 * cells), candidate % (2 * cells)
                end = edge // 2 * width + tail[at] - edge % 2 * lengths[at]
                if not lengths[at] or not opens[job] <= end <= latest:
                    continue
            cost = float(job_cost(rates, 0, job, max(end, earliest[job])))
            for at in range(first, stop):
                if lengths[at] and cost < best:
                    stage, start, finish = machine[at], end - tail[at], end - tail[at] + lengths[at]
                    a, b = min(start // width, cells - 1), min(finish // width, cells - 1)
                    cost += paid[stage, b] + multipliers[stage, b] * (finish - b * width)
                    cost -= paid[stage, a] + multipliers[stage, a] * (start - a * width)
            if cost < best:
                best, chosen = cost, end
        total += best
        for at in range(first, stop):
            start, finish = chosen - tail[at], chosen - tail[at] + lengths[at]
            for cell in range(max(start // width, 0), min(finish // width + 1, cells - 1)):
                used[machine[at], cell] += min(finish, (cell + 1) * width) - max(
                    start, cell * width
                )
    return total
