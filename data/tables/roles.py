"""The roles of columns in a table of jobs or operations, as far as options and headers say."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from nowait.data.doubts import items
from nowait.data.tables.matching import Matches, match_names, match_options
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.columns import JOB_COLUMNS

# The roles that only a table with one row per operation has.
OPERATION_ROLES = (
    *("machine", "stage", "station", "step", "offset"),
    *("time", "time_per_unit", "rate", "start", "end"),
)
ROLES = ("job", *JOB_COLUMNS, "quantity", "setup", "unit", *OPERATION_ROLES)
NAMING = ("job", "order", "name", "counter")  # in the order of preference
_LETTERS = {"d": "due", "r": "release", "w": "weight"}


@dataclass
class Roles(Matches):
    machines: list[Column] = field(default_factory=list)
    kept: dict[Column, str] = field(default_factory=dict)  # surely machines, with the reason
    guessed: list[Column] = field(default_factory=list)  # with a role that its name only hints at
    units: list[Column] = field(default_factory=list)  # of each row's unit
    setups: dict[Column, Column] = field(default_factory=dict)  # by machine
    stations: dict[Column, object] = field(default_factory=dict)  # by machine
    measured: dict[Column, Column] = field(default_factory=dict)  # with the units of their rows

    def taken(self) -> set[Column | None]:
        return {*super().taken(), *self.machines, *self.units, *self.setups.values()}

    def exchange(self, new: Mapping[Column, Column]) -> None:
        """Put other columns in the place of some machines and setups."""
        self.machines = [new.get(column, column) for column in self.machines]
        self.setups = {new.get(k, k): new.get(v, v) for k, v in self.setups.items()}
        self.stations = {new.get(k, k): count for k, count in self.stations.items()}


def stated_roles(table: Table, options: ReadOptions) -> Roles:
    """The roles that the options give, and then those of job columns known by name."""
    roles = Roles(**vars(match_options(table, options, ROLES)))
    for name in items(options.keep_columns):
        roles.kept[table.find(name, "--keep-columns")] = "--keep-columns says so"
    roles.machines = listed_machines(table, options, roles.ignored)
    roles.reasons |= {column.number: "--machine-columns says so" for column in roles.machines}
    _refuse_two_roles(table, roles)
    letters = {c.header.lower() for c in table.columns if len(c.header) == 1}
    are_symbols = letters <= {*_LETTERS, "j", "p"} and not any(map(_is_label, table.columns))

    def job_column(column: Column) -> str | None:
        role = column.meaning or (_LETTERS.get(column.header) if are_symbols else None)
        return role if role in JOB_COLUMNS and column not in roles.kept else None

    match_names(table, roles, job_column)
    return roles


def listed_machines(table: Table, options: ReadOptions, ignored: list[Column]) -> list[Column]:
    """The columns of `--machine-columns`. A range like 'Mix..Pack' passes over the `ignored`."""
    machines = []
    for item in items(options.machine_columns):
        ends = [table.find(name, "--machine-columns") for name in item.split("..", 1)]
        first, last = (table.columns.index(end) for end in (ends[0], ends[-1]))
        step = 1 if first <= last else -1
        span = [table.columns[k] for k in range(first, last + step, step)]
        machines += [column for column in span if len(ends) == 1 or column not in ignored]
    return machines


def _refuse_two_roles(table: Table, roles: Roles) -> None:
    # One column may both name the jobs and be their family.
    named = [column for role, column in roles.named.items() if column and role != "family"]
    for column, count in Counter(named + (roles.machines or list(roles.kept))).items():
        if count + (column in roles.ignored) > 1:
            raise table.error("the options give this column two roles", column)


def _is_label(column: Column) -> bool:
    return len(column.header) == 1 and column.header.isupper()
