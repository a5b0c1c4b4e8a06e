"""The arguments that have a value per machine: `stations`, `max_wait`, `blocking`, `idle_cost`."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Cells, is_empty, plain
from nowait.problem.limits import MAX_JOBS
from nowait.problem.shop.columns import per_job
from nowait.problem.shop.rules.stations import Pool, Stations, Unlimited, is_number, station_text

UNLIMITED_WORDS = frozenset({"unlimited", "inf", "infinite"})
_YES = frozenset({"yes", "y", "true", "1", "1.0"})
_NO = frozenset({"no", "n", "false", "0", "0.0"})


def read_stations(
    values: Any, machines: Sequence[str], named_by_steps: Mapping[str, Sequence[str]]
) -> Stations:
    """The argument `stations`. A machine without a value has those that its steps name, or one."""
    if isinstance(values, list | tuple):  # NumPy would take lists of one length for a table
        values = np.fromiter(values, dtype=object, count=len(values))
    pools: list[Pool] = []
    for machine, value in zip(
        machines, per_job(values, machines, "stations", "machine"), strict=True
    ):
        place = f"stations of {machine!r}"
        if is_empty(value):
            named = list(named_by_steps.get(machine, "1"))
            value = sorted(named, key=int) if all(map(is_number, named)) else named
        is_list = isinstance(value, Iterable) and not isinstance(value, str)
        pools.append(_named_pool(value, place) if is_list else _counted_pool(value, place))
    return Stations(machines, pools)


def _named_pool(given: Iterable[object], place: str) -> Pool:
    names = tuple("" if is_empty(name) else station_text(name) for name in given)
    if not 1 <= len(names) <= MAX_JOBS or "" in names:
        raise InputError(f"{place}: expected from 1 to {MAX_JOBS:,} names, none of them empty")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{place}: the name {twice[:60]!r} is used twice")
    return len(names) if names == tuple(map(str, range(1, len(names) + 1))) else names


def _counted_pool(value: object, place: str) -> Pool:
    cells = Cells.read(np.array([value], dtype=object), lambda _: place, UNLIMITED_WORDS)
    (count,) = cells.require().tolist()
    if count is None:
        return "unlimited"
    if count.denominator != 1 or not 1 <= count <= MAX_JOBS:
        raise InputError(
            f"{place}: expected a whole number from 1 to {MAX_JOBS:,} "
            f"or 'unlimited', not {plain(count)}"
        )
    return int(count)


def read_waits(
    values: Any, machines: Sequence[str], last_is_followed: bool
) -> tuple[Fraction | Unlimited, ...] | None:
    """The longest wait after each machine, or None if there is none."""
    if values is None:
        return None
    cells = _per_machine(values, machines, "max_wait", UNLIMITED_WORDS)
    found: list[Fraction | Unlimited] = [
        "unlimited" if unlimited else value or Fraction(0)
        for value, unlimited in zip(cells.tolist(), cells.worded, strict=True)
    ]
    if not last_is_followed:
        found[-1] = Fraction(0)
    return tuple(found) if any(found) else None


def read_blocking(values: Any, machines: Sequence[str]) -> tuple[bool, ...] | None:
    """Whether a job waits on each machine's station, or None if it does on none."""
    if values is None:
        return None
    found = []
    for machine, value in zip(
        machines, per_job(values, machines, "blocking", "machine"), strict=True
    ):
        word = "no" if is_empty(value) else str(value).strip().lower()
        if word not in _YES | _NO:
            raise InputError(f"blocking of {machine!r}: expected yes or no, not {word[:60]!r}")
        found.append(word in _YES)
    return tuple(found) if any(found) else None


def read_idle_costs(values: Any, machines: Sequence[str]) -> tuple[Fraction, ...] | None:
    """What a unit of idle time costs on each machine, or None if that is 1 on all."""
    if values is None:
        return None
    costs = _per_machine(values, machines, "idle_cost", frozenset()).tolist()
    found = tuple(Fraction(1) if cost is None else cost for cost in costs)
    return found if set(found) != {1} else None


def _per_machine(values: Any, machines: Sequence[str], what: str, words: frozenset[str]) -> Cells:
    array = per_job(values, machines, what, "machine")
    return Cells.read(array, lambda k: f"{what} of {machines[k]!r}", words).require()
