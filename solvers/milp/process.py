"""A solver in a process of its own.

There it can be killed when it overruns, cannot print or crash in the user's program, and does not
share HiGHS's thread pool with it.
"""

import math
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from nowait.problem.errors import InputError, SolverError
from nowait.problem.running.budget import Budget
from nowait.solvers.milp.solver import Solver
from nowait.solvers.milp.task import Ending, Report, Task
from nowait.solvers.milp.workers import Worker, put_back, take_worker

_POLL_SECONDS = 0.02
_SECONDS_TO_COMPLY = 0.9  # well within the time that `Budget.supervise` waits for a method
_SECONDS_BETWEEN_MEMORY_CHECKS = 0.5


class SolverProcess:
    """Runs one task after another. After the `with` block its worker is free for the next solve."""

    def __init__(self, solver: Solver, budget: Budget) -> None:
        self._solver, self._budget = solver, budget
        self._worker: Worker | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._release()

    def _release(self) -> None:
        if self._worker is not None:
            put_back(self._worker)
        self._worker = None

    def solve(self, task: Task, on_report: Callable[[Report], None]) -> Report:
        """Pass on all the solver's reports, and return the last. A refusal is an error."""
        if self._worker is None:
            self._budget.check()
            self._worker = take_worker(self._solver.driver)
        worker = self._worker
        worker.new_output()  # that of earlier tasks
        worker.busy = True
        worker.send(task)
        try:
            last = self._follow(worker, task, on_report)
        finally:
            if worker.busy:
                worker.kill()
            _copy_log(worker, task)
            if worker.busy:
                self._release()
        if last.ending in ("refused", "bad option"):
            error = SolverError if last.ending == "refused" else InputError
            raise error(f"the solver {task.solver} cannot run: {last.reason}")
        return last

    def _follow(self, worker: Worker, task: Task, on_report: Callable[[Report], None]) -> Report:
        """The worker stays busy if it has not ended the task in good order."""
        kill_at, check_memory_at = math.inf, time.monotonic() + _SECONDS_BETWEEN_MEMORY_CHECKS
        last, begun = Report(ending="stopped"), False
        while (now := time.monotonic()) < kill_at:
            if now > check_memory_at and kill_at == math.inf:
                check_memory_at = now + _SECONDS_BETWEEN_MEMORY_CHECKS
                if worker.memory() > self._budget.memory_bytes:
                    last = Report(ending="failed", reason="it reached the memory limit")
            if kill_at == math.inf and (self._budget.expired() or last.ending == "failed"):
                worker.send(None)
                kill_at = now + _SECONDS_TO_COMPLY
            _copy_log(worker, task)
            with suppress(queue.Empty):
                if (report := worker.inbox.get(timeout=_POLL_SECONDS)) is None:
                    ending: Ending = "failed" if begun else "refused"
                    return Report(ending=ending, reason=worker.failure_reason())
                if report.worker is not None:
                    # On Windows a venv's python.exe is a launcher, and the worker can outlive it.
                    worker.watch(report.worker)
                    begun = True
                    continue
                worker.busy = report.ending is None
                on_report(report)
                if report.ending:
                    return last if report.ending == "stopped" and last.reason else report
        return last


def _copy_log(worker: Worker, task: Task) -> None:
    if task.solver.log and (text := worker.new_output()):
        task.solver.log.write(text)
