"""A related problem, whose schedules of the whole shop also count for the main one."""

from collections.abc import Callable, Sequence

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search

Settle = Callable[[Search], None]


class Subsearch(Search):
    """Looks for values below `cutoff`. `lift` turns its bounds into the main problem's; without
    it only feasibility is asked, and the first schedule settles it. `translate` does the same for
    the orders of another shop."""

    def __init__(
        self,
        main: Search,
        problem: Problem,
        cutoff: int,
        lift: Callable[[int], int] | None = None,
        translate: Callable[[Ints], Ints] | None = None,
    ) -> None:
        super().__init__(problem, main.budget)
        self._main, self._lift, self._translate = main, lift, translate
        self._whole = problem.shop is main.problem.shop
        self.cutoff[0] = cutoff
        if self._whole:
            self.start = main.start if main.best is None else main.best
        self.stats, self.notes = main.stats, main.notes

    @property
    def settled(self) -> bool:
        return self.proven or (self._lift is None and self.best is not None)

    def offer(self, order: Sequence[int] | Ints, ends: Sequence[int] | Ints | None = None) -> bool:
        if self._whole:
            self._main.offer(order, ends)
        elif self._translate is not None:
            self._main.offer(self._translate(np.array(order)))
        return super().offer(order, ends)

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(bound)
        if self._lift is not None and self.lower is not None:
            self._main.raise_bound(self._lift(min(self.lower, self.upper)))
