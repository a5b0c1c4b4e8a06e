"""Pareto local search: the orders one move from a point that no known point dominates."""

import math
from typing import NamedTuple

import numpy as np

from nowait.heuristics.ils.candidates import (
    MOST_REACH,
    Breadth,
    Candidates,
    list_moves,
    new_candidates,
)
from nowait.heuristics.ils.moves import cheapest_move, exchange
from nowait.heuristics.ils.rules import Ordering
from nowait.heuristics.ils.timed_order import TimedOrder, evaluate, new_timed_order, refresh
from nowait.problem.arrays.costs import Arrays
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, lean_kernel, shared
from nowait.solvers.fronts.tradeoff import Tradeoff

_MOST_NEW = 100
_COLUMNS = 6  # of the staircase of points: the two values, and the move's four cuts


class _Side(NamedTuple):
    """The problem of one of the two terms, and an order timed for it."""

    arrays: Arrays
    timed: TimedOrder


class _Scratch(NamedTuple):
    costs: Floats  # [move]
    excess: Floats  # see `evaluate`


class Neighbours:
    """One thread's working arrays for the search. Every job is as early as it can be."""

    def __init__(self, tradeoff: Tradeoff) -> None:
        self._sides = [
            _Side(problem.arrays, new_timed_order(problem)) for problem in tradeoff.alone
        ]
        both = tradeoff.capped(0, tradeoff.alone[1].measure.ceiling)
        self._candidates = new_candidates(both, Ordering(both.arrays))
        self._scratch = _Scratch(
            costs=np.zeros(len(self._candidates.moves)),
            excess=np.zeros(len(self._sides[0].timed.penalty)),
        )

    def nondominated(
        self, order: Ints, side: int, known: Ints, flag: Ints
    ) -> tuple[Ints, list[Ints]]:
        """The values and orders of the neighbours that are better than `order` on `side`, and not
        dominated by each other or by a row of `known`, which is a front from left to right."""
        # For side 1 the front is mirrored, so that the kernel always improves the first value.
        direction = -1 if side else 1
        stairs = np.zeros((len(known) + _MOST_NEW, _COLUMNS), dtype=np.int64)
        stairs[: len(known), :2] = known[::direction, ::direction]
        sides = self._sides[side], self._sides[1 - side]
        count = _scan(sides, self._candidates, order, stairs, len(known), self._scratch, flag)
        values, moves = stairs[:count, :2], stairs[:count, 2:]
        is_new = moves[:, 0] > 0
        orders = [
            np.concatenate([order[:a], order[c:d], order[b:c], order[a:b], order[d:]])
            for a, b, c, d in (moves[is_new] - 1).tolist()  # the kernel counts positions from 1
        ]
        return values[is_new, ::direction], orders


@helper
def _steps_up_to(stairs: Ints, count: int, first: float) -> int:
    """How many rows have a first value of at most `first`."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if stairs[middle, 0] <= first else (low, middle)
    return low


@helper
def _insert(stairs: Ints, count: int, row: tuple[int, int, int, int, int, int]) -> int:
    """Add `row` unless it is dominated, and drop the rows it dominates. Returns the new count."""
    at = _steps_up_to(stairs, count, float(row[0]))
    if count == len(stairs) or (at and stairs[at - 1, 1] <= row[1]):
        return count
    at -= at > 0 and stairs[at - 1, 0] == row[0]
    stop = at
    while stop < count and stairs[stop, 1] >= row[1]:
        stop += 1
    shift = at + 1 - stop
    for step in range(count - stop):
        source = count - 1 - step if shift > 0 else stop + step
        for column in range(_COLUMNS):
            stairs[source + shift, column] = stairs[source, column]
    for column in range(_COLUMNS):
        stairs[at, column] = row[column]
    return count + shift


@helper
def _moved(
    arrays: Arrays, timed: TimedOrder, move: tuple[int, int, int, int], excess: Floats
) -> int:
    """The objective after a move, or UNLIMITED if that breaks a rule."""
    a, b, c, d = move
    value = UNLIMITED
    for undo in (False, True):
        exchange(timed.order, timed.position, timed.spare, (a, b, c, d))
        refresh(arrays, timed, a, d)
        b, c = a + d - c, d - b + a
        if not undo:
            value = evaluate(arrays, timed, excess)[0]
            for amount in excess:
                value = UNLIMITED if amount else value
    return value


@helper
def _load(arrays: Arrays, timed: TimedOrder, order: Ints, excess: Floats, below_worst: int) -> int:
    value = 0
    for _ in range(2):  # the first time finds the level
        for at, job in enumerate(order):
            timed.order[at + 1], timed.position[job] = job, at + 1
        refresh(arrays, timed, len(timed.level), len(order) + 1)
        value, worst, _ = evaluate(arrays, timed, excess)
        timed.level[0] = max(0, worst - below_worst)
    return value


@lean_kernel
def _scan(
    sides: tuple[_Side, _Side],
    candidates: Candidates,
    order: Ints,
    stairs: Ints,
    count: int,
    scratch: _Scratch,
    flag: Ints,
) -> int:
    """`stairs` is a front of `count` rows. Each new row has its move after its two values."""
    arrays, timed = sides[0].arrays, sides[0].timed
    other_arrays, other_timed = sides[1].arrays, sides[1].timed
    costs, excess = scratch.costs, scratch.excess
    value = _load(arrays, timed, order, excess, 1)
    other_value = _load(other_arrays, other_timed, order, excess, 0)
    moves, breadth = candidates.moves, Breadth(slack=4.0, always=10, reach=MOST_REACH)
    for job in range(len(order) + 1):
        if shared(flag):
            break
        listed = list_moves(candidates, timed.order, timed.position, job, breadth)
        for index in range(listed):
            costs[index] = -1e-6
        cheapest_move(arrays, timed, candidates.rules, moves[:listed], 0.0, 0.0, costs)
        kept = 0
        for index in range(listed):
            if costs[index] < 0:
                # For max-tardiness, the cost says only whether it falls.
                gained = 0.0 if arrays.max_tardiness_rate else value + costs[index] + 0.5
                at = _steps_up_to(stairs, count, gained)
                costs[kept] = stairs[at - 1, 1] - other_value - 0.5 if at else math.inf
                for cut in range(4):
                    moves[kept, cut] = moves[index, cut]
                kept += 1
        cheapest_move(other_arrays, other_timed, candidates.rules, moves[:kept], 0.0, 0.0, costs)
        for index in range(kept):
            if costs[index] < math.inf:
                a, b, c, d = moves[index, 0], moves[index, 1], moves[index, 2], moves[index, 3]
                move = a, b, c, d
                first = _moved(arrays, timed, move, excess)
                if first < value:
                    second = _moved(other_arrays, other_timed, move, excess)
                    count = _insert(stairs, count, (first, second, a, b, c, d))
    return count
