"""The schedule that meets every rule but the deadlines, and misses those by the least."""

from fractions import Fraction

import numpy as np

from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.checker import simulate, timetable
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.methods.running import solve_within


class Closest:
    """`schedule` improves in steps, so the search can be cut short anywhere."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.shop, self.budget = problem, problem.shop, budget
        self.schedule: Schedule | None = None
        self.proven = False  # no schedule's worst delay is less
        self.rules_fit: bool | None = None  # with the deadlines, as far as the search can tell

    def find(self) -> None:
        """First the least worst delay, then the least total delay, then the user's objective."""
        if self.budget.expired():
            return
        soft = self.shop.replace(due=self.shop.arguments()["deadline"], deadline=None)
        worst = solve_within(self.budget, 0.3, Problem(soft, "max-tardiness"))
        if worst.objective == 0:
            self.rules_fit = True
        elif worst.bound or worst.status == "infeasible":
            self.rules_fit = False
        if worst.schedule is None or self.rules_fit:
            return
        self.schedule, self.proven = self._in_our_shop(worst.schedule), worst.status == "optimal"
        caps = {"max-tardiness": worst.schedule.exact_terms["max-tardiness"]}
        self._improve(Problem(soft, "tardiness", caps), worst.schedule.exact_terms["tardiness"])
        self._serve_objective(self.schedule)

    def _serve_objective(self, schedule: Schedule) -> None:
        """No job may end later past its deadline than it does now, and a cap that holds stays."""
        ticks, terms = self.shop.ticks, schedule.exact_terms
        limits = np.maximum(ticks.deadline, schedule.placement.job_ends).tolist()
        eased = self.shop.replace(
            deadline=[None if t == UNLIMITED else t * ticks.unit for t in limits]
        )
        caps = {term: cap for term, cap in self.problem.caps.items() if terms[term] <= cap}
        problem = Problem(eased, self.problem.objective, caps, idle=self.problem.idle)
        self._improve(problem, problem.objective.value(terms))

    def _improve(self, problem: Problem, value: Fraction) -> None:
        if self.budget.expired() or self.schedule is None:
            return
        result = solve_within(self.budget, 0.15, problem, start=self.schedule.sequence)
        if result.schedule and problem.objective.value(result.schedule.exact_terms) <= value:
            self.schedule = self._in_our_shop(result.schedule)

    def _in_our_shop(self, schedule: Schedule) -> Schedule:
        """The same times. A shop that has fewer dates may have longer ticks."""
        scale = int(schedule.shop.ticks.unit / self.shop.ticks.unit)
        if self.shop.flexible:
            return timetable(self.shop, schedule.operation_starts * scale, schedule.stations)
        return simulate(self.shop, schedule.order, [end * scale for end in schedule.ends])
