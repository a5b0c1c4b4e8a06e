"""PCA of Allahverdi, Aydilek and Aydilek (2022): tardiness under a cap on completion time.

It serves any other objective and caps in the same way. The paper only sketches step 3, so the
iterated insertion here is a reconstruction.
"""

import numpy as np

from nowait.heuristics.papers.dates import by_due_date
from nowait.heuristics.papers.insertion import Workspace, insert_jobs, workspace
from nowait.heuristics.papers.iterated import ITERATIONS, iterate
from nowait.problem.arrays.costs import DUE, Arrays
from nowait.problem.arrays.scoring import job_cost, score
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import kernel, shared
from nowait.problem.running.search import Search

_RANDOM_MOVES = 3


def run(search: Search, *, iterations: int = ITERATIONS) -> None:
    """`iterations` is the paper's I; 0 runs until the time limit."""
    problem, work = search.problem, workspace(search.problem)
    order = construct(search, work)
    exchange_until_valid(problem.arrays, order, search.budget.flag)
    search.offer(order)
    iterate(search, order, work, iterations, _move_at_random)


def construct(search: Search, work: Workspace) -> Ints:
    """Step 1, without caps: take the job that adds least at the end, then find its best place."""
    arrays, order = search.problem.arrays, by_due_date(search.problem)
    uncapped = arrays._replace(rates=arrays.rates[:1], limits=arrays.limits[:1])
    for count in range(1, len(order)):
        if search.budget.expired():
            break
        chosen = _cheapest_next(uncapped, order, count)
        order[count : chosen + 1] = np.roll(order[count : chosen + 1], 1)
        insert_jobs(uncapped, order, count, count + 1, work, search.budget.flag)
    return order


def _move_at_random(order: Ints, rng: np.random.Generator) -> Ints:
    jobs = order.tolist()
    for source, target in rng.integers(len(jobs), size=(_RANDOM_MOVES, 2)).tolist():
        jobs.insert(target, jobs.pop(source))
    return np.array(jobs)


@kernel
def _cheapest_next(arrays: Arrays, order: Ints, count: int) -> int:
    """The position of the job that would add least after the first `count`."""
    last, now = len(order), 0
    for job in order[:count]:
        last, now = job, max(arrays.earliest[job], now + arrays.separation[last, job])
    chosen, least = count, UNLIMITED
    for at in range(count, len(order)):
        job = order[at]
        time = max(arrays.earliest[job], now + arrays.separation[last, job])
        cost = job_cost(arrays.rates, 0, job, time) + arrays.makespan_rate * time
        cost += arrays.max_tardiness_rate * max(0, time - arrays.rates[0, job, DUE])
        if cost < least:
            chosen, least = at, cost
    return chosen


@kernel
def exchange_until_valid(arrays: Arrays, order: Ints, flag: Ints) -> None:
    """Step 2: keep each exchange of two jobs that lowers the violation, until there is none."""
    n = len(order)
    violation, improved = score(arrays, order, n)[0], True
    while improved:
        improved = False
        for i in range(n):
            for j in range(i + 1, n):
                if violation == 0 or shared(flag):
                    return
                order[i], order[j] = order[j], order[i]
                trial = score(arrays, order, n)[0]
                if trial < violation:
                    violation, improved = trial, True
                else:
                    order[i], order[j] = order[j], order[i]
