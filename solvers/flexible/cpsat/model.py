"""What the models of plans and of orders share: the objective, the caps, and running CP-SAT."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from nowait.problem.arrays.costs import DUE
from nowait.problem.arrays.flexible import goal_arrays
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

_POLL_SECONDS = 0.01


class ShopModel(ABC):
    """Its objective is `value`, in the units of `Search`. All jobs end by `until`."""

    value: Any
    needs_lp = True  # otherwise the linear relaxation costs more than it prunes

    def __init__(self, search: Search, until: int) -> None:
        self.search, self.until, self.model = search, until, cp_model.CpModel()

    @abstractmethod
    def offer(self, values: Ints) -> bool:
        """Offer the solution in which the variables, by index, have these values. See `Search`."""

    def variable(self, least: int, most: int) -> Any:
        """An empty range makes the model infeasible, where CP-SAT would call it invalid."""
        if most < least:
            self.model.add(False)
        return self.model.new_int_var(int(least), int(max(least, most)), "")

    def largest(self, values: Sequence[Any], most: int) -> Any:
        """The greatest of these values and 0."""
        top = self.variable(0, max(most, 0))
        self.model.add_max_equality(top, [0, *values])
        return top

    def keep_out(self, time: Any, spans: Ints) -> Any:
        """The constraint that `time` is in none of these spans [start, end)."""
        barred = cp_model.Domain.from_intervals((spans - [0, 1]).tolist())
        return self.model.add_linear_expression_in_domain(time, barred.complement())

    def set_goal(self, ends: Sequence[Any], changes: Sequence[Any]) -> None:
        """From the jobs' completions, and the totals of SETUP_TIME, SETUP_COST and IDLE."""
        model, goal = self.model, goal_arrays(self.search.problem)
        # By measure, the parts to add. `+=` would change a sum that another measure holds too.
        sums = [
            [rate * total for rate, total in zip(rates, changes, strict=True) if rate]
            for rates in goal.change_rates.tolist()
        ]
        dates = goal.rates[0, :, DUE].tolist()
        for job, (end, due) in enumerate(zip(ends, dates, strict=True)):
            flow, tardy, early, late, fixed, _ = goal.rates[:, job].T.tolist()
            tardiness = self.largest([end - due], self.until - due) if any(tardy + early) else 0
            is_late = model.new_bool_var("") if any(late) else 0
            if any(late):
                model.add(end <= due).only_enforce_if(~is_late)
            earliness = self.variable(0, max(due, 0)) if any(early) else 0
            if any(early):
                model.add(earliness == tardiness - end + due)
            kinds = (
                (flow, end),
                (tardy, tardiness),
                (early, earliness),
                (late, is_late),
                (fixed, 1),
            )
            for at, parts in enumerate(sums):
                parts.extend(rate[at] * amount for rate, amount in kinds if rate[at])
        if goal.makespan_rate:
            sums[0].append(goal.makespan_rate * self.largest(ends, self.until))
        if goal.max_tardiness_rate:
            lateness = [end - due for end, due in zip(ends, dates, strict=True)]
            sums[0].append(
                goal.max_tardiness_rate * self.largest(lateness, self.until - min(dates))
            )
        for parts, limit in zip(sums[1:], goal.limits[1:].tolist(), strict=True):
            model.add(cp_model.LinearExpr.sum(parts) <= limit)
        self.value = cp_model.LinearExpr.sum([*sums[0], self.search.problem.floor])
        model.minimize(self.value)


class Outcome(NamedTuple):
    complete: bool  # the search ended by itself
    bound: int  # on the model's solutions; UNLIMITED if there are none
    branches: int


class _Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, found: Callable[[Ints], None]) -> None:
        super().__init__()
        self._found = found

    def on_solution_callback(self) -> None:
        self._found(np.fromiter(self.response_proto.solution, np.int64))


def solve(
    shop: ShopModel,
    model: Any,
    budget: Budget,
    found: Callable[[Ints], None],
    parameters: Mapping[str, object],
    outdated: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Solve `model`, a restricted copy of the shop's, until the budget ends or it is `outdated`."""
    solver = cp_model.CpSolver()
    settings = {
        "num_workers": budget.threads,
        "random_seed": budget.seed,
        "max_memory_in_mb": math.ceil(1000 * budget.memory_limit),
        "linearization_level": int(shop.needs_lp),
        "catch_sigint_signal": False,  # the budget watches for Ctrl-C
        "absolute_gap_limit": 0,  # it is tested in floating point, which large values defeat
    }
    for name, setting in {**settings, **parameters}.items():
        setattr(solver.parameters, name, setting)
    with ThreadPoolExecutor(1, thread_name_prefix="nowait") as pool:
        running = pool.submit(solver.solve, model, _Listener(found))
        while not wait([running], _POLL_SECONDS).done:
            if budget.expired() or shop.search.settled or outdated():
                solver.stop_search()
    status, branches = running.result(), solver.num_branches
    if status == cp_model.INFEASIBLE:
        return Outcome(True, UNLIMITED, branches)
    if status == cp_model.OPTIMAL:
        return Outcome(True, solver.value(shop.value), branches)
    bound = solver.best_objective_bound
    rounded = math.ceil(bound - 1e-6 - 1e-12 * abs(bound)) if math.isfinite(bound) else 0
    return Outcome(False, rounded, branches)
