"""When a kernel is interpreted, and when it is compiled.

Compiling takes seconds, and on a small shop Python needs less than that for all the work. So a
kernel that is not in the cache is interpreted, off the clock. Once that has taken some time, a
worker compiles it, and the call under way is undone and repeated with the machine code.
"""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from nowait.problem.running import clock
from nowait.problem.running.tiers.interpreter import Abandoned, code_size, interpret
from nowait.problem.running.tiers.workers import Task, workers

_log = logging.getLogger("nowait")
_LEAST_COMPILE_SECONDS, _SECONDS_PER_BYTE = 0.7, 4e-4  # a rough fit to the size of the bytecode
# Time spent interpreting a kernel, as shares of the time to compile it:
_HOT = 0.05  # a worker starts on it
_WORTH_WAITING = 0.3  # it is interpreted only while a core is spare
_HABITUAL = 1.5  # over all runs; it is compiled before anything else is done
_TALLY_SECONDS = 0.05  # for each byte of a kernel's tally file
_GRACE_SECONDS = 0.25
_POLL_SECONDS = 0.02

_always_compile = os.environ.get("NOWAIT_COMPILE") == "always"
_collect: Callable[[Task], None] | None = None


def always_compile() -> None:
    """Interpret nothing in this process, as its timings would leave that work out."""
    global _always_compile
    _always_compile = True


@contextmanager
def collecting(collect: Callable[[Task], None]) -> Iterator[None]:
    """Meanwhile, each kernel goes to the workers at its first call, and is told to `collect`."""
    global _collect
    _collect = collect
    try:
        yield
    finally:
        _collect = None


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """The kernels that are called meanwhile go to the workers, and later calls wait for those."""
    tasks: list[Task] = []
    with collecting(tasks.append):
        yield
    for task in tasks:
        task.kernel.tiers.must_wait = True


def is_cold(kernel: Any) -> bool:
    """Whether a call would now be interpreted, or wait for the kernel to be compiled."""
    tiers = getattr(kernel, "tiers", None)
    return not (tiers is None or _collect or kernel.overloads or tiers.has_machine_code)


@cache
def announce() -> None:
    _log.info("Compiling this method. That happens once, outside the time limit.")


@cache
def _expect_machine_code() -> None:
    """Numba takes a while to get ready for its first kernel. It can do that beside the workers."""
    announce()
    with global_compiler_lock:
        cpu_target.target_context.refresh()


class Tiers:
    """Takes the calls for which a Numba function has no machine code in memory."""

    def __init__(self, kernel: Any, cached_as: Path) -> None:
        self._kernel, self._cached_as = kernel, cached_as
        self._tally = cached_as.with_suffix(".tally")
        self._load_or_compile = kernel._compile_for_args
        self._tasks: dict[tuple[Any, ...], Task] = {}
        self._spent = self._untallied = 0.0
        self.must_wait = False  # interpreting has failed, or would take too long
        kernel._compile_for_args = self._choose  # Numba calls what this returns
        kernel.tiers = self

    @property
    def has_machine_code(self) -> bool:
        """It is in the cache, or is to be compiled at the first call."""
        return _always_compile or self._cached_as.exists()

    @cached_property
    def _compile_seconds(self) -> float:
        return _LEAST_COMPILE_SECONDS + _SECONDS_PER_BYTE * code_size(self._kernel)

    @cached_property
    def _is_habitual(self) -> bool:
        with suppress(OSError):
            return self._tally.stat().st_size * _TALLY_SECONDS > _HABITUAL * self._compile_seconds
        return False

    def _choose(self, *arguments: Any) -> Any:
        if _collect is None and self.has_machine_code:
            return self._load_or_compile(*arguments)
        return self._call

    def _call(self, *arguments: Any) -> Any:
        with clock.paused():
            ready = _collect is not None and self._task(arguments).done.is_set()
            if not (ready or self.must_wait or self._is_habitual):
                try:
                    return self._interpret(arguments)
                except Abandoned as reason:
                    _log.debug("Waiting for %s to be compiled. %s", self._kernel.__name__, reason)
                    self.must_wait = True
            task = self._task(arguments)
            if not self._wait(task, arguments):
                with suppress(Abandoned):
                    give_up = time.perf_counter() + _GRACE_SECONDS
                    return interpret(self._kernel, arguments, lambda: time.perf_counter() < give_up)
                self._wait(task, ())
            compiled = self._load_or_compile(*arguments)
        return compiled(*arguments)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        task, last = None, time.thread_time()

        def go_on() -> bool:
            nonlocal task, last
            before, last = last, time.thread_time()
            self._count(last - before)
            if self._spent < _HOT * self._compile_seconds:
                return True
            task = task or self._task(arguments)
            if not workers.has(task):  # it is done, or no worker could be started
                return False
            if self._spent < _WORTH_WAITING * self._compile_seconds:
                return True
            _expect_machine_code()
            return workers.load < workers.size

        result = interpret(self._kernel, arguments, go_on)
        self.must_wait |= not go_on()
        return result

    def _count(self, seconds: float) -> None:
        self._spent += seconds
        self._untallied += seconds
        if self._untallied > _TALLY_SECONDS:
            marks, self._untallied = divmod(self._untallied, _TALLY_SECONDS)
            with suppress(OSError):
                self._tally.parent.mkdir(parents=True, exist_ok=True)
                with self._tally.open("ab") as tally:
                    tally.write(b"." * int(marks))

    def _task(self, arguments: tuple[Any, ...]) -> Task:
        signature = tuple(map(self._kernel.typeof_pyval, arguments))
        new = Task(self._kernel, signature)
        task = self._tasks.setdefault(signature, new)
        if task is new:
            workers.submit(task)
            if _collect:
                _collect(task)
        return task

    def _wait(self, task: Task, arguments: tuple[Any, ...]) -> bool:
        """Wait for the workers. False means that the kernel's `flag` has told it to stop."""
        flag = dict(zip(self._kernel.__code__.co_varnames, arguments, strict=False)).get("flag")
        workers.hurry(task)
        while workers.has(task):
            if flag is not None and flag[0]:
                return False
            _expect_machine_code()
            task.done.wait(_POLL_SECONDS)
        return True
