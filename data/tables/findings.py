"""How a table was understood: in a few notes, and column by column."""

from typing import NamedTuple

from nowait.data.grids.cells import Kind, label, listed
from nowait.data.tables.roles import ROLES, Roles
from nowait.data.tables.table import Column, Table

_IMPLIED = ("machine", "start", "end")  # the line has the machines, and a note on these times
_HINTS = {
    "priority": "is not a weight unless you give --columns weight={}",
    "quantity": "does not multiply the times unless you give --columns quantity={}",
}


class Finding(NamedTuple):
    """What one column is taken for, and why."""

    column: str
    role: str  # a role of --columns, or "machine", "ignored" or "unclear"
    reason: str
    sample: str  # its first cells


def findings(table: Table, roles: Roles) -> list[Finding]:
    """`table` is the table as written, but with a row per job if it had a column per job."""
    named = {column.number: role for role, column in roles.named.items() if column}
    named |= {c.number: role for role in ("start", "end") if (c := roles.named.get(role))}
    named |= {column.number: "setup" for column in roles.setups.values()}
    named |= {column.number: "unit" for column in roles.units}
    named |= dict.fromkeys(
        [*(column.number for column in roles.machines), *table.joined], "machine"
    )
    named |= {column.number: "unclear" for column in roles.unclear}
    found = []
    for column in table.columns:
        role = named.get(column.number, "ignored")
        reason = roles.reasons.get(column.number) or _plain_reason(column, role)
        sample = listed(map(label, column.cells[:3])) + ", ..." * (len(column.cells) > 3)
        found.append(Finding(column.header or f"#{column.number}", role, reason, sample))
    return found


def _plain_reason(column: Column, role: str) -> str:
    if role != "ignored":
        return "by its name" if column.meaning or role == "setup" else "by its cells and its place"
    if column.holds_times:
        return "no role is left for it"
    if column.kinds[Kind.EMPTY] == len(column.cells):
        return "it is empty"
    return f"it holds {'dates' if column.kinds[Kind.DATE] else 'text'}, and its name gives no role"


def describe(table: Table, roles: Roles, layout: str) -> list[str]:
    """The notes for the line that every command prints."""
    used = [
        role if column.name.lower() == role else f"{role} from column {column.title}"
        for role in ROLES
        if (column := roles.named.get(role)) is not None and role not in _IMPLIED
        if role != "time" or not roles.named.get("start")
    ]
    if roles.setups and not roles.named.get("setup"):
        used.append(f"setups from {listed(dict.fromkeys(c.header for c in roles.setups.values()))}")
    if (units := roles.units) and "unit" not in roles.named:
        used.append(f"units from {listed(column.header or column.number for column in units)}")
    notes = [layout + ("" if table.has_header or table.transposed else ", no header")]
    if used:
        notes.append("used: " + ", ".join(used))
    if hidden := [c for c in (*roles.machines, *roles.named.values()) if c and c.hidden]:
        notes.append(f"hidden, but used: {listed(c.header or c.number for c in hidden)}")
    if roles.ignored:
        names = (column.header or f"column {column.number}" for column in roles.ignored)
        notes.append("ignored: " + listed(names, 30))
    for column in roles.ignored:
        if column.meaning in _HINTS and column.holds_times:
            notes.append(f"{column.title} {_HINTS[column.meaning].format(column.title)}")
    return notes + table.notes
