"""A related problem, whose schedules of the whole shop also count for the main one."""

from collections.abc import Callable, Sequence

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.limits import derived_shop
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

Solve = Callable[[Search], None]


def derive(build: Callable[[], Problem]) -> Problem | None:
    """The problem that `build` makes, free of the limits on the size of input. None if its values
    could overflow: the user did not ask for this problem, so the caller must do without it."""
    try:
        with derived_shop():
            problem = build()
            _ = problem.arrays  # built on first use, which is when overflow shows
    except InputError:
        return None
    return problem


class Subsearch(Search):
    """Looks for values below `cutoff`. `convert_bound` turns its bounds into the main problem's;
    without it only feasibility is asked, and the first schedule settles it. `convert_order` does
    the same for the orders of another shop. By default it has the main problem's budget."""

    def __init__(
        self,
        main: Search,
        problem: Problem,
        cutoff: int,
        convert_bound: Callable[[int], int] | None = None,
        convert_order: Callable[[Ints], Ints] | None = None,
        budget: Budget | None = None,
    ) -> None:
        super().__init__(problem, budget or main.budget)
        self._main, self._convert_bound, self._convert_order = main, convert_bound, convert_order
        self._same_shop = problem.shop is main.problem.shop
        self.cutoff[0] = cutoff
        if self._same_shop:
            self.start = main.start if main.best is None else main.best
        self.stats, self.notes = main.stats, main.notes

    @property
    def settled(self) -> bool:
        return self.proven or (self._convert_bound is None and self.best is not None)

    def offer(self, order: Sequence[int] | Ints, ends: Sequence[int] | Ints | None = None) -> bool:
        if self._same_shop:
            self._main.offer(order, ends)
        elif self._convert_order is not None:
            self._main.offer(self._convert_order(np.array(order)))
        return super().offer(order, ends)

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(bound)
        if self._convert_bound is not None and self.lower is not None:
            self._main.raise_bound(self._convert_bound(min(self.lower, self.upper)))
