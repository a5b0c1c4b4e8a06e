"""The arguments `stations` and `max_wait`, which have a value per machine."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Literal

from nowait.problem.errors import InputError
from nowait.problem.exact import Cells, plain
from nowait.problem.limits import MAX_JOBS
from nowait.problem.shop.columns import per_job

Unlimited = Literal["unlimited"]
UNLIMITED_WORDS = frozenset({"unlimited", "inf", "infinite"})


def read_stations(values: Any, machines: Sequence[str]) -> tuple[int | Unlimited, ...] | None:
    """The number of stations at each stage, or None if all have one."""
    found: list[int | Unlimited] = []
    for machine, count in zip(machines, _per_machine(values, machines, "stations", 1), strict=True):
        if not isinstance(count, str) and (count.denominator != 1 or not 1 <= count <= MAX_JOBS):
            raise InputError(
                f"stations of {machine!r}: expected a whole number from 1 to {MAX_JOBS:,} "
                f"or 'unlimited', not {plain(count)}"
            )
        found.append(count if isinstance(count, str) else int(count))
    return tuple(found) if set(found) != {1} else None


def read_waits(values: Any, machines: Sequence[str]) -> tuple[Fraction | Unlimited, ...] | None:
    """The longest wait after each stage, or None if there is none. None follows the last."""
    found = (*_per_machine(values, machines, "max_wait", 0)[:-1], Fraction(0))
    return found if any(found) else None


def _per_machine(
    values: Any, machines: Sequence[str], what: str, default: int
) -> list[Fraction | Unlimited]:
    if values is None:
        return [Fraction(default)] * len(machines)
    array = per_job(values, machines, what, "machine")
    cells = Cells.read(array, lambda k: f"{what} of {machines[k]!r}", UNLIMITED_WORDS).require()
    return [
        "unlimited" if unlimited else Fraction(default) if value is None else value
        for value, unlimited in zip(cells.tolist(), cells.worded, strict=True)
    ]
