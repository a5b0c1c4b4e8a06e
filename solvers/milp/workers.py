"""The processes in which solvers run, kept from one solve to the next.

Starting one takes longer than solving a small model. An idle one ends with this process: it is
killed at exit, and leaves by itself if its pipe closes.
"""

import atexit
import codecs
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, cast

import psutil

from nowait.solvers.milp.command import failure
from nowait.solvers.milp.scratch import scratch_folder
from nowait.solvers.milp.task import Report, Task

_SECONDS_TO_DIE = 0.3
_MOST_IDLE_BYTES = 400e6  # a larger one would weigh on the next solve's memory limit


class Worker:
    """A process, with its pipes and its folder. `inbox` gets None once it has ended."""

    def __init__(self, driver: str) -> None:
        self.surroundings, self.busy = _surroundings(), False
        self.inbox: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
        self._members: set[psutil.Process] = set()
        self._folder = scratch_folder()
        self._log, self._log_read = self._folder / "log", 0
        self._decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        python, environment = self.surroundings
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [python, "-P", "-u", "-m", f"{__package__}.worker", str(self._folder), driver],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                # A terminal's Ctrl-C is for us, who stop the solver without losing its best.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self._task_pipe = cast(IO[bytes], self._process.stdin)
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self.watch(self._process.pid)
        for loop in (self._receive, self._transmit):
            threading.Thread(target=loop, name="nowait-worker", daemon=True).start()

    def watch(self, pid: int) -> None:
        with suppress(psutil.Error):
            self._members.add(psutil.Process(pid))

    def send(self, task: Task | None) -> None:
        """None stops the task at hand. It does not wait for a worker that is still starting."""
        self._outbox.put(pickle.dumps(task))

    def _transmit(self) -> None:
        with suppress(OSError), self._task_pipe as pipe:  # if it has died, `_receive` says so
            while message := self._outbox.get():
                pipe.write(message)
                pipe.flush()

    def _receive(self) -> None:
        with cast(IO[bytes], self._process.stdout) as pipe:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    self.inbox.put(pickle.load(pipe))
            self.inbox.put(None)

    def new_output(self) -> str:
        """What it has printed since the last call."""
        with suppress(OSError), self._log.open("rb") as log:
            log.seek(self._log_read)
            printed = log.read()
            self._log_read += len(printed)
            return self._decoder.decode(printed)
        return ""

    def _living_processes(self) -> set[psutil.Process]:
        """It and its children, with those seen earlier whose parent has died."""
        for member in list(self._members):
            with suppress(psutil.Error):
                self._members.update(member.children(recursive=True))
        self._members = set(filter(_is_alive, self._members))
        return self._members

    def memory(self, *, with_children: bool = True) -> int:
        total = 0
        for member in self._living_processes() if with_children else self._members:
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def is_usable(self) -> bool:
        return not self.busy and self._process.poll() is None and self._folder.exists()

    def kill(self) -> None:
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

    def failure_reason(self) -> str:
        self.kill()
        log = self._log.read_text(errors="replace") if self._log.exists() else ""
        return f"{failure(log)} (exit code {self._process.returncode})"

    def close(self) -> None:
        self.kill()
        self._outbox.put(b"")
        shutil.rmtree(self._folder, ignore_errors=True)


_idle: list[Worker] = []  # threads share it, through `append` and `pop` alone


def take_worker(driver: str) -> Worker:
    """An idle worker, or else a new one, which loads `driver` while it waits for its first task."""
    while (worker := _pop_idle()) is not None:
        if worker.is_usable() and worker.surroundings == _surroundings():
            return worker
        worker.close()
    return Worker(driver)


def put_back(worker: Worker) -> None:
    if worker.is_usable() and worker.memory(with_children=False) < _MOST_IDLE_BYTES:
        _idle.append(worker)
    else:
        worker.close()


@atexit.register
def close_idle_workers() -> None:
    while (worker := _pop_idle()) is not None:
        worker.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # they stay the parent's


def _pop_idle() -> Worker | None:
    with suppress(IndexError):
        return _idle.pop()
    return None


def _surroundings() -> tuple[str, dict[str, str]]:
    """The Python and the environment for a worker. If they change, as for a licence, it is new."""
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry)
    ours = {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"}
    environment = os.environ | ours
    environment.pop("PYTEST_CURRENT_TEST", None)  # it changes with each test of a user's suite
    return sys.executable, environment


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
