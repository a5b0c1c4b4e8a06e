"""The argument `kept`: jobs that an earlier plan has started, and that stay where they are."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import exact, is_empty
from nowait.problem.shop.rules.moments import TimeAxis
from nowait.problem.shop.rules.rows import known_name, read_rows
from nowait.problem.shop.ticks import Ticks


class KeptOperation(NamedTuple):
    machine: str
    start: Fraction
    station: int  # from 1


Kept = dict[str, Fraction | tuple[KeptOperation, ...]]


def read_kept(
    given: Any, jobs: Mapping[str, int], machines: Mapping[str, int], axis: TimeAxis, now: Fraction
) -> Kept:
    """Each kept job's start or operations, by start. Jobs that tie stay in the order given."""
    if not isinstance(given, Mapping):
        raise InputError("kept: expected a mapping from job names to their starts")
    kept: Kept = {}
    for name, value in given.items():
        job = known_name(name, jobs, "job", "kept")
        place = f"kept job {job!r}"
        if isinstance(value, Iterable) and not isinstance(value, str):
            kept[job] = _operations(value, machines, axis, place)
        else:
            kept[job] = axis.moment(value, place)
        if not 0 <= (start := kept_times(kept[job])[0]) <= now:
            raise InputError(
                f"{place}: it starts at {axis.show(start)}, which is not between "
                f"{axis.show(Fraction(0))} and now, {axis.show(now)}"
            )
    return dict(sorted(kept.items(), key=lambda item: kept_times(item[1])[0]))


def kept_times(entry: Fraction | tuple[KeptOperation, ...]) -> list[Fraction]:
    """The starts that are given for a kept job; the job's own is first."""
    return [operation.start for operation in entry] if isinstance(entry, tuple) else [entry]


def _operations(
    table: Any, machines: Mapping[str, int], axis: TimeAxis, what: str
) -> tuple[KeptOperation, ...]:
    # The records of `Schedule.operations` are taken as they are.
    fields = (*KeptOperation._fields, "job", "end", "setup")
    found = []
    for place, (machine, start, station, *_) in read_rows(table, fields, what, 2):
        number = 1 if is_empty(station) else exact(station, f"{place}, station")
        if number.denominator != 1 or number < 1:
            raise InputError(f"{place}: stations are numbered from 1")
        name = known_name(machine, machines, "machine", place)
        found.append(KeptOperation(name, axis.moment(start, f"{place}, start"), int(number)))
    if not found:
        raise InputError(f"{what}: expected its start, or rows (machine, start, station)")
    return tuple(sorted(found, key=lambda operation: machines[operation.machine]))


def check_kept(ticks: Ticks, jobs: Sequence[str], machines: Sequence[str]) -> None:
    """Refuse kept jobs that cannot have run as they are given."""
    kept = ticks.kept_order
    starts, ends = ticks.kept_operation_starts, ticks.kept_operation_starts + ticks.times
    for job in kept:
        route = np.flatnonzero(ticks.visits[job])
        waits = starts[job, route[1:]] - ends[job, route[:-1]]
        if (waits < 0).any():
            raise InputError(f"kept job {jobs[job]!r}: an operation starts before the last ends")
        if waits.any() and not ticks.flexible:
            raise InputError(
                f"kept job {jobs[job]!r}: it waits between machines, which this shop does not "
                "allow. Give the stages of the old plan"
            )
    for k in np.flatnonzero(ticks.stations).tolist():
        queue = kept[ticks.visits[kept, k]]
        if ticks.flexible:
            queue = queue[np.lexsort((ends[queue, k], starts[queue, k]))]
        last: dict[int, int] = {}
        for job, station in zip(
            queue.tolist(), ticks.kept_stations[queue, k].tolist(), strict=True
        ):
            if station in last and starts[job, k] < ends[last[station], k]:
                raise InputError(
                    f"kept: the jobs {jobs[last[station]]!r} and {jobs[job]!r} "
                    f"overlap or overtake on {machines[k]!r}"
                )
            last[station] = job
