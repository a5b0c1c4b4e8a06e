"""Candidate lists: the moves that are worth trying for a job."""

from typing import NamedTuple

import numpy as np

from nowait.heuristics.ils.closeness import Closeness, closeness, nearest
from nowait.heuristics.ils.rules import Ordering, Rules
from nowait.problem.exact import Flags, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import helper, inlined

_NEIGHBOURS = 24
_BLOCK = 3  # the longest block that is moved next to a neighbour
MOST_REACH = 50
_RUN_REACH = 16
_SMALL_SETUP = 0.1  # of the mean


class Breadth(NamedTuple):
    """Which moves to list."""

    slack: float  # new neighbours may fit worse than the old by so many spreads
    always: int  # so many neighbours are tried however they fit
    reach: int  # a job is tried at, and swapped with, all positions within this distance


class Candidates(NamedTuple):
    close: Closeness
    spread: float  # see `closeness`
    neighbours: Ints  # [0 successors or 1 predecessors, job, rank]
    fit: Closeness  # likewise: their closeness
    # A run is a stretch of jobs with next to no changeover between them, such as one family's.
    group: Ints  # [job]
    joins: Flags  # [group, group]: the two stay in one run; empty if runs mean nothing here
    rules: Rules
    moves: Ints  # [move, a..d]: scratch


def new_candidates(problem: Problem, ordering: Ordering) -> Candidates:
    close, spread = closeness(problem.arrays, ordering.never_next)
    rules, ticks = ordering.rules(), problem.shop.ticks
    sides = close, np.ascontiguousarray(close.T)
    neighbours = [nearest(side, _NEIGHBOURS) for side in sides]
    moves_per_neighbour = _NEIGHBOURS + 2 * _BLOCK + 1
    most_moves = _NEIGHBOURS * moves_per_neighbour + 4 * MOST_REACH + 6 * _RUN_REACH + 16
    return Candidates(
        close=close,
        spread=spread,
        neighbours=np.stack(neighbours),
        fit=np.stack(
            [np.take_along_axis(*pair, axis=1) for pair in zip(sides, neighbours, strict=True)]
        ),
        group=np.append(ticks.setup_group, ticks.setups.shape[1]).astype(np.int64),
        joins=_joins(problem),
        rules=rules,
        moves=np.zeros((most_moves, 4), dtype=np.int64),
    )


def _joins(problem: Problem) -> Flags:
    ticks = problem.shop.ticks
    tables = [table for table in (ticks.setups.sum(axis=0), ticks.setup_costs) if table.any()]
    if not tables:
        return np.zeros((0, 0), dtype=np.bool_)
    is_small = np.all([table <= _SMALL_SETUP * table.mean() for table in tables], axis=0)
    return np.pad(is_small, (0, 1))  # the dummy job joins no run


@inlined
def can_cut(candidates: Candidates, order: Ints, at: int, runs: bool) -> bool:
    """Whether a block may start at this position: not inside a chain, nor, if `runs`, in a run."""
    before = order[at - 1]
    if runs and candidates.joins[candidates.group[before], candidates.group[order[at]]]:
        return False
    return bool(candidates.rules.chained[before] < 0)


@helper
def _add(moves: Ints, count: int, end: int, a: int, b: int, c: int, d: int) -> int:
    """List the exchange of [a, b) and [c, d), given in either order, if it is a move."""
    if c < a:
        a, b, c, d = c, d, a, b
    moves[count, 0], moves[count, 1], moves[count, 2], moves[count, 3] = a, b, c, d
    return count + ((a >= 1) & (a < b) & (b <= c) & (c < d) & (d <= end))


@helper
def _add_relocation(moves: Ints, count: int, end: int, first: int, stop: int, to: int) -> int:
    """List moving the block [first, stop) to just before position `to`."""
    if to < first:
        return _add(moves, count, end, to, first, first, stop)
    return _add(moves, count, end, first, stop, stop, to)


@helper
def list_moves(
    candidates: Candidates, order: Ints, position: Ints, job: int, breadth: Breadth
) -> int:
    """Fill `candidates.moves` with those that put a good neighbour after `job`, or take it, its
    chain or its run to a nearby position. Returns their number."""
    moves, end, at, count = candidates.moves, len(order) - 1, position[job], 0
    if candidates.rules.chained[job] >= 0:
        return count
    old = order[at + 1]
    slack = breadth.slack * candidates.spread + candidates.close[job, old]
    for rank in range(candidates.neighbours.shape[2]):
        successor, gain = candidates.neighbours[0, job, rank], slack - candidates.fit[0, job, rank]
        if gain < 0 and rank >= breadth.always:
            break
        if successor == old:
            continue
        to = position[successor] or end  # the dummy job follows at the end
        for length in range(1, _BLOCK + 1):
            count = _add_relocation(moves, count, end, to, to + length, at + 1)
            count = _add_relocation(moves, count, end, at + 1 - length, at + 1, to)
        count = _add(moves, count, end, at + 1, at + 2, to, to + 1)
        # Blocks of any length, when the job's old successor also gets a good neighbour.
        gain += candidates.close[order[to - 1], successor]
        for other in range(candidates.neighbours.shape[2]):
            if candidates.fit[1, old, other] > gain and max(rank, other) >= breadth.always:
                break
            cut = position[candidates.neighbours[1, old, other]] + 1
            if at < to < cut:
                count = _add(moves, count, end, at + 1, to, to, cut)
            elif to < cut <= at:
                count = _add(moves, count, end, to, cut, cut, at + 1)
            elif cut <= at < to:
                count = _add(moves, count, end, cut, at + 1, at + 1, to)
    if at == 0:
        return count

    first = at
    while candidates.rules.chained[order[first - 1]] >= 0:
        first -= 1
    for to in range(max(1, first - breadth.reach), min(end, at + breadth.reach) + 1):
        count = _add_relocation(moves, count, end, first, at + 1, to)
        count = _add(moves, count, end, first, at + 1, to, to + 1)

    runs = len(candidates.joins) > 0
    if runs:
        start, stop = first, at + 1
        while not can_cut(candidates, order, start, runs):
            start -= 1
        while not can_cut(candidates, order, stop, runs):
            stop += 1
        for step, to in ((-1, start), (1, stop)):
            left, passed = _RUN_REACH * (stop - start > 1), to
            while left and 1 <= to + step <= end:
                to += step
                if can_cut(candidates, order, to, runs):
                    count = _add_relocation(moves, count, end, start, at + 1, to)
                    count = _add_relocation(moves, count, end, first, stop, to)
                    if stop == at + 1:
                        count = _add(
                            moves, count, end, start, stop, min(to, passed), max(to, passed)
                        )
                    left, passed = left - 1, to
    return count
