"""The roles of columns, as far as options and headers state them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from nowait.data.doubts import Answer, Doubt, items
from nowait.data.tables.options import ReadOptions, flag
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.shop.columns import JOB_COLUMNS

ROLES = ("job", *JOB_COLUMNS, "quantity", "setup", "unit", "machine", "step", "time")
NAMING = ("job", "order", "name", "counter")  # in the order of preference
_LETTERS = {"d": "due", "r": "release", "w": "weight"}


@dataclass
class Roles:
    named: dict[str, Column | None]  # None where the user says that there is no such column
    machines: list[Column] = field(default_factory=list)
    ignored: list[Column] = field(default_factory=list)
    unclear: list[Column] = field(default_factory=list)
    kept: dict[Column, str] = field(default_factory=dict)  # surely machines, with the reason
    units: list[Column] = field(default_factory=list)  # of each row's unit
    setups: dict[Column, Column] = field(default_factory=dict)  # by machine
    stations: dict[Column, object] = field(default_factory=dict)  # by machine
    reasons: dict[int, str] = field(default_factory=dict)  # by a column's number
    operations: "Roles | None" = None  # the roles as written, if a row was an operation

    def free(self, table: Table) -> list[Column]:
        taken = {*self.named.values(), *self.machines, *self.ignored, *self.units}
        taken.update(self.setups.values())
        return [column for column in table.columns if column not in taken]

    def exchange(self, new: Mapping[Column, Column]) -> None:
        """Put other columns in the place of some machines and setups."""
        self.machines = [new.get(column, column) for column in self.machines]
        self.setups = {new.get(k, k): new.get(v, v) for k, v in self.setups.items()}
        self.stations = {new.get(k, k): count for k, count in self.stations.items()}


def given_roles(options: ReadOptions) -> dict[str, str]:
    """The option `columns`, as column names by role."""
    pairs = [item.partition("=")[::2] for item in items(options.columns)]
    found = {}
    for role, name in pairs:
        role = role.strip().lower().replace("-", "_")
        if role not in ROLES:
            raise unknown_name("role in --columns", role, ROLES)
        if not name.strip():
            raise InputError(f"--columns: expected {role}=COLUMN or {role}=none")
        found[role] = name.strip()
    return found


def stated_roles(table: Table, options: ReadOptions) -> Roles:
    """The roles that the options give, and then those of job columns known by name."""
    roles = Roles(
        {
            role: None if name.lower() == "none" else table.find(name, "--columns")
            for role, name in given_roles(options).items()
        }
    )
    roles.ignored = [table.find(name, "--ignore-columns") for name in items(options.ignore_columns)]
    for name in items(options.keep_columns):
        roles.kept[table.find(name, "--keep-columns")] = "--keep-columns says so"
    for item in items(options.machine_columns):
        ends = [table.find(name, "--machine-columns") for name in item.split("..", 1)]
        first, last = (table.columns.index(end) for end in (ends[0], ends[-1]))
        step = 1 if first <= last else -1
        span = [table.columns[k] for k in range(first, last + step, step)]
        roles.machines += [c for c in span if len(ends) == 1 or c not in roles.ignored]
    # One column may both name the jobs and be their family.
    uses = Counter(
        [c for role, c in roles.named.items() if c and role != "family"]
        + (roles.machines or list(roles.kept))
    )
    for column, count in uses.items():
        if count + (column in roles.ignored) > 1:
            raise table.error("the options give this column two roles", column)
    for option, columns in (
        ("ignore_columns", roles.ignored),
        ("machine_columns", roles.machines),
        ("columns", roles.named.values()),
    ):
        roles.reasons |= {column.number: f"{flag(option)} says so" for column in columns if column}
    stated, rivals = set(roles.named), dict[str, list[Column]]()
    letters = {c.header.lower() for c in table.columns if len(c.header) == 1}
    for column in roles.free(table):
        if column in roles.kept:
            continue
        role = column.meaning
        if letters <= {*_LETTERS, "j", "p"} and not any(map(_is_label, table.columns)):
            role = role or _LETTERS.get(column.header)
        if role in JOB_COLUMNS and role not in stated:
            rivals.setdefault(role, []).append(column)
        elif role in JOB_COLUMNS:
            roles.ignored.append(column)
            roles.reasons[column.number] = f"--columns gives the role {role} otherwise"
    for role, found in rivals.items():
        roles.named[role] = found[0]
        if len(found) > 1:
            roles.ignored += found[1:]
            roles.unclear += found
            cause = f"both {found[0].title} and {found[1].title} could be the {role} column"
            answers = [Answer({"columns": f"{role}={table.handle(c)}"}) for c in found[:6]]
            table.doubts.append(Doubt(cause, answers, place=table.place()))
    return roles


def _is_label(column: Column) -> bool:
    return len(column.header) == 1 and column.header.isupper()
