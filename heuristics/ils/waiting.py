"""Timetables with idle time, quick enough to be made for one move after another."""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.cost_pieces import fill_cheapest
from nowait.problem.arrays.costs import DUE, EARLY, FLOW, LATE, TARDY, Arrays
from nowait.problem.arrays.scoring import completion_after
from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import helper, merged

_MOST_PIECES = 2_000_000


class Waiting(NamedTuple):
    """Scratch for `fill_waiting`."""

    convex: bool  # no breaks, and no cost jumps at a due date
    rates: Floats  # [job, FLOW..LATE]
    latest: Ints
    times: Ints  # [piece or bend, 2]
    values: Floats


def new_waiting(arrays: Arrays) -> Waiting:
    n = len(arrays.earliest)
    convex = not (len(arrays.calendar.first) or arrays.rates[:, :, LATE].any())
    rows = (2 * n + 2 if convex else min(n * (n + 64), _MOST_PIECES)) * arrays.idle
    scratch = np.empty((rows, 2), dtype=np.int64), np.empty((rows, 2))
    return Waiting(convex, np.zeros((n, LATE + 1)), np.zeros(n, dtype=np.int64), *scratch)


@merged
def set_multipliers(arrays: Arrays, waiting: Waiting, multipliers: Floats) -> None:
    """Make timetables pay a Lagrange multiplier, by measure, for each unit of a capped sum."""
    for job in range(len(arrays.earliest)):
        for kind in range(LATE + 1):
            rate = float(arrays.rates[0, job, kind])
            for measure in range(1, len(arrays.limits)):
                rate += multipliers[measure] * arrays.rates[measure, job, kind]
            waiting.rates[job, kind] = rate


@helper
def fill_waiting(arrays: Arrays, waiting: Waiting, level: int, order: Ints, ends: Ints) -> None:
    """The cheapest completions of `order`.

    No job waits past its deadline, nor past a tardiness of `level` if the greatest counts. But
    one may have to end later than that.
    """
    last, time = len(order), 0
    for at, job in enumerate(order):
        ends[at] = time = completion_after(arrays, last, job, time)
        latest, last = arrays.latest[job], job
        if arrays.max_tardiness_rate:
            latest = min(latest, arrays.rates[0, job, DUE] + level)
        waiting.latest[job] = max(latest, time)
    rates, span_rate = waiting.rates, arrays.makespan_rate
    times, values = waiting.times, waiting.values
    if waiting.convex:
        _delay(arrays, waiting, order, ends)
    elif fill_cheapest(arrays, rates, span_rate, waiting.latest, order, ends, times, values) < 1:
        last, time = len(order), 0
        for at, job in enumerate(order):
            ends[at] = time = completion_after(arrays, last, job, time)
            last = job


@merged
def _delay(arrays: Arrays, waiting: Waiting, order: Ints, ends: Ints) -> None:
    """Turn the earliest completions into the cheapest, where all costs are convex.

    The cost so far falls with the total delay allowed so far, less steeply after each of its bends.
    A heap holds the bends, the last on top, and a job that pays for delay flattens the last ones.
    """
    bends, weights, rates = waiting.times, waiting.values, waiting.rates
    last, unhindered, count = len(order), 0, 0
    for at, job in enumerate(order):
        unhindered += arrays.separation[last, job]
        least, most = ends[at] - unhindered, waiting.latest[job] - unhindered
        due, last = arrays.rates[0, job, DUE] - unhindered, job
        rise = rates[job, FLOW] + rates[job, TARDY] + arrays.makespan_rate * (at == len(order) - 1)
        bend = rates[job, TARDY] + rates[job, EARLY]
        if bend and due > least:
            count = _push(bends, weights, count, due, bend)
        while count and (bends[0, 0] > most or weights[0, 0] <= rise):
            rise -= weights[0, 0]
            count = _pop(bends, weights, count)
        if rise < 0:
            count = _push(bends, weights, count, most, -rise)
        elif count:
            weights[0, 0] -= rise
        ends[at], bends[at, 1] = unhindered, max(bends[0, 0], least) if count else least
    delay = bends[len(order) - 1, 1]
    for at in range(len(order) - 1, -1, -1):
        delay = min(delay, bends[at, 1])
        ends[at] += delay


@helper
def _push(bends: Ints, weights: Floats, count: int, bend: int, weight: float) -> int:
    at = count
    while at and bends[(at - 1) >> 1, 0] < bend:
        parent = (at - 1) >> 1
        bends[at, 0], weights[at, 0], at = bends[parent, 0], weights[parent, 0], parent
    bends[at, 0], weights[at, 0] = bend, weight
    return count + 1


@helper
def _pop(bends: Ints, weights: Floats, count: int) -> int:
    at, count = 0, count - 1
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += bends[child + 1, 0] > bends[child, 0]
        if bends[child, 0] <= bends[count, 0]:
            break
        bends[at, 0], weights[at, 0], at = bends[child, 0], weights[child, 0], child
    bends[at, 0], weights[at, 0] = bends[count, 0], weights[count, 0]
    return count
