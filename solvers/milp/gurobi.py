"""Gurobi, through gurobipy."""

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_array

from nowait.solvers.milp.options import Refusal, as_guessed, bad_value, no_such_option
from nowait.solvers.milp.task import Program, Report, Reporter, Task, WorkerContext

_OPTIONS = {name.lower(): name for name in dir(GRB.Param) if not name.startswith("_")}
_LIMITS = {GRB.TIME_LIMIT, GRB.INTERRUPTED, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT, GRB.WORK_LIMIT}
_LIMITS |= {GRB.ITERATION_LIMIT, GRB.USER_OBJ_LIMIT, GRB.CUTOFF}


def solve(task: Task, context: WorkerContext) -> Report:
    # An environment for each task, so that an idle worker holds no licence.
    with gurobipy.Env(empty=True) as environment:
        options = {
            "OutputFlag": int(bool(task.solver.log or task.solver.options)),  # one may be LogFile
            "TimeLimit": min(task.seconds_left(), GRB.INFINITY),
            "Threads": task.threads,
            "Seed": task.seed % 2_000_000_000,
            "MIPGap": 0.0,
            "IntFeasTol": 1e-6,  # as that of the other solvers
        }
        last_word = {} if task.presolve else {"Presolve": 0}
        for name, value in [*options.items(), *task.solver.options.items(), *last_word.items()]:
            _set_option(environment, name, value)
        try:
            environment.start()
        except gurobipy.GurobiError as error:
            raise Refusal(f"it has no licence that works here. It says: {error}") from None
        with gurobipy.Model(env=environment) as model:
            return _optimize(model, task, context)


def _set_option(environment: Any, name: str, value: Any) -> None:
    known = _OPTIONS.get(name.lower().replace("_", ""))
    if known is None:
        raise no_such_option(name, list(_OPTIONS.values()))
    for attempt in (as_guessed(value), value):  # a password may look like a number
        try:
            environment.setParam(known, attempt)
        except (gurobipy.GurobiError, TypeError, ValueError):
            continue
        return
    raise bad_value(name, value)


def _load(model: Any, program: Program) -> Any:
    kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = model.addMVar(len(kinds), lb=program.lower, ub=program.upper, obj=program.cost, vtype=kinds)
    lower, upper = program.row_lower, program.row_upper
    entries = program.coefficients, program.columns, program.row_starts
    rows = csr_array(entries, (len(lower), len(kinds)))
    equal = lower == upper
    for sense, side, chosen in (("=", lower, equal), (">", lower, ~equal), ("<", upper, ~equal)):
        if len(numbers := np.flatnonzero(chosen & np.isfinite(side))):
            model.addMConstr(rows[numbers], x, sense, side[numbers])
    return x


def _optimize(model: Any, task: Task, context: WorkerContext) -> Report:
    x, reporter = _load(model, task.program), Reporter(task, context)
    if task.start is not None:
        x.Start = task.start

    def on_event(model: Any, where: int) -> None:
        if context.stop.is_set():
            model.terminate()
        if where == GRB.Callback.MIPSOL:
            reporter.solution(model.cbGetSolution(x))
        elif where == GRB.Callback.MIP:
            nodes = int(model.cbGet(GRB.Callback.MIP_NODCNT))
            reporter.bound(model.cbGet(GRB.Callback.MIP_OBJBND), nodes)

    try:
        model.optimize(on_event)
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise Refusal(task.program.too_large_for_licence()) from None
        raise

    point, nodes = np.array(x.X) if model.SolCount else None, int(model.NodeCount)
    bound = getattr(model, "ObjBound", None) if model.IsMIP else None
    if model.Status == GRB.OPTIMAL:
        return reporter.last(point, bound if model.IsMIP else model.ObjVal, nodes, "optimal")
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Report(nodes=nodes, ending="infeasible")
    if model.Status in _LIMITS:
        return reporter.last(point, bound, nodes, "stopped")
    return Report(point, nodes=nodes, ending="failed", reason=f"its status is {model.Status}")
