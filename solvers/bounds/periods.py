"""A Lagrangian relaxation whose size grows with the square of the jobs, whatever the horizon.

Time is cut into a few periods, and an order becomes a path over nodes (job, period). The path keeps
no clock. Instead, the constraint that each tick is used at most once is relaxed, with a multiplier
that is linear within each period. Any such multipliers of 0 or more, with any node potentials, give
a bound.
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
    arc_cost: Floats  # [j, i]: what it costs that j follows i, apart from j's own cost
    cost: Floats  # [job, point, period]
    place: Floats  # [job, point, period]: from 0 at the start of the period to 1 at its end
    offset: Ints


class PeriodMultipliers(NamedTuple):
    time: Floats  # [period + 1]: of a tick at the start of the period; 0 from the last one on
    by_job: Floats  # [job]: of "each job once"
    potential: Floats  # [job, period + 1]; the last column is 0, and the last row the dummy job's
    temperature: Floats  # [period]: the difference in cost that counts as small there


def cut_periods(problem: Problem, duals: CycleCover, end: int, budget: Budget) -> Periods:
    """`end` is where the last period starts. A little after a good makespan is best."""
    n, arrays = problem.n, problem.arrays
    count = min(_MOST_PERIODS, 8 * (1 + n // (8 * _JOBS_PER_PERIOD)))
    width = end // (count - 1) + 1
    offset = _offsets(arrays.separation, duals, budget)
    step = np.clip(arrays.separation[:, :n] + offset[:n] - offset[:, None], 0, width)
    arc_cost = float(arrays.makespan_rate) * arrays.separation[:, :n]
    arc_cost += arrays.arc_costs[0][np.ix_(arrays.group, arrays.group[:n])]
    arc_cost[~arrays.allowed[:, :n]] = NEVER
    np.fill_diagonal(arc_cost, NEVER)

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
        arc_cost.T.astype(float, order="C"),
        cost,
        place,
        offset,
    )


def _offsets(separation: Ints, duals: CycleCover, budget: Budget) -> Ints:
    """They make the steps into a job nearly equal, and are lowered until no step is negative."""
    n = len(separation) - 1
    offset = (duals.leave[:n] - duals.enter[:n]) // 2
    while not np.array_equal(
        offset, lowered := (separation[:n, :n] + offset).min(axis=1, initial=2**62)
    ):
        budget.check()
        offset = np.minimum(offset, lowered)
    return np.append(offset - (separation[n, :n] + offset).min(), 0)


def discounts(periods: Periods, multipliers: PeriodMultipliers) -> Floats:
    """[period]: a step that ends where a tick costs p costs at least step * (p - discount * step).

    It reaches back into one earlier period at most.
    """
    slope = np.diff(multipliers.time) / periods.width
    return np.asarray(np.maximum(slope, np.append(slope[0], slope[:-1])) / 2)


def dual_bound(periods: Periods, multipliers: PeriodMultipliers) -> tuple[float, Floats, Floats]:
    """The bound, each job's highest feasible multiplier, and [j, i] the least reduced cost of each
    arc, in units of the temperature."""
    potential = multipliers.potential
    slack, by_job = np.empty_like(periods.step), np.empty_like(multipliers.by_job)
    scratch = np.empty(len(potential))
    _scan_arcs(
        periods,
        multipliers,
        potential.T.copy(),
        discounts(periods, multipliers),
        scratch,
        slack,
        by_job,
    )
    moving_on = (potential[:, :-1] - potential[:, 1:]).min(axis=0)
    capacity_term = periods.width * (multipliers.time.sum() - multipliers.time[0] / 2)
    bound = by_job.sum() + moving_on.sum() - potential[-1, 0] - capacity_term
    sizes = np.abs(potential).max() + periods.width * multipliers.time.max()
    scale = np.abs(by_job).sum() + 4 * (len(by_job) + len(moving_on)) * sizes
    return float(bound - 1e-12 * scale), by_job, slack


@lean_kernel
def _scan_arcs(
    periods: Periods,
    multipliers: PeriodMultipliers,
    potential: Floats,
    discount: Floats,
    cheapest: Floats,
    slacks: Floats,
    by_job: Floats,
) -> None:
    for job in range(len(by_job)):
        step, arc_cost, slack = periods.step[job], periods.arc_cost[job], slacks[job]
        cheapest[:], slack[:] = np.inf, np.inf
        for period in range(len(discount)):
            before, off, inverse_temperature = (
                potential[period],
                discount[period],
                1 / multipliers.temperature[period],
            )
            rise, multiplier = (
                multipliers.time[period + 1] - multipliers.time[period],
                multipliers.by_job[job],
            )
            for point in range(periods.cost.shape[1]):
                own = periods.cost[job, point, period] - before[job]
                tick_cost = multipliers.time[period] + rise * periods.place[job, point, period]
                for i in range(len(step)):
                    value = own + before[i] + arc_cost[i] + step[i] * (tick_cost - off * step[i])
                    cheapest[i] = min(cheapest[i], value)
                    slack[i] = min(slack[i], (value - multiplier) * inverse_temperature)
        by_job[job] = np.inf
        for value in cheapest:
            by_job[job] = min(by_job[job], value)
