"""The study's side of a worker process: it hands over jobs and holds them to hard limits."""

import json
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import IO, Any, cast

import psutil

from nowait.experiments.running.guard import family, kill_family, remove_folder
from nowait.experiments.running.job import CRASH, HANG, MEMORY, Job, failure
from nowait.problem.errors import SolverError
from nowait.solvers.milp.scratch import scratch_folder

_POLL_SECONDS = 0.1
_SET_UP_SECONDS = 900  # for imports, compilation and the warm-up of one run
_TIME_FACTOR = 1.1
_SPARE_BYTES = 500_000_000  # libraries and the compiler are not the method's memory
_IDLE_BYTES = 1_000_000_000
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")


def _spawn(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """A fresh interpreter, which unlike multiprocessing's never runs the user's script again."""
    command = [sys.executable, "-P", "-m", f"{__package__}.{module}", *arguments]
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        # A terminal's Ctrl-C is for the study, which would else store it as a crash of the run.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )


def _write(process: "subprocess.Popen[bytes]", message: bytes) -> None:
    pipe = cast(IO[bytes], process.stdin)
    with suppress(OSError):  # a dead worker is noticed by the wait for its answer
        pipe.write(message)
        pipe.flush()


class Worker:
    """A long-lived process. After a crash, a hang or an overrun it is dead, and is replaced.

    In a venv on Windows, the process that we start is only a launcher with the real one below it.
    So the worker says who it is, and both are weighed and stopped.
    """

    def __init__(self, threads: int) -> None:
        variables = os.environ | {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES}
        variables["PYTHONPATH"] = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        try:
            self._output = tempfile.TemporaryFile()  # noqa: SIM115
            self._folder = str(scratch_folder())
        except OSError as error:
            raise SolverError(f"a worker process needs a temporary folder: {error}") from None
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._guard = _spawn("guard", self._folder, env=variables, **quiet)
        # Whatever a method or a solver leaves behind when it is killed goes with this folder.
        variables |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._folder)
        self._child = _spawn("worker", env=variables, stdout=subprocess.PIPE, stderr=self._output)
        self._processes: list[psutil.Process] = []
        self._family: set[psutil.Process] = set()
        self._family_expires = 0.0
        self._watch(self._child.pid)
        self._events: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._environment: dict[str, Any] = {}
        self._closed = False
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._closed and self._child.poll() is None

    def _listen(self) -> None:
        with cast(IO[bytes], self._child.stdout) as lines, suppress(ValueError):
            for line in lines:
                self._events.put(tuple(json.loads(line)))
        self._events.put(("gone", None))

    def _watch(self, pid: int) -> None:
        with suppress(psutil.Error):
            self._processes.append(psutil.Process(pid))
            _write(self._guard, b"%d\n" % pid)

    def _memory(self) -> int:
        # Finding the children reads the table of all processes, and takes longer than a short run.
        if (now := time.monotonic()) >= self._family_expires:
            self._family, self._family_expires = family(self._processes), now + _POLL_SECONDS
        total = 0
        for process in self._family:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def run(self, job: Job) -> dict[str, Any]:
        """The job's record, whatever happens to the process."""
        self._output.seek(0)
        self._output.truncate()
        _write(self._child, pickle.dumps(job))
        time_limit = job.settings["time_limit"] * _TIME_FACTOR + job.grace
        memory_limit = job.settings["memory_limit"] * 1e9 + _SPARE_BYTES
        began = polled = time.monotonic()
        started, spoiled, paused, peak, held = False, False, 0.0, 0, 0
        answer: dict[str, Any] | None = None
        while answer is None:
            try:
                event, value = self._events.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                event, value = "gone" if self._child.poll() is not None else "quiet", None
            now = time.monotonic()
            if event == "process" and value != self._child.pid:
                self._watch(value)
            elif event == "environment":
                self._environment = value
            elif event == "started":
                started, began, paused, held = True, now, 0.0, self._memory()
                peak = held
            elif event == "paused":
                paused = min(paused + value, _SET_UP_SECONDS)
            elif event == "peak":
                peak = max(peak, value)
            elif event == "spoiled":
                spoiled = True
            elif event == "answer":
                answer = value
            elif event == "gone":
                answer, spoiled = self._crash(), True
            if now - polled >= _POLL_SECONDS:
                polled, peak = now, max(peak, self._memory())
            if started and peak - held > memory_limit:
                message = f"stopped at {peak / 1e9:.1f} GB"
                answer, spoiled = failure(MEMORY, message), True
            elif not answer and now - began - paused > (time_limit if started else _SET_UP_SECONDS):
                answer, spoiled = failure(HANG, f"stopped after {now - began:.1f} s"), True
        if spoiled or self._memory() > _IDLE_BYTES:
            self.close()
        measured = {"seconds": max(0.0, now - began - paused), "peak_mb": round(peak / 1e6, 1)}
        return {"key": job.key, **measured, **answer, **self._environment}

    def _crash(self) -> dict[str, Any]:
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(1)
        self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - 500))
        last_words = self._output.read().decode(errors="replace").strip()
        message = f"the worker ended with code {self._child.returncode}. {last_words}".strip()
        if not self._environment:  # no run is to blame, and every other would end the same way
            raise SolverError(f"a worker process cannot start: {message}")
        return failure(CRASH, message)

    def kill(self) -> None:
        """End the process from any thread; `run` then returns."""
        if not self._closed:
            kill_family(self._processes)

    def close(self) -> None:
        self.kill()
        self._closed = True
        if self._guard.poll() is None:
            with suppress(psutil.Error):
                kill_family([psutil.Process(self._guard.pid)])
        for process in (self._child, self._guard):
            with suppress(OSError):
                cast(IO[bytes], process.stdin).close()
            process.wait()
        self._output.close()
        remove_folder(self._folder)
