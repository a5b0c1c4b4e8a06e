"""From a grid, in any layout, to an instance."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from nowait.data.doubts import Doubts
from nowait.data.grids.cells import Kind, label
from nowait.data.grids.grid import Grid
from nowait.data.tables import odd_rows
from nowait.data.tables.arguments import instance_arguments
from nowait.data.tables.body import find_table
from nowait.data.tables.findings import Finding, describe, findings
from nowait.data.tables.guessing import find_roles
from nowait.data.tables.operation_columns import rows_are_operations
from nowait.data.tables.operations import OperationsTable
from nowait.data.tables.options import RULE_TABLES, ReadOptions
from nowait.data.tables.orientation import rows_are_machines, transposed
from nowait.data.tables.plausibility import Finished, doubts_about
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
    # Those of the recipes that no order needs. The rules may still name them.
    unused_machines: set[str] = field(default_factory=set)
    # The working hours as stated. The shop holds only the breaks that they leave.
    shifts: list[Shift] = field(default_factory=list)
    # Where the table names each station of a machine, in case the stages turn out not to have it.
    station_places: dict[tuple[str, str], str] = field(default_factory=dict)


class _Arranged(NamedTuple):
    """A table whose columns have their roles."""

    table: Table  # the rows that count
    jobs: Table  # with a row per job
    roles: Roles
    layout: str
    arguments: Callable[[], dict[str, Any]]  # to be read once no doubt is left
    station_places: dict[tuple[str, str], str]


def build(place: str, times: Any = None, **arguments: Any) -> Instance:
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
    if "machine_order" in table.settings:
        options = replace(
            options,
            layout=options.layout or "operations",
            totals=options.totals or "keep",
            dates=options.dates or "numbers",
            empty_times=options.empty_times or "skip",
        )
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
        arranged = _arrange(table, options, found)
    except InputError as error:
        if not table.doubts:
            raise
        # An error may be due to an open question, and shows again once that is answered.
        table.doubts += error.doubts if isinstance(error, Doubts) else []
    if table.doubts:
        raise Doubts(table.doubts)
    shop = build(grid.source, name=name, **arranged.arguments())
    if doubts := doubts_about(Finished(shop, arranged.table, arranged.roles, options)):
        unclear = {column.header for column in arranged.roles.unclear}
        found[:] = [f._replace(role="unclear") if f.column in unclear else f for f in found]
        raise Doubts(doubts)
    ignored = {column.number for column in arranged.roles.ignored}
    spare = {
        column.header: list(map(label, column.cells))
        for column in arranged.jobs.columns
        if column.number in ignored and column.kinds[Kind.TEXT]
    }
    files = {rule: table.settings[rule] for rule in RULE_TABLES if rule in table.settings}
    notes = describe(arranged.jobs, arranged.roles, arranged.layout)
    return Reading(shop, notes, files, spare, station_places=arranged.station_places)


def _arrange(table: Table, options: ReadOptions, found: list[Finding]) -> _Arranged:
    layout = options.layout
    if layout == "operations" or (layout is None and rows_are_operations(table, options)):
        table = odd_rows.without_named(odd_rows.without_hidden(table, options), options)
        rows = OperationsTable(without_totals(table, options.totals), options)
        found += findings(table, rows.roles)
        places = rows.station_places()
        return _Arranged(
            rows.table,
            rows.job_table(),
            rows.roles,
            "one row per operation",
            rows.arguments,
            places,
        )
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
    check_size(len(table), len(roles.machines) or 1, table.grid.source)
    arguments = partial(instance_arguments, table, roles, options)
    return _Arranged(
        table, table, roles, "machines as rows" if turned else "jobs as rows", arguments, {}
    )
