"""First orders for the local search. All keep the precedences and chains."""

from collections.abc import Iterator

import numpy as np

from nowait.heuristics.ils.closeness import arc_weights
from nowait.heuristics.ils.rules import Ordering
from nowait.problem.arrays.costs import DUE, FLOW, LATE, TARDY, Arrays
from nowait.problem.exact import Ints


def first_orders(arrays: Arrays, ordering: Ordering) -> Iterator[Ints]:
    """A few quick orders, the quickest first."""
    yield ordering.arranged(np.lexsort((arrays.earliest, arrays.rates[0, :, DUE], arrays.latest)))
    yield _dispatched(arrays, ordering)


def _dispatched(arrays: Arrays, ordering: Ordering) -> Ints:
    """Apparent tardiness cost: of the jobs that may go next, the most urgent weight per unit of
    time spent does."""
    n, rates, weights = ordering.n, arrays.rates[0].astype(float), arc_weights(arrays)
    mean_separation = arrays.separation[:n, :n].mean() + 1
    pressing = rates[:, TARDY] + arrays.max_tardiness_rate / n
    steady = np.maximum(rates[:, FLOW], 0) + arrays.makespan_rate / n + 1e-9
    earlier, later = ordering.between.T
    waits_for = np.bincount(later, minlength=n) + (ordering.head != np.arange(n))
    order: list[int] = []
    last, time = n, 0
    while len(left := np.flatnonzero(waits_for == 0)):
        if (allowed := arrays.allowed[last, left]).any():
            left = left[allowed]
        separations = arrays.separation[last, left]
        ends = np.maximum(arrays.earliest[left], time + separations)
        urgency = np.exp(-np.maximum(rates[left, DUE] - ends, 0) / (2 * mean_separation))
        savable = rates[left, LATE] / mean_separation * (ends <= rates[left, DUE])
        weight = steady[left] + (pressing[left] + savable) * urgency
        spent = ends - time - separations + weights[last, left]
        pick = int(left[np.argmax(weight / (spent + mean_separation / 10))])
        for job in ordering.chains[pick]:
            last, time = job, max(arrays.earliest[job], time + arrays.separation[last, job])
        order += ordering.chains[pick]
        waits_for[pick] = -1
        first, stop = earlier.searchsorted([pick, pick + 1])
        waits_for[later[first:stop]] -= 1
    return np.array(order, dtype=np.int64)


def continued(beginning: Ints, order: Ints) -> Ints:
    """`beginning`, and then the other jobs as they come in `order`."""
    return np.append(beginning, order[~np.isin(order, beginning)])
