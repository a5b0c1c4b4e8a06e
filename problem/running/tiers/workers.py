"""Processes that compile kernels into the cache, one on each core. They end with this process."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from typing import Any

from nowait.problem.running.budget import all_cores

_IDLE_SECONDS = 10.0
_MOST_WORKERS = 8  # each takes some 300 MB, and more could not beat the slowest kernel
_START = "from nowait.problem.running.tiers.worker import serve; serve()"


class Task:
    """One kernel to compile for one signature. If that fails, it is done all the same."""

    def __init__(self, kernel: Any, signature: tuple[Any, ...]) -> None:
        self.name = kernel.py_func.__module__, kernel.py_func.__qualname__
        self.signature = signature
        self.done = threading.Event()
        self.kernel = kernel

    def finish(self) -> None:
        """Load the machine code here, or compile it if no worker could."""
        self.kernel.compile(self.signature)


class Workers:
    """A queue of tasks. Processes are started as they are needed, and leave when long idle."""

    def __init__(self) -> None:
        self.size = min(all_cores(), _MOST_WORKERS)
        self._forget()
        atexit.register(self.close)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._changed = threading.Condition()
        self._waiting: deque[Task] = deque()
        self._running: list[Task] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        self._closed = False

    @property
    def load(self) -> int:
        return len(self._waiting) + len(self._running)

    def has(self, task: Task) -> bool:
        with self._changed:
            return task in self._waiting or task in self._running

    def submit(self, task: Task) -> None:
        with self._changed:
            self._waiting.append(task)
            self._changed.notify_all()
            if len(self._processes) < min(self.load, self.size) and not self._closed:
                with suppress(OSError):
                    self._start()
            if not self._processes:
                self._waiting.clear()

    def hurry(self, task: Task) -> None:
        with self._changed:
            if task in self._waiting:
                self._waiting.remove(task)
                self._waiting.appendleft(task)

    def _start(self) -> None:
        search_path = os.pathsep.join(map(os.path.abspath, sys.path))
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
        )
        self._processes.append(process)
        threading.Thread(target=self._feed, args=(process,), daemon=True).start()

    def _next(self) -> Task | None:
        """Two signatures of a kernel share an index file, so they take turns."""
        busy = {task.name for task in self._running}
        return next((task for task in self._waiting if task.name not in busy), None)

    def _feed(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        alive = True
        while True:
            with self._changed:
                task = self._changed.wait_for(self._next, _IDLE_SECONDS) if alive else None
                if task is None:
                    self._processes.remove(process)
                    if not self._processes:
                        self._waiting.clear()
                    break
                self._waiting.remove(task)
                self._running.append(task)
            try:
                pickle.dump(pickle.dumps((*task.name, task.signature)), process.stdin)
                process.stdin.flush()
                alive = process.stdout.readline() == b"done\n"
            except (OSError, pickle.PicklingError):
                alive = False
            with self._changed:
                task.done.set()
                self._running.remove(task)
                self._changed.notify_all()
        process.kill()
        with suppress(OSError):
            process.communicate()

    def close(self) -> None:
        with self._changed:
            self._closed, processes = True, list(self._processes)
        for process in processes:
            process.kill()
        for process in processes:
            process.wait()


workers = Workers()
