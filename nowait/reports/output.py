"""Files out, by their ending. Each format's library is imported only when it is written."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from nowait.data.stored.files import atomic_write, try_folder
from nowait.problem.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nowait.problem.plans.result import Result

CHART_ENDINGS = (".png", ".svg", ".pdf")
ENDINGS = (".csv", ".xlsx", ".json", ".html", *CHART_ENDINGS)


def check_output(
    path: str | os.PathLike[str],
    inputs: Iterable[object] = (),
    endings: Iterable[str] | None = None,
) -> None:
    """Refuse a path with another ending, one that cannot be written, or one of the `inputs`."""
    allowed = tuple(ENDINGS if endings is None else endings)
    if Path(path).suffix.lower() not in allowed:
        raise InputError(f"{path}: the file's ending must be one of {', '.join(allowed)}")
    try:
        if obstacle := _obstacle(path, [inputs] if isinstance(inputs, str | Path) else inputs):
            raise OSError(obstacle)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot write the file: {cause}") from None


def _obstacle(path: str | os.PathLike[str], inputs: Iterable[object]) -> str | None:
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}"
    try:
        target.stat()
    except FileNotFoundError:
        pass
    else:
        if not target.is_file():
            return "it is a folder" if target.is_dir() else "it is not an ordinary file"
        for source in inputs:
            is_file = isinstance(source, str | os.PathLike) and os.path.exists(source)
            if is_file and target.samefile(str(source)):
                return f"it would overwrite the input {source}. Choose another name"
        if not os.access(target, os.W_OK):
            return "it is read-only"
    try_folder(target)
    return None


def write(result: "Result", path: str | os.PathLike[str], *, inputs: Iterable[object] = ()) -> None:
    """Write `result` as .csv, .xlsx, .json, .html, or a Gantt chart as .png, .svg or .pdf.

    Parameters
    ----------
    result : Result
        What `solve` or `evaluate` returned. Without a valid plan, the file says so.
    path : str or path
        Its ending picks the format, and a file of that name is replaced in one step. A name such
        as `run.convergence.png` gives the convergence chart.
    inputs : iterable of paths, optional
        Files that must never be overwritten, also not through a link.

    Raises
    ------
    InputError
        If the ending is unknown, or the file cannot be written or is one of the `inputs`.
    """
    from nowait.problem.plans.result import Result

    if not isinstance(result, Result):
        raise InputError(f"expected the Result of solve or evaluate, not {type(result).__name__}")
    check_output(path, inputs)
    match Path(path).suffix.lower():
        case ".csv":
            from nowait.data.stored.schedule_tables import write_csv

            write_csv(result, path)
        case ".json":
            from nowait.data.stored.result_json import write_result

            write_result(result, path)
        case ".xlsx":
            from nowait.reports.workbook import write_workbook

            write_workbook(result, path)
        case ".html":
            from nowait.reports.page import write_page

            write_page(result, path)
        case _ if Path(path).stem.lower().rpartition(".")[2] == "convergence":
            from nowait.reports.charts.convergence import plot_convergence

            save_chart(plot_convergence(result), path)
        case _:
            from nowait.reports.charts.gantt import plot_gantt

            save_chart(plot_gantt(result), path)


def save_chart(ax: "Axes", path: str | os.PathLike[str]) -> None:
    """Save the figure that holds `ax` as .png, .svg or .pdf."""
    from nowait.reports.charts.canvas import chart_bytes

    check_output(path, endings=CHART_ENDINGS)
    content = chart_bytes(ax, Path(path).suffix.lower()[1:])
    with atomic_write(path) as target:
        target.write_bytes(content)
