"""Finding good multipliers for `periods`, in the manner of Sinkhorn's matrix scaling.

Each arc carries a flow of exp(-reduced cost / temperature). The multipliers are moved until the
flow balances at each node, enters each job once, and uses no more time than there is. As the
temperature falls, they tend to the best ones. Nothing here has to be exact: the bound is worked out
from them afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import inlined, lean_kernel
from nowait.solvers.bounds.periods import NEVER, PeriodMultipliers, Periods, discounts

_OVERSHOOT, _MOMENTUM = 1.4, 0.3
_TICK_COST, _NET = range(2)


class _ArcLists(NamedTuple):
    """The arcs at job j are first[j]:first[j + 1]."""

    first: Ints
    other: Ints
    step: Floats
    arc_cost: Floats


def _arcs(chosen: Flags, step: Floats, arc_cost: Floats) -> _ArcLists:
    own, other = np.nonzero(chosen)
    first = np.searchsorted(own, np.arange(max(chosen.shape) + 1))
    return _ArcLists(first, other.copy(), step[own, other], arc_cost[own, other])


class SinkhornScaling:
    """Improves `multipliers` in place, on the `chosen` arcs [j, i] alone."""

    def __init__(self, periods: Periods, multipliers: PeriodMultipliers, chosen: Flags) -> None:
        self.periods, self.multipliers = periods, multipliers
        self._into = _arcs(chosen, periods.step, periods.arc_cost)
        self._out = _arcs(chosen.T, periods.step.T, periods.arc_cost.T)
        _, points, count = periods.cost.shape
        degree = max(np.diff(self._into.first).max(), np.diff(self._out.first).max())
        self._reduced = np.empty((degree * points + 1, count))
        self._move = np.zeros(count - 1)
        self._at_head = np.empty((2, *periods.cost.shape))

    def sweep(self, usual_step: float) -> None:
        """Visit each job once, and then move the multipliers of time."""
        periods, multipliers = self.periods, self.multipliers
        potential, temperature = multipliers.potential, multipliers.temperature
        # One unit of flow moves on from each period to the next.
        moving_on = potential[:, :-1] - potential[:, 1:]
        least = moving_on.min(axis=0)
        soft_least = least - temperature * np.log(
            np.exp((least - moving_on) / temperature).sum(axis=0)
        )
        potential[:, :-1] -= soft_least[::-1].cumsum()[::-1]
        used, scratch = np.zeros(len(multipliers.time)), np.empty((8, len(temperature)))
        discount = discounts(periods, multipliers)
        _sweep(
            periods,
            multipliers,
            self._into,
            self._out,
            discount,
            self._at_head,
            self._reduced,
            scratch,
            used,
        )
        used[0] *= 2
        excess = np.log(np.clip(used[:-2] / periods.width, 0.3, 3))
        # Jobs shift only between nearby periods, so without momentum a change would spread slowly.
        move = _MOMENTUM * self._move + 2 * excess * temperature[:-1] / usual_step
        self._move = np.maximum(move, -multipliers.time[:-2])
        multipliers.time[:-2] += self._move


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
def _log_flow(reduced: Floats, count: int, beta: Floats, least: Floats, total: Floats) -> None:
    """Turn the first `count` costs in `reduced` into shares of the flow, and `least` into the log
    of that flow. `beta` is 1 / temperature."""
    least[:], total[:] = 4 * NEVER, 0.0
    for entry in range(count):
        for period in range(len(beta)):
            least[period] = min(least[period], reduced[entry, period])
    for entry in range(count):
        for period in range(len(beta)):
            excess = reduced[entry, period] - least[period]
            reduced[entry, period] = share = _decay(excess * beta[period])
            total[period] += share
    for period in range(len(beta)):
        least[period] = math.log(total[period]) - least[period] * beta[period]


@lean_kernel
def _sweep(
    periods: Periods,
    multipliers: PeriodMultipliers,
    into: _ArcLists,
    out: _ArcLists,
    discount: Floats,
    at_head: Floats,
    reduced: Floats,
    scratch: Floats,
    used: Floats,
) -> None:
    """Balance each job's nodes in turn, in all periods `p` at once, and add up the time `used`.

    `at_head` is [_TICK_COST or _NET, job, point, period]. `reduced` is scratch for the reduced
    costs of one job's arcs; its entry 0 is the arc that stays at the job and moves on a period.
    """
    n, points, count = periods.cost.shape
    potential, temperature, time = multipliers.potential, multipliers.temperature, multipliers.time
    beta, inflow, outflow, total = scratch[0], scratch[1], scratch[2], scratch[3]
    entering, spent, spent_late, flow = scratch[4], scratch[5], scratch[6], scratch[7]
    for p in range(count):
        beta[p] = 1 / temperature[p]
    for job in range(n):
        for point in range(points):
            for p in range(count):
                rise = (time[p + 1] - time[p]) * periods.place[job, point, p]
                at_head[_TICK_COST, job, point, p] = time[p] + rise
        _refresh(periods, multipliers, job, at_head)

    for job in range(n, -1, -1):
        # The flow out of the job.
        own, entry = potential[job], 1
        for p in range(count):
            reduced[0, p] = own[p] - own[p + 1]
        for arc in range(out.first[job], out.first[job + 1]):
            to, step, arc_cost = out.other[arc], out.step[arc], out.arc_cost[arc]
            for point in range(points):
                tick_cost, net = at_head[_TICK_COST, to, point], at_head[_NET, to, point]
                for p in range(count):
                    reduced[entry, p] = (
                        net[p] + own[p] + arc_cost + step * (tick_cost[p] - discount[p] * step)
                    )
                entry += 1
        _log_flow(reduced, entry, beta, outflow, total)
        for p in range(count):
            flow[p] = reduced[0, p] / total[p]

        # The flow into it.
        reduced[0, 0], entry = 0.0 if job == n else NEVER, 1
        for p in range(1, count):
            reduced[0, p] = (own[p - 1] - own[p]) * beta[p - 1] * temperature[p]
        for arc in range(into.first[job], into.first[job + 1]):
            before, step, arc_cost = potential[into.other[arc]], into.step[arc], into.arc_cost[arc]
            for point in range(points):
                tick_cost, net = at_head[_TICK_COST, job, point], at_head[_NET, job, point]
                for p in range(count):
                    reduced[entry, p] = (
                        net[p] + before[p] + arc_cost + step * (tick_cost[p] - discount[p] * step)
                    )
                entry += 1
        _log_flow(reduced, entry, beta, inflow, total)

        # The time that the arcs into it take, and how much of that counts for the next period.
        entering[:], spent[:], spent_late[:], entry = 1e-200, 0.0, 0.0, 1
        for arc in range(into.first[job], into.first[job + 1]):
            step = into.step[arc]
            for point in range(points):
                place = periods.place[job, point]
                for p in range(count):
                    entering[p] += reduced[entry, p]
                    spent[p] += reduced[entry, p] * step
                    spent_late[p] += reduced[entry, p] * step * place[p]
                entry += 1

        # Move its potentials so that the two flows agree.
        most, headroom = -np.inf, np.inf
        for p in range(count):
            if inflow[p] * temperature[p] < -NEVER / 2:  # no flow can reach it by this period
                flow[p] = -NEVER
                own[p] += temperature[p] * max(outflow[p] + 30, 0)
                continue
            # All periods move at once, so a flow between them is corrected from both ends.
            passing = (flow[p] + reduced[0, p] / total[p]) / 2
            own[p] += _OVERSHOOT / (1 + passing) * temperature[p] * (outflow[p] - inflow[p]) / 2
            flow[p] = (inflow[p] + outflow[p]) / 2 + math.log(entering[p] / total[p])
            most, headroom = max(most, flow[p]), min(headroom, -flow[p] * temperature[p])
        if job == n or most == -np.inf:
            continue
        # Move its multiplier so that it is visited once. Half of the rise goes into the
        # potentials, to keep the nodes balanced.
        visits, response = 0.0, 0.0
        for p in range(count):
            flow[p] = math.exp(flow[p] - most)
            visits += flow[p]
            response += flow[p] * beta[p]
        rise = 0.9 * min(-(most + math.log(visits)) * visits / response, headroom)
        multipliers.by_job[job] += 2 * rise
        for p in range(count):
            own[p] -= rise
            share = flow[p] / (visits * entering[p])
            used[p] += share * (spent[p] - spent_late[p])
            used[p + 1] += share * spent_late[p]
        _refresh(periods, multipliers, job, at_head)


@inlined
def _refresh(periods: Periods, multipliers: PeriodMultipliers, job: int, at_head: Floats) -> None:
    """The part of a reduced cost that belongs to the arc's head."""
    for point in range(at_head.shape[2]):
        for p in range(at_head.shape[3]):
            multiplier = multipliers.by_job[job] + multipliers.potential[job, p]
            at_head[_NET, job, point, p] = periods.cost[job, point, p] - multiplier
