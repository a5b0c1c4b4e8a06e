"""A table of measures by factors, with a paper's figures beside ours."""

import math
from collections.abc import Sequence

import pandas as pd

from nowait.experiments.reporting.document import Cell, Pair, ReportTable
from nowait.experiments.reporting.layout import Key, View
from nowait.experiments.reporting.measures import RELATIVE
from nowait.experiments.studies.selection import level

_ALL = "all"
_SELF_NAMED = ("label", "method", "solver", "goal", "block", "size", "instance", "measure")


def levels(runs: pd.DataFrame, factor: str) -> pd.Series:
    if factor not in runs:
        return pd.Series("–", runs.index)
    return runs[factor].map(level).where(runs[factor].notna(), "–")


def ordered_levels(runs: pd.DataFrame, factor: str, view: View) -> list[str]:
    """Numbers rise. Names keep the order of `where`, or else of the study."""
    if factor == "measure":
        return [measure.text for measure in view.measures]
    if factor == "size":
        runs = runs.sort_values(["jobs", "machines"])
    elif factor in runs and pd.api.types.is_numeric_dtype(runs[factor]):
        runs = runs.sort_values(factor)
    return list(dict.fromkeys([*map(level, view.where.get(factor, ())), *levels(runs, factor)]))


def pivot(view: View, study: pd.DataFrame) -> ReportTable | None:
    """None if there is nothing to show."""
    sample, names = view.sample(study), view.rows + view.columns
    runs, width = sample.runs, len(view.rows)
    if runs.empty:
        return None
    found: dict[tuple[Key, Key], float] = {}
    groups = {name: levels(runs, name) for name in names}
    pooled = {name: pd.Series(_ALL, runs.index) for name in view.rows if name != "label"}
    for grouping in [groups, groups | pooled][: 1 + view.total]:
        for measure in view.measures:
            keys = grouping | {"measure": pd.Series(measure.text, runs.index)}
            for key, value in measure.by(sample, [keys[name] for name in names]).items():
                found[key[:width], key[width:]] = float(value)
    if not found:
        return None
    order = {name: [*ordered_levels(runs, name, view), _ALL] for name in names}
    headings = {measure.text: measure.heading for measure in view.measures}

    def arranged(keys: set[Key], factors: Sequence[str]) -> list[Key]:
        ranks = [{value: rank for rank, value in enumerate(order[name])} for name in factors]
        return sorted(keys, key=lambda key: [r[v] for r, v in zip(ranks, key, strict=True)])

    def name(factor: str, value: str) -> str:
        return headings[value] if factor == "measure" else value

    def heading(key: Key) -> str:
        parts = [
            name(factor, value) if factor in _SELF_NAMED else f"{factor}={value}"
            for factor, value in zip(view.columns, key, strict=True)
            if factor != "measure" or len(headings) > 1 or len(key) == 1
        ]
        return ", ".join(parts) or "value"

    # A paper's total says nothing beside ours unless we have all its rows.
    complete = {row for row, _ in view.paper} <= {row for row, _ in found}
    paper = {key: value for key, value in view.paper.items() if complete or _ALL not in key[0]}

    def cell(row: Key, column: Key) -> Cell:
        ours = found.get((row, column), math.nan)
        return Pair(ours, paper[row, column]) if (row, column) in paper else ours

    columns = arranged({column for _, column in found}, view.columns)
    rows = [
        [*map(name, view.rows, row), *(cell(row, column) for column in columns)]
        for row in arranged({row for row, _ in found}, view.rows)
    ]
    return ReportTable(view.title, [*view.rows, *map(heading, columns)], rows, width, _note(view))


def _note(view: View) -> str:
    notes = [f"Measure: {view.measures[0].heading}."] if len(view.measures) == 1 else []
    if {m.quantity for m in view.measures} & RELATIVE:
        many = "the best of " if len(view.reference) > 1 else ""
        notes.append(f"Reference: {many}{', '.join(view.reference)}.")
    return " ".join(notes + ["The paper's figures are in brackets."] * bool(view.paper))
