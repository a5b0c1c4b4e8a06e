"""Whether a table has one row per operation, and which columns say what."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from nowait.data.doubts import Answer, Doubt, Doubts
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, counts_up, label, listed
from nowait.data.tables import words
from nowait.data.tables.matching import given_roles
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.orientation import machine_like
from nowait.data.tables.pairs import difference
from nowait.data.tables.roles import NAMING, ROLES, Roles
from nowait.data.tables.row_units import with_row_units
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.columns import JOB_COLUMNS

_ASK = "--columns job=COLUMN,machine=COLUMN,time=COLUMN"


class Layout(NamedTuple):
    job: Column
    machine: Column
    time: Column
    step: Column | None  # the operation's number
    stage: Column | None  # a name that alternative machines share
    setup: Column | None


def rows_are_operations(table: Table, options: ReadOptions) -> bool:
    if given_roles(options, ROLES).keys() & {"machine", "step", "time"}:
        return True
    meanings = [column.meaning for column in table.columns]
    if set(meanings) & set(NAMING) and set(meanings) & {"machine", "step"}:
        jobs = next(c for name in NAMING for c in table.columns if c.meaning == name)
        unknown = any(column.holds_times and not column.meaning for column in table.columns)
        if len(jobs.distinct) < len(table) or ("time" in meanings and not unknown):
            return True
    if options.machine_columns or not (found := _by_their_cells(table)):
        return False
    job, machine, time = found
    if _names_machines(machine):
        return True
    roles = f"job={table.handle(job)},machine={table.handle(machine)}"
    answers = [
        Answer({"layout": "operations", "columns": f"{roles},time={table.handle(time)}"}),
        Answer({"layout": "jobs"}, "if each row is a job"),
    ]
    cause = f"{job.title} and {machine.title} look like jobs and machines, with a row per operation"
    raise Doubts([Doubt(cause, answers, likely=True, place=table.place())])


def _names_machines(column: Column) -> bool:
    """Also true of names like 'mc_id'."""
    parts = [w for w in words.of(column.header) if w not in ("id", "no", "nr", "name", "code")]
    return parts == ["mc"] or "machine" in (column.meaning, vocabulary.meaning(" ".join(parts)))


def _by_their_cells(table: Table) -> tuple[Column, Column, Column] | None:
    """Job, machine and time under unknown headers: two columns in which no pair occurs twice."""
    front = [c for c in table.columns[:6] if c.meaning not in JOB_COLUMNS]
    labels = [c for c in front if 1 < len(c.distinct) <= 2 * len(table) // 3]
    named = any(c.kinds[Kind.TEXT] and len(c.distinct) == len(table) for c in front)
    if any(c.meaning == "job" and len(c.distinct) == len(table) for c in table.columns):
        return None
    for pair in combinations(labels, 2):
        times = [
            c
            for c in table.columns
            if c.holds_times and c not in pair and c.meaning in (None, "time")
            if not counts_up(c.cells)
        ]
        times = [c for c in times if c not in labels or c.meaning] or times[-1:]
        pairs, texts = (
            len(pair[0].distinct) * len(pair[1].distinct),
            sum(not c.holds_times for c in pair),
        )
        # Jobs may skip machines, but then more must speak for it.
        dense = pairs == len(table) or (texts == 2 and not named and 3 * len(table) >= pairs)
        likely = len(times) == 1 and dense and (texts or len(table) >= 9)
        if likely and len(set(zip(pair[0].cells, pair[1].cells, strict=True))) == len(table):
            job, machine = sorted(pair, key=_machine_rank)
            return job, machine, times[0]
    return None


def _machine_rank(column: Column) -> tuple[bool, bool, int]:
    names = list(map(label, list(column.distinct)[:100]))
    return _names_machines(column), column.meaning not in NAMING, machine_like(names)


def find_layout(table: Table, roles: Roles, options: ReadOptions) -> Layout:
    """The columns of a table of operations. They are entered in `roles` too."""
    stated_time = "time" in roles.named

    def pick(role: str, *meanings: str) -> Column | None:
        if role not in roles.named:
            free = roles.free(table)
            found = next((f for m in meanings if (f := [c for c in free if c.meaning == m])), [])
            if len(found) > 1 and role == "step":
                found = [column for column in found if column.holds_times]
            if role == "machine":  # the finer of 'Stage' and 'Machine'
                found.sort(key=lambda column: -len(column.distinct))
            roles.named[role] = found[0] if found else None
        return roles.named[role]

    job, machine = pick("job", *NAMING), pick("machine", "machine")
    found = None if job and machine else _by_their_cells(table)
    if found and _names_machines(found[1]) and machine in (None, found[1]):
        job, machine = job or found[0], found[1]
        roles.named |= {"job": job, "machine": machine}
    step = pick("step", "step", "order", "counter") if machine else None
    counts_rows = (
        step
        and job
        and step.meaning != "step"
        and len(step.distinct) == len(table)
        and len(job.distinct) > 1
    )
    if step and (counts_rows or not step.holds_times):
        step = roles.named["step"] = None  # a description, or a row number
    if machine is None:
        del roles.named["machine"]
        machine = roles.named.get("step") or pick("machine", "step")
        step = pick("step", "step", "counter") if machine and not machine.holds_times else None
    if "setup" not in roles.named:
        roles.named["setup"] = next(filter(_is_setup, roles.free(table)), None)
    time = roles.named["time"] if stated_time else _find_time(table, roles, options)
    if not (job and machine and time):
        raise table.error(f"one row per operation needs a job, a machine and a time. Give {_ASK}")
    setup = roles.named["setup"]
    measured = with_row_units(table, roles, [time, setup] if setup else [time])
    if not stated_time:
        _doubt_other_times(table, roles)
    stage = next((c for c in roles.free(table) if _is_coarser(c, machine)), None)
    return Layout(
        job, machine, measured.get(time, time), step, stage, setup and measured.get(setup, setup)
    )


def _is_setup(column: Column) -> bool:
    parts = [word for word in words.of(column.name) if word not in words.TIME]
    return column.holds_times and bool(words.SETUP.fullmatch(" ".join(parts)))


def _is_coarser(column: Column, machine: Column) -> bool:
    """Whether the column names each machine's stage."""
    return (
        column.meaning in ("machine", "step")
        and len(column.distinct) < len(machine.distinct)
        and len(set(zip(column.cells, machine.cells, strict=True))) == len(machine.distinct)
    )


def _find_time(table: Table, roles: Roles, options: ReadOptions) -> Column | None:
    free = roles.free(table)
    found = [column for column in free if column.meaning == "time"]
    found = found or [c for c in free if c.holds_times and c.meaning in (None, "statistic")]
    start, end = (
        next((c for c in free if tags.intersection(words.of(c.header))), None)
        for tags in (words.STARTS - {"in"}, words.ENDS)
    )
    if start and end and start is not end and not set(found) - {start, end}:
        roles.named |= {"time": start, "end": end}
        table.notes.append(f"times as {end.title} less {start.title}")
        return replace(start, cells=difference(table, (start, end), options))
    if len(found) > 1:
        answers = [Answer({"columns": f"time={table.handle(column)}"}) for column in found[:8]]
        cause = f"any of {listed(c.header or c.number for c in found)} could hold the times"
        raise Doubts([Doubt(cause, answers, place=table.place())])
    roles.named["time"] = found[0] if found else None
    return roles.named["time"]


def _doubt_other_times(table: Table, roles: Roles) -> None:
    """A second time for each operation, such as that of cleaning, must not just drop out."""
    for column in roles.free(table):
        parts = set(words.of(column.header))
        timed = column.unit or parts & (words.TIME | words.BESIDE_TIME)
        moment = parts & ((words.STARTS - {"in"}) | words.ENDS)
        if column.holds_times and column.meaning in (None, "doubtful") and timed and not moment:
            name = table.handle(column)
            answers = [Answer({"ignore_columns": name}, "to leave it out")]
            if not roles.named["setup"]:
                answers.append(Answer({"columns": f"setup={name}"}, "if it is a setup"))
            cause = "this is a second time for each operation"
            roles.unclear.append(column)
            roles.reasons[column.number] = cause
            table.doubts.append(Doubt(cause, answers, likely=True, place=table.place(column)))
