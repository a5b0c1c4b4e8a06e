"""The sheets of an xlsx workbook, as grids."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, time
from functools import cached_property
from typing import Any

from nowait.data.grids.cells import Cell, Unreadable, to_cell
from nowait.data.grids.formats import date_codes, shown_as
from nowait.data.grids.grid import Grid, check_extent
from nowait.data.grids.workbook import Workbook, fill_merged, guarded, unpacked

_NO_VALUE = Unreadable("the formula has no saved value. Open the workbook and save it again")
_FORMULA = re.compile(rb"<(?:\w{1,9}:)?f[ >/]")
_HIDDEN = re.compile(rb'<(?:\w{1,9}:)?(row|col)( (?=[^<>]{0,300}hidden="(?:1|true)")[^<>]{0,600})')
_PLACES = re.compile(rb' (r|min|max)="([0-9]{1,7})"')
# A filter of a formatted table is kept in another file.
_FILTER = re.compile(rb'<(?:\w{1,9}:)?(?:autoFilter|tablePart)[ >/]|filterMode="(?:1|true)"')
# Tabs, line breaks and the underscore are escaped. openpyxl has already undone the underscore's
# escape in shared strings, so any other code that is left is part of the text.
_ESCAPE = re.compile(r"_x(000[9ADad]|005[Ff])_")
_LAST_COLUMN = 2**14
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):\1([0-9]{1,7})"')


class XlsxBook(Workbook):
    def __init__(self, data: bytes, source: str) -> None:
        super().__init__(source)
        self._data, self._archive = data, unpacked(data, source)
        with guarded(source):
            self._values = self._open(data_only=True)
        self.names = [sheet.title for sheet in self._values.worksheets]
        self.visible = [name for name in self.names if self._values[name].sheet_state == "visible"]

    def _open(self, *, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False
        )

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    def _fill(self, grid: Grid, name: str) -> None:
        sheet = self._values[name]
        # Streaming openpyxl does not tell of formulas, hidden rows or merged cells.
        xml = self._archive.read(sheet._worksheet_path)
        formulas: set[tuple[int, int]] = set()
        if _FORMULA.search(xml):
            for line, row in _rows(self._formulas[name], grid.source):
                formulas.update((line, k) for k, cell in enumerate(row) if cell.data_type == "f")
        rows: dict[int, list[Cell]] = {}
        for line, row in _rows(sheet, grid.source):
            cells = [_cell(cell, (line, k) in formulas) for k, cell in enumerate(row)]
            if cells.count("") < len(cells):
                rows[line] = cells
            for k, cell in enumerate(row):
                styled = cell.value is not None and cell.data_type == "n" and cell.has_style
                if styled and (shown := shown_as(cell.number_format)):
                    grid.formats.setdefault(k, {})[line] = shown
        results = [(rows[line], k) for line, k in formulas if line in rows]
        if results and all(cells[k] == 0 for cells, k in results) and self._never_calculated():
            for cells, k in results:
                cells[k] = _NO_VALUE
        fill_merged(rows, _merged(xml))
        for line, cells in rows.items():
            grid.add(line, cells)
        _find_hidden(grid, xml)
        grid.days_from_1904 = self._values.epoch.year == 1904

    def _never_calculated(self) -> bool:
        """Libraries that cannot calculate store 0 for each formula, and set this flag."""
        return b'fullCalcOnLoad="1"' in self._archive.read("xl/workbook.xml")


def _rows(sheet: Any, source: str) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # the declared ones are often wrong
    cells = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        check_extent(source, line, cells)
        if row:
            yield line, row


def _cell(cell: Any, is_formula: bool) -> Cell:
    value = cell.value
    if value is None:
        # A formula whose result is empty text has the type 'str'.
        return _NO_VALUE if is_formula and cell.data_type != "str" else ""
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {str(value)[:20]!r}")
    if isinstance(value, datetime):
        shown = date_codes(cell.number_format)
        if "y" not in shown and value.year < 1905:
            # A duration of a day or more, in a format like 'h:mm' or 'd hh:mm'.
            from openpyxl.utils.datetime import from_excel, to_excel

            return from_excel(to_excel(value, cell.parent.parent.epoch), timedelta=True)
        if "h" not in shown and value.time() == time():
            return value.date()
    if isinstance(value, str) and "_x" in value:
        # Workbooks spell control characters so, and openpyxl leaves them.
        value = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value).replace("\r\n", "\n")
    return to_cell(value)


def _merged(xml: bytes) -> Iterator[tuple[int, int, int]]:
    from openpyxl.utils import column_index_from_string

    for letters, top, bottom in _MERGED_DOWN.findall(xml):
        yield column_index_from_string(letters.decode()) - 1, int(top), int(bottom)


def _find_hidden(grid: Grid, xml: bytes) -> None:
    spans = set()
    for tag, attributes in _HIDDEN.findall(xml):
        place = {name: int(number) for name, number in _PLACES.findall(attributes)}
        if tag == b"row":
            grid.hidden_rows.add(place.get(b"r", 0))
        else:
            spans.add((place.get(b"min", 1), min(place.get(b"max", 0), _LAST_COLUMN)))
    done = 0
    for first, last in sorted(spans):
        grid.hidden_columns.update(range(max(first - 1, done), last))
        done = max(done, last)
    grid.filtered = bool(_FILTER.search(xml))
