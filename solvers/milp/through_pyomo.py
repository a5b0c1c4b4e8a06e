"""Any other solver, through Pyomo's own interface to it. It reports only when it ends."""

import io
import math
import os
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.tee import TeeStream, capture_output
from pyomo.contrib.appsi.base import LegacySolverInterface
from pyomo.contrib.appsi.base import Solver as AppsiSolver
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.core.expr import LinearExpression

from nowait.problem.exact import Floats
from nowait.solvers.milp.command import can_interrupt, failure
from nowait.solvers.milp.options import BadOption, Refusal, as_guessed
from nowait.solvers.milp.solver import Solver
from nowait.solvers.milp.task import Program, Report, Task, WorkerContext

# By a part of the solver's name: its options for the relative gap, the time limit and the threads.
_OPTION_NAMES = {
    "xpress": ("miprelstop", "timelimit", "threads"),
    "cplex": ("mip_tolerances_mipgap", "timelimit", "threads"),
    "gurobi": ("MIPGap", "TimeLimit", "Threads"),
    "mosek": ("dparam.mio_tol_rel_gap", "dparam.optimizer_max_time", "iparam.num_threads"),
}
_USUAL_GAP = 1e-4
_UNKNOWN_OPTION = re.compile(
    r"^.*\b((unknown|unrecogni[sz]ed|invalid|no such) (option|param|keyword|control)"
    r"|option \S+ is unknown).*",
    re.IGNORECASE | re.MULTILINE,
)
_LICENCE = re.compile("licen[sc]e|too many rows and columns|size limit", re.I)
_Ending = pyo.TerminationCondition
_LIMITS = {_Ending.maxTimeLimit, _Ending.maxIterations, _Ending.maxEvaluations, _Ending.feasible}
_LIMITS |= {_Ending.userInterrupt, _Ending.resourceInterrupt, _Ending.noSolution}


def solve(task: Task, context: WorkerContext) -> Report:
    solver, model = _interface(task.solver), _model(task.program, task.start)
    arguments: dict[str, Any] = {"tee": True, "load_solutions": False}
    if task.start is not None and getattr(solver, "warm_start_capable", bool)():
        arguments["warmstart"] = True
    seconds = min(1e8, max(0.01, 0.95 * task.seconds_left()))  # the rest is for its answer
    names = next((_OPTION_NAMES[key] for key in _OPTION_NAMES if key in task.solver.name), None)
    if names is None:
        arguments["timelimit"] = max(1, math.floor(seconds))
    else:
        solver.options.update(dict(zip(names, (task.gap, seconds, task.threads), strict=True)))
    gap_is_known = names is not None or _configure(solver, task)
    for name, value in task.solver.options.items():
        solver.options[name] = as_guessed(value)

    log = io.StringIO()
    try:
        with _interrupted_on(context.stop), _copied_to(log, shown=bool(task.solver.log)):
            results = solver.solve(model, **arguments)
    except Exception as error:
        if context.stop.is_set():
            return Report(ending="stopped")
        said = failure(f"{type(error).__name__}: {error}")
        if _LICENCE.search(str(error)):
            raise Refusal(f"its licence does not allow this. It says: {said}") from None
        return Report(ending="failed", reason=said)
    if task.solver.options and (complaint := _UNKNOWN_OPTION.search(log.getvalue())):
        raise BadOption(complaint[0].strip())
    return _report(results, model, task, context, gap_is_known)


def _interface(solver: Solver) -> Any:
    """An object with Pyomo's original interface, which the two later ones can put on."""
    assert solver.interface is not None
    module, name = solver.interface
    kind = getattr(import_module(module), name)
    for base, wrapper in ((SolverBase, LegacySolverWrapper), (AppsiSolver, LegacySolverInterface)):
        if issubclass(kind, base) and not issubclass(kind, wrapper):
            kind = type(name, (wrapper, kind), {})
    made = kind()
    if solver.executable is not None:
        made.set_executable(solver.executable)
    return made


def _configure(solver: Any, task: Task) -> bool:
    """Set the gap where the later interfaces keep it, and say whether there is such a place."""
    config: Any = getattr(solver, "config", ())
    for name in ("rel_gap", "mip_gap"):
        if name in config:
            config[name] = task.gap
            return True
    return False


def _model(program: Program, start: Floats | None) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(program.cost)))
    x = list(model.x.values())
    limits = zip(program.lower.tolist(), program.upper.tolist(), program.integer, strict=True)
    for column, (low, high, integer) in enumerate(limits):
        x[column].domain, x[column].bounds = pyo.Integers if integer else pyo.Reals, (low, high)
        if start is not None:
            x[column].set_value(float(start[column]), skip_validation=True)
    model.cost = pyo.Objective(
        expr=LinearExpression(linear_coefs=program.cost.tolist(), linear_vars=x)
    )
    model.rows = pyo.ConstraintList()
    starts, columns = program.row_starts.tolist(), program.columns.tolist()
    sides = zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    for first, end, (low, high) in zip(starts, starts[1:], sides, strict=False):
        if first < end:
            body = LinearExpression(
                linear_coefs=program.coefficients[first:end].tolist(),
                linear_vars=[x[column] for column in columns[first:end]],
            )
            model.rows.add(body == low if low == high else (low, body, high))
    return model


@contextmanager
def _copied_to(log: io.StringIO, *, shown: bool) -> Iterator[None]:
    with open(2, "w", buffering=1, encoding="utf-8", closefd=False) as ours:
        streams = [log, ours] if shown else [log]
        with capture_output(TeeStream(*streams), capture_fd=True):
            yield


@contextmanager
def _interrupted_on(stop: threading.Event) -> Iterator[None]:
    """Pyomo has no call to stop a solver, but many answer Ctrl-C with their best solution."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.02):
            if stop.is_set():
                if can_interrupt() and os.getpgrp() == os.getpid():
                    os.killpg(0, signal.SIGINT)  # to the worker, and a program that it runs
                return

    signal.signal(signal.SIGINT, lambda *_: None)  # an exception would lose that solution
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _report(
    results: Any, model: Any, task: Task, context: WorkerContext, gap_is_known: bool
) -> Report:
    ending, point, bound = results.solver.termination_condition, None, None
    if len(results.solution):
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo refuses that of a stopped solve
        with suppress(ValueError, RuntimeError):
            model.solutions.load_from(results)
            values = np.array([variable.value for variable in model.x.values()], dtype=float)
            idle = np.clip(0.0, task.program.lower, task.program.upper)  # for those in no row
            point = np.where(np.isnan(values), idle, values)
    if isinstance(results.problem.lower_bound, int | float):
        bound = float(results.problem.lower_bound)
    if ending == _Ending.optimal and point is not None:
        # Some interfaces give the solution's value as the bound, whatever gap was left.
        if not gap_is_known:
            value = float(task.program.cost @ point)
            bound = None if bound is None else min(bound, value - _USUAL_GAP * abs(value))
        return Report(point, bound, ending="optimal")
    if ending in _LIMITS or context.stop.is_set():
        return Report(point, bound if gap_is_known else None, ending="stopped")
    if ending in (_Ending.infeasible, _Ending.infeasibleOrUnbounded):
        return Report(ending="infeasible")
    if point is not None and ending in (_Ending.other, _Ending.unknown):  # a limit without a name
        return Report(point, ending="stopped")
    return Report(point, ending="failed", reason=f"{ending}: {results.solver.message}")
