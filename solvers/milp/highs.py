"""HiGHS, through highspy."""

import math
import time
from typing import Any

import highspy
import numpy as np

from nowait.solvers.milp.task import Report, Task, WorkerContext

_SECONDS_BETWEEN_BOUNDS = 0.1
_Status = highspy.HighsModelStatus


def solve(task: Task, context: WorkerContext) -> Report:
    highs, program = highspy.Highs(), task.program
    options = {
        "output_flag": False,
        "time_limit": task.seconds,
        "threads": task.threads,
        "random_seed": task.seed,
        "mip_rel_gap": 0.0,
        "mip_allow_cut_separation_at_nodes": False,  # they cost big-M models more than they gain
        "presolve": "choose" if task.presolve else "off",
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            return Report(ending="failed", reason=f"it refused the option {name}={value}")
    highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.columns),
        highspy.MatrixFormat.kRowwise,
        highspy.ObjSense.kMinimize,
        0.0,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.row_starts.astype(np.int32),
        program.columns.astype(np.int32),
        program.coefficients,
        program.integer.astype(np.int32),
    )
    if task.start is not None:
        highs.setSolution(len(task.start), np.arange(len(task.start), dtype=np.int32), task.start)
    _listen(highs, task, context)
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
    point = np.array(highs.getSolution().col_value) if solved else None
    nodes, mixed = max(0, info.mip_node_count), program.integer.any()
    if status == _Status.kOptimal:
        bound = info.mip_dual_bound if mixed else info.objective_function_value
        return Report(point, bound, nodes, ending="optimal")
    # Every variable of the objective has bounds, so "unbounded" is not the case.
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Report(nodes=nodes, ending="infeasible")
    if status in (_Status.kTimeLimit, _Status.kInterrupt):
        return Report(point, info.mip_dual_bound if mixed else None, nodes, ending="stopped")
    return Report(point, nodes=nodes, ending="failed", reason=highs.modelStatusToString(status))


def _listen(highs: Any, task: Task, context: WorkerContext) -> None:
    reported_at = -math.inf
    awaited = None if task.start is None else task.program.cost @ task.start

    def on_solution(event: Any) -> None:
        # HiGHS drops a bad start silently, and announces a good one as its first solution.
        nonlocal awaited
        point = np.array(event.data_out.mip_solution)
        accepted = awaited is not None and np.isclose(task.program.cost @ point, awaited, 1e-9)
        awaited = None
        context.send(Report(point, start_accepted=bool(accepted)))

    def on_step(event: Any) -> None:
        if context.stop.is_set():
            event.interrupt()

    def on_node(event: Any) -> None:
        nonlocal reported_at
        on_step(event)
        if time.monotonic() > reported_at + _SECONDS_BETWEEN_BOUNDS:
            reported_at, state = time.monotonic(), event.data_out
            context.send(Report(bound=state.mip_dual_bound, nodes=state.mip_node_count))

    highs.cbSimplexInterrupt += on_step
    highs.cbMipInterrupt += on_node
    highs.cbMipImprovingSolution += on_solution
