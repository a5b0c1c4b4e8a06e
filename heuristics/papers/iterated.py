"""What the iterated methods of Allahverdi, Aydilek and Aydilek share: their loop and its budget."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from nowait.heuristics.papers.insertion import Score, Workspace, insertion_descent
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.running.search import Search

ITERATIONS = 200


def steps(search: Search, iterations: int, share: float = 1.0) -> Iterator[float]:
    """Yield the progress from 0 to 1. With 0 iterations, go on for a `share` of the time left."""
    budget = search.budget
    began, seconds = budget.elapsed(), share * budget.remaining()
    if not iterations and seconds == math.inf:
        raise InputError("option iterations: 0 runs until the time limit, but there is none")
    for done in itertools.count():
        search.stats["iterations"] = done
        if budget.expired() or not seconds or search.upper == 0 or search.problem.n == 1:
            return
        progress = done / iterations if iterations else (budget.elapsed() - began) / seconds
        if progress >= 1:
            return
        yield progress


def iterate(
    search: Search,
    order: Ints,
    work: Workspace,
    iterations: int,
    perturb: Callable[[Ints, np.random.Generator], Ints],
    temperature: float = 0.0,
) -> None:
    """Descend from `order`, and then from perturbed copies of the current local optimum."""
    arrays, flag = search.problem.arrays, search.budget.flag
    rng = np.random.default_rng(search.budget.seed)
    current: Score = insertion_descent(arrays, order, work, flag)
    search.offer(order)
    for _ in steps(search, iterations):
        trial = perturb(order, rng)
        violation, objective = insertion_descent(arrays, trial, work, flag)
        if not violation and objective < search.upper:
            search.offer(trial)
        if (violation, objective - temperature * rng.exponential()) <= current:
            order, current = trial, (violation, objective)
