"""What the tables of rules share: a header of known words, machines by name, and the notes."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from nowait.data.doubts import Doubts, about_table, located
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Cell, Kind, Unreadable, kind, label, listed, plain_signs, quoted
from nowait.data.grids.grid import Grid
from nowait.data.tables.body import find_table
from nowait.data.tables.header import filled, read_settings
from nowait.data.tables.job_table import Reading, build
from nowait.data.tables.leftovers import account_for, signs_of_bearing, speaks_of_time
from nowait.data.tables.matching import Matches, Words, match_names, match_options
from nowait.data.tables.matching import role_of as role_of
from nowait.data.tables.matching import words as words
from nowait.data.tables.odd_rows import without_named
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column, Table
from nowait.data.tables.time_scale import Timeline, ask_unit
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.stages import read_stations

_Value = TypeVar("_Value")
_EVERY = ("", "-", "*", "all", "any", "all machines", "every", "plant", "alle", "todas", "toutes")
YES, NO = ("yes", "y", "true", "1", "x", "ja"), ("no", "n", "false", "0", "nein")
_TOP = 50  # the rows and columns searched for the header


class Source(NamedTuple):
    grid: Grid
    origin: str  # what the notes call it
    sheet: str | None = None


def fold(name: str) -> str:
    return " ".join(plain_signs(name).casefold().split())


def settings_of(grid: Grid) -> dict[str, Cell]:
    """What the rows above a table state, before its header is known."""
    return read_settings([row[:_TOP] for row in grid.rows[:_TOP]])


def header_line(grid: Grid, is_header: Callable[[list[str]], bool]) -> int | None:
    """The line of the first row that `is_header` accepts. It may not hold a date or a number."""
    for row, line in zip(grid.rows[:_TOP], grid.lines, strict=False):
        cells = filled(row[:_TOP])
        if all(kind(cell) is Kind.TEXT for cell in cells) and is_header(list(map(label, cells))):
            return line
    return None


class RuleTable:
    """A table whose columns are found by their names."""

    def __init__(
        self,
        source: Source,
        rule: str,
        line: int | None,
        example: str,
        known: Words,
        options: ReadOptions,
    ) -> None:
        grid = source.grid
        if line is None:
            way_out = f", or give --{rule}-sheet none" * (source.sheet is not None)
            raise InputError(
                f"{grid.source}: expected {rule} under a header like {example}{way_out}"
            )
        self.source, self.rule, self.table = source, rule, find_table(grid, line)
        last = max([line, *self.table.columns[0].lines])
        for row, number in zip(grid.rows, grid.lines, strict=True):
            if number > last and len(self.table) and _could_be_a_rule(filled(row)):
                raise InputError(
                    f"{grid.place(number)}: this row stands apart from the table. "
                    "Remove it, or the empty line above it"
                )
        for column in self.table.columns:
            # People leave out the delimiters of empty cells at the end of a line.
            column.cells = ["" if _is_missing(cell) else cell for cell in column.cells]
        own = options.of_table(rule)
        self.table = without_named(self.table, replace(own, stations_row=None))
        self._roles = list(dict.fromkeys(["machine", *known.values()]))
        self.matches = self._match(known, own)
        self.columns = {role: column for role, column in self.matches.named.items() if column}
        self.used = set(self.columns.values())

    def _match(self, known: Words, options: ReadOptions) -> Matches:
        table = self.table
        found = match_options(table, options, self._roles, one_of_many=True)
        roles = {column: role_of(column.header, known) for column in found.free(table)}
        # A machine's code may stand beside its name. `machines` picks the one that fits.
        spare = [column for column, role in roles.items() if role == "machine"][1:]
        match_names(table, found, lambda column: None if column in spare else roles[column])
        raise_doubts(table, self.rule)
        return found

    def __len__(self) -> int:
        return len(self.table)

    def free(self) -> list[Column]:
        """The columns that have no role, and are not left out."""
        taken = {*self.used, *self.columns.values(), *self.matches.ignored}
        return [column for column in self.table.columns if column not in taken]

    def cell(self, role: str, row: int) -> Cell:
        """The cell, or "" if it is empty or there is no such column."""
        cell = self.columns[role].cells[row] if role in self.columns else ""
        if isinstance(cell, Unreadable):
            raise self.error(cell.reason, role, row)
        return "" if kind(cell) is Kind.EMPTY else cell

    def error(self, cause: object, role: str | None, row: int) -> InputError:
        """An error at a cell, or at a row. A question stays one."""
        error = cause if isinstance(cause, InputError) else InputError(str(cause))
        return located(error, self.table.place(self.columns.get(role or ""), row))

    def read(self, role: str, row: int, reader: Callable[[Cell], _Value]) -> _Value:
        """The cell as `reader` takes it. Whatever that refuses gets the cell's place."""
        cell = self.cell(role, row)
        try:
            return reader(cell)
        except InputError as error:
            raise self.error(error, role, row) from None
        except OverflowError:
            raise self.error(f"{quoted(cell)} is off the calendar", role, row) from None

    def note(self, text: str) -> None:
        if text not in self.table.notes:
            self.table.notes.append(text)

    def machines(self, shop: Instance) -> list[list[str | None]]:
        """For each row, the machines that it names. None stands for all."""
        names = MachineNames(shop)
        stated = self.columns.pop("machine", None)
        others = [c for c in self.table.columns if c not in {*self.used, *self.matches.ignored}]
        # The column that names machines, whatever it is called, beside one of their codes.
        naming = (c for c in filter(None, [stated, *others]) if names.occur_in(c))
        if (column := next(naming, stated)) is None:
            return [[None]] * len(self)
        self.used = (self.used - {stated}) | {column}
        self.columns["machine"] = column
        if stated is not None and stated is not column:
            self.matches.leave_out([stated], f"{column.title} names the machines")
        found = []
        for row, text in enumerate(self.table.labels(column)):
            try:
                parts = [text] if names.knows(text) else re.split("[;,|]", text.strip(";,| "))
                indices = [names.index(part.strip()) for part in parts]
            except InputError as error:
                raise self.error(error, "machine", row) from None
            found.append([None if k is None else shop.machines[k] for k in indices])
        return found

    def notes(self, summary: str) -> list[str]:
        """How the table was understood. A column that is not in `used` may raise a doubt."""
        open_roles = [role for role in self._roles if role not in self.columns]
        notes = close_table(self.table, self.matches, self.used, self.rule, open_roles)
        return [f"{summary} from {self.source.origin}", *notes]


def is_ticked(cell: Cell) -> bool:
    word = vocabulary.key(label(cell))
    if word not in (*YES, *NO, ""):
        raise InputError(f"{quoted(cell)} is not yes or no, and no tick such as x")
    return word in YES


def _is_missing(cell: Cell) -> bool:
    return isinstance(cell, Unreadable) and cell.kind is Kind.EMPTY


def _could_be_a_rule(cells: list[Cell]) -> bool:
    return len(cells) > 1 and not label(cells[0]).endswith(":")


class MachineNames:
    """A shop's machines, by their names in any case, or by the number in a name such as M2."""

    def __init__(self, shop: Instance) -> None:
        self._machines = shop.machines
        self._folded = {fold(name): k for k, name in enumerate(shop.machines)}
        self._index: dict[str, int | None] = {**dict.fromkeys(_EVERY), **self._folded}
        self._index |= {name: k for k, name in enumerate(shop.machines)}

    def _spelling(self, name: str) -> str | None:
        return next((s for s in (name, fold(name), f"m{name}") if s in self._index), None)

    def knows(self, name: str) -> bool:
        return self._spelling(name) is not None

    def is_machine(self, name: str) -> bool:
        return fold(name) in self._folded

    def occur_in(self, column: Column) -> bool:
        return any(self.is_machine(label(cell)) for cell in column.distinct)

    def index(self, name: str) -> int | None:
        """The machine's index, or None for every machine."""
        if (spelling := self._spelling(name)) is None:
            raise unknown_name("machine", name[:60], self._machines)
        return self._index[spelling]


def only(column: Column, keep: Callable[[Cell], bool]) -> Column:
    """The column with all other cells empty, so that a cell in error still has its place."""
    kept = set(filter(keep, column.distinct))
    return replace(column, cells=[cell if cell in kept else "" for cell in column.cells])


def time_scale(
    table: Table,
    shop: Instance,
    options: ReadOptions,
    rule: str,
    timed: list[Column],
    others: Iterable[Column] = (),
) -> Timeline:
    """Reads the lengths of time in `timed` in the shop's unit."""
    table.settings.pop("origin", None)
    options = replace(options, unit=shop.unit, origin=None, time_zone=None)
    timeline = Timeline(table, options, timed, list(others))
    if timeline.unit != shop.unit:
        cause = f"the {rule} are in {timeline.unit}, and the jobs' times have no unit"
        raise ask_unit(cause).at(table.grid.source)
    return timeline


def raise_doubts(table: Table, rule: str) -> None:
    if table.doubts:
        with about_table(rule):
            raise Doubts(table.doubts)


def close_table(
    table: Table, found: Matches, used: Collection[Column | None], rule: str, roles: list[str]
) -> list[str]:
    """Account for the columns that are not `used`, and return the notes on the table.

    `roles` are those that no column has.
    """
    unused = [column for column in table.columns if column not in used]
    names = [column for column in used if column and not column.holds_times]
    unsettled = [column for column in unused if column not in found.ignored]
    account_for(table, found, unsettled, names, lambda column: _fitting(column, roles))
    raise_doubts(table, rule)
    notes = [note for note in table.notes if "above the table" not in note]
    if unused:
        notes.append(f"ignored in the {rule}: {listed(c.header or f'#{c.number}' for c in unused)}")
    return notes


def _fitting(column: Column, roles: list[str]) -> list[str]:
    """Those of the roles that are worth offering for a column."""
    is_understood = signs_of_bearing(column) and not speaks_of_time(column)
    return [] if is_understood else [role for role in roles if role != "machine"][:3]


def with_rules(reading: Reading, source: Source, notes: list[str], **rules: Any) -> Reading:
    """The reading with some of the shop's arguments changed."""
    place = source.grid.source
    if "stations" in rules:
        _check_stations(reading, rules["stations"], place)
    shop = build(place, **(reading.shop.stated_arguments() | rules))
    shop.setups_source = reading.shop.setups_source
    return replace(reading, shop=shop, notes=list(dict.fromkeys([*reading.notes, *notes])))


def _check_stations(reading: Reading, stations: list[Any], source: str) -> None:
    """A step on a station that the stages do not have is reported at its own cell."""
    machines = reading.shop.machines
    try:
        pools = read_stations(stations, machines, {})
    except InputError as error:
        raise located(error, source) from None
    for (machine, station), place in reading.station_places.items():
        if stations[machines.index(machine)] is not None:
            pools.index(machine, station, place)
