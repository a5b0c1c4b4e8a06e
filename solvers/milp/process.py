"""A solver in a process of its own.

There it can be killed when it overruns, cannot print or crash in the user's program, and does not
share HiGHS's thread pool, whose size is fixed for a whole process.
"""

import math
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Self, cast

import psutil

from nowait.problem.errors import SolverError
from nowait.problem.running import clock
from nowait.problem.running.budget import Budget
from nowait.solvers.milp.command import failure
from nowait.solvers.milp.scratch import scratch_folder
from nowait.solvers.milp.task import Report, Task

_POLL_SECONDS = 0.02
_SECONDS_TO_COMPLY = 0.9  # well within the time that `Budget.supervise` waits for a method
_SECONDS_BETWEEN_MEMORY_CHECKS = 0.5
_SECONDS_TO_DIE = 0.3


class SolverProcess:
    """Runs one task after another. Leaving the `with` block ends it and removes its files."""

    def __init__(self, solver: str, budget: Budget) -> None:
        self._solver, self._budget, self._started = solver, budget, False
        self._inbox: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
        self._members: set[psutil.Process] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._started:
            self._kill()
            with suppress(OSError):
                self._task_pipe.close()
            shutil.rmtree(self._folder, ignore_errors=True)

    def solve(self, task: Task, on_report: Callable[[Report], None]) -> Report:
        """Pass on all the solver's reports, and return the last."""
        if not self._started:
            self._start()
        self._send(task)
        kill_at, check_memory_at = math.inf, time.monotonic() + _SECONDS_BETWEEN_MEMORY_CHECKS
        last = Report(ending="stopped")
        while (now := time.monotonic()) < kill_at:
            if now > check_memory_at and kill_at == math.inf:
                check_memory_at = now + _SECONDS_BETWEEN_MEMORY_CHECKS
                if self._memory() > self._budget.memory_bytes:
                    last = Report(ending="failed", reason="it reached the memory limit")
            if kill_at == math.inf and (self._budget.expired() or last.ending == "failed"):
                self._send(None)
                kill_at = now + _SECONDS_TO_COMPLY
            with suppress(queue.Empty):
                if (report := self._inbox.get(timeout=_POLL_SECONDS)) is None:
                    self._inbox.put(None)  # for the next task
                    return Report(ending="failed", reason=self._failure_reason())
                on_report(report)
                if report.ending:
                    return last if report.ending == "stopped" else report
        self._kill()
        return last

    def _start(self) -> None:
        """Left until the first task, so that no process waits for a build that is given up."""
        self._budget.check()
        self._folder = scratch_folder()
        folder, search_path = str(self._folder), os.pathsep.join(str(p) for p in sys.path if p)
        self._log = self._folder / "log"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", folder, self._solver],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
                # A terminal's Ctrl-C is for us, who stop the solver without losing its best.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self._task_pipe, self._started = cast(IO[bytes], self._process.stdin), True
        self._watch(self._process.pid)
        threading.Thread(target=self._receive, daemon=True).start()
        with clock.paused():  # while it imports
            while self._inbox.empty():
                self._budget.check()
                time.sleep(0.002)
        if (ready := self._inbox.get()) is None:
            raise SolverError(f"the solver {self._solver} did not start: {self._failure_reason()}")
        # On Windows a venv's python.exe is only a launcher, and the worker can outlive it.
        self._watch(cast(int, ready.worker))

    def _watch(self, pid: int) -> None:
        with suppress(psutil.Error):
            self._members.add(psutil.Process(pid))

    def _send(self, task: Task | None) -> None:
        with suppress(OSError):  # if it has died, `_receive` says so
            pickle.dump(task, self._task_pipe)
            self._task_pipe.flush()

    def _receive(self) -> None:
        with cast(IO[bytes], self._process.stdout) as pipe:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    self._inbox.put(pickle.load(pipe))
            self._inbox.put(None)

    def _living_processes(self) -> set[psutil.Process]:
        """The living processes of this solve, with those seen earlier whose parent has died."""
        for member in list(self._members):
            with suppress(psutil.Error):
                self._members.update(member.children(recursive=True))
        self._members = set(filter(_is_alive, self._members))
        return self._members

    def _memory(self) -> int:
        total = 0
        for member in self._living_processes():
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def _kill(self) -> None:
        for member in self._living_processes():
            with suppress(psutil.Error):
                member.kill()
        if self._process.returncode is None and hasattr(os, "killpg"):
            with suppress(OSError):  # a crashed worker's solver, if it was never seen
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        # Until they are gone, Windows does not let their folder be removed.
        gives_up = time.monotonic() + _SECONDS_TO_DIE
        while any(map(_is_alive, self._members)) and time.monotonic() < gives_up:
            time.sleep(0.002)

    def _failure_reason(self) -> str:
        self._kill()
        log = self._log.read_text(errors="replace")
        return f"{failure(log)} (exit code {self._process.returncode})"


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
