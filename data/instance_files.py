"""Writing an instance as CSV, xlsx or JSON, so that it reads back the same."""

import csv
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from decimal import Context, Decimal
from fractions import Fraction
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from nowait.data.grids.grid import MAX_ROWS
from nowait.data.reading import read
from nowait.data.rules.writing import Rows, rule_facts, rule_tables
from nowait.data.stored.files import atomic_write
from nowait.data.stored.instance_json import instance_to_dict
from nowait.data.stored.schedule_tables import safe_cell
from nowait.problem.errors import InputError
from nowait.problem.shop.arguments import Shape
from nowait.problem.shop.columns import JOB_COLUMNS
from nowait.problem.shop.instance import SECONDS_PER_UNIT, Instance
from nowait.problem.shop.rules.definitions import ARGUMENTS, arguments_shaped

ENDINGS = (".csv", ".xlsx", ".json")
_SHEET_ROWS = 2**20 - 1


def write_instance(shop: Instance, path: str | os.PathLike[str]) -> list[Path]:
    """Write the shop in the format of the path's ending, and return the files written.

    The setups of `orders.csv` go to `orders-setups.csv`, which a row above its header names,
    and so do its breaks and stages.
    """
    path = Path(path)
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"{path}: an instance is written as one of {', '.join(ENDINGS)}")
    if path.suffix.lower() == ".json":
        with atomic_write(path) as temporary:
            temporary.write_text(json.dumps(instance_to_dict(shop)) + "\n", encoding="utf-8")
        return [path]
    if shop.now is not None:
        raise InputError(f"{path}: a table cannot hold the kept jobs of a plan. Write it as .json")
    with TemporaryDirectory() as folder:
        # A machine named 'due' or a job named 'Total' needs a row that lists the machines.
        for explicit in (False, True):
            try:
                drafts = _draft(shop, Path(folder, path.name), explicit)
                if _same(shop, read(drafts[0])):
                    break
            except InputError:
                continue
            except OSError as error:
                raise InputError(f"{path}: cannot write the file: {error.strerror}") from None
        else:
            raise InputError(
                f"{path}: a table cannot hold this shop exactly, because of its size, a number "
                "like 1/3 or an unusual name. Write it as .json"
            )
        with ExitStack() as stack:
            for draft in drafts:
                shutil.copyfile(
                    draft, stack.enter_context(atomic_write(path.with_name(draft.name)))
                )
    return [path.with_name(draft.name) for draft in drafts]


def _draft(shop: Instance, path: Path, explicit: bool) -> list[Path]:
    arguments, is_csv = shop.arguments(), path.suffix.lower() == ".csv"
    columns = [column for column in JOB_COLUMNS if column in arguments]
    for column in arguments.keys() & arguments_shaped(Shape.JOB_LINKS):
        arguments[column] = [";".join(names) or None for names in arguments[column]]
    jobs: Rows = [["job", *shop.machines, *columns]]
    for job, times in enumerate(arguments["times"].tolist()):
        jobs.append([shop.jobs[job], *times, *(arguments[column][job] for column in columns)])
    rules = rule_tables(shop, MAX_ROWS if is_csv else _SHEET_ROWS)
    paths = {title: path.with_name(f"{path.stem}-{title.lower()}.csv") for title in rules}
    stated = {
        "Start": shop.origin,
        "Unit": shop.unit,
        "Empty times": arguments.get("empty_times"),
        **{title: file.name for title, file in paths.items() if is_csv},
        "Machine columns": f"#2..#{shop.m + 1}" if explicit else None,
    }
    jobs[:0] = [[name, value] for name, value in stated.items() if value]
    if not is_csv:
        _write_workbook({"Jobs": jobs, **rules}, path, shop.unit)
        return [path]
    files = {path: jobs} | {paths[title]: rows for title, rows in rules.items()}
    for file, rows in files.items():
        texts = [
            [safe_cell(c) if isinstance(c, str) else _text(c, shop.unit) for c in row]
            for row in rows
        ]
        # Excel needs the byte-order mark to see UTF-8, and other programs are better without.
        plain = all(cell.isascii() for row in texts for cell in row)
        with file.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
            csv.writer(stream, lineterminator="\n").writerows(texts)
    return list(files)


def _text(value: int | Fraction | datetime | None, unit: str | None) -> str:
    if not isinstance(value, Fraction):
        return "" if value is None else str(value)
    suffix = ""
    if unit and 10**30 % value.denominator:  # a third of an hour is 1200 sec
        value, suffix = value * SECONDS_PER_UNIT[unit], " sec"
    return f"{Context(prec=60).divide(Decimal(value.numerator), value.denominator):f}{suffix}"


def _write_workbook(sheets: dict[str, Rows], path: Path, unit: str | None) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)

    def stored(sheet: Any, value: Any) -> Any:
        if isinstance(value, int | Fraction):
            text = _text(value, unit)
            if len(text) <= 15 and " " not in text:  # what a spreadsheet's number can hold
                return int(value) if value.denominator == 1 else float(text)
            value = text
        if isinstance(value, datetime) and (value.tzinfo or value.microsecond or value.year < 1901):
            value = str(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(
            sheet, ILLEGAL_CHARACTERS_RE.sub("", value).encode(errors="replace").decode()
        )
        cell.data_type = "s"  # never a formula
        return cell

    for title, rows in sheets.items():
        if rows:
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append([stored(sheet, value) for value in row])
    book.save(path)


def _same(ours: Instance, theirs: Instance) -> bool:
    """Equal but for the name, which is the file's, and for how the setups are grouped."""
    return all(
        np.array_equal(left, right) for left, right in zip_longest(_facts(ours), _facts(theirs))
    )


def _facts(shop: Instance) -> Iterator[Any]:
    arguments = shop.arguments()
    # By exclusion, so that a rule which the tables leave out is missed, and not silently lost.
    compared_otherwise = {"name", "times", *arguments_shaped(Shape.CHANGEOVERS)}
    keys = (key for key in ARGUMENTS if key not in compared_otherwise)
    yield from (np.fromiter([arguments.get(key)], dtype=object) for key in keys)
    yield arguments["times"]
    yield from rule_facts(shop)
