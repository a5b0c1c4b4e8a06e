"""A table: named columns of cells that know where they came from."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

from nowait.data.doubts import Doubt, items
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Cell, Kind, Unreadable, kind, label, listed, quoted
from nowait.data.grids.grid import Grid
from nowait.problem.errors import InputError


@dataclass(eq=False)
class Column:
    header: str  # as written; "" if there is none
    number: int  # from 1
    cells: list[Cell]
    lines: list[int]
    stated_unit: str | None = None  # from a row or column of units, or the cells' format
    shown_as: str | None = None  # a format that no time has, such as "percentages"
    hidden: bool = False
    grid: Grid | None = None  # where it stands, if it was joined to another table

    @cached_property
    def name(self) -> str:
        """The header without its time unit."""
        return vocabulary.split_unit(self.header)[0]

    @cached_property
    def unit(self) -> str | None:
        unit = self.stated_unit or vocabulary.unit_in(self.header)
        return None if unit == "other" else unit

    @cached_property
    def meaning(self) -> str | None:
        return "other" if self.stated_unit == "other" else vocabulary.meaning(self.header)

    @cached_property
    def distinct(self) -> Counter[Cell]:
        return Counter(self.cells)

    @cached_property
    def kinds(self) -> Counter[Kind]:
        found: Counter[Kind] = Counter()
        for cell, count in self.distinct.items():
            found[kind(cell)] += count
        return found

    @property
    def holds_times(self) -> bool:
        """True even with some text, so that a typing error is reported, not a machine dropped."""
        times = self.kinds[Kind.NUMBER] + self.kinds[Kind.DURATION]
        return times > 0 and 4 * times >= len(self.cells) - self.kinds[Kind.EMPTY]

    @property
    def title(self) -> str:
        return quoted(self.header) if self.header else str(self.number)


@dataclass
class Table:
    grid: Grid
    columns: list[Column]
    has_header: bool
    settings: dict[str, Cell] = field(default_factory=dict)  # stated above the header
    notes: list[str] = field(default_factory=list)
    transposed: bool = False
    # Copies of a table share its notes, doubts and `joined`.
    doubts: list[Doubt] = field(default_factory=list)
    joined: set[int] = field(default_factory=set)  # the columns that became part of another
    stations: dict[int, str | None] = field(default_factory=dict)  # by column, from a row
    titles: list[str] = field(
        default_factory=list
    )  # the text above the header, and below the table

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def error(self, cause: str, column: Column | None = None, row: int | None = None) -> InputError:
        """An error at the table, one of its columns or one of its cells."""
        return InputError(f"{self.place(column, row)}: {cause}")

    def place(self, column: Column | None = None, row: int | None = None) -> str:
        own = column or self.columns[0]
        grid = (own.grid if column or row is not None else None) or self.grid
        place = grid.source if row is None else grid.place(own.lines[row])
        if column is not None:
            place += f", {'row' if self.transposed else 'column'} {column.title}"
        return place

    def handle(self, column: Column) -> str:
        """How to name the column in an option: by its header, without what a shell would read."""
        words = re.sub(r"[^\w ()/.%°-]|\.\.+", " ", column.header[:200]).split()
        text = " ".join(words).lstrip("-")
        if 0 < len(text) <= 60 and text.lower() != "none":
            found = self._matches(text)
            if found and found.number == column.number:
                return text
        return f"#{column.number}"

    def labels(self, column: Column) -> list[str]:
        """A column's cells as names."""
        for cell in column.distinct:
            if isinstance(cell, Unreadable):
                raise self.error(cell.reason, column, column.cells.index(cell))
        return list(map(label, column.cells))

    def has(self, name: str) -> bool:
        return self._matches(name) is not None

    def numbers_of(self, option: object) -> set[int]:
        """The numbers of the columns that an option lists. Next week's table may lack some."""
        return {column.number for name in items(option) if (column := self._matches(name))}

    def find(self, wanted: object, option: str) -> Column:
        """The column that an option names: by its header, or else by its number."""
        text = str(wanted).strip()
        if found := self._matches(text):
            return found
        known = listed((column.header or column.number for column in self.columns), 30)
        raise self.error(f"{option}: {quoted(text)} names no single column of: {known}")

    def _matches(self, text: str) -> Column | None:
        spelling = vocabulary.key(text)
        tests: tuple[Callable[[Column], object], ...] = (
            lambda c: text == f"#{c.number}",
            lambda c: text and text == c.header,
            lambda c: text and text == c.name,
            lambda c: c.name and spelling in (vocabulary.key(c.name), vocabulary.key(c.header)),
            lambda c: text == str(c.number),
        )
        for test in tests:
            if len(matches := list(filter(test, self.columns))) == 1:
                return matches[0]
        return None

    def without(self, rows: Collection[int]) -> "Table":
        if not rows:
            return self
        kept = [row for row in range(len(self)) if row not in rows]
        columns = [
            replace(c, cells=[c.cells[row] for row in kept], lines=[c.lines[row] for row in kept])
            for c in self.columns
        ]
        return replace(self, columns=columns)
