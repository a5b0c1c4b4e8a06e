"""What passes between a solve and the process in which its solver runs."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from nowait.problem.exact import Flags, Floats, Ints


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


@dataclass(frozen=True)
class Task:
    solver: str
    program: Program
    seconds: float
    threads: int
    seed: int
    start: Floats | None = None
    presolve: bool = True


@dataclass(frozen=True)
class Report:
    """What a solver says while it runs, none of it checked. Only the last has an `ending`."""

    point: Floats | None = None
    bound: float | None = None
    nodes: int | None = None
    start_accepted: bool | None = None
    ending: Literal["optimal", "infeasible", "stopped", "failed"] | None = None
    reason: str = ""  # for "failed"
    worker: int | None = None  # the process's number, which it sends once it is ready


@dataclass(frozen=True)
class WorkerContext:
    """What the worker gives a back end. A back end is `solve(task, context) -> Report`."""

    send: Callable[[Report], Any]
    folder: Path  # for its files
    stop: threading.Event = field(default_factory=threading.Event)
