"""From columns with known roles to the arguments of `Instance`."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.data.doubts import Answer, Doubt, Doubts
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import quoted
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.order_columns import named_jobs
from nowait.data.tables.roles import Roles
from nowait.data.tables.step_times import on_one_scale, per_piece, with_rate_unit
from nowait.data.tables.table import Column, Table
from nowait.data.tables.time_scale import Timeline
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_SETUP_CELLS
from nowait.problem.shop.columns import ORDER_COLUMNS, TIME_COLUMNS, WEIGHT_COLUMNS

EMPTY_TIMES = (
    Answer({"empty_times": "skip"}, "if a job skips such a stage"),
    Answer({"empty_times": "zero"}, "if it passes through in no time and keeps its place"),
)


def instance_arguments(table: Table, roles: Roles, options: ReadOptions) -> dict[str, Any]:
    """All but the name, from a table with a row per job."""
    named = {role: column for role, column in roles.named.items() if column is not None}
    dated = [named[role] for role in TIME_COLUMNS if role in named]
    timeline = Timeline(
        table,
        options,
        [*map(with_rate_unit, roles.machines), *roles.setups.values(), *dated],
        [named[role] for role in (*WEIGHT_COLUMNS, "quantity") if role in named],
    )
    numbers = [str(number) for number in range(1, len(table) + 1)]
    jobs = _job_names(table, named["job"]) if "job" in named else numbers
    times, visits = _times(table, roles, timeline, jobs, options)
    machines = [column.name for column in roles.machines]
    given: dict[str, Any] = {"times": times, "machines": machines if any(machines) else None}
    if options.empty_times == "skip" and not visits.all():
        for row in np.flatnonzero(~visits.any(axis=1)):
            raise table.error(f"job {quoted(jobs[row])} has no time at all", row=int(row))
        given |= {"times": np.where(visits, times.astype(object), np.array(None))}
        given |= {"empty_times": "skip"}
        table.notes.append(f"{np.count_nonzero(~visits)} empty times are skipped stages")
    work = float(times.sum(dtype=float))
    given |= job_arguments(table, named, timeline, jobs, work, options)
    if roles.stations:
        given["stations"] = [roles.stations.get(column) for column in roles.machines]
    return given | setup_arguments(table, _setups(table, roles, timeline))


def job_arguments(
    table: Table,
    named: dict[str, Column],
    timeline: Timeline,
    jobs: list[str],
    work: float,
    options: ReadOptions,
) -> dict[str, Any]:
    """The jobs with their dates, weights and families. `work` is the sum of all times."""
    given: dict[str, Any] = {"jobs": jobs, "origin": timeline.origin, "unit": timeline.unit}
    for role, column in named.items():
        if role == "family":
            given[role] = table.labels(column)
        elif role in ORDER_COLUMNS:
            given[role] = named_jobs(table, column, role, jobs, options)
        elif role in (*TIME_COLUMNS, *WEIGHT_COLUMNS):
            values = (
                timeline.moments(column, role, work)
                if role in TIME_COLUMNS
                else timeline.numbers(column)
            )
            given[role] = [values[cell] for cell in column.cells]
    return given


def _times(
    table: Table, roles: Roles, timeline: Timeline, jobs: list[str], options: ReadOptions
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The times as [job, machine], and where they are not empty."""
    columns: list[Any] = []
    visits = np.ones((len(table), len(roles.machines)), dtype=bool)
    quantity = roles.named.get("quantity")
    for k, column in enumerate(roles.machines):
        values = per_piece(table, column, timeline) if quantity else timeline.spans(column)
        if any(values[cell] is None for cell in column.distinct):
            visits[:, k] = [values[cell] is not None for cell in column.cells]
        exact = {cell: values[cell] or 0 for cell in column.distinct}
        fast = {cell: fastest(value) for cell, value in exact.items()}
        columns.append(list(map((exact if quantity else fast).get, column.cells)))
    if not visits.all() and options.empty_times not in ("zero", "skip"):
        raise _empty_time(table, roles, jobs, visits)
    if quantity:
        counts = list(map(timeline.numbers(quantity).get, quantity.cells))
        if None in counts:
            raise table.error("the quantity is missing", quantity, counts.index(None))
        times = (np.array(columns, dtype=object) * np.array(counts, dtype=object)).T
        if any(vocabulary.rate_unit(column.header) for column in roles.machines):
            times.flat[:] = on_one_scale(table, list(times.flat))
        return times, visits
    return np.array(columns).T, visits


def _empty_time(
    table: Table, roles: Roles, jobs: list[str], visits: NDArray[np.bool_]
) -> InputError:
    k, row = map(int, np.argwhere(~visits.T)[0])
    column, count = roles.machines[k], int(np.count_nonzero(~visits))
    cause = f"job {quoted(jobs[row])} has no time" + f" ({count} are missing in all)" * (count > 1)
    if not visits[row].any():
        return table.error(f"{cause}. Fill in its times, or remove the row", column, row)
    cause += ", perhaps by mistake"
    return Doubts([Doubt(cause, EMPTY_TIMES, place=table.place(column, row))])


def _setups(table: Table, roles: Roles, timeline: Timeline) -> list[list[Fraction | int]]:
    """Each job's setup on each machine, or on all of them."""
    columns = [roles.setups.get(machine) for machine in roles.machines] if roles.setups else []
    layers: list[list[Fraction | int]] = []
    for column in columns[:1] if len(set(columns)) == 1 else columns:
        values = timeline.spans(column) if column else {}
        layers.append([values[c] or 0 for c in column.cells] if column else [0] * len(table))
    return layers


def setup_arguments(table: Table, layers: list[list[Fraction | int]]) -> dict[str, Any]:
    """For setups that depend only on the job that comes next, given as [machine][job]."""
    if not layers:
        return {}
    index: dict[tuple[Any, ...], int] = {}
    groups = [index.setdefault(setups, len(index)) for setups in zip(*layers, strict=True)]
    if len(layers) * len(index) ** 2 > MAX_SETUP_CELLS:
        raise table.error(f"the setups need more than {MAX_SETUP_CELLS:,} entries")
    first = np.array([list(map(fastest, setups)) for setups in index]).T
    between = np.broadcast_to(first[:, None, :], (len(layers), len(index), len(index)))
    return {"setups": between, "first_setups": first, "setup_groups": groups}


def fastest(value: Fraction | int) -> int | float | Fraction:
    """The value in the quickest type that `Instance` still reads exactly."""
    top, bottom = value.numerator, value.denominator
    if bottom == 1 and top < 10**15:
        return top
    return top / bottom if 10**6 % bottom == 0 and top < 10**9 * bottom else Fraction(value)


def _job_names(table: Table, column: Column) -> list[str]:
    names, seen = table.labels(column), set()
    for row, name in enumerate(names):
        if not name:
            raise table.error(
                "the job has no name. Give it one, or remove the row if it is no job", column, row
            )
        if name in seen:
            raise table.error(
                f"the job {quoted(name)} appears twice. If each row is a job of its own, choose "
                "the names with --columns job=COLUMN or job=none. If each row is one operation, "
                "give --columns job=COLUMN,machine=COLUMN,time=COLUMN",
                column,
                row,
            )
        seen.add(name)
    return names
