"""The sheets of an xls, xlsb or ods workbook, as grids."""

import pickle
import subprocess
import sys
import zipfile
from datetime import date, datetime, time
from typing import Any

from nowait.data.grids import calamine_worker
from nowait.data.grids.cells import Cell, iso_duration, to_cell
from nowait.data.grids.grid import MAX_CELLS, MAX_ROWS, Grid, check_extent
from nowait.data.grids.ods_marks import Marks, read_marks
from nowait.data.grids.workbook import Workbook, fill_merged, guarded, unreadable
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_INPUT_BYTES

_SECONDS = 300
_BLIND = "hidden cells, formats and error values do not show in this format, as they do in xlsx"
# The record of an xls file that says so, with the start of the one that follows it.
_FROM_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


class CalamineBook(Workbook):
    def __init__(self, data: bytes, source: str, archive: zipfile.ZipFile | None) -> None:
        super().__init__(source)
        self._sheets = {sheet["name"]: sheet for sheet in _in_own_process(data, source)}
        self.names = list(self._sheets)
        self.visible = [name for name in self.names if self._sheets[name]["visible"]]
        self._from_1904 = archive is None and _FROM_1904 in data
        self._marks: dict[str, Marks] = {}
        if archive is not None and "content.xml" in archive.namelist():
            with guarded(source):
                self._marks = read_marks(archive.read("content.xml"))

    def _fill(self, grid: Grid, name: str) -> None:
        sheet = self._sheets[name]
        if sheet["fault"]:
            check_extent(grid.source, MAX_ROWS + 1, 0)
        rows = {line: list(map(_cell, row)) for line, row in sheet["rows"].items()}
        _restore_midnights(list(rows.values()))
        merged = [(a[1], a[0] + 1, b[0] + 1) for a, b in sheet["merged"] if a[1] == b[1]]
        grid.days_from_1904 = self._from_1904
        if marks := self._marks.get(name):
            marks.apply(grid, rows)
            merged = marks.merged
        else:
            grid.notes.append(_BLIND)
        fill_merged(rows, merged)
        for line, cells in rows.items():
            grid.add(line, cells)


def _in_own_process(data: bytes, source: str) -> list[dict[str, Any]]:
    script = [calamine_worker.__file__, str(MAX_CELLS), str(MAX_INPUT_BYTES)]
    try:
        # -P keeps the script's folder, with our module names, off its path.
        done = subprocess.run(
            [sys.executable, "-P", *script], input=data, capture_output=True, timeout=_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise unreadable(source, f"it takes more than {_SECONDS} s") from None
    answer = calamine_worker.TOO_LARGE if done.returncode else pickle.loads(done.stdout)
    if answer == calamine_worker.TOO_LARGE:
        raise InputError(
            f"{source}: the workbook is damaged, or a sheet is above the limit of {MAX_CELLS:,} "
            "cells between its corners"
        )
    if isinstance(answer, str):
        raise unreadable(source, answer)
    return list(answer)


def _cell(value: object) -> Cell:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    if isinstance(value, date) and value.year in (1899, 1900, 1904):
        # A duration of a day or more, in a format like 'd hh:mm'.
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if value.year == 1904:
            return moment - datetime(1904, 1, 1)
        return moment - datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)
    # calamine leaves a duration of 24 hours or more in an ods file as text.
    span = iso_duration(value) if isinstance(value, str) else None
    return to_cell(value) if span is None else span


def _restore_midnights(rows: list[list[Cell]]) -> None:
    """calamine gives a moment at 00:00 as a plain date, which would be due a day later."""
    timed = {k for row in rows for k, cell in enumerate(row) if isinstance(cell, datetime)}
    for row in rows:
        for k in timed:
            if type(row[k]) is date:
                row[k] = datetime.combine(row[k], time())
