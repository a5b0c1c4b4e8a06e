"""The one way in which every table's columns get their roles: by an option, or else by name.

What is left without a role goes to `leftovers`.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from nowait.data.doubts import Answer, Doubt, items
from nowait.data.grids import vocabulary
from nowait.data.tables import words as hints
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import InputError, unknown_name

Words = Mapping[str, str]  # a header, as `vocabulary.key` spells it, and its role


@dataclass
class Matches:
    """The roles of a table's columns."""

    named: dict[str, Column | None]  # None where the user says that there is no such column
    ignored: list[Column] = field(default_factory=list)
    unclear: list[Column] = field(default_factory=list)
    reasons: dict[int, str] = field(default_factory=dict)  # by a column's number

    def taken(self) -> set[Column | None]:
        return {*self.named.values(), *self.ignored}

    def free(self, table: Table) -> list[Column]:
        taken = self.taken()
        return [column for column in table.columns if column not in taken]

    def leave_out(self, columns: Collection[Column], reason: str) -> None:
        self.ignored += columns
        self.reasons |= {column.number: reason for column in columns}


def words(**roles: str) -> Words:
    """The names of each role, given between spaces."""
    return {word: role for role, text in roles.items() for word in text.split()}


def role_of(header: str, known: Words) -> str | None:
    """The role of a header, which may have a unit or a word like 'id' beside its name."""
    name = vocabulary.split_unit(header)[0]
    bare = "".join(hints.nouns(name))
    if role := known.get(vocabulary.key(name)) or known.get(bare):
        return role
    return "machine" if "machine" in map(vocabulary.meaning, (header, bare)) else None


def given_roles(options: ReadOptions, allowed: Collection[str]) -> dict[str, str]:
    """The option `columns`, as column names by role."""
    found = {}
    for item in items(options.columns):
        role, _, name = item.partition("=")
        role = role.strip().lower().replace("-", "_")
        if role not in allowed:
            raise unknown_name("role in --columns", role, allowed)
        if not name.strip():
            raise InputError(f"--columns: expected {role}=COLUMN or {role}=none")
        found[role] = name.strip()
    return found


def match_options(
    table: Table, options: ReadOptions, allowed: Collection[str], *, one_of_many: bool = False
) -> Matches:
    """What `--columns` and `--ignore-columns` say.

    If the table is `one_of_many`, such as a sheet of breaks, they may name another's columns.
    """

    def is_here(name: str) -> bool:
        return not one_of_many or table.has(name)

    found = Matches({})
    for role, name in given_roles(options, allowed).items():
        if name.lower() == "none":
            found.named[role] = None
        elif is_here(name):
            column = found.named[role] = table.find(name, "--columns")
            found.reasons[column.number] = "--columns says so"
    left_out = filter(is_here, items(options.ignore_columns))
    found.leave_out(
        [table.find(name, "--ignore-columns") for name in left_out], "--ignore-columns says so"
    )
    return found


def match_names(table: Table, found: Matches, role_by_name: Callable[[Column], str | None]) -> None:
    """Give the free columns the roles that their names tell. Two for one role are a doubt."""
    rivals: dict[str, list[Column]] = {}
    for column in found.free(table):
        role = role_by_name(column)
        if role in found.named:
            found.leave_out([column], f"--columns gives the role {role} otherwise")
        elif role:
            rivals.setdefault(role, []).append(column)
    for role, columns in rivals.items():
        found.named[role] = columns[0]
        if len(columns) > 1:
            found.ignored += columns[1:]
            found.unclear += columns
            cause = f"both {columns[0].title} and {columns[1].title} could be the {role} column"
            answers = [Answer({"columns": f"{role}={table.handle(c)}"}) for c in columns[:6]]
            table.doubts.append(Doubt(cause, answers, place=table.place()))
