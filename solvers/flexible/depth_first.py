"""Branch and bound over all plans, depth first.

A node's cheapest timing ignores the stations. Where that puts too many jobs on a stage, the tree
branches on two of them taking turns. Nothing is assumed about the order of the jobs, and a job
waits wherever a branch makes it.
"""

from typing import NamedTuple

from nowait.problem.arrays.flexible import FlexibleArrays
from nowait.problem.exact import Flags, Ints
from nowait.problem.running.compiled import helper, lean_kernel, shared
from nowait.solvers.flexible.bounding import (
    Workspace,
    least_cost,
    queueing_cost,
    trim_ends,
    waiting_cost,
)
from nowait.solvers.flexible.branching import (
    DISTANCE,
    FEASIBLE,
    PRUNED,
    Decision,
    choose_timing,
    costly_end,
    met_break,
    open_link,
    worst_conflict,
)
from nowait.solvers.flexible.pieces import (
    CHANGED,
    FAILED,
    SAME,
    Node,
    Pieces,
    require,
)
from nowait.solvers.flexible.propagation import (
    link,
    link_neighbours,
    order_pairs,
    overloaded,
    pass_breaks,
)

PAUSED, FOUND, EXHAUSTED, TOO_DEEP = range(4)
DEPTH, NODES = range(2)


class Stack(NamedTuple):
    """The fields of `Node`, for each depth."""

    distance: Ints
    before: Ints
    barred: Flags
    alive: Flags
    counts: Ints  # [DEPTH or NODES]
    limits: Ints  # [measure]; the first follows the best plan
    waiting_pays: bool


@lean_kernel
def explore(
    arrays: FlexibleArrays,
    pieces: Pieces,
    stack: Stack,
    workspace: Workspace,
    goal: int,
    cutoff: Ints,
    flag: Ints,
) -> int:
    counts = stack.counts
    while counts[DEPTH] >= 0:
        if counts[NODES] >= goal or shared(flag):
            return PAUSED
        depth = counts[DEPTH]
        counts[NODES] += 1
        stack.limits[0] = shared(cutoff) - 1
        node = Node(stack.distance[depth], stack.before[depth], stack.barred[depth])
        state = (
            _propagate(arrays, pieces, node, workspace, stack.limits)
            if stack.alive[depth]
            else FAILED
        )
        if state == CHANGED:
            continue
        kind, a, b, c = (
            (PRUNED, 0, 0, 0)
            if state == FAILED
            else _decide(arrays, pieces, node, workspace, stack)
        )
        if kind == PRUNED:
            counts[DEPTH] -= 1
            continue
        if kind == FEASIBLE:
            return FOUND
        if depth + 1 == len(stack.alive):
            return TOO_DEEP
        child = Node(stack.distance[depth + 1], stack.before[depth + 1], stack.barred[depth + 1])
        _copy(node, child)
        # The node itself becomes the second branch.
        if kind == DISTANCE:
            stack.alive[depth + 1] = require(child.distance, a, b, c) != FAILED
            stack.alive[depth] = require(node.distance, b, a, 1 - c) != FAILED
        else:
            stack.alive[depth + 1] = link(arrays, pieces, child, a, b, c) != FAILED
            node.barred[a, c, b] = True
        counts[DEPTH] += 1
    return EXHAUSTED


@helper
def _copy(node: Node, child: Node) -> None:
    for p in range(len(node.distance)):
        for q in range(len(node.distance)):
            child.distance[p, q] = node.distance[p, q]
    for stage in range(len(node.before)):
        for job in range(node.before.shape[1]):
            child.before[stage, job] = node.before[stage, job]
            for other in range(node.barred.shape[2] * (stage < len(node.barred))):
                child.barred[stage, job, other] = node.barred[stage, job, other]


@helper
def _propagate(
    arrays: FlexibleArrays, pieces: Pieces, node: Node, workspace: Workspace, limits: Ints
) -> int:
    """Apply every rule, until none has an effect. After many rounds it returns CHANGED instead."""
    for _ in range(100):
        outcome, workspace.changes[:] = SAME, 0
        for stage in range(len(pieces.queued)):  # FAILED has all bits set, so it stays
            if arrays.stations[stage] == 1 and outcome != FAILED:
                outcome |= order_pairs(pieces, node.distance, stage)
            if arrays.tracked[stage] and outcome != FAILED:
                outcome |= link_neighbours(
                    arrays, pieces, node, stage, workspace.changes, workspace.scratch
                )
        if len(arrays.breaks) and outcome != FAILED:
            outcome |= pass_breaks(arrays, pieces, node)
        for measure in range(len(limits)):
            if outcome != FAILED:
                slack = limits[measure] - least_cost(
                    arrays, pieces, node.distance, workspace, measure
                )
                if slack < 0:
                    return FAILED
                outcome |= trim_ends(arrays, pieces, node.distance, workspace, measure, slack)
        if outcome != CHANGED:
            return outcome
    return CHANGED


@helper
def _decide(
    arrays: FlexibleArrays, pieces: Pieces, node: Node, workspace: Workspace, stack: Stack
) -> Decision:
    """PRUNED, a branching decision, or FEASIBLE if `workspace.time` is a valid, better plan."""
    distance = node.distance
    slack = stack.limits[0] - least_cost(arrays, pieces, distance, workspace, 0)
    for stage in range(len(pieces.queued)):
        if overloaded(arrays, pieces, distance, stage, workspace.scratch):
            return PRUNED, 0, 0, 0
        if (
            arrays.stations[stage] == 1
            and queueing_cost(arrays, pieces, distance, workspace, stage) > slack
        ):
            return PRUNED, 0, 0, 0
    if stack.waiting_pays and waiting_cost(arrays, pieces, distance, workspace) > slack:
        return PRUNED, 0, 0, 0
    choose_timing(pieces, distance, workspace)
    decision = worst_conflict(arrays, pieces, distance, workspace)
    if decision[0] == FEASIBLE:
        decision = open_link(arrays, pieces, node, workspace)
    if decision[0] == FEASIBLE:
        decision = met_break(arrays, pieces, node, workspace)
    if decision[0] == FEASIBLE:
        decision = costly_end(arrays, pieces, distance, workspace, stack.limits)
    return decision
