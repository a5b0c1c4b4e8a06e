"""A relaxation whose size grows with the square of the jobs, whatever the horizon.

Time is cut into a few periods, and an order becomes a path over nodes (job, period). The path keeps
no clock. It pays for the time that it uses, at a price that is linear within each period, and is
refunded the price of all time. Any prices of 0 or more and any potentials give a bound.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import lean_kernel
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.bounds.machine_bound import without_falling_flow

NEVER = 1e100  # a cost that rules something out. Unlike infinity, it can be subtracted
_MOST_PERIODS = 32
_JOBS_PER_PERIOD = 6


class Periods(NamedTuple):
    """A job's clock is its completion time plus an offset of its own. The last period has no end.

    Within a period, a job is cheapest at one of a few points: the two ends, and its due date.
    """

    width: float
    step: Floats  # [j, i]: from 0 to `width`, and no more than the clocks of i and then j differ
    toll: Floats  # [j, i]: what it costs that j follows i, apart from j's own cost
    cost: Floats  # [job, point, period]
    place: Floats  # [job, point, period]: from 0 at the start of the period to 1 at its end
    offset: Ints


class Prices(NamedTuple):
    time: Floats  # [period + 1]: of a tick at the start of the period; 0 from the last one on
    prize: Floats  # [job]
    potential: Floats  # [job, period + 1]; the last column is 0, and the last row the dummy job's
    heat: Floats  # [period]: the difference in cost that still counts as small there


def cut_periods(problem: Problem, duals: CycleCover, end: int, budget: Budget) -> Periods:
    """`end` is where the last period starts. A little after a good makespan is best."""
    n, arrays = problem.n, problem.arrays
    count = min(_MOST_PERIODS, 8 * (1 + n // (8 * _JOBS_PER_PERIOD)))
    width = end // (count - 1) + 1
    offset = _offsets(arrays.separation, duals, budget)
    step = np.clip(arrays.separation[:, :n] + offset[:n] - offset[:, None], 0, width)
    toll = float(arrays.makespan_rate) * arrays.separation[:, :n]
    toll += arrays.arc_costs[0][np.ix_(arrays.group, arrays.group[:n])]
    toll[~arrays.allowed[:, :n]] = NEVER
    np.fill_diagonal(toll, NEVER)

    rates = without_falling_flow(arrays.rates[0])[:, :, None, None]
    opens = width * np.arange(count) - offset[:n, None]
    first = np.maximum(opens, arrays.earliest[:, None])
    closes = opens + width
    closes[:, -1] = np.maximum(first[:, -1], arrays.rates[0, :, DUE])
    last = np.minimum(closes, arrays.latest[:, None])
    points = [first, last]
    if rates[:, TARDY : LATE + 1].any():
        points.append(np.clip(rates[:, DUE, 0], first, last))
    time = np.stack(points, axis=1)
    lateness = (time - rates[:, DUE]).astype(float)
    cost = rates[:, FLOW] * time.astype(float) + rates[:, FIXED]
    cost += np.where(
        lateness > 0, rates[:, TARDY] * lateness + rates[:, LATE], -rates[:, EARLY] * lateness
    )
    cost = np.where((first <= last)[:, None], cost, NEVER)
    place = np.clip((time - opens[:, None]) / width, 0, 1)
    return Periods(
        float(width),
        step.T.astype(float, order="C"),
        toll.T.astype(float, order="C"),
        cost,
        place,
        offset,
    )


def _offsets(gap: Ints, duals: CycleCover, budget: Budget) -> Ints:
    """They make the steps into a job nearly equal, and are lowered until no step is negative."""
    n = len(gap) - 1
    offset = (duals.leave[:n] - duals.enter[:n]) // 2
    while not np.array_equal(offset, lowered := (gap[:n, :n] + offset).min(axis=1, initial=2**62)):
        budget.check()
        offset = np.minimum(offset, lowered)
    return np.append(offset - (gap[n, :n] + offset).min(), 0)


def discounts(periods: Periods, prices: Prices) -> Floats:
    """[period]: a step that ends where a tick costs p costs at least step * (p - discount * step).

    It reaches back into one earlier period at most.
    """
    slope = np.diff(prices.time) / periods.width
    return np.asarray(np.maximum(slope, np.append(slope[0], slope[:-1])) / 2)


def price_all_arcs(periods: Periods, prices: Prices) -> tuple[float, Floats, Floats]:
    """The bound, each job's highest valid prize, and [j, i] how far each arc is from being used."""
    potential = prices.potential
    slack, prize = np.empty_like(periods.step), np.empty_like(prices.prize)
    scratch = np.empty(len(potential))
    _price(periods, prices, potential.T.copy(), discounts(periods, prices), scratch, slack, prize)
    moving_on = (potential[:, :-1] - potential[:, 1:]).min(axis=0)
    refund = periods.width * (prices.time.sum() - prices.time[0] / 2)
    bound = prize.sum() + moving_on.sum() - potential[-1, 0] - refund
    sizes = np.abs(potential).max() + periods.width * prices.time.max()
    scale = np.abs(prize).sum() + 4 * (len(prize) + len(moving_on)) * sizes
    return float(bound - 1e-12 * scale), prize, slack


@lean_kernel
def _price(
    periods: Periods,
    prices: Prices,
    potential: Floats,
    discount: Floats,
    cheapest: Floats,
    slacks: Floats,
    prize: Floats,
) -> None:
    for job in range(len(prize)):
        step, toll, slack = periods.step[job], periods.toll[job], slacks[job]
        cheapest[:], slack[:] = np.inf, np.inf
        for period in range(len(discount)):
            before, off, cold = potential[period], discount[period], 1 / prices.heat[period]
            rise, earned = prices.time[period + 1] - prices.time[period], prices.prize[job]
            for point in range(periods.cost.shape[1]):
                own = periods.cost[job, point, period] - before[job]
                price = prices.time[period] + rise * periods.place[job, point, period]
                for i in range(len(step)):
                    value = own + before[i] + toll[i] + step[i] * (price - off * step[i])
                    cheapest[i] = min(cheapest[i], value)
                    slack[i] = min(slack[i], (value - earned) * cold)
        prize[job] = np.inf
        for value in cheapest:
            prize[job] = min(prize[job], value)
