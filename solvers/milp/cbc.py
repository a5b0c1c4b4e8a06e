"""CBC, as a program."""

import re
import time

import numpy as np

from nowait.solvers.milp.backends import find_cbc
from nowait.solvers.milp.command import failure, run_command
from nowait.solvers.milp.mps import write_mps
from nowait.solvers.milp.task import Link, News, Task

_PROGRESS = re.compile(r"Cbc0010I After (\d+) nodes.* best possible (\S+)")
_PARTIAL = re.compile(r"Cbc0005I Partial search.*\(best possible (\S+)\)")
_NODES = re.compile(r"Enumerated nodes:\s+(\d+)")


def solve(task: Task, link: Link) -> News:
    began = time.monotonic()
    status_file, point_file = link.folder / "status", link.folder / "point"
    status_file.unlink(missing_ok=True)
    point_file.unlink(missing_ok=True)
    command = [str(find_cbc()), write_mps(task.program, link.folder).name]
    if task.start is not None:
        lines = (f"{j} x{j} {value}\n" for j, value in enumerate(task.start.tolist()))
        (link.folder / "start").write_text("Feasible - objective value 0\n" + "".join(lines))
        command += ["-mipStart", "start"]
    # With these on, CBC 2.10 cuts off the optimum of some models of four jobs, or hangs.
    command += ["-cuts", "off", "-preprocess", "off"]
    if not task.presolve:
        command += ["-presolve", "off"]
    # It needs some time after its limit to restore the solution.
    seconds = min(1e8, max(0.01, 0.97 * task.seconds - (time.monotonic() - began)))
    command += ["-timeMode", "elapsed", "-seconds", str(seconds), "-ratioGap", "0"]
    command += ["-randomCbcSeed", str(task.seed or 1)]  # to CBC, 0 means the time of day
    command += ["-solve", "-solution", status_file.name, "-saveSolution", point_file.name]

    def on_line(line: str) -> None:
        if "MIPStart provided solution" in line:
            link.tell(News(start_accepted=True))
        elif progress := _PROGRESS.match(line):
            link.tell(News(bound=_printed(progress[2]), nodes=int(progress[1])))

    launched = time.monotonic()
    log = run_command(command, link, on_line, interruptible=True)
    # Cut short, it may call a model infeasible or a solution optimal.
    cut_short = link.stop.is_set() or time.monotonic() - launched >= seconds
    columns = len(task.program.cost)
    if not point_file.exists() or point_file.stat().st_size < 16 * (columns + 1):
        if cut_short:
            return News(ending="stopped")
        # It can crash on writing the solution of a model that it found infeasible at once.
        hopeless = "Problem is infeasible" in log
        return News(ending="infeasible" if hopeless else "failed", reason=failure(log))

    status = status_file.read_text().partition("\n")[0].lower()
    counted, partial = _NODES.search(log), _PARTIAL.findall(log)
    nodes = int(counted[1]) if counted else 0
    # The file ends with the columns' values and their reduced costs.
    point = np.fromfile(point_file)[-2 * columns : -columns]
    if "infeasible" in status:
        return News(nodes=nodes, ending="stopped" if cut_short else "infeasible")
    if status.startswith("optimal") and not cut_short:
        return News(point, float(task.program.cost @ point), nodes, ending="optimal")
    found = None if "no integer solution" in status else point
    if cut_short or status.startswith("stopped on time"):
        return News(found, _printed(partial[-1]) if partial else None, nodes, ending="stopped")
    return News(found, nodes=nodes, ending="failed", reason=status)


def _printed(text: str) -> float:
    """The least number that the log could have rounded to `text`."""
    return float(text) - 1e-7 * abs(float(text))
