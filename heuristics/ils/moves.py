"""The one move of the local search, and its cost.

The move exchanges the blocks at positions [a, b) and [c, d), with a < b <= c < d. With b == c it
is Or-opt; with two blocks of one job, a swap. Each block, and the jobs between and after them,
shifts in time as a whole, and a job's cost is convex in its time. So prefix sums of the slopes
bound the move's cost from below in constant time, and for makespan and flow time that is exact.
With breaks or idle time the bound is only a guess, which picks the moves worth a timetable.
"""

import math

from nowait.heuristics.ils.rules import Rules, permits
from nowait.heuristics.ils.timed_order import (
    BEND,
    END,
    FORBIDDEN,
    JUMP,
    LATENESS,
    OVERRUN,
    PACE,
    SLOPE,
    TRIAL,
    WAITED,
    TimedOrder,
    cost_at,
    paused,
)
from nowait.heuristics.ils.waiting import fill_waiting
from nowait.problem.arrays.costs import Arrays
from nowait.problem.arrays.scoring import arc_cost, completion_after
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined, merged

Move = tuple[int, int, int, int]
_ARCS, _JOBS = range(2)  # in `TimedOrder.change`


@inlined
def _shift(
    arrays: Arrays, timed: TimedOrder, after: int, by: int, first: int, stop: int, to: int
) -> int:
    """The least that the block [first, stop) shifts when it comes to about position `to`, behind
    the job from position `after`, which has shifted `by`."""
    job, times = timed.order[first], timed.times
    step = by + arrays.separation[timed.order[after], job]
    if timed.rigid:
        return int(times[END, after] + step - times[END, first])
    ready = max(arrays.earliest[job] - paused(timed, to), times[PACE, after] + step)
    shift = ready - times[PACE, first]
    return int(max(min(shift, 0), shift - times[WAITED, stop - 1] + times[WAITED, first]))


@inlined
def _linear_change(timed: TimedOrder, measure: int, first: int, stop: int, shift: int) -> float:
    side = int(shift < 0)
    return float(shift * (timed.slope[measure, stop, side] - timed.slope[measure, first, side]))


@merged
def _exact_change(
    arrays: Arrays, timed: TimedOrder, measure: int, first: int, stop: int, shift: int
) -> float:
    """The exact cost of shifting all jobs of a block alike. The loop is vectorised."""
    late, over = timed.times[LATENESS, first:stop], timed.times[OVERRUN, first:stop]
    slope, bend = timed.bends[measure, SLOPE, first:stop], timed.bends[measure, BEND, first:stop]
    jump, level = timed.bends[measure, JUMP, first:stop], timed.level[0]
    cost = missed = above = 0
    for at in range(len(late)):
        was, now = late[at], late[at] + shift
        cost += slope[at] * shift + bend[at] * (max(now, 0) - max(was, 0))
        cost += (jump[at] if now > 0 else 0) - (jump[at] if was > 0 else 0)
        missed += max(over[at] + shift, 0) - max(over[at], 0)
        above += max(now, level) - max(was, level)
    if measure:
        return float(cost)
    return float(cost + timed.penalty[0] * missed + float(arrays.max_tardiness_rate) * above)


@inlined
def _penalised_arc(arrays: Arrays, timed: TimedOrder, measure: int, tail: int, head: int) -> float:
    """The cost of an arc between the jobs at two positions."""
    i, j = timed.order[tail], timed.order[head]
    cost = float(arc_cost(arrays, measure, i, j))
    if measure == 0:
        penalty = timed.penalty[FORBIDDEN] * (not arrays.allowed[i, j])
        cost += penalty + timed.separation_rate * arrays.separation[i, j]
    return cost


@merged
def _arc_change(arrays: Arrays, timed: TimedOrder, measure: int, move: Move) -> float:
    a, b, c, d = move
    change = 0.0
    # Each of these jobs gets a new one in front. Without a middle, b and c are the same job.
    for tail, head in ((a - 1, c), (c - 1 if b < c else d - 1, a), (b - 1, d), (d - 1, b)):
        change += _penalised_arc(arrays, timed, measure, tail, head)
        change -= _penalised_arc(arrays, timed, measure, head - 1, head)
        if head == d and b == c:
            break
    return change


@inlined
def _penalised(arrays: Arrays, timed: TimedOrder, measure: int, change: float) -> float:
    """What a change in a measure costs: all of it in the objective, and the penalty in a cap."""
    if measure == 0:
        return change
    excess = timed.total[measure] - arrays.limits[measure]
    return float(timed.penalty[measure] * (max(0.0, excess + change) - max(0.0, excess)))


@merged
def _dates_rule_out(
    arrays: Arrays, timed: TimedOrder, move: Move, shifts: Move, room: float
) -> bool:
    """Whether jobs that cross a date cost `room` more than their slopes said.

    If not, `timed.change` includes them, and where `rigid` is now exact. Where jobs wait, only the
    two moved blocks are looked at, since they shift the most.
    """
    a, b, c, d = move
    second, middle, first, tail = shifts
    end = len(timed.order) - 1
    # A block is its start, its stop, its shift, and about the position to which it comes.
    short, long = (c, d, second, a), (a, b, first, d)
    if b - a < d - c:
        short, long = long, short
    if timed.separation_rate:  # the slopes were applied to a clock that leaves the breaks out
        room *= (timed.times[END, end - 1] + 1) / (timed.times[PACE, end - 1] + 1)
    blocks = short, long, (b, c, middle, b), (d, end, tail, d)
    for block in range(4 if timed.rigid else 2):
        start, stop, shift, to = blocks[block]
        if timed.pauses:  # take the least shift that is likely
            shift, leeway = shift - paused(timed, start), timed.mean_separation // 2
            high = shift + paused(timed, to) + leeway if to < end else UNLIMITED
            shift = min(max(shift + paused(timed, to - 1) - leeway, 0), high)
        for measure in range(len(timed.total)):
            extra = _exact_change(arrays, timed, measure, start, stop, shift)
            extra -= _linear_change(timed, measure, start, stop, shift)
            timed.change[measure, _JOBS] += extra
            room -= extra * (measure == 0)
        if room <= 0:
            return True
    return False


@merged
def _timed_in_turn(
    arrays: Arrays, timed: TimedOrder, move: Move, shifts: Move, room: float
) -> float:
    """Time the move job by job. `timed.change` gets the change in each measure's job costs, and the
    makespan's change in cost is returned; or infinity, once jobs that cross a date have cost `room`
    more than their slopes said."""
    a, b, c, d = move
    end, ends = len(timed.order) - 1, timed.times[END]
    last, time = a - 1, ends[a - 1]
    for block, (first, stop) in enumerate(((c, d), (b, c), (a, b), (d, end))):
        for at in range(first, stop):
            job = timed.order[at]
            time = completion_after(arrays, timed.order[last], job, time)
            if time == ends[at]:  # the rest of the block is as it was
                last, time = stop - 1, ends[stop - 1]
                break
            last = at
            for measure in range(len(timed.total)):
                step = cost_at(arrays, timed, measure, job, time) - timed.cost[measure, at]
                timed.change[measure, _JOBS] += step
                if measure == 0 and not timed.pauses:
                    room -= step - _linear_change(timed, 0, at, at + 1, shifts[block])
            if room <= 0:
                return math.inf
    return float(arrays.makespan_rate) * (time - ends[end - 1])


@merged
def _timed_with_idle(arrays: Arrays, timed: TimedOrder, move: Move) -> float:
    """`_timed_in_turn` where jobs may wait on purpose, so that any job's time can change."""
    n, ends = len(arrays.earliest), timed.times[TRIAL]
    for at in range(1, n + 1):
        timed.spare[at] = timed.order[at]
    _write(timed.order, timed.spare, move)
    fill_waiting(arrays, timed.waiting, timed.level[0], timed.spare[1:-1], ends[1:-1])
    for measure in range(len(timed.total)):
        for at in range(1, n + 1):
            cost = cost_at(arrays, timed, measure, timed.spare[at], ends[at])
            timed.change[measure, _JOBS] += cost - timed.cost[measure, at]
    return float(arrays.makespan_rate) * (ends[n] - timed.times[END, n])


@helper
def cheapest_move(
    arrays: Arrays,
    timed: TimedOrder,
    rules: Rules,
    moves: Ints,
    ceiling: float,
    tolerance: float,
    each: Floats,
) -> int:
    """The cheapest of `moves` that costs less than `ceiling`, or -1.

    Moves are timed if their bound is less than `tolerance` above that. Unless `each` is empty, it
    has a ceiling for each move instead, which is replaced by the move's cost or by infinity.
    """
    chosen, end = -1, len(timed.order) - 1
    for index in range(len(moves)):
        if len(each):
            ceiling, each[index] = each[index], math.inf
        move = a, b, c, d = moves[index, 0], moves[index, 1], moves[index, 2], moves[index, 3]
        # The shifts of the blocks in their new order: second [c, d), middle, first [a, b), tail.
        second = middle = _shift(arrays, timed, a - 1, 0, c, d, a)
        if b < c:
            middle = _shift(arrays, timed, d - 1, second, b, c, b)
        first = tail = _shift(arrays, timed, c - 1 if b < c else d - 1, middle, a, b, d - 1)
        if d < end:
            tail = _shift(arrays, timed, b - 1, first, d, end, d)
            longer = float(arrays.makespan_rate) * tail
        else:
            clock = END if timed.rigid else PACE
            longer = float(arrays.makespan_rate) * (
                timed.times[clock, b - 1] + first - timed.times[clock, end - 1]
            )
        cost, change = longer, timed.change
        for measure in range(len(timed.total)):
            arcs = _arc_change(arrays, timed, measure, move) if timed.on_arcs else 0.0
            jobs = _linear_change(timed, measure, c, d, second) + _linear_change(
                timed, measure, b, c, middle
            )
            jobs += _linear_change(timed, measure, a, b, first) + _linear_change(
                timed, measure, d, end, tail
            )
            change[measure, _ARCS], change[measure, _JOBS] = arcs, jobs
            cost += _penalised(arrays, timed, measure, arcs + jobs)
        room, shifts = ceiling + tolerance - cost, (second, middle, first, tail)
        if room <= 0 or (not timed.linear and _dates_rule_out(arrays, timed, move, shifts, room)):
            continue
        if rules.binding and not permits(rules, timed.order, timed.position, a, b, c, d):
            continue
        if not timed.rigid:
            for measure in range(len(timed.total)):
                change[measure, _JOBS] = 0
            if arrays.idle:
                longer = _timed_with_idle(arrays, timed, move)
            else:
                longer = _timed_in_turn(arrays, timed, move, shifts, room)
        cost = longer
        for measure in range(len(timed.total)):
            cost += _penalised(
                arrays, timed, measure, change[measure, _ARCS] + change[measure, _JOBS]
            )
        if cost < ceiling:
            chosen, ceiling = index, cost
            if len(each):
                each[index] = cost
    return chosen


@helper
def _write(order: Ints, spare: Ints, move: Move) -> None:
    """Put the jobs from a to d into `spare`, as they are after the move."""
    to, b, c, d = move
    for first, stop in ((c, d), (b, c), (to, b)):
        for at in range(first, stop):
            spare[to] = order[at]
            to += 1


@helper
def exchange(order: Ints, position: Ints, spare: Ints, move: Move) -> None:
    """Make the move in the order and the positions, without timing it."""
    _write(order, spare, move)
    for at in range(move[0], move[3]):
        order[at] = spare[at]
        position[spare[at]] = at
