"""Best insertion and insertion descent, for any objective, with the sensitive-job speed-up.

Orders are compared by their violation of deadlines and caps, and then by the objective. `order`
always holds every job, so whenever the budget stops a kernel, a complete order is there.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, TARDY, Arrays
from nowait.problem.arrays.scoring import job_cost, score
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import helper, kernel, shared

Score = tuple[float, int]


class Workspace(NamedTuple):
    """Arrays by position k, at which a job might be inserted. `fast` turns the speed-up on."""

    fast: bool
    time: Ints  # when the job now at k completes
    arrival: Ints  # when the inserted job would complete
    shift: Ints  # RS_k: by how much the jobs from k on would move
    sensitive: Ints
    violation: Floats
    objective: Ints
    visit: Ints


def workspace(problem: Problem, fast: bool = True) -> Workspace:
    # With release dates, the jobs after an insertion do not all move alike.
    fast = fast and "releases" not in problem.features
    time, arrival, shift, sensitive, objective, visit = np.zeros((6, problem.n), dtype=np.int64)
    return Workspace(fast, time, arrival, shift, sensitive, np.zeros(problem.n), objective, visit)


@helper
def move(order: Ints, source: int, target: int) -> None:
    """Take the job at `source` out, and put it back in at `target`."""
    job, step = order[source], 1 if target > source else -1
    for position in range(source, target, step):
        order[position] = order[position + step]
    order[target] = job


@helper
def best_position(
    arrays: Arrays, order: Ints, count: int, work: Workspace, flag: Ints
) -> tuple[int, Score]:
    """Where order[count] fits best among the jobs before it; the earliest place on ties."""
    if work.fast:
        _score_by_shifts(arrays, order, count, work)
    else:
        move(order, count, 0)
        for k in range(count + 1):
            work.violation[k] = np.inf
            if k == count or not shared(flag):
                work.violation[k], work.objective[k] = score(arrays, order, count + 1)
            move(order, k, min(k + 1, count))
    best = 0
    for k in range(1, count + 1):
        if (work.violation[k], work.objective[k]) < (work.violation[best], work.objective[best]):
            best = k
    return best, (work.violation[best], work.objective[best])


@helper
def _score_by_shifts(arrays: Arrays, order: Ints, count: int, work: Workspace) -> None:
    """The very scores that `score` gives, from one shift per position (section 7.2)."""
    separation, job = arrays.separation, order[count]
    last, time, worst, overdue = len(order), 0, 0, 0.0
    least_shift = most_shift = 0
    for k in range(count + 1):
        arrival = work.arrival[k] = time + separation[last, job]
        work.violation[k] = overdue + max(0, arrival - arrays.latest[job])
        work.objective[k] = max(worst, arrival - arrays.rates[0, job, DUE])  # max-tardiness, so far
        if k < count:
            last, time = order[k], time + separation[last, order[k]]
            work.time[k], work.shift[k] = time, arrival + separation[job, last] - time
            least_shift = min(least_shift, work.shift[k])
            most_shift = max(most_shift, work.shift[k])
            worst = max(worst, time - arrays.rates[0, last, DUE])
            overdue += max(0, time - arrays.latest[last])
    work.shift[count] = work.arrival[count] - time
    slack, worst = UNLIMITED, -UNLIMITED  # of the jobs from k on
    for k in range(count, -1, -1):
        shift = work.shift[k]
        if k < count:
            slack = min(slack, arrays.latest[order[k]] - work.time[k])
            worst = max(worst, work.time[k] - arrays.rates[0, order[k], DUE])
        if shift > slack:
            for later in range(k, count):
                work.violation[k] += max(0, work.time[later] + shift - arrays.latest[order[later]])
        work.objective[k] = arrays.max_tardiness_rate * max(work.objective[k], worst + shift)
        work.objective[k] += arrays.makespan_rate * (time + shift)
    for measure in range(len(arrays.limits)):
        _add_measure(arrays, measure, order, count, (least_shift, most_shift), work)


@helper
def _add_measure(
    arrays: Arrays, measure: int, order: Ints, count: int, shifts: tuple[int, int], work: Workspace
) -> None:
    """A job that stays tardy or early under every shift adds to one slope; others are sensitive."""
    rates = arrays.rates
    steady = slope = sensitive = 0
    for k in range(count):
        steady += job_cost(rates, measure, order[k], work.time[k])
    for k in range(count, -1, -1):
        if k < count:
            job = order[k]
            lateness = work.time[k] - rates[measure, job, DUE]
            if lateness + shifts[0] > 0:
                slope += rates[measure, job, FLOW] + rates[measure, job, TARDY]
            elif lateness + shifts[1] <= 0:
                slope += rates[measure, job, FLOW] - rates[measure, job, EARLY]
            else:
                steady -= job_cost(rates, measure, job, work.time[k])
                work.sensitive[sensitive] = k
                sensitive += 1
        total = steady + slope * work.shift[k]
        total += job_cost(rates, measure, order[count], work.arrival[k])
        for later in work.sensitive[:sensitive]:
            total += job_cost(rates, measure, order[later], work.time[later] + work.shift[k])
        if measure:
            work.violation[k] += max(0, total - arrays.limits[measure])
        else:
            work.objective[k] += total


@kernel
def insert_jobs(
    arrays: Arrays, order: Ints, begin: int, end: int, work: Workspace, flag: Ints
) -> None:
    """Insert each of order[begin:end] in turn at its best place among the jobs before it."""
    for count in range(begin, end):
        if shared(flag):
            return
        move(order, count, best_position(arrays, order, count, work, flag)[0])


@kernel
def insertion_descent(arrays: Arrays, order: Ints, work: Workspace, flag: Ints) -> Score:
    """Move each job to its best place, until a whole pass gains nothing. Returns the score."""
    n = len(order)
    current, improved = score(arrays, order, n), True
    while improved:
        improved = False
        for position in range(n):
            work.visit[position] = order[position]
        for job in work.visit:
            if shared(flag):
                return current
            source = 0
            while order[source] != job:
                source += 1
            move(order, source, n - 1)
            target, trial = best_position(arrays, order, n - 1, work, flag)
            move(order, n - 1, target if trial < current else source)
            if trial < current:
                current, improved = trial, True
    return current
