"""Giving shops the rules in the files and sheets beside their table of jobs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from nowait.data.grids.cells import label, listed, quoted
from nowait.data.grids.grid import Grid
from nowait.data.grids.workbook import Workbook
from nowait.data.rules.breaks import add_breaks
from nowait.data.rules.offsets import check_offsets
from nowait.data.rules.recipes import has_own_times
from nowait.data.rules.rule_table import Source, fold, role_of, settings_of
from nowait.data.rules.setups import add_setups
from nowait.data.rules.sheets import has_recipes, is_blank, recipes_sheet, rule_sheets
from nowait.data.rules.shifts import add_shifts
from nowait.data.rules.stages import add_stages
from nowait.data.rules.stations import SEPARATORS
from nowait.data.tables.job_table import Reading
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError

OpenTable = Callable[[Any], tuple[str, Workbook | Grid]]
# Breaks and shifts name the stations that the stages state.
_ADDERS = {"setups": add_setups, "stages": add_stages, "breaks": add_breaks, "shifts": add_shifts}


def find_recipes(
    jobs: object,
    options: ReadOptions,
    place: str,
    book: Workbook | None,
    sheet: str | None,
    open_table: OpenTable,
) -> Source | None:
    """The recipes of an option, of a row above the jobs, or of the input's own workbook."""
    given, choice = options.recipes, options.recipes_sheet
    if not isinstance(jobs, Grid):
        if given is not None or choice is not None:
            raise InputError(
                f"{place}: --recipes is for a table of orders, which this input is not"
            )
        return None
    if given is None and (named := settings_of(jobs).get("recipes")):
        given = Path(place).with_name(Path(named).name)
    if given is not None:
        where, content = open_table(given)
        if isinstance(content, Grid):
            return Source(content, where)
        name = recipes_sheet(content, choice, None)
        return None if name is None else Source(content.grid(name), where)
    if book is None:
        if choice is not None:
            raise InputError(f"{place}: --recipes-sheet is for a workbook, which this input is not")
        return None
    if choice is None and not any(has_recipes(book, n) for n in book.names if n != sheet):
        return None
    # A table with its own times needs no recipes, if it was chosen or they are hidden.
    stands_alone = options.sheet is not None or not any(has_recipes(book, n) for n in book.visible)
    if choice is None and stands_alone and has_own_times(jobs, options):
        return None
    name = recipes_sheet(book, choice, sheet)
    return None if name is None else Source(book.grid(name), f"sheet {quoted(name)}", name)


def add_rules(
    readings: list[Reading],
    options: ReadOptions,
    place: str,
    book: Workbook | None,
    sheet: str | None,
    open_table: OpenTable,
    recipes: Source | None,
) -> list[Reading]:
    """`place` is the input; if it is a workbook, the jobs came from `sheet` of `book`."""
    used = {sheet, recipes and recipes.sheet}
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
        if unused := readings[0].unused_machines:
            sources = [s._replace(grid=_without_machines(s.grid, unused)) for s in sources]
        if sources:
            readings = [add(reading, sources, options) for reading in readings]
        for source in sources:
            check_offsets(source.grid, readings[0], options)
    if book and (unread := [n for n in book.names if n not in used and not is_blank(book, n)]):
        note = f"sheets not read: {listed(unread)}"
        readings = [replace(reading, notes=[*reading.notes, note]) for reading in readings]
    return readings


def _without_machines(grid: Grid, unused: set[str]) -> Grid:
    """The table without what its column of machines says of those."""
    kept, at = replace(grid, rows=[], lines=[]), None
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if at is None:
            at = next((k for k, c in enumerate(row) if role_of(label(c), {}) == "machine"), None)
        elif at < len(row) and (text := label(row[at])):
            names = [text] if fold(text) in unused else SEPARATORS.split(text)
            others = [name for name in names if fold(name) not in unused]
            if not others:
                continue
            if len(others) < len(names):
                row = [*row[:at], ";".join(others), *row[at + 1 :]]
        kept.add(line, row)
    return kept
