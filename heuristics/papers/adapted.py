"""The three algorithms that Allahverdi, Aydilek and Aydilek (2022) adapt as rivals of PCA.

The paper only names them, so all three are reconstructions. Each compares orders first by their
violation of the caps and deadlines, and then by the objective.
"""

from itertools import islice

import numpy as np

from nowait.heuristics.papers.dates import by_due_date
from nowait.heuristics.papers.insertion import (
    Workspace,
    insert_jobs,
    insertion_descent,
    move,
    workspace,
)
from nowait.heuristics.papers.iterated import ITERATIONS, iterate, steps
from nowait.problem.arrays.costs import EARLY, FLOW, LATE, Arrays
from nowait.problem.arrays.scoring import score
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import helper, kernel, shared
from nowait.problem.running.search import Search

_REMOVED = 4
_MOVES_PER_JOB = 20  # at each temperature
_ANNEALING_SHARE = 0.9  # of the time; the descent gets the rest
# Temperatures, in multiples of `_typical_cost`.
_GREEDY_TEMPERATURE = 0.5
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 10.0, 0.1


def adp_l(search: Search, *, iterations: int = ITERATIONS) -> None:
    """After Liu, Song and Wu (2013): NEH insertion from the EDD order, repeated.

    The paper gives it as much time as the searches, and does not say how it is spent. Here each
    further pass inserts the jobs in the order that the last one gave, with two of them exchanged.
    """
    problem, work = search.problem, workspace(search.problem)
    rng = np.random.default_rng(search.budget.seed)
    order = neh(search, work)
    search.offer(order)
    for _ in islice(steps(search, iterations), 1, None):
        pair = rng.integers(problem.n, size=2)
        order[pair] = order[pair[::-1]]
        insert_jobs(problem.arrays, order, 1, problem.n, work, search.budget.flag)
        search.offer(order)


def adp_d(search: Search, *, iterations: int = ITERATIONS) -> None:
    """After Ding et al. (2015): iterated greedy with the sensitive-job speed-up."""
    problem, work = search.problem, workspace(search.problem)
    kept = max(0, problem.n - _REMOVED)

    def rebuild(order: Ints, rng: np.random.Generator) -> Ints:
        removed = rng.permutation(problem.n)[kept:]
        trial = np.concatenate([np.delete(order, removed), order[removed]])
        insert_jobs(problem.arrays, trial, kept, problem.n, work, search.budget.flag)
        return trial

    temperature = _GREEDY_TEMPERATURE * _typical_cost(problem)
    iterate(search, neh(search, work), work, iterations, rebuild, temperature)


def adp_a(search: Search, *, iterations: int = ITERATIONS) -> None:
    """After Allahverdi et al. (2018): annealing over `iterations` temperatures, then descent."""
    problem, flag = search.problem, search.budget.flag
    rng = np.random.default_rng(search.budget.seed)
    order, best = by_due_date(problem), by_due_date(problem)
    hottest, moves = _FIRST_TEMPERATURE * _typical_cost(problem), _MOVES_PER_JOB * problem.n
    for progress in steps(search, iterations, _ANNEALING_SHARE):
        temperature = hottest * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** progress
        pairs = rng.integers(problem.n, size=(moves, 2))
        if _anneal(problem.arrays, order, best, pairs, rng.exponential(temperature, moves), flag):
            search.offer(best)
    insertion_descent(problem.arrays, best, workspace(problem), flag)
    search.offer(best)


def neh(search: Search, work: Workspace) -> Ints:
    """The jobs by due date, each inserted at its best place."""
    order = by_due_date(search.problem)
    insert_jobs(search.problem.arrays, order, 1, len(order), work, search.budget.flag)
    return order


def _typical_cost(problem: Problem) -> float:
    """What it costs to delay one job by a mean operation, which frees temperatures of the unit."""
    rates, arrays = problem.measure.rates, problem.arrays
    slope = rates[:, FLOW : EARLY + 1].mean(axis=0).sum()
    slope += (arrays.makespan_rate + arrays.max_tardiness_rate) / problem.n
    return float(slope * problem.shop.ticks.times.mean() + rates[:, LATE].mean() / problem.n)


@kernel
def _anneal(
    arrays: Arrays, order: Ints, best: Ints, pairs: Ints, allowances: Floats, flag: Ints
) -> bool:
    """Try swaps and insertions by turns; a move may cost its allowance. True if `best` changed."""
    n, improved = len(order), False
    current, record = score(arrays, order, n), score(arrays, best, n)
    for index in range(len(pairs)):
        if shared(flag):
            break
        i, j = pairs[index, 0], pairs[index, 1]
        _change(order, i, j, index % 2 == 0)
        trial = score(arrays, order, n)
        if (trial[0], trial[1] - allowances[index]) > (current[0], float(current[1])):
            _change(order, j, i, index % 2 == 0)
            continue
        current = trial
        if current < record:
            record, improved = current, True
            for position in range(n):
                best[position] = order[position]
    return improved


@helper
def _change(order: Ints, source: int, target: int, swap: bool) -> None:
    if swap:
        order[source], order[target] = order[target], order[source]
    else:
        move(order, source, target)
