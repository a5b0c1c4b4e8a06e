"""SCIP, through PySCIPOpt. It runs on one thread."""

import time
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING

from nowait.problem.exact import Floats
from nowait.solvers.milp.mps import write_mps
from nowait.solvers.milp.options import as_type, bad_value, no_such_option
from nowait.solvers.milp.task import Report, Task, WorkerContext

_SECONDS_BETWEEN_BOUNDS = 0.1
_STEPS = SCIP_EVENTTYPE.NODESOLVED | SCIP_EVENTTYPE.LPSOLVED | SCIP_EVENTTYPE.PRESOLVEROUND
_STEPS |= getattr(SCIP_EVENTTYPE, "DUALBOUNDIMPROVED", 0)  # the root's rounds of cuts, where it can


def solve(task: Task, context: WorkerContext) -> Report:
    reported_at = time.monotonic()
    scip = pyscipopt.Model()
    scip.hideOutput(not task.solver.log)
    scip.readProblem(str(write_mps(task.program, context.folder)))
    variables = sorted(scip.getVars(), key=lambda variable: int(variable.name[1:]))
    scip.setParam("limits/time", min(1e20, task.seconds_left()))
    scip.setParam("randomization/randomseedshift", task.seed % 2**30)
    scip.setParam("misc/catchctrlc", False)
    for name, value in task.solver.options.items():
        _set_option(scip, name, value)
    if not task.presolve:
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
    if task.start is not None:
        start = scip.createSol()
        for variable, value in zip(variables, task.start.tolist(), strict=True):
            scip.setSolVal(start, variable, value)
        accepted = scip.checkSol(start, printreason=False, original=True) and scip.addSol(start)
        context.send(Report(start_accepted=accepted))

    def best() -> Floats:
        solution = scip.getBestSol()
        return np.array([scip.getSolVal(solution, variable) for variable in variables])

    def on_step(scip: Any, event: Any) -> None:
        nonlocal reported_at
        if context.stop.is_set():
            scip.interruptSolve()
        elif time.monotonic() > reported_at + _SECONDS_BETWEEN_BOUNDS:
            reported_at = time.monotonic()
            context.send(Report(bound=bound(), nodes=scip.getNTotalNodes(), root_bound=root()))

    def root() -> float | None:
        if scip.getNNodes() > 1:
            return float(min(scip.getDualboundRoot(), scip.getPrimalbound()))
        return bound() if scip.getStatus() == "optimal" else None

    def bound() -> float | None:
        value = scip.getDualbound()
        return None if scip.isInfinity(abs(value)) else value

    scip.attachEventHandlerCallback(on_step, [_STEPS], name="steps")
    scip.attachEventHandlerCallback(
        lambda *_: context.send(Report(best())), [SCIP_EVENTTYPE.BESTSOLFOUND], name="solutions"
    )
    scip.optimizeNogil()

    status, nodes = scip.getStatus(), scip.getNTotalNodes()
    point = best() if scip.getNSols() else None
    if status == "optimal":
        return Report(point, bound(), nodes, ending="optimal", root_bound=root())
    if status in ("infeasible", "inforunbd"):
        return Report(nodes=nodes, ending="infeasible")
    if status == "userinterrupt" or (status.endswith("limit") and status != "memlimit"):
        return Report(point, bound(), nodes, ending="stopped", root_bound=root())
    return Report(point, nodes=nodes, ending="failed", reason=status)


def _set_option(scip: Any, name: str, value: Any) -> None:
    try:
        current = scip.getParam(name)
    except KeyError:
        raise no_such_option(name, list(scip.getParams())) from None
    try:
        scip.setParam(name, as_type(name, value, type(current)))
    except (ValueError, OverflowError, TypeError):
        raise bad_value(name, value) from None
