"""The process in which solvers run: tasks come on standard input, and reports go out."""

import os
import pickle
import queue
import shutil
import sys
import threading
from contextlib import chdir, suppress
from importlib import import_module
from pathlib import Path

from nowait.solvers.milp.options import BadOption, Refusal
from nowait.solvers.milp.task import Ending, Report, Task, WorkerContext

_SECONDS_TO_LEAVE = 1.0


def main(folder: Path, driver: str) -> None:
    os.chdir(folder.parent)  # on Windows it would keep the user's folder from being removed
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the reports
    # On Windows a library that is being loaded looks at the standard input, and hangs if a thread
    # is waiting to read it. So the tasks are read through another descriptor.
    task_pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    tasks: queue.SimpleQueue[tuple[Task, WorkerContext]] = queue.SimpleQueue()
    sending, working = threading.Lock(), threading.Lock()

    def send(report: Report) -> None:
        with sending, suppress(OSError):
            pickle.dump(report, out)
            out.flush()

    def listen() -> None:
        context = WorkerContext(send, folder)
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                if (task := pickle.load(task_pipe)) is None:
                    context.stop.set()
                else:
                    context = WorkerContext(send, folder)
                    tasks.put((task, context))
        # The parent is gone, and can no longer clear up after us.
        context.stop.set()
        working.acquire(timeout=_SECONDS_TO_LEAVE)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    with suppress(Exception):  # the task that needs it will say what is wrong
        import_module(f"{__package__}.{driver}")
    threading.Thread(target=listen, daemon=True).start()
    while True:
        task, context = tasks.get()
        with working:
            send(Report(worker=os.getpid()))
            send(_solve(task, context))
        del task  # it can be large, and the next may be long in coming


def _solve(task: Task, context: WorkerContext) -> Report:
    try:
        driver = import_module(f"{__package__}.{task.solver.driver}")
    except Exception as error:
        return Report(ending="refused", reason=f"{type(error).__name__}: {error}")
    try:
        with chdir(task.working_folder):
            last: Report = driver.solve(task, context)
    except Refusal as error:
        ending: Ending = "bad option" if isinstance(error, BadOption) else "refused"
        return Report(ending=ending, reason=str(error))
    except Exception as error:
        return Report(ending="failed", reason=f"{type(error).__name__}: {error}")
    return last


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
