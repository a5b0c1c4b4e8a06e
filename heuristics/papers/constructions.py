"""Three constructions for makespan, the rivals of HABD, on a tour over the separations.

All three are reconstructions from outlines: the original papers were not available. `order` always
holds every job, so when the budget stops a kernel, those not yet inserted simply come last.
"""

import numpy as np

from nowait.heuristics.papers.insertion import move
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, kernel, shared
from nowait.problem.running.search import Search


def raj(search: Search) -> None:
    """Rajendran (1994): jobs that lean to the late machines first, inserted in the later half."""
    times = search.problem.shop.ticks.times.astype(float)
    m = times.shape[1]
    rising = 2 * (times * np.arange(1, m + 1)).sum(axis=1) >= (m + 1) * times.sum(axis=1)
    weight = (times * np.arange(m, 0, -1)).sum(axis=1)
    order = np.lexsort((np.where(rising, weight, -weight), ~rising))
    _insert_in_later_half(search.problem.separation, order, search.budget.flag)
    search.offer(order)


def fn(search: Search) -> None:
    """Framinan and Nagano (2008): farthest insertion, by the distance there and back."""
    n = search.problem.n
    order = np.arange(n)
    _insert_farthest(search.problem.separation, order, np.full(n, UNLIMITED), search.budget.flag)
    search.offer(order)


def lc(search: Search) -> None:
    """Laha and Chakraborty (2009): the longest jobs first, inserted two at a time."""
    order = np.argsort(-search.problem.shop.ticks.total, kind="stable")
    _insert_pairs(search.problem.separation, order, search.budget.flag)
    search.offer(order)


@helper
def _detour(separation: Ints, order: Ints, count: int, at: int, head: int, tail: int) -> int:
    """What the tour of order[:count] gains if a path from `head` to `tail` goes in at `at`."""
    before = order[at - 1] if at else len(order)
    after = order[at] if at < count else len(order)
    return separation[before, head] + separation[tail, after] - separation[before, after]


@helper
def _cheapest(separation: Ints, order: Ints, count: int, first: int, head: int, tail: int) -> int:
    """The position from `first` on with the least detour; the earliest on ties."""
    best, least = first, UNLIMITED
    for at in range(first, count + 1):
        detour = _detour(separation, order, count, at, head, tail)
        if detour < least:
            best, least = at, detour
    return best


@helper
def reinsert(separation: Ints, order: Ints, size: int, source: int) -> bool:
    """Move the job at `source` to its best place in order[:size], if that shortens the tour."""
    job, count = order[source], size - 1
    move(order, source, count)
    target = _cheapest(separation, order, count, 0, job, job)
    old_detour = _detour(separation, order, count, source, job, job)
    gains = _detour(separation, order, count, target, job, job) < old_detour
    move(order, count, target if gains else source)
    return gains


@kernel
def _insert_in_later_half(separation: Ints, order: Ints, flag: Ints) -> None:
    for count in range(1, len(order)):
        if shared(flag):
            return
        job = order[count]
        move(order, count, _cheapest(separation, order, count, (count + 1) // 2 - 1, job, job))


@kernel
def _insert_farthest(separation: Ints, order: Ints, distance: Ints, flag: Ints) -> None:
    newest = len(order)
    for count in range(len(order)):
        if shared(flag):
            return
        farthest = count
        for at in range(count, len(order)):
            job = order[at]
            distance[job] = min(distance[job], separation[newest, job] + separation[job, newest])
            if distance[job] > distance[order[farthest]]:
                farthest = at
        newest = order[farthest]
        move(order, farthest, _cheapest(separation, order, count, 0, newest, newest))


@kernel
def _insert_pairs(separation: Ints, order: Ints, flag: Ints) -> None:
    n = len(order)
    for count in range(0, n - 1, 2):
        if shared(flag):
            return
        head, tail = order[count], order[count + 1]
        if (
            separation[n, tail] + separation[tail, head]
            < separation[n, head] + separation[head, tail]
        ):
            head, tail = tail, head
        order[count], order[count + 1] = head, tail
        at = _cheapest(separation, order, count, 0, head, tail)
        move(order, count, at)
        move(order, count + 1, at + 1)
        for job in (head, tail):
            source = 0
            while order[source] != job:
                source += 1
            reinsert(separation, order, count + 2, source)
    if n % 2:
        reinsert(separation, order, n, n - 1)
