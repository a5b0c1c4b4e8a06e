"""Finding a first valid order, or the proof that there is none."""

import math

import numpy as np

from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.search import Search
from nowait.solvers.dp.subproblem import Settle, Subsearch


def find_valid(search: Search, settle: Settle) -> None:
    """Without a value to beat no bound prunes. So minimise a capped term, with its cap as that
    value; or with deadlines alone, the makespan."""
    problem = search.problem
    if _urgent_jobs_clash(search, settle):
        search.prove()
        return
    caps = dict(problem.caps)
    term = next(iter(problem.capped_sums), None)
    if term is None:
        sub = _punctual(search, Problem(problem.shop, "makespan", caps))
    else:
        capped = problem.cap_measures[term]
        cutoff = min(math.floor(caps.pop(term) / capped.unit), capped.ceiling) + 1
        sub = Subsearch(search, Problem(problem.shop, term, caps), cutoff)
    settle(sub)
    if sub.proven and sub.best is None:
        search.prove()


def _punctual(search: Search, problem: Problem) -> Subsearch:
    """The search for a makespan within the last deadline."""
    latest = min(int(problem.arrays.latest.max()), problem.shop.ticks.horizon)
    return Subsearch(search, problem, max(latest, -1) + 1)


def _urgent_jobs_clash(search: Search, settle: Settle) -> bool:
    """Whether the most urgent jobs cannot meet their deadlines even with the shop to themselves.

    The other jobs would only multiply the labels. This needs the triangle inequality.
    """
    problem, shop = search.problem, search.problem.shop
    latest = problem.arrays.latest
    urgent = np.argsort(latest, kind="stable")[: (latest < UNLIMITED).sum()]
    if "setups" in problem.features:
        return False
    step = 2 + problem.n // 16
    for count in sorted({*range(step, len(urgent), step), len(urgent)} - {0, problem.n}):
        jobs = urgent[:count]
        deadlines = [int(time) * shop.ticks.unit for time in latest[jobs]]
        few = shop.subset([shop.jobs[job] for job in jobs]).replace(deadline=deadlines)
        sub = _punctual(search, Problem(few))
        settle(sub)
        if sub.best is None:
            return sub.proven
    return False
