"""The job columns `after` and `follows`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import is_empty
from nowait.problem.shop.columns import per_job
from nowait.problem.shop.rules.rows import known_name


def read_after(values: Any, jobs: Sequence[str]) -> tuple[tuple[str, ...], ...] | None:
    """For each job the jobs that it comes after, or None if no job has any."""
    found = _names_per_job(values, jobs, "after")
    return found if any(found) else None


def read_follows(values: Any, jobs: Sequence[str]) -> tuple[str | None, ...] | None:
    """For each job the job directly before it, or None if no job has one."""
    found = _names_per_job(values, jobs, "follows")
    for job, names in zip(jobs, found, strict=False):
        if len(names) > 1:
            raise InputError(
                f"follows of job {job!r}: a job comes directly after one job only, not "
                f"{len(names)}. For several jobs that come earlier, use 'after'"
            )
    return tuple(names[0] if names else None for names in found) if any(found) else None


def _names_per_job(values: Any, jobs: Sequence[str], what: str) -> tuple[tuple[str, ...], ...]:
    if values is None:
        return ()
    if isinstance(values, list | tuple):  # NumPy would take lists of one length for a table
        values = np.fromiter(values, dtype=object, count=len(values))
    index = {job: position for position, job in enumerate(jobs)}
    return tuple(
        _names(cell, index, f"{what} of job {job!r}")
        for job, cell in zip(jobs, per_job(values, jobs, what), strict=True)
    )


def _names(cell: Any, jobs: Mapping[str, int], place: str) -> tuple[str, ...]:
    if isinstance(cell, str):
        cell = [cell] if cell.strip() in jobs else re.split(r"[;,|]", cell)
    elif not isinstance(cell, Iterable):
        cell = [cell]
    names = {known_name(name, jobs, "job", place) for name in cell if not is_empty(name)}
    return tuple(sorted(names, key=jobs.__getitem__))
