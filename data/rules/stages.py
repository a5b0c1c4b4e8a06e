"""The table of stages: `machine,stations,max_wait,blocking,idle_cost`."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from nowait.data.grids.cells import Cell, Kind, counts_up, kind, label, listed, quoted
from nowait.data.grids.grid import Grid
from nowait.data.grids.vocabulary import key
from nowait.data.rules import rule_table, stations
from nowait.data.rules.rule_table import RuleTable, Source
from nowait.data.tables.job_table import Reading
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_JOBS
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.stations import Pool, is_number

# Not 'capacity', which is as often a batch's size.
_WORDS = rule_table.words(
    stations="stations machines count quantity qty parallel copies parallelmachines "
    "parallelstations numberofstations numberofmachines noofstations noofmachines stationcount "
    "machinecount stationnames anzahl stationen maschinen estaciones cantidad postes liczba",
    max_wait="maxwait maximumwait maxwaittime maxwaiting maxwaitingtime maximumwaitingtime "
    "maxwaitafter allowedwait waitlimit maxdelay maxlag maxhold maxholdtime maxqueuetime "
    "maxwartezeit maximalewartezeit esperamaxima attentemax attentemaximale",
    blocking="blocking blocks isblocking waitsonstation blockierend bloqueo blocage",
    idle_cost="idlecost idlecosts idleweight idlepenalty costofidling idletimecost leerlaufkosten",
    station=stations.WORDS,
)
_RULES = ("stations", "max_wait", "blocking", "idle_cost")
_UNLIMITED = ("unlimited", "infinite", "infinity", "inf", "∞", "nolimit", "any", "unbegrenzt")
_OWN_TIMES = "Stations with different times get a column station in the table of operations"


def _header_line(grid: Grid) -> int | None:
    def is_header(names: list[str]) -> bool:
        # In the first column, 'Machines' names them and does not count them.
        roles = {rule_table.role_of(name, _WORDS) for name in names if name != names[0]}
        first = rule_table.role_of(names[0], _WORDS) if key(names[0]) != "machines" else None
        lists_stations = (first, roles) == ("machine", {"station"})
        return len(names) > 1 and (lists_stations or bool({first, *roles} & set(_RULES)))

    return rule_table.header_line(grid, is_header)


def has_header(grid: Grid) -> bool:
    return _header_line(grid) is not None


def add_stages(reading: Reading, sources: list[Source], options: ReadOptions) -> Reading:
    """The reading with the stations, waits, blocking and idle costs of `sources`."""
    (source,), shop = sources, reading.shop
    line, known = _header_line(source.grid), dict(_WORDS)
    if line is not None:
        header = [key(label(c)) for c in source.grid.rows[source.grid.lines.index(line)] if c != ""]
        known |= {header[0]: "machine"} if header[0] == "machines" else {}
    rules = RuleTable(source, "stages", line, "machine,stations,max_wait", known, options)
    if not len(rules):
        return reading
    rows = _rows_by_machine(rules, shop)
    cells: dict[str, Sequence[Any]] = {
        "stations": _pools(rules, rows, shop, options),
        "max_wait": _numbers(rules, "max_wait", shop, options),
        "blocking": [_blocks(rules, row) for row in range(len(rules))],
        "idle_cost": _numbers(rules, "idle_cost", shop, options),
    }
    values = {}
    for role, by_row in cells.items():
        stated = {name: _agreed(rules, role, by_row, own) for name, own in rows.items()}
        earlier = getattr(shop, role) or [None] * shop.m  # the jobs' table may state stations too
        values[role] = [
            next((v for v in (stated.get(name), stated.get(None), own) if v is not None), None)
            for name, own in zip(shop.machines, earlier, strict=True)
        ]
    for column in rules.free():
        if column.meaning == "step" and counts_up(column.cells):
            rules.matches.leave_out([column], "it counts the rows")
    notes = rules.notes(_summary(shop, values["stations"]))
    reading = rule_table.with_rules(reading, source, notes, **values)
    reading.notes += _remarks(reading.shop, [name for name in rows if name], values["max_wait"])
    return reading


def _rows_by_machine(rules: RuleTable, shop: Instance) -> dict[str | None, list[int]]:
    """A machine has one row, or one for each station. None stands for all machines."""
    machines = stations.machines_beside_stations(rules, shop)
    if "machine" not in rules.columns:
        raise rules.table.error("expected a column 'machine' with the names of the stages")
    rows: dict[str | None, list[int]] = {}
    for row, named in enumerate(machines):
        for machine in named:
            if machine is None and rules.cell("machine", row) == "":
                raise rules.error("the machine is missing. Name it, or write all", "machine", row)
            rows.setdefault(machine, []).append(row)
            ends = (rows[machine][0], row)
            if len(rows[machine]) > 1 and any(rules.cell("station", at) == "" for at in ends):
                twice = f"{quoted(machine or 'all')} is listed twice. Give it one row"
                raise rules.error(f"{twice}, with its stations. {_OWN_TIMES}", None, row)
    return rows


def _agreed(rules: RuleTable, role: str, values: Sequence[Any], rows: list[int]) -> Any:
    """The value that a machine's rows state, once or in each."""
    stated = [row for row in rows if values[row] is not None]
    for row in stated:
        if values[row] != values[stated[0]]:
            raise rules.error("the stations of one machine must agree in this", role, row)
    return values[stated[0]] if stated else None


def _pools(
    rules: RuleTable, rows: dict[str | None, list[int]], shop: Instance, options: ReadOptions
) -> list[Pool | None]:
    """For each row a count, 'unlimited', the stations' names or None."""
    pools: list[Any] = _numbers(rules, "stations", shop, options)
    for machine, own in rows.items():
        known = shop.pools.pools.get(machine or "")
        names = known if isinstance(known, tuple) else ()
        for row in own:
            try:
                pools[row] = _pool(rules.cell("stations", row), pools[row], names)
            except InputError as error:
                raise rules.error(error, "stations", row) from None
        if rules.cell("station", own[0]) != "":
            names = tuple(label(rules.cell("station", row)) for row in own)
            for row in own:
                if pools[row] not in (None, 1, len(names)):
                    cause = f"{quoted(machine or 'all')} has {len(names)} rows with a station"
                    raise rules.error(cause, "stations", row)
                pools[row] = names
    return pools


def _pool(cell: Cell, count: Fraction | str | None, named: tuple[str, ...]) -> Pool | None:
    """`named` are the machine's stations as the jobs' steps name them."""
    if count == "unlimited":
        return "unlimited"
    if isinstance(count, Fraction):
        if count.denominator > 1 or not 1 <= count <= MAX_JOBS:
            cause = f"expected a whole number from 1 to {MAX_JOBS:,}, or 'unlimited'"
            raise InputError(f"{cause}, not {quoted(cell)}")
        if all(map(is_number, named)):
            return int(count)
        if len(named) != count:
            raise InputError(f"the steps name the stations {listed(named)}. List all by name here")
        return named
    if cell == "":
        return None
    parts = [part.strip() for part in stations.SEPARATORS.split(label(cell))]
    if len(parts) == 1 and parts[0] not in named:
        raise InputError(
            f"{quoted(cell)} is neither a number nor 'unlimited'. "
            "Write names like 'Anna; Ben', and a single one like 'Anna;'"
        )
    names = tuple(filter(None, parts))
    if not names or len(set(names)) < len(names):
        raise InputError("each station needs a name of its own")
    return names


def _numbers(
    rules: RuleTable, role: str, shop: Instance, options: ReadOptions
) -> list[Fraction | str | None]:
    """For each row a number, 'unlimited' or None, which names of stations give too."""
    if role not in rules.columns:
        return [None] * len(rules)
    column = rules.columns[role]

    def is_unlimited(cell: Cell) -> bool:
        return role != "idle_cost" and key(label(cell)) in _UNLIMITED

    for row, cell in enumerate(column.cells if role == "max_wait" else ()):
        if kind(cell) is Kind.TEXT and not is_unlimited(cell):
            raise rules.error(f"{quoted(cell)} is neither a number nor 'unlimited'", role, row)
    numbers = rule_table.only(
        column,
        lambda cell: not (is_unlimited(cell) or (role == "stations" and kind(cell) is Kind.TEXT)),
    )
    timed, counted = ([numbers], []) if role == "max_wait" else ([], [numbers])
    scale = rule_table.time_scale(rules.table, shop, options, "waits", timed, counted)
    values = scale.spans(numbers) if timed else scale.numbers(numbers)
    return ["unlimited" if is_unlimited(cell) else values.get(cell) for cell in column.cells]


def _blocks(rules: RuleTable, row: int) -> bool | None:
    if rules.cell("blocking", row) == "":
        return None
    return rules.read("blocking", row, rule_table.is_ticked)


def _summary(shop: Instance, pools: list[Pool | None]) -> str:
    counts = (len(pool) if isinstance(pool, tuple) else pool for pool in pools)
    said = [f"{m} x {n}" for m, n in zip(shop.machines, counts, strict=True) if n not in (None, 1)]
    return "stages" + f" ({', '.join(said[:8])}{', ...' * (len(said) > 8)})" * bool(said)


def _remarks(shop: Instance, listed_machines: list[str], waits: list[Any]) -> list[str]:
    """What the table says in vain."""
    remarks, kept_waits = [], shop.max_wait or (0,) * shop.m
    in_order = [machine for machine in shop.machines if machine in listed_machines]
    if shop.steps is None and listed_machines != in_order:
        remarks.append("the jobs' table sets the order of the stages")
    if waits[-1] and not kept_waits[-1]:
        remarks.append("a wait after the last stage has no effect")
    blocking = zip(shop.machines[:-1], shop.blocking or (), kept_waits, strict=False)
    if idle := [machine for machine, blocks, wait in blocking if blocks and not wait]:
        remarks.append(
            f"blocking has no effect on {listed(idle)}, as max_wait allows no wait there"
        )
    return remarks
