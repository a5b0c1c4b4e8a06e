"""CBC, as a program.

It writes its solution only when it ends. Where it cannot be interrupted, as on Windows, it is
therefore run from one improvement to the next, so that killing it loses no schedule.
"""

import math
import re
import time
from dataclasses import replace

import numpy as np

from nowait.solvers.milp.backends import find_cbc
from nowait.solvers.milp.command import as_arguments, can_interrupt, failure, run_command
from nowait.solvers.milp.mps import write_mps
from nowait.solvers.milp.options import BadOption
from nowait.solvers.milp.shuffling import seeded
from nowait.solvers.milp.task import Report, Task, WorkerContext

_PROGRESS = re.compile(r"Cbc0010I After (\d+) nodes.* best possible (\S+)")
_PARTIAL = re.compile(r"Cbc0005I Partial search.*\(best possible (\S+)\)")
_NODES = re.compile(r"Enumerated nodes:\s+(\d+)")
_COMPLAINT = re.compile(
    r"^(No match for|Short match for|Multiple matches for|<?Possible options|.* - valid range"
    r"|.* is illegal for|<<.*>> not|.* has value \S+$|Current model not valid).*",
    re.MULTILINE,
)


@seeded
def solve(task: Task, context: WorkerContext) -> Report:
    ends_at = time.monotonic() + 0.97 * task.seconds_left()  # it takes time to restore a solution
    command = [
        task.solver.executable or str(find_cbc()),
        write_mps(task.program, context.folder).name,
    ]
    # With these on, CBC 2.10 cuts off the optimum of some models of four jobs, or hangs.
    command += ["-cuts", "off", "-preprocess", "off", "-timeMode", "elapsed"]
    command += ["-ratioGap", str(task.gap)]
    command += ["-randomCbcSeed", str(task.seed % (2**31 - 1) + 1)]  # 0 means the time of day
    if can_interrupt() or any(name.lower().startswith("maxso") for name in task.solver.options):
        return _run(command, task, context, ends_at)

    nodes, solutions, best, given_start = 0, 1, math.inf, task.start

    def send(report: Report) -> None:
        so_far = None if report.nodes is None else nodes + report.nodes
        accepted = report.start_accepted and task.start is given_start
        context.send(replace(report, nodes=so_far, start_accepted=accepted))

    while True:
        limited = [*command, "-maxSolutions", str(solutions)]
        report = _run(limited, task, replace(context, send=send), ends_at)
        if report.ending or report.point is None:
            return replace(report, nodes=nodes + (report.nodes or 0))
        send(report)
        nodes += report.nodes or 0
        value = float(task.program.cost @ report.point)
        if value < best - 1e-6:
            best, task = value, replace(task, start=report.point)
        else:  # it refused its own solution as a start, and found it again
            solutions *= 2


def _run(command: list[str], task: Task, context: WorkerContext, ends_at: float) -> Report:
    """The report has no ending if CBC stopped at its limit on the number of solutions."""
    status_file, point_file = context.folder / "status", context.folder / "point"
    status_file.unlink(missing_ok=True)
    point_file.unlink(missing_ok=True)
    if task.start is not None:
        lines = (f"{j} x{j} {value}\n" for j, value in enumerate(task.start.tolist()))
        (context.folder / "start").write_text("Feasible - objective value 0\n" + "".join(lines))
        command = [*command, "-mipStart", "start"]
    seconds = min(1e8, max(0.01, ends_at - time.monotonic()))
    command = [*command, "-seconds", str(seconds), *as_arguments(task.solver.options, "-")]
    if not task.presolve:
        command += ["-presolve", "off"]
    command += ["-solve", "-solution", status_file.name, "-saveSolution", point_file.name]

    def on_line(line: str) -> None:
        if "MIPStart provided solution" in line:
            context.send(Report(start_accepted=True))
        elif progress := _PROGRESS.match(line):
            context.send(Report(bound=_printed(progress[2]), nodes=int(progress[1])))

    launched = time.monotonic()
    echo = bool(task.solver.log)
    log = run_command(command, context, on_line, interruptible=can_interrupt(), echo=echo)
    if task.solver.options and (complaint := _COMPLAINT.search(log)):
        raise BadOption(complaint[0].removesuffix(" - ? for list of commands"))
    # Cut short, it may call a model infeasible or a solution optimal.
    cut_short = context.stop.is_set() or time.monotonic() - launched >= seconds
    columns = len(task.program.cost)
    if not point_file.exists() or point_file.stat().st_size < 16 * (columns + 1):
        if cut_short:
            return Report(ending="stopped")
        # It can crash on writing the solution of a model that it found infeasible at once.
        hopeless = "Problem is infeasible" in log
        return Report(ending="infeasible" if hopeless else "failed", reason=failure(log))

    status = status_file.read_text().partition("\n")[0].lower()
    counted, partial = _NODES.search(log), _PARTIAL.findall(log)
    nodes = int(counted[1]) if counted else 0
    # The file ends with the columns' values and their reduced costs.
    point = np.fromfile(point_file)[-2 * columns : -columns]
    if "infeasible" in status:
        return Report(nodes=nodes, ending="stopped" if cut_short else "infeasible")
    if status.startswith("optimal") and not cut_short:
        value = float(task.program.cost @ point)
        return Report(point, value - _allowed_gap(task, value), nodes, ending="optimal")
    found = None if "no integer solution" in status else point
    bound = _printed(partial[-1]) if partial else None
    if cut_short or status.startswith("stopped on time") or _is_at_users_limit(task, log):
        return Report(found, bound, nodes, ending="stopped")
    if found is not None and "Exiting on maximum solutions" in log:
        return Report(found, bound, nodes)
    return Report(found, nodes=nodes, ending="failed", reason=status)


def _allowed_gap(task: Task, value: float) -> float:
    """How far below `value` the optimum may lie. CBC says "optimal" within its gaps too."""
    ratio, absolute = task.gap, 0.0
    for name, given in task.solver.options.items():
        if name.lower().lstrip("-").startswith("ratio"):
            ratio = float(given)
        elif name.lower().lstrip("-").startswith("allow"):
            absolute = float(given)
    # Its ratio is of the larger in size of the value and the bound.
    if ratio >= 1:
        return math.inf
    return max(absolute, ratio * max(value, -value / (1 - ratio)))


def _is_at_users_limit(task: Task, log: str) -> bool:
    limits = {"maxn": "Exiting on maximum nodes", "maxso": "Exiting on maximum solutions"}
    names = [name.lower().lstrip("-") for name in task.solver.options]
    return any(
        name.startswith(start) and limits[start] in log for name in names for start in limits
    )


def _printed(text: str) -> float:
    """The least number that the log could have rounded to `text`."""
    return float(text) - 1e-7 * abs(float(text))
