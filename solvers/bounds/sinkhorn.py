"""Finding good prices for `periods`, in the manner of Sinkhorn's matrix scaling.

Each arc carries a flow of exp(-reduced cost / heat). The prices are moved until the flow balances
at each node, enters each job once, and uses no more time than there is. As the heat falls, they
tend to the best ones. Nothing here has to be exact: the bound is worked out from them afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import inlined, lean_kernel
from nowait.solvers.bounds.periods import NEVER, Periods, Prices, discounts

_OVERSHOOT, _MOMENTUM = 1.4, 0.3
_PRICE, _NET = range(2)


class Arcs(NamedTuple):
    """The arcs at job j are first[j]:first[j + 1]."""

    first: Ints
    other: Ints
    step: Floats
    toll: Floats


def _arcs(chosen: Flags, step: Floats, toll: Floats) -> Arcs:
    own, other = np.nonzero(chosen)
    first = np.searchsorted(own, np.arange(max(chosen.shape) + 1))
    return Arcs(first, other.copy(), step[own, other], toll[own, other])


class Balancer:
    """Improves `prices` in place, on the `chosen` arcs [j, i] alone."""

    def __init__(self, periods: Periods, prices: Prices, chosen: Flags) -> None:
        self.periods, self.prices = periods, prices
        self._into = _arcs(chosen, periods.step, periods.toll)
        self._out = _arcs(chosen.T, periods.step.T, periods.toll.T)
        _, points, count = periods.cost.shape
        degree = max(np.diff(self._into.first).max(), np.diff(self._out.first).max())
        self._rows = np.empty((degree * points + 1, count))
        self._move = np.zeros(count - 1)
        self._ends = np.empty((2, *periods.cost.shape))

    def sweep(self, usual_step: float) -> None:
        """Visit each job once, and then move the price of time."""
        periods, prices = self.periods, self.prices
        potential, heat = prices.potential, prices.heat
        # One unit of flow moves on from each period to the next.
        moving_on = potential[:, :-1] - potential[:, 1:]
        least = moving_on.min(axis=0)
        toll = least - heat * np.log(np.exp((least - moving_on) / heat).sum(axis=0))
        potential[:, :-1] -= toll[::-1].cumsum()[::-1]
        used, lanes = np.zeros(len(prices.time)), np.empty((8, len(heat)))
        discount = discounts(periods, prices)
        _sweep(
            periods, prices, self._into, self._out, discount, self._ends, self._rows, lanes, used
        )
        used[0] *= 2
        excess = np.log(np.clip(used[:-2] / periods.width, 0.3, 3))
        # Jobs shift only between nearby periods, so without momentum a change would spread slowly.
        move = _MOMENTUM * self._move + 2 * excess * heat[:-1] / usual_step
        self._move = np.maximum(move, -prices.time[:-2])
        prices.time[:-2] += self._move


@inlined
def _decay(x: float) -> float:
    """About exp(-x) for x >= 0. Unlike that, it is vectorised."""
    y = max(1 - x / 64, 1e-3)
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@inlined
def _log_flow(rows: Floats, count: int, cold: Floats, least: Floats, total: Floats) -> None:
    """Turn the reduced costs in `rows` into shares, and `least` into the log of their flow."""
    least[:], total[:] = 4 * NEVER, 0.0
    for row in range(count):
        for lane in range(len(cold)):
            least[lane] = min(least[lane], rows[row, lane])
    for row in range(count):
        for lane in range(len(cold)):
            rows[row, lane] = share = _decay((rows[row, lane] - least[lane]) * cold[lane])
            total[lane] += share
    for lane in range(len(cold)):
        least[lane] = math.log(total[lane]) - least[lane] * cold[lane]


@lean_kernel
def _sweep(
    periods: Periods,
    prices: Prices,
    into: Arcs,
    out: Arcs,
    discount: Floats,
    ends: Floats,
    rows: Floats,
    lanes: Floats,
    used: Floats,
) -> None:
    n, points, count = periods.cost.shape
    potential, heat, time = prices.potential, prices.heat, prices.time
    cold, inflow, outflow, total = lanes[0], lanes[1], lanes[2], lanes[3]
    entering, spent, spent_late, flow = lanes[4], lanes[5], lanes[6], lanes[7]
    for p in range(count):
        cold[p] = 1 / heat[p]
    for job in range(n):
        for point in range(points):
            for p in range(count):
                rise = (time[p + 1] - time[p]) * periods.place[job, point, p]
                ends[_PRICE, job, point, p] = time[p] + rise
        _refresh(periods, prices, job, ends)

    for job in range(n, -1, -1):
        own, row = potential[job], 1
        for p in range(count):
            rows[0, p] = own[p] - own[p + 1]
        for arc in range(out.first[job], out.first[job + 1]):
            to, step, toll = out.other[arc], out.step[arc], out.toll[arc]
            for point in range(points):
                price, net = ends[_PRICE, to, point], ends[_NET, to, point]
                for p in range(count):
                    rows[row, p] = net[p] + own[p] + toll + step * (price[p] - discount[p] * step)
                row += 1
        _log_flow(rows, row, cold, outflow, total)
        for p in range(count):
            flow[p] = rows[0, p] / total[p]

        rows[0, 0], row = 0.0 if job == n else NEVER, 1
        for p in range(1, count):
            rows[0, p] = (own[p - 1] - own[p]) * cold[p - 1] * heat[p]
        for arc in range(into.first[job], into.first[job + 1]):
            before, step, toll = potential[into.other[arc]], into.step[arc], into.toll[arc]
            for point in range(points):
                price, net = ends[_PRICE, job, point], ends[_NET, job, point]
                for p in range(count):
                    rows[row, p] = (
                        net[p] + before[p] + toll + step * (price[p] - discount[p] * step)
                    )
                row += 1
        _log_flow(rows, row, cold, inflow, total)

        entering[:], spent[:], spent_late[:], row = 1e-200, 0.0, 0.0, 1
        for arc in range(into.first[job], into.first[job + 1]):
            step = into.step[arc]
            for point in range(points):
                place = periods.place[job, point]
                for p in range(count):
                    entering[p] += rows[row, p]
                    spent[p] += rows[row, p] * step
                    spent_late[p] += rows[row, p] * step * place[p]
                row += 1

        most, headroom = -np.inf, np.inf
        for p in range(count):
            if inflow[p] * heat[p] < -NEVER / 2:  # the job cannot be in this period, or before it
                flow[p] = -NEVER
                own[p] += heat[p] * max(outflow[p] + 30, 0)
                continue
            # All periods move at once, so a flow between them is corrected from both ends.
            passing = (flow[p] + rows[0, p] / total[p]) / 2
            own[p] += _OVERSHOOT / (1 + passing) * heat[p] * (outflow[p] - inflow[p]) / 2
            flow[p] = (inflow[p] + outflow[p]) / 2 + math.log(entering[p] / total[p])
            most, headroom = max(most, flow[p]), min(headroom, -flow[p] * heat[p])
        if job == n or most == -np.inf:
            continue
        # Half of a rise in the prize goes into the potentials, which keeps the nodes balanced.
        visits, response = 0.0, 0.0
        for p in range(count):
            flow[p] = math.exp(flow[p] - most)
            visits += flow[p]
            response += flow[p] * cold[p]
        rise = 0.9 * min(-(most + math.log(visits)) * visits / response, headroom)
        prices.prize[job] += 2 * rise
        for p in range(count):
            own[p] -= rise
            share = flow[p] / (visits * entering[p])
            used[p] += share * (spent[p] - spent_late[p])
            used[p + 1] += share * spent_late[p]
        _refresh(periods, prices, job, ends)


@inlined
def _refresh(periods: Periods, prices: Prices, job: int, ends: Floats) -> None:
    """The part of a reduced cost that belongs to the arc's head."""
    for point in range(ends.shape[2]):
        for p in range(ends.shape[3]):
            earned = prices.prize[job] + prices.potential[job, p]
            ends[_NET, job, point, p] = periods.cost[job, point, p] - earned
