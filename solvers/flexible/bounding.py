"""The least that a node's plans can cost, and the times that a limit on the cost rules out."""

from typing import NamedTuple

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, TARDY
from nowait.problem.arrays.flexible import SETUP_COST, SETUP_TIME, Line
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined
from nowait.solvers.flexible.pieces import FAILED, SAME, Pieces, lag, require, window


class Desk(NamedTuple):
    """What is worked out about the node in hand."""

    changes: Ints  # [SETUP_TIME or SETUP_COST]: the least totals
    ideal: Ints  # [job]: the end within its window at which it costs least
    maxima: Ints  # the least makespan, and the least max-tardiness
    time: Ints  # [piece]: the timing that is tried
    scratch: Ints  # [row, a place for each job and station, and a few more]
    gain: Ints  # [job, job + 2]
    flow: Ints  # [job, job + 2]


@inlined
def change_cost(line: Line, desk: Desk, measure: int) -> int:
    rates, changes = line.change_rates[measure], desk.changes
    return rates[SETUP_TIME] * changes[SETUP_TIME] + rates[SETUP_COST] * changes[SETUP_COST]


@helper
def least_cost(line: Line, pieces: Pieces, distance: Ints, desk: Desk, measure: int) -> int:
    """With each job at its ideal end, whatever the others do."""
    total, makespan, worst = change_cost(line, desk, measure), 0, 0
    for job in range(len(desk.ideal)):
        first, last = window(pieces, distance, job, -1)
        rates = line.rates[measure, job]
        desk.ideal[job] = min(max(rates[DUE], first), last) if rates[EARLY] > rates[FLOW] else first
        total += job_cost(line.rates, measure, job, desk.ideal[job])
        makespan, worst = max(makespan, first), max(worst, first - rates[DUE])
    desk.maxima[0], desk.maxima[1] = makespan, worst
    if measure == 0:
        total += line.makespan_rate * makespan + line.max_tardiness_rate * worst
    return total


@helper
def trim_ends(
    line: Line, pieces: Pieces, distance: Ints, desk: Desk, measure: int, slack: int
) -> int:
    """After `least_cost`: rule out the ends at which one job would use up more than `slack`."""
    outcome = SAME
    for job in range(len(desk.ideal)):
        piece, offset, ideal = pieces.piece[job, -1], pieces.offset[job, -1], desk.ideal[job]
        first, last = window(pieces, distance, job, -1)
        if measure == 0 and line.makespan_rate:
            last = min(last, desk.maxima[0] + slack // line.makespan_rate)
        if measure == 0 and line.max_tardiness_rate:
            late = desk.maxima[1] + slack // line.max_tardiness_rate
            last = min(last, line.rates[0, job, DUE] + late)
        most = job_cost(line.rates, measure, job, ideal) + slack
        if first < ideal:
            first = _furthest(line.rates, measure, job, ideal, first, most)
        if last > ideal:
            last = _furthest(line.rates, measure, job, ideal, last, most)
        for found in (
            require(distance, 0, piece, first - offset),
            require(distance, piece, 0, offset - last),
        ):
            if found == FAILED:
                return FAILED
            outcome |= found
    return outcome


@inlined
def _furthest(rates: Ints, measure: int, job: int, good: int, far: int, most: int) -> int:
    """The end nearest to `far` that costs at most `most`. Costs rise from `good` towards it."""
    if job_cost(rates, measure, job, far) <= most:
        return far
    while abs(far - good) > 1:
        middle = (far + good) // 2
        if job_cost(rates, measure, job, middle) <= most:
            good = middle
        else:
            far = middle
    return good


@helper
def queueing_cost(line: Line, pieces: Pieces, distance: Ints, desk: Desk, stage: int) -> int:
    """What a single station adds to `least_cost` of the objective, at least.

    If operations could be interrupted, the shortest remaining one first would give the earliest
    k-th end for every k. Those ends are matched in order with the times from which each job pays.
    """
    opens, left, pays_from = desk.scratch[0], desk.scratch[1], desk.scratch[2]
    count, rate = 0, UNLIMITED
    for job in pieces.queue[stage, : pieces.queued[stage]]:
        rates, end = line.rates[0, job], desk.ideal[job]
        slope = rates[FLOW] - rates[EARLY]
        if slope <= 0 or end >= rates[DUE]:
            end, slope = max(end, rates[DUE]), rates[FLOW] + rates[TARDY]
        if slope == 0 or line.kept[job] or end >= line.horizon:
            continue
        opens[count], left[count] = window(pieces, distance, job, stage)[0], line.times[job, stage]
        date, at = end - lag(pieces, distance, job, stage, job) + left[count], count
        while at and pays_from[at - 1] > date:
            pays_from[at] = pays_from[at - 1]
            at -= 1
        pays_from[at], count, rate = date, count + 1, min(rate, slope)
    time, done, total = 0, 0, 0
    while done < count:
        shortest, arrival = -1, UNLIMITED
        for at in range(done, count):
            if opens[at] > time:
                arrival = min(arrival, opens[at])
            elif shortest < 0 or left[at] < left[shortest]:
                shortest = at
        if shortest >= 0 and time + left[shortest] <= arrival:
            time += left[shortest]
            total += max(0, min(time, line.horizon) - pays_from[done])
            opens[shortest], left[shortest], done = opens[done], left[done], done + 1
        else:
            if shortest >= 0:
                left[shortest] -= arrival - time
            time = arrival
    return rate * total if total else 0


@helper
def settle_waiting(line: Line, pieces: Pieces, distance: Ints, desk: Desk) -> int:
    """What it adds to `least_cost` of the objective that jobs which wait push others back.

    It also moves `desk.ideal` to the best compromise. The dual of that timing problem is one of
    transport, from each job's price of being earlier to each price of being later.
    """
    n, gain, flow, ideal = len(desk.ideal), desk.gain, desk.flow, desk.ideal
    supply, room = desk.scratch[0], desk.scratch[1]
    for i in range(n):
        rates = line.rates[0, i]
        supply[i] = (
            rates[EARLY] - rates[FLOW] if ideal[i] > window(pieces, distance, i, -1)[0] else 0
        )
        room[i] = max(0, rates[FLOW] + (rates[TARDY] if ideal[i] >= rates[DUE] else -rates[EARLY]))
        flow[i], gain[i] = 0, 0
        for j in range(n * (supply[i] > 0)):
            end = ideal[i] + lag(pieces, distance, i, -1, j)
            gain[i, j] = end - ideal[j]
            gain[i, n] = max(gain[i, n], end - desk.maxima[0])
            gain[i, n + 1] = max(gain[i, n + 1], end - line.rates[0, j, DUE] - desk.maxima[1])
    room[n], room[n + 1] = line.makespan_rate, line.max_tardiness_rate
    total = _transport(gain, flow, desk.scratch)
    later = desk.scratch[3]
    for i in range(n):
        earlier = 0
        for j in range(n + 2):
            earlier = max(earlier, gain[i, j] - max(later[j], 0))
        ideal[i] -= earlier
    return total


@inlined
def _transport(gain: Ints, flow: Ints, scratch: Ints) -> int:
    """The greatest gain, by longest augmenting paths. The sinks' duals are left in scratch[3]."""
    supply, room, to_source, to_sink = scratch[0], scratch[1], scratch[2], scratch[3]
    via_sink, via_source, total = scratch[4], scratch[5], 0
    sources, sinks = gain.shape
    while True:
        to_sink[:] = -UNLIMITED
        for i in range(sources):
            to_source[i], via_sink[i] = 0 if supply[i] else -UNLIMITED, -1
        moved = True
        while moved:
            moved = False
            for i in range(sources):
                for j in range(sinks):
                    if flow[i, j] and to_sink[j] > max(to_source[i] + gain[i, j], -UNLIMITED):
                        to_source[i], via_sink[i], moved = to_sink[j] - gain[i, j], j, True
                for j in range(sinks * (to_source[i] > -UNLIMITED)):
                    if gain[i, j] > 0 and to_source[i] + gain[i, j] > to_sink[j]:
                        to_sink[j], via_source[j], moved = to_source[i] + gain[i, j], i, True
        best = -1
        for j in range(sinks):
            if room[j] and to_sink[j] > 0 and (best < 0 or to_sink[j] > to_sink[best]):
                best = j
        if best < 0:
            return total
        amount, i = room[best], via_source[best]
        while via_sink[i] >= 0:
            amount, i = min(amount, flow[i, via_sink[i]]), via_source[via_sink[i]]
        amount = min(amount, supply[i])
        supply[i] -= amount
        room[best] -= amount
        total += amount * to_sink[best]
        while best >= 0:
            i = via_source[best]
            flow[i, best] += amount
            best = via_sink[i]
            if best >= 0:
                flow[i, best] -= amount
