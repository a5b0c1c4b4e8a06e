"""Running a solver that is a program of its own."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

from nowait.solvers.milp.task import WorkerContext

_SECONDS_TO_COMPLY = 0.7  # less than the wait of `SolverProcess`, so that we reap our own child


def can_interrupt() -> bool:
    """Whether a child can be sent Ctrl-C. On Windows it can only be killed."""
    return os.name == "posix"


def run_command(
    command: list[str],
    context: WorkerContext,
    on_line: Callable[[str], None],
    *,
    interruptible: bool,
    echo: bool,
) -> str:
    """Run `command` in the context's folder until it ends or is stopped, and return its log.

    An `interruptible` program answers Ctrl-C by writing its best solution. With `echo` the log is
    also printed as it comes.
    """
    # A program buffers its log unless it writes to a terminal.
    try:
        ours, theirs = os.openpty()
    except (AttributeError, OSError):
        ours, theirs = os.pipe()
    lines: list[str] = []

    def read() -> None:
        # A terminal reports its end as an error.
        with suppress(OSError), open(ours, errors="replace") as log:
            for line in log:
                lines.append(line)
                on_line(line)
                if echo:
                    print(line, end="")

    try:
        process = subprocess.Popen(
            command, cwd=context.folder, stdin=subprocess.DEVNULL, stdout=theirs, stderr=theirs
        )
    finally:
        os.close(theirs)
    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    while process.poll() is None and not context.stop.wait(0.005):
        pass
    if interruptible:
        process.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        process.wait(_SECONDS_TO_COMPLY)
    process.kill()
    process.wait()
    reader.join()
    return "".join(lines)


def as_arguments(options: Mapping[str, object], dashes: str) -> list[str]:
    """Options for a command line. As in Pyomo, one without a value, or true, is a switch."""
    arguments = []
    for name, value in options.items():
        is_switch = value is None or str(value).lower() in ("", "true")
        arguments += [dashes + name.lstrip("-")] + ([] if is_switch else [str(value)])
    return arguments


def failure(log: str) -> str:
    """The end of a log, as the reason for a failure."""
    return " ".join(log.split())[-200:] or "it ended without a word"
