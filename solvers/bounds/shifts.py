"""A bound for shops in which all machines stop together, as at night.

No job spans such a stop, so the line fills and drains in every shift. In the one-machine view of
`machine_bound`, a shift then holds its length less that overhead. The work is cut into periods,
whose capacities are relaxed with Lagrange multipliers, and each job takes its cheapest period. Any
multipliers of 0 or more give a bound.
"""

import math

import numpy as np

from nowait.problem.arrays.calendars import common_stops
from nowait.problem.arrays.costs import EARLY, job_costs
from nowait.problem.exact import Floats
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.bounds.machine_bound import without_falling_flow

_PERIODS, _STEPS = 100, 300


def shift_bound(problem: Problem, duals: CycleCover, budget: Budget) -> int:
    """A lower bound on the objective."""
    ticks, arrays = problem.shop.ticks, problem.arrays
    jobs = np.flatnonzero(ticks.kept_start < 0)
    stops = common_stops(arrays.calendar)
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
    return _lagrangian_bound(cost.astype(float), share, budget) + arrays.makespan_rate * int(
        done[-1]
    )


def _lagrangian_bound(cost: Floats, share: Floats, budget: Budget) -> int:
    """`cost` is [job, period], and a job fills a `share` of a period."""
    multipliers, direction = np.zeros((2, cost.shape[1]))
    best, step_size = 0.0, float(np.ptp(cost, axis=1).mean()) / 4000 / (share.mean() + 1e-9)
    for _ in range(_STEPS):
        paid = cost + share[:, None] * multipliers
        total = paid.min(axis=1).sum()
        best = max(best, total - multipliers.sum() - 1e-11 * (abs(total) + multipliers.sum()))
        # Costs never fall with time, so a multiplier is the sum of its steps to later periods.
        excess = (np.bincount(paid.argmin(axis=1), share, len(multipliers)) - 1).cumsum()
        direction = 0.7 * direction + 0.3 * excess
        steps = np.maximum(-np.diff(multipliers, append=0) + step_size * direction, 0)
        multipliers, step_size = steps[::-1].cumsum()[::-1], step_size * 0.985
        if budget.expired():
            break
    return math.ceil(best)
