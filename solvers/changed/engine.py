"""The engine's route: a changed model's rows and objective, without the model.

The engine has no variable for "i is anywhere before j". Where a row does not force one, it first
gets the row with that variable at its most favourable, and the pair is split into its two cases
only if the answer needs it.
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
from nowait.solvers.changed.changes import Demand
from nowait.solvers.changed.linear import Linear, Pair, Parts, split
from nowait.solvers.changed.translation import (
    Decided,
    extras_for,
    for_engine,
    least_form,
    propagate,
)
from nowait.solvers.methods.registry import find_method
from nowait.solvers.milp.plans import best_plan, checked

_MOST_OPEN_PAIRS = 12
Bound = Fraction | float  # in the user's units; infinite if there is no schedule


class Obstacle(Exception):
    """Why the engine cannot take a row or a model, as a phrase."""


class EngineRoute:
    """`objective` is None for the problem's own. Raises `Obstacle` if it cannot even start.

    Rows that it cannot take are left out, with a phrase each in `left_out`. Its bound still holds.
    """

    def __init__(
        self, problem: Problem, demands: Sequence[Demand], objective: Linear | None
    ) -> None:
        self._problem, self._engine = problem, find_method("auto")
        self.left_out: list[str] = []
        self._goal = Parts(problem.form, {}, {})
        if objective is not None:
            self._goal = self._accept("the objective", objective, as_row=False)
        named = []
        for name, side in ((f"the row {d.name}", side) for d in demands for side in d.sides):
            try:
                named.append((name, self._accept(name, side, as_row=True)))
            except Obstacle as obstacle:
                self.left_out.append(str(obstacle))
        root = propagate([row for _, row in named], {}, problem)
        self._rows = [] if root is None else self._with_few_pairs(named, root)
        if root is not None and (why := self._engine.obstacle(self._case(root))):
            raise Obstacle(f"the engine cannot take {why}")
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

    def _accept(self, name: str, linear: Linear, *, as_row: bool) -> Parts:
        problem = self._problem
        parts = for_engine(split(linear, problem.shop), problem, as_row=as_row)
        if problem.shop.flexible:
            raise Obstacle(f"the engine cannot take {name} in a flexible shop")
        for quantity in parts.rest:
            what = f"your variable {quantity.kind}" if quantity.own else quantity.kind
            raise Obstacle(f"the engine cannot take {name}: it uses {what}")
        if why := parts.form.obstacle(as_row=as_row):
            raise Obstacle(f"the engine cannot take {name}: {why}")
        try:
            problem.but(parts.form)
        except InputError:
            raise Obstacle(f"{name} has too many digits for the engine's exact sums") from None
        return parts

    def _with_few_pairs(self, named: list[tuple[str, Parts]], root: Decided) -> list[Parts]:
        too_many = f"it leaves the order of more than {_MOST_OPEN_PAIRS} pairs open"
        rows, pairs = [], self._goal.before.keys() - root.keys()
        if len(pairs) > _MOST_OPEN_PAIRS:
            raise Obstacle(f"the engine cannot take the objective: {too_many}")
        for name, row in named:
            if len(more := pairs | (row.before.keys() - root.keys())) > _MOST_OPEN_PAIRS:
                self.left_out.append(f"the engine cannot take {name}: {too_many}")
            else:
                pairs = more
                rows.append(row)
        return rows

    def _case(self, decided: Decided) -> Problem:
        problem, form = self._problem, least_form(self._goal, decided)
        side_constraints = extras_for(self._rows, decided, problem)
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
            splits = any(p.before.keys() - decided.keys() for p in (*self._rows, self._goal))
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
                self._add(bound, propagate(self._rows, {**decided, pair: ahead}, self._problem))
        elif not proven:
            self._add(bound, decided)

    def _pair_to_split(self, found: Schedule, decided: Decided) -> Pair | None:
        """A pair that `found` has the other way round than a broken row or the objective hoped."""
        place = found.order.index
        for parts in (*(row for row in self._rows if row.value(found) > 0), self._goal):
            for (i, j), factor in parts.before.items():
                if (i, j) not in decided and (place(i) < place(j)) == (factor > 0):
                    return i, j
        return None

    def collect(self) -> Schedule | None:
        """The best schedule of the case at hand. It becomes `best` if it earns that."""
        plan = None if (search := self._search) is None else best_plan(search)
        found = None if plan is None else checked(self._problem, plan)
        with self._lock:
            if found is not None and self._fits(found) and self._goal.value(found) < self.value:
                self.best, self.value = found, self._goal.value(found)
        return found

    def _fits(self, schedule: Schedule) -> bool:
        return all(row.value(schedule) <= 0 for row in self._rows)

    def standing(self) -> tuple[Bound, Bound]:
        """The best value so far, and a bound on all schedules that meet the rows."""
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
