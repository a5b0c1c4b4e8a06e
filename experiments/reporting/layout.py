"""The tables, plots and tests that a study file asks of its report."""

import csv
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nowait.data.generators import DESIGNS, design_parameters
from nowait.experiments.reporting.measures import REFERENCES, Measure, Sample
from nowait.experiments.studies.section import Section
from nowait.experiments.studies.selection import level
from nowait.experiments.studies.store import Record
from nowait.experiments.studies.study_file import StudyFile
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.goals.objective import Objective

FACTORS = (
    *("block", "instance", "jobs", "machines", "size", "replicate", "goal", "label", "method"),
    *("idle", "solver", "start", "seed", "time_limit", "threads", "status"),
    *dict.fromkeys(name for design in DESIGNS for name in design_parameters(design)),
)
_COMMON = ("title", "where", "reference")
Key = tuple[str, ...]


@dataclass(frozen=True)
class View:
    """Measures of the runs that `where` selects. A plot's x is its one row factor."""

    title: str
    where: dict[str, list[Any]]
    measures: list[Measure]
    reference: list[str]
    rows: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    total: bool = False
    log: bool = False
    paper: dict[tuple[Key, Key], float] = field(default_factory=dict)
    place: str = ""

    def sample(self, study: pd.DataFrame) -> Sample:
        runs = study
        for factor, allowed in self.where.items():
            levels = runs[factor].map(level) if factor in runs else pd.Series("", runs.index)
            runs = runs[levels.isin([level(value) for value in allowed])]
        return Sample(runs, study, self.reference)


@dataclass(frozen=True)
class Layout:
    title: str | None
    notes: list[str]
    baseline: str | None
    cliffs: int | None  # the baseline should prove shops of up to so many jobs
    tables: list[View]
    plots: list[View]
    tests: list[View]


def read_layout(top: Section) -> Layout:
    table_keys = (*_COMMON, "measures", "rows", "columns", "total", "paper", "paper_columns")
    if "cliffs" in top and "baseline" not in top:
        raise InputError(f"{top.where('cliffs')}: this needs a baseline, whose cliffs it lists")
    return Layout(
        top.one("title", str),
        top.many("notes", str),
        top.one("baseline", str),
        top.one("cliffs", int),
        [_table(section) for section in top.tables("table", table_keys)],
        [_plot(section) for section in top.tables("plot", (*_COMMON, "measure", "x", "log"))],
        [_view(section, "measure") for section in top.tables("test", (*_COMMON, "measure"))],
    )


def _view(section: Section, key: str, **more: Any) -> View:
    texts = section.many(key, str) if key == "measures" else [section.one(key, str)]
    if key not in section:
        raise InputError(f"{section.place}: the key {key!r} is missing")
    with section.blame(key):
        measures = [Measure(text) for text in texts]
    filters = section.table("where", FACTORS)
    where = {factor: filters.many(factor, object) for factor in filters.values}
    if "goal" in where:
        with filters.blame("goal"):
            where["goal"] = [str(Objective(text)) for text in where["goal"]]
    title = section.one("title", str, ", ".join(texts))
    reference = section.many("reference", str, ["best"])
    return View(title, where, measures, reference, place=section.place, **more)


def _factors(section: Section, key: str, default: list[str], known: Sequence[str]) -> list[str]:
    names = section.many(key, str, default)
    with section.blame(key):
        for name in set(names) - set(known):
            raise unknown_name("factor", name, known)
    return names


def _plot(section: Section) -> View:
    x = _factors(section, "x", ["jobs"], FACTORS)
    section.one("x", str)
    return _view(section, "measure", rows=x, log=section.one("log", bool, False))


def _table(section: Section) -> View:
    known = (*FACTORS, "measure")
    rows = _factors(section, "rows", ["size"], known)
    columns = _factors(section, "columns", [] if "label" in rows else ["label"], known)
    for name in set(rows) & set(columns):
        raise InputError(f"{section.where('columns')}: {name!r} is among the rows too")
    given = list(columns)
    if "measure" not in rows + columns:
        columns.append("measure")
    total = section.one("total", bool, False)
    view = _view(section, "measures", rows=rows, columns=columns, total=total)
    if "paper" in section:
        levels = section.many("paper_columns", object)
        if len(levels) != len(given) or not all(isinstance(each, list) for each in levels):
            place = section.where("paper_columns")
            raise InputError(f"{place}: expected a list of values for each of {given}")
        levels += [[measure.text for measure in view.measures]] * (len(columns) - len(given))
        keys = [tuple(map(level, key)) for key in itertools.product(*levels)]
        text = section.one("paper", str)
        with section.blame("paper"):
            view.paper.update(_paper(text, len(rows), keys))
    return view


def _paper(text: str, width: int, columns: list[Key]) -> dict[tuple[Key, Key], float]:
    figures = {}
    for number, line in enumerate(text.strip().splitlines(), 1):
        cells = [cell.strip() for cell in next(csv.reader([line]))]
        if len(cells) != width + len(columns):
            raise InputError(f"line {number} has {len(cells)} cells, not {width + len(columns)}")
        for column, cell in zip(columns, cells[width:], strict=True):
            try:
                figures[tuple(cells[:width]), column] = float(cell) if cell else math.nan
            except ValueError:
                raise InputError(f"line {number}: {cell!r} is not a number") from None
    return figures


def check_names(layout: Layout, file: StudyFile, plan: Sequence[Record]) -> None:
    """Refuse a block or label that the study does not have, before hours are spent on it."""
    labels = list(dict.fromkeys(run["label"] for run in plan))
    with file.top.blame("baseline"):
        if layout.baseline not in (None, *labels):
            raise unknown_name("label", layout.baseline, labels)
    planned, blocks = {run["block"] for run in plan}, list(file.sections())
    for view in (*layout.tables, *layout.plots, *layout.tests):
        selected = view.where.get("block", blocks)
        for name in (name for name in selected if name not in blocks):
            raise InputError(f"{view.place}: where: {unknown_name('block', name, blocks)}")
        if not planned.intersection(selected):  # this size skips it
            continue
        plain = len(view.reference) == 1 and view.reference[0] in REFERENCES
        named = {"where": view.where.get("label", []), "reference": [] if plain else view.reference}
        for key, names in named.items():
            for name in (name for name in names if name not in labels):
                raise InputError(f"{view.place}: {key}: {unknown_name('label', name, labels)}")
