"""The cheapest completions for one order without caps, where jobs may wait on purpose.

After each job, the least cost so far is a function of the time by which that job is done. It
never rises, so it is kept as the pieces on which it falls, and is flat between them. The pieces
are rows of two tables, `times` and `values`. With whole rates and values, all is exact.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, LATE, TARDY, Arrays
from nowait.problem.arrays.scoring import free_run
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined, lean_kernel

Numbers = NDArray[Any]  # whole or floating
FROM, TO = _COST, _SLOPE = range(2)


@inlined
def cost_by(times: Ints, values: Numbers, piece: int, time: int) -> Any:
    """The least cost by `time`, where `piece` is the last that has begun then."""
    ticks = min(time, times[piece, TO]) - times[piece, FROM]
    return values[piece, _COST] + values[piece, _SLOPE] * ticks


@inlined
def start_pieces(times: Ints, values: Numbers) -> None:
    """Make row 0 the function of the empty order."""
    times[0, FROM] = times[0, TO] = values[0, _COST] = values[0, _SLOPE] = 0


@helper
def _record(
    times: Ints, values: Numbers, count: int, first: int, t0: int, t1: int, cost: Any, slope: Any
) -> int:
    """Add the part of a piece that is below all earlier ones, which are rows `first` to `count`."""
    t1 = t1 if slope < 0 else t0
    if count > first:
        low = cost_by(times, values, count - 1, UNLIMITED)
        if cost + slope * (t1 - t0) >= low:
            return count
        if cost >= low:
            skipped = min(int((low - cost) // slope) + 1, t1 - t0)
            t0, cost = t0 + skipped, cost + slope * skipped
    times[count, FROM], times[count, TO] = t0, t1
    values[count, _COST], values[count, _SLOPE] = cost, slope
    return count + 1


@inlined
def add_job(
    arrays: Arrays,
    rates: Numbers,
    flow: Any,
    latest: Ints,
    last: int,
    job: int,
    begin: int,
    stop: int,
    times: Ints,
    values: Numbers,
) -> int:
    """Write the function after `job` behind that after `last`, which is rows `begin` to `stop`.

    `rates` are [job, FLOW..LATE], with `flow` in place of the first. Returns the row at which the
    new function stops. That is `stop` if the job cannot end by `latest`, or -1 if rows run out.
    """
    separation, due, count = arrays.separation[last, job], arrays.rates[0, job, DUE], stop
    for piece in range(begin, stop):
        since, bend = times[piece, FROM] + separation, times[piece, TO] + separation
        until = times[piece + 1, FROM] + separation - 1 if piece + 1 < stop else UNLIMITED
        time, until = max(since, arrays.earliest[job]), min(until, latest[job])
        while True:
            end = until
            if len(arrays.calendar.first):
                time, end = free_run(arrays.calendar, last, job, time)
            if time > until:
                break
            if count == len(times):
                return -1
            cost = cost_by(times, values, piece, time - separation)
            slope, end = flow, min(end, until)
            if time < bend:
                slope, end = slope + values[piece, _SLOPE], min(end, bend)
            if time <= due:
                cost += rates[job, EARLY] * (due - time)
                slope, end = slope - rates[job, EARLY], min(end, due)
            else:
                cost += rates[job, TARDY] * (time - due) + rates[job, LATE]
                slope += rates[job, TARDY]
            count = _record(times, values, count, stop, time, end, cost + flow * time, slope)
            if slope >= 0:  # it can only get steeper
                break
            time = end + 1
    return count


@lean_kernel
def fill_cheapest(
    arrays: Arrays,
    rates: Numbers,
    makespan_rate: int,
    latest: Ints,
    order: Ints,
    ends: Ints,
    times: Ints,
    values: Numbers,
) -> int:
    """Write the cheapest completions under `rates` [job, FLOW..LATE] and `latest`. Returns the
    number of pieces, or 0 if there are no such completions, or -1 if the tables are too short."""
    last, begin, stop = len(arrays.earliest), 0, 1
    start_pieces(times, values)
    for position, job in enumerate(order):
        flow = rates[job, FLOW] + (makespan_rate if position == len(order) - 1 else 0)
        count = add_job(arrays, rates, flow, latest, last, job, begin, stop, times, values)
        if count <= stop:
            return min(count, 0)
        last, begin, stop = job, stop, count
        ends[position] = count  # for now, where the job's pieces stop
    time = UNLIMITED
    for position in range(len(order) - 1, -1, -1):
        piece = ends[position] - 1
        while times[piece, FROM] > time:
            piece -= 1
        ends[position] = min(time, times[piece, TO])
        time = ends[position] - arrays.separation[order[position - 1], order[position]]
    return stop


def cheapest(
    arrays: Arrays, rates: Ints, makespan_rate: int, latest: Ints, order: Ints
) -> Ints | None:
    """`fill_cheapest` in whole numbers, with tables that are long enough."""
    ends, room, outcome = np.empty_like(order), 16 * len(order), -1
    while outcome < 0:
        times, values = np.empty((2, room, 2), dtype=np.int64)
        outcome = fill_cheapest(arrays, rates, makespan_rate, latest, order, ends, times, values)
        room *= 4
    return ends if outcome else None


@lean_kernel
def fill_free_until(arrays: Arrays, order: Ints, ends: Ints, until: Ints) -> None:
    """Write a time up to which each job can complete later than `ends` and meet no break."""
    last = len(arrays.earliest)
    for position, job in enumerate(order):
        until[position] = free_run(arrays.calendar, last, job, ends[position])[1]
        last = job
