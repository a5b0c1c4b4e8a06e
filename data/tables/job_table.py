"""From a grid, in any layout, to an instance."""

from dataclasses import dataclass, field, replace
from typing import Any

from nowait.data.doubts import Doubts
from nowait.data.grids.cells import Kind, label
from nowait.data.grids.grid import Grid
from nowait.data.tables import odd_rows
from nowait.data.tables.arguments import instance_arguments
from nowait.data.tables.body import find_table
from nowait.data.tables.findings import Finding, describe, findings
from nowait.data.tables.guessing import find_roles
from nowait.data.tables.operation_columns import rows_are_operations
from nowait.data.tables.operations import by_job
from nowait.data.tables.options import RULE_TABLES, ReadOptions
from nowait.data.tables.orientation import rows_are_machines, transposed
from nowait.data.tables.roles import Roles
from nowait.data.tables.row_units import with_row_units
from nowait.data.tables.table import Table
from nowait.data.tables.totals import without_totals
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_JOBS, MAX_MACHINES, check_size
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.shifts import Shift


@dataclass
class Reading:
    """An instance, and how its source was understood."""

    shop: Instance
    notes: list[str]
    # The files that rows above the table name, by 'setups', 'breaks', 'shifts' and 'stages'.
    rule_files: dict[str, str] = field(default_factory=dict)
    # Text columns that were left out, one of which the setups may turn out to refer to.
    spare_labels: dict[str, list[str]] = field(default_factory=dict)
    # The working hours as stated. The shop holds only the breaks that they leave.
    shifts: list[Shift] = field(default_factory=list)


def build(place: str, times: Any, **arguments: Any) -> Instance:
    """An instance, with `place` in front of whatever it refuses."""
    try:
        return Instance(times, **arguments)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_table(grid: Grid, name: str, options: ReadOptions, found: list[Finding]) -> Reading:
    """The shop. `found` gets each column's role, even if an error follows."""
    return shop_of(find_table(grid, options.header), name, options, found)


def shop_of(table: Table, name: str, options: ReadOptions, found: list[Finding]) -> Reading:
    """Likewise, once the header is known."""
    grid = table.grid
    if not len(table):
        raise table.error("there are no rows with times below the header")
    options = replace(options, empty_times=options.empty_times or table.settings.get("empty_times"))
    if "machine_columns" in table.settings and not options.machine_columns:
        # The file says what its columns are, so nothing is left to guess.
        options = replace(
            options,
            machine_columns=table.settings["machine_columns"],
            layout=options.layout or "jobs",
            totals=options.totals or "keep",
            dates=options.dates or "numbers",
        )
    try:
        table, roles, layout = _arrange(table, options, found)
    except InputError as error:
        if not table.doubts:
            raise
        # An error may be due to an open question, and shows again once that is answered.
        table.doubts += error.doubts if isinstance(error, Doubts) else []
    if table.doubts:
        raise Doubts(table.doubts)
    check_size(len(table), len(roles.machines), grid.source)
    arguments = instance_arguments(table, roles, options)
    shop = build(grid.source, name=name, **arguments)
    spare = {
        column.header: list(map(label, column.cells))
        for column in roles.ignored
        if column.kinds[Kind.TEXT] and len(column.cells) == shop.n
    }
    files = {rule: table.settings[rule] for rule in RULE_TABLES if rule in table.settings}
    return Reading(shop, describe(table, roles, layout), files, spare)


def _arrange(table: Table, options: ReadOptions, found: list[Finding]) -> tuple[Table, Roles, str]:
    """The table with a row per job, the roles of its columns, and the layout it had."""
    layout = options.layout
    if layout == "operations" or (layout is None and rows_are_operations(table, options)):
        table = odd_rows.without_named(odd_rows.without_hidden(table, options), options)
        wide, roles = by_job(without_totals(table, options.totals), options)
        found += findings(table, roles)
        return wide, roles, "one row per operation"
    table = odd_rows.without_hidden(table, options)
    if len(table) > MAX_JOBS + MAX_MACHINES:
        check_size(len(table), 1, table.grid.source)
    turned = layout == "machines" or (layout is None and rows_are_machines(table))
    table = odd_rows.without_named(transposed(table) if turned else table, options)
    table = odd_rows.doubt_odd_rows(without_totals(table, options.totals), options)
    check_size(len(table), 1, table.grid.source)
    written = replace(table, columns=list(table.columns))
    roles = find_roles(table, options)
    if setup := roles.named.get("setup"):
        roles.setups = dict.fromkeys(roles.machines, setup) | roles.setups
    if table.stations:
        roles.stations = {column: table.stations[column.number] for column in roles.machines}
    roles.exchange(with_row_units(table, roles, [*roles.machines, *roles.setups.values()]))
    found += findings(written, roles)
    return table, roles, "machines as rows" if turned else "jobs as rows"
