"""The rows of a table of operations as each job's steps, in their order."""

import re
from collections.abc import Iterable
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from nowait.data.doubts import Answer, Doubt
from nowait.data.grids import dates, vocabulary
from nowait.data.grids.cells import Kind, kind, listed, plain_number, plain_signs, quoted, rough
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.roles import Roles, listed_machines
from nowait.data.tables.table import Column, Table
from nowait.problem.limits import check_size

_IN_ROW_ORDER = "If the rows are in flow order, give --columns step=none"


class Operation(NamedTuple):
    row: int
    machine: str
    station: str | None  # None is any
    number: float | None  # of its step, if the table numbers them


Step = list[Operation]  # alternatives, on the stations of one machine
Operations = dict[str, list[Operation]]  # by job
Routes = dict[str, list[Step]]


def operations_by_job(
    table: Table, job: Column, machine: Column, roles: Roles, options: ReadOptions
) -> Operations:
    """Each job's rows, in the order of their steps, or of their starts, or else as they come."""
    step, station = roles.named.get("step"), roles.named.get("station")
    jobs, machines = table.labels(job), _spelt_alike(table.labels(machine))
    stations = _spelt_alike(table.labels(station)) if station else [""] * len(table)
    named = {text: _stations_in(text) for text in set(stations)}
    unnamed = {name for name in set(machines) if kind(name) is Kind.EMPTY}
    numbers = {cell: rough(cell) for cell in step.distinct} if step else {}
    found: Operations = {}
    for row, (name, stage) in enumerate(zip(jobs, machines, strict=True)):
        if not name or stage in unnamed:
            raise table.error("the name is missing", machine if name else job, row)
        number = numbers[step.cells[row]] if step else None
        if step and number is None:
            raise table.error(f"the step needs a number. {_IN_ROW_ORDER}", step, row)
        rows = found.setdefault(name, [])
        rows += [Operation(row, stage, station, number) for station in named[stations[row]]]
    found = _with_one_spelling(found)
    check_size(len(found), len(set(machines)), table.grid.source)
    starts = None if step else _starts(roles.named.get("start"), options)
    for route in found.values():
        route.sort(key=lambda each: starts[each.row] if starts else each.number or 0)
    return found


def _stations_in(text: str) -> list[str | None]:
    """A cell may list several, as in '1;3'. None is any."""
    if kind(text) is Kind.EMPTY or text.casefold() in ("any", "all", "*"):
        return [None]
    parts = [plain_number(part) for part in map(str.strip, re.split("[;,|]", text)) if part]
    return list(dict.fromkeys(parts)) or [None]


def _with_one_spelling(found: Operations) -> Operations:
    """'Rye' and 'RYE' are one job, unless both have the same step."""

    def steps(rows: list[Operation]) -> set[object]:
        return {each.machine if each.number is None else each.number for each in rows}

    merged: Operations = {}
    for (name, rows), usual in zip(found.items(), _spelt_alike(list(found)), strict=True):
        if name != usual and steps(rows).isdisjoint(steps(merged[usual])):
            merged[usual] = sorted([*merged[usual], *rows], key=lambda each: each.row)
        else:
            merged[name] = rows
    return merged


def _spelt_alike(written: list[str]) -> list[str]:
    spellings: dict[str, str] = {}
    names = {
        name: spellings.setdefault(plain_signs(name).casefold().rstrip("."), name)
        for name in dict.fromkeys(written)
    }
    return list(map(names.__getitem__, written))


def _starts(start: Column | None, options: ReadOptions) -> list[float] | None:
    """A log may be sorted in any way. Times of day tell no order, as they wrap at midnight."""
    if start is None or set(start.kinds) not in ({Kind.DATE}, {Kind.NUMBER}):
        return None
    if start.kinds[Kind.NUMBER]:
        return [rough(cell) or 0 for cell in start.cells]
    order = options.dates if options.dates in ("dmy", "mdy") else dates.date_order(start.distinct)
    moments = [dates.to_datetime(cell, order) for cell in start.cells]
    zero = dates.SERIAL_ZERO
    return [m.timestamp() if m.tzinfo else (m - zero).total_seconds() for m in moments]


def as_steps(table: Table, operations: Operations, roles: Roles) -> Routes:
    """Rows with one number are one step. So are neighbours on different stations of a machine."""
    routes: Routes = {}
    for job, rows in operations.items():
        route = routes[job] = []
        stations: set[str | None] = set()  # of the step so far
        for each in rows:
            last = route[-1][-1] if route else None
            is_new = last and each.machine == last.machine and each.station not in stations
            if last and each.number is not None and each.number == last.number:
                if not is_new:
                    raise table.error(_clash(job, last, each), roles.named["step"], each.row)
            elif not (is_new and each.number is None and each.station and None not in stations):
                route.append([])
                stations = set()
            route[-1].append(each)
            stations.add(each.station)
    return routes


def _clash(job: str, first: Operation, second: Operation) -> str:
    """Why two rows cannot be one step."""
    step = f"job {quoted(job)} has step {second.number:g}"
    if first.machine != second.machine:
        return (
            f"{step} on both {quoted(first.machine)} and {quoted(second.machine)}. Each step needs "
            f"a number of its own, and an offset if it runs beside another. {_IN_ROW_ORDER}"
        )
    where = f"station {quoted(second.station)}" if second.station else quoted(second.machine)
    return f"{step} on {where} twice. Remove a row, or give it another step or station"


def machines_of(routes: Routes) -> list[str]:
    return list(dict.fromkeys(step[0].machine for route in routes.values() for step in route))


def in_flow_order(
    table: Table, routes: Routes, roles: Roles, options: ReadOptions
) -> tuple[Routes, list[str], bool]:
    """The routes, the machines, and whether every job takes them in that order, at most once."""
    if options.machine_columns:
        return _as_listed(table, routes, roles, options)
    if stated := table.settings.get("machine_order"):
        names = [name.strip() for name in stated.split(";")]
        return routes, list(dict.fromkeys([*filter(None, names), *machines_of(routes)])), False
    before = _predecessors(routes)
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError as error:
        _doubt_routes(table, routes, roles, error.args[1][1:])
        return routes, machines_of(routes), False
    if _leaves_order_open(order, before, roles, options):
        raise table.error(
            f"the rows leave the order of {listed(order)} in doubt. Give it with --machine-columns"
        )
    return routes, order, True


def _predecessors(routes: Routes) -> dict[str, set[str]]:
    before: dict[str, set[str]] = {machine: set() for machine in machines_of(routes)}
    for route in routes.values():
        for earlier, later in pairwise(route):
            before[later[0].machine].add(earlier[0].machine)
    return before


def _states_routes(roles: Roles) -> bool:
    """Whether the table or the user says that the order of a job's steps is meant."""
    return "step" in roles.named or any(map(roles.named.get, ("offset", "station")))


def _leaves_order_open(
    order: list[str], before: dict[str, set[str]], roles: Roles, options: ReadOptions
) -> bool:
    numbers = {
        name: rough(name) if name.isdigit() else vocabulary.number_in(name, "machine")
        for name in order
    }
    falls = any((numbers[a] or 0) > (numbers[b] or 0) for b in order for a in before[b])
    is_stated = _states_routes(roles) or roles.named.get("start")
    # Two stages that no job links may come in any order, if a job is absent from those it skips.
    linked = all(earlier in before[later] for earlier, later in pairwise(order))
    return (falls and not is_stated and None not in numbers.values()) or (
        not linked and options.empty_times == "zero"
    )


def _repeat(routes: Routes) -> tuple[str, Operation] | None:
    """The first job that comes back to a machine, and the row in which it does."""
    for job, route in routes.items():
        seen = set()
        for first, *_ in route:
            if first.machine in seen:
                return job, first
            seen.add(first.machine)
    return None


def _doubt_routes(table: Table, routes: Routes, roles: Roles, cycle: Iterable[str]) -> None:
    """Without numbered steps, the rows may only be unsorted, or one may be there twice."""
    if (step := roles.named.get("step")) and step in roles.guessed:
        answers = [
            Answer({"columns": f"step={table.handle(step)}"}, "if it numbers each job's steps"),
            Answer({"columns": "step=none"}, "if each job's rows are its steps, in order"),
        ]
        cause = f"by this column the jobs visit {listed(cycle)} in different orders, or again"
        table.doubts.append(Doubt(cause, answers, place=table.place(step)))
    if _states_routes(roles):
        return
    answers = [Answer({"columns": "step=none"}, "if each job's rows are its steps, in order")]
    if repeat := _repeat(routes):
        cause = f"job {quoted(repeat[0])} is on {quoted(repeat[1].machine)} a second time"
        table.doubts.append(Doubt(cause, answers, True, table.place(row=repeat[1].row)))
        return
    cause = f"the jobs visit {listed(cycle)} in different orders, as in a job shop"
    answers.append(Answer({"machine_columns": ",".join(machines_of(routes))}, "for one order"))
    table.doubts.append(Doubt(cause, answers, True, table.place()))


def _as_listed(
    table: Table, routes: Routes, roles: Roles, options: ReadOptions
) -> tuple[Routes, list[str], bool]:
    """Only the machines of `--machine-columns`, in its order unless the steps say otherwise."""
    columns = [Column(name, k, [], []) for k, name in enumerate(machines_of(routes), 1)]
    names = [c.header for c in listed_machines(replace(table, columns=columns), options, [])]
    rank = {name: k for k, name in enumerate(names)}
    if left_out := [column.header for column in columns if column.header not in rank]:
        table.notes.append(f"machines left out: {listed(left_out)} (--machine-columns)")
    routes = {job: [s for s in route if s[0].machine in rank] for job, route in routes.items()}
    try:
        TopologicalSorter(_predecessors(routes)).prepare()
    except CycleError as error:
        if _states_routes(roles) or _repeat(routes):
            _doubt_routes(table, routes, roles, error.args[1][1:])
            return routes, names, False
    if not roles.named.get("offset"):
        for route in routes.values():
            route.sort(key=lambda step: rank[step[0].machine])
    return routes, names, not roles.named.get("offset")
