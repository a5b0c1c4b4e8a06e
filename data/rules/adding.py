"""Giving shops the rules in the files and sheets beside their table of jobs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from nowait.data.grids.cells import listed, quoted
from nowait.data.grids.grid import Grid
from nowait.data.grids.workbook import Workbook
from nowait.data.rules.breaks import add_breaks
from nowait.data.rules.offsets import check_offsets
from nowait.data.rules.rule_table import Source
from nowait.data.rules.setups import add_setups
from nowait.data.rules.sheets import rule_sheets
from nowait.data.rules.shifts import add_shifts
from nowait.data.rules.stages import add_stages
from nowait.data.tables.job_table import Reading
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError

OpenTable = Callable[[Any], tuple[str, Workbook | Grid]]
# Breaks and shifts name the stations that the stages state.
_ADDERS = {"setups": add_setups, "stages": add_stages, "breaks": add_breaks, "shifts": add_shifts}


def add_rules(
    readings: list[Reading],
    options: ReadOptions,
    place: str,
    book: Workbook | None,
    sheet: str | None,
    open_table: OpenTable,
) -> list[Reading]:
    """`place` is the input; if it is a workbook, the jobs came from `sheet` of `book`."""
    used = {sheet}
    for rule, add in _ADDERS.items():
        given, choice = getattr(options, rule), getattr(options, f"{rule}_sheet")
        files = [] if given is None else [given]
        # A file replaces the input's own table, but a breakdown adds to the other breaks.
        reads_own = given is None or rule == "breaks"
        if reads_own and (named := readings[0].rule_files.get(rule)):
            files.append(Path(place).with_name(Path(named).name))
        sources = []
        for where, content in map(open_table, files):
            if isinstance(content, Grid):
                sources.append(Source(content, where))
            else:
                names = rule_sheets(content, rule, choice, None)
                sources += [Source(content.grid(n), where, n) for n in names]
                choice = None
        if book is not None and reads_own:
            names = rule_sheets(book, rule, choice, sheet)
            sources += [Source(book.grid(name), f"sheet {quoted(name)}", name) for name in names]
            used.update(names)
        elif not files and choice is not None:
            raise InputError(f"{place}: --{rule}-sheet is for a workbook, which this input is not")
        if sources:
            readings = [add(reading, sources, options) for reading in readings]
        for source in sources:
            check_offsets(source.grid, readings[0], options)
    if book is not None and (unread := [name for name in book.names if name not in used]):
        note = f"sheets not read: {listed(unread)}"
        readings = [replace(reading, notes=[*reading.notes, note]) for reading in readings]
    return readings
