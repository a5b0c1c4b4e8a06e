"""The thirteen dispatching rules of Schaller and Valente (2020), section 5.

A rule appends, again and again, the job with the best index; ties go to the earlier due date.
Indices are computed in the user's units, because those of LIN2, H1, H2 and FV depend on the unit.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from nowait.heuristics.papers.dates import by_due_date, target_dates
from nowait.heuristics.papers.indices import (
    CRSA,
    CRSB,
    FV,
    H1,
    H2,
    LIN1,
    LIN2,
    MDD,
    SLK,
    SLKP,
    SLRA,
    SLRB,
    fv_weights,
    priority,
)
from nowait.problem.errors import InputError
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, kernel, shared
from nowait.problem.running.search import Search

H1_W = 0.9


class Jobs(NamedTuple):
    """The shop as one machine with setups, in ticks (section 3)."""

    offset: Ints  # [j, k]: the idle time on the first machine if j follows k; k = n is the dummy
    first: Ints  # the time on the first machine
    total: Ints
    release: Ints
    due: Ints
    unit: float


def edd(search: Search) -> None:
    search.offer(by_due_date(search.problem))


def _plain(rule: int, search: Search) -> None:
    search.offer(dispatch(search, rule))


def _with_threshold(rule: int, search: Search, *, w: float) -> None:
    search.offer(dispatch(search, rule, w=w))


def fv(search: Search, *, a: float = 0.9, b: float = 0.75, c: float = 300.0) -> None:
    """After Fernandez-Viagas et al. (2016). A reconstruction: their paper was not available."""
    search.offer(dispatch(search, FV, a=a, b=b, c=c))


mdd, slk, slkp, crsa, crsb, slra, slrb = (
    partial(_plain, rule) for rule in (MDD, SLK, SLKP, CRSA, CRSB, SLRA, SLRB)
)
lin1 = partial(_with_threshold, LIN1, w=0.6)
lin2 = partial(_with_threshold, LIN2, w=0.5)
h1 = partial(_with_threshold, H1, w=H1_W)
h2 = partial(_with_threshold, H2, w=0.5)


def dispatch(
    search: Search, rule: int, w: float = 0.0, a: float = 0.0, b: float = 0.0, c: float = 0.0
) -> Ints:
    """The rule's order. If the budget runs out, the jobs that are left follow by due date."""
    for name, share in (("w", w), ("a", a), ("b", b)):
        if share > 1:
            raise InputError(f"option {name}: expected a number from 0 to 1, not {share:g}")
    problem, ticks = search.problem, search.problem.shop.ticks
    first = ticks.times[:, 0].copy()
    offset = np.subtract(problem.delay.T, np.append(first, 0), order="C")
    jobs = Jobs(offset, first, ticks.total, ticks.release, target_dates(problem), float(ticks.unit))
    order = by_due_date(problem)
    nearest = np.full(problem.n, problem.n)
    offset_sums = offset[:, :-1].sum(axis=1, dtype=float) - offset.diagonal()
    settings = float(w), float(a), float(b), float(c)
    _dispatch(jobs, rule, settings, order, nearest, offset_sums, search.budget.flag)
    return order


@kernel
def _dispatch(
    jobs: Jobs,
    rule: int,
    settings: tuple[float, float, float, float],
    order: Ints,
    nearest: Ints,
    offset_sums: Floats,
    flag: Ints,
) -> None:
    w, a, b, c = settings
    n, unit = len(order), jobs.unit
    last, now = n, 0  # `now` is the paper's t: when the first machine is free
    for placed in range(n - 1):
        if shared(flag):
            return
        left = order[placed:]
        threshold = w * unit * _time_to_go(jobs, left, last, nearest) if w else 0.0
        tardy = very_early = 0
        if rule == FV:
            for job in left:
                slack = jobs.due[job] - _start(jobs, job, last, now) - jobs.total[job]
                tardy += slack < 0
                very_early += slack * unit > len(left) * c
        lead, earliness_weight = fv_weights(len(left), tardy, very_early, a, b)
        choice, best = 0, (np.inf, 0)
        for at, job in enumerate(left):
            idle = _start(jobs, job, last, now) - now
            slack = jobs.due[job] - now - idle - jobs.total[job]
            if rule == FV:
                index = lead * ((len(left) - 2) / 4 * idle + now + idle + jobs.total[job])
                index += earliness_weight * max(slack, 0)
            else:
                mean_idle = offset_sums[job] / (len(left) - 1)
                times = jobs.first[job], jobs.total[job], idle, slack
                index = priority(rule, times, mean_idle, threshold, unit)
            key = index, idle if rule == FV else 0
            if key < best:
                choice, best = at, key
        job = left[choice]
        for at in range(choice, 0, -1):
            left[at] = left[at - 1]
        left[0] = job
        last, now = job, _start(jobs, job, last, now) + jobs.first[job]
        for other in left[1:]:
            offset_sums[other] -= jobs.offset[other, job]


@helper
def _start(jobs: Jobs, job: int, last: int, now: int) -> int:
    return max(jobs.release[job], now + jobs.offset[job, last])


@helper
def _time_to_go(jobs: Jobs, left: Ints, last: int, nearest: Ints) -> int:
    """A lower bound on the time from now to the makespan (section 5.2.1).

    `nearest` keeps each job's best predecessor among `left`, and is renewed when that one leaves.
    """
    work = largest = 0
    next_offset = tail = UNLIMITED
    for job in left:
        if nearest[job] == last:
            least = UNLIMITED
            for other in left:
                if other != job and jobs.offset[job, other] <= least:
                    least, nearest[job] = jobs.offset[job, other], other
        offset = jobs.offset[job, nearest[job]]
        work += jobs.first[job] + offset
        largest = max(largest, offset)
        next_offset = min(next_offset, jobs.offset[job, last])
        tail = min(tail, jobs.total[job] - jobs.first[job])
    return work - largest + next_offset + tail
