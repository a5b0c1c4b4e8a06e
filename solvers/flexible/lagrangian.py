"""A Lagrangian bound on the sums over jobs, with a multiplier for each stage in each period.

The stages' capacities are relaxed. Each job takes its cheapest start as if it were alone, and pays
the multipliers for the time that it uses; those of all the stations' time are subtracted. Any
multipliers of 0 or more give a bound.
"""

import math
from collections.abc import Iterator

import numpy as np

from nowait.problem.arrays.costs import DUE, FLOW, LATE
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import lean_kernel
from nowait.solvers.flexible.loads import LoadBounds

_PERIODS, _STEPS = 48, 600
_SHRINK, _MIX = 0.96, 0.05


def lagrangian_bounds(loads: LoadBounds, end: int, upper: int) -> Iterator[int]:
    """Bounds on the objective. Time is free from `end` on, and `upper` only guides the steps."""
    arrays = loads.arrays
    if not arrays.rates[0, :, FLOW : LATE + 1].any():
        return
    # Only stages with no wait between them are relaxed together.
    waits = np.zeros(len(arrays.stations), dtype=np.bool_)
    between = np.arange(len(waits)) < arrays.steps[:, None] - 1
    waits[arrays.route[(arrays.wait > 0) & between]] = True
    rates, part = loads.rising if waits.any() else arrays.rates, waits.cumsum() - waits
    rest, work = (
        loads.beside_job_costs(),
        (arrays.times * loads.holds).sum(0) / arrays.stations.clip(1),
    )
    for block in dict.fromkeys(part[sorted(loads.stages, key=lambda stage: -work[stage])]):
        lengths = arrays.times * (loads.holds & (part == block))
        for value in _ascend(loads, rates, lengths, end // _PERIODS + 1, upper - rest):
            yield min(math.ceil(value) + rest, UNLIMITED)


def _ascend(
    loads: LoadBounds, rates: Ints, lengths: Ints, width: int, upper: int
) -> Iterator[float]:
    """Subgradient steps from the best multipliers so far, along the recent average."""
    arrays, tail = loads.arrays, loads.tail + loads.arrays.times
    kept, opens = arrays.kept[:-1], np.where(lengths > 0, loads.head + tail, 0).max(axis=1)
    jobs = (rates, kept, lengths, tail, opens, loads.end, arrays.latest)
    supply = np.outer(arrays.stations * lengths.any(axis=0), np.arange(_PERIODS + 1) < _PERIODS)
    supply = supply * float(width)
    multipliers = best_multipliers = direction = np.zeros(supply.shape)
    best, step_size = -math.inf, 0.1
    for step in range(min(_STEPS, 30 * len(kept))):
        paid, used = (
            np.pad(multipliers.cumsum(axis=1) * width, ((0, 0), (1, 0))),
            np.zeros(supply.shape),
        )
        total, refund = (
            _cheapest(*jobs, width, multipliers, paid, used),
            float((multipliers * supply).sum()),
        )
        value = total - refund - 1e-11 * (abs(total) + refund + len(kept) * paid.max())
        step_size *= 1.2 if value > best else _SHRINK
        if value > best:
            best, best_multipliers = value, multipliers
        yield best
        direction = direction + max(_MIX, 1 / (step + 1)) * (used - supply - direction)
        move = np.where((best_multipliers > 0) | (direction > 0), direction, 0)
        goal = min(upper, 2 * best + float(rates[0, :, FLOW : LATE + 1].sum()) * width)
        length = min(step_size, 1) * max(goal - best, 0) / max((move**2).sum(), width**2 / 100)
        multipliers = np.maximum(best_multipliers + length * move, 0)


@lean_kernel
def _cheapest(
    rates: Ints,
    kept: Flags,
    lengths: Ints,
    tail: Ints,
    opens: Ints,
    earliest: Ints,
    latest: Ints,
    width: int,
    multipliers: Floats,
    paid: Floats,
    used: Floats,
) -> float:
    """The sum of the jobs' least costs, over the end that each would have without further waits.

    A job's cost is linear between the ends at which an operation touches the edge of a period.
    """
    total, (stages, cells) = 0.0, multipliers.shape
    for job in range(len(kept)):
        if kept[job]:
            continue
        best, chosen = math.inf, 0
        for candidate in range(-4, 2 * stages * cells):
            if candidate < 0:
                end = (opens[job], earliest[job], latest[job], rates[0, job, DUE])[candidate]
                end = min(max(end, opens[job]), latest[job])
            else:
                stage, edge = candidate // (2 * cells), candidate % (2 * cells)
                end = edge // 2 * width + tail[job, stage] - edge % 2 * lengths[job, stage]
                if not lengths[job, stage] or not opens[job] <= end <= latest[job]:
                    continue
            cost = float(job_cost(rates, 0, job, max(end, earliest[job])))
            for stage in range(stages):
                if lengths[job, stage] and cost < best:
                    start = end - tail[job, stage]
                    stop = start + lengths[job, stage]
                    a, b = min(start // width, cells - 1), min(stop // width, cells - 1)
                    cost += paid[stage, b] + multipliers[stage, b] * (stop - b * width)
                    cost -= paid[stage, a] + multipliers[stage, a] * (start - a * width)
            if cost < best:
                best, chosen = cost, end
        total += best
        for stage in range(stages):
            start = chosen - tail[job, stage]
            stop = start + lengths[job, stage]
            for cell in range(max(start // width, 0), min(stop // width + 1, cells - 1)):
                used[stage, cell] += min(stop, (cell + 1) * width) - max(start, cell * width)
    return total
