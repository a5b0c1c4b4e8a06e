"""The workbook of `nowait template`: every sheet, filled in for a small invented sauce plant."""

import os
from datetime import date, datetime
from fractions import Fraction
from pathlib import Path

from nowait.data.forms.workbook import write_form
from nowait.data.rules.writing import HEADERS, Rows
from nowait.data.stored.files import atomic_write

_SETTINGS = {
    "Start": datetime(2026, 3, 2, 6),
    "Time zone": None,
    "Unit": "minutes",
    "Empty times": "skip",
}
_TABLES: dict[str, Rows] = {
    "Jobs": [
        ["job", "product", "quantity", "release", "due", "deadline", "weight", "after"],
        ["A-101", "Ketchup", 400, None, datetime(2026, 3, 2, 12), None, 2],
        ["A-102", "Chilli sauce", 200, None, datetime(2026, 3, 2, 10)],
        ["A-103", "Ketchup", 600, datetime(2026, 3, 2, 7), datetime(2026, 3, 2, 15)],
        ["A-104", "Dressing", 300, None, datetime(2026, 3, 2, 14), datetime(2026, 3, 3, 12)],
        ["A-105", "Chilli sauce", 300, None, datetime(2026, 3, 2, 16), None, None, "A-102"],
    ],
    "Recipes": [
        [
            *("product", "step", "machine", "station"),
            *("time", "time_per_unit", "rate (per hour)", "offset", "family"),
        ],
        ["Ketchup", 1, "Mixer", None, 10, Fraction("0.05"), None, None, "Mild"],
        ["Ketchup", 2, "Kettle", 1, 45],
        ["Ketchup", 2, "Kettle", 2, 55],
        ["Ketchup", 3, "Filler", None, None, None, 600],
        ["Chilli sauce", 1, "Mixer", None, 20, None, None, None, "Hot"],
        ["Chilli sauce", 2, "Kettle", None, 60],
        ["Chilli sauce", 3, "Filler", None, 5, None, 400],
        ["Chilli sauce", 4, "Staff", None, 10, None, None, 0],
        ["Dressing", 1, "Mixer", None, 15, Fraction("0.1"), None, None, "Mild"],
        ["Dressing", 2, "Filler", None, None, None, 600],
    ],
    "Stages": [
        HEADERS["Stages"],
        ["Mixer", 1, 0],
        ["Kettle", 2, 15, "yes", 2],
        ["Filler", 1, 0],
        ["Staff", "Early cook; Late cook", 0, None, 0],
    ],
    "Setups": [
        HEADERS["Setups"],
        ["Hot", "Mild", "Mixer", 20, 40],
        ["Hot", "Mild", "Filler", 30],
        ["Mild", "Hot", "Filler", 10],
    ],
    "Shifts": [
        HEADERS["Shifts"],
        [None, None, "Mon-Fri", "06:00", "22:00"],
        ["Staff", "Early cook", "Mon-Fri", "06:00", "14:00", "10:00-10:30"],
        ["Staff", "Late cook", "Mon-Fri", "14:00", "22:00", "18:00-18:30"],
        [None, None, date(2026, 3, 7), "06:00", "12:00", None, None, None, "yes"],
        [None, None, date(2026, 4, 3), "closed"],
    ],
    "Breaks": [
        HEADERS["Breaks"],
        ["Kettle", 2, datetime(2026, 3, 2, 6), datetime(2026, 3, 2, 8)],
        ["Filler", None, "13:00", "13:15", "daily"],
    ],
}


def write_template(path: str | os.PathLike[str]) -> None:
    """Write a workbook with every sheet, an example, notes and drop-down lists.

    Parameters
    ----------
    path
        The .xlsx file.
    """
    with atomic_write(Path(path)) as temporary:
        write_form(temporary, _SETTINGS, _TABLES, "minutes")
