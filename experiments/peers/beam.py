"""`didppy`: a dynamic program over (jobs left, last job, time), solved by CABS."""

from typing import Any

import didppy as dp
import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from nowait.experiments.peers.shared import (
    HELD_BACK,
    last_time,
    least_gaps,
    report_proof,
    require_below,
)
from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search


def run(search: Search) -> None:
    problem, budget = search.problem, search.budget
    require_below(problem, 29, "didppy")  # its integers have 32 bits, and a bound adds several
    arrays = problem.arrays
    timed = problem.features - {"setups", "arcs", "precedences"} or arrays.max_tardiness_rate
    program = _Program(problem)
    if timed or arrays.rates[0, :, TARDY : LATE + 1].any():
        program.add_timed()
    else:
        program.add_untimed()
    budget.check()
    solver = dp.CABS(
        program.model, time_limit=budget.remaining(), threads=budget.threads, quiet=True
    )
    fixed, finished = int(arrays.rates[0, :, FIXED].sum()), False
    while not finished:
        found, finished = solver.search_next()
        if found.cost is not None:
            search.offer([int(step.name) for step in found.transitions])
    search.stats["nodes"] = found.expanded
    if found.is_optimal or found.is_infeasible:
        report_proof(search, found.cost + fixed if found.is_optimal else None)
    elif found.best_bound is not None:
        search.raise_bound(found.best_bound + fixed)


def _job_cost(rates: list[int], end: Any) -> Any:
    """Without the constant part, so that no cost is negative."""
    cost = rates[FLOW] * end if rates[FLOW] else dp.IntExpr(0)
    if rates[TARDY]:
        cost += rates[TARDY] * dp.max(end - rates[DUE], 0)
    if rates[EARLY]:
        cost += rates[EARLY] * dp.max(rates[DUE] - end, 0)
    if rates[LATE]:
        cost += (end > rates[DUE]).if_then_else(rates[LATE], 0)
    return cost


def _stand_ins(problem: Problem) -> list[int]:
    """For each job, the first one that leaves the machines as it does, such as one of its family.

    States then differ by that, and not by the last job itself, so more of them are dominated.
    """
    ticks = problem.shop.ticks
    if problem.features & {"arcs", "precedences"}:  # the arcs that are allowed differ by job
        return list(range(problem.n))
    traits = np.column_stack([ticks.setup_group, ticks.times[:, 1:]])
    _, first, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    return list(first[kind.ravel()].tolist())


class _Program:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.least, self.model = problem, least_gaps(problem), dp.Model()
        self.stops = stops = self.model.add_object_type(number=problem.n + 1)
        self.left = self.model.add_set_var(object_type=stops, target=list(range(problem.n)))
        self.last = self.model.add_element_var(object_type=stops, target=problem.n)
        self.stand_in = _stand_ins(problem)
        self.gap = self._from_last(problem.separation)
        group = problem.arrays.group
        self.changeovers = problem.arrays.arc_costs[:, group[:, None], group]
        self.prices = [
            self._from_last(costs) if costs.any() else None for costs in self.changeovers
        ]
        self.allowed = self._from_last(problem.arrays.allowed.astype(np.int64))

    def _from_last(self, table: Ints) -> Any:
        """A table by [last, next]. A job that stands in for others may also come after them."""
        table = table.copy()
        for job, stand_in in enumerate(self.stand_in):
            if job != stand_in:
                table[stand_in, stand_in] = table[job, stand_in]
        return self.model.add_int_table(table.tolist())

    def _price(self, measure: int, job: int) -> Any:
        table = self.prices[measure]
        return 0 if table is None else table[self.last, job]

    def _least_prices(self) -> Any:
        """Each job that is left must be entered by some arc."""
        costs = self.changeovers[0, :, :-1].copy()
        np.fill_diagonal(costs, costs.max())
        return self._sum_left(least) if (least := costs.min(axis=0)).any() else 0

    def _sum_left(self, values: Ints) -> Any:
        return self.model.add_int_table([*values.tolist(), 0])[self.left]

    def _weighted_wait(self, weights: Ints) -> Any:
        """The least weighted time until the jobs left complete: Smith's rule on the least gaps."""
        behind = np.outer(weights, self.least)
        pairs = np.pad(np.triu(np.minimum(behind, behind.T)), (0, 1))
        return self.model.add_int_table(pairs.tolist())[self.left, self.left]

    def _rest_of_tour(self) -> Any:
        """The least time to the end: the gaps reduced by columns and by rows, in either order."""
        gap = self.problem.separation[:, :-1].copy()
        np.fill_diagonal(gap, gap.max())
        bound = self._sum_left(self.least)
        for into in (self.least, (gap - gap.min(axis=1, keepdims=True)).min(axis=0)):
            out = (gap - into).min(axis=1)
            from_last = out - out[:-1].max()
            np.minimum.at(from_last, self.stand_in, from_last[:-1].copy())
            first = self.model.add_int_table(from_last.tolist())[self.last]
            reduced = first + self._sum_left(into + out[:-1])  # the final job has no way out
            bound = dp.max(bound, self.left.is_empty().if_then_else(0, reduced))
        return bound

    def _add_step(self, job: int, cost: Any, effects: list[Any], conditions: list[Any]) -> None:
        pairs = self.problem.arrays.precedences
        if earlier := pairs[pairs[:, 1] == job, 0].tolist():
            needed = self.model.create_set_const(object_type=self.stops, value=earlier)
            conditions.append((self.left & needed).is_empty())
        if "arcs" in self.problem.features:
            conditions.append(self.allowed[self.last, job] == 1)
        if self.prices[0] is not None:
            cost += self._price(0, job)
        step = dp.Transition(
            name=str(job),
            cost=cost + dp.IntExpr.state_cost(),
            effects=[(self.left, self.left.remove(job)), (self.last, self.stand_in[job]), *effects],
            preconditions=[self.left.contains(job), *conditions],
        )
        self.model.add_transition(step)

    def add_untimed(self) -> None:
        """Makespan and flow time need no clock: a gap delays every job that is left."""
        arrays = self.problem.arrays
        weights, rate = arrays.rates[0, :, FLOW], arrays.makespan_rate
        waiting = self.model.add_int_state_fun(self._sum_left(weights) + rate)
        for job in range(self.problem.n):
            self._add_step(job, waiting * self.gap[self.last, job], [], [])
        self.model.add_base_case([self.left.is_empty()])
        bound = rate * self._rest_of_tour() if rate else dp.IntExpr(0)
        bound += self._least_prices()
        self.model.add_dual_bound(bound + self._weighted_wait(weights) if weights.any() else bound)

    def add_timed(self) -> None:
        problem, model, arrays = self.problem, self.model, self.problem.arrays
        if arrays.rates[:, :, EARLY].any():  # then an earlier state does not dominate a later one
            time = model.add_int_var(target=0)
        else:
            time = model.add_int_resource_var(target=0, less_is_better=True)
        worst = model.add_int_resource_var(target=0, less_is_better=True)
        room = (arrays.limits - arrays.rates[:, :, FIXED].sum(axis=1))[1:].tolist()
        used = [model.add_int_resource_var(target=0, less_is_better=True) for _ in room]
        latest, rates = arrays.latest.clip(-1, last_time(problem)).tolist(), arrays.rates.tolist()
        for job, earliest in enumerate(arrays.earliest.tolist()):
            end = time + self.gap[self.last, job]
            end = dp.max(end, earliest) if problem.features & HELD_BACK else end
            effects, conditions = [(time, end)], [end <= latest[job]]
            if arrays.max_tardiness_rate:
                effects.append((worst, dp.max(worst, end - rates[0][job][DUE])))
            for measure, (total, limit) in enumerate(zip(used, room, strict=True), 1):
                cost = _job_cost(rates[measure][job], end) + self._price(measure, job)
                effects.append((total, total + cost))
                conditions.append(effects[-1][1] <= limit)
            self._add_step(job, _job_cost(rates[0][job], end), effects, conditions)
        maxima = arrays.makespan_rate * time + arrays.max_tardiness_rate * worst
        model.add_base_case([self.left.is_empty()], cost=maxima)
        if arrays.makespan_rate:
            maxima += arrays.makespan_rate * self._rest_of_tour()
        model.add_dual_bound(maxima + self._least_prices() + self._look_ahead(time, latest))

    def _look_ahead(self, time: Any, latest: list[int]) -> Any:
        """Cut states that must miss a deadline, and return a bound on the sums still to pay."""
        problem, rates = self.problem, self.problem.arrays.rates[0]
        gap = problem.separation.astype(float)
        gap[:, -1] = np.inf
        # With setups, a job may be reached sooner by way of another.
        paths = shortest_path(csgraph_from_dense(gap, null_value=np.inf))[:, :-1]
        reach = self._from_last(paths.astype(np.int64))
        if problem.features & {"deadlines", "caps", "fixed starts"}:
            for job, limit in enumerate(latest):
                in_time = time + reach[self.last, job] <= limit
                self.model.add_state_constr(~self.left.contains(job) | in_time)

        def completions(weights: Ints) -> Any:
            return self._sum_left(weights) * time + self._weighted_wait(weights)

        bound = completions(rates[:, FLOW]) if rates[:, FLOW].any() else dp.IntExpr(0)
        if rates[:, TARDY].any():
            each = sum(
                self.left.contains(job).if_then_else(
                    row[TARDY] * dp.max(time + reach[self.last, job] - row[DUE], 0), 0
                )
                for job, row in enumerate(rates.tolist())
            )
            all_due = self._sum_left(rates[:, TARDY] * rates[:, DUE])
            bound += dp.max(each, completions(rates[:, TARDY]) - all_due)
        return bound
