"""Schaller and Valente's lower bound on earliness and tardiness (section 4.1).

Each open position gets a window for its completion on the first machine. Pairing the windows with
the modified due dates in EDD order can only lower the cost.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import EARLY, TARDY
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import helper, inlined
from nowait.solvers.papers.tree import TIME, PrefixTree

_ENTRIES = 32_771  # a prime, which spreads the sets
_MOST_BITS = 62  # larger shops keep no spans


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
    # How far each position lies behind the next one depends only on the set of jobs left.
    spans: Ints  # [entry, approach, least or most, open position]
    span_sets: Ints  # [entry]: the set that it holds, as bits
    sorted: Ints  # scratch: the least and the most offsets, and the processing times


def first_machine(problem: Problem, separate: bool, combined: bool, memory: int) -> Machine:
    """`memory` is the number of bytes that the kept spans may take."""
    n, ticks, rates = problem.n, problem.shop.ticks, problem.measure.rates
    first = ticks.times[:, 0].copy()
    tail = ticks.total - first
    entries = min(_ENTRIES, 2**n, memory // (40 * n) | 1) if n <= _MOST_BITS else 1
    return Machine(
        offset=problem.delay - np.append(first, 0)[:, None],
        first=first,
        tail=tail,
        date=ticks.due - tail,
        dated=ticks.has_due,
        by_date=np.lexsort((ticks.due - tail, ~ticks.has_due)),
        early_rate=int(rates[:, EARLY].max()),
        tardy_rate=int(rates[:, TARDY].max()),
        horizon=ticks.horizon,
        separate=separate,
        combined=combined,
        rest=np.zeros(n, dtype=np.int64),
        soonest=np.zeros(n, dtype=np.int64),
        latest=np.zeros(n, dtype=np.int64),
        spans=np.zeros((entries, 2, 2, n), dtype=np.int64),
        span_sets=np.zeros(entries, dtype=np.int64),
        sorted=np.zeros((3, n), dtype=np.int64),
    )


@inlined
def bound_rest(machine: Machine, tree: PrefixTree, depth: int) -> int:
    """(3): the least cost of the jobs after a child, whose parent's jobs are in `tree.left`."""
    last, count, dated = tree.order[depth - 1], 0, 0
    for index in range(len(tree.left) - depth + 1):
        job = tree.left[index]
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


@inlined
def _set_windows(machine: Machine, count: int, last: int, now: int) -> None:
    least_offset = least_step = UNLIMITED
    most_offset = most_step = jobs = 0
    for rank in range(count):
        job = machine.rest[rank]
        offset, step = machine.offset[last, job], machine.offset[last, job] + machine.first[job]
        least_offset, most_offset = min(least_offset, offset), max(most_offset, offset)
        least_step, most_step = min(least_step, step), max(most_step, step)
        jobs |= 1 << min(job, _MOST_BITS)
    entry = jobs % len(machine.span_sets)
    if machine.span_sets[entry] != jobs or len(machine.rest) > _MOST_BITS:
        machine.span_sets[entry] = jobs
        for approach in range(2):
            _set_spans(machine, count, approach == 1, machine.spans[entry, approach])
    spans = machine.spans[entry]
    for rank in range(count):
        soonest, latest = now, machine.horizon
        if machine.separate:
            soonest = now + least_offset + spans[0, 0, rank]
            latest = min(latest, now + most_offset + spans[0, 1, rank])
        if machine.combined:
            soonest = max(soonest, now + least_step + spans[1, 0, rank])
            latest = min(latest, now + most_step + spans[1, 1, rank])
        machine.soonest[rank], machine.latest[rank] = soonest, latest


@helper
def _set_spans(machine: Machine, count: int, combined: bool, spans: Ints) -> None:
    """Section 4.1.1, or with `combined` 4.1.2, but for the step from the prefix's last job."""
    rest = machine.rest[:count]
    least, most, times = machine.sorted[0], machine.sorted[1], machine.sorted[2]
    for rank, job in enumerate(rest):
        shortest, longest = UNLIMITED, 0
        for other in rest:
            if other != job:
                shortest = min(shortest, machine.offset[other, job])
                longest = max(longest, machine.offset[other, job])
        added = machine.first[job] if combined else 0
        _sort_in(least, rank, shortest + added)
        _sort_in(most, rank, longest + added)
        _sort_in(times, rank, machine.first[job] - added)
    spans[0, 0], spans[1, 0] = times[0], times[count - 1]
    for rank in range(1, count):
        spans[0, rank] = spans[0, rank - 1] + least[rank - 1] + times[rank]
        longest = spans[1, rank - 1] + most[count - rank] + times[count - 1 - rank]
        spans[1, rank] = min(longest, machine.horizon)  # which keeps the sum from overflowing


@inlined
def _sort_in(values: Ints, count: int, value: int) -> None:
    """Add `value` to the `count` sorted values."""
    while count and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value
