"""Bounds for shops that are too large for a stored network."""

import math
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from nowait.problem.arrays.costs import FLOW, LATE, TARDY
from nowait.problem.exact import Flags, Floats
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.bounds.periods import NEVER, PeriodMultipliers, Periods, cut_periods, dual_bound
from nowait.solvers.bounds.positions import position_bound, suits_positions
from nowait.solvers.bounds.sinkhorn import SinkhornScaling

_FIRST_TEMPERATURE, _LAST_TEMPERATURE, _COOLING = 0.04, 0.0007, 0.7  # relative to a step's cost
_SWEEPS = 6  # at a temperature of 1; more as it falls
_ARCS_IN, _ARCS_OUT = 8, 4
_NEGLIGIBLE_SLACK = 30  # an arc's flow is exp(-slack)
_BYTES_PER_PAIR = 64


def raise_large_bound(search: Search, duals: CycleCover, budget: Budget) -> None:
    """Raise the bound on one thread, until no more is to be gained or `budget` ends.

    Caps on sums, max-tardiness, breaks and precedences are left out. Jobs may wait.
    """
    problem, arrays = search.problem, search.problem.arrays
    depends_on_time = arrays.rates[0, :, FLOW : LATE + 1].any() or arrays.makespan_rate
    if (
        not depends_on_time
        or _BYTES_PER_PAIR * problem.n**2 > budget.memory_bytes
        or arrays.separation.min() < 0
    ):
        return

    def report(bound: float) -> None:
        if math.isfinite(bound):
            search.raise_bound(math.ceil(min(bound, UNLIMITED)))

    end = max(duals.bound * 5 // 4, int(arrays.earliest.max()))
    if (best := search.best) is not None:
        end = int(problem.completions(best)[-1]) * 51 // 50
    with (own := budget.child()).phase():
        periods, rounds = cut_periods(problem, duals, end, own), []
        for bound, by_job in _anneal(problem, periods, duals, own):
            report(bound)
            if search.settled:
                return
            rounds.append((bound, by_job))
        if suits_positions(problem):
            report(position_bound(problem, periods, max(rounds, key=itemgetter(0))[1], own))


def _anneal(
    problem: Problem, periods: Periods, duals: CycleCover, budget: Budget
) -> Iterator[tuple[float, Floats]]:
    """Bounds and the jobs' multipliers, at ever lower temperatures."""
    n, count, rates = problem.n, periods.cost.shape[2], problem.arrays.rates[0].astype(float)
    usual_step = max(duals.bound / n, periods.width * count / n / 2)
    possible = periods.arc_cost < NEVER
    usual_arc_cost = float(periods.arc_cost.sum(where=possible)) / possible.size
    steepest = (rates[:, FLOW].clip(0) + rates[:, TARDY] / 2).sum()
    time = np.append(np.linspace(steepest + rates[:, LATE].mean() / usual_step, 0, count), 0)
    multipliers = PeriodMultipliers(
        time, np.zeros(n), np.zeros((n + 1, count + 1)), np.empty(count)
    )
    multipliers.potential[:, :-1] -= float(problem.arrays.makespan_rate) * periods.offset[:, None]

    def set_temperature(share: float) -> None:
        multipliers.temperature[:] = share * (
            usual_step * (time[:-1] + time.max() / 20) + usual_arc_cost + 0.1
        )

    # The assignment's arcs make sure that each job can be entered and left once.
    sure = np.zeros((n + 1, n + 1), dtype=np.bool_)
    sure[duals.successor, np.arange(n + 1)] = duals.successor >= 0
    random, share, chosen = np.random.default_rng(budget.seed), _FIRST_TEMPERATURE, sure[:n]
    set_temperature(share)
    bound, multipliers.by_job[:], _ = dual_bound(periods, multipliers)
    yield bound, multipliers.by_job.copy()
    reduced = problem.separation - duals.leave[:, None] - duals.enter
    slack = reduced[:, :n].T / (share * usual_step)
    while share > _LAST_TEMPERATURE:
        slack += random.random(slack.shape, dtype=np.float32)  # or ties would all go one way
        slack[~possible] = NEVER
        still_close = chosen & (slack < _NEGLIGIBLE_SLACK)
        chosen = (sure[:n] | _nearest(slack) | still_close) & possible
        scaling = SinkhornScaling(periods, multipliers, chosen)
        for _ in range(int(_SWEEPS / math.sqrt(share))):
            budget.check()
            scaling.sweep(usual_step)
            set_temperature(share)
        bound, by_job, slack = dual_bound(periods, multipliers)
        yield bound, by_job
        share *= _COOLING


def _nearest(slack: Floats) -> Flags:
    """The best few arcs into each job and out of each."""
    into, out = min(_ARCS_IN, len(slack)) - 1, min(_ARCS_OUT, len(slack)) - 1
    best_in = slack <= np.partition(slack, into, axis=1)[:, into, None]
    return np.asarray(best_in | (slack <= np.partition(slack.T.copy(), out, axis=1)[:, out]))
