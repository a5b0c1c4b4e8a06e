"""Tables with one row per operation, turned into tables with one row per job."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, kind, label, listed, plain_signs, quoted, rough
from nowait.data.tables.alternatives import Visits, as_stations
from nowait.data.tables.operation_columns import find_layout
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.roles import Roles, stated_roles
from nowait.data.tables.table import Column, Table
from nowait.problem.limits import check_size
from nowait.problem.shop.columns import JOB_COLUMNS

_ONE_ROUTE = "All jobs must pass the stages in one order, though they may skip some"


def by_job(table: Table, options: ReadOptions) -> tuple[Table, Roles]:
    """The same data with a column per machine, and the role of each column."""
    roles = stated_roles(table, replace(options, machine_columns=None))
    job, machine, time, step, group, setup = find_layout(table, roles, options)
    rows = _visits(table, job, machine)
    rows, stations = as_stations(table, rows, (machine, time, step, group), options)
    firsts = [next(iter(visits.values())) for visits in rows.values()]

    def gather(column: Column, picked: list[int | None], header: str | None = None) -> Column:
        cells = ["" if row is None else column.cells[row] for row in picked]
        lines = [column.lines[f if r is None else r] for r, f in zip(picked, firsts, strict=True)]
        return Column(
            header or column.header, column.number, cells, lines, column.unit, grid=column.grid
        )

    picks = {
        stage: [visits.get(stage) for visits in rows.values()]
        for stage in dict.fromkeys(stage for visits in rows.values() for stage in visits)
    }
    stages = {stage: gather(time, picked, stage) for stage, picked in picks.items()}
    if options.machine_columns:
        only = ReadOptions(machine_columns=options.machine_columns)
        columns = [replace(column, number=k) for k, column in enumerate(stages.values(), 1)]
        flow = stated_roles(replace(table, columns=columns), only).machines
        roles.ignored += [column for column in columns if column not in flow]
        if step is not None:
            kept = {column.header for column in flow}
            routes = {j: {s: r for s, r in v.items() if s in kept} for j, v in rows.items()}
            _sorted(table, _predecessors(table, routes, step), step)
    else:
        flow = [stages[stage] for stage in _flow_order(table, rows, step, options)]
    named: dict[str, Column | None] = {"job": gather(job, list(firsts))}
    for role in (*JOB_COLUMNS, "quantity"):
        if column := roles.named.get(role):
            named[role] = gather(column, [_one_row(table, column, v) for v in rows.values()])
    wide = replace(table, columns=[*filter(None, named.values()), *flow])
    found = Roles(named, roles.ignored + roles.free(table), machines=flow, operations=roles)
    found.stations = {
        column: stations[column.header] for column in flow if column.header in stations
    }
    if setup is not None:
        found.setups = {column: gather(setup, picks[column.header]) for column in flow}
    return wide, found


def _visits(table: Table, job: Column, machine: Column) -> Visits:
    jobs, spellings = table.labels(job), dict[str, str]()
    written = table.labels(machine)
    names = {
        name: spellings.setdefault(plain_signs(name).casefold().rstrip("."), name)
        for name in dict.fromkeys(written)
    }
    machines = list(map(names.__getitem__, written))
    rows: Visits = {}
    for row, (name, stage) in enumerate(zip(jobs, machines, strict=True)):
        if not name or not stage:
            raise table.error("the name is missing", machine if name else job, row)
        if rows.setdefault(name, {}).setdefault(stage, row) != row:
            raise table.error(
                f"job {quoted(name)} is on {quoted(stage)} a second time. A job passes each "
                "stage once",
                row=row,
            )
    check_size(len(rows), len(spellings), table.grid.source)
    return rows


def _predecessors(table: Table, rows: Visits, step: Column | None) -> dict[str, set[str]]:
    before: dict[str, set[str]] = {stage: set() for visits in rows.values() for stage in visits}
    for visits in rows.values():
        route = list(visits)
        if step is not None:
            places = {stage: rough(step.cells[row]) for stage, row in visits.items()}
            if None in places.values() or len(set(places.values())) < len(places):
                cause = (
                    "each of the job's steps needs a number of its own. If the rows are in flow "
                    "order, give --columns step=none"
                )
                raise table.error(cause, step, visits[route[0]])
            route.sort(key=lambda stage: places[stage] or 0)
        for earlier, later in pairwise(route):
            before[later].add(earlier)
    return before


def _sorted(table: Table, before: dict[str, set[str]], step: Column | None) -> list[str]:
    try:
        return list(TopologicalSorter(before).static_order())
    except CycleError as error:
        unsorted = ". If the rows are only unsorted, sort them or add a column 'step'"
        raise table.error(
            f"the jobs visit {listed(error.args[1][1:])} in different orders, as in a job shop. "
            + _ONE_ROUTE
            + unsorted * (step is None)
        ) from None


def _flow_order(table: Table, rows: Visits, step: Column | None, options: ReadOptions) -> list[str]:
    """The one order of machines that every job's route agrees with."""
    before = _predecessors(table, rows, step)
    order = _sorted(table, before, step)
    numbers = {
        name: rough(name) if name.isdigit() else vocabulary.number_in(name, "machine")
        for name in order
    }
    falls = any((numbers[a] or 0) > (numbers[b] or 0) for b in order for a in before[b])
    if step is None and None not in numbers.values() and falls:
        raise table.error(_open_order(order))
    # Two stages that no job links may come in any order, if a job is absent from those it skips.
    linked = all(earlier in before[later] for earlier, later in pairwise(order))
    if not linked and options.empty_times == "zero":
        raise table.error(_open_order(order))
    return order


def _open_order(order: list[str]) -> str:
    return f"the rows leave the order of {listed(order)} in doubt. Give it with --machine-columns"


def _one_row(table: Table, column: Column, visits: dict[str, int]) -> int | None:
    """The row with a job's value, which may be written once or in each of its rows."""
    filled = [row for row in visits.values() if kind(column.cells[row]) is not Kind.EMPTY]
    for row in filled:
        if label(column.cells[row]) != label(column.cells[filled[0]]):
            cause = f"the job has {quoted(column.cells[filled[0]])} here in an earlier row"
            raise table.error(cause, column, row)
    return filled[0] if filled else None
