"""GLPK, as the program glpsol. It takes no start, and gives its solution only when it ends."""

import re
import time

import numpy as np

from nowait.solvers.milp.backends import find_glpk
from nowait.solvers.milp.command import as_arguments, failure, run_command
from nowait.solvers.milp.mps import write_mps
from nowait.solvers.milp.options import BadOption
from nowait.solvers.milp.shuffling import seeded
from nowait.solvers.milp.task import Report, Task, WorkerContext

_PROGRESS = re.compile(r"\+ *\d+: .* >= +(?:([-+.e\d]+\d)|tree is empty|-inf) .*\((\d+); (\d+)\)")


@seeded
def solve(task: Task, context: WorkerContext) -> Report:
    began, program = time.monotonic(), task.program
    answer = context.folder / "answer"
    answer.unlink(missing_ok=True)
    glpsol = task.solver.executable or str(find_glpk())
    command = [glpsol, "--freemps", write_mps(program, context.folder).name]
    # Its limit is in whole seconds, and leaves out reading the file and writing the answer.
    seconds = int(min(1e6, max(1, task.seconds_left() - (time.monotonic() - began) + 0.3)))
    command += ["--tmlim", str(seconds), "--write", answer.name]
    if task.gap:
        command += ["--mipgap", str(task.gap)]
    command += as_arguments(task.solver.options, "--")
    if not task.presolve:
        command += ["--nopresol", "--nointopt"]

    def on_line(line: str) -> None:
        if progress := _PROGRESS.match(line):
            bound = float(progress[1]) if progress[1] else None
            context.send(Report(bound=bound, nodes=int(progress[2]) + int(progress[3])))

    log = run_command(command, context, on_line, interruptible=False, echo=bool(task.solver.log))
    if task.solver.options and "Reading problem data" not in log and not context.stop.is_set():
        raise BadOption(failure(log.strip().rpartition("\n")[2]))
    cut_short = context.stop.is_set() or "TIME LIMIT EXCEEDED" in log
    records = [line.split() for line in answer.read_text().splitlines()] if answer.exists() else []
    if not records or records[-1][:1] != ["e"]:
        return (
            Report(ending="stopped") if cut_short else Report(ending="failed", reason=failure(log))
        )

    _, kind, _, _, status, *rest = next(record for record in records if record[0] == "s")
    point = np.array([float(r[2 if kind == "mip" else 3]) for r in records if r[0] == "j"])
    if status == "o" or (kind == "bas" and status == rest[0] == "f"):
        return Report(point, float(program.cost @ point), ending="optimal")
    if status == "n" or "HAS NO PRIMAL FEASIBLE SOLUTION" in log:
        return Report(ending="infeasible")
    found = point if status == "f" else None
    if "GAP TOLERANCE REACHED" in log:  # its bound has come with the log
        return Report(found, ending="optimal")
    return Report(found, ending="stopped" if cut_short else "failed", reason=failure(log))
