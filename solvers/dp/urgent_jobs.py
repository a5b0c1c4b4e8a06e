"""Bounding tardiness by the urgent jobs alone.

Where the end of a good order is punctual with time to spare, its jobs only multiply the labels.
Without them the problem is a relaxation, and a far smaller one. If they can follow its best order
at no cost, that order is optimal. Otherwise some of them join, and it is solved again.
"""

import numpy as np

from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.start import continued
from nowait.problem.arrays.costs import DUE
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.dp.subproblem import Solve, Subsearch, derive

_TERMS = {"tardiness", "weighted-tardiness", "tardy-jobs", "max-tardiness"}
_FEATURES = {"setups", "releases", "deadlines", "precedences"}
_LEAST_JOBS, _MOST_JOBS = 40, 500  # fewer are quickly proven, and the test of shortcuts takes n³
_LEAST_LEFT_OUT = 0.15  # as a share of the jobs
_SHARE_OF_TIME = 2 / 3
_KICKS_PER_JOB = 5


def solve_urgent_jobs(search: Search, solve: Solve, improver: IteratedLocalSearch | None) -> None:
    """Returns on a proof, or once too few jobs can be left out."""
    problem = search.problem
    if search.best is None or not _LEAST_JOBS <= problem.n <= _MOST_JOBS:
        return
    if problem.form.terms.keys() - _TERMS or problem.features - _FEATURES:
        return
    urgent = _up_to_last_late_job(problem, search.best)
    with (share := search.budget.child(_SHARE_OF_TIME * search.budget.remaining())).phase():
        while urgent.any() and 1 - urgent.mean() >= _LEAST_LEFT_OUT:
            jobs = np.flatnonzero(urgent)
            sub = None if _is_shortcut(problem, ~urgent) else _on_their_own(search, jobs, share)
            if sub is None:
                return
            solve(sub)
            if search.settled or not sub.proven or sub.best is None:
                return
            beginning = jobs[sub.best]
            if improver is not None:
                improver.polish(beginning)
                improver.run(_KICKS_PER_JOB * problem.n, share)
            if search.settled:
                return
            urgent |= _up_to_last_late_job(problem, continued(beginning, search.best))
            if urgent.sum() == len(jobs):
                return


def _up_to_last_late_job(problem: Problem, order: Ints) -> Flags:
    """[job]: it is late in `order`, or comes before a job that is."""
    arrays = problem.arrays
    dates = np.where(problem.shop.ticks.has_due, arrays.rates[0, :, DUE], arrays.latest)
    late = problem.completions(order) > np.minimum(dates, arrays.latest)[order]
    found = np.zeros(problem.n, dtype=np.bool_)
    found[order] = np.logical_or.accumulate(late[::-1])[::-1]
    return found


def _is_shortcut(problem: Problem, left_out: Flags) -> bool:
    """Whether one of these jobs can bring two others closer, as it spares them a long setup."""
    separation = problem.separation[:, :-1]
    for job in np.flatnonzero(left_out):
        gains = separation - separation[:, job, None] - separation[job]
        gains[job] = gains[:, job] = 0
        np.fill_diagonal(gains, 0)
        if gains.max() > 0:
            return True
    return False


def _on_their_own(search: Search, jobs: Ints, budget: Budget) -> Subsearch | None:
    """The search for the best order of just `jobs`, from that in which they come now."""
    problem, names = search.problem, search.problem.shop.jobs
    part = derive(lambda: problem.but(shop=problem.shop.subset([names[job] for job in jobs])))
    if part is None:
        return None

    def convert_bound(bound: int) -> int:
        return -((problem.measure.offset - part.exact_value(bound)) // problem.measure.unit)

    def convert_order(order: Ints) -> Ints:
        assert search.best is not None
        return continued(jobs[order], search.best)

    sub = Subsearch(search, part, UNLIMITED, convert_bound, convert_order, budget)
    best = search.best
    assert best is not None
    sub.offer(np.searchsorted(jobs, best[np.isin(best, jobs)]))
    return sub
