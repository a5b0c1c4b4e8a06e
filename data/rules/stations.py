"""The column `station` of a table of rules: one oven of several, or one person."""

import re
from dataclasses import replace

from nowait.data.grids.cells import label, plain_number, quoted
from nowait.data.rules.rule_table import MachineNames, RuleTable, fold
from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.shifts import Station
from nowait.problem.shop.rules.stations import is_number

WORDS = "station stationname"
SEPARATORS = re.compile(r"[;,|\n]")
_EVERY = ("", "-", "*", "all", "any", "every", "alle")
Lane = tuple[str | None, Station]  # None is every machine, or every station


def machines_beside_stations(rules: RuleTable, shop: Instance) -> list[list[str | None]]:
    """`rules.machines`, for a table in which a column 'Station' may be what names the machines."""
    names, columns = MachineNames(shop), rules.columns
    has_machines = "machine" in columns and names.occur_in(columns["machine"])
    if "station" in columns and names.occur_in(columns["station"]) and not has_machines:
        rules.used.remove(columns.pop("station"))
    return rules.machines(shop)


def lanes(rules: RuleTable, shop: Instance) -> list[list[Lane]]:
    """For each row, the machines and stations that it holds for."""
    known = _StationNames(shop)
    inside = _stations_among_machines(rules, shop, known)
    machines = machines_beside_stations(rules, shop)
    if "station" not in rules.columns:
        # A column such as 'Name' or 'Baker' that holds the names of stations.
        column = next((c for c in rules.free() if any(map(known.has, c.distinct))), None)
        if column is not None:
            rules.columns["station"] = column
            rules.used.add(column)
    found = []
    for row, named in enumerate(machines):
        text = plain_number(label(rules.cell("station", row))) or inside.get(row, "")
        parts = [text] if known.has(text) else SEPARATORS.split(text.strip(";,| "))
        try:
            found.append([known.lane(machine, part.strip()) for machine in named for part in parts])
        except InputError as error:
            raise rules.error(str(error).removeprefix(": "), "station", row) from None
    return found


def _stations_among_machines(
    rules: RuleTable, shop: Instance, known: "_StationNames"
) -> dict[int, str]:
    """By row, the station that a cell like 'Oven 2' or 'Anna' in the column of machines names.

    Such a cell then holds the station's machine.
    """
    column, names = rules.columns.get("machine"), MachineNames(shop)
    if column is None:
        return {}
    unknown = (cell for cell in set(column.cells) if not names.knows(label(cell)))
    meant = {cell: lane for cell in unknown if (lane := known.named_by(label(cell)))}
    if not meant:
        return {}
    cells = [meant[cell][0] if cell in meant else cell for cell in column.cells]
    own = rules.columns["machine"] = replace(column, cells=cells)
    rules.table.columns[rules.table.columns.index(column)] = own
    rules.used = (rules.used - {column}) | {own}
    return {row: str(meant[cell][1]) for row, cell in enumerate(column.cells) if cell in meant}


class _StationNames:
    """A shop's stations, by their names in any case, by number, or like 'Oven 2'."""

    def __init__(self, shop: Instance) -> None:
        self._pools, self._by_name = shop.pools, dict[str, list[tuple[str, str]]]()
        for machine, pool in shop.pools.pools.items():
            for name in pool if isinstance(pool, tuple) else ():
                self._by_name.setdefault(fold(name), []).append((machine, name))

    def has(self, cell: object) -> bool:
        return not is_number(text := label(cell)) and fold(text) in self._by_name

    def named_by(self, text: str) -> Lane | None:
        """The one station that the text names without its machine beside it, if there is one."""
        if self.has(text):
            named = self._by_name[fold(text)]
            return named[0] if len(named) == 1 else None
        stem, number = fold(text.rstrip("0123456789")).rstrip(" #-_"), re.split(r"\D", text)[-1]
        for machine in self._pools.pools if is_number(number) else ():
            if fold(machine) == stem and int(number) in self._pools.labels(machine):
                return machine, int(number)
        return None

    def lane(self, machine: str | None, text: str) -> Lane:
        named = [lane for lane in self._by_name.get(fold(text), ()) if machine in (None, lane[0])]
        named = [lane for lane in named if lane[1] == text] or named
        if len(named) == 1 and (machine or not is_number(text)):
            return named[0]
        if fold(text) in _EVERY:
            return machine, None
        if machine is None:
            cause = "several machines have" if named or is_number(text) else "no machine has"
            raise InputError(f"{cause} a station {quoted(text)}. Name the row's machine")
        number = fold(text).removeprefix(fold(machine)).strip(" #-_")
        index = self._pools.index(machine, number if is_number(number) else text, "")
        return machine, self._pools.label(machine, index)
