"""`study`: run what a study file asks for and its folder does not yet hold."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING

from nowait.experiments.running.job import UNAVAILABLE, Job
from nowait.experiments.studies.selection import Choice, select
from nowait.experiments.studies.store import INSTANCES, RUNS, Record, Store
from nowait.experiments.studies.study_file import Source, load_study, shipped_files
from nowait.problem.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from nowait.experiments.studies.plan import Run

Progress = Callable[[int, int, float], None]
_log = logging.getLogger("nowait")


def shipped_studies() -> dict[str, str]:
    """The studies that run by name, with a line on each."""
    return {name: load_study(path).top.one("title", str) for name, path in shipped_files().items()}


def default_folder(source: Source, size: str = "quick") -> Path:
    return Path("results", re.sub(r"[^\w-]+", "-", f"{load_study(source).name}-{size}"))


def study(
    source: Source,
    *,
    folder: str | os.PathLike[str] | None = None,
    size: str = "quick",
    only: Choice = None,
    skip: Choice = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Run a study, or the rest of it, and return a row per run.

    Each run is stored as it finishes, so the same call resumes a study that was stopped.

    Parameters
    ----------
    source : path, str or mapping
        A TOML file, a shipped study's name, or a mapping with a file's keys. In a mapping,
        `instances` may hold `Instance` objects, and `solvers` Pyomo solver objects.
    folder : path, optional
        Where the runs are stored; by default "results/NAME-SIZE".
    size : {"quick", "full"}
        Which of the file's two sets of settings to use.
    only, skip : mapping, optional
        Choose a part by factors, such as {"jobs": [9, 10]}. The other runs stay pending.
    workers : int, optional
        The most runs at once; by default as many as the cores allow.
    scheduler : str, optional
        The address of a Dask cluster to run on, in place of this machine.
    progress : callable, optional
        Called after every run with the runs done, their total, and an estimate of the seconds left.

    Returns
    -------
    pandas.DataFrame
        A row per planned run, with its instance, settings, outcome and result.
    """
    from nowait.data.stored.instance_json import instance_to_dict
    from nowait.experiments.reporting.layout import check_names, read_layout
    from nowait.experiments.reporting.runs import runs_frame
    from nowait.experiments.running.pool import require_cores
    from nowait.experiments.studies.plan import plan_runs
    from nowait.experiments.studies.versions import mixture_warning
    from nowait.problem.running.budget import all_cores

    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers: expected a whole number from 1, not {workers!r}")
    file = load_study(source)
    runs = plan_runs(file, size)
    rows = [run.row() for run in runs]
    check_names(read_layout(file.top), file, rows)
    runs = list(compress(runs, select(rows, only, skip)))
    if scheduler is None:
        require_cores(max(run.entrant.settings["threads"] for run in runs), all_cores())
    with Store(default_folder(source, size) if folder is None else folder).locked() as store:
        store.write_plan({"name": file.name, "size": size, "layout": file.layout(), "runs": rows})
        stored = store.records(INSTANCES)
        new = {run.case.digest: run.case.shop for run in runs if run.case.digest not in stored}
        store.append(INSTANCES, ({"key": k, **instance_to_dict(shop)} for k, shop in new.items()))
        _run_missing(runs, store, workers, scheduler, progress or (lambda *_: None))
        frame = runs_frame(rows, store.records())
    if warning := mixture_warning(frame.drop_duplicates("key")["version"]):
        _log.warning(warning)
    return frame


def _warn_of_other_code(kept: list[Record]) -> None:
    """Said before any run, when a new folder still costs nothing."""
    from nowait.experiments.studies.versions import (
        describe_versions,
        installed_version,
        version_of,
    )

    installed = installed_version()
    count, listed = describe_versions(v for v in map(version_of, kept) if v != installed)
    if count:
        _log.warning(
            f"This is nowait {installed}, but the folder holds runs of other code, which are kept "
            f"as they are: {listed}. To run them again, use a new folder."
        )


def _run_missing(
    runs: "list[Run]", store: Store, workers: int | None, scheduler: str | None, progress: Progress
) -> None:
    from nowait.experiments.running.cluster import run_on_cluster
    from nowait.experiments.running.pool import run_locally
    from nowait.experiments.studies.forecast import Forecast
    from nowait.problem.running.budget import all_cores

    finished = {key: run for key, run in store.records().items() if run["outcome"] != UNAVAILABLE}
    _warn_of_other_code([finished[key] for key in finished.keys() & {run.key for run in runs}])
    # A pass over the whole grid comes first, so that a report on half a study covers it all.
    ordered = sorted(runs, key=lambda run: run.case.factors["replicate"])
    waiting = {run.key: run for run in ordered if run.key not in finished}
    total = len({run.key for run in runs})
    fitting = max(1, all_cores() // max(run.entrant.settings["threads"] for run in runs))
    forecast = Forecast(waiting.values(), min(workers or fitting, fitting))
    progress(total - len(waiting), total, forecast.seconds_left())
    if not waiting:
        return
    jobs = _jobs(list(waiting.values()))
    records = run_on_cluster(jobs, workers, scheduler) if scheduler else run_locally(jobs, workers)
    with closing(records):
        for record in records:
            run = waiting.pop(record["key"])
            asked = {
                "instance": run.case.digest,
                "goal": run.goal,
                "caps": run.caps,
                "idle": run.idle,
            }
            now = datetime.now(UTC).isoformat(timespec="seconds")
            store.append(RUNS, [record | asked | run.entrant.settings | {"finished": now}])
            forecast.finish(run, record.get("seconds", 0.0))
            progress(total - len(waiting), total, forecast.seconds_left())


def _jobs(runs: "list[Run]") -> Iterator[Job]:
    from nowait.data.stored.instance_json import instance_to_dict
    from nowait.experiments.running.user_methods import pack
    from nowait.experiments.studies.entrants import is_peer

    settings = [run.entrant.settings for run in runs]
    pairs = {(chosen["method"], chosen["start"]) for chosen in settings}
    packed = {pair: pack(pair) for pair in pairs}
    peers = {method for method, _ in pairs if is_peer(method)}
    for run, chosen in zip(runs, settings, strict=True):
        method = chosen["method"]
        shop, own = instance_to_dict(run.case.shop), packed[method, chosen["start"]]
        yield Job(
            run.key,
            shop,
            run.goal,
            run.caps,
            run.idle,
            chosen,
            run.entrant.grace,
            method in peers,
            own,
        )
