"""Iterated greedy on the order of placing, for the makespan of a shop with one station a machine.

If no job overtakes another, the plan of an order is a longest path. With the times at which the
machines are free after each position, and the times from there to the end, all places for one job
are priced in the time of a single plan (Taillard 1990; Ruiz and Stützle 2007).
"""

import math
from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import draw, helper, inlined, lean_kernel, shared

_REMOVED = 5  # jobs in each iteration, at most


class PermutationShop(NamedTuple):
    times: Ints  # [job, step]
    wait: Ints  # [step]: the longest after it
    away: Ints  # [step]: the longest that a job may then be off the machine; 0 if it blocks
    ready: Ints  # [job]: its earliest start


class GreedyState(NamedTuple):
    orders: Ints  # [NOW, TRIAL or BEST, position]
    values: Ints  # [NOW, TRIAL or BEST]
    free: Ints  # [position, machine]: when the jobs before that position have left it
    tails: Ints  # [positions from the end, machine]: from then to the makespan; see `_prepend`
    starts: Ints  # [machine]
    turns: Ints  # the jobs, in the order in which they are tried
    random: Ints


NOW, TRIAL, BEST = range(3)


@lean_kernel
def iterate(
    line: PermutationShop, state: GreedyState, temperature: float, moves: int, flag: Ints
) -> None:
    """Take out a few jobs, put each in its best place, and descend; for about that many moves."""
    now, trial, values, random, turns = (
        state.orders[NOW],
        state.orders[TRIAL],
        state.values,
        state.random,
        state.turns,
    )
    n = len(now)
    while moves > 0 and not shared(flag):
        for at in range(n):
            trial[at] = now[at]
        count = n - min(n, 2 + draw(random, _REMOVED - 1))
        for size in range(n, count, -1):
            _move(trial, draw(random, size), size - 1)
        heads = tails = value = 0
        for size in range(count, n):
            heads, value = _insert(line, state, size, heads, tails)
            tails = size - heads
        for at in range(n):
            other = draw(random, at + 1)
            turns[at] = turns[other]
            turns[other] = at
        turn = unchanged = 0
        while unchanged < n and not shared(flag):
            at = 0
            while trial[at] != turns[turn % n]:
                at += 1
            _move(trial, at, n - 1)
            heads, found = _insert(line, state, n - 1, min(heads, at), min(tails, n - 1 - at))
            tails, unchanged = n - 1 - heads, 1 if found < value else unchanged + 1
            value, turn = found, turn + 1
        moves -= turn + _REMOVED
        threshold = -temperature * math.log((draw(random, 1 << 30) + 1) / (1 << 30))
        for kept, is_better in (
            (NOW, value - threshold <= values[NOW]),
            (BEST, value < values[BEST]),
        ):
            if is_better:
                values[kept] = value
                for at in range(n):
                    state.orders[kept, at] = trial[at]


@inlined
def _move(order: Ints, source: int, target: int) -> None:
    job = order[source]
    for at in range(source, target):
        order[at] = order[at + 1]
    for at in range(source, target, -1):
        order[at] = order[at - 1]
    order[target] = job


@helper
def _insert(
    line: PermutationShop, state: GreedyState, size: int, heads: int, tails: int
) -> tuple[int, int]:
    """Move the job at the position `size` to its best place among those before it.

    `free` and `tails` are up to date for that many jobs. Return the place and the makespan.
    """
    order, machines = state.orders[TRIAL], len(state.starts)
    for at in range(heads, size):
        _append(line, order[at], state.free[at], state.free[at + 1], state.starts)
    for at in range(tails, size):
        _prepend(line, order[size - 1 - at], state.tails[at], state.tails[at + 1], state.starts)
    best, place, ties, left = UNLIMITED, 0, 0, state.free[len(order)]
    for at in range(size + 1):
        _append(line, order[size], state.free[at], left, state.starts)
        after = state.tails[size - at]
        value = after[machines]
        for machine in range(machines):
            value = max(value, left[machine] + after[machine])
        if value <= best:
            ties = ties + 1 if value == best else 1
            if draw(state.random, ties) == 0:
                best, place = value, at
    _move(order, size, place)
    return place, best


@inlined
def _append(line: PermutationShop, job: int, free: Ints, left: Ints, starts: Ints) -> None:
    """From when the machines are `free`, to when the job has `left` them."""
    times, steps, start = line.times[job], len(starts), line.ready[job]
    for step in range(steps):
        starts[step] = start = max(start, free[step])
        start += times[step]
    for back in range(steps):
        at = np.uintp(steps - 1 - back)
        later, start = start, max(starts[at], start - times[at] - line.wait[at])
        left[at] = max(start + times[at], later - line.away[at])


@inlined
def _prepend(line: PermutationShop, job: int, after: Ints, before: Ints, starts: Ints) -> None:
    """`_append` backwards. One more column has the makespan that the jobs' releases force."""
    times, steps, tail = line.times[job], len(starts), 0
    for step in range(steps):
        starts[step] = tail = max(tail, after[step] + times[step])
        tail = max(tail - times[step] - line.wait[step], after[step] - line.away[step])
    for back in range(steps):
        at = np.uintp(steps - 1 - back)
        before[at] = tail = max(starts[at], tail + times[at])
    before[steps] = max(after[steps], line.ready[job] + tail)
