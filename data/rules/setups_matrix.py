"""A matrix of setups, and which way round it is read."""

from nowait.data.doubts import Answer, Doubt
from nowait.data.grids.cells import Kind, kind, label, quoted
from nowait.data.grids.vocabulary import split_unit, unit_in
from nowait.data.rules.rule_table import (
    fold,
)
from nowait.data.rules.setups_list import (
    SIDES,
    Layout,
    corner_side,
    side_of,
    sides_in,
)
from nowait.data.tables import words
from nowait.data.tables.leftovers import is_description
from nowait.data.tables.matching import Matches
from nowait.data.tables.table import Column, Table


def as_matrix(table: Table, found: Matches) -> Layout:
    machine = next((c for c in found.free(table) if c.meaning == "machine"), None)
    columns = [c for c in table.columns if c is not machine and c not in found.ignored]
    before, *timed = columns or table.columns
    above, left = {fold(c.name) for c in timed}, {fold(label(cell)) for cell in before.cells}
    if not (table.has_header and above & left):
        raise table.error(
            "expected setups under the header from,to,machine,time, or a matrix with "
            "the names of jobs or families above it and to its left"
        )
    # A column of remarks is no job. Whatever else is in it is reported when it is read.
    timed = [c for c in timed if fold(c.name) in left or c.holds_times or not is_description(c)]
    if unit := unit_in(before.header):
        table.settings.setdefault("unit", unit)
    turned = _side_of_rows(table, found, before) == "to"
    table.notes.append(
        f"in the setups matrix, the row comes {'after' if turned else 'before'} the column"
    )
    return Layout(before, None, machine, timed, turned=turned)


def _side_of_rows(table: Table, found: Matches, names: Column) -> str:
    """Whether a matrix's rows are the earlier jobs, 'from', or the later ones, 'to'."""
    for side in SIDES:
        if found.named.get(side) is names:
            return side
    corner = split_unit(names.header)[0]
    stated = corner_side(corner) or side_of(corner)
    # A backslash is the corner's diagonal, with the rows below it. 'To/From' has no such rule.
    if corner_side(corner) == "to" and "\\" not in corner:
        cause = f"the corner {names.title} leaves open whether the rows are 'to' or 'from'"
    elif not stated and (title := next(filter(_turns_rows, table.titles), None)):
        cause = f"by {quoted(title)}, the rows may be the later jobs"
    else:
        return stated or "from"
    answers = [
        Answer({"columns": f"{side}=#{names.number}"}, f"if each row is the {which} job")
        for side, which in (("to", "later"), ("from", "earlier"))
    ]
    table.doubts.append(Doubt(cause, answers, likely=True, place=table.place()))
    return "to"


def _turns_rows(title: str) -> bool:
    """Like 'Rows: next product', or a lone 'From' above the columns."""
    sides, parts = sides_in(title.replace(" a ", " ")), words.of(title)
    axes = [word.rstrip("s") for word in parts if word.rstrip("s") in ("row", "column")]
    return (axes[:1], sides[:1]) in ((["row"], ["to"]), (["column"], ["from"])) or parts == ["from"]


def doubt_triangle(table: Table, layout: Layout) -> None:
    """A table of distances often leaves out the half that mirrors the other."""
    rows = {fold(label(cell)): row for row, cell in enumerate(layout.before.cells)}
    square = [column for column in layout.timed if fold(column.name) in rows]
    filled = {
        (rows[fold(other.name)] < rows[fold(column.name)], kind(cell) is not Kind.EMPTY)
        for column in square[:50]
        for other in square[:50]
        if other is not column
        for cell in [column.cells[rows[fold(other.name)]]]
    }
    if len(square) > 2 and filled in (
        {(True, True), (False, False)},
        {(True, False), (False, True)},
    ):
        cause = "half of the matrix is empty. If it mirrors the other half, fill it in"
        answer = Answer({"accept": f"#{layout.before.number}"}, "if those changes need no setup")
        table.doubts.append(Doubt(cause, [answer], place=table.place()))
