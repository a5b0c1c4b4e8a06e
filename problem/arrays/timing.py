"""The best completions for one order, where jobs may wait on purpose.

After each job, the least cost so far is a function of the time by which that job is done. It
never rises, so it is kept as the pieces on which it falls, and is flat between them.
"""

from collections.abc import Iterator

import numpy as np

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, LATE, TARDY, Arrays, job_costs
from nowait.problem.arrays.scoring import free_run
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, lean_kernel

_FROM, _TO = _COST, _SLOPE = range(2)
_PRICE_STEPS = 24


@helper
def _record(
    times: Ints, values: Floats, count: int, first: int, t0: int, t1: int, cost: float, slope: float
) -> int:
    """Add the part of a piece that is below all earlier ones, which are rows `first` to `count`."""
    t1 = t1 if slope < 0 else t0
    if count > first:
        low = values[count - 1, _COST]
        low += values[count - 1, _SLOPE] * (times[count - 1, _TO] - times[count - 1, _FROM])
        if cost + slope * (t1 - t0) >= low:
            return count
        if cost >= low:
            skipped = min(int((low - cost) / slope) + 1, t1 - t0)
            t0, cost = t0 + skipped, cost + slope * skipped
    times[count, _FROM], times[count, _TO] = t0, t1
    values[count, _COST], values[count, _SLOPE] = cost, slope
    return count + 1


@lean_kernel
def fill_cheapest(
    arrays: Arrays,
    rates: Floats,
    latest: Ints,
    order: Ints,
    ends: Ints,
    times: Ints,
    values: Floats,
) -> int:
    """Write the cheapest completions under `rates` [job, FLOW..LATE] and `latest`, with the
    makespan's rate. Returns 1, or 0 if there are none, or -1 if the scratch tables `times` and
    `values` [piece, 2] are too short."""
    last, begin, count = len(arrays.earliest), 0, 1
    times[0, _FROM] = times[0, _TO] = values[0, _COST] = values[0, _SLOPE] = 0
    for position, job in enumerate(order):
        separation, due, stop = arrays.separation[last, job], arrays.rates[0, job, DUE], count
        flow = rates[job, FLOW] + (arrays.makespan_rate if position == len(order) - 1 else 0)
        for piece in range(begin, stop):
            since, bend = times[piece, _FROM] + separation, times[piece, _TO] + separation
            until = times[piece + 1, _FROM] + separation - 1 if piece + 1 < stop else UNLIMITED
            time, until = max(since, arrays.earliest[job]), min(until, latest[job])
            while True:
                end = until
                if len(arrays.calendar.first):
                    time, end = free_run(arrays.calendar, last, job, time)
                if time > until:
                    break
                if count == len(times):
                    return -1
                cost = values[piece, _COST] + values[piece, _SLOPE] * (min(time, bend) - since)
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
        if count == stop:
            return 0
        last, begin, ends[position] = job, stop, count  # `ends` first holds where its pieces stop
    time = UNLIMITED
    for position in range(len(order) - 1, -1, -1):
        piece = ends[position] - 1
        while times[piece, _FROM] > time:
            piece -= 1
        ends[position] = min(time, times[piece, _TO])
        time = ends[position] - arrays.separation[order[position - 1], order[position]]
    return 1


def _cheapest(arrays: Arrays, order: Ints, weights: Floats, latest: Ints) -> Ints | None:
    rates = np.tensordot(weights, arrays.rates[:, :, : LATE + 1], axes=1)
    ends, room, outcome = np.empty_like(order), 16 * len(order), -1
    while outcome < 0:
        scratch = np.empty((room, 2), dtype=np.int64), np.empty((room, 2))
        outcome, room = fill_cheapest(arrays, rates, latest, order, ends, *scratch), 4 * room
    return ends if outcome else None


def timings(arrays: Arrays, order: Ints, horizon: int) -> Iterator[Ints]:
    """Timetables for `order` that keep the deadlines. Without caps on sums or a rate on the
    greatest tardiness there is one, the cheapest. Those two are tried at several levels."""
    latest, weights = np.minimum(arrays.latest, horizon), np.eye(len(arrays.limits))[0]
    ends = _cheapest(arrays, order, weights, latest)
    if ends is None:
        return
    yield ends
    if arrays.max_tardiness_rate:
        yield from _less_tardy(arrays, order, weights, latest, ends)
    stride = np.full(len(weights) - 1, 1.0)
    spent = arrays.arc_costs[1:, arrays.group[np.append(-1, order)], arrays.group[[*order, -1]]]
    was_over = None
    for _ in range(_PRICE_STEPS):
        used = job_costs(arrays.rates[1:, order], ends).sum(axis=1) + spent.sum(axis=1)
        over = used > arrays.limits[1:]
        if was_over is None and not over.any():
            return
        stride *= 1 if was_over is None else np.where(over != was_over, 0.4, 1.5)
        weights[1:], was_over = np.maximum(weights[1:] + np.where(over, stride, -stride), 0), over
        ends = _cheapest(arrays, order, weights, latest)
        assert ends is not None  # prices change no deadline
        yield ends


def _less_tardy(
    arrays: Arrays, order: Ints, weights: Floats, latest: Ints, ends: Ints
) -> Iterator[Ints]:
    """Bisect on the greatest tardiness, in which the cost is convex unless it has jumps."""
    due = arrays.rates[0, :, DUE]
    low, high = 0, max(0, int((ends - due[order]).max()))
    while low < high:
        middle, costs = (low + high) // 2, []
        for worst in (middle, middle + 1):
            found = _cheapest(arrays, order, weights, np.minimum(latest, due + worst))
            if found is None:
                break
            yield found
            sums = job_costs(arrays.rates[0, order], found).sum() + arrays.makespan_rate * found[-1]
            costs.append(sums + arrays.max_tardiness_rate * worst)
        low, high = (low, middle) if costs and costs[0] <= costs[1] else (middle + 1, high)
