"""Schaller and Valente's lower bound on earliness and tardiness (section 4.1).

Each open position gets a window for its completion on the first machine. Pairing the windows with
the modified due dates in EDD order can only lower the cost.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.compiled import helper
from nowait.problem.costs import EARLY, TARDY
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.solvers.tree import TIME, Tree


class Machine(NamedTuple):
    """The first machine, and the windows of the node that was bounded last."""

    offset: Ints  # [k, j]: the idle time if j follows k
    first: Ints  # the time on the first machine
    tail: Ints  # the time on the others
    date: Ints  # the modified due date, if `dated`
    dated: Flags
    by_date: Ints  # the dated jobs in EDD order, then the others
    early_rate: int
    tardy_rate: int
    horizon: int
    separate: bool  # approach 1: offsets and processing times are sorted apart
    combined: bool  # approach 2: each job's are added first
    rest: Ints  # the unscheduled jobs, by date
    soonest: Ints  # [open position]: LBC
    latest: Ints  # UBC
    least: Ints  # scratch, to sort in
    most: Ints
    sorted_times: Ints


def first_machine(problem: Problem, separate: bool, combined: bool) -> Machine:
    ticks, rates = problem.shop.ticks, problem.measure.rates
    first = ticks.times[:, 0].copy()
    tail = ticks.total - first
    return Machine(
        problem.delay - np.append(first, 0)[:, None],
        first,
        tail,
        ticks.due - tail,
        ticks.has_due,
        np.lexsort((ticks.due - tail, ~ticks.has_due)),
        int(rates[:, EARLY].max()),
        int(rates[:, TARDY].max()),
        ticks.horizon,
        separate,
        combined,
        *np.zeros((3, problem.n), dtype=np.int64),
        *np.zeros((2, 2, problem.n), dtype=np.int64),
        np.zeros(problem.n, dtype=np.int64),
    )


@helper
def bound_rest(machine: Machine, tree: Tree, depth: int) -> int:
    """(3): the least cost of the jobs after a child, whose parent's jobs are in `tree.left`."""
    last, count, dated = tree.order[depth - 1], 0, 0
    for job in tree.left[: len(tree.left) - depth + 1]:
        if job != last:
            machine.rest[count] = job
            count += 1
            dated += machine.dated[job]
    if count:
        _set_windows(machine, count, last, tree.state[depth, TIME] - machine.tail[last])
    bound = 0
    for rank in range(dated):
        # Jobs without a date may take some of the positions before this one's.
        date, latest = machine.date[machine.rest[rank]], machine.latest[rank + count - dated]
        bound += machine.tardy_rate * max(0, machine.soonest[rank] - date)
        bound += machine.early_rate * max(0, date - latest)
    return bound


@helper
def _set_windows(machine: Machine, count: int, last: int, now: int) -> None:
    rest, offset, first = machine.rest[:count], machine.offset, machine.first
    least, most, times = machine.least, machine.most, machine.sorted_times
    least_offset = least_step = UNLIMITED
    most_offset = most_step = 0
    for rank, job in enumerate(rest):
        least_offset = min(least_offset, offset[last, job])
        most_offset = max(most_offset, offset[last, job])
        least_step = min(least_step, offset[last, job] + first[job])
        most_step = max(most_step, offset[last, job] + first[job])
        shortest, longest = UNLIMITED, 0
        for other in rest:
            if other != job:
                shortest = min(shortest, offset[other, job])
                longest = max(longest, offset[other, job])
        if machine.separate:
            _sort_in(least[0], rank, shortest)
            _sort_in(most[0], rank, longest)
            _sort_in(times, rank, first[job])
        if machine.combined:
            _sort_in(least[1], rank, shortest + first[job])
            _sort_in(most[1], rank, longest + first[job])
        machine.soonest[rank], machine.latest[rank] = now, machine.horizon
    for approach in range(0 if machine.separate else 1, 2 if machine.combined else 1):
        soonest = now + (least_step if approach else least_offset)
        latest = now + (most_step if approach else most_offset)
        for rank in range(count):
            if rank:
                soonest += least[approach, rank - 1]
                latest += most[approach, count - rank]
            if approach == 0:
                soonest += times[rank]
                latest += times[count - 1 - rank]
            latest = min(latest, machine.horizon)  # which also keeps the sum from overflowing
            machine.soonest[rank] = max(machine.soonest[rank], soonest)
            machine.latest[rank] = min(machine.latest[rank], latest)


@helper
def _sort_in(values: Ints, count: int, value: int) -> None:
    """Add `value` to the `count` sorted values."""
    while count and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value
