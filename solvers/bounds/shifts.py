"""A bound for shops in which all machines stop together, as at night.

No job spans such a stop, so the line fills and drains in every shift. In the one-machine view of
`machine_bound`, a shift then holds its length less that overhead. The work is cut into periods,
each with a price, and each job takes its cheapest period. Any prices of 0 or more give a bound.
"""

import math

import numpy as np

from nowait.problem.arrays.calendars import Calendar
from nowait.problem.arrays.costs import EARLY, job_costs
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.bounds.machine_bound import without_falling_flow

_PERIODS, _STEPS = 100, 300
_MOST_STOPS = 100_000


def shift_bound(problem: Problem, duals: CycleCover, budget: Budget) -> int:
    """A lower bound on the objective."""
    ticks, arrays = problem.shop.ticks, problem.arrays
    jobs = np.flatnonzero(ticks.kept_start < 0)
    stops = _common_stops(arrays.calendar)
    if not (len(stops) and len(jobs) and ticks.total[jobs].all()):  # a job of no length fits in one
        return 0
    leave, enter, total = duals.leave[jobs], duals.enter[jobs], ticks.total[jobs]
    overhead = int((total - enter).min() - leave.max())
    opens = np.append(0, stops[:, 1]).clip(0)
    spans = stops[:, 0] - opens[:-1]
    held = np.append(0, (np.maximum(spans - overhead, 0) * (spans >= total.min())).cumsum())

    length = np.maximum(leave + enter, 0)
    width = -(-int(length.sum()) // _PERIODS)
    work = np.append(width * np.arange(_PERIODS), length.sum()) + (leave + enter - length).sum()
    shift = (np.searchsorted(held, work) - 1).clip(0)
    done = np.where(work > 0, opens[shift] + overhead + work - held[shift], 0)
    done = np.minimum.accumulate(done.clip(0, ticks.horizon)[::-1])[::-1]

    rates = without_falling_flow(arrays.rates[0])[jobs]
    rates[:, EARLY] = 0
    cost = job_costs(rates[:, None], np.maximum(done[:-1], arrays.earliest[jobs, None]))
    share = length / max(width, 1)
    return _priced(cost.astype(float), share, budget) + arrays.makespan_rate * int(done[-1])


def _common_stops(calendar: Calendar) -> Ints:
    """The first spans in which every machine has a break, in order."""
    (n, m), steady, period = calendar.tail.shape, calendar.steady, calendar.period
    spans = calendar.spans[calendar.first[n] :]
    edges, change = np.append(spans[:, 1], spans[:, 0]), np.repeat([-1, 1], len(spans))
    order = np.argsort(edges, kind="stable")
    begins = np.flatnonzero(change[order].cumsum() == m)
    stops = np.column_stack([edges[order[begins]], edges[order[begins + 1]]])
    cycle = stops.clip(steady, steady + period)
    rounds = min((calendar.horizon - steady) // period + 1, _MOST_STOPS // (len(cycle) + 1))
    later = (cycle + period * np.arange(rounds)[:, None, None]).reshape(-1, 2)
    stops = np.concatenate([stops.clip(0, steady), later]).clip(max=calendar.horizon)
    return np.asarray(stops[stops[:, 0] < stops[:, 1]])


def _priced(cost: Floats, share: Floats, budget: Budget) -> int:
    """`cost` is [job, period], and a job fills a `share` of a period."""
    price, push = np.zeros((2, cost.shape[1]))
    best, stride = 0.0, float(np.ptp(cost, axis=1).mean()) / 4000 / (share.mean() + 1e-9)
    for _ in range(_STEPS):
        paid = cost + share[:, None] * price
        total = paid.min(axis=1).sum()
        best = max(best, total - price.sum() - 1e-11 * (abs(total) + price.sum()))
        # Costs never fall with time, so a period's price is the sum of its steps to later ones.
        excess = (np.bincount(paid.argmin(axis=1), share, len(price)) - 1).cumsum()
        push = 0.7 * push + 0.3 * excess
        steps = np.maximum(-np.diff(price, append=0) + stride * push, 0)
        price, stride = steps[::-1].cumsum()[::-1], stride * 0.985
        if budget.expired():
            break
    return math.ceil(best)
