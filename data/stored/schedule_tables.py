"""Schedules as tables, a row per operation or per job, and as CSV files."""

import csv
import os
import re
from collections import Counter
from datetime import datetime
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.data.stored.files import atomic_write
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints, Number, plain
from nowait.problem.goals.terms import MACHINE_IDLE, SETUP_COST, SETUP_TIME, TERMS
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule, operation_columns
from nowait.problem.shop.columns import TIME_COLUMNS
from nowait.problem.shop.instance import SECONDS_PER_UNIT, Instance

Table = dict[str, list[Any]]  # by column; None is an empty cell

# A spreadsheet may skip leading spaces, and takes the full-width signs for the plain ones.
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
# Control codes, the marks that reverse the text after them, and what XML cannot hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    r"""`text` on one line, with each control character spelled out, such as \n or \x1b."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def safe_cell(text: str) -> str:
    """`text` for a CSV cell. An apostrophe stops a spreadsheet from running it as a formula."""
    text = printable(text)
    return f"'{text}" if _FORMULA.match(text) else text


class JobRow(NamedTuple):
    """One job of a schedule, in the user's units. None stands for what does not apply."""

    position: int  # from 1
    job: str
    family: str | None
    release: Number | None
    start: Number
    end: Number
    due: Number | None
    late: Number | None
    deadline: Number | None
    missed: Number | None
    weight: Number | None
    setup_cost: Number | None
    skips: str | None  # the stages that it does not visit
    rule: str | None  # why it cannot move: it is kept, or its start is fixed

    @property
    def kept(self) -> bool:
        return self.rule == "kept"


def job_rows(schedule: Schedule) -> list[JobRow]:
    shop, late, missed = schedule.shop, schedule.late, schedule.missed
    ticks = shop.ticks
    costs = schedule.placement.setup_costs.tolist() if ticks.has_setup_costs else None
    skipped = {
        job: ", ".join(compress(shop.machines, ~ticks.visits[job]))
        for job in np.flatnonzero(~ticks.visits.all(axis=1) & ticks.is_table).tolist()
    }
    rules = dict.fromkeys(np.flatnonzero(ticks.fixed_start >= 0).tolist(), "fixed start")
    rules |= dict.fromkeys(ticks.kept_order.tolist(), "kept")

    def cell(column: tuple[Any, ...] | None, job: int) -> Any:
        return None if column is None else column[job]

    return [
        JobRow(
            position=index + 1,
            job=shop.jobs[job],
            family=cell(shop.family, job),
            release=cell(shop.release, job) or None,
            start=shop.to_units(schedule.starts[index]),
            end=shop.to_units(schedule.ends[index]),
            due=cell(shop.due, job),
            late=late.get(shop.jobs[job]),
            deadline=cell(shop.deadline, job),
            missed=missed.get(shop.jobs[job]),
            weight=cell(shop.weight, job),
            setup_cost=None if costs is None else plain(costs[job] * ticks.cost_unit),
            skips=skipped.get(job),
            rule=rules.get(job),
        )
        for index, job in enumerate(schedule.order)
    ]


def shown_schedule(result: Result) -> Schedule | None:
    """The result's schedule, or else the least-late one. Show it together with `caveat`."""
    return result.schedule or (result.diagnosis.least_late if result.diagnosis else None)


def fault_of(schedule: Schedule) -> str | None:
    """In a few words, what is wrong with a schedule, whatever the caps."""
    if len(schedule.violations()) > len(schedule.missed):
        return "breaks the plant's rules"
    return "misses deadlines" if schedule.missed else None


def shown_terms(result: Result) -> dict[str, Number]:
    """The terms of the schedule on show, without those that the shop has no data for."""
    schedule, ticks = shown_schedule(result), result.shop.ticks
    has_data = {
        SETUP_COST: ticks.has_setup_costs,
        SETUP_TIME: ticks.has_setups,
        MACHINE_IDLE: result.shop.idle_cost is not None,
    }
    asked = {*result.goal.factors, *result.caps}
    return {
        term: value
        for term, value in (schedule.terms if schedule else {}).items()
        if value is not None and (has_data.get(TERMS[term].quantity, True) or term in asked)
    }


def goal_name(result: Result) -> str:
    return str(result.goal) if result.own_objective is None else "the model's objective"


def caveat(result: Result) -> str | None:
    """What a reader must know if there is no plan that meets the deadlines, rules and caps."""
    if result.status in ("optimal", "feasible"):
        return None
    word = "plan" if result.shop.flexible else "order"
    if result.schedule is not None:
        return f"Not a valid plan: this order {fault_of(result.schedule) or 'exceeds a cap'}"
    if result.status == "unknown":
        return "No schedule was found, and none is proven impossible"
    if shown_schedule(result) is None:
        return f"Infeasible: no valid {word} exists"
    return "Infeasible: this is the least-late order found, not a valid plan"


def moment(shop: Instance, time: Number) -> datetime | Number:
    """The clock time, or `time` itself without an origin or off the calendar."""
    try:
        return shop.clock_time(time) or time
    except InputError:
        return time


def clock_precision(shop: Instance) -> str:
    """The `timespec` of `isoformat` that shows every time of this shop in full."""
    if shop.origin is None or shop.unit is None:
        return "minutes"
    step = shop.ticks.unit * SECONDS_PER_UNIT[shop.unit]
    if step % 1 or shop.origin.microsecond:
        return "microseconds" if step * 1000 % 1 or shop.origin.microsecond else "milliseconds"
    return "seconds" if step % 60 or shop.origin.second else "minutes"


def by_operation(schedule: Schedule, table: NDArray[Any]) -> list[Any]:
    """The entries of an array [job, step], in the order of `schedule.operations`."""
    order = list(schedule.order)
    return list(table[order][schedule.shop.ticks.visits[order]].tolist())


def waits(schedule: Schedule) -> list[Number]:
    """For each record of `schedule.operations`, how long its job waits after it."""
    placement, follower = schedule.placement, schedule.shop.ticks.follower
    next_starts = np.take_along_axis(placement.starts, np.maximum(follower, 0), axis=1)
    return _lengths(schedule, np.where(follower >= 0, next_starts - placement.ends, 0))


def blocked_times(schedule: Schedule) -> list[Number]:
    """For each record of `schedule.operations`, how long its station stays taken after its end."""
    return _lengths(schedule, schedule.placement.leaves - schedule.placement.ends)


def _lengths(schedule: Schedule, ticks: Ints) -> list[Number]:
    return [schedule.shop.to_units(time) if time else 0 for time in by_operation(schedule, ticks)]


def operations_table(result: Result) -> Table:
    """The operations. Without a valid plan, the column `note` says so in every row."""
    shop, schedule = result.shop, shown_schedule(result)
    records = schedule.operations if schedule else []
    table: Table = {
        field: [record[field] for record in records] for field in operation_columns(shop)
    }
    if shop.max_wait:
        table["wait"] = waits(schedule) if schedule else []
    if shop.ticks.blocking.any():
        table["blocked"] = blocked_times(schedule) if schedule else []
    if shop.kept:
        table["kept"] = ["yes" if job in shop.kept else None for job in table["job"]]
    if shop.origin is not None:
        for column in ("start", "end"):
            table[f"{column}_time"] = [moment(shop, time) for time in table[column]]
        if shop.has_setups:
            table["setup_start_time"] = [
                moment(shop, start - setup) if setup else None
                for start, setup in zip(table["start"], table["setup"], strict=True)
            ]
    if warning := caveat(result):
        table = {column: cells or [None] for column, cells in table.items()}
        table["note"] = [warning] * len(table["job"])
        if result.diagnosis is not None:
            table["note"][0] = f"{warning}. {result.diagnosis.message}"
    return table


def jobs_table(schedule: Schedule) -> Table:
    """The jobs in order, with clock times if the shop has an origin, and no empty column."""
    table: Table = {}
    for column, cells in zip(JobRow._fields, zip(*job_rows(schedule), strict=True), strict=True):
        if any(cell is not None for cell in cells):
            table[column] = list(cells)
    for column in table.keys() & {"start", "end", *TIME_COLUMNS}:
        table[column] = [t if t is None else moment(schedule.shop, t) for t in table[column]]
    return table


def moved_table(result: Result) -> Table:
    """After replanning, the jobs that are new, start at another time or have left the plan."""
    if not result.moved:
        return {}
    shop, table = result.shop, Table(job=[], change=[], by=[], old_start=[], new_start=[])
    for record in result.moved:
        old, new = record["old_start"], record["new_start"]
        change, by = "new" if old is None else "dropped", None
        if old is not None and new is not None:
            change, by = "later" if new > old else "earlier", round(abs(new - old), 9)
            by = int(by) if by == int(by) else by
        starts = (time if time is None else moment(shop, time) for time in (old, new))
        for cells, cell in zip(table.values(), (record["job"], change, by, *starts), strict=True):
            cells.append(cell)
    return table


def changes(result: Result) -> str:
    """What replanning did to the jobs, as in '4 kept, 1 new, 7 later'."""
    counts = Counter(moved_table(result).get("change", []))
    kinds = (kind for kind in ("new", "earlier", "later", "dropped") if counts[kind])
    return ", ".join([f"{len(result.shop.kept):,} kept", *(f"{counts[k]:,} {k}" for k in kinds)])


def write_csv(result: Result, path: str | os.PathLike[str]) -> None:
    table, shop = operations_table(result), result.shop
    precision = clock_precision(shop)

    def cell(value: object) -> object:
        if isinstance(value, datetime):
            return value.isoformat(" ", precision)
        return safe_cell(value) if isinstance(value, str) else value

    # Excel needs the byte-order mark for other scripts, but it trips simple readers.
    names = (*shop.jobs, *shop.machines, *map(str, table.get("station", ())))
    encoding = "utf-8" if "".join(names).isascii() else "utf-8-sig"
    with atomic_write(path) as target, target.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table)
        writer.writerows(map(cell, row) for row in zip(*table.values(), strict=True))
