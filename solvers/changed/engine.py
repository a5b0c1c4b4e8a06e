"""The engine's route: a changed model's constraints and objective, without the model.

The engine has no variable for "i is anywhere before j". Where a constraint does not force one, it
first gets the constraint with that variable at its most favourable, and the pair is split into its
two cases only if the answer needs it.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.goals.objective import Objective
from nowait.problem.goals.side_constraints import Form
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.changed.changes import UserConstraint
from nowait.solvers.changed.expressions import LinearExpression, Pair, SplitExpression, split
from nowait.solvers.changed.translation import (
    Decided,
    for_engine,
    least_form,
    propagate,
    side_constraints_for,
)
from nowait.solvers.methods.registry import find_method
from nowait.solvers.milp.plans import best_plan, checked

_MOST_OPEN_PAIRS = 12
Bound = Fraction | float  # in the user's units; infinite if there is no schedule


class NotForEngine(Exception):
    """Why the engine cannot take a constraint or a model, as a phrase."""


class EngineRoute:
    """`objective` is None for the problem's own. Raises `NotForEngine` if it cannot even start.

    Constraints that it cannot take are left out, with a phrase each in `left_out`. Its bound still
    holds.
    """

    def __init__(
        self, problem: Problem, added: Sequence[UserConstraint], objective: LinearExpression | None
    ) -> None:
        self._problem, self._engine = problem, find_method("auto")
        self.left_out: list[str] = []
        self._objective = SplitExpression(problem.form, {}, {})
        if objective is not None:
            self._objective = self._accept("the objective", objective, as_row=False)
        named = []
        for name, side in ((f"the row {d.name}", side) for d in added for side in d.sides):
            try:
                named.append((name, self._accept(name, side, as_row=True)))
            except NotForEngine as obstacle:
                self.left_out.append(str(obstacle))
        root = propagate([constraint for _, constraint in named], {}, problem)
        self._constraints = [] if root is None else self._with_few_pairs(named, root)
        if root is not None and (why := self._engine.obstacle(self._case(root))):
            raise NotForEngine(f"the engine cannot take {why}")
        self._open: list[tuple[Bound, int, Decided]] = []
        self._numbers = itertools.count()
        self._add(-math.inf, root)
        self.best: Schedule | None = None
        self.value: Bound = math.inf
        self.stats: dict[str, Any] = {}
        self.notes: list[str] = []
        self._search: Search | None = None  # of the first open case, while it is searched
        self._splits = False  # whether that case has open pairs
        self._lock = threading.Lock()

    def _accept(self, name: str, linear: LinearExpression, *, as_row: bool) -> SplitExpression:
        problem = self._problem
        parts = for_engine(split(linear, problem.shop), problem, as_row=as_row)
        if problem.shop.flexible:
            raise NotForEngine(f"the engine cannot take {name} in a flexible shop")
        for symbol in parts.rest:
            what = f"your variable {symbol.kind}" if symbol.own else symbol.kind
            raise NotForEngine(f"the engine cannot take {name}: it uses {what}")
        if why := parts.form.obstacle(as_row=as_row):
            raise NotForEngine(f"the engine cannot take {name}: {why}")
        try:
            problem.but(parts.form)
        except InputError:
            raise NotForEngine(f"{name} has too many digits for the engine's exact sums") from None
        return parts

    def _with_few_pairs(
        self, named: list[tuple[str, SplitExpression]], root: Decided
    ) -> list[SplitExpression]:
        too_many = f"it leaves the order of more than {_MOST_OPEN_PAIRS} pairs open"
        constraints, pairs = [], self._objective.before.keys() - root.keys()
        if len(pairs) > _MOST_OPEN_PAIRS:
            raise NotForEngine(f"the engine cannot take the objective: {too_many}")
        for name, constraint in named:
            if len(more := pairs | (constraint.before.keys() - root.keys())) > _MOST_OPEN_PAIRS:
                self.left_out.append(f"the engine cannot take {name}: {too_many}")
            else:
                pairs = more
                constraints.append(constraint)
        return constraints

    def _case(self, decided: Decided) -> Problem:
        problem, form = self._problem, least_form(self._objective, decided)
        side_constraints = side_constraints_for(self._constraints, decided, problem)
        if form.terms and form == Form(form.terms) and min(form.terms.values()) > 0:
            return problem.but(Objective(form.terms), side_constraints=side_constraints)
        return problem.but(side_constraints=replace(side_constraints, objective=form))

    def _add(self, bound: Bound, decided: Decided | None) -> None:
        if decided is not None:
            heapq.heappush(self._open, (bound, next(self._numbers), decided))

    def run(self, budget: Budget, start: Ints | None = None) -> None:
        """Search until the answer is proven, the time is up, or the engine gives up."""
        run = self._engine.load()
        while self._open and self._open[0][0] < self.value and not budget.expired():
            bound, _, decided = self._open[0]
            splits = any(
                p.before.keys() - decided.keys() for p in (*self._constraints, self._objective)
            )
            share = 0.5 if splits or len(self._open) > 1 else 1
            if self._engine.obstacle(problem := self._case(decided)):
                return
            search = Search(problem, budget.child(share * budget.remaining()))
            search.start = start if self.best is None else np.array(self.best.order)
            if search.start is not None and not self._problem.shop.flexible:
                search.offer(search.start)
            with self._lock:
                self._search, self._splits = search, splits
            gave_up = False
            with search.budget.phase():
                run(search)
                gave_up = not search.proven and not search.budget.expired()
            found = self.collect()
            self.stats = search.stats | {"cases": self.stats.get("cases", 0) + 1}
            self.notes = search.notes
            with self._lock:
                heapq.heappop(self._open)
                self._settle(max(bound, _bound_of(search)), decided, found, search.proven)
                self._search = None
            if gave_up:
                return

    def _settle(self, bound: Bound, decided: Decided, found: Schedule | None, proven: bool) -> None:
        pair = None if found is None else self._pair_to_split(found, decided)
        if pair is not None:
            for ahead in (True, False):
                self._add(
                    bound, propagate(self._constraints, {**decided, pair: ahead}, self._problem)
                )
        elif not proven:
            self._add(bound, decided)

    def _pair_to_split(self, found: Schedule, decided: Decided) -> Pair | None:
        """A pair whose order in `found` counts against a broken constraint or the objective."""
        place = found.order.index
        for parts in (
            *(constraint for constraint in self._constraints if constraint.value(found) > 0),
            self._objective,
        ):
            for (i, j), factor in parts.before.items():
                if (i, j) not in decided and (place(i) < place(j)) == (factor > 0):
                    return i, j
        return None

    def collect(self) -> Schedule | None:
        """The best schedule of the case at hand. It becomes `best` if it earns that."""
        plan = None if (search := self._search) is None else best_plan(search)
        found = None if plan is None else checked(self._problem, plan)
        with self._lock:
            if (
                found is not None
                and self._fits(found)
                and self._objective.value(found) < self.value
            ):
                self.best, self.value = found, self._objective.value(found)
        return found

    def _fits(self, schedule: Schedule) -> bool:
        return all(constraint.value(schedule) <= 0 for constraint in self._constraints)

    def value_and_bound(self) -> tuple[Bound, Bound]:
        """The best value so far, and a bound on all schedules that meet the constraints."""
        with self._lock:
            value, bounds = self.value, [bound for bound, _, _ in self._open]
            if (search := self._search) is not None:
                bounds[0] = max(bounds[0], _bound_of(search))
                if search.best is not None and not self._splits:
                    value = min(value, search.problem.exact_value(search.upper))
            return value, min([*bounds, value])


def _bound_of(search: Search) -> Bound:
    if (lower := search.lower) is None:
        return -math.inf
    return math.inf if lower == UNLIMITED else search.problem.exact_value(lower)
