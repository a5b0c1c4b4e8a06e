"""The relaxation over (job, position), for unweighted flow time, without storing its network."""

import numpy as np

from nowait.problem.arrays.costs import EARLY, FIXED, FLOW, LATE, TARDY
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import lean_kernel, shared
from nowait.solvers.bounds.periods import NEVER, Periods


def suits_positions(problem: Problem) -> bool:
    """Whether a tick's cost depends only on the number of jobs left."""
    rates = problem.arrays.rates[0]
    uniform = (rates[:, FLOW] == rates[0, FLOW]).all() and rates[0, FLOW] > 0
    return bool(uniform and not rates[:, [TARDY, EARLY, LATE]].any())


def position_bound(problem: Problem, periods: Periods, prize: Floats, budget: Budget) -> float:
    """The cheapest path of n jobs that earns `prize` for each, and never goes i-j-i."""
    n, rates = problem.n, problem.arrays.rates[0].astype(float)
    flow = problem.separation[:, :n].T.astype(float, order="C") * rates[0, FLOW]
    earned = prize - rates[:, FIXED]
    ahead = np.zeros((2, 3, n + 1))
    ahead[0, 2] = -1
    _min_plus(flow, periods.toll, earned, ahead, budget.flag)
    budget.check()
    scale = n * (np.abs(earned).max() + np.abs(prize).max()) + problem.measure.ceiling
    return float(ahead[n % 2, 0, n] + prize.sum() - 1e-15 * (n + 8) * scale)


@lean_kernel
def _min_plus(flow: Floats, toll: Floats, prize: Floats, ahead: Floats, flag: Ints) -> None:
    """ahead[left % 2] holds, for each job with `left` more to come: the cheapest way on, the
    cheapest with another next job, and the next job of the first."""
    n = len(prize)
    for left in range(1, n + 1):
        if shared(flag):
            return
        known, found = ahead[(left - 1) % 2], ahead[left % 2]
        best, second, chosen = found[0], found[1], found[2]
        best[:], second[:], chosen[:] = NEVER, NEVER, -1.0
        for job in range(n):
            onward, detour = known[0, job] - prize[job], known[1, job] - prize[job]
            back, slope, extra = int(known[2, job]), flow[job], toll[job]
            for i in range(n + 1):
                value = left * slope[i] + extra[i] + (detour if i == back else onward)
                second[i] = min(second[i], max(value, best[i]))
                chosen[i] = job if value < best[i] else chosen[i]
                best[i] = min(value, best[i])
