"""Whether a table's rows are jobs or machines, and turning it so that they are jobs."""

import re
from dataclasses import replace

from nowait.data.doubts import Doubts, choice
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, counts_up, label
from nowait.data.tables.table import Column, Table
from nowait.problem.limits import MAX_JOBS, check_size
from nowait.problem.shop.columns import JOB_COLUMNS


def ask_layout(cause: str) -> Doubts:
    return choice(
        cause, "layout", {"jobs": "if each row is a job", "machines": "if each is a machine"}
    )


def rows_are_machines(table: Table) -> bool:
    first = table.columns[0]
    labelled = _has_labels(table)
    down = [label(cell) for cell in first.cells[: MAX_JOBS + 1]] if labelled else []
    across = [column.header for column in table.columns[labelled:] if column.header]
    evidence = machine_like(down) - machine_like(across)
    corner = vocabulary.meaning(re.split(r"[/\\]", first.header)[0]) if labelled else None
    side = {"machine": 1, "step": 1, "job": -1, "order": -1, "name": -1}.get(corner or "", 0)
    if side and across and all(name.isdigit() for name in across):
        # In 'Job,1,2,3' the corner may name the header just as well as the first column.
        if not evidence and side < 0 and all(name.isalpha() and len(name) > 1 for name in down):
            raise ask_layout(f"{first.title} could mean the rows or the columns").at(table.place())
        evidence = evidence or side
    elif corner == "job" and machine_like(across) >= 0:
        evidence = -1
    else:
        evidence = evidence or side
    if not evidence:
        width = sum(column.holds_times for column in table.columns[labelled:])
        if width > len(table) > 0 and width >= 8:
            cause = f"{len(table)} rows of {width} times could be either way round"
            raise ask_layout(cause).at(table.place())
        table.notes.append("the orientation is assumed (--layout)")
    return evidence > 0


def machine_like(names: list[str]) -> int:
    """Above 0 if the names are those of machines and job columns, below 0 if those of jobs."""
    plain = [name for name in names if name and not vocabulary.meaning(name)]

    def mostly(found: list[bool]) -> bool:
        return 2 * sum(found) > len(found)

    return (
        2 * any(vocabulary.meaning(name) in JOB_COLUMNS for name in names)
        + 2 * mostly([vocabulary.number_in(name, "machine") is not None for name in plain])
        + mostly([vocabulary.is_stage(name, surely=True) for name in plain])
        - 2 * mostly([vocabulary.number_in(name, "job") is not None for name in plain])
    )


def _has_labels(table: Table) -> bool:
    first = table.columns[0]
    if table.has_header and (
        not first.header or first.meaning in ("machine", "step", "job", "order")
    ):
        return True
    if vocabulary.number_in(first.header, "job") is not None and first.holds_times:
        return False
    return 2 * first.kinds[Kind.TEXT] > len(table) or (len(table) > 2 and counts_up(first.cells))


def transposed(table: Table) -> Table:
    """The table with a column for each of its rows."""
    labelled = _has_labels(table)
    body, lines = table.columns[labelled:], table.columns[0].lines
    check_size(max(1, len(body) - 2), max(1, len(table) - 20), table.grid.source)
    names = table.labels(table.columns[0]) if labelled else [""] * len(table)
    units = {column.unit for column in body}
    if len(units) > 1:
        raise table.error("the jobs' columns differ in their units")
    columns, unit = [], next(iter(units), None)
    if table.has_header:
        top = table.grid.lines[table.grid.lines.index(lines[0]) - 1]
        columns.append(Column("job", 1, [column.name for column in body], [top] * len(body)))
    for row, (name, line) in enumerate(zip(names, lines, strict=True)):
        cells = [column.cells[row] for column in body]
        name = f"M{name}" if name.isdigit() else name
        columns.append(Column(name, len(columns) + 1, cells, [line] * len(body), unit))
    return replace(table, columns=columns, has_header=labelled, transposed=True)
