"""A clock that stands still while code is imported or compiled, which is not solving time."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_pauses = 0
_paused_at = 0.0
_excluded = 0.0


def now() -> float:
    with _lock:
        return (_paused_at if _pauses else time.perf_counter()) - _excluded


def pause() -> None:
    global _pauses, _paused_at
    with _lock:
        if not _pauses:
            _paused_at = time.perf_counter()
        _pauses += 1


def resume() -> None:
    global _pauses, _excluded
    with _lock:
        _pauses -= 1
        if not _pauses:
            _excluded += time.perf_counter() - _paused_at


@contextmanager
def paused() -> Iterator[None]:
    """Wrap a late import of a heavy library in this."""
    pause()
    try:
        yield
    finally:
        resume()
