"""How a front's time is spent: on spreading points, and on the ε-constraint method's proofs."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.result import Result
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.running.budget import Budget
from nowait.solvers.fronts.archive import ParetoArchive
from nowait.solvers.fronts.tradeoff import Values, intervals
from nowait.solvers.methods.method import Method
from nowait.solvers.methods.running import solve_within
from nowait.solvers.methods.start import Start

# Each is a share of the time that is left.
_SPREADING = 0.4
_PROOF = 0.5
_SAMPLE = 0.08
_FIRST_SAMPLES = 8
_NEAR_THE_ENDS = (1.1, 1)  # caps, as multiples of a term's least known value


class Sweep:
    """Fills `archive`. `how` holds the solver and options of the exact `method`."""

    def __init__(self, archive: ParetoArchive, budget: Budget, method: Method, **how: Any) -> None:
        self.archive, self.tradeoff, self.budget = archive, archive.tradeoff, budget
        self.how = {"method": method.name, **how}
        self.sides = [side for side in (0, 1) if not method.obstacle(self.tradeoff.capped(side, 0))]
        self.explorer = None
        if not self.tradeoff.shop.flexible:
            with clock.paused():
                from nowait.solvers.fronts.explorer import Explorer
            self.explorer = Explorer(archive, budget)

    def run(self, progress: Callable[[int], None]) -> None:
        """Prove from the left end until a step is too hard, then from the right; search between."""
        for side in self.sides:
            if side != self.sides[0] or not (self.explorer and self.explorer.is_better_spared):
                self._spread(_SPREADING, to_the_end=False)
            self._prove_from(side, progress)
            if not self.archive.open_corners():
                return
        self._spread(1, to_the_end=math.isfinite(self.budget.time_limit))

    def _spread(self, share: float, *, to_the_end: bool) -> None:
        self.budget.check()
        if self.explorer is not None:
            self.explorer.run(share, to_the_end=to_the_end)
        else:
            self._sample(10 * _FIRST_SAMPLES if to_the_end else _FIRST_SAMPLES)

    def _prove_from(self, side: int, progress: Callable[[int], None]) -> None:
        """Minimise `side` under an ever tighter cap on the other."""
        tried: set[Values] = set()
        while (corners := self.archive.open_corners()) and corners[-side] not in tried:
            tried.add(corner := corners[-side])
            # Past the far end no schedule is known, so there the other side makes a better goal.
            turn = corner[side] == UNLIMITED != corner[1 - side] and 1 - side in self.sides
            goal = 1 - side if turn else side
            known = self.archive.values
            share = 1 if len(corners) == 1 and len(known) else _PROOF
            found = self._step(goal, corner[1 - goal], share)
            outside_cap = known[known[:, 1 - goal] > corner[1 - goal], goal]
            if found is not None and found in outside_cap and 1 - goal in self.sides:
                # A tie: go straight to its best point, as there may be many steps on the way.
                self._step(1 - goal, found, _PROOF)
            progress(sum(self.archive.proven()))
            if found is None:
                return

    def _step(self, side: int, cap: int, share: float) -> int | None:
        """The proven least value of `side` under a cap on the other, or None if time was short."""
        valid = (self.archive.values[:, 1 - side] <= cap).nonzero()[0]
        start: Start = None if self.tradeoff.shop.flexible else "none"
        if len(valid):
            start = self.archive.schedules[valid[-side]]
        result = self._solve(self.tradeoff.capped(side, cap), share, start)
        if result.status not in ("optimal", "infeasible"):
            return None
        found = result.schedule
        least = UNLIMITED if found is None else self.tradeoff.values(found)[side]
        self.archive.rule_out(side, least, cap)
        return least

    def _sample(self, count: int) -> None:
        """Spread a flexible shop's points by short solves, each from a known plan: the ends, the
        points beside them, and then the widest intervals."""
        for side in self.sides:
            if any(corner[1 - side] == UNLIMITED for corner in self.archive.open_corners()):
                self._step(side, UNLIMITED, _SAMPLE)
        # A term that is minimised alone leaves the other far above what it has to be.
        for slack, side in product(_NEAR_THE_ENDS, self.sides):
            if len(values := self.archive.values) and self.archive.open_corners():
                least = int(values[:, 1 - side].min())
                self._step(side, int(least * slack), _SAMPLE)
        tried: set[tuple[int, ...]] = set()
        while len(tried) < count and len(values := self.archive.values) > 1:
            widths, ratios = intervals(values)
            ends = [
                tuple(values[interval : interval + 2].ravel().tolist())
                for interval in range(len(widths))
            ]
            fresh = [
                interval for interval in (-widths).argsort().tolist() if ends[interval] not in tried
            ]
            if not fresh or len(self.sides) < 2:
                return
            tried.add(ends[fresh[0]])
            if problem := self.tradeoff.weighted(ratios[fresh[0]]):
                self._solve(problem, _SAMPLE, self.archive.schedules[fresh[0]])

    def _solve(self, problem: Problem, share: float, start: Start) -> Result:
        self.budget.check()
        result = solve_within(self.budget, share, problem, start=start, **self.how)
        self.archive.note(*result.notes)
        if result.schedule is not None:
            self.archive.add(result.schedule)
        return result
