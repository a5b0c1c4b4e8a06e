"""Pareto local search: the orders one move from a point that no known point beats."""

import math

import numpy as np

from nowait.heuristics.ils.candidates import (
    MOST_REACH,
    Breadth,
    Candidates,
    list_moves,
    new_candidates,
)
from nowait.heuristics.ils.moves import exchange, price
from nowait.heuristics.ils.rules import Ordering
from nowait.heuristics.ils.timed_order import Line, assess, new_line, refresh
from nowait.problem.arrays.costs import Arrays
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, lean_kernel, shared
from nowait.solvers.fronts.tradeoff import Tradeoff

_MOST_NEW = 100


class Neighbours:
    """One thread's tools for it. Every job is as early as it can be."""

    def __init__(self, tradeoff: Tradeoff) -> None:
        self._sides = [(problem.arrays, new_line(problem)) for problem in tradeoff.alone]
        both = tradeoff.capped(0, tradeoff.alone[1].measure.ceiling)
        self._near = new_candidates(both, Ordering(both.arrays))
        self._scratch = np.zeros(len(self._near.moves)), np.zeros(len(self._sides[0][1].penalty))

    def unbeaten(self, order: Ints, side: int, known: Ints, flag: Ints) -> tuple[Ints, list[Ints]]:
        """The values and orders of the neighbours that are better than `order` on `side`, and not
        beaten by each other or by a row of `known`, which is a front from left to right."""
        way = -1 if side else 1
        stairs = np.zeros((len(known) + _MOST_NEW, 6), dtype=np.int64)
        stairs[: len(known), :2] = known[::way, ::way]
        better, other = self._sides[::way]
        count = _scan(*better, *other, self._near, order, stairs, len(known), *self._scratch, flag)
        new = stairs[:count][stairs[:count, 2] > 0]
        return new[:, :2][:, ::way], [
            np.concatenate([order[:a], order[c:d], order[b:c], order[a:b], order[d:]])
            for a, b, c, d in (new[:, 2:] - 1).tolist()
        ]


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
    """Add `row` unless it is beaten, drop the rows that it beats, and return the new count."""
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
        for column in range(6):
            stairs[source + shift, column] = stairs[source, column]
    for column in range(6):
        stairs[at, column] = row[column]
    return count + shift


@helper
def _moved(arrays: Arrays, line: Line, move: tuple[int, int, int, int], excess: Floats) -> int:
    """The objective after a move, or UNLIMITED if that breaks a rule."""
    a, b, c, d = move
    value = UNLIMITED
    for undo in (False, True):
        exchange(line.order, line.position, line.spare, (a, b, c, d))
        refresh(arrays, line, a, d)
        b, c = a + d - c, d - b + a
        if not undo:
            value = assess(arrays, line, excess)[0]
            for amount in excess:
                value = UNLIMITED if amount else value
    return value


@helper
def _load(arrays: Arrays, line: Line, order: Ints, excess: Floats, below_worst: int) -> int:
    value = 0
    for _ in range(2):  # the first time finds the level
        for at, job in enumerate(order):
            line.order[at + 1], line.position[job] = job, at + 1
        refresh(arrays, line, len(line.level), len(order) + 1)
        value, worst, _ = assess(arrays, line, excess)
        line.level[0] = max(0, worst - below_worst)
    return value


@lean_kernel
def _scan(
    arrays: Arrays,
    line: Line,
    other_arrays: Arrays,
    other_line: Line,
    near: Candidates,
    order: Ints,
    stairs: Ints,
    count: int,
    costs: Floats,
    excess: Floats,
    flag: Ints,
) -> int:
    """`stairs` is a front of `count` rows. Each new row has its move after its two values."""
    value = _load(arrays, line, order, excess, 1)
    other_value = _load(other_arrays, other_line, order, excess, 0)
    moves, breadth = near.moves, Breadth(4.0, 10, MOST_REACH)
    for job in range(len(order) + 1):
        if shared(flag):
            break
        listed = list_moves(near, line.order, line.position, job, breadth)
        for index in range(listed):
            costs[index] = -1e-6
        price(arrays, line, near.rules, moves[:listed], 0.0, 0.0, costs)
        kept = 0
        for index in range(listed):
            if costs[index] < 0:
                # The price of max-tardiness says only whether it falls.
                gained = 0.0 if arrays.max_tardiness_rate else value + costs[index] + 0.5
                at = _steps_up_to(stairs, count, gained)
                costs[kept] = stairs[at - 1, 1] - other_value - 0.5 if at else math.inf
                for cut in range(4):
                    moves[kept, cut] = moves[index, cut]
                kept += 1
        price(other_arrays, other_line, near.rules, moves[:kept], 0.0, 0.0, costs)
        for index in range(kept):
            if costs[index] < math.inf:
                move = a, b, c, d = (
                    moves[index, 0],
                    moves[index, 1],
                    moves[index, 2],
                    moves[index, 3],
                )
                first = _moved(arrays, line, move, excess)
                if first < value:
                    second = _moved(other_arrays, other_line, move, excess)
                    count = _insert(stairs, count, (first, second, a, b, c, d))
    return count
