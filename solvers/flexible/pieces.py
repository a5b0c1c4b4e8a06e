"""A set of plans, as least distances between the starts of pieces.

Operations with no wait between them move as one piece. Piece 0 is time 0, and holds all that cannot
move. The distances are kept closed under paths, so any time from a piece's earliest start
`distance[0, p]` to its latest `-distance[p, 0]` is part of some timing that keeps them all.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.flexible import FlexibleArrays, is_banned, least_pause
from nowait.problem.exact import Flags, Ints
from nowait.problem.running.compiled import helper, inlined, lean_kernel
from nowait.problem.shop.ticks import Ticks

UNKNOWN = -1
FAILED, SAME, CHANGED = -1, 0, 1


class Pieces(NamedTuple):
    piece: Ints  # [job, stage]; one more column is for the job's end
    offset: Ints  # [job, stage], likewise: from the start of the piece
    queue: Ints  # [stage, place]: the first `queued[stage]` are the jobs that hold a station there
    queued: Ints
    apart: Ints  # [stage, a, b]: the least time between the starts of a and a later b on a station
    kept_station: Ints  # [job, stage], or -1


class Node(NamedTuple):
    """The plans that are left in one branch of the tree."""

    distance: Ints  # [p, q]: q starts at least this long after p; it may be negative
    before: Ints  # [tracked stage, job]: the job directly before it, the dummy, or UNKNOWN
    barred: Flags  # [tracked stage, job, other]: the other is not directly before it


def cut_pieces(arrays: FlexibleArrays, ticks: Ticks) -> tuple[Pieces, list[tuple[int, int, int]]]:
    """The pieces, and the rules (p, q, least distance) that every plan keeps."""
    n, m = arrays.times.shape
    piece, offset = np.zeros((2, n, m + 1), dtype=np.int64)
    rules, count = [], 0
    for job in range(n):
        route = arrays.route[job, : arrays.steps[job]].tolist()
        own, at, wait = 0, int(arrays.fixed[job]), 0
        for step, stage in enumerate(route):
            if arrays.kept[job]:
                at = int(ticks.kept_operation_starts[job, stage])
            elif wait or at < 0:
                count += 1
                if step:
                    rules += [(own, count, at), (count, own, -at - wait)]
                own, at = count, 0
            piece[job, stage], offset[job, stage] = own, at
            at, wait = at + int(arrays.times[job, stage]), int(arrays.wait[job, step])
        piece[job, m], offset[job, m] = own, at
        rules.append((own, 0, at - int(arrays.latest[job])))
        if not arrays.kept[job]:
            rules.append((0, piece[job, route[0]], arrays.ready[job] - offset[job, route[0]]))
    for i, j in ticks.after.tolist():
        for a, b in ((arrays.route[i, 0], arrays.route[j, 0]), (m, m)):
            rules.append((piece[i, a], piece[j, b], offset[i, a] - offset[j, b]))

    holds = (ticks.visits & (arrays.stations > 0)).T
    queue = np.array(np.argsort(~holds, axis=1, kind="stable"), order="C")
    apart = np.zeros((m, n, n), dtype=np.int64)
    kept_station = np.array(ticks.kept_stations, order="C")
    pieces = Pieces(piece, offset, queue, holds.sum(axis=1), apart, kept_station)
    _fill_apart(arrays, pieces)
    return pieces, rules


@lean_kernel
def _fill_apart(arrays: FlexibleArrays, pieces: Pieces) -> None:
    """By shortest paths, since a job in between may save more setup time than it takes."""
    for stage in range(len(pieces.queued)):
        jobs, apart = pieces.queue[stage, : pieces.queued[stage]], pieces.apart[stage]
        for a in jobs:
            for b in jobs:
                apart[a, b] = arrays.times[a, stage]
                if arrays.tracked[stage]:
                    apart[a, b] += least_pause(arrays, stage, a, b)
                    apart[a, b] = arrays.horizon + 1 if is_banned(arrays, a, b) else apart[a, b]
        for via in jobs[: len(jobs) * arrays.tracked[stage]]:
            for a in jobs:
                for b in jobs:
                    apart[a, b] = min(apart[a, b], apart[a, via] + apart[via, b])


@inlined
def require(distance: Ints, p: int, q: int, least: int) -> int:
    """Have q start at least `least` after p. The answer is FAILED, SAME or CHANGED."""
    if least <= distance[p, q]:
        return SAME
    if least + distance[q, p] > 0:
        return FAILED
    _close(distance, p, q, least)
    return CHANGED


@helper
def _close(distance: Ints, p: int, q: int, least: int) -> None:
    for a in range(len(distance)):
        through = distance[a, p] + least
        if through > distance[a, q]:
            for b in range(len(distance)):
                distance[a, b] = max(distance[a, b], through + distance[q, b])


@lean_kernel
def require_all(distance: Ints, rules: Ints) -> bool:
    for row in range(len(rules)):
        if require(distance, rules[row, 0], rules[row, 1], rules[row, 2]) == FAILED:
            return False
    return True


@inlined
def sequencing_rule(pieces: Pieces, stage: int, a: int, b: int) -> tuple[int, int, int]:
    """The rule that b could use a's station after it."""
    least = pieces.apart[stage, a, b] + pieces.offset[a, stage] - pieces.offset[b, stage]
    return pieces.piece[a, stage], pieces.piece[b, stage], least


@inlined
def may_precede(pieces: Pieces, distance: Ints, stage: int, a: int, b: int) -> bool:
    p, q, least = sequencing_rule(pieces, stage, a, b)
    return least + distance[q, p] <= 0


@inlined
def window(pieces: Pieces, distance: Ints, job: int, stage: int) -> tuple[int, int]:
    """The operation's earliest and latest start. The stage -1 stands for the job's end."""
    piece, offset = pieces.piece[job, stage], pieces.offset[job, stage]
    return distance[0, piece] + offset, offset - distance[piece, 0]


@inlined
def lag(pieces: Pieces, distance: Ints, a: int, stage: int, b: int) -> int:
    """The least time from a's start on `stage` to b's end."""
    between = distance[pieces.piece[a, stage], pieces.piece[b, -1]]
    return between + pieces.offset[b, -1] - pieces.offset[a, stage]
