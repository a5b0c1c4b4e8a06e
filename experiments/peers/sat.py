"""What the models for CP-SAT share: the objective's terms, breaks, and running the solver."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from nowait.experiments.peers.shared import breaks_of, last_time, report_proof
from nowait.problem.arrays.costs import DUE, Measure
from nowait.problem.errors import SolverError
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.running.search import Search

Arcs = Mapping[tuple[int, int], Any]
_TRACE_STEP = 1.05  # a solution stands for all within this factor of its time


class Terms:
    """A problem's objective and caps, over the jobs' completions and the arcs between them."""

    def __init__(self, model: Any, problem: Problem, ends: list[Any], arcs: Arcs) -> None:
        self._model, self._problem, self._ends, self._arcs = model, problem, ends, arcs
        self._due, self._horizon = problem.measure.rates[:, DUE].tolist(), last_time(problem)

    def _largest(self, values: Iterable[Any], most: int) -> Any:
        top = self._model.new_int_var(0, max(0, most), "")
        self._model.add_max_equality(top, [0, *values])
        return top

    @cached_property
    def makespan(self) -> Any:
        return self._largest(self._ends, self._horizon)

    @cached_property
    def _tardiness(self) -> list[Any]:
        pairs = zip(self._ends, self._due, strict=True)
        return [self._largest([end - due], self._horizon - due) for end, due in pairs]

    def _job_cost(self, job: int, rates: list[int]) -> Any:
        model, end, (flow, tardy, early, late, fixed, due) = self._model, self._ends[job], rates
        total = flow * end + fixed
        if tardy:
            total += tardy * self._tardiness[job]
        if early:
            earliness = model.new_int_var(0, max(0, due), "")
            model.add(earliness == self._tardiness[job] - end + due)
            total += early * earliness
        if late:
            is_late = model.new_bool_var("")
            model.add(end <= due).only_enforce_if(~is_late)
            model.add(end > due).only_enforce_if(is_late)
            total += late * is_late
        return total

    def _value(self, measure: Measure) -> Any:
        total = sum(self._job_cost(*each) for each in enumerate(measure.rates.tolist()))
        if measure.makespan_rate:
            total += measure.makespan_rate * self.makespan
        if measure.max_tardiness_rate:
            worst = self._largest(self._tardiness, self._horizon - min(self._due))
            total += measure.max_tardiness_rate * worst
        return total + changeovers(self._problem, measure, self._arcs)

    def minimise_within_caps(self) -> None:
        for term, measure in self._problem.cap_measures.items():
            limit = min(max(self._problem.caps[term] // measure.unit, -1), measure.ceiling)
            self._model.add(self._value(measure) <= limit)
        self._model.minimize(self._value(self._problem.measure))


def on_arcs(table: Ints, arcs: Arcs) -> Any:
    cells = table.tolist()
    return cp_model.LinearExpr.weighted_sum(list(arcs.values()), [cells[i][j] for i, j in arcs])


def changeovers(problem: Problem, measure: Measure, arcs: Arcs) -> Any:
    """What `measure` counts of setup costs and times."""
    if measure.changeovers is None:
        return 0
    group = np.append(problem.shop.ticks.setup_group, -1)
    return on_arcs(measure.changeovers[np.ix_(group, group)], arcs)


def keep_out_of_breaks(
    model: Any, problem: Problem, time: Any, operations: Iterable[tuple[int, int, int]]
) -> None:
    """Each operation is (machine, its start minus `time`, its length)."""
    closed = [
        [start - length + 1 - offset, end - 1 - offset]
        for machine, offset, length in operations
        for start, end in (breaks_of(problem, machine) if length else ())
    ]
    if closed:
        barred = cp_model.Domain.from_intervals(closed)
        model.add_linear_expression_in_domain(time, barred.complement())


class _Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    """Keeps solutions with their times. Checking them at once would take the solver's time."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self._budget = search.budget
        self.found: list[tuple[float, Ints]] = []

    def on_solution_callback(self) -> None:
        seconds = self._budget.elapsed()
        if len(self.found) > 1 and seconds < _TRACE_STEP * self.found[-2][0]:
            self.found.pop()
        self.found.append((seconds, np.fromiter(self.response_proto.solution, np.int64)))


def solve(
    model: Any,
    search: Search,
    offer: Callable[[Ints], object],
    constant: int = 0,
    full_lp: bool = False,
) -> None:
    """`offer` takes the values of all variables, by index. Ours is the objective + `constant`."""
    budget, solver, listener = search.budget, cp_model.CpSolver(), _Listener(search)
    budget.check()
    solver.parameters.max_time_in_seconds = budget.remaining()
    solver.parameters.num_workers, solver.parameters.random_seed = budget.threads, budget.seed
    if full_lp:
        solver.parameters.linearization_level = 2
        solver.parameters.extra_subsolvers.append("max_lp")
    status = solver.solve(model, listener)
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refuses the model: {solver.solution_info()}")
    search.stats["nodes"] = solver.num_branches
    with clock.paused():
        trace = []
        for seconds, values in listener.found:
            if offer(values):
                trace.append(search.progress()._replace(seconds=seconds))
        search.trace[:] = trace
    if status == cp_model.OPTIMAL:
        report_proof(search, round(solver.objective_value) + constant)
    elif status == cp_model.INFEASIBLE:
        report_proof(search, None)
    elif math.isfinite(solver.best_objective_bound):
        search.raise_bound(math.ceil(solver.best_objective_bound - 1e-6) + constant)
