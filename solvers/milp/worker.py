"""The process in which solvers run: tasks come on standard input, and reports go out."""

import os
import pickle
import queue
import shutil
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from nowait.solvers.milp.task import Report, Task, WorkerContext

_SECONDS_TO_LEAVE = 1.0


def main(folder: Path, solver: str) -> None:
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the reports
    # On Windows a library that is being loaded looks at the standard input, and hangs if a thread
    # is waiting to read it. So the tasks are read through another descriptor.
    task_pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    tasks: queue.SimpleQueue[tuple[Task, WorkerContext]] = queue.SimpleQueue()
    sending = threading.Lock()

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
        time.sleep(_SECONDS_TO_LEAVE)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    import_module(f"{__package__}.{solver}")
    threading.Thread(target=listen, daemon=True).start()
    send(Report(worker=os.getpid()))
    while True:
        task, context = tasks.get()
        try:
            send(import_module(f"{__package__}.{task.solver}").solve(task, context))
        except Exception as error:
            send(Report(ending="failed", reason=f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
