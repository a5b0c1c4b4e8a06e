"""Which column names the jobs, which are machines, and which are neither."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from nowait.data import vocabulary
from nowait.data.cells import Kind, counts_up, label, listed, quoted, rough
from nowait.data.options import ReadOptions
from nowait.data.table import Column, Table
from nowait.data.totals import is_total
from nowait.problem.columns import JOB_COLUMNS
from nowait.problem.errors import InputError, unknown_name

ROLES = ("job", *JOB_COLUMNS, "quantity", "machine", "step", "time")
NAMING = ("job", "order", "name", "counter")  # in the order of preference
_NO_MACHINE = (*NAMING, *JOB_COLUMNS, "total", "statistic", "priority", "quantity", "other")
_LETTERS = {"d": "due", "r": "release", "w": "weight"}


@dataclass
class Roles:
    named: dict[str, Column | None]  # None where the user says that there is no such column
    machines: list[Column] = field(default_factory=list)
    ignored: list[Column] = field(default_factory=list)

    def free(self, table: Table) -> list[Column]:
        taken = {*self.named.values(), *self.machines, *self.ignored}
        return [column for column in table.columns if column not in taken]


def _items(given: str | Sequence[object] | None) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else given or ()
    return [text for part in parts if (text := str(part).strip())]


def given_roles(options: ReadOptions) -> dict[str, str]:
    """The option `columns`, as column names by role."""
    if isinstance(options.columns, Mapping):
        pairs = [(str(role), str(name)) for role, name in options.columns.items()]
    else:
        pairs = [item.partition("=")[::2] for item in _items(options.columns)]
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
    roles.ignored = [
        table.find(name, "--ignore-columns") for name in _items(options.ignore_columns)
    ]
    for item in _items(options.machine_columns):
        ends = [table.find(name, "--machine-columns") for name in item.split("..", 1)]
        first, last = (table.columns.index(end) for end in (ends[0], ends[-1]))
        step = 1 if first <= last else -1
        span = [table.columns[k] for k in range(first, last + step, step)]
        roles.machines += [c for c in span if len(ends) == 1 or c not in roles.ignored]
    # One column may both name the jobs and be their family.
    uses = Counter(
        [c for role, c in roles.named.items() if c and role != "family"] + roles.machines
    )
    for column, count in uses.items():
        if count + (column in roles.ignored) > 1:
            raise table.error("the options give this column two roles", column)
    stated = set(roles.named)
    letters = {c.header.lower() for c in table.columns if len(c.header) == 1}
    for column in roles.free(table):
        role = column.meaning
        if letters <= {*_LETTERS, "j", "p"} and not any(map(_is_label, table.columns)):
            role = role or _LETTERS.get(column.header)
        if role in JOB_COLUMNS and role not in stated:
            if other := roles.named.get(role):
                raise table.error(
                    f"both {other.title} and {column.title} could be the {role} column. "
                    f"Choose one, as in --columns {role}={other.handle}"
                )
            roles.named[role] = column
        elif role in JOB_COLUMNS:
            roles.ignored.append(column)
    return roles


def _is_label(column: Column) -> bool:
    return len(column.header) == 1 and column.header.isupper()


def find_roles(table: Table, options: ReadOptions) -> Roles:
    """The role of every column of a table that has a row per job."""
    roles = stated_roles(table, options)
    if not roles.machines:
        _find_machines(table, roles)
    if "job" not in roles.named:
        roles.named["job"] = _find_names(table, roles)
    roles.ignored = sorted({*roles.ignored, *roles.free(table)}, key=lambda column: column.number)
    return roles


def _find_machines(table: Table, roles: Roles) -> None:
    machines = [
        column
        for column in roles.free(table)
        if _number(column) is not None or (column.holds_times and column.meaning not in _NO_MACHINE)
    ]
    first = table.columns[0]
    if len(machines) > 1 and machines[0] is first and _is_id(table, roles, first, machines[1:]):
        del machines[0]
    for end in machines[-1:] + machines[:1]:
        others = [column for column in machines if column is not end]
        if _number(end) is None and len(table) > 1 and is_total(end, others):
            if len(table) < 4:
                raise _doubt(table, end, "is the sum of the others")
            machines = others
            roles.ignored.append(end)
            break
    if not machines:
        known = listed(column.header or column.number for column in table.columns)
        raise table.error(
            f"no column holds processing times, among: {known}. "
            "Check --delimiter and --header, or name them with --machine-columns"
        )
    _check_machines(table, machines)
    roles.machines = machines


def _number(column: Column) -> int | None:
    return vocabulary.number_in(column.header, "machine")


def _doubt(table: Table, column: Column, why: str) -> InputError:
    return table.error(
        f"it {why}, so it may not be a machine. Give --ignore-columns {column.handle}, its role "
        f"as in --columns due={column.handle}, or all machines with --machine-columns",
        column,
    )


def _is_id(table: Table, roles: Roles, column: Column, others: list[Column]) -> bool:
    if _number(column) is not None or vocabulary.is_stage(column.header):
        return False
    if table.transposed or (
        "job" in roles.named and roles.named["job"] is None and not column.header
    ):
        return False
    if (not column.header and others[0].header) or 2 * column.kinds[Kind.TEXT] > len(table):
        return True
    if len(table) > 1 and counts_up(column.cells, None if len(table) > 4 else (0, 1)):
        return "job" not in roles.named or roles.named["job"] is not None
    values = sorted(rough(cell) or 0 for cell in column.cells)
    if "job" in roles.named or len(set(values)) < max(3, len(table)):
        return False
    largest = max(rough(cell) or 0 for other in others for cell in other.distinct)
    if all(value.is_integer() for value in values) and (
        (len(table) > 5 and counts_up(list(values)))
        or (values[0] >= max(100, 5 * largest))
        or any(len(text) > 1 and text[0] == "0" for text in map(label, column.cells))
    ):
        raise table.error(
            f"these could be job numbers or times. Give --columns job={column.handle} "
            "or --columns job=none",
            column,
        )
    return False


def _check_machines(table: Table, machines: list[Column]) -> None:
    """Stop where a column of numbers is as likely to be something else."""
    numbers = [number for column in machines if (number := _number(column)) is not None]
    named = any(column.header for column in machines)
    for column in machines:
        if _number(column) is not None:
            continue
        if column.meaning == "doubtful" or (column.meaning == "time" and len(machines) > 1):
            raise _doubt(table, column, "has a name with other meanings")
        if column.meaning in ("machine", "step") and len(machines) > 1:
            raise _doubt(table, column, "seems to number the operations (--layout operations)")
        if len(numbers) > 1 or (named and not column.header):
            raise _doubt(table, column, "is not named like the others")
        if len(table) > 4 and len(machines) > 1 and counts_up(column.cells) and named:
            raise _doubt(table, column, "counts the rows")
    if numbers != sorted(numbers):
        raise table.error(
            f"the machines {listed(c.name for c in machines)} are not in the order of their "
            "numbers. Give the flow order with --machine-columns"
        )
    present = {column.number for column in table.columns}
    for column in machines[1:]:
        if column.number - 1 not in present and _number(column) is None and named:
            raise _doubt(table, column, "is set apart by an empty column")


def _find_names(table: Table, roles: Roles) -> Column | None:
    """The likeliest column with a name of its own for each job."""
    free = roles.free(table)
    front = [c for c in free if not c.meaning and c.number < roles.machines[0].number]

    def rank(column: Column) -> int:
        if column.meaning != "job" and counts_up(column.cells):
            return len(NAMING)
        return NAMING.index(column.meaning or "name")

    candidates = [c for c in free if c.meaning in NAMING] + [
        c for c in front if not c.kinds[Kind.DATE]
    ]
    candidates = sorted((c for c in candidates if any(map(label, c.distinct))), key=rank)
    for column in candidates:
        if len(column.distinct) == len(table) and all(map(label, column.distinct)):
            return column
        if column.meaning == "job":
            break
    return candidates[0] if candidates else None  # its fault is reported when it is read


def job_names(table: Table, column: Column) -> list[str]:
    names, seen = table.labels(column), dict[str, int]()
    for row, name in enumerate(names):
        if not name:
            raise table.error(
                "the job has no name (--columns job=none numbers the jobs)", column, row
            )
        if name in seen:
            raise table.error(
                f"the job {quoted(name)} appears twice, first at {column.lines[seen[name]]}. "
                "Choose the names with --columns job=COLUMN or job=none, or give "
                "--layout operations if each row is one operation",
                column,
                row,
            )
        seen[name] = row
    return names
