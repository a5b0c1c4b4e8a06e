"""An order as the local search holds it: with its timetable, and prefix sums of cost slopes."""

from typing import NamedTuple

import numpy as np

from nowait.heuristics.ils.waiting import Waiting, fill_waiting, new_waiting, set_multipliers
from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY, Arrays
from nowait.problem.arrays.scoring import arc_cost, completion_after, job_cost
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import helper, inlined, merged

# Rows of `TimedOrder.times`.
END = 0  # the completion
PACE = 1  # the completion, if all idle time and waiting for breaks were cut out
WAITED = 2  # the time spent waiting for releases so far
LATENESS, OVERRUN = 3, 4  # past the due date and the deadline
TRIAL = 5  # scratch
# Rows of `TimedOrder.bends`: the cost's slope up to the due date, and its change and jump there.
SLOPE, BEND, JUMP = range(3)
FORBIDDEN = -1  # in `TimedOrder.penalty`
_SEPARATION_RATE = 0.02


class TimedOrder(NamedTuple):
    """The jobs are at positions 1..n, between two dummy jobs."""

    order: Ints
    position: Ints  # [job]
    times: Ints  # [END..TRIAL, position]
    cost: Floats  # [measure, position]: of the job there
    slope: Floats  # [measure, position, 0 later or 1 earlier]: sum over the jobs before position
    bends: Ints  # [measure, SLOPE..JUMP, position]
    total: Floats  # [measure]
    # Per tick past a deadline at 0, per unit above each cap after it, and per arc at FORBIDDEN.
    penalty: Floats
    level: Ints  # [1]: max-tardiness is paid as each job's tardiness above this level
    spare: Ints
    change: Floats  # [measure, 0 on arcs or 1 on jobs]: scratch
    waiting: Waiting
    rigid: bool  # no job ever waits, so the jobs of a block all shift alike
    linear: bool  # rigid, without dates or caps: the slopes alone give a move's exact cost
    pauses: bool  # there are breaks or idle time
    on_arcs: bool  # an arc can cost something, or be forbidden
    # A small cost per tick of separation, which leads across the plateaus that breaks make.
    separation_rate: float
    mean_separation: int


def new_timed_order(problem: Problem) -> TimedOrder:
    arrays, n = problem.arrays, problem.n
    measures, breaks = len(arrays.limits), len(arrays.calendar.first) > 0
    pauses = breaks or arrays.idle
    rigid = not (pauses or problem.features & {"releases", "fixed starts", "kept jobs"})
    dated = arrays.rates[:, :, [TARDY, EARLY, LATE]].any() or arrays.max_tardiness_rate
    free = measures == 1 and arrays.latest.min() == UNLIMITED
    forbidden = np.count_nonzero(arrays.allowed) < n * (n + 1)
    mean_separation = int(arrays.separation[:, :n].mean()) + 1
    steepest = np.abs(arrays.rates[:, :, :FIXED]).sum(axis=2).mean(axis=1)
    steepest += arrays.arc_costs.mean(axis=(1, 2)) / mean_separation
    steepest[0] += arrays.makespan_rate + arrays.max_tardiness_rate
    steepest[steepest == 0] = 1
    per_tick = 5 * steepest[0]
    return TimedOrder(
        order=np.full(n + 2, n, dtype=np.int64),
        position=np.zeros(n + 1, dtype=np.int64),
        times=np.zeros((TRIAL + 1, n + 2), dtype=np.int64),
        cost=np.zeros((measures, n + 2)),
        slope=np.zeros((measures, n + 2, 2)),
        bends=np.zeros((measures, JUMP + 1, n + 2), dtype=np.int64),
        total=np.zeros(measures),
        penalty=np.array([per_tick, *per_tick / steepest[1:], per_tick * mean_separation * n]),
        level=np.zeros(1, dtype=np.int64),
        spare=np.full(n + 2, n, dtype=np.int64),
        change=np.zeros((measures, 2)),
        waiting=new_waiting(arrays),
        rigid=rigid,
        linear=bool(rigid and free and not dated),
        pauses=pauses,
        on_arcs=bool(forbidden or breaks or arrays.arc_costs.any()),
        separation_rate=float(_SEPARATION_RATE * steepest[0] * breaks),
        mean_separation=mean_separation,
    )


@inlined
def cost_at(arrays: Arrays, timed: TimedOrder, measure: int, job: int, time: int) -> float:
    """`job_cost`, with the penalty for a missed deadline and the rate above `level`."""
    cost = float(job_cost(arrays.rates, measure, job, time))
    if measure == 0:
        above_level = time - arrays.rates[0, job, DUE] - timed.level[0]
        cost += timed.penalty[0] * max(0, time - arrays.latest[job])
        cost += float(arrays.max_tardiness_rate) * max(0, above_level)
    return cost


@helper
def refresh(arrays: Arrays, timed: TimedOrder, first: int, stop: int) -> None:
    """Recompute `timed` after a change to the jobs at positions [first, stop)."""
    n, order, rates, times = len(arrays.earliest), timed.order, arrays.rates, timed.times
    if timed.linear:
        was = times[END, stop]
        for at in range(first, stop + 1):
            times[END, at] = times[END, at - 1] + arrays.separation[order[at - 1], order[at]]
        for at in range(first, stop):
            flow = timed.slope[0, at, 0] + rates[0, order[at], FLOW]
            timed.slope[0, at + 1, 0] = timed.slope[0, at + 1, 1] = flow
        rest, shift = times[END, stop + 1 :], times[END, stop] - was
        for at in range(len(rest)):
            rest[at] += shift
        return
    if arrays.idle:
        set_multipliers(arrays, timed.waiting, timed.penalty)
        fill_waiting(arrays, timed.waiting, timed.level[0], order[1:-1], times[END][1:-1])
        first = 1
    for at in range(first, n + 1):
        job, before = order[at], times[END, at - 1]
        arrival = before + arrays.separation[order[at - 1], job]
        ready = max(arrays.earliest[job], arrival)
        if not arrays.idle:
            times[END, at] = completion_after(arrays, order[at - 1], job, before)
        times[WAITED, at] = times[WAITED, at - 1] + ready - arrival
        times[PACE, at] = times[PACE, at - 1] + ready - before
        times[LATENESS, at] = times[END, at] - rates[0, job, DUE]
        times[OVERRUN, at] = times[END, at] - arrays.latest[job]
    for measure in range(len(timed.total)):
        later, earlier = timed.slope[measure, first, 0], timed.slope[measure, first, 1]
        for at in range(first, n + 1):
            job, lateness = order[at], times[LATENESS, at]
            timed.cost[measure, at] = cost_at(arrays, timed, measure, job, times[END, at])
            rising = rates[measure, job, FLOW] - rates[measure, job, EARLY]
            bend = rates[measure, job, TARDY] + rates[measure, job, EARLY]
            jump = rates[measure, job, LATE]
            timed.bends[measure, SLOPE, at], timed.bends[measure, BEND, at] = rising, bend
            timed.bends[measure, JUMP, at] = jump
            slope = float(rising + bend * (lateness > 0))
            if jump and lateness > 0:  # the most that a tick earlier saves on average
                earlier += jump / lateness
            if measure == 0:
                slope += timed.penalty[0] * (times[OVERRUN, at] > 0)
                slope += arrays.max_tardiness_rate * (lateness > timed.level[0])
            later += slope
            earlier += slope
            timed.slope[measure, at + 1, 0], timed.slope[measure, at + 1, 1] = later, earlier
        if measure:
            total = 0.0
            for at in range(1, n + 2):
                total += timed.cost[measure, at]
                total += arc_cost(arrays, measure, order[at - 1], order[at])
            timed.total[measure] = total
    if arrays.idle:
        _balance(timed, arrays.makespan_rate)


@inlined
def paused(timed: TimedOrder, at: int) -> int:
    """The idle time and the waiting for breaks up to a position."""
    return int(timed.times[END, at] - timed.times[PACE, at])


@merged
def _balance(timed: TimedOrder, makespan_rate: int) -> None:
    """Make the slopes of each block after idle time add up to 0, as at best times they do.

    The job that pins the block, by its due date or else as its last, takes up the difference.
    """
    end, first = len(timed.order) - 1, 1
    slope, offset = timed.slope[0], 0.0
    while first < end:
        stop, pin = first + 1, first
        while stop < end and paused(timed, stop) == paused(timed, first):
            pin = pin if timed.times[LATENESS, pin] == 0 else stop
            stop += 1
        rest = slope[stop, 0] - offset - slope[first, 0] + makespan_rate * (stop == end)
        for at in range(first, stop):
            if at == pin and paused(timed, first) > paused(timed, first - 1):
                offset += rest
            slope[at + 1, 0] -= offset
            slope[at + 1, 1] -= offset
        first = stop


@helper
def evaluate(arrays: Arrays, timed: TimedOrder, excess: Floats) -> tuple[int, int, float]:
    """The objective, the greatest tardiness, and the cost of the separations. `excess` gets the
    amount by which each rule in `TimedOrder.penalty` is broken."""
    n, order, ends = len(arrays.earliest), timed.order, timed.times[END]
    value, worst, missed, forbidden, separations = 0, 0, 0.0, 0, 0
    for measure in range(len(timed.total)):
        total = 0
        for at in range(1, n + 1):
            total += job_cost(arrays.rates, measure, order[at], ends[at])
        for at in range(1, (n + 2) * timed.on_arcs):
            total += arc_cost(arrays, measure, order[at - 1], order[at])
        excess[measure] = max(0, total - arrays.limits[measure])
        value = value if measure else total
    for at in range(1, n + 1):
        missed += max(0, ends[at] - arrays.latest[order[at]])
        worst = max(worst, ends[at] - arrays.rates[0, order[at], DUE])
    for at in range(1, (n + 2) * timed.on_arcs):
        forbidden += not arrays.allowed[order[at - 1], order[at]]
        separations += arrays.separation[order[at - 1], order[at]]
    excess[0], excess[FORBIDDEN] = missed, forbidden
    value += arrays.makespan_rate * ends[n] + arrays.max_tardiness_rate * worst
    timed.total[0] = value + timed.penalty[0] * missed + timed.penalty[FORBIDDEN] * forbidden
    return value, worst, timed.separation_rate * separations
