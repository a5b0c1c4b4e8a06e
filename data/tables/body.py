"""From a grid to a table: the columns under the header, without the notes below."""

import re
from collections import Counter

from nowait.data.grids import vocabulary
from nowait.data.grids.cells import (
    VALUES,
    Cell,
    Kind,
    Measured,
    Unreadable,
    counts_up,
    kind,
    label,
    quoted,
)
from nowait.data.grids.grid import Grid, check_extent
from nowait.data.tables.header import (
    CORNERS,
    column_names,
    filled,
    having,
    is_other_unit,
    is_units,
    locate_header,
    read_settings,
    stated_unit,
)
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_JOBS, MAX_MACHINES

_AROUND = 10  # the rows above and below the table that may say something about it
_REMARK = re.compile(r"[#*`(]|//|notes?\b|.*:", re.IGNORECASE)


def find_table(grid: Grid, header: str | int | None = None) -> Table:
    """`header` is its line, "none", or None to look for it."""
    _check_width(grid)
    top, start = locate_header(grid, grid.header if header is None else header)
    names = [] if top is None else column_names(grid, top)
    units: list[Cell] = []
    while top is not None and start < len(grid.rows) and is_units(grid.rows[start], names):
        units, start = grid.rows[start], start + 1
    first, end = start if top is None else top, _end(grid, start)
    columns = _columns(grid, names, units, slice(start, end))
    notes = list(grid.notes)
    if first:
        notes.append(f"{first} row{'s' * (first > 1)} above the table")
    if end < len(grid.rows):
        notes.append(f"text below the table left out, from {quoted(filled(grid.rows[end])[0])}")
    around = [*grid.rows[:first][-_AROUND:], *grid.rows[end : end + _AROUND]]
    titles = [" ".join(map(label, filled(row[:20]))) for row in around]
    settings = read_settings(grid.rows[:first])
    return Table(grid, columns, top is not None, settings, notes, titles=titles)


def _check_width(grid: Grid) -> None:
    if not grid.rows:
        raise InputError(f"{grid.source}: there is no table")
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if len(row) > 2 * MAX_JOBS and len(filled(row)) > 2 * MAX_JOBS:
            raise InputError(
                f"{grid.place(line)}: {len(row):,} cells is above the limit of "
                f"{MAX_JOBS:,} jobs or {MAX_MACHINES} machines"
            )


def _columns(grid: Grid, names: list[str], units: list[Cell], body: slice) -> list[Column]:
    """The columns that have a name or a cell."""
    rows, lines = grid.rows[body], grid.lines[body]
    names = ["", *names] if _lacks_corner(grid, names, rows) else names
    cells = _rectangle(grid, rows, lines, len(names))
    columns = []
    for k in range(max(len(cells), len(names))):
        name = names[k] if k < len(names) else ""
        if name and k < len(units) and is_other_unit(units[k]):
            name += f" ({label(units[k]).strip('()[] ')})"  # it is weighed as in a header
        own = cells[k] if cells else []
        column = Column(name, k + 1, own, lines, stated_unit(units[k : k + 1]))
        column.hidden = k in grid.hidden_columns
        shown = _format(column, grid.formats.get(k, {}))
        if shown not in vocabulary.UNITS:
            column.shown_as = shown
        elif column.stated_unit is None and vocabulary.split_unit(name)[1] is None:
            column.stated_unit = shown
        if name or any(label(cell) or kind(cell) in VALUES for cell in column.cells):
            columns.append(column)
    if not columns:
        raise InputError(f"{grid.source}: there is no table")
    return columns


def _lacks_corner(grid: Grid, names: list[str], rows: list[list[Cell]]) -> bool:
    """R and pandas leave out the corner cell when spaces separate the columns."""
    if not (grid.delimiter and names and names[0]) or vocabulary.meaning(names[0]) in CORNERS:
        return False
    if {len(row) for row in rows} != {len(names) + 1} or any(row[-1] == "" for row in rows):
        return False
    firsts = [row[0] for row in rows]
    return counts_up(firsts) or all(kind(cell) is Kind.TEXT for cell in firsts)


def _format(column: Column, formats: dict[int, str]) -> str | None:
    """The telling format that most of the column's numbers have.

    If their formats show different units of time, each cell is given its own.
    """
    if not formats:
        return None
    shown = [formats.get(line) for line in column.lines]
    counts = Counter(s for s, c in zip(shown, column.cells, strict=True) if kind(c) is Kind.NUMBER)
    if len(counts.keys() & vocabulary.UNITS.keys()) > 1:
        column.cells = [
            Measured(cell, unit) if unit and unit in vocabulary.UNITS and label(cell) else cell
            for unit, cell in zip(shown, column.cells, strict=True)
        ]
        return None
    return max(counts, key=counts.__getitem__, default=None)


def _end(grid: Grid, start: int) -> int:
    """Where the notes below the table begin. A bare name directly below is a job without times."""
    end = len(grid.rows)
    while (
        end > start and len(filled(grid.rows[end - 1])) <= 2 and not _has_data(grid, end - 1, start)
    ):
        end -= 1
    for i in range(max(end, start + 1), len(grid.rows)):
        first, above = label(filled(grid.rows[i])[0]), label(filled(grid.rows[i - 1])[0])
        apart = grid.lines[i] > grid.lines[i - 1] + 1 or vocabulary.meaning(above) == "total"
        if apart or _REMARK.match(first):
            return i
    return len(grid.rows)


def _has_data(grid: Grid, index: int, start: int) -> bool:
    row = grid.rows[index]
    if label(filled(row)[0]).endswith(":") and len(filled(grid.rows[start])) > 2:
        return False  # as in 'Printed:, 2026-03-02'
    return bool(having(row, *VALUES))


def _rectangle(
    grid: Grid, rows: list[list[Cell]], lines: list[int], named: int
) -> list[list[Cell]]:
    """The cells by column. In text, a row of another length may have its cells out of place."""
    if not rows:
        return []
    lengths = Counter(map(len, rows))
    width = (named or lengths.most_common(1)[0][0]) if grid.delimiter else max(named, *lengths)
    check_extent(grid.source, len(rows), len(rows) * width)
    even = []
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width:
            cause = (
                f"the line has {len(row)} cells, and the {'header' if named else 'table'} {width}"
            )
            if filled(row[width:]):
                raise InputError(
                    f"{grid.place(line)}: {cause}. Put quotes around a cell that holds the "
                    "delimiter. If the header is another line, give --header"
                )
            gap = Unreadable(f"{cause}. Give an empty cell its delimiter too", Kind.EMPTY)
            row = row[:width] + [gap if grid.delimiter else ""] * (width - len(row))
        even.append(row)
    return list(map(list, zip(*even, strict=True)))
