"""The columns of a list of setups: `from,to,machine,time,cost`, or a column per machine."""

import re
from typing import NamedTuple

from nowait.data.grids.cells import Cell, Kind, label
from nowait.data.grids.grid import Grid
from nowait.data.grids.vocabulary import key
from nowait.data.rules.rule_table import (
    NO,
    YES,
    MachineNames,
    fold,
    only,
)
from nowait.data.tables import matching, words
from nowait.data.tables.leftovers import is_description
from nowait.data.tables.matching import Matches, match_names, role_of
from nowait.data.tables.roles import Roles
from nowait.data.tables.row_units import with_row_units
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.instance import Instance

ROLES = ("from", "to", "machine", "time", "cost", "forbidden", "allowed")
_KIND = "(job|order|family|product|group|type)?"
SIDES = {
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
_FORBIDDEN = ("forbidden", "x", "×", "not allowed", "prohibited", "never", "verboten", "interdit")
_BANS = matching.words(forbidden="forbidden prohibited", allowed="allowed permitted")


class Layout(NamedTuple):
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
    return header_line(grid, 20) is not None


def header_line(grid: Grid, most: int) -> int | None:
    for row, line in zip(grid.rows[:most], grid.lines, strict=False):
        names = list(map(label, row[:most]))
        is_list = set(map(side_of, names)) >= {"from", "to"}
        if any(map(corner_side, names)) or (
            is_list and not {"job", "order"} & set(map(key, names))
        ):
            return line
    return None


def sides_in(header: str) -> list[str]:
    """The 'from' and 'to' among a header's words, in their order."""
    parts = words.of(header)
    return [side for word in parts for side, pattern in SIDES.items() if pattern.fullmatch(word)]


def side_of(header: str) -> str | None:
    """'from' or 'to', which may have a word attached, as in 'From flavour' or 'Colour to'."""
    parts = [word for word in words.of(header) if word not in words.FILLERS]
    sides = sides_in(header)
    # In 'Tank A' the letter is a label, and 'Valid from' is about dates.
    is_other = len(parts) > 1 and (len(parts[-1]) < 2 or parts[0] in ("valid", "gultig", "date"))
    return sides[0] if len(sides) == 1 and len(parts) <= 3 and not is_other else None


def corner_side(header: str) -> str | None:
    """What the rows of a matrix are, if its corner says so: 'to' for 'To \\ From'."""
    sides = {"fromto": ["from", "to"], "tofrom": ["to", "from"]}.get(key(header), sides_in(header))
    return sides[0] if sorted(sides) == ["from", "to"] else None


def names_costs(title: str) -> bool:
    return bool(_COST.fullmatch(key(title)))


def is_forbidden(cell: Cell) -> bool:
    return isinstance(cell, str) and fold(cell) in _FORBIDDEN


def is_value(cell: Cell) -> bool:
    return not is_forbidden(cell)


def is_list(table: Table, found: Matches, shop: Instance) -> bool:
    """A matrix may have jobs that are named like the columns of a list, such as A."""
    names = {fold(name) for name in (*shop.jobs, *filter(None, shop.family or ()))}
    sides = {
        side_of(column.header)
        for column in found.free(table)
        if not (fold(column.header) in names and only(column, is_value).holds_times)
    }
    return sides.union(role for role, column in found.named.items() if column) >= {"from", "to"}


def as_list(table: Table, found: Matches, shop: Instance) -> Layout | None:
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
    timed = _with_units(table, found, timed)
    ban = named.get("forbidden") or named.get("allowed")
    if len(table) and not (timed or named.get("cost") or ban):
        raise table.error("expected one column 'time', or one for each machine by its name")
    before, after = named.get("from"), named.get("to")
    banning = YES if named.get("forbidden") else NO
    machine, cost = named.get("machine"), named.get("cost")
    if before is None or after is None:
        return None
    return Layout(before, after, machine, timed, cost, ban, banning, wide)


def _with_units(table: Table, found: Matches, timed: list[Column]) -> list[Column]:
    """The times with the units that a further column gives them."""
    roles = Roles(found.named, reasons=found.reasons)
    measured = with_row_units(table, roles, timed)
    table.columns = [measured.get(c, c) for c in table.columns if c not in roles.units]
    return [measured.get(column, column) for column in timed]


def _role_in_list(column: Column, machines: MachineNames) -> str | None:
    if machines.is_machine(column.name):
        return None
    if names_costs(column.header):
        return "cost"
    is_name = not (
        column.unit or column.kinds[Kind.DATE] or words.TIME & {*words.of(column.header)}
    )
    return _BANS.get(key(column.header)) or (side_of(column.header) if is_name else None)


def _find_machine_column(table: Table, found: Matches, machines: MachineNames) -> None:
    """By its name, or else by its cells."""
    free = [] if "machine" in found.named else found.free(table)
    by_name = [column for column in free if role_of(column.header, {}) == "machine"]
    by_cells = [c for c in (*by_name, *free) if not c.holds_times and machines.occur_in(c)]
    found.named["machine"] = next(iter(by_cells + by_name), None)


def _possible_times(columns: list[Column]) -> list[Column]:
    """The columns of numbers whose names speak most clearly of times."""
    numeric = [c for c in columns if only(c, is_value).holds_times or c.meaning == "time"]
    return (
        [column for column in numeric if column.meaning == "time"]
        or [column for column in numeric if column.meaning == "doubtful" or column.unit]
        or [column for column in numeric if _is_plain_number(column)]
    )


def _is_plain_number(column: Column) -> bool:
    """Whether it holds numbers, and its name does not say that they are something else."""
    is_other = column.meaning or is_description(column) or "cost" in key(column.header)
    is_class = words.CLASSES.intersection(words.of(column.header)[-1:])
    return only(column, is_value).holds_times and not (is_other or is_class)
