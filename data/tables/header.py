"""The top of a table: titles, stated settings, the header and a row of units."""

import re
from collections import Counter

from nowait.data.doubts import choice
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import VALUES, Cell, Kind, counts_up, kind, label
from nowait.data.grids.grid import Grid
from nowait.data.tables.options import OTHER_TABLES
from nowait.problem.errors import InputError

_TOP, _LEFT = 200, 200  # the rows and columns searched for the header
CORNERS = ("job", "order", "name", "machine", "step", "counter")
_SETTINGS = {
    **dict.fromkeys(("start", "origin", "planstart"), "origin"),
    **dict.fromkeys(("unit", "units", "timeunit"), "unit"),
    **{rule: rule for rule in OTHER_TABLES},
    "timezone": "time_zone",
    "emptytimes": "empty_times",
    "machineorder": "machine_order",
    "machinecolumns": "machine_columns",
}


def filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def having(row: list[Cell], *kinds: Kind) -> set[int]:
    return {k for k, cell in enumerate(row) if kind(cell) in kinds}


def locate_header(grid: Grid, header: str | int | None) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the row after it."""
    if header is not None and str(header).lower() not in ("none", "0"):
        index = _given_header(grid, str(header).strip())
        return index, index + 1
    top = _Top(grid)
    if header is not None:
        return None, top.first_with_values()
    for find in (top.below_settings, top.widest, top.below_counts, top.likeliest, top.numbered):
        if (found := find()) is not None:
            return found, found + 1
    top.refuse_short_rows()
    return None, top.data


def _given_header(grid: Grid, line: str) -> int:
    if not (re.fullmatch("[0-9]{1,9}", line) and int(line) in grid.lines):
        raise InputError(f"{grid.source}: --header {line} is not 'none' or a line with cells")
    return grid.lines.index(int(line))


class _Top:
    """A grid's first rows. Each way to find the header gives its index, or None."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.rows = grid, [row[:_LEFT] for row in grid.rows[:_TOP]]
        self.settings = [read_settings([row]) for row in self.rows]
        # For each row, the columns in which it has a number, a duration or a date.
        self.values = [
            set() if stated else having(row, *VALUES)
            for row, stated in zip(self.rows, self.settings, strict=True)
        ]
        uses = Counter(k for found in self.values for k in found)
        most = max(uses.values(), default=0)
        self.numeric = {k for k, count in uses.items() if 2 * count >= most}
        full = (
            i for i, v in enumerate(self.values) if 2 * len(v & self.numeric) > len(self.numeric)
        )
        self.data = next(full, self.first_with_values())  # the first row that looks like a job

    def first_with_values(self) -> int:
        return next((i for i, found in enumerate(self.values) if found), 0)

    def below_settings(self) -> int | None:
        """In the tables that nowait writes, the header follows the row that lists the machines."""
        lists = {"machine_columns", "machine_order"}
        return next((i for i, row in enumerate(self.settings[:-1], 1) if row.keys() & lists), None)

    def widest(self) -> int | None:
        """In a table without any values."""
        if self.numeric:
            return None
        return max(range(len(self.rows)), key=lambda i: len(filled(self.rows[i])))

    def below_counts(self) -> int | None:
        """Lines such as 'Rows, 8' look like data in a narrow table, but a header follows them."""
        rows = self.rows
        if any(len(filled(row)) > 1 and _known(row) > 1 for row in rows[: self.data]):
            return None
        narrow = next((i for i, row in enumerate(rows) if len(filled(row)) > 2), len(rows))
        for i in range(self.data + 1, min(narrow + 1, len(rows) - 1)):
            if (
                not self.values[i]
                and _known(rows[i])
                and self.numeric <= having(rows[i], Kind.TEXT)
            ):
                return i
        return None

    def likeliest(self) -> int | None:
        """The row above the data that names most columns of numbers."""
        rows = self.rows
        titles = [i for i in range(self.data) if not self.settings[i]]
        titles = [i for i in titles if not _holds_only_units(rows[i])]
        if not titles:
            return None
        names, _, best = max((self._count_names(rows[i]), _known(rows[i]), i) for i in titles)
        is_wide = 2 * len(filled(rows[best])) > len(filled(rows[self.data]))
        return best if is_wide and 2 * names >= len(self.numeric) else None

    def _count_names(self, row: list[Cell]) -> int:
        return len({row[k] for k in self.numeric & having(row, Kind.TEXT)})

    def numbered(self) -> int | None:
        return self.data if _is_numbered_header(self.grid, self.data, self.numeric) else None

    def refuse_short_rows(self) -> None:
        for i in range(self.data):
            if self.values[i] & self.numeric:
                raise InputError(
                    f"{self.grid.place(self.grid.lines[i])}: the row is too short for a job, and "
                    "no header follows. Complete or remove it, or name the header's line with "
                    "--header"
                )


def _holds_only_units(row: list[Cell]) -> bool:
    """A header like 'd, min' has known names, though each could be a unit."""
    return is_units(row, []) and (_known(row) <= 1 or any(map(is_other_unit, row)))


def _known(row: list[Cell]) -> int:
    return sum(isinstance(cell, str) and vocabulary.meaning(cell) is not None for cell in row)


def _is_numbered_header(grid: Grid, index: int, numeric: set[int]) -> bool:
    """Whether a row of numbers names the columns, as in 'job,1,2,3'."""
    row, below = grid.rows[index], grid.rows[index + 1 : index + 4]
    if not below:
        return False
    left = next(k for k, cell in enumerate(below[0]) if cell != "")
    corner = label(row[left]) if left < len(row) else ""
    numbers = [cell for cell in row if kind(cell) is Kind.NUMBER]
    firsts = [other[left] for other in below if left < len(other)]
    no_corner = not corner and all(map(label, firsts))
    if (
        no_corner
        and counts_up(numbers, None)
        and (len(numbers) > 2 or kind(firsts[0]) is Kind.TEXT or counts_up(firsts))
    ):
        return True
    if vocabulary.meaning(re.split(r"[/\\]", corner)[0]) in CORNERS:
        return True
    if _known([row[k] for k in numeric if k < len(row)]):
        return True
    # In '1,2,3' above '2,5,4' and '3,1,6', the first column counts too.
    is_job_one = counts_up([r[left] for r in (row, *below) if left < len(r)])
    if no_corner or (len(numbers) >= 3 and counts_up(numbers) and not is_job_one):
        line = grid.lines[index]
        cause = "this row of numbers may be a header or a job"
        raise choice(cause, "header", {str(line): "", "none": ""}).at(grid.place(line))
    return False


def column_names(grid: Grid, top: int) -> list[str]:
    """The header's cells. In a header of two rows, the upper one fills the gaps."""
    names = list(map(label, grid.rows[top]))
    if top and grid.lines[top - 1] == grid.lines[top] - 1 and len(filled(grid.rows[top - 1])) > 1:
        for k, above in enumerate(map(label, grid.rows[top - 1])):
            if k == len(names):
                names.append("")
            both = f"{above} {names[k]}".strip()
            if not names[k] or vocabulary.meaning(both) in ("due", "release", "tardiness_weight"):
                names[k] = both if vocabulary.meaning(both) else names[k]
    return names


def stated_unit(cells: list[Cell]) -> str | None:
    text = label(cells[0]).strip("()[]. ").lower().removeprefix("in ") if cells else ""
    return vocabulary.UNITS.get(text) or ("other" if vocabulary.is_measure(text) else None)


def is_other_unit(cell: Cell) -> bool:
    """Like 'pcs/h', 's/pc' and 'weeks', in a row of units."""
    text = label(cell).strip("()[]. ")
    tests = (vocabulary.rate_unit, vocabulary.is_per_piece, vocabulary.other_time_unit)
    return len(text) <= 12 and " " not in text and any(test(text) for test in tests)


def is_units(row: list[Cell], names: list[str]) -> bool:
    """Whether the row holds only units and rules, and perhaps the word 'unit'."""
    rest = [
        cell
        for k, cell in enumerate(row)
        if not (cell == "" or (k < len(names) and cell == names[k]) or read_settings([[cell, "h"]]))
    ]
    if not names and all(len(label(cell)) == 1 and cell.isupper() for cell in map(label, rest)):
        return False  # machines C, D and F
    pattern = r"[-–—:=+ ]+|[(\[].{0,12}[)\]]|(?i:hh?:mm(:ss)?|date|text)"
    return bool(rest) and all(
        isinstance(cell, str)
        and (stated_unit([cell]) or is_other_unit(cell) or re.fullmatch(pattern, cell))
        for cell in rest
    )


def read_settings(rows: list[list[Cell]]) -> dict[str, Cell]:
    """What rows such as 'Start, 2026-03-02 06:00' and 'Unit: minutes' state."""
    found = {}
    for row in rows:
        cells = filled(row)
        if len(cells) == 1:
            cells = [part.strip() for part in label(cells[0]).split(":", 1)]
        if len(cells) == 2 and (name := _SETTINGS.get(vocabulary.key(label(cells[0])))):
            value, text = cells[1], label(cells[1])
            if name == "origin" and kind(value) is Kind.DATE:
                found[name] = value
            elif name == "unit" and text.lower() in vocabulary.UNITS:
                found[name] = vocabulary.UNITS[text.lower()]
            elif name == "empty_times" and text.lower() in ("skip", "zero"):
                found[name] = text.lower()
            elif name in ("machine_columns", "machine_order", "time_zone") or (
                name in OTHER_TABLES and text.lower().endswith(".csv")
            ):
                found[name] = text
    return found
