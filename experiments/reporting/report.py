"""`report`: tables, charts and tests from a study's folder."""

import json
import os
from pathlib import Path

import pandas as pd

from nowait.experiments.reporting.audit import disagreements
from nowait.experiments.reporting.chapters import chapters
from nowait.experiments.reporting.formats import write_report
from nowait.experiments.reporting.layout import read_layout
from nowait.experiments.reporting.runs import runs_frame
from nowait.experiments.studies.section import Section
from nowait.experiments.studies.store import PLAN, Store
from nowait.experiments.text_tables import Rows
from nowait.problem.errors import CheckError, InputError

_FAULTS_IN_MESSAGE = 5


def report(folder: str | os.PathLike[str]) -> list[Path]:
    """Write the report into a study's folder, finished or not, and list the files.

    Parameters
    ----------
    folder : path
        A folder that `study` has written.

    Returns
    -------
    list of Path
        The report as Markdown, HTML and LaTeX, and its tables and charts.

    Raises
    ------
    CheckError
        If two answers contradict each other. The report is written, and opens with that.
    """
    store = Store(folder)
    plan, records = store.plan(), store.records()
    layout = read_layout(Section(plan["layout"], str(store.folder / PLAN)))
    try:
        runs, faults = runs_frame(plan["runs"], records), disagreements(plan["runs"], records)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{folder}: the stored runs are damaged: {error!r}") from None
    title = layout.title or plan["name"]
    table = _runs_table(runs.drop(columns="trace"))
    try:
        files = write_report(store.folder, title, chapters(plan, layout, runs), faults, table)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the report: {error.strerror}") from None
    if faults:
        more = len(faults) - _FAULTS_IN_MESSAGE
        listed = faults[:_FAULTS_IN_MESSAGE] + [f"{more} more are in {files[0]}"] * (more > 0)
        raise CheckError(f"THE METHODS DISAGREE, so one of them is wrong. {'. '.join(listed)}")
    return files


def _runs_table(runs: pd.DataFrame) -> tuple[list[str], Rows]:
    def cell(value: object) -> object:
        if isinstance(value, list | dict):
            return json.dumps(value, ensure_ascii=False)
        if isinstance(value, float) and value.is_integer():
            return int(value)
        return None if pd.isna(value) else value

    return list(runs), [list(map(cell, row)) for row in runs.to_numpy(dtype=object)]
