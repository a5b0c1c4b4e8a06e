"""CPLEX, through its Python package."""

import math
import re
from typing import Any

import cplex
import numpy as np
from cplex.callbacks import Context
from cplex.exceptions import CplexError, CplexSolverError, error_codes

from nowait.solvers.milp.mps import write_mps
from nowait.solvers.milp.options import Refusal, as_type, bad_value, no_such_option
from nowait.solvers.milp.task import Report, Reporter, Task, WorkerContext


def solve(task: Task, context: WorkerContext) -> Report:
    try:
        opened = cplex.Cplex()
    except CplexError as error:
        raise Refusal(f"it has no licence that works here. It says: {error}") from None
    with opened as model:
        _route_log(model, task, context)
        model.read(str(write_mps(task.program, context.folder)))
        options = {
            "timelimit": min(task.seconds_left(), 1e75),
            "threads": task.threads,
            "randomseed": task.seed % 2_100_000_000,
            "mip.tolerances.mipgap": 0.0,
            "mip.tolerances.integrality": 1e-6,  # as that of the other solvers
        }
        last_word = {} if task.presolve else {"preprocessing.presolve": 0}
        for name, value in [*options.items(), *task.solver.options.items(), *last_word.items()]:
            _set_option(model, name, value)
        return _optimize(model, task, context)


class _Log:
    """A stream for CPLEX to write to."""

    def __init__(self, task: Task, context: WorkerContext) -> None:
        self._shown, self._context = bool(task.solver.log), context

    def write(self, text: str) -> None:
        if "defined initial solution" in text:
            self._context.send(Report(start_accepted=True))
        if self._shown:
            print(text, end="")

    def flush(self) -> None:
        """The worker's output has no buffer."""


def _route_log(model: Any, task: Task, context: WorkerContext) -> None:
    for kind in ("log", "results", "warning", "error"):
        getattr(model, f"set_{kind}_stream")(_Log(task, context))


def _set_option(model: Any, name: str, value: Any) -> None:
    """Pyomo's interfaces part a name by _ or by spaces, and CPLEX itself by points."""
    known = {repr(p).removeprefix("parameters."): p for p, _ in model.parameters.get_all()}
    parameter = known.get(re.sub("[ _]", ".", name.lower()).removeprefix("parameters."))
    if parameter is None:
        raise no_such_option(name, list(known))
    try:
        parameter.set(as_type(name, value, parameter.type()))
    except CplexError:
        raise bad_value(name, value) from None


class _Listener:
    def __init__(self, reporter: Reporter, context: WorkerContext) -> None:
        self._reporter, self._context, self._best = reporter, context, math.inf

    def invoke(self, event: Any) -> None:
        if self._context.stop.is_set():
            event.abort()
        if event.get_int_info(Context.info.feasible):
            value = event.get_incumbent_objective()
            if value < self._best:
                self._best = value
                self._context.send(Report(np.array(event.get_incumbent())))
        nodes = event.get_long_info(Context.info.node_count)
        self._reporter.bound(event.get_double_info(Context.info.best_bound), nodes)


def _optimize(model: Any, task: Task, context: WorkerContext) -> Report:
    reporter = Reporter(task, context)
    model.set_problem_type(model.problem_type.MILP)  # also without integers, for one set of answers
    if task.start is not None:
        start = [list(range(len(task.start))), task.start.tolist()]
        model.MIP_starts.add(start, model.MIP_starts.effort_level.check_feasibility)
    model.set_callback(_Listener(reporter, context), Context.id.global_progress)
    try:
        model.solve()
    except CplexSolverError as error:
        if error.args[2] == error_codes.CPXERR_RESTRICTED_VERSION:
            raise Refusal(task.program.too_large_for_licence()) from None
        raise

    solution = model.solution
    status, nodes = (
        solution.status[solution.get_status()],
        solution.progress.get_num_nodes_processed(),
    )
    point = np.array(solution.get_values()) if solution.is_primal_feasible() else None
    if status in ("MIP_optimal", "optimal_tolerance"):
        return reporter.last(point, solution.MIP.get_best_objective(), nodes, "optimal")
    if status in ("MIP_infeasible", "MIP_infeasible_or_unbounded"):
        return Report(nodes=nodes, ending="infeasible")
    if re.search("(time|node|solution)_limit|abort", status):
        return reporter.last(point, solution.MIP.get_best_objective(), nodes, "stopped")
    return Report(point, nodes=nodes, ending="failed", reason=solution.get_status_string())
