"""The last look at a shop from a table: each cell could be read, but does the whole make sense?

Every check yields doubts, and an option ends each. None goes by one export's names alone, so
a table of a new kind meets them too.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nowait.data.doubts import Answer, Doubt
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Cell, Kind, kind, label, listed, quoted, rough
from nowait.data.grids.date_codes import CODES, decoded
from nowait.data.grids.dates import is_time_of_day, looks_serial
from nowait.data.tables import references, words
from nowait.data.tables.date_numbers import is_named_day
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.roles import Roles
from nowait.data.tables.step_times import is_quantity
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.columns import START_COLUMNS, TIME_COLUMNS
from nowait.problem.shop.instance import Instance

_FAR = 100  # dates so many times beyond all the work are no dates of this plan
_OUTLIER, _NINES = 1000, 20  # how far a time, or one like 9999, may stand above all others
# As in 'Mix again', and in the 'Mix.1' that pandas makes of a second column 'Mix'.
_AGAIN = re.compile(
    r"(.*?\S)(?:\.[1-9]| ?\([2-9]\)"
    r"| \(?(?:again|2nd|second|(?:2nd|second) (?:pass|visit)|pass 2)\)?)"
)


class Finished(NamedTuple):
    """A shop, and the table that it came from."""

    shop: Instance
    table: Table
    roles: Roles
    options: ReadOptions

    @property
    def timed(self) -> list[Column]:
        """The columns that gave the processing times, but for those that the user accepts."""
        accepted = self.table.numbers_of(self.options.accept)
        columns = self.roles.machines or filter(None, [self.roles.named.get("time")])
        return [column for column in columns if column.number not in accepted]

    def accepting(self, columns: list[Column], meaning: str) -> Answer:
        return Answer({"accept": ",".join(map(self.table.handle, columns))}, meaning)


def doubts_about(finished: Finished) -> list[Doubt]:
    checks = (_dates, _rates, _pieces, _other_numbers, _outliers, _twins, _weights, _unused_columns)
    return [doubt for check in checks for doubt in check(finished)]


def _dates(finished: Finished) -> Iterator[Doubt]:
    """Plain numbers as dates, which no schedule comes near."""
    shop, table, roles, options = finished
    if options.dates in ("numbers", "days"):
        return
    totals = shop.times.sum(axis=1, dtype=float).tolist()
    for role in TIME_COLUMNS:
        column = roles.named.get(role)
        if column is None or column.unit or options.dates in ("serial", "serial-1904"):
            continue
        cells = [cell for cell in column.distinct if kind(cell) is Kind.NUMBER]
        values = [rough(cell) or 0.0 for cell in cells]
        code = options.dates if options.dates in CODES else None
        if not values or (code and any(decoded(cell, code) for cell in cells)):
            continue
        if found := _days(shop, column, role, values, totals) or _codes(shop, role, cells, values):
            cause, meanings, likely = found
            answers = [Answer({"dates": value}, meaning) for value, meaning in meanings.items()]
            place = table.place(column, column.cells.index(cells[0]))
            yield Doubt(f"{quoted(cells[0])} {cause}", answers, likely, place)


Question = tuple[str, dict[str, str], bool]  # the cause, the answers, and if the first is likely
_AS_NUMBERS = {"numbers": "if it is in that unit"}


def _days(
    shop: Instance, column: Column, role: str, values: list[float], totals: list[float]
) -> Question | None:
    """Small numbers may count days or weeks, where the times are minutes."""
    as_days = {"days": "if day 1 is the plan's first"}
    are_small = all(value.is_integer() and value <= 366 for value in values)
    is_early = role not in START_COLUMNS and len(totals) > 2 and 0 < max(values) < min(totals) / 2
    if are_small and words.WEEK.intersection(words.of(column.header)):
        cause = "may be a week, and not in the unit of the times"
        return cause, {"weeks": "for calendar weeks"} | _AS_NUMBERS, True
    if shop.unit == "days":
        return None
    cause = "may be a day, and not in the unit of the times"
    if are_small and is_named_day(column) and (shop.unit or max(values) < max(totals)):
        return cause, as_days | _AS_NUMBERS, True
    if is_early and len(values) > 1:
        cause += ", as no job could meet any date. A header like 'Due (h)' names another unit"
        return cause, _AS_NUMBERS | (as_days if are_small else {}), False
    return None


def _codes(shop: Instance, role: str, cells: list[Cell], values: list[float]) -> Question | None:
    """Dates in a code that we cannot read. One large number for all jobs may stand for none."""
    releases = [] if role == "release" else list(filter(None, shop.release or ()))
    reach = max(1, float(shop.times.sum()) + max(releases, default=0))
    low, high = min(values), max(values)
    is_far = low > _FAR * reach or (low > 2 * reach and high - low < low / 1000)
    if len(values) > 1 and is_far:
        why = f"all these dates lie far beyond the {reach:g} that the jobs take one after another"
    elif any(re.fullmatch("0[0-9]{3,}", label(cell)) and rough(cell) for cell in cells):
        why = "some of these numbers have leading zeros"
    else:
        return None
    cause = f"may be a code, as {why}. If so, write dates like 2026-03-02 14:00"
    return cause, {"numbers": "if it is in the unit of the times"}, False


def _rates(finished: Finished) -> Iterator[Doubt]:
    """A machine's speed, where its time belongs."""
    _, table, roles, _ = finished
    rates = [column for column in finished.timed if vocabulary.rate_unit(column.header)]
    if not rates or (roles.machines and roles.named.get("quantity")):
        return
    cause = f"{listed(c.header for c in rates)} may hold rates, which give times only by a quantity"
    role = "quantity" if roles.machines else "rate"
    columns = list(filter(is_quantity, roles.ignored)) if roles.machines else rates
    answers = [Answer({"columns": f"{role}={table.handle(c)}"}) for c in columns[:4]]
    answers.append(finished.accepting(rates, "if these are times"))
    yield Doubt(cause, answers, bool(columns), table.place())


def _pieces(finished: Finished) -> Iterator[Doubt]:
    """Times for one piece, and a quantity that is not used."""
    _, table, roles, _ = finished
    texts = [*(column.header for column in finished.timed), *table.titles]
    stated = next(filter(vocabulary.is_per_piece, texts), None)
    is_asked = any(vocabulary.rate_unit(column.header) for column in finished.timed)
    if stated is None or "quantity" in roles.named or is_asked:
        return
    for column in list(filter(is_quantity, _unsettled(finished)))[:1]:
        name = table.handle(column)
        answers = [
            Answer({"columns": f"quantity={name}"}, "to multiply the times by it"),
            Answer({"ignore_columns": name}, "if they are for the whole job"),
        ]
        cause = f"this quantity is not used, though the table says {quoted(stated)}"
        yield Doubt(cause, answers, True, table.place(column))


def _other_numbers(finished: Finished) -> Iterator[Doubt]:
    """Times that may be dates, times of day, or in a unit that is not the shop's."""
    for test in (
        _are_dates,
        _are_times_of_day,
        _are_parts_of_days,
        _have_other_units,
        _are_for_one,
    ):
        columns, cause = test(finished)
        if columns:
            answer = finished.accepting(columns, "if they are times as they stand")
            yield Doubt(cause, [answer], False, finished.table.place(columns[0]))


Suspects = tuple[list[Column], str]  # with what may be the matter with them


def _numbers(column: Column) -> dict[Cell, float]:
    """The distinct numbers, other than 0."""
    return {c: value for c in column.distinct if kind(c) is Kind.NUMBER and (value := rough(c))}


def _are_dates(finished: Finished) -> Suspects:
    def holds_dates(numbers: dict[Cell, float]) -> bool:
        if len(numbers) < 2:
            return False
        if all(map(looks_serial, numbers)):
            return max(numbers.values()) - min(numbers.values()) < 400
        is_long = all(len(label(cell)) >= 8 for cell in numbers)
        return is_long and any(all(decoded(cell, code) for cell in numbers) for code in CODES)

    columns = [column for column in finished.timed if holds_dates(_numbers(column))]
    return columns, "these numbers look like dates, and not like lengths of time"


def _are_times_of_day(finished: Finished) -> Suspects:
    """An old plan has later times from each machine to the next, and from each job to the next."""
    columns = finished.timed
    on_the_clock = len(columns) > 1 and all(all(map(is_time_of_day, c.distinct)) for c in columns)
    if not on_the_clock or finished.options.durations or not columns[0].kinds[Kind.DURATION]:
        return [], ""
    hours = np.array([[rough(cell) or 0 for cell in column.cells] for column in columns])
    is_plan = hours.min() >= 4 and (np.diff(hours, axis=0) > 0).all()
    return columns * bool(is_plan), "these look like times of day, and not like lengths of time"


def _are_parts_of_days(finished: Finished) -> Suspects:
    """A spreadsheet holds 0:50 as 0.0347222, and shows that once the cell has lost its format."""
    if finished.shop.unit == "days":
        return [], ""
    values = [value for c in finished.timed if not c.unit for value in _numbers(c).values()]
    are_minutes = all(
        value < 1 and abs(value * 1440 - round(value * 1440)) < 2e-3 for value in values
    )
    # Whole minutes as parts of an hour are multiples of 24 here.
    is_finer = any(round(value * 1440) % 24 and round(value, 4) != value for value in values)
    cause = "these look like a spreadsheet's parts of a day. If so, write (days) in their headers"
    return finished.timed * (are_minutes and is_finer and bool(finished.shop.unit)), cause


def _have_other_units(finished: Finished) -> Suspects:
    """Such a unit does no harm if all times have it, and the shop has none."""
    units = {column: vocabulary.other_time_unit(column.header) for column in finished.timed}
    is_mixed = finished.shop.unit or len(set(units.values())) > 1
    columns = [column for column, unit in units.items() if unit and is_mixed]
    return (
        columns,
        "nowait converts only seconds, minutes, hours and days, and this is another unit",
    )


def _are_for_one(finished: Finished) -> Suspects:
    """Times per piece or per tonne beside times that are not, with no quantity in sight."""
    columns = [column for column in finished.timed if vocabulary.is_per_piece(column.header)]
    has_quantity = "quantity" in finished.roles.named or any(map(is_quantity, _unsettled(finished)))
    is_mixed = len(columns) < len(finished.timed) and not has_quantity
    return columns * is_mixed, "these times are for one unit of a quantity, and the others are not"


def _outliers(finished: Finished) -> Iterator[Doubt]:
    """A number that may be a slip, or stand for 'does not apply'."""
    numbers = {column: _numbers(column) for column in finished.timed}
    values = np.unique([value for found in numbers.values() for value in found.values()])
    if len(values) < 6 or len({column.unit for column in numbers}) > 1:
        return
    for column, found in numbers.items():
        for cell in (cell for cell, value in found.items() if value == values[-1]):
            limit = _NINES if re.fullmatch(r"9{3,}(\.0)?", label(cell)) else _OUTLIER
            if values[-1] > limit * values[-2]:
                cause = f"{quoted(cell)} is far above all other times. If it means none, remove it"
                answer = finished.accepting([column], "if it is a time")
                place = finished.table.place(column, column.cells.index(cell))
                yield Doubt(cause, [answer], False, place)


def _twins(finished: Finished) -> Iterator[Doubt]:
    """Two columns that may be one machine: a second visit to it, or two of its stations."""
    machines = finished.timed if finished.roles.machines else []
    by_name = {column.name: column for column in machines}
    pairs = [
        (by_name[found[1]], column, "two visits to one machine")
        for column in machines
        if (found := _AGAIN.fullmatch(column.name[:200])) and found[1] in by_name
    ]
    if finished.options.empty_times != "skip" and len(finished.table) > 2:
        pairs += [(*two, "stations of one stage") for two in pairwise(machines) if _are_alike(*two)]
    for first, second, what in pairs:
        cause = (
            f"{first.title} and {second.title} may be {what}. "
            "That needs a table with a row per operation"
        )
        answer = finished.accepting([second], "if each job passes both, as two machines")
        yield Doubt(cause, [answer], False, finished.table.place())


def _are_alike(first: Column, second: Column) -> bool:
    """Like 'Oven 1' and 'Oven 2', if each job has a time on just one, or the same on both."""
    stems = {re.sub(r"[-_ #]*[0-9]+$|[-_ ][A-Z]$", "", column.name) for column in (first, second)}
    if len(stems) > 1 or vocabulary.key(min(stems)) not in words.EQUIPMENT:
        return False
    rows = [(rough(a) or 0, rough(b) or 0) for a, b in zip(first.cells, second.cells, strict=True)]
    return all(a == b for a, b in rows) or all(bool(a) != bool(b) for a, b in rows)


def _weights(finished: Finished) -> Iterator[Doubt]:
    """Beside a length or a width, a weight is more likely in kilograms."""
    _, table, roles, _ = finished
    column = roles.named.get("weight")
    sizes = [c for c in roles.ignored if words.SIZES.intersection(words.of(c.header))]
    is_plain = column and vocabulary.key(column.header) == "weight"
    if column and is_plain and sizes and column.number not in roles.reasons:
        answers = [
            Answer({"columns": "weight=none"}, "if it is"),
            Answer({"columns": f"weight={table.handle(column)}"}, "if it is the job's importance"),
        ]
        cause = f"beside {sizes[0].title}, this may be the product's mass"
        yield Doubt(cause, answers, True, table.place(column))


def _unsettled(finished: Finished) -> list[Column]:
    """The columns that were left out without the user's word."""
    roles = finished.roles
    return [c for c in roles.ignored if not roles.reasons.get(c.number, "").startswith("--")]


def _unused_columns(finished: Finished) -> Iterator[Doubt]:
    """A column about the jobs that was left out, though its cells speak of the plan."""
    shop, table, roles, _ = finished
    for column in _unsettled(finished):
        if found := references.in_column(table, column, shop, roles):
            why, answers = found
            leave = Answer({"ignore_columns": table.handle(column)}, "to plan without it")
            roles.unclear.append(column)
            cause = f"this column is not used, and {why}"
            yield Doubt(cause, [*answers, leave], True, table.place(column))
