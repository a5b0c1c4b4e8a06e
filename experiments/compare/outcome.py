"""The answer of `compare`, and the cross-check of its results."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, permutations
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nowait.data.stored.files import atomic_write
from nowait.experiments.text_tables import markdown, percent, write_table
from nowait.problem.errors import CheckError, InputError
from nowait.problem.plans.display import card, html_row
from nowait.problem.plans.result import Result

if TYPE_CHECKING:
    import pandas as pd

ANSWER_COLUMNS = ("status", "objective", "bound", "gap", "seconds", "nodes", "seconds_to_best")
MODEL_COLUMNS = ("rows", "columns", "binaries", "relaxation", "root_bound")
# A new column goes last, for programs that read the table by position.
COLUMNS = (
    *("instance", "jobs", "machines", "method", "solver"),
    *ANSWER_COLUMNS[:-1],
    *MODEL_COLUMNS,
    "seconds_to_best",
)
ENDINGS = (".csv", ".md", ".json")


@dataclass(frozen=True)
class Comparison:
    """The runs of `compare`.

    Attributes
    ----------
    results : list of Result
        One for each shop, method and solver. A run that failed has `error` in its stats.
    interrupted : bool
        Whether Ctrl-C stopped the comparison. The runs that had not started are then absent.
    """

    results: list[Result]
    interrupted: bool = False

    @property
    def failures(self) -> list[str]:
        """A message for each run that failed."""
        return [
            f"{result.shop.name}, {label(result)}: {result.stats['error']}"
            for result in self.results
            if "error" in result.stats
        ]

    def by_shop(self) -> list[list[Result]]:
        """The results, in a list for each shop."""
        return [list(group) for _, group in groupby(self.results, lambda result: id(result.shop))]

    def to_frame(self) -> "pd.DataFrame":
        """A row per run, with its result, the size of its model and its bounds."""
        import pandas as pd

        return pd.DataFrame([row(result) for result in self.results], columns=list(COLUMNS))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the table as CSV or Markdown, or the results as JSON.

        Parameters
        ----------
        path : path
            A .csv, .md or .json file.
        """
        ending = Path(path).suffix.lower()
        if ending not in ENDINGS:
            raise InputError(f"{path}: a comparison is written as {', '.join(ENDINGS)}")
        if ending == ".json":
            with atomic_write(path) as file:
                file.write_text(json.dumps([result.to_dict() for result in self.results]) + "\n")
        else:
            write_table(COLUMNS, self._cells(rounded=ending == ".md"), path)

    def _cells(self, *, rounded: bool) -> list[list[Any]]:
        rows = map(row, self.results)
        return [list((readable(cells) if rounded else cells).values()) for cells in rows]

    def __str__(self) -> str:
        """The table in Markdown."""
        return markdown(COLUMNS, self._cells(rounded=True))

    def _repr_html_(self) -> str:
        """For notebooks: a table per shop, without empty columns, and the best values marked."""
        stopped = ["<p>Stopped by Ctrl-C.</p>"] * self.interrupted
        return "\n".join([*map(_shop_html, self.by_shop()), *stopped])


class DisagreementError(CheckError):
    """Two answers cannot both be right. `comparison` holds all the results."""

    def __init__(self, faults: Sequence[str], comparison: Comparison) -> None:
        super().__init__(f"THE METHODS DISAGREE, so one of them is wrong. {'. '.join(faults)}")
        self.comparison = comparison


def row(result: Result) -> dict[str, Any]:
    shop, stats = result.shop, result.stats
    known = {"instance": shop.name, "jobs": shop.n, "machines": shop.m}
    known["status"] = "error" if "error" in stats else result.status
    for name in ("method", "objective", "bound", "gap", "seconds"):
        known[name] = getattr(result, name)
    return {column: known.get(column, stats.get(column)) for column in COLUMNS}


def readable(cells: dict[str, Any]) -> dict[str, Any]:
    """A `row` with its measurements rounded. Objectives and bounds stay exact."""
    formats = {"gap": percent, "seconds": "{:.3f}".format, "relaxation": "{:.2f}".format}
    formats |= {"seconds_to_best": formats["seconds"], "root_bound": formats["relaxation"]}
    return cells | {
        name: to(cells[name]) for name, to in formats.items() if cells[name] is not None
    }


def label(result: Result) -> str:
    return result.method + (f" on {result.stats['solver']}" if "solver" in result.stats else "")


def _shop_html(results: list[Result]) -> str:
    shop, rows = results[0].shop, [readable(row(result)) for result in results]
    header = [name for name in COLUMNS[3:] if any(cells[name] is not None for cells in rows)]
    best = min((r.objective for r in results if r.objective is not None), default=None)
    lines = [html_row([*header, ""], "th")]
    for cells in rows:
        mark = "<td><b>best</b></td>" if best is not None and cells["objective"] == best else ""
        shown = ("" if cells[name] is None else cells[name] for name in header)
        lines.append(html_row(shown, tail=mark))
    facts = {"shop": shop.name, "jobs": shop.n, "machines": shop.m, "goal": results[0].goal}
    remarks = [remark for result in results for remark in _remarks(result)]
    return card(facts, remarks, f"<table>{''.join(lines)}</table>")


def _remarks(result: Result) -> list[str]:
    said = [result.stats["error"]] if "error" in result.stats else result.notes
    return [f"{label(result)}: {remark}" for remark in said]


def contradictions(results: Sequence[Result]) -> list[str]:
    """Where a checked schedule refutes a proof or a bound. All results are for one problem."""
    faults = []
    for finder, prover in permutations(results, 2):
        if finder.objective is None:
            continue
        found = f"{finder.shop.name}: {label(finder)} has a valid schedule of {finder.objective}"
        if prover.status == "infeasible":
            faults.append(f"{found}, but {label(prover)} proved that there is none")
        elif prover.bound is not None and finder.objective < prover.bound:
            claim = "the optimum" if prover.status == "optimal" else "the bound"
            faults.append(f"{found}, but {label(prover)} proved {claim} {prover.bound}")
    return faults
