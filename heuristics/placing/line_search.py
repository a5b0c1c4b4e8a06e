"""Running iterated greedy where the order of placing can be priced as a longest path."""

from collections.abc import Iterator

import numpy as np

from nowait.heuristics.placing.cooling import cooling
from nowait.heuristics.placing.order_search import OrderSearch
from nowait.heuristics.placing.reinsertion import BEST, NOW, GreedyState, PermutationShop, iterate
from nowait.problem.arrays.flexible import FlexibleArrays
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget

_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.2, 0.04  # in mean times of a step
_MOVES = 6  # per job, in one sweep; they take about as long as a sweep of the annealing
_SLICE = 200_000  # moves times jobs between two returns to Python


def as_line(problem: Problem, arrays: FlexibleArrays) -> PermutationShop | None:
    """The problem as a `PermutationShop`, if it is one."""
    ticks = problem.shop.ticks
    if not (
        problem.features <= {"stages", "steps", "releases"}
        and problem.objective.factors.keys() == {"makespan"}
        and ticks.is_table
        and ticks.visits.all()
        and (ticks.stations == 1).all()
    ):
        return None
    wait = ticks.wait[0].copy()
    times = np.array(ticks.times, order="C")
    return PermutationShop(
        times, wait, np.where(ticks.blocks[0], 0, wait), arrays.jobs.ready.copy()
    )


class LineSearch:
    """It hands its best orders to an `OrderSearch`, which places the jobs and offers the plans."""

    def __init__(self, line: PermutationShop, orders: OrderSearch, seed: int) -> None:
        self.line, self.orders = line, orders
        n, steps = line.times.shape
        # Otherwise there is a wait off the machines, in which one job may overtake another.
        self.has_every_plan = bool((line.away < line.times.min()).all())
        self.state = GreedyState(
            orders=np.zeros((BEST + 1, n), dtype=np.int64),
            values=np.full(BEST + 1, UNLIMITED),
            free=np.zeros((n + 1, steps), dtype=np.int64),
            tails=np.zeros((n + 1, steps + 1), dtype=np.int64),
            starts=np.zeros(steps, dtype=np.int64),
            turns=np.arange(n),
            random=np.random.default_rng([seed, 3]).integers(2**62, size=1),
        )

    def cool(self, length: int, budget: Budget, share: float) -> Iterator[float]:
        """See `cooling`. It yields the sweeps that it makes."""
        state, search, n = self.state, self.orders.search, len(self.line.times)
        state.orders[NOW] = np.arange(n) if search.best is None else search.best
        state.values[NOW], mean = UNLIMITED, float(self.line.times.mean())
        for sweeps, progress in cooling(length, _SLICE // (_MOVES * n * n), budget, share):
            ratio = _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** progress
            best = state.values[BEST]
            iterate(self.line, state, ratio * mean, sweeps * _MOVES * n, budget.flag)
            if state.values[BEST] < best:
                self.orders.adopt(state.orders[BEST])
                self.orders.offer()
            yield sweeps
