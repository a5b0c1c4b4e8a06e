"""What a report says."""

import json
from collections.abc import Iterable
from typing import Any

import pandas as pd

from nowait.experiments.reporting.cliffs import cliffs
from nowait.experiments.reporting.document import Cell, Chapter, Picture, ReportTable
from nowait.experiments.reporting.layout import Layout, View
from nowait.experiments.reporting.measures import Measure
from nowait.experiments.reporting.pivot import pivot
from nowait.experiments.reporting.plots import profiles, trend
from nowait.experiments.reporting.runs import PENDING
from nowait.experiments.reporting.significance import significance
from nowait.experiments.running.job import DONE, UNAVAILABLE, UNSUPPORTED
from nowait.experiments.studies.versions import describe_versions, mixture_warning

_LIMITS = ("time_limit", "threads", "memory_limit")
_NOT_TRIED = (PENDING, UNSUPPORTED, UNAVAILABLE)
_SUMMARY = ("runs", "proven", "found", "failed", "gap", "seconds", "max seconds", "nodes", "memory")
_PROOFS = ("runs", "solved", "proof-seconds", "max proof-seconds", "gap", "max gap")


def chapters(plan: dict[str, Any], layout: Layout, runs: pd.DataFrame) -> list[Chapter]:
    tried = runs[~runs["outcome"].isin(_NOT_TRIED)]
    found = [_setting(plan, layout, runs)]
    if layout.cliffs is not None and layout.baseline is not None:
        found.append(cliffs(tried, layout.baseline, layout.cliffs))
    asked = _present(
        *(pivot(view, tried) for view in layout.tables),
        *(trend(view, tried) for view in layout.plots),
        *(significance(view, tried) for view in layout.tests),
    )
    if asked:
        found.append(Chapter("Results", parts=asked))
    for block, goal in dict.fromkeys(zip(tried["block"], tried["goal"], strict=True)):
        parts = _standard({"block": [block], "goal": [goal]}, layout.baseline, tried)
        idle = "idle" in tried and tried.loc[tried["block"] == block, "idle"].any()
        found.append(
            Chapter(f"{block}: {goal}" + (", with idle time" if idle else ""), parts=parts)
        )
    return found


def _present(*parts: ReportTable | Picture | None) -> list[ReportTable | Picture]:
    return [part for part in parts if part is not None]


def _setting(plan: dict[str, Any], layout: Layout, runs: pd.DataFrame) -> Chapter:
    counts = runs.drop_duplicates("key")["outcome"].value_counts()
    outcomes = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    paragraphs = [f"Name: {plan['name']}. Size: {plan['size']}. Runs: {outcomes}.", *layout.notes]
    versions = runs.drop_duplicates("key")["version"]
    if warning := mixture_warning(versions):
        paragraphs.insert(0, warning)
    elif listed := describe_versions(versions)[1]:
        paragraphs.append(f"Runs made: {listed}.")
    if PENDING in counts:
        paragraphs.append("The study is not finished. The figures cover the finished runs only.")
    for column in ("hardware", "libraries"):
        for text, count in runs[column].dropna().map(json.dumps).value_counts().items():
            facts = ", ".join(f"{name} {value}" for name, value in json.loads(text).items())
            share = "" if count == runs[column].count() else f" ({count} runs)"
            paragraphs.append(f"{column.capitalize()}{share}: {facts}.")
    blocks: list[list[Cell]] = [
        [name, block["content"].nunique(), *(_listed(block[key]) for key in _LIMITS)]
        for name, block in runs.groupby("block", sort=False)
    ]
    troubled = runs[~runs["outcome"].isin([DONE, PENDING])].groupby(
        ["label", "outcome"], sort=False
    )
    troubles: list[list[Cell]] = [
        [*key, len(group), group["instance"].iloc[0], str(group["message"].iloc[0])[:200]]
        for key, group in troubled
    ]
    parts = _present(ReportTable("Blocks", ["block", "instances", *_LIMITS], blocks))
    if troubles:
        header = ["label", "outcome", "runs", "first instance", "its message"]
        note = "Unsupported and unavailable runs count in no figure. The others count as failed."
        parts.append(ReportTable("Runs without an answer", header, troubles, len(header), note))
    return Chapter("Setting", paragraphs, parts)


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:g}" for value in sorted(set(values)))


def _standard(where: dict[str, Any], baseline: str | None, study: pd.DataFrame) -> list[Any]:
    """The tables, charts and tests that every block and objective gets."""

    def view(title: str, measures: Iterable[str], reference: str = "best", **more: Any) -> View:
        selected = where | more.pop("only", {})
        return View(title, selected, [Measure(text) for text in measures], [reference], **more)

    def table(
        title: str, measures: Iterable[str], rows: list[str], **more: Any
    ) -> ReportTable | None:
        return pivot(view(title, measures, rows=rows, columns=["measure"], **more), study)

    sample = view("", ()).sample(study)
    runs = sample.runs
    exact = {"label": list(runs.loc[runs["exact"], "label"].unique())}
    baseline = baseline if baseline in set(runs["label"]) else None
    several = runs["size"].nunique() > 1
    quality = ["count deviation", "deviation", "max deviation", "matched"]
    # The best value is the optimum wherever there is a proof.
    references = [
        "optimum",
        *["best"] * bool((runs["best"].notna() & runs["optimum"].isna()).any()),
    ]
    parts = [table("Summary", _SUMMARY, ["label"])]
    for reference in (*references, "published"):
        if runs[reference].notna().any():
            title = f"Deviation from the {reference} value"
            parts.append(table(title, quality, ["label"], reference=reference))
    if baseline is not None:
        measures = ["deviation", "ratio"]
        parts.append(table(f"Against {baseline}", measures, ["label"], reference=baseline))
    by_size = {"rows": ["size", "label"], "total": several, "only": exact}
    if baseline in exact["label"]:
        parts.append(table("Time to proof", [*_PROOFS, "ratio"], reference=baseline, **by_size))
    else:
        parts.append(table("Time to proof", _PROOFS, **by_size))
    parts.append(significance(view("Tests of the deviation from the best", ["deviation"]), study))
    parts.append(significance(view("Tests of the time to proof", ["time"], only=exact), study))
    pictures: list[Picture | None] = [*profiles(sample)]
    if runs["jobs"].nunique() > 1:
        pictures.append(trend(view("Time by jobs", ["seconds"], rows=["jobs"], log=True), study))
    return _present(*parts, *pictures)
