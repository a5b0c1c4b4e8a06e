"""Writing tables as a workbook with headings, hints, drop-down lists and a sheet of notes."""

import math
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import Alignment, Font, NamedStyle, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from nowait.data.forms import guide
from nowait.data.forms.cells import sheet_value
from nowait.data.forms.guide import Hint
from nowait.data.rules.sheets import NOTES_TITLE
from nowait.data.rules.writing import Rows

_SPARE_ROWS = 500  # below a table, where its hints and lists still work
_LAST_ROW = 2**20
_WIDTHS = (11, 40)
_NOTES_WIDTHS = (13, 18, 90)
_FORMATS = {
    "Text": "@",
    "Date": "yyyy-mm-dd",
    "Minute": "yyyy-mm-dd hh:mm",
    "Second": "yyyy-mm-dd hh:mm:ss",
}


def write_form(
    path: Path, settings: Mapping[str, Any], tables: Mapping[str, Rows], unit: str | None
) -> None:
    """`settings` stand above the first of the tables, which go by their sheets' titles."""
    form = _Form(tables, unit)
    for number, (title, rows) in enumerate(tables.items()):
        form.add_table(title, rows, {} if number else settings)
    form.add_notes(settings)
    form.book.save(path)


class _Form:
    def __init__(self, tables: Mapping[str, Rows], unit: str | None) -> None:
        self.book, self._tables, self._unit = Workbook(write_only=True), tables, unit
        self.book.properties.creator = "nowait"
        plain, bold = Font("Calibri", 11), Font("Calibri", 11, bold=True)
        white, blue = Font("Calibri", 11, bold=True, color="FFFFFF"), PatternFill("solid", "24486B")
        left, wrapped = Alignment("left"), Alignment("left", "top", wrap_text=True)
        styles = [
            NamedStyle("Form Header", white, blue, alignment=left, number_format="@"),
            NamedStyle("Form Label", bold, alignment=Alignment("left", "top")),
            NamedStyle("Form Note", plain, alignment=wrapped),
            NamedStyle("Form Number", plain, alignment=left),
            *(
                NamedStyle(f"Form {name}", plain, alignment=left, number_format=number_format)
                for name, number_format in _FORMATS.items()
            ),
        ]
        for style in styles:
            self.book.add_named_style(style)

    def _cell(self, sheet: Any, given: object, style: str = "") -> Any:
        value = sheet_value(given, self._unit)
        if value is None and not style:
            return None
        if isinstance(value, str):
            value = ILLEGAL_CHARACTERS_RE.sub("", value).encode(errors="replace").decode()
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            cell.data_type = "s"  # never a formula
        cell.style = f"Form {style or _style_of(value)}"
        return cell

    def _sheet(self, title: str, widths: list[int]) -> Any:
        sheet = self.book.create_sheet(title)
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight, sheet.page_setup.orientation = 0, "landscape"
        return sheet

    def add_table(self, title: str, rows: Rows, settings: Mapping[str, Any]) -> None:
        above = [*map(list, settings.items()), []] if settings else []
        shown = [*above, *rows[:200]]
        widths = [
            _width([row[k] for row in shown if k < len(row)]) for k in range(len(rows[0]) + 1)
        ]
        sheet, top = self._sheet(title, widths), len(above) + 1
        sheet.freeze_panes = f"A{top + 1}"
        for number, (name, value) in enumerate(settings.items(), 1):
            self._add_hint(sheet, f"B{number}", name, guide.SETTINGS[name])
            sheet.append([self._cell(sheet, name, "Label"), self._cell(sheet, value)])
        if settings:
            sheet.append([])
        last = min(top + len(rows) + _SPARE_ROWS, _LAST_ROW)
        for number, name in enumerate(rows[0], 1):
            if hint := guide.COLUMNS[title].get(name):
                column = get_column_letter(number)
                self._add_hint(sheet, f"{column}{top + 1}:{column}{last}", name, hint)
        sheet.append([self._cell(sheet, name, "Header") for name in rows[0]])
        for row in rows[1:]:
            sheet.append([self._cell(sheet, value) for value in row])

    def _add_hint(self, sheet: Any, cells: str, name: str, hint: Hint) -> None:
        """A list only suggests, as most columns also take a number, a date or a new name."""
        rule = DataValidation(
            sqref=cells, allow_blank=True, showInputMessage=True, promptTitle=name, prompt=hint.text
        )
        if hint.choices:
            rule.type, rule.formula1 = "list", '"' + ",".join(hint.choices) + '"'
        elif hint.listed_in in self._tables:
            last = min(len(self._tables[hint.listed_in]) + _SPARE_ROWS, _LAST_ROW)
            rule.type, rule.formula1 = "list", f"{hint.listed_in}!$A$2:$A${last}"
        sheet.data_validations.append(rule)

    def add_notes(self, settings: Mapping[str, Any]) -> None:
        sheet = self._sheet("Notes", list(_NOTES_WIDTHS))
        sheet.sheet_view.showGridLines = False
        lines = [("Notes", "", NOTES_TITLE)]
        lines += [("", "", text) for text in guide.INTRODUCTION]
        for number, (title, rows) in enumerate(self._tables.items()):
            hints = {name: guide.SETTINGS[name] for name in settings if not number}
            known = guide.COLUMNS[title]
            hints |= {name: known[name] for name in rows[0] if name in known}
            lines += [("", "", ""), (title, "", guide.PURPOSES[title])]
            lines += [("", name, hint.text) for name, hint in hints.items()]
        for number, line in enumerate(lines, 1):
            height = max(1, math.ceil(len(line[2]) / _NOTES_WIDTHS[2]))
            sheet.row_dimensions[number].height = 15 * height + 1
            styles = ("Header",) * 3 if number == 1 else ("Label", "Note", "Note")
            sheet.append(
                [self._cell(sheet, t or None, s) for t, s in zip(line, styles, strict=True)]
            )


def _style_of(value: object) -> str:
    if isinstance(value, datetime):
        return "Second" if value.second else "Minute"
    return "Date" if isinstance(value, date) else "Text" if isinstance(value, str) else "Number"


def _width(cells: list[Any]) -> int:
    longest = max((len(str(cell)) for cell in cells if cell is not None), default=0)
    return min(max(longest + 2, _WIDTHS[0]), _WIDTHS[1])
