"""What passes between a solve and the process in which its solver runs."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from nowait.problem.exact import Flags, Floats, Ints
from nowait.solvers.milp.solver import Solver

Ending = Literal["optimal", "infeasible", "stopped", "failed", "refused", "bad option"]
_SECONDS_BETWEEN_BOUNDS = 0.1


@dataclass(frozen=True)
class Program:
    """Minimise cost @ x, with row_lower <= A x <= row_upper. A is in compressed rows."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    row_lower: Floats
    row_upper: Floats
    row_starts: Ints
    columns: Ints
    coefficients: Floats

    def too_large_for_licence(self) -> str:
        return (
            f"its licence is limited in size, and this model has {len(self.row_lower):,} rows and "
            f"{len(self.cost):,} columns. Use a full licence, or the solver highs"
        )


@dataclass(frozen=True)
class Task:
    solver: Solver
    program: Program
    seconds: float
    threads: int
    seed: int
    start: Floats | None = None
    presolve: bool = True
    gap: float = 0.0  # for a solver that reports no solution until it ends; we stop the others
    made_at: float = field(default_factory=time.time)  # by a clock that processes share
    working_folder: str = field(default_factory=os.getcwd)  # for the paths among the options

    def seconds_left(self) -> float:
        """Without the time that went on starting the worker and handing the program over."""
        return max(0.0, self.seconds - max(0.0, time.time() - self.made_at))


@dataclass(frozen=True)
class Report:
    """What a solver says while it runs, none of it checked. Only the last has an `ending`."""

    point: Floats | None = None
    bound: float | None = None
    nodes: int | None = None
    start_accepted: bool | None = None
    ending: Ending | None = None  # "optimal" is within the solver's gap, so only `bound` counts
    reason: str = ""  # for a failure or a refusal
    worker: int | None = None  # the process's number, which it sends as it takes up a task
    root_bound: float | None = None  # after the cuts, once the root node is done
    duals: Floats | None = None  # these two come from HiGHS, for a program without integers
    reduced_costs: Floats | None = None


@dataclass(frozen=True)
class WorkerContext:
    """What the worker gives a back end. A back end is `solve(task, context) -> Report`."""

    send: Callable[[Report], Any]
    folder: Path  # for its files
    stop: threading.Event = field(default_factory=threading.Event)


class Reporter:
    """Passes on a running solver's solutions, and its bounds a few times a second."""

    def __init__(self, task: Task, context: WorkerContext) -> None:
        self._cost, self._start = task.program.cost, task.start
        self._context, self._reported_at = context, time.monotonic()
        self._root_bound: float | None = None

    def solution(self, point: Floats) -> None:
        # A solver drops a bad start silently, and announces a good one as its first solution.
        start, self._start = self._start, None
        accepted = start is not None and np.isclose(self._cost @ point, self._cost @ start, 1e-9)
        self._context.send(Report(point, start_accepted=bool(accepted)))

    def bound(self, bound: float, nodes: int) -> None:
        if nodes == 0 or self._root_bound is None:
            self._root_bound = bound
        if time.monotonic() > self._reported_at + _SECONDS_BETWEEN_BOUNDS:
            self._reported_at, root = time.monotonic(), self._root_bound if nodes else None
            self._context.send(Report(bound=bound, nodes=nodes, root_bound=root))

    def last(self, point: Floats | None, bound: float | None, nodes: int, ending: Ending) -> Report:
        """The report with which the solve ends."""
        root = self._root_bound
        if nodes <= 1:
            root = bound if ending == "optimal" else None
        return Report(point, bound, nodes, ending=ending, root_bound=root)
