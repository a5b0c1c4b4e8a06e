"""Finding what is wrong with the timing in hand, and a decision that splits the node on it.

A decision is (DISTANCE, p, q, least) or (LINK, stage, before, job). The other branch denies it, so
no plan is lost whichever is chosen.
"""

import math

from nowait.problem.arrays.costs import DUE
from nowait.problem.arrays.flexible import Line, break_met, least_pause, setup_time
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Ints
from nowait.problem.running.compiled import helper, inlined
from nowait.solvers.flexible.bounding import Desk, change_cost, least_cost
from nowait.solvers.flexible.pieces import UNKNOWN, Node, Pieces, in_turn, may_precede, window
from nowait.solvers.flexible.propagation import busy_span

DEAD, SOUND, DISTANCE, LINK = range(4)
Decision = tuple[int, int, int, int]


@inlined
def _at(pieces: Pieces, desk: Desk, job: int, stage: int) -> int:
    return desk.time[pieces.piece[job, stage]] + pieces.offset[job, stage]


@helper
def choose_timing(pieces: Pieces, distance: Ints, desk: Desk) -> None:
    """The earliest timing in which no job ends before its ideal."""
    for piece in range(len(distance)):
        desk.time[piece] = distance[0, piece]
    for job in range(len(desk.ideal)):
        own, start = pieces.piece[job, -1], desk.ideal[job] - pieces.offset[job, -1]
        if start > desk.time[own]:
            for piece in range(len(distance)):
                desk.time[piece] = max(desk.time[piece], start + distance[own, piece])


@helper
def worst_clash(line: Line, pieces: Pieces, distance: Ints, desk: Desk) -> Decision:
    """Of more jobs than stations, two must take turns. Choose where the best pair costs most."""
    decision, highest, crowd = (SOUND, 0, 0, 0), -math.inf, desk.scratch[0]
    for stage in range(len(pieces.queued)):
        jobs, stations = pieces.queue[stage, : pieces.queued[stage]], line.stations[stage]
        for job in jobs:
            crowd[0], size, start = job, 1, _at(pieces, desk, job, stage)
            for other in jobs:
                if other == job or _at(pieces, desk, other, stage) > start:
                    continue
                if not _clashes(pieces, desk, stage, other, crowd[:size]):
                    continue
                crowd[size] = other
                if size < stations:
                    size += 1
                    continue
                cheapest, lowest = (DEAD, 0, 0, 0), math.inf
                for a in crowd[: size + 1]:
                    for b in crowd[: size + 1]:
                        if (
                            a != b
                            and lowest > highest
                            and may_precede(pieces, distance, stage, a, b)
                        ):
                            p, q, least = in_turn(pieces, stage, a, b)
                            cost = _cost_after(
                                line, pieces, distance, desk, q, desk.time[p] + least
                            )
                            if cost < lowest:
                                cheapest, lowest = (DISTANCE, p, q, least), cost
                if lowest == math.inf:
                    return cheapest
                if lowest > highest:
                    decision, highest = cheapest, lowest
    return decision


@inlined
def _clashes(pieces: Pieces, desk: Desk, stage: int, job: int, others: Ints) -> bool:
    """Whether the job could share a station with none of the others."""
    for other in others:
        later = _at(pieces, desk, other, stage) - _at(pieces, desk, job, stage)
        if later >= pieces.apart[stage, job, other] or -later >= pieces.apart[stage, other, job]:
            return False
    return True


@inlined
def _cost_after(
    line: Line, pieces: Pieces, distance: Ints, desk: Desk, piece: int, start: int
) -> float:
    """A guess at the harm of putting `piece` back to `start`. Delay itself breaks ties."""
    harm, delay, makespan, worst = 0, 0, 0, -line.horizon
    for job in range(len(desk.ideal)):
        old = _at(pieces, desk, job, -1)
        new = start + distance[piece, pieces.piece[job, -1]] + pieces.offset[job, -1]
        if new > old:
            harm += abs(job_cost(line.rates, 0, job, new) - job_cost(line.rates, 0, job, old))
            makespan, worst = max(makespan, new), max(worst, new - line.rates[0, job, DUE])
            delay += new - old
    maxima = float(line.makespan_rate) * makespan + float(line.max_tardiness_rate) * worst
    return harm + maxima + delay / 16


@helper
def open_link(line: Line, pieces: Pieces, node: Node, desk: Desk) -> Decision:
    """The first operation without a neighbour before it, and the one that suits it best."""
    dummy, stage, job = len(line.steps), -1, -1
    for k in range(len(pieces.queued)):
        for j in pieces.queue[k, : pieces.queued[k] * line.tracked[k]]:
            if node.before[k, j] == UNKNOWN and (
                job < 0 or _at(pieces, desk, j, k) < _at(pieces, desk, job, stage)
            ):
                stage, job = k, j
    if job < 0:
        return SOUND, 0, 0, 0
    before, lowest, start = -1, (0, 0, 0), _at(pieces, desk, job, stage)
    for place in range(pieces.queued[stage] + 1):
        other = pieces.queue[stage, place] if place < pieces.queued[stage] else dummy
        if not node.barred[stage, job, other]:
            setup = setup_time(line, stage, other, job)
            free = line.now + setup
            if other != dummy:
                free = _at(pieces, desk, other, stage) + line.times[other, stage]
                free += least_pause(line, stage, other, job)
            rank = (
                max(free - start, 0),
                line.costs[line.group[other], line.group[job]] + setup,
                -free,
            )
            if before < 0 or rank < lowest:
                before, lowest = other, rank
    return LINK, stage, before, job


@helper
def met_break(line: Line, pieces: Pieces, node: Node, desk: Desk) -> Decision:
    """An operation that waited into a break, which is then to end before it."""
    for job in range(len(line.steps)):
        for stage in line.route[job, : line.steps[job]]:
            setup, length = busy_span(line, node, job, stage)
            start = _at(pieces, desk, job, stage)
            opens, closes = break_met(line, stage, start - setup, start + length)
            if closes >= 0:
                least = pieces.offset[job, stage] + length - opens
                return DISTANCE, pieces.piece[job, stage], 0, least
    return SOUND, 0, 0, 0


@helper
def dear_end(line: Line, pieces: Pieces, distance: Ints, desk: Desk, limits: Ints) -> Decision:
    """If the timing is above a limit, split the window of the job that is most to blame."""
    for measure in range(len(limits)):
        total, makespan, worst = change_cost(line, desk, measure), 0, 0
        least_cost(line, pieces, distance, desk, measure)
        decision, highest = (DEAD, 0, 0, 0), (0, 0)
        for job in range(len(desk.ideal)):
            end, ideal = _at(pieces, desk, job, -1), desk.ideal[job]
            cost = job_cost(line.rates, measure, job, end)
            total += cost
            makespan, worst = max(makespan, end), max(worst, end - line.rates[0, job, DUE])
            first, last = window(pieces, distance, job, -1)
            blame = (cost - job_cost(line.rates, measure, job, ideal), last - first)
            if blame > highest:
                split = (end + ideal - 1) // 2 if end != ideal else (first + last) // 2
                least = pieces.offset[job, -1] - split
                decision, highest = (DISTANCE, pieces.piece[job, -1], 0, least), blame
        if measure == 0:
            total += line.makespan_rate * makespan + line.max_tardiness_rate * worst
        if total > limits[measure]:
            return decision
    return SOUND, 0, 0, 0
