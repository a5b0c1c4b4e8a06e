"""The time in each row of a table of operations: as it stands, by the piece, or from a rate."""

import math
from dataclasses import replace
from fractions import Fraction

from nowait.data.doubts import Answer, Doubt, Doubts
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import listed, quoted, rough
from nowait.data.tables import words
from nowait.data.tables.leftovers import is_description, speaks_of_time
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.pairs import difference
from nowait.data.tables.roles import Roles
from nowait.data.tables.row_units import with_row_units
from nowait.data.tables.table import Column, Table
from nowait.data.tables.time_scale import Timeline, Values

_BY_QUANTITY = ("time_per_unit", "rate")
_FINEST = 10**6  # the parts of a unit to which quotients are rounded, if they need more


def start_and_end(columns: list[Column]) -> dict[str, Column]:
    """The two columns that are named like a start and an end, or nothing."""
    start, end = (
        next((column for column in columns if words.moment_in(column.header) == side), None)
        for side in ("start", "end")
    )
    return {"start": start, "end": end} if start and end else {}


def find_times(table: Table, roles: Roles, options: ReadOptions) -> bool:
    """Enter the columns of times and quantities in `roles`. False if there are no times."""
    named = roles.named
    if "setup" not in named:
        named["setup"] = next(filter(_is_setup, roles.free(table)), None)
    if not any(role in named for role in ("time", "start")):
        _find_time(table, roles)
    elif named.get("time"):
        # Another figure for the same time is settled by that. A second time is not.
        rivals = _possible_times(roles.free(table))
        rivals = [c for c in rivals if speaks_of_time(c) and not _is_beside_the_run(c)]
        roles.leave_out(rivals, "--columns gives the role time otherwise")
    _find_quantity(table, roles)
    start, end = named.get("start"), named.get("end")
    if start and end:
        table.notes.append(f"times as {end.title} less {start.title}")
        named["time"] = replace(start, cells=difference(table, (start, end), options))
    elif start or end:
        raise table.error("--columns: give both start=COLUMN and end=COLUMN, or neither")
    timed = [column for role in ("time", "time_per_unit", "setup") if (column := named.get(role))]
    roles.measured = with_row_units(table, roles, timed)
    return any(named.get(role) for role in ("time", *_BY_QUANTITY))


def _is_setup(column: Column) -> bool:
    """Like 'Setup time' and 'setup_minutes_per_batch'."""
    parts = [
        word
        for word in words.of(column.name)
        if word not in words.TIME and word not in vocabulary.UNITS and word not in words.PER_JOB
    ]
    return column.holds_times and bool(words.SETUP.fullmatch(" ".join(parts)))


def role_by_quantity(column: Column) -> str | None:
    """'rate' or 'time_per_unit', if the column's name says so."""
    if not column.holds_times or is_description(column) or column.meaning == "doubtful":
        return None
    if vocabulary.rate_unit(column.header) or vocabulary.key(column.header) == "rate":
        return "rate"
    return "time_per_unit" if vocabulary.is_per_piece(column.header) else None


def is_quantity(column: Column) -> bool:
    """Like 'Order qty' and 'Quantity (kg)'."""
    meanings = map(vocabulary.meaning, words.of(column.header))
    return column.holds_times and "quantity" in meanings and not role_by_quantity(column)


def _possible_times(free: list[Column]) -> list[Column]:
    """The columns whose names speak most clearly of an operation's whole time."""
    plain = [c for c in free if not role_by_quantity(c) and not words.moment_in(c.header)]
    numeric = [c for c in plain if c.holds_times and c.meaning in (None, "statistic")]
    unexplained = [column for column in numeric if not is_description(column)]
    return (
        [column for column in plain if column.meaning == "time"]
        or [c for c in unexplained if speaks_of_time(c) and not _is_beside_the_run(c)]
        or unexplained
    )


def _is_beside_the_run(column: Column) -> bool:
    parts = words.of(column.header)
    return not (
        words.BESIDE_TIME | {"cooling", "hold", "lag", "delay", "pause", "break"}
    ).isdisjoint(parts)


def _find_time(table: Table, roles: Roles) -> None:
    free = roles.free(table)
    found = _possible_times(free)
    has_others = start_and_end(free) or any(map(role_by_quantity, free))
    if has_others or any(map(roles.named.get, _BY_QUANTITY)):
        found = [column for column in found if column.meaning or column.unit]
        found = [column for column in found if not _is_beside_the_run(column)]
    if len(found) > 1:
        answers = [Answer({"columns": f"time={table.handle(column)}"}) for column in found[:8]]
        cause = f"any of {listed(c.header or c.number for c in found)} could hold the times"
        raise Doubts([Doubt(cause, answers, place=table.place())])
    if found:
        roles.named["time"] = found[0]
    else:
        roles.named |= start_and_end(free)


def _find_quantity(table: Table, roles: Roles) -> None:
    """Beside a whole time, which may already include it, a time by quantity is left to be asked."""
    named = roles.named
    quantities = list(filter(is_quantity, roles.free(table)))
    whole = named.get("time") or named.get("start")
    found = {column: role for column in roles.free(table) if (role := role_by_quantity(column))}
    if len(found) == 1 and not named.keys() & set(_BY_QUANTITY):
        ((column, role),) = found.items()
        quantity = named.get("quantity") or next(iter(quantities), None)
        if not whole and not quantity and role == "time_per_unit":
            named["time"] = column  # each job is one piece
        elif not whole or (quantity and _adds_to(whole, column, role, quantity)):
            named[role] = column
    if (by_quantity := next(filter(None, map(named.get, _BY_QUANTITY)), None)) is None:
        return
    if "quantity" not in named and len(quantities) > 1:
        answers = [Answer({"columns": f"quantity={table.handle(c)}"}) for c in quantities[:8]]
        cause = f"any of {listed(c.header for c in quantities)} could be the quantity"
        raise Doubts([Doubt(cause, answers, place=table.place())])
    if not (quantity := named.setdefault("quantity", next(iter(quantities), None))):
        cause = "this gives a time only with a quantity. Give --columns quantity=COLUMN"
        raise table.error(cause, by_quantity)
    _check_measures(table, quantity, by_quantity)


def _adds_to(whole: Column, column: Column, role: str, quantity: Column) -> bool:
    """Whether the names are the documented ones, and the whole time is not just their product."""
    is_documented = vocabulary.key(whole.name) == "time" and vocabulary.key(
        column.header
    ).startswith(vocabulary.key(role))
    rows = zip(*(map(rough, c.cells[:50]) for c in (whole, column, quantity)), strict=True)
    ratios = [t / (q / x if role == "rate" else q * x) for t, x, q in rows if t and x and q]
    repeats_it = len(ratios) > 1 and any(
        all(math.isclose(ratio, factor, rel_tol=0.02) for ratio in ratios)
        for factor in (1, 60, 3600, 1 / 60, 1 / 3600)
    )
    return is_documented and not repeats_it


def _check_measures(table: Table, quantity: Column, by_quantity: Column) -> None:
    ours, theirs = (vocabulary.measure_in(column.header) for column in (quantity, by_quantity))
    if ours and theirs and ours != theirs:
        cause = f"this counts in {theirs}, and {quantity.title} in {ours}. Convert one of them"
        raise table.error(cause, by_quantity)


def timed_columns(roles: Roles) -> dict[str, Column]:
    """The columns that hold lengths of time, with their units. A rate has that of its time."""
    found = {
        role: roles.measured.get(column, column)
        for role in ("time", "time_per_unit", "setup", "offset")
        if (column := roles.named.get(role))
    }
    if rate := roles.named.get("rate"):
        found["rate"] = with_rate_unit(rate)
    return found


def with_rate_unit(column: Column) -> Column:
    unit = vocabulary.rate_unit(column.header)
    return replace(column, stated_unit=unit) if unit else column


def row_times(
    table: Table, roles: Roles, timeline: Timeline, quantities: list[Fraction] | None
) -> list[Fraction | None]:
    """Each row's time, or None if it states none."""
    columns = timed_columns(roles)
    parts: list[list[Fraction | None]] = []
    for role in filter(columns.__contains__, ("time", *_BY_QUANTITY)):
        column = columns[role]
        # On its own, `time` is for one piece if there is a quantity.
        if quantities and (role != "time" or not columns.keys() & set(_BY_QUANTITY)):
            values = per_piece(table, column, timeline, is_rate=role == "rate")
            rows = zip(map(values.get, column.cells), quantities, strict=True)
            times = [time and time * quantity for time, quantity in rows]
        else:
            times = list(map(timeline.spans(column).get, column.cells))
        parts.append(times)
    totals = parts[0] if len(parts) == 1 else list(map(_total, *parts))
    return on_one_scale(table, totals) if "rate" in columns else totals


def _total(*parts: Fraction | None) -> Fraction | None:
    stated = [part for part in parts if part is not None]
    return sum(stated, Fraction(0)) if stated else None


def per_piece(table: Table, column: Column, timeline: Timeline, *, is_rate: bool = False) -> Values:
    """The time of one piece, from a column of times or of rates."""
    rate = with_rate_unit(column)
    if rate is column and not is_rate:
        values, pieces = timeline.spans(column), vocabulary.pieces_in(column.header)
        return {cell: (time := values[cell]) and time / pieces for cell in column.distinct}
    if rate.unit is None and timeline.unit is not None:
        raise table.error("a rate needs its unit of time, as in 'Rate (per hour)'", rate)
    one, rates = timeline.length_of(rate.unit), timeline.numbers(rate)
    for cell, value in rates.items():
        if value == 0:
            cause = f"at a rate of {quoted(cell)} nothing is made. Leave it empty if there is none"
            raise table.error(cause, rate, rate.cells.index(cell))
    return {cell: value and one / value for cell, value in rates.items()}


def on_one_scale(table: Table, times: list[Fraction | None]) -> list[Fraction | None]:
    """Quotients with many different denominators have no common step that is worth having."""
    steps = 1
    for denominator in {time.denominator for time in times if time}:
        if (steps := math.lcm(steps, denominator)) > _FINEST:
            table.notes.append("times from rates are rounded to 6 decimals")
            return [time and round(time, 6) for time in times]
    return times
