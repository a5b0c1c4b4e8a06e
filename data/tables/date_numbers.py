"""Whether a column's plain numbers are dates: serial numbers, codes like 20270412, or days."""

from datetime import datetime

from nowait.data.doubts import choice
from nowait.data.grids import date_codes, dates
from nowait.data.grids.cells import Cell, Kind, kind, label, quoted, rough
from nowait.data.tables import words
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.columns import TIME_COLUMNS


def is_named_day(column: Column) -> bool:
    return any(map(words.DAY.fullmatch, words.of(column.header)))


def code_of(
    table: Table, column: Column, given: str | None, work: float, origin: datetime | None
) -> str | None:
    """The value of `--dates` by which the column's plain numbers are dates, if they are.

    `given` is that option, and `work` is the sum of all times.
    """
    given = given or ""
    numbers = [cell for cell in column.distinct if kind(cell) is Kind.NUMBER]
    cells = [cell for cell in numbers if not date_codes.is_no_date(cell)]
    if given.startswith("serial"):
        return given
    if given == "numbers" or (column.unit and not all(map(dates.looks_serial, cells))):
        return None
    if given == "days":
        return given if _are_days(table, column, numbers) else None
    if given in date_codes.CODES and _is_coded(table, column, cells, given):
        return given
    if cells and (column.kinds[Kind.DATE] or min(rough(c) or 0 for c in cells) > 2 * work):
        _doubt_codes(table, column, cells, origin)
    return None


def _is_coded(table: Table, column: Column, cells: list[Cell], code: str) -> bool:
    """A bare 15 is a week only if no other column is plainly in weeks."""
    fitting = [cell for cell in cells if date_codes.decoded(cell, code)]
    if any(len(label(cell)) > 2 for cell in fitting):
        return True
    dated = [c for c in table.columns if c.meaning in TIME_COLUMNS]
    is_named = words.WEEK.intersection(words.of(column.header))
    return bool(fitting and (is_named or (len(dated) == 1 and column.meaning in TIME_COLUMNS)))


def _doubt_codes(table: Table, column: Column, cells: list[Cell], origin: datetime | None) -> None:
    """Ask about numbers that are beyond any schedule, and would all be valid dates."""
    names = {
        code: found.name
        for code, found in date_codes.CODES.items()
        if all(len(label(cell)) > 3 and date_codes.decoded(cell, code) for cell in cells)
    }
    values = [rough(cell) or 0 for cell in cells]
    # Any few numbers of four or six digits may be valid by chance, but seldom close together.
    if max(values) < 10**7 and max(values) > 1.05 * min(values):
        names = {}
    if max(values) < 10**4 and not (origin and abs(values[0] // 100 - origin.year % 100) < 2):
        names = {}
    if all(map(dates.looks_serial, cells)):
        names = {"serial": "a spreadsheet's serial number for a date"}
    if names:
        cause = f"{quoted(cells[0])} looks like {' or '.join(names.values())}"
        answers = dict.fromkeys([*names, "numbers"], "")
        doubt = choice(cause, "dates", answers, likely=len(names) == 1)
        raise doubt.at(table.place(column, column.cells.index(cells[0])))


def _are_days(table: Table, column: Column, cells: list[Cell]) -> bool:
    """Beside a column that is named for days, the others are not in days."""
    values = [rough(cell) or 0.0 for cell in cells]
    small = all(value.is_integer() and value <= 366 for value in values)
    dated = (c for c in table.columns if c.meaning in TIME_COLUMNS)
    return is_named_day(column) or (small and not any(map(is_named_day, dated)))
