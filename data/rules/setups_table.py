"""What a table of setups states, as a list or as a matrix."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from nowait.data.grids.cells import Kind, kind, label, quoted
from nowait.data.grids.vocabulary import key
from nowait.data.rules.rule_table import (
    NO,
    YES,
    Source,
    close_table,
    fold,
    only,
    raise_doubts,
    time_scale,
)
from nowait.data.rules.setups_list import (
    ROLES,
    Layout,
    as_list,
    header_line,
    is_forbidden,
    is_list,
    is_value,
    names_costs,
)
from nowait.data.rules.setups_matrix import as_matrix, doubt_triangle
from nowait.data.tables.body import find_table
from nowait.data.tables.matching import match_options
from nowait.data.tables.odd_rows import without_named
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance

_CURRENCY = re.compile(r"[$€£¥₹]|\b(?:eur|usd|gbp|chf|pln|czk|sek|cny|jpy|inr)\b", re.IGNORECASE)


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


def read_entries(
    source: Source, shop: Instance, options: ReadOptions, notes: list[str]
) -> tuple[list[Entry], str | None]:
    """The table's setups, and 'job' or 'family' if its header says which it names."""
    # Words in place of times could pass for the header, so go by its own words where it has them.
    has_words = any(is_forbidden(cell) for row in source.grid.rows[:200] for cell in row[:200])
    table = find_table(source.grid, header_line(source.grid, 20) if has_words else None)
    own = replace(options.of_table("setups"), stations_row=None)
    table = without_named(table, own)
    found = match_options(table, own, ROLES, one_of_many=True)
    layout = as_list(table, found, shop) if is_list(table, found, shop) else None
    layout = layout or as_matrix(table, found)
    if layout.after is None and layout.before.number not in table.numbers_of(own.accept):
        doubt_triangle(table, layout)
    raise_doubts(table, "setups")
    of_costs = layout.cost is None and names_costs(source.sheet or "")
    entries = list(_walk(table, layout, shop, options, of_costs))
    if layout.after is None:
        _check_diagonal(layout, entries, shop)
    if layout.turned:
        entries = [entry._replace(before=entry.after, after=entry.before) for entry in entries]
    before, after = layout.before, layout.after
    used = {before, after, layout.machine, layout.cost, layout.ban, *layout.timed}
    notes += close_table(table, found, used, "setups", ["machine"] * (layout.machine is None))
    named = (k for k in ("job", "family") if after and key(before.header).endswith(k))
    return entries, next(named, None)


def _check_diagonal(layout: Layout, entries: list[Entry], shop: Instance) -> None:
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
    column, plain, currencies = only(column, is_value), {}, set[str]()
    for cell in column.distinct:
        if kind(cell) is Kind.TEXT:
            currencies.update(sign.upper() for sign in _CURRENCY.findall(cell))
            plain[cell] = _CURRENCY.sub("", cell).strip()
            if kind(plain[cell]) is not Kind.NUMBER or len(currencies) > 1:
                cause = "is in another currency" if len(currencies) > 1 else "is not a cost"
                raise table.error(f"{quoted(cell)} {cause}", column, column.cells.index(cell))
    return replace(column, cells=[plain.get(cell, cell) for cell in column.cells])


class _Fact(NamedTuple):
    """What one cell states. `name` is its column's, which may be a machine or the later job."""

    row: int
    name: str = ""
    time: Fraction | None = None
    cost: Fraction | None = None
    forbidden: bool | None = None


def _walk(
    table: Table, layout: Layout, shop: Instance, options: ReadOptions, of_costs: bool
) -> Iterator[Entry]:
    """`of_costs` says that the numbers in `layout.timed` are costs."""
    starts = table.labels(layout.before)
    ends, machines = (table.labels(c) if c else None for c in (layout.after, layout.machine))
    facts = [*_numbers(table, layout, shop, options, of_costs), *_bans(table, layout)]
    if ends and layout.timed and not layout.wide:
        for row in sorted(set(range(len(table))) - {fact.row for fact in facts}):
            raise table.error("the time is missing", layout.timed[0], row)
    for row, name, time, cost, forbidden in facts:
        machine = machines[row] if machines else name if layout.wide else ""
        after = ends[row] if ends else name
        yield Entry(starts[row], after, machine, time, cost, forbidden, table, row)


def _numbers(
    table: Table, layout: Layout, shop: Instance, options: ReadOptions, of_costs: bool
) -> Iterator[_Fact]:
    timed = {} if of_costs else {column: only(column, is_value) for column in layout.timed}
    costs = [*layout.timed] if of_costs else list(filter(None, [layout.cost]))
    priced = {column: _amounts(table, column) for column in costs}
    scale = time_scale(table, shop, options, "setups", list(timed.values()), priced.values())
    for column, numbers in (timed | priced).items():
        values = scale.spans(numbers) if column in timed else scale.numbers(numbers)
        name = "" if column is layout.cost else column.name
        crossed = set(filter(is_forbidden, column.distinct))
        for row, cell in enumerate(column.cells):
            value = values[numbers.cells[row]]
            if cell in crossed:
                yield _Fact(row, name, forbidden=True)
            elif value is not None and column in timed:
                yield _Fact(row, name, time=value, forbidden=False)
            elif value is not None:
                yield _Fact(row, name, cost=value)


def _bans(table: Table, layout: Layout) -> Iterator[_Fact]:
    for row, cell in enumerate(layout.ban.cells if layout.ban else ()):
        if (answer := fold(label(cell))) in layout.banning:
            yield _Fact(row, forbidden=True)
        elif kind(cell) is not Kind.EMPTY and answer not in (*YES, *NO):
            raise table.error(f"expected yes or no, not {quoted(cell)}", layout.ban, row)
