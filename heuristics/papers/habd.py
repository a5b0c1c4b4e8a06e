"""HABD, the heuristic based on delays of Komaki and Kayvanfar, for makespan."""

import numpy as np

from nowait.heuristics.papers.constructions import reinsert
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import kernel, shared
from nowait.problem.running.search import Search


def run(search: Search) -> None:
    """Phase II: move the first job that gains, by falling delay to its neighbours, and repeat."""
    separation, delay, order = search.problem.separation, search.problem.delay, first_order(search)
    search.offer(order)
    while not search.budget.expired():
        between = delay[order[:-1], order[1:]]
        positions = 1 + np.argsort(-(between[:-1] + between[1:]), kind="stable")  # (5)
        if not _move_one(separation, order, positions, search.budget.flag):
            break
    search.offer(order)


def first_order(search: Search) -> Ints:
    """Phase I. The paper's text puts each pair in front; its worked example appends, as here."""
    problem = search.problem
    order = np.arange(problem.n)
    _append_pairs(problem.delay, problem.shop.ticks.total, order, search.budget.flag)
    return order


@kernel
def _append_pairs(delay: Ints, total: Ints, order: Ints, flag: Ints) -> None:
    n = last = len(order)
    for placed in range(0, n - 1, 2):
        head, tail, least = n, n, UNLIMITED
        for i in order[placed:]:
            if shared(flag):
                return
            if delay[last, i] < least:
                for j in order[placed:]:
                    cost = delay[last, i] + delay[i, j] + (0 if placed else total[j])  # (3), (4)
                    if cost < least and i != j:
                        head, tail, least = i, j, cost
        free = n - 1
        for at in range(n - 1, placed - 1, -1):
            if order[at] != head and order[at] != tail:
                order[free] = order[at]
                free -= 1
        order[placed], order[placed + 1], last = head, tail, tail


@kernel
def _move_one(separation: Ints, order: Ints, positions: Ints, flag: Ints) -> bool:
    for position in positions:
        if shared(flag):
            break
        if reinsert(separation, order, len(order), position):
            return True
    return False
