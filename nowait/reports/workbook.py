"""The plan as an Excel workbook, ready to print: operations, jobs, stations and a summary."""

import itertools
import math
import os
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter

from nowait.data.stored import schedule_tables as tables
from nowait.data.stored.files import atomic_write
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.instance import Instance
from nowait.reports import summary
from nowait.reports.lanes import Lanes

_ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the heading
_CLOCK_FORMATS = {"minutes": "hh:mm", "seconds": "hh:mm:ss"}
_FIRST_COLUMNS = ("job", "step", "machine", "station", "setup_start_time", "start_time", "end_time")
_WIDEST = 70
_MOST_STATION_SHEETS = 50
_LOOKS = {
    "plain": ("1F2933", None, False),
    "band": ("1F2933", "EEF2F6", False),
    "late": ("A61B1B", "FDECEC", False),
    "heading": ("FFFFFF", "24486B", True),
}


def write_workbook(result: Result, path: str | os.PathLike[str]) -> None:
    book, schedule = _Book(result.shop), tables.shown_schedule(result)
    operations, warning = tables.operations_table(result), tables.caveat(result)
    columns = dict.fromkeys([*(c for c in _FIRST_COLUMNS if c in operations), *operations])
    if not result.shop.has_setups:
        del columns["setup"]
    if warning:
        operations["note"][0] = warning  # the summary has room for the whole diagnosis
    count = len(operations["job"])
    places = {job: place for place, job in enumerate(dict.fromkeys(operations["job"]))}
    looks = ["band" if places[job] % 2 else "plain" for job in operations["job"]]
    for number, first in enumerate(range(0, count, _ROWS_PER_SHEET), 1):
        part = slice(first, first + _ROWS_PER_SHEET)
        name = "Operations" if number == 1 else f"Operations {number}"
        book.add_table(name, {c: operations[c][part] for c in columns}, looks[part])
    if schedule is not None:
        jobs = tables.jobs_table(schedule)
        if warning:
            jobs["note"] = [warning] * result.shop.n
        late = schedule.late | schedule.missed
        book.add_table("Jobs", jobs, ["late" if job in late else "plain" for job in jobs["job"]])
        if moved := tables.moved_table(result):
            book.add_table("Moved", moved, ["plain"] * len(moved["job"]))
        if result.shop.flexible:
            _add_stations(book, schedule, {column: operations[column] for column in columns})
    book.add_summary(result)
    if warning:
        book.workbook.active = len(book.workbook.worksheets) - 1
    with atomic_write(path) as target:
        book.workbook.save(target)


def _add_stations(book: "_Book", schedule: Schedule, operations: tables.Table) -> None:
    """A sheet for each station, in the order in which it works: jobs may overtake each other."""
    lists = Lanes(schedule).lists(operations)
    if len(lists) > _MOST_STATION_SHEETS:
        table = {
            column: [cell for part in lists.values() for cell in part[column]][:_ROWS_PER_SHEET]
            for column in operations
        }
        book.add_table("Stations", table, ["plain"] * len(table["job"]))
        return
    for lane, table in lists.items():
        if lane.station is None:
            del table["station"]
        book.add_table(book.free_title(lane.name), table, ["plain"] * len(table["job"]))


class _Book:
    def __init__(self, shop: Instance) -> None:
        self.shop, self.workbook = shop, Workbook(write_only=True)
        self.workbook.properties.creator = "nowait"
        self.clock_format = _CLOCK_FORMATS.get(tables.clock_precision(shop), "hh:mm:ss.000")
        self.styles: set[str] = set()

    def free_title(self, name: str) -> str:
        """`name` as Excel takes it for a sheet: short, without certain signs, and unused."""
        stem = re.sub(r"[\[\]:*?/\\]", "_", tables.printable(name))
        stem = (stem if len(stem) <= 26 else f"{stem[:20]}…{stem[-5:]}").strip("' ") or "Station"
        taken = {title.lower() for title in (*self.workbook.sheetnames, "Summary", "History")}
        titles = (stem if number == 1 else f"{stem} ({number})" for number in itertools.count(1))
        return next(title for title in titles if title.lower() not in taken)

    def _style(self, look: str, align: str, number_format: str) -> str:
        """A named style, because setting a cell's font, fill and border one by one is slow."""
        kind = {"General": "number", "@": "text"}.get(number_format, "time")
        name = f"Plan {look} {kind} {align}"
        if name not in self.styles:
            ink, fill, bold = _LOOKS[look]
            style = NamedStyle(
                name,
                font=Font(name="Calibri", size=11, color=ink, bold=bold),
                fill=PatternFill("solid", fgColor=fill) if fill else PatternFill(),
                border=Border(bottom=Side("thin", color="D9DEE5")),
                alignment=Alignment(align, "top", wrap_text=kind == "text"),
                number_format=number_format,
            )
            self.workbook.add_named_style(style)
            self.styles.add(name)
        return name

    def _cell(self, sheet: Any, value: object, look: str, align: str = "left") -> Any:
        number_format = "General"
        # Excel has no earlier dates, and cannot tell apart an hour that the clocks show twice.
        if isinstance(value, datetime) and value.year > 1900 and not self.shop.axis.season(value):
            value, number_format = value.replace(tzinfo=None), f"ddd yyyy-mm-dd {self.clock_format}"
        elif isinstance(value, str | datetime):
            value, number_format = summary.text_of(value, self.shop), "@"
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            cell.data_type = "s"  # openpyxl takes =1+1 for a formula and #N/A for an error
        cell.style = self._style(look, align, number_format)
        return cell

    def _sheet(self, name: str, widths: list[int]) -> Any:
        sheet = self.workbook.create_sheet(name)
        for index, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(index)].width = min(width, _WIDEST)
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0
        sheet.page_setup.orientation = "landscape" if sum(widths) > 100 else "portrait"
        sheet.oddFooter.center.text = "&A, page &P of &N"
        return sheet

    def add_table(self, name: str, table: tables.Table, looks: list[str]) -> None:
        headings = [summary.heading(column, cells, self.shop) for column, cells in table.items()]
        widths, aligns = [], []
        for heading, cells in zip(headings, table.values(), strict=True):
            longest = max(len(str(cell or "")) for cell in cells)
            dated = any(isinstance(cell, datetime) for cell in cells)
            widths.append(max(len(heading) + 4, longest + (5 if dated else 3)))
            numeric = any(isinstance(cell, int | float) for cell in cells)
            aligns.append("center" if numeric else "left")
        sheet = self._sheet(name, widths)
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(table))}{len(looks) + 1}"
        rows = [headings, *zip(*table.values(), strict=True)]
        for row, look in zip(rows, ["heading", *looks], strict=True):
            sheet.append([self._cell(sheet, v, look, a) for v, a in zip(row, aligns, strict=True)])

    def add_summary(self, result: Result) -> None:
        sheet = self._sheet("Summary", [26, _WIDEST])
        verdict_look = "late" if tables.caveat(result) else "plain"
        rows: list[tuple[str, object, str]] = [
            ("Plan", summary.title(self.shop), "heading"),
            ("Result", summary.verdict(result), verdict_look),
            *(("Note", remark, "plain") for remark in summary.remarks(result)),
        ]
        sections: dict[str, Mapping[str, object]] = {
            "": summary.plan_facts(result),
            "Search": summary.search_facts(result),
            "Terms": tables.shown_terms(result),
        }
        for section, facts in sections.items():
            rows += [(section, None, "heading")] if section and facts else []
            rows += [(label, value, "plain") for label, value in facts.items()]
        for number, (label, value, look) in enumerate(rows, 1):
            lines = math.ceil(len(str(value)) / _WIDEST)
            sheet.row_dimensions[number].height = min(15 * lines + 2, 400)
            sheet.append([self._cell(sheet, label, look), self._cell(sheet, value, look)])
