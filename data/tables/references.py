"""What the cells of an unused column refer to: jobs, machines, dates, or a job's state.

These go by the cells where they can, so they hold in any language.
"""

import re
from typing import NamedTuple

from nowait.data.doubts import Answer
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, kind, label, listed, rough
from nowait.data.grids.date_codes import decoded, written_week
from nowait.data.tables import leftovers, words
from nowait.data.tables.roles import Roles
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.instance import Instance

_SAMPLE = 200
_BETWEEN = re.compile(r"\s*(?:[;,|/>→+]|->| - )\s*")


class Reference(NamedTuple):
    why: str
    answers: list[Answer]  # other than leaving the column out


def in_column(table: Table, column: Column, shop: Instance, roles: Roles) -> Reference | None:
    cells = [cell for cell in column.distinct if kind(cell) is not Kind.EMPTY][:_SAMPLE]
    texts = [label(cell) for cell in cells]
    if not cells:
        return None
    if closed := leftovers.closed_states(column):
        return Reference(
            f"it marks rows as {listed(closed)}", [leftovers.without_rows(table, column)]
        )
    if _names_other_jobs(column, texts, shop, roles):
        return Reference("it names other jobs", _as_roles(table, column, roles, ["after"]))
    if roles.machines and _names_machines(texts, shop):
        why = "it names machines. A route for each job needs a table with a row per operation"
        return Reference(why, [])
    if _holds_dates(column, cells) and _may_limit_jobs(column, roles):
        offers = words.roles_in(column.header) or ["due", "release"]
        return Reference("it holds dates", _as_roles(table, column, roles, offers))
    if words.FROZEN.intersection(words.of(column.header)) and len(column.distinct) > 1:
        return Reference("it may pin jobs, which a column fixed_start does", [])
    if roles.machines and _is_rate(column):
        keep = Answer({"keep_columns": table.handle(column)}, "if it is a machine's")
        return Reference("it is a rate", [keep])
    if _scales_times(column, cells):
        offers = ["quantity"] * bool(words.REPEATS.intersection(words.of(column.header)))
        return Reference("it may change the times", _as_roles(table, column, roles, offers))
    if leftovers.speaks_of_time(column) and column.kinds[Kind.TEXT] and _has_numbers(texts):
        return Reference(f"it may hold times, such as {listed(texts[:1])}", [])
    return None


def _as_roles(table: Table, column: Column, roles: Roles, offers: list[str]) -> list[Answer]:
    name = table.handle(column)
    return [Answer({"columns": f"{role}={name}"}) for role in offers if not roles.named.get(role)]


def _parts(text: str) -> list[str]:
    return [part.casefold() for part in _BETWEEN.split(text[:200]) if part]


def _names_other_jobs(column: Column, texts: list[str], shop: Instance, roles: Roles) -> bool:
    """Numbers and single letters are too likely to be a job's name by chance."""
    names = roles.named.get("job")
    if names is None or (column.holds_times and max(map(len, texts)) < 4):
        return False
    if max(map(len, texts)) < 2 and not column.kinds[Kind.EMPTY]:
        return False
    jobs = {job.casefold() for job in shop.jobs}
    is_own = any(label(a) == label(b) for a, b in zip(column.cells, names.cells, strict=False))
    return not is_own and all(jobs.issuperset(_parts(text)) for text in texts)


def _names_machines(texts: list[str], shop: Instance) -> bool:
    """A route that is the table's own order says nothing new."""
    machines = [machine.casefold() for machine in shop.machines]
    named = [
        _parts(text if text.casefold() in machines else text.replace("-", ">")) for text in texts
    ]
    known = set(machines)
    if not all(parts and known.issuperset(parts) for parts in named):
        return False
    return any(parts != [m for m in machines if m in parts] or len(parts) < 2 for parts in named)


def _holds_dates(column: Column, cells: list[object]) -> bool:
    if words.WEEKDAYS.issuperset(vocabulary.key(label(cell)) for cell in cells):
        return True
    if column.kinds[Kind.DATE] or all(
        written_week(cell) and len(label(cell)) > 3 for cell in cells
    ):
        return True
    return all(len(label(cell)) >= 8 and decoded(cell, "compact") for cell in cells)


def _may_limit_jobs(column: Column, roles: Roles) -> bool:
    """Beside due dates, an unknown date matters if it may be the earliest start."""
    parts = set(words.of(column.header))
    is_old_plan = (parts & {"planned", "scheduled"} or not roles.machines) and words.moment_in(
        column.header
    )
    if leftovers.is_description(column) or parts & words.HISTORY or is_old_plan:
        return False
    hinted = words.roles_in(column.header)
    open_roles = [role for role in ("due", "release") if not roles.named.get(role)]
    return any(role in hinted or not hinted for role in open_roles) or "deadline" in hinted


def _scales_times(column: Column, cells: list[object]) -> bool:
    parts = words.of(column.header)
    values = {rough(label(cell).removesuffix("%").strip()) for cell in cells}
    is_neutral = values in ({0}, {1}, {100})
    is_named = (words.REPEATS | words.PROGRESS).intersection(parts)
    return bool(is_named) and None not in values and not is_neutral


def _is_rate(column: Column) -> bool:
    return bool(vocabulary.rate_unit(column.header)) and not leftovers.is_description(column)


def _has_numbers(texts: list[str]) -> bool:
    return all(any(map(str.isdigit, text)) for text in texts)
