"""The sizes past which input is refused, before memory is allocated for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from nowait.problem.errors import InputError

MAX_JOBS = 5_000
MAX_MACHINES = 500
MAX_STEPS = 500  # of one job
MAX_STATION_TIMES = 50_000_000
MAX_INPUT_BYTES = 100_000_000
MAX_SETUP_CELLS = 50_000_000
MAX_BREAKS = 100_000  # before their pattern repeats
# Times and objective values stay below this, so that sums of a few cannot overflow 64 bits.
MAX_VALUE = 2**59
# Stands for "no deadline" or "no schedule yet" in integer arrays.
UNLIMITED = 2**61

_deriving = ContextVar("deriving", default=False)


@contextmanager
def derived_shop() -> Iterator[None]:
    """Lift the limits on size while a shop is built from one that was already accepted.

    A reversed or replanned shop may be a little larger than any input. `MAX_VALUE` still holds.
    """
    token = _deriving.set(True)
    try:
        yield
    finally:
        _deriving.reset(token)


def above_limit(size: int, limit: int) -> bool:
    """Whether `size` is too large for input. It never is for a derived shop."""
    return size > limit and not _deriving.get()


def check_size(jobs: int, machines: int, place: str = "") -> None:
    """Refuse a shop that is empty or too large."""
    prefix = f"{place}: " if place else ""
    if jobs < 1 or machines < 1:
        raise InputError(f"{prefix}a shop needs at least one job and one machine")
    if above_limit(jobs, MAX_JOBS):
        raise InputError(f"{prefix}{jobs:,} jobs is above the limit of {MAX_JOBS:,}")
    if above_limit(machines, MAX_MACHINES):
        raise InputError(f"{prefix}{machines:,} machines is above the limit of {MAX_MACHINES:,}")
