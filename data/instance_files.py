"""Writing an instance as CSV, xlsx or JSON, so that it reads back the same."""

import csv
import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from nowait.data.forms.cells import cell_text, unitless
from nowait.data.grids.grid import MAX_ROWS
from nowait.data.reading import read
from nowait.data.rules.writing import Rows, as_date, rule_facts, rule_tables, without_empty_columns
from nowait.data.stored.files import atomic_write
from nowait.data.stored.instance_json import instance_to_dict
from nowait.data.stored.schedule_tables import safe_cell
from nowait.problem.errors import InputError
from nowait.problem.shop.arguments import Shape
from nowait.problem.shop.columns import JOB_COLUMNS, TIME_COLUMNS, WEIGHT_COLUMNS
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules import zones
from nowait.problem.shop.rules.definitions import ARGUMENTS, arguments_shaped
from nowait.problem.shop.rules.shifts import Shift
from nowait.problem.shop.rules.steps import Step

ENDINGS = (".csv", ".xlsx", ".json")
_SHEET_ROWS = 2**20 - 1


class _Style(NamedTuple):
    """The ways to write a shop, of which the first that reads back the same is taken."""

    shifts: Sequence[Shift]  # or else they are written as the breaks that they leave
    dated: bool  # moments as dates, and not as numbers
    explicit: bool  # a row lists the machines, as one named 'due' or a job named 'Total' needs


def write_instance(
    shop: Instance,
    path: str | os.PathLike[str],
    *,
    shifts: Sequence[Shift] = (),
    keep: Sequence[object] = (),
) -> list[Path]:
    """Write a shop so that it reads back the same.

    Parameters
    ----------
    shop
        The shop.
    path
        A .csv, .xlsx or .json file. A workbook has the form of `nowait template`. The setups of
        `orders.csv` go to `orders-setups.csv`, which a row above its header names, and so do its
        other rules.
    shifts
        The working hours that the shop was read with. Without them, they are written as breaks.
    keep
        Files that the tables beside a CSV file may not replace, such as those that were read.

    Returns
    -------
    list of Path
        The files written.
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
    with TemporaryDirectory() as folder, ExitStack() as stack:
        drafts = _exact_draft(shop, shifts, path, Path(folder))
        kept = {Path(file).resolve() for file in keep if isinstance(file, str | os.PathLike)}
        for taken in kept.intersection(path.with_name(draft.name).resolve() for draft in drafts):
            raise InputError(f"{path}: one of its tables would replace the input {taken.name}")
        for draft in drafts:
            shutil.copyfile(draft, stack.enter_context(atomic_write(path.with_name(draft.name))))
    return [path.with_name(draft.name) for draft in drafts]


def _exact_draft(shop: Instance, shifts: Sequence[Shift], path: Path, folder: Path) -> list[Path]:
    is_csv = path.suffix.lower() == ".csv"
    ways = [(tuple(shifts), not is_csv and shop.origin is not None), (tuple(shifts), False)]
    for way in dict.fromkeys([*ways, ((), False)]):
        for explicit in (False, True):
            try:
                write = _write_csv if is_csv else _write_workbook
                drafts = write(shop, folder / path.name, _Style(*way, explicit))
                if _same(shop, read(drafts[0])):
                    return drafts
            except InputError:
                continue
            except OSError as error:
                raise InputError(f"{path}: cannot write the file: {error.strerror}") from None
    raise InputError(
        f"{path}: a table cannot hold this shop exactly, because of its size, a number "
        "like 1/7 or an unusual name. Write it as .json"
    )


def _write_workbook(shop: Instance, path: Path, style: _Style) -> list[Path]:
    from nowait.data.forms.workbook import write_form

    tables = {"Jobs": _jobs(shop, style)}
    if shop.steps is not None:
        tables["Operations"] = [list(Step._fields), *map(list, shop.steps)]
    tables |= rule_tables(shop, style.shifts, _SHEET_ROWS, dated=style.dated)
    if max(map(len, tables.values())) > _SHEET_ROWS:
        raise InputError("too many rows for a sheet")
    write_form(path, _settings(shop, style), tables, shop.unit)
    return [path]


def _write_csv(shop: Instance, path: Path, style: _Style) -> list[Path]:
    rules = rule_tables(shop, style.shifts, MAX_ROWS, dated=False)
    if not (shop.stations or shop.max_wait or shop.blocking or shop.idle_cost):
        del rules["Stages"]
    rules = {title: without_empty_columns(rows) for title, rows in rules.items() if rows[1:]}
    paths = {title: path.with_name(f"{path.stem}-{title.lower()}.csv") for title in rules}
    # The row that lists the machines comes last, directly above the header.
    stated = {title: file.name for title, file in paths.items()} | _settings(shop, style)
    jobs = _jobs(shop, style) if shop.steps is None else _operations(shop, _jobs(shop, style))
    files = {path: [*map(list, stated.items()), *jobs]}
    files |= {paths[title]: rows for title, rows in rules.items()}
    for file, rows in files.items():
        texts = [
            [safe_cell(c) if isinstance(c, str) else cell_text(c, shop.unit) for c in row]
            for row in rows
        ]
        # Excel needs the byte-order mark to see UTF-8, and other programs are better without.
        plain = all(cell.isascii() for row in texts for cell in row)
        with file.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
            csv.writer(stream, lineterminator="\n").writerows(texts)
    return list(files)


def _settings(shop: Instance, style: _Style) -> dict[str, Any]:
    """The rows above the table of jobs."""
    origin, zone = shop.origin, shop.axis.zone
    if origin and zone and zones.occurs_once(origin, zone):
        origin = origin.replace(tzinfo=None)
    visited = {(step.job, step.machine) for step in shop.steps or ()}
    skips = len(visited) < shop.n * shop.m if shop.steps else not shop.ticks.visits.all()
    stated = {
        "Start": origin,
        "Time zone": zone and zone.key,
        "Unit": shop.unit,
        "Empty times": skips and "skip",
        "Machine order": style.explicit and shop.steps and "; ".join(shop.machines),
        "Machine columns": style.explicit and not shop.steps and f"#2..#{shop.m + 1}",
    }
    return {name: value for name, value in stated.items() if value}


def _jobs(shop: Instance, style: _Style) -> Rows:
    """A row per job, which has its times unless the shop has steps."""
    arguments = shop.arguments()
    columns = [column for column in JOB_COLUMNS if column in arguments]
    for column in arguments.keys() & arguments_shaped(Shape.JOB_LINKS):
        arguments[column] = [";".join(names) or None for names in arguments[column]]
    for column in arguments.keys() & TIME_COLUMNS if style.dated else ():
        arguments[column] = [as_date(time, shop.axis) for time in arguments[column]]
    for column in arguments.keys() & WEIGHT_COLUMNS:
        arguments[column] = list(map(unitless, arguments[column]))
    machines = () if shop.steps else shop.machines
    times = [()] * shop.n if shop.steps else arguments["times"].tolist()
    rows: Rows = [["job", *machines, *columns]]
    for job, name in enumerate(shop.jobs):
        rows.append([name, *times[job], *(arguments[column][job] for column in columns)])
    return rows


def _operations(shop: Instance, jobs: Rows) -> Rows:
    """A row per operation. A job's own columns stand in its first."""
    header, *steps = without_empty_columns([list(Step._fields), *map(list, shop.steps or ())])
    own, empty = {row[0]: row[1:] for row in jobs[1:]}, [None] * (len(jobs[0]) - 1)
    return [[*header, *jobs[0][1:]], *([*step, *own.pop(step[0], empty)] for step in steps)]


def _same(ours: Instance, theirs: Instance) -> bool:
    """Equal but for the name, which is the file's, and for how the setups are grouped."""
    return all(
        np.array_equal(left, right) for left, right in zip_longest(_facts(ours), _facts(theirs))
    )


def _facts(shop: Instance) -> Iterator[Any]:
    arguments = shop.arguments()
    # By exclusion, so that a rule which the tables leave out is missed, and not silently lost.
    compared_otherwise = {"name", "times", "breaks", *arguments_shaped(Shape.CHANGEOVERS)}
    keys = (key for key in ARGUMENTS if key not in compared_otherwise)
    yield from (np.fromiter([arguments.get(key)], dtype=object) for key in keys)
    yield str(shop.axis.zone or (shop.origin and shop.origin.utcoffset()))
    yield arguments.get("times")
    yield from rule_facts(shop)
