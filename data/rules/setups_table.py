"""The table of setups: a list `from,to,machine,time,cost`, a column per machine, or a matrix."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from nowait.data.grids.cells import Cell, Kind, kind, label, quoted
from nowait.data.grids.grid import Grid
from nowait.data.grids.vocabulary import key
from nowait.data.rules.rule_table import (
    NO,
    YES,
    MachineNames,
    Source,
    fold,
    only,
    table_notes,
    time_scale,
)
from nowait.data.tables.body import find_table
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance

_KIND = "(job|order|family|product|group|type)?"
_FROM = re.compile(f"(?:from|previous|prev|predecessor|von|desde|de|z){_KIND}")
_TO = re.compile(f"(?:to|next|successor|nach|zu|hasta|a|vers|do){_KIND}")
# Whole names only: 'cost centre' and 'cost per hour' are something else.
_COST = re.compile(
    "(setup|changeover|change|switching|cleaning|rust)?(costs?|kosten|coste|costo|custo|cout|koszt)"
    "(in)?(eur|usd|gbp|chf|pln|czk|sek|cny|jpy|inr|euros?|dollars?)?"
)
_CURRENCY = re.compile(r"[$€£¥₹]|\b(?:eur|usd|gbp|chf|pln|czk|sek|cny|jpy|inr)\b", re.IGNORECASE)
_FORBIDDEN = ("forbidden", "x", "×", "not allowed", "prohibited", "never", "verboten", "interdit")
_BANS = {"forbidden": YES, "prohibited": YES, "allowed": NO, "permitted": NO}


class Entry(NamedTuple):
    """What one cell or row states. None is what it leaves to other rows."""

    before: str
    after: str
    machine: str
    time: Fraction | None
    cost: Fraction | None
    forbidden: bool | None
    table: Table
    row: int

    def error(self, cause: object) -> InputError:
        return self.table.error(str(cause), row=self.row)


class _Layout(NamedTuple):
    """The columns by their roles. A matrix has no `after`: the names of `timed` say it."""

    before: Column
    after: Column | None
    machine: Column | None
    timed: list[Column]
    cost: Column | None = None
    ban: Column | None = None
    wide: bool = False  # each of `timed` is a machine


def has_setups_header(grid: Grid) -> bool:
    return _header_line(grid, 20) is not None


def _header_line(grid: Grid, most: int) -> int | None:
    for row, line in zip(grid.rows[:most], grid.lines, strict=False):
        keys = [key(label(cell)) for cell in row[:most]]
        paired = any(map(_FROM.fullmatch, keys)) and any(map(_TO.fullmatch, keys))
        if "fromto" in keys or (paired and not {"job", "order"} & set(keys)):
            return line
    return None


def names_costs(title: str) -> bool:
    return bool(_COST.fullmatch(key(title)))


def _is_forbidden(cell: Cell) -> bool:
    return isinstance(cell, str) and fold(cell) in _FORBIDDEN


def _is_value(cell: Cell) -> bool:
    return not _is_forbidden(cell)


def read_entries(
    source: Source, shop: Instance, options: ReadOptions, notes: list[str]
) -> tuple[list[Entry], str | None]:
    """The table's setups, and 'job' or 'family' if its header says which it names."""
    # Words in place of times could pass for the header, so go by its own words where it has them.
    has_words = any(_is_forbidden(cell) for row in source.grid.rows[:200] for cell in row[:200])
    table = find_table(source.grid, _header_line(source.grid, 20) if has_words else None)
    layout = _as_list(table, shop) or _as_matrix(table)
    of_costs = layout.cost is None and names_costs(source.sheet or "")
    entries = list(_walk(table, layout, shop, options, of_costs))
    if layout.after is None:
        _check_diagonal(layout, entries, shop)
    before, after, machine, timed, cost, ban, _ = layout
    notes += table_notes(table, {before, after, machine, cost, ban, *timed}, "setups")
    named = (k for k in ("job", "family") if after and key(before.header).endswith(k))
    return entries, next(named, None)


def _as_list(table: Table, shop: Instance) -> _Layout | None:
    before, after = (
        next((c for c in table.columns if pattern.fullmatch(key(c.header))), None)
        for pattern in (_FROM, _TO)
    )
    names = {fold(name) for name in (*shop.jobs, *filter(None, shop.family or ()))}
    if not (before and after) or (
        only(after, _is_value).holds_times and fold(after.header) in names
    ):
        return None
    machines = MachineNames(shop)
    machine = next((c for c in table.columns if c.meaning == "machine"), None)
    rest = [column for column in table.columns if column not in (before, after, machine)]
    unlike_machines = [column for column in rest if not machines.is_machine(column.name)]
    costs = [column for column in unlike_machines if names_costs(column.header)]
    if len(costs) > 1:
        raise table.error(f"{costs[0].title} and {costs[1].title} are both costs. Keep one column")
    ban = next((column for column in unlike_machines if key(column.header) in _BANS), None)
    wide = machine is None and len(unlike_machines) < len(rest)
    rest = [column for column in rest if column not in (*costs, ban)]
    timed = [
        c
        for c in rest
        if (wide and machines.is_machine(c.name))
        or (
            (only(c, _is_value).holds_times or c.meaning == "time")
            and c.meaning not in ("other", "counter", "total", "quantity", "priority")
            and "cost" not in key(c.header)
        )
    ]
    if not wide and len(timed) > 1:
        timed = (
            [column for column in timed if column.meaning == "time"]
            or [column for column in timed if column.meaning == "doubtful"]
            or timed
        )
    if not wide and len(table) and (len(timed) > 1 or not (timed or costs or ban)):
        raise table.error("expected one column 'time', or one for each machine by its name")
    # A machine column under a name that we do not know.
    machine = machine or next((c for c in rest if c not in timed and machines.occur_in(c)), None)
    return _Layout(before, after, machine, timed, costs[0] if costs else None, ban, wide)


def _as_matrix(table: Table) -> _Layout:
    machine = next((c for c in table.columns if c.meaning == "machine"), None)
    before, *timed = [c for c in table.columns if c is not machine] or table.columns
    above, left = {fold(c.name) for c in timed}, {fold(label(cell)) for cell in before.cells}
    if not (table.has_header and above & left):
        raise table.error(
            "expected setups under the header from,to,machine,time, or a matrix with "
            "the names of jobs or families above it and to its left"
        )
    table.notes.append("in the setups matrix, the row comes before the column")
    return _Layout(before, None, machine, timed)


def _check_diagonal(layout: _Layout, entries: list[Entry], shop: Instance) -> None:
    """People cross out a matrix's diagonal to say that there is no changeover."""
    sizes, jobs = Counter(fold(name or "") for name in shop.family or ()), set(map(fold, shop.jobs))
    columns = {column.name: column for column in layout.timed}
    for entry in entries:
        if entry.forbidden and (name := fold(entry.after)) == fold(entry.before):
            cell = columns[entry.after].cells[entry.row]
            if len(cell) == 1 and (sizes[name] > 1 or not (sizes or name in jobs)):
                raise entry.error(
                    f"{quoted(cell)} on the diagonal could mean no setup, or that two jobs of "
                    f"{quoted(entry.after)} may not be neighbours. Write 0 or forbidden"
                )


def _amounts(table: Table, column: Column) -> Column:
    """A column of costs without its currency, which must be the same throughout."""
    column, plain, currencies = only(column, _is_value), {}, set[str]()
    for cell in column.distinct:
        if kind(cell) is Kind.TEXT:
            currencies.update(sign.upper() for sign in _CURRENCY.findall(cell))
            plain[cell] = _CURRENCY.sub("", cell).strip()
            if kind(plain[cell]) is not Kind.NUMBER or len(currencies) > 1:
                cause = "is in another currency" if len(currencies) > 1 else "is not a cost"
                raise table.error(f"{quoted(cell)} {cause}", column, column.cells.index(cell))
    return replace(column, cells=[plain.get(cell, cell) for cell in column.cells])


def _walk(
    table: Table, layout: _Layout, shop: Instance, options: ReadOptions, of_costs: bool
) -> Iterator[Entry]:
    """`of_costs` says that the numbers in `layout.timed` are costs."""
    starts, ends, machines = (table.labels(c) if c else None for c in layout[:3])
    timed = [_amounts(table, c) if of_costs else only(c, _is_value) for c in layout.timed]
    priced = [_amounts(table, layout.cost)] if layout.cost else []
    scale = time_scale(
        table, shop, options, "setups", *(([], timed) if of_costs else (timed, priced))
    )
    stated = set()

    def entry(row: int, name: str, time: Cell, cost: Cell, forbidden: bool | None) -> Entry:
        stated.add(row)
        machine = machines[row] if machines else name if layout.wide else ""
        after = ends[row] if ends else name
        return Entry(
            starts[row] if starts else "", after, machine, time, cost, forbidden, table, row
        )

    for column, numbers in zip(layout.timed, timed, strict=True):
        values = scale.numbers(numbers) if of_costs else scale.spans(numbers)
        crossed = set(filter(_is_forbidden, column.distinct))
        for row, cell in enumerate(column.cells):
            if cell in crossed:
                yield entry(row, column.name, None, None, True)
            elif (value := values[numbers.cells[row]]) is not None:
                facts = (None, value, None) if of_costs else (value, None, False)
                yield entry(row, column.name, *facts)
    if layout.cost:
        values = scale.numbers(priced[0])
        for row, cell in enumerate(layout.cost.cells):
            if _is_forbidden(cell):
                yield entry(row, "", None, None, True)
            elif (cost := values[priced[0].cells[row]]) is not None:
                yield entry(row, "", None, cost, None)
    if layout.ban:
        for row, cell in enumerate(layout.ban.cells):
            if (answer := fold(label(cell))) in _BANS[key(layout.ban.header)]:
                yield entry(row, "", None, None, True)
            elif kind(cell) is not Kind.EMPTY and answer not in (*YES, *NO):
                raise table.error(f"expected yes or no, not {quoted(cell)}", layout.ban, row)
    if ends and layout.timed and not layout.wide:
        for row in sorted(set(range(len(table))) - stated):
            raise table.error("the time is missing", layout.timed[0], row)
