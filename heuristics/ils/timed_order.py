"""An order as the local search holds it: with its timetable, and sums that price a move quickly."""

from typing import NamedTuple

import numpy as np

from nowait.heuristics.ils.waiting import Waiting, fill_waiting, new_waiting, set_prices
from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY, Arrays
from nowait.problem.arrays.scoring import arc_cost, completion_after, job_cost
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import helper, inlined, merged

# Rows of `Line.times`.
END = 0  # the completion
PACE = 1  # the completion, if all idle time and waiting for breaks were cut out
WAITED = 2  # the time spent waiting for releases so far
LATENESS, OVERRUN = 3, 4  # past the due date and the deadline
TRIAL = 5  # scratch
# Rows of `Line.bends`: the cost's slope up to the due date, and its change and jump there.
SLOPE, BEND, JUMP = range(3)
BARRED = -1  # in `Line.penalty`
_TIDINESS = 0.02


class Line(NamedTuple):
    """The jobs are at positions 1..n, between two dummy jobs."""

    order: Ints
    position: Ints  # [job]
    times: Ints  # [END..TRIAL, position]
    cost: Floats  # [measure, position]: of the job there
    slope: Floats  # [measure, position, 0 later or 1 earlier]: sum over the jobs before position
    bends: Ints  # [measure, SLOPE..JUMP, position]
    total: Floats  # [measure]
    # Per tick past a deadline at 0, per unit above each cap after it, and per arc at BARRED.
    penalty: Floats
    level: Ints  # [1]: max-tardiness is paid as each job's tardiness above this level
    spare: Ints
    change: Floats  # [measure, 0 on arcs or 1 on jobs]: scratch
    waiting: Waiting
    rigid: bool  # no job ever waits, so the jobs of a block all shift alike
    linear: bool  # rigid, without dates or caps: the slopes alone price a move exactly
    pauses: bool  # there are breaks or idle time
    on_arcs: bool  # an arc can cost something, or be barred
    tidiness: float  # a small cost per tick of gap, which leads across the plateaus of breaks
    usual_gap: int


def new_line(problem: Problem) -> Line:
    arrays, n = problem.arrays, problem.n
    measures, breaks = len(arrays.limits), len(arrays.calendar.first) > 0
    pauses = breaks or arrays.idle
    rigid = not (pauses or problem.features & {"releases", "fixed starts", "kept jobs"})
    dated = arrays.rates[:, :, [TARDY, EARLY, LATE]].any() or arrays.max_tardiness_rate
    free = measures == 1 and arrays.latest.min() == UNLIMITED
    barred = np.count_nonzero(arrays.allowed) < n * (n + 1)
    usual_gap = int(arrays.separation[:, :n].mean()) + 1
    steepest = np.abs(arrays.rates[:, :, :FIXED]).sum(axis=2).mean(axis=1)
    steepest += arrays.arc_costs.mean(axis=(1, 2)) / usual_gap
    steepest[0] += arrays.makespan_rate + arrays.max_tardiness_rate
    steepest[steepest == 0] = 1
    per_tick = 5 * steepest[0]
    return Line(
        order=np.full(n + 2, n, dtype=np.int64),
        position=np.zeros(n + 1, dtype=np.int64),
        times=np.zeros((TRIAL + 1, n + 2), dtype=np.int64),
        cost=np.zeros((measures, n + 2)),
        slope=np.zeros((measures, n + 2, 2)),
        bends=np.zeros((measures, JUMP + 1, n + 2), dtype=np.int64),
        total=np.zeros(measures),
        penalty=np.array([per_tick, *per_tick / steepest[1:], per_tick * usual_gap * n]),
        level=np.zeros(1, dtype=np.int64),
        spare=np.full(n + 2, n, dtype=np.int64),
        change=np.zeros((measures, 2)),
        waiting=new_waiting(arrays),
        rigid=rigid,
        linear=bool(rigid and free and not dated),
        pauses=pauses,
        on_arcs=bool(barred or breaks or arrays.arc_costs.any()),
        tidiness=float(_TIDINESS * steepest[0] * breaks),
        usual_gap=usual_gap,
    )


@inlined
def cost_at(arrays: Arrays, line: Line, measure: int, job: int, time: int) -> float:
    """`job_cost`, with the penalty for a missed deadline and the rate above `level`."""
    cost = float(job_cost(arrays.rates, measure, job, time))
    if measure == 0:
        above_level = time - arrays.rates[0, job, DUE] - line.level[0]
        cost += line.penalty[0] * max(0, time - arrays.latest[job])
        cost += float(arrays.max_tardiness_rate) * max(0, above_level)
    return cost


@helper
def refresh(arrays: Arrays, line: Line, first: int, stop: int) -> None:
    """Recompute `line` after a change to the jobs at positions [first, stop)."""
    n, order, rates, times = len(arrays.earliest), line.order, arrays.rates, line.times
    if line.linear:
        was = times[END, stop]
        for at in range(first, stop + 1):
            times[END, at] = times[END, at - 1] + arrays.separation[order[at - 1], order[at]]
        for at in range(first, stop):
            flow = line.slope[0, at, 0] + rates[0, order[at], FLOW]
            line.slope[0, at + 1, 0] = line.slope[0, at + 1, 1] = flow
        rest, shift = times[END, stop + 1 :], times[END, stop] - was
        for at in range(len(rest)):
            rest[at] += shift
        return
    if arrays.idle:
        set_prices(arrays, line.waiting, line.penalty)
        fill_waiting(arrays, line.waiting, line.level[0], order[1:-1], times[END][1:-1])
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
    for measure in range(len(line.total)):
        later, earlier = line.slope[measure, first, 0], line.slope[measure, first, 1]
        for at in range(first, n + 1):
            job, lateness = order[at], times[LATENESS, at]
            line.cost[measure, at] = cost_at(arrays, line, measure, job, times[END, at])
            rising = rates[measure, job, FLOW] - rates[measure, job, EARLY]
            bend = rates[measure, job, TARDY] + rates[measure, job, EARLY]
            jump = rates[measure, job, LATE]
            line.bends[measure, SLOPE, at], line.bends[measure, BEND, at] = rising, bend
            line.bends[measure, JUMP, at] = jump
            slope = float(rising + bend * (lateness > 0))
            if jump and lateness > 0:  # the most that a tick earlier saves on average
                earlier += jump / lateness
            if measure == 0:
                slope += line.penalty[0] * (times[OVERRUN, at] > 0)
                slope += arrays.max_tardiness_rate * (lateness > line.level[0])
            later += slope
            earlier += slope
            line.slope[measure, at + 1, 0], line.slope[measure, at + 1, 1] = later, earlier
        if measure:
            total = 0.0
            for at in range(1, n + 2):
                total += line.cost[measure, at]
                total += arc_cost(arrays, measure, order[at - 1], order[at])
            line.total[measure] = total
    if arrays.idle:
        _balance(line, arrays.makespan_rate)


@inlined
def paused(line: Line, at: int) -> int:
    """The idle time and the waiting for breaks up to a position."""
    return int(line.times[END, at] - line.times[PACE, at])


@merged
def _balance(line: Line, makespan_rate: int) -> None:
    """Make the slopes of each block after idle time add up to 0, as at best times they do.

    The job that pins the block, by its due date or else as its last, takes up the difference.
    """
    end, first = len(line.order) - 1, 1
    slope, offset = line.slope[0], 0.0
    while first < end:
        stop, pin = first + 1, first
        while stop < end and paused(line, stop) == paused(line, first):
            pin = pin if line.times[LATENESS, pin] == 0 else stop
            stop += 1
        rest = slope[stop, 0] - offset - slope[first, 0] + makespan_rate * (stop == end)
        for at in range(first, stop):
            if at == pin and paused(line, first) > paused(line, first - 1):
                offset += rest
            slope[at + 1, 0] -= offset
            slope[at + 1, 1] -= offset
        first = stop


@helper
def assess(arrays: Arrays, line: Line, excess: Floats) -> tuple[int, int, float]:
    """The objective, the greatest tardiness and the cost of untidiness. `excess` gets the amount
    by which each rule in `Line.penalty` is broken."""
    n, order, ends = len(arrays.earliest), line.order, line.times[END]
    value, worst, missed, barred, gaps = 0, 0, 0.0, 0, 0
    for measure in range(len(line.total)):
        total = 0
        for at in range(1, n + 1):
            total += job_cost(arrays.rates, measure, order[at], ends[at])
        for at in range(1, (n + 2) * line.on_arcs):
            total += arc_cost(arrays, measure, order[at - 1], order[at])
        excess[measure] = max(0, total - arrays.limits[measure])
        value = value if measure else total
    for at in range(1, n + 1):
        missed += max(0, ends[at] - arrays.latest[order[at]])
        worst = max(worst, ends[at] - arrays.rates[0, order[at], DUE])
    for at in range(1, (n + 2) * line.on_arcs):
        barred += not arrays.allowed[order[at - 1], order[at]]
        gaps += arrays.separation[order[at - 1], order[at]]
    excess[0], excess[BARRED] = missed, barred
    value += arrays.makespan_rate * ends[n] + arrays.max_tardiness_rate * worst
    line.total[0] = value + line.penalty[0] * missed + line.penalty[BARRED] * barred
    return value, worst, line.tidiness * gaps
