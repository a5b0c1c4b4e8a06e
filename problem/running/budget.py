"""What a solve may spend, and how it is told to stop."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral, Real
from typing import Any, cast

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.running import clock

DEFAULT_SECONDS = 60.0
DEFAULT_GIGABYTES = 4.0
_POLL_SECONDS = 0.01
_GRACE_SECONDS = 1.5


def all_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _require(value: Any, kind: type, least: float, most: float, rule: str) -> None:
    if not (isinstance(value, kind) and least <= cast(float, value) <= most):
        raise InputError(f"{rule}, not {value!r}")


class OutOfTime(Exception):
    """Raised by `Budget.check` to leave a method. What the method has offered is kept."""


class Budget:
    """The clock, threads, seed and memory (in GB) of one solve. The clock starts at once."""

    def __init__(
        self,
        time_limit: float | None = DEFAULT_SECONDS,
        threads: int | None = None,
        seed: int = 0,
        memory_limit: float = DEFAULT_GIGABYTES,
        *,
        gap: float | None = None,
    ) -> None:
        time_limit = math.inf if time_limit is None else time_limit
        _require(time_limit, Real, 0, math.inf, "the time limit must be 0 or more seconds")
        _require(memory_limit, Real, 1e-6, 1e6, "the memory limit must be a number of GB above 0")
        _require(seed, Integral, 0, 2**31 - 1, "the seed must be a whole number from 0 to 2^31 - 1")
        gap = 0.0 if gap is None else gap
        _require(gap, Real, 0, 1 - 1e-9, "the gap must be from 0 to below 1, such as 0.01 for 1%")
        if threads is not None:
            _require(threads, Integral, 1, 1024, "threads must be a whole number from 1 to 1024")
        self.time_limit = float(time_limit)
        self.threads = all_cores() if threads is None else int(threads)
        self.seed = int(seed)
        self.memory_limit = float(memory_limit)
        self.gap = float(gap)  # of the solve as a whole, so a child has none
        self.flag = np.zeros(1, dtype=np.int64)  # nonzero means stop; kernels poll it
        self.interrupted = False
        self._started = clock.now()
        self._children: list[Budget] = []

    @property
    def memory_bytes(self) -> int:
        return int(self.memory_limit * 1e9)

    def elapsed(self) -> float:
        return clock.now() - self._started

    def remaining(self) -> float:
        """Seconds left: 0 once stopped, and infinite without a limit."""
        return 0.0 if self.flag[0] else max(0.0, self.time_limit - self.elapsed())

    def expired(self) -> bool:
        return self.remaining() == 0

    def check(self) -> None:
        if self.expired():
            raise OutOfTime

    def sleep(self, seconds: float = math.inf) -> None:
        """Wait for so many seconds of this clock, or until the budget ends."""
        until = self.elapsed() + seconds
        while self.elapsed() < until and not self.expired():
            time.sleep(_POLL_SECONDS)

    def is_within_gap(self, objective: float | None, bound: float | None) -> bool:
        """Whether a gap was allowed, and a schedule is now that close to the bound."""
        if not self.gap or objective is None or bound is None:
            return False
        return abs(objective - bound) <= self.gap * abs(objective)

    def stop(self) -> None:
        self.flag[0] = 1
        for child in self._children:
            child.stop()

    def child(self, seconds: float = math.inf, threads: int | None = None) -> "Budget":
        """A budget for one phase: it stops with this one, and can be stopped alone."""
        child = Budget(
            min(seconds, self.remaining()), threads or self.threads, self.seed, self.memory_limit
        )
        self._children = [c for c in self._children if not c.flag[0]] + [child]
        if self.expired():
            child.stop()
        return child

    @contextmanager
    def phase(self) -> Iterator[None]:
        """Spend a child budget: running out ends the block, not the method."""
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.stop()

    def _poll(self) -> None:
        if self.expired():
            self.stop()
        for child in self._children:
            child._poll()

    def supervise(self, work: Callable[[], None], tick: Callable[[], None] | None = None) -> None:
        """Run `work` in a thread, while this one watches the clock and Ctrl-C and calls `tick`.

        Compiled code can see neither, so it is told through `flag`. Work that has not returned
        shortly after the stop is left behind, so that the caller still gets its answer in time.
        """
        failures: list[BaseException] = []
        done = threading.Event()

        def guarded() -> None:
            try:
                work()
            except OutOfTime:
                pass
            except BaseException as error:
                failures.append(error)
            finally:
                done.set()

        threading.Thread(target=guarded, name="nowait-solve", daemon=True).start()
        give_up = math.inf
        try:
            # Ctrl-C must not wait for a compilation, during which our own clock stands still.
            while (time.monotonic() if self.interrupted else self.elapsed()) < give_up:
                try:
                    if done.wait(_POLL_SECONDS):
                        break
                    self._poll()
                    if self.flag[0] and not self.interrupted:
                        give_up = min(give_up, self.elapsed() + _GRACE_SECONDS)
                    if tick is not None:
                        tick()
                except KeyboardInterrupt:
                    if self.interrupted:
                        raise
                    self.interrupted, give_up = True, time.monotonic() + _GRACE_SECONDS
                    self.stop()
        finally:
            if not done.is_set():
                self.stop()
        if failures:
            raise failures[0]
