"""The one place where methods report schedules, bounds and proofs."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nowait.problem.errors import CheckError
from nowait.problem.exact import Ints, Number
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans import checker
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget

Plan = tuple[Ints, Ints]  # each operation's start and station


class Progress(NamedTuple):
    """The best objective and bound after some seconds, in the user's units."""

    seconds: float
    objective: Number | None
    bound: Number | None


class Search:
    """The state of one solve, which threads may share. A method is `run(search, **options)`."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.start: Ints | None = None  # the warm start; it may break deadlines or caps
        self.best: Ints | None = None
        self.ends: Ints | None = None  # the completions of `best` by position, if jobs may wait
        self.plan: Plan | None = None  # in a flexible shop, where `best` lists jobs by their starts
        self.cutoff = np.full(1, UNLIMITED, dtype=np.int64)  # `upper`, for kernels to poll
        self.lower: int | None = None  # UNLIMITED once infeasibility is proven
        self.stats: dict[str, Any] = {}  # JSON values only
        self.notes: list[str] = []  # sentences for the user
        self.trace: list[Progress] = []
        self.lock = threading.RLock()

    @property
    def upper(self) -> int:
        """The value of `best`, or UNLIMITED."""
        return int(self.cutoff[0])

    @property
    def proven(self) -> bool:
        return self.lower is not None and self.lower >= self.upper

    @property
    def settled(self) -> bool:
        """Whether there is nothing left to look for."""
        return self.proven

    def offer(self, order: Sequence[int] | Ints, ends: Sequence[int] | Ints | None = None) -> bool:
        """Keep `order` (job indices) if it is valid and the best so far, and say whether it was.

        `ends` are its completions by position, in ticks. They count only if jobs may wait.
        """
        problem, jobs = self.problem, np.array(order, dtype=np.int64)
        if not np.array_equal(np.sort(jobs), np.arange(problem.n)):
            raise CheckError(f"a method gave an order without each job once: {jobs.tolist()}")
        if ends is None or not problem.idle:
            times = problem.timing(jobs)
        elif not problem.admits(jobs, times := np.array(ends, dtype=np.int64)):
            return False
        return self._keep(problem.value(jobs, times), jobs, times if problem.idle else None, None)

    def offer_plan(self, starts: Ints, stations: Ints) -> bool:
        """`offer` for a flexible shop: each operation's start and station, as [job, machine]."""
        problem, plan = self.problem, (np.array(starts), np.array(stations))
        schedule = checker.timetable(problem.shop, *plan)
        if schedule.violations(problem.caps):
            return False
        value = (problem.own_value(schedule) - problem.measure.offset) // problem.measure.unit
        return self._keep(value, np.array(schedule.order, dtype=np.int64), None, plan)

    def _keep(self, value: int | None, order: Ints, ends: Ints | None, plan: Plan | None) -> bool:
        with self.lock:
            if value is None or value >= self.upper:
                return False
            self.best, self.ends, self.plan, self.cutoff[0] = order, ends, plan, value
            if self.lower is not None and value < self.lower:
                self.lower = None
                self.stats["bound_contradicted"] = True
                self.notes.append("A valid schedule contradicted the bound, which was dropped.")
            self._record()
        return True

    def raise_bound(self, bound: int) -> None:
        """Report that no valid order is below min(`bound`, the best value so far)."""
        with self.lock:
            bound = min(max(int(bound), self.problem.floor), self.upper)
            if self.problem.measure.ceiling < bound:
                bound = UNLIMITED
            if self.stats.get("bound_contradicted"):
                return
            if self.lower is None or bound > self.lower:
                self.lower = bound
                self._record()

    def prove(self) -> None:
        """Report an exhaustive search: `best` is optimal, or without one, nothing is feasible."""
        self.raise_bound(UNLIMITED)

    def progress(self) -> Progress:
        objective, bound = (
            None if value in (None, UNLIMITED) else self.problem.to_units(value or 0)
            for value in (self.upper, self.lower)
        )
        return Progress(self.budget.elapsed(), objective, bound)

    def _record(self) -> None:
        point = self.progress()
        # A point stands for all within 1% of its time, which keeps a long trace short.
        if len(self.trace) > 1 and point.seconds < 1.01 * self.trace[-2].seconds:
            self.trace.pop()
        self.trace.append(point)
