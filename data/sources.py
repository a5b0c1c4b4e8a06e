"""One reading of a source under given options: finding its format, and calling that reader."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nowait.data.benchmarks import taillard, wt_sds
from nowait.data.benchmarks.model_data import is_model_data, read_model_data
from nowait.data.benchmarks.sized_text import is_sized, read_sized
from nowait.data.doubts import Doubts
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, kind, label, listed, quoted
from nowait.data.grids.dates import read_origin
from nowait.data.grids.grid import Grid, text_grid
from nowait.data.grids.workbook import Workbook
from nowait.data.rules.adding import add_rules, find_recipes
from nowait.data.rules.offsets import check_offsets, with_stated_zone
from nowait.data.rules.recipes import read_orders
from nowait.data.rules.sheets import jobs_sheet
from nowait.data.tables.body import find_table
from nowait.data.tables.findings import Finding
from nowait.data.tables.job_table import Reading, build, read_table
from nowait.data.tables.json_input import json_readings, records_grid
from nowait.data.tables.opening import Opener, place_of
from nowait.data.tables.operation_columns import rows_are_operations
from nowait.data.tables.options import ReadOptions, flag
from nowait.data.tables.orientation import rows_are_machines
from nowait.data.tables.table import Table
from nowait.data.tables.time_scale import ask_unit, zoned
from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance

_TABLE_OPTIONS = (
    *("header", "machine_columns", "keep_columns", "pairs", "alternatives"),
    *("ignore_rows", "keep_rows", "stations_row"),
)
_TSPLIB = re.compile(r"^EDGE_WEIGHT_TYPE ?:", re.MULTILINE)
_ARRAY_OPTIONS = ("columns", "ignore_columns")


class Source:
    """A file, a DataFrame, an array, lists, or a benchmark's name."""

    def __init__(self, source: Any) -> None:
        self._source, self.place, self._opener = source, place_of(source), Opener()
        self._name = Path(self.place).stem if isinstance(source, str | os.PathLike) else ""
        self._grids: dict[tuple[str | None, str | None], Grid] = {}

    def read(self, options: ReadOptions, several: bool, columns: list[Finding]) -> list[Reading]:
        """The shops, or just one unless `several`. `columns` gets the roles in a table."""
        notes: list[str] = []
        content, book, sheet = self._content(options, notes)
        options = with_stated_zone(content, options) if isinstance(content, Grid) else options
        open_table = partial(self._opener.table, options=options, notes=notes)
        recipes = find_recipes(content, options, self.place, book, sheet, open_table)
        if recipes is None:
            readings = self._parse(content, options.of_table(None), columns)
        else:
            readings = [read_orders(content, recipes, self._name, options, columns)]
        readings = _pick(readings, self.place, options.instance, several)
        try:
            readings = add_rules(readings, options, self.place, book, sheet, open_table, recipes)
        except Doubts as error:
            doubt = error.doubts[0]
            if "header" not in doubt.answers[0].options:
                raise
            # That option is for the table of jobs.
            raise InputError(f"{doubt.place}: the columns need names in this row") from None
        if isinstance(content, Grid):
            check_offsets(content, readings[0], options)
        return [replace(reading, notes=reading.notes + notes) for reading in readings]

    def headers(self, options: ReadOptions) -> list[str]:
        """The names of the table's columns, or of its rows if they are the machines."""
        content = self._content(options, [])[0]
        if not isinstance(content, Grid):
            return []
        table = find_table(content, options.header)
        names = [column.header for column in table.columns]
        if options.layout == "machines" or (options.layout is None and _is_turned(table, options)):
            names = [label(c) for c in table.columns[0].cells[:600] if kind(c) is Kind.TEXT]
        return names if any(names) else []

    def _content(
        self, options: ReadOptions, notes: list[str]
    ) -> tuple[Any, Workbook | None, str | None]:
        """An Instance, a Grid, a benchmark's text or JSON; and its workbook and sheet."""
        source, place = self._source, self.place
        content: Any
        if isinstance(source, Instance):
            content = source
        elif hasattr(source, "__array__") and not hasattr(source, "columns"):
            content = build(place, source, empty_times=_skip(options))
        elif (found := taillard.NAME.fullmatch(place)) and not os.path.isfile(place):
            notes.append("made by Taillard's generator")
            content = taillard.taillard(int(found[1]))
        else:
            content = self._opener.open(source, options, notes)
        if isinstance(content, Workbook):
            sheet = jobs_sheet(content, options)
            notes.append(f"sheet {quoted(sheet)}")
            return content.grid(sheet), content, sheet
        _refuse(place, options, ("sheet",), "a workbook")
        if isinstance(content, dict | list):
            content = records_grid(content, place) or content
        elif isinstance(content, str) and not self._is_benchmark(content, options):
            if (how := (options.encoding, options.delimiter)) not in self._grids:
                self._grids[how] = text_grid(content, place, options.delimiter)
            content = self._grids[how]
        return content, None, None

    def _is_benchmark(self, text: str, options: ReadOptions) -> bool:
        if _TSPLIB.search(text[:2000]):  # as a table, its coordinates would pass for times
            raise InputError(f"{self.place}: this is a TSPLIB file, which holds no flow shop")
        if wt_sds.MARK.search(text[:10_000]) or is_model_data(text, self.place):
            return True
        as_table = options.header is not None or options.layout == "operations"
        return not as_table and is_sized(text, self.place, options)

    def _parse(self, content: Any, options: ReadOptions, columns: list[Finding]) -> list[Reading]:
        place, name = self.place, self._name
        if isinstance(content, Grid):
            if options.layout == "pairs":
                raise InputError(f"{place}: --layout pairs is for text files without --header")
            return [_read_jobs(content, name, options, columns)]
        _refuse(place, options, _TABLE_OPTIONS, "a table")
        if isinstance(content, str) and is_model_data(content, place):
            readings = [read_model_data(content, place, name, options)]
        elif isinstance(content, str):
            _refuse(place, options, _ARRAY_OPTIONS, "a table")
            if wt_sds.MARK.search(content[:10_000]):
                readings = [wt_sds.read_wt_sds(content, place, name)]
            else:
                readings = read_sized(content, place, name, options)
        else:
            _refuse(place, options, (*_ARRAY_OPTIONS, "layout"), "a table")
            if isinstance(content, Instance):
                readings = [Reading(content, [])]
            else:
                readings = json_readings(content, place, name, _skip(options))
        return [_on_the_clock(reading, place, options) for reading in readings]


def _read_jobs(grid: Grid, name: str, options: ReadOptions, columns: list[Finding]) -> Reading:
    try:
        return read_table(grid, name, options, columns)
    except Doubts:
        # Any answer would make a shop of what is none.
        keys = {vocabulary.key(label(cell)) for cell in grid.rows[0][:2]}
        if keys != {"from", "to"}:
            raise
        raise InputError(
            f"{grid.source}: this is a table of setups. Give it with --setups, beside the jobs"
        ) from None


def _skip(options: ReadOptions) -> str | None:
    return "skip" if options.empty_times == "skip" else None


def _is_turned(table: Table, options: ReadOptions) -> bool:
    try:
        return (
            len(table) > 0 and not rows_are_operations(table, options) and rows_are_machines(table)
        )
    except Doubts:
        return False


def _refuse(place: str, options: ReadOptions, names: tuple[str, ...], what: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise InputError(f"{place}: {flag(name)} is for {what}, which this input is not")


def _on_the_clock(reading: Reading, place: str, options: ReadOptions) -> Reading:
    """Apply `unit` and `origin` to a source that holds plain numbers."""
    shop = reading.shop
    if options.unit is None and options.origin is None and options.time_zone is None:
        return reading
    if shop.unit and options.unit and shop.unit != options.unit:
        raise InputError(f"{place}: the times are in {shop.unit}, and --unit says {options.unit}")
    if not (unit := shop.unit or options.unit):
        raise ask_unit("--origin needs the unit of the times").at(place)
    origin = shop.origin if options.origin is None else read_origin(options.origin, options.dates)
    zone = options.time_zone or (shop.axis.zone if origin and origin.tzinfo is None else None)
    return replace(reading, shop=shop.replace(unit=unit, origin=zoned(origin, zone)))


def _pick(readings: list[Reading], place: str, wanted: object, several: bool) -> list[Reading]:
    names = [reading.shop.name for reading in readings]
    if len(readings) > 1:
        for number, reading in enumerate(readings, 1):
            reading.notes.insert(0, f"{quoted(reading.shop.name)}, number {number} of {len(names)}")
    if wanted is None and (several or len(readings) == 1):
        return readings
    text = str(wanted).strip().casefold()
    numbers, folded = [str(k) for k in range(1, len(names) + 1)], [n.casefold() for n in names]
    for choices, spelling in ((numbers, text), (folded, text), (folded, f"instance {text}")):
        if wanted is not None and choices.count(spelling) == 1:
            return [readings[choices.index(spelling)]]
    cause = (
        f"there are {len(names)} instances" if wanted is None else f"no single instance is {text!r}"
    )
    raise InputError(
        f"{place}: {cause}. Give --instance with a number from 1 to {len(names)} or a name: "
        f"{listed(names, 40)}"
    )
