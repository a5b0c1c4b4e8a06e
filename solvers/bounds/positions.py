"""The relaxation over (job, position), for unweighted flow time, without storing its network."""

import numpy as np

from nowait.problem.arrays.costs import EARLY, FIXED, FLOW, LATE, TARDY
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import lean_kernel, shared
from nowait.solvers.bounds.periods import NEVER, Periods

_BEST, _SECOND, _NEXT_JOB = range(3)


def suits_positions(problem: Problem) -> bool:
    """Whether a tick's cost depends only on the number of jobs left."""
    rates = problem.arrays.rates[0]
    uniform = (rates[:, FLOW] == rates[0, FLOW]).all() and rates[0, FLOW] > 0
    return bool(uniform and not rates[:, [TARDY, EARLY, LATE]].any())


def position_bound(problem: Problem, periods: Periods, by_job: Floats, budget: Budget) -> float:
    """The Lagrangian bound with the multipliers `by_job`: the cheapest path of n jobs without
    2-cycles."""
    n, rates = problem.n, problem.arrays.rates[0].astype(float)
    flow = problem.separation[:, :n].T.astype(float, order="C") * rates[0, FLOW]
    net_multipliers = by_job - rates[:, FIXED]
    paths = np.zeros((2, 3, n + 1))
    paths[0, _NEXT_JOB] = -1
    _min_plus(flow, periods.arc_cost, net_multipliers, paths, budget.flag)
    budget.check()
    scale = n * (np.abs(net_multipliers).max() + np.abs(by_job).max()) + problem.measure.ceiling
    return float(paths[n % 2, _BEST, n] + by_job.sum() - 1e-15 * (n + 8) * scale)


@lean_kernel
def _min_plus(flow: Floats, arc_cost: Floats, by_job: Floats, paths: Floats, flag: Ints) -> None:
    """paths[left % 2] holds, for each job with `left` more to come: the cheapest way on, the
    cheapest with another next job, and the next job of the first."""
    n = len(by_job)
    for left in range(1, n + 1):
        if shared(flag):
            return
        known, found = paths[(left - 1) % 2], paths[left % 2]
        best, second, chosen = found[_BEST], found[_SECOND], found[_NEXT_JOB]
        best[:], second[:], chosen[:] = NEVER, NEVER, -1.0
        for job in range(n):
            onward, detour = known[_BEST, job] - by_job[job], known[_SECOND, job] - by_job[job]
            back, slope, extra = int(known[_NEXT_JOB, job]), flow[job], arc_cost[job]
            for i in range(n + 1):
                value = left * slope[i] + extra[i] + (detour if i == back else onward)
                second[i] = min(second[i], max(value, best[i]))
                chosen[i] = job if value < best[i] else chosen[i]
                best[i] = min(value, best[i])
