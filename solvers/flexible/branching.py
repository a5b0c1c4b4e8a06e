"""Finding what is wrong with the timing in hand, and a decision that splits the node on it.

A decision is (DISTANCE, p, q, least) or (LINK, stage, before, job). The other branch denies it, so
no plan is lost whichever is chosen.
"""

import math

from nowait.problem.arrays.costs import DUE
from nowait.problem.arrays.flexible import FlexibleArrays, break_met, least_pause, setup_time
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Ints
from nowait.problem.running.compiled import helper, inlined
from nowait.solvers.flexible.bounding import Workspace, change_cost, least_cost
from nowait.solvers.flexible.pieces import (
    UNKNOWN,
    Node,
    Pieces,
    may_precede,
    sequencing_rule,
    window,
)
from nowait.solvers.flexible.propagation import busy_span

PRUNED, FEASIBLE, DISTANCE, LINK = range(4)
Decision = tuple[int, int, int, int]


@inlined
def _at(pieces: Pieces, workspace: Workspace, job: int, stage: int) -> int:
    return workspace.time[pieces.piece[job, stage]] + pieces.offset[job, stage]


@helper
def choose_timing(pieces: Pieces, distance: Ints, workspace: Workspace) -> None:
    """The earliest timing in which no job ends before its ideal."""
    for piece in range(len(distance)):
        workspace.time[piece] = distance[0, piece]
    for job in range(len(workspace.ideal)):
        own, start = pieces.piece[job, -1], workspace.ideal[job] - pieces.offset[job, -1]
        if start > workspace.time[own]:
            for piece in range(len(distance)):
                workspace.time[piece] = max(workspace.time[piece], start + distance[own, piece])


@helper
def worst_conflict(
    arrays: FlexibleArrays, pieces: Pieces, distance: Ints, workspace: Workspace
) -> Decision:
    """Of more jobs than stations, two must take turns. Choose where the best pair costs most."""
    decision, highest, crowd = (FEASIBLE, 0, 0, 0), -math.inf, workspace.scratch[0]
    for stage in range(len(pieces.queued)):
        jobs, stations = pieces.queue[stage, : pieces.queued[stage]], arrays.stations[stage]
        for job in jobs:
            crowd[0], size, start = job, 1, _at(pieces, workspace, job, stage)
            for other in jobs:
                if other == job or _at(pieces, workspace, other, stage) > start:
                    continue
                if not _conflicts(pieces, workspace, stage, other, crowd[:size]):
                    continue
                crowd[size] = other
                if size < stations:
                    size += 1
                    continue
                cheapest, lowest = (PRUNED, 0, 0, 0), math.inf
                for a in crowd[: size + 1]:
                    for b in crowd[: size + 1]:
                        if (
                            a != b
                            and lowest > highest
                            and may_precede(pieces, distance, stage, a, b)
                        ):
                            p, q, least = sequencing_rule(pieces, stage, a, b)
                            cost = _cost_after(
                                arrays, pieces, distance, workspace, q, workspace.time[p] + least
                            )
                            if cost < lowest:
                                cheapest, lowest = (DISTANCE, p, q, least), cost
                if lowest == math.inf:
                    return cheapest
                if lowest > highest:
                    decision, highest = cheapest, lowest
    return decision


@inlined
def _conflicts(pieces: Pieces, workspace: Workspace, stage: int, job: int, others: Ints) -> bool:
    """Whether the job could share a station with none of the others."""
    for other in others:
        later = _at(pieces, workspace, other, stage) - _at(pieces, workspace, job, stage)
        if later >= pieces.apart[stage, job, other] or -later >= pieces.apart[stage, other, job]:
            return False
    return True


@inlined
def _cost_after(
    arrays: FlexibleArrays,
    pieces: Pieces,
    distance: Ints,
    workspace: Workspace,
    piece: int,
    start: int,
) -> float:
    """A guess at the harm of putting `piece` back to `start`. Delay itself breaks ties."""
    harm, delay, makespan, worst = 0, 0, 0, -arrays.horizon
    for job in range(len(workspace.ideal)):
        old = _at(pieces, workspace, job, -1)
        new = start + distance[piece, pieces.piece[job, -1]] + pieces.offset[job, -1]
        if new > old:
            harm += abs(job_cost(arrays.rates, 0, job, new) - job_cost(arrays.rates, 0, job, old))
            makespan, worst = max(makespan, new), max(worst, new - arrays.rates[0, job, DUE])
            delay += new - old
    maxima = float(arrays.makespan_rate) * makespan + float(arrays.max_tardiness_rate) * worst
    return harm + maxima + delay / 16


@helper
def open_link(arrays: FlexibleArrays, pieces: Pieces, node: Node, workspace: Workspace) -> Decision:
    """The first operation without a neighbour before it, and the one that suits it best."""
    dummy, stage, job = len(arrays.steps), -1, -1
    for k in range(len(pieces.queued)):
        for j in pieces.queue[k, : pieces.queued[k] * arrays.tracked[k]]:
            if node.before[k, j] == UNKNOWN and (
                job < 0 or _at(pieces, workspace, j, k) < _at(pieces, workspace, job, stage)
            ):
                stage, job = k, j
    if job < 0:
        return FEASIBLE, 0, 0, 0
    before, lowest, start = -1, (0, 0, 0), _at(pieces, workspace, job, stage)
    for place in range(pieces.queued[stage] + 1):
        other = pieces.queue[stage, place] if place < pieces.queued[stage] else dummy
        if not node.barred[stage, job, other]:
            setup = setup_time(arrays, stage, other, job)
            free = arrays.now + setup
            if other != dummy:
                free = _at(pieces, workspace, other, stage) + arrays.times[other, stage]
                free += least_pause(arrays, stage, other, job)
            rank = (
                max(free - start, 0),
                arrays.costs[arrays.group[other], arrays.group[job]] + setup,
                -free,
            )
            if before < 0 or rank < lowest:
                before, lowest = other, rank
    return LINK, stage, before, job


@helper
def met_break(arrays: FlexibleArrays, pieces: Pieces, node: Node, workspace: Workspace) -> Decision:
    """An operation that waited into a break, which is then to end before it."""
    for job in range(len(arrays.steps)):
        for stage in arrays.route[job, : arrays.steps[job]]:
            setup, length = busy_span(arrays, node, job, stage)
            start = _at(pieces, workspace, job, stage)
            opens, closes = break_met(arrays, stage, start - setup, start + length)
            if closes >= 0:
                least = pieces.offset[job, stage] + length - opens
                return DISTANCE, pieces.piece[job, stage], 0, least
    return FEASIBLE, 0, 0, 0


@helper
def costly_end(
    arrays: FlexibleArrays, pieces: Pieces, distance: Ints, workspace: Workspace, limits: Ints
) -> Decision:
    """If the timing is above a limit, split the window of the job with the largest excess cost."""
    for measure in range(len(limits)):
        total, makespan, worst = change_cost(arrays, workspace, measure), 0, 0
        least_cost(arrays, pieces, distance, workspace, measure)
        decision, highest = (PRUNED, 0, 0, 0), (0, 0)
        for job in range(len(workspace.ideal)):
            end, ideal = _at(pieces, workspace, job, -1), workspace.ideal[job]
            cost = job_cost(arrays.rates, measure, job, end)
            total += cost
            makespan, worst = max(makespan, end), max(worst, end - arrays.rates[0, job, DUE])
            first, last = window(pieces, distance, job, -1)
            excess = (cost - job_cost(arrays.rates, measure, job, ideal), last - first)
            if excess > highest:
                split = (end + ideal - 1) // 2 if end != ideal else (first + last) // 2
                least = pieces.offset[job, -1] - split
                decision, highest = (DISTANCE, pieces.piece[job, -1], 0, least), excess
        if measure == 0:
            total += arrays.makespan_rate * makespan + arrays.max_tardiness_rate * worst
        if total > limits[measure]:
            return decision
    return FEASIBLE, 0, 0, 0
