"""The table of setups: a list `from,to,machine,time,cost`, a column per machine, or a matrix."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from nowait.data.doubts import Answer, Doubt
from nowait.data.grids.cells import Cell, Kind, kind, label, quoted
from nowait.data.grids.grid import Grid
from nowait.data.grids.vocabulary import key, split_unit, unit_in
from nowait.data.rules.rule_table import (
    NO,
    YES,
    MachineNames,
    Source,
    close_table,
    fold,
    only,
    raise_doubts,
    time_scale,
)
from nowait.data.tables import matching, words
from nowait.data.tables.body import find_table
from nowait.data.tables.leftovers import is_description
from nowait.data.tables.matching import Matches, match_names, match_options, role_of
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance

_ROLES = ("from", "to", "machine", "time", "cost", "forbidden", "allowed")
_KIND = "(job|order|family|product|group|type)?"
_SIDES = {
    "from": re.compile(
        f"(?:from|previous|prev|preceding|predecessor|before|von|vorganger|desde|de|z){_KIND}"
    ),
    "to": re.compile(
        f"(?:to|next|following|successor|after|nach|nachfolger|zu|hasta|a|vers|do){_KIND}"
    ),
}
# Whole names only: 'cost centre' and 'cost per hour' are something else.
_COST = re.compile(
    "(setup|changeover|change|switching|cleaning|rust)?(costs?|kosten|coste|costo|custo|cout|koszt)"
    "(in)?(eur|usd|gbp|chf|pln|czk|sek|cny|jpy|inr|euros?|dollars?)?"
)
_CURRENCY = re.compile(r"[$€£¥₹]|\b(?:eur|usd|gbp|chf|pln|czk|sek|cny|jpy|inr)\b", re.IGNORECASE)
_FORBIDDEN = ("forbidden", "x", "×", "not allowed", "prohibited", "never", "verboten", "interdit")
_BANS = matching.words(forbidden="forbidden prohibited", allowed="allowed permitted")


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
    banning: tuple[str, ...] = YES  # the cells of `ban` that forbid a changeover
    wide: bool = False  # each of `timed` is a machine
    turned: bool = False  # a matrix whose rows are the later jobs


def has_setups_header(grid: Grid) -> bool:
    return _header_line(grid, 20) is not None


def _header_line(grid: Grid, most: int) -> int | None:
    for row, line in zip(grid.rows[:most], grid.lines, strict=False):
        names = list(map(label, row[:most]))
        is_list = set(map(_side, names)) >= {"from", "to"}
        if any(map(_corner, names)) or (is_list and not {"job", "order"} & set(map(key, names))):
            return line
    return None


def _sides(header: str) -> list[str]:
    """The 'from' and 'to' among a header's words, in their order."""
    parts = words.of(header)
    return [side for word in parts for side, pattern in _SIDES.items() if pattern.fullmatch(word)]


def _side(header: str) -> str | None:
    """'from' or 'to', which may have a word attached, as in 'From flavour' or 'Colour to'."""
    parts = [word for word in words.of(header) if word not in words.FILLERS]
    sides = _sides(header)
    # In 'Tank A' the letter is a label, and 'Valid from' is about dates.
    is_other = len(parts) > 1 and (len(parts[-1]) < 2 or parts[0] in ("valid", "gultig", "date"))
    return sides[0] if len(sides) == 1 and len(parts) <= 3 and not is_other else None


def _corner(header: str) -> str | None:
    """What the rows of a matrix are, if its corner says so: 'to' for 'To \\ From'."""
    sides = {"fromto": ["from", "to"], "tofrom": ["to", "from"]}.get(key(header), _sides(header))
    return sides[0] if sorted(sides) == ["from", "to"] else None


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
    found = match_options(table, options.of_table("setups"), _ROLES, one_of_many=True)
    layout = _as_list(table, found, shop) if _is_list(table, found, shop) else None
    layout = layout or _as_matrix(table, found)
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


def _is_list(table: Table, found: Matches, shop: Instance) -> bool:
    """A matrix may have jobs that are named like the columns of a list, such as A."""
    names = {fold(name) for name in (*shop.jobs, *filter(None, shop.family or ()))}
    sides = {
        _side(column.header)
        for column in found.free(table)
        if not (fold(column.header) in names and only(column, _is_value).holds_times)
    }
    return sides.union(role for role, column in found.named.items() if column) >= {"from", "to"}


def _as_list(table: Table, found: Matches, shop: Instance) -> _Layout | None:
    machines = MachineNames(shop)
    match_names(table, found, lambda column: _role_in_list(column, machines))
    named = found.named
    if not named.get("machine"):
        _find_machine_column(table, found, machines)
    own = [column for column in found.free(table) if machines.is_machine(column.name)]
    wide = bool(own) and not named.get("machine") and not named.get("time")
    if not wide and "time" not in named:
        candidates = _possible_times(found.free(table))
        match_names(table, found, lambda column: "time" if column in candidates else None)
    # Beside the machines' columns, one with an unknown name is a misspelt machine.
    own += [c for c in found.free(table) if c not in own and _is_plain_number(c)]
    timed = own if wide else list(filter(None, [named.get("time")]))
    ban = named.get("forbidden") or named.get("allowed")
    if len(table) and not (timed or named.get("cost") or ban):
        raise table.error("expected one column 'time', or one for each machine by its name")
    before, after = named.get("from"), named.get("to")
    banning = YES if named.get("forbidden") else NO
    machine, cost = named.get("machine"), named.get("cost")
    return before and after and _Layout(before, after, machine, timed, cost, ban, banning, wide)


def _role_in_list(column: Column, machines: MachineNames) -> str | None:
    if machines.is_machine(column.name):
        return None
    if names_costs(column.header):
        return "cost"
    is_name = not (
        column.unit or column.kinds[Kind.DATE] or words.TIME & {*words.of(column.header)}
    )
    return _BANS.get(key(column.header)) or (_side(column.header) if is_name else None)


def _find_machine_column(table: Table, found: Matches, machines: MachineNames) -> None:
    """By its name, or else by its cells."""
    free = [] if "machine" in found.named else found.free(table)
    by_name = [column for column in free if role_of(column.header, {}) == "machine"]
    by_cells = [c for c in (*by_name, *free) if not c.holds_times and machines.occur_in(c)]
    found.named["machine"] = next(iter(by_cells + by_name), None)


def _possible_times(columns: list[Column]) -> list[Column]:
    """The columns of numbers whose names speak most clearly of times."""
    numeric = [c for c in columns if only(c, _is_value).holds_times or c.meaning == "time"]
    return (
        [column for column in numeric if column.meaning == "time"]
        or [column for column in numeric if column.meaning == "doubtful" or column.unit]
        or [column for column in numeric if _is_plain_number(column)]
    )


def _is_plain_number(column: Column) -> bool:
    """Whether it holds numbers, and its name does not say that they are something else."""
    is_other = column.meaning or is_description(column) or "cost" in key(column.header)
    return only(column, _is_value).holds_times and not is_other


def _as_matrix(table: Table, found: Matches) -> _Layout:
    machine = next((c for c in found.free(table) if c.meaning == "machine"), None)
    columns = [c for c in table.columns if c is not machine and c not in found.ignored]
    before, *timed = columns or table.columns
    above, left = {fold(c.name) for c in timed}, {fold(label(cell)) for cell in before.cells}
    if not (table.has_header and above & left):
        raise table.error(
            "expected setups under the header from,to,machine,time, or a matrix with "
            "the names of jobs or families above it and to its left"
        )
    if unit := unit_in(before.header):
        table.settings.setdefault("unit", unit)
    turned = _side_of_rows(table, found, before) == "to"
    table.notes.append(
        f"in the setups matrix, the row comes {'after' if turned else 'before'} the column"
    )
    return _Layout(before, None, machine, timed, turned=turned)


def _side_of_rows(table: Table, found: Matches, names: Column) -> str:
    """Whether a matrix's rows are the earlier jobs, 'from', or the later ones, 'to'."""
    for side in _SIDES:
        if found.named.get(side) is names:
            return side
    corner = split_unit(names.header)[0]
    # A backslash is the corner's diagonal, with the rows below it. 'To/From' has no such rule.
    if _corner(corner) == "to" and "\\" not in corner:
        answers = [
            Answer({"columns": f"{side}=#{names.number}"}, f"if each row is the {which} job")
            for side, which in (("to", "later"), ("from", "earlier"))
        ]
        cause = f"the corner {names.title} leaves open whether the rows are 'to' or 'from'"
        table.doubts.append(Doubt(cause, answers, likely=True, place=table.place()))
    return _corner(corner) or _side(corner) or "from"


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
            if (answer := fold(label(cell))) in layout.banning:
                yield entry(row, "", None, None, True)
            elif kind(cell) is not Kind.EMPTY and answer not in (*YES, *NO):
                raise table.error(f"expected yes or no, not {quoted(cell)}", layout.ban, row)
    if ends and layout.timed and not layout.wide:
        for row in sorted(set(range(len(table))) - stated):
            raise table.error("the time is missing", layout.timed[0], row)
