"""Good completions for one order, where jobs may wait on purpose."""

from collections.abc import Iterator

import numpy as np

from nowait.problem.arrays.cost_pieces import cheapest
from nowait.problem.arrays.costs import DUE, FIXED, Arrays, job_costs
from nowait.problem.arrays.exact_timing import ExactTiming, magnitudes
from nowait.problem.exact import Ints

_MOST_STEPS = 30
_MOST_DATED = 8


def timings(arrays: Arrays, order: Ints, horizon: int) -> Iterator[Ints]:
    """Timetables for `order` that keep the deadlines. Without caps on sums or a rate on the
    greatest tardiness there is one, the cheapest. Those two get a short search."""
    latest = np.minimum(arrays.latest, horizon)
    ends = _uncapped(arrays, order, latest)
    if ends is None:
        return
    yield ends
    if arrays.max_tardiness_rate:
        yield from _less_tardy(arrays, order, latest, ends)
    if len(arrays.limits) > 1:
        tardiest = np.argsort(arrays.rates[0, order, DUE] - ends, kind="stable")
        dated = tardiest[: _MOST_DATED if arrays.max_tardiness_rate else 0]
        timing = ExactTiming(arrays, order, latest, magnitudes(arrays, horizon), dated)
        for _ in timing.search(_MOST_STEPS):
            pass
        if timing.best is not None:
            yield timing.best


def _uncapped(arrays: Arrays, order: Ints, latest: Ints) -> Ints | None:
    rates = np.ascontiguousarray(arrays.rates[0, :, : FIXED + 1])
    return cheapest(arrays, rates, arrays.makespan_rate, latest, order)


def _less_tardy(arrays: Arrays, order: Ints, latest: Ints, ends: Ints) -> Iterator[Ints]:
    """Bisect on the greatest tardiness, in which the cost is convex unless it has jumps."""
    due = arrays.rates[0, :, DUE]
    low, high = 0, max(0, int((ends - due[order]).max()))
    while low < high:
        middle, costs = (low + high) // 2, []
        for worst in (middle, middle + 1):
            found = _uncapped(arrays, order, np.minimum(latest, due + worst))
            if found is None:
                break
            yield found
            sums = job_costs(arrays.rates[0, order], found).sum() + arrays.makespan_rate * found[-1]
            costs.append(sums + arrays.max_tardiness_rate * worst)
        low, high = (low, middle) if costs and costs[0] <= costs[1] else (middle + 1, high)
