"""Dates whose offsets from UTC differ, in a plan that has no time zone."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from nowait.data.grids import dates
from nowait.data.grids.cells import Cell, Kind, kind, quoted
from nowait.data.grids.grid import Grid
from nowait.data.rules.rule_table import settings_of
from nowait.data.tables.header import read_settings
from nowait.data.tables.job_table import Reading
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.time_scale import ask_zone
from nowait.problem.errors import InputError

_OFFSET = re.compile(r":[0-9.]+(?:[zZ]|[+-][0-9]{2}(?::?[0-9]{2})?)$")


def with_stated_zone(grid: Grid, options: ReadOptions) -> ReadOptions:
    """The options, with the zone that a row above the table of jobs states."""
    return replace(options, time_zone=options.time_zone or settings_of(grid).get("time_zone"))


def check_offsets(grid: Grid, reading: Reading, options: ReadOptions) -> None:
    """Two offsets show a clock change, and only a zone says when it is.

    That matters for breaks and shifts. Without them, each date with an offset is exact as it is.
    """
    origin = reading.shop.origin
    if origin is None or origin.tzinfo is None or not reading.shop.breaks:
        return
    if reading.shop.axis.zone or options.time_zone:
        return
    for row, line in zip(grid.rows, grid.lines, strict=True):
        for cell in row:
            moment = _with_offset(cell)
            if moment and moment.utcoffset() != origin.utcoffset() and not read_settings([row]):
                start = origin.isoformat(" ", "minutes")
                cause = f"{quoted(cell)} has another offset from UTC than the start, {start}"
                raise ask_zone(cause).at(grid.place(line))


def _with_offset(cell: Cell) -> datetime | None:
    if isinstance(cell, datetime):
        return cell if cell.tzinfo else None
    if isinstance(cell, str) and _OFFSET.search(cell[-20:]) and kind(cell) is Kind.DATE:
        with suppress(InputError):  # any order of day and month will do
            return dates.to_datetime(cell, dates.date_order([cell]) or "dmy")
    return None
