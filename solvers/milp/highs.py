"""HiGHS, through highspy."""

from typing import Any

import highspy
import numpy as np

from nowait.solvers.milp.options import as_type, bad_value, no_such_option
from nowait.solvers.milp.task import Report, Reporter, Task, WorkerContext

_Status, _OK = highspy.HighsModelStatus, highspy.HighsStatus.kOk
_LIMITS = {_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit, _Status.kIterationLimit}
_LIMITS |= {_Status.kObjectiveBound, _Status.kObjectiveTarget}


def solve(task: Task, context: WorkerContext) -> Report:
    highspy.Highs.resetGlobalScheduler(True)  # or the last task's number of threads would stand
    highs, program = highspy.Highs(), task.program
    options = {
        "output_flag": bool(task.solver.log or task.solver.options),  # one may name a log file
        "time_limit": task.seconds_left(),
        "threads": task.threads,
        "random_seed": task.seed,
        "mip_rel_gap": 0.0,
        "mip_allow_cut_separation_at_nodes": False,  # they cost big-M models more than they gain
        **task.solver.options,
    }
    for name, value in (options if task.presolve else options | {"presolve": "off"}).items():
        _set_option(highs, name, value)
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
    reporter = Reporter(task, context)
    _listen(highs, context, reporter)
    highs.run()

    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
    point = np.array(solution.col_value) if solved else None
    nodes, mixed = max(0, info.mip_node_count), program.integer.any()
    if status == _Status.kOptimal and mixed:
        return reporter.last(point, info.mip_dual_bound, nodes, "optimal")
    if status == _Status.kOptimal:
        return Report(
            point,
            info.objective_function_value,
            nodes,
            ending="optimal",
            duals=np.array(solution.row_dual),
            reduced_costs=np.array(solution.col_dual),
        )
    # Every variable of the objective has bounds, so "unbounded" is not the case.
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Report(nodes=nodes, ending="infeasible")
    if status in _LIMITS:
        return reporter.last(point, info.mip_dual_bound if mixed else None, nodes, "stopped")
    return Report(point, nodes=nodes, ending="failed", reason=highs.modelStatusToString(status))


def _set_option(highs: Any, name: str, value: Any) -> None:
    status, current = highs.getOptionValue(name)
    if status != _OK:
        raise no_such_option(name, dir(highs.getOptions()))
    if highs.setOptionValue(name, as_type(name, value, type(current))) != _OK:
        raise bad_value(name, value)


def _listen(highs: Any, context: WorkerContext, reporter: Reporter) -> None:
    def on_solution(event: Any) -> None:
        reporter.solution(np.array(event.data_out.mip_solution))

    def on_step(event: Any) -> None:
        if context.stop.is_set():
            event.interrupt()

    def on_node(event: Any) -> None:
        on_step(event)
        reporter.bound(event.data_out.mip_dual_bound, event.data_out.mip_node_count)

    highs.cbSimplexInterrupt += on_step
    highs.cbMipInterrupt += on_node
    highs.cbMipImprovingSolution += on_solution
