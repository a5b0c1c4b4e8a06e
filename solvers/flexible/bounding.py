"""The least that a node's plans can cost, and the times that a limit on the cost rules out."""

from typing import NamedTuple

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, TARDY
from nowait.problem.arrays.flexible import SETUP_COST, SETUP_TIME, FlexibleArrays
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined
from nowait.solvers.flexible.pieces import FAILED, SAME, Pieces, lag, require, window


class Workspace(NamedTuple):
    """What is worked out about the node in hand."""

    changes: Ints  # [SETUP_TIME or SETUP_COST]: the least totals
    ideal: Ints  # [job]: the end within its window at which it costs least
    maxima: Ints  # the least makespan, and the least max-tardiness
    time: Ints  # [piece]: the timing that is tried
    scratch: Ints  # [row, a place for each job and station, and a few more]
    gain: Ints  # [job, job + 2]
    flow: Ints  # [job, job + 2]


@inlined
def change_cost(arrays: FlexibleArrays, workspace: Workspace, measure: int) -> int:
    rates, changes = arrays.change_rates[measure], workspace.changes
    return rates[SETUP_TIME] * changes[SETUP_TIME] + rates[SETUP_COST] * changes[SETUP_COST]


@helper
def least_cost(
    arrays: FlexibleArrays, pieces: Pieces, distance: Ints, workspace: Workspace, measure: int
) -> int:
    """With each job at its ideal end, whatever the others do."""
    total, makespan, worst = change_cost(arrays, workspace, measure), 0, 0
    for job in range(len(workspace.ideal)):
        first, last = window(pieces, distance, job, -1)
        rates = arrays.rates[measure, job]
        workspace.ideal[job] = (
            min(max(rates[DUE], first), last) if rates[EARLY] > rates[FLOW] else first
        )
        total += job_cost(arrays.rates, measure, job, workspace.ideal[job])
        makespan, worst = max(makespan, first), max(worst, first - rates[DUE])
    workspace.maxima[0], workspace.maxima[1] = makespan, worst
    if measure == 0:
        total += arrays.makespan_rate * makespan + arrays.max_tardiness_rate * worst
    return total


@helper
def trim_ends(
    arrays: FlexibleArrays,
    pieces: Pieces,
    distance: Ints,
    workspace: Workspace,
    measure: int,
    slack: int,
) -> int:
    """After `least_cost`: rule out the ends at which one job would use up more than `slack`."""
    outcome = SAME
    for job in range(len(workspace.ideal)):
        piece, offset, ideal = pieces.piece[job, -1], pieces.offset[job, -1], workspace.ideal[job]
        first, last = window(pieces, distance, job, -1)
        if measure == 0 and arrays.makespan_rate:
            last = min(last, workspace.maxima[0] + slack // arrays.makespan_rate)
        if measure == 0 and arrays.max_tardiness_rate:
            late = workspace.maxima[1] + slack // arrays.max_tardiness_rate
            last = min(last, arrays.rates[0, job, DUE] + late)
        most = job_cost(arrays.rates, measure, job, ideal) + slack
        if first < ideal:
            first = _furthest(arrays.rates, measure, job, ideal, first, most)
        if last > ideal:
            last = _furthest(arrays.rates, measure, job, ideal, last, most)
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
def queueing_cost(
    arrays: FlexibleArrays, pieces: Pieces, distance: Ints, workspace: Workspace, stage: int
) -> int:
    """What a single station adds to `least_cost` of the objective, at least.

    If operations could be interrupted, the shortest remaining one first would give the earliest
    k-th end for every k. Those ends are matched in order with the times from which each job pays.
    """
    opens, left, pays_from = workspace.scratch[0], workspace.scratch[1], workspace.scratch[2]
    count, rate = 0, UNLIMITED
    for job in pieces.queue[stage, : pieces.queued[stage]]:
        rates, end = arrays.rates[0, job], workspace.ideal[job]
        slope = rates[FLOW] - rates[EARLY]
        if slope <= 0 or end >= rates[DUE]:
            end, slope = max(end, rates[DUE]), rates[FLOW] + rates[TARDY]
        if slope == 0 or arrays.kept[job] or end >= arrays.horizon:
            continue
        opens[count], left[count] = (
            window(pieces, distance, job, stage)[0],
            arrays.times[job, stage],
        )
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
            total += max(0, min(time, arrays.horizon) - pays_from[done])
            opens[shortest], left[shortest], done = opens[done], left[done], done + 1
        else:
            if shortest >= 0:
                left[shortest] -= arrival - time
            time = arrival
    return rate * total if total else 0


@helper
def waiting_cost(
    arrays: FlexibleArrays, pieces: Pieces, distance: Ints, workspace: Workspace
) -> int:
    """What it adds to `least_cost` of the objective that jobs which wait push others back.

    It also moves `workspace.ideal` to the best compromise. The dual of that timing problem is a
    transportation problem, from the jobs' marginal costs of being earlier to those of being later.
    """
    n, gain, flow, ideal = len(workspace.ideal), workspace.gain, workspace.flow, workspace.ideal
    supply, room = workspace.scratch[0], workspace.scratch[1]
    for i in range(n):
        rates = arrays.rates[0, i]
        supply[i] = (
            rates[EARLY] - rates[FLOW] if ideal[i] > window(pieces, distance, i, -1)[0] else 0
        )
        room[i] = max(0, rates[FLOW] + (rates[TARDY] if ideal[i] >= rates[DUE] else -rates[EARLY]))
        flow[i], gain[i] = 0, 0
        for j in range(n * (supply[i] > 0)):
            end = ideal[i] + lag(pieces, distance, i, -1, j)
            gain[i, j] = end - ideal[j]
            gain[i, n] = max(gain[i, n], end - workspace.maxima[0])
            gain[i, n + 1] = max(
                gain[i, n + 1], end - arrays.rates[0, j, DUE] - workspace.maxima[1]
            )
    room[n], room[n + 1] = arrays.makespan_rate, arrays.max_tardiness_rate
    total = _transport(gain, flow, workspace.scratch)
    later = workspace.scratch[3]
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
