import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import nowait
from nowait.experiments.studies.plan import plan_runs
from nowait.experiments.studies.store import Store
from nowait.experiments.studies.study_file import load_study
from nowait.problem.running.budget import all_cores
from nowait.solvers.milp.workers import close_idle_workers
from support import brute_force, random_shop

RULED = Path(__file__).parents[1] / "stored_v2"
GRID = {"jobs": 4, "machines": 2, "count": 3}


@pytest.fixture(autouse=True)
def no_earlier_children():
    """The solvers' processes that other tests have kept would look like a study's leftovers."""
    close_idle_workers()


def lines(folder):
    path = Path(folder, "runs.jsonl")
    return path.read_text().split("\n")[:-1] if path.exists() else []


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never happened")


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_runs_are_stored_with_their_origin_and_resume_does_nothing(tmp_path):
    shop, calls = random_shop(1, 6, 3), []
    study = {"instances": shop, "objectives": ["makespan", "tardiness"]}
    study["methods"], study["seeds"] = ["ils", "enum-sb"], [0, 7]
    runs = nowait.study(study, folder=tmp_path, progress=lambda *state: calls.append(state))
    assert [call[:2] for call in calls] == [(done, 8) for done in range(9)]
    assert calls[0][2] > 0 == calls[-1][2]
    assert set(runs[runs.goal == "makespan"].objective) == {brute_force(shop)}
    assert set(runs.query("goal == 'makespan' and method == 'enum-sb'").status) == {"optimal"}
    stored = lines(tmp_path)
    record = json.loads(stored[0])
    assert sorted(record["sequence"]) == list(shop.jobs)
    assert record["seed"] in (0, 7)
    assert record["libraries"]["numpy"] == np.__version__
    assert record["hardware"]["cores"] == all_cores()
    assert record["peak_mb"] > 10
    assert nowait.study(study, folder=tmp_path).equals(runs)
    assert lines(tmp_path) == stored
    assert not psutil.Process().children()


def test_idle_time_rule_files_and_flexible_shops_reach_the_workers(tmp_path):
    folder = tmp_path / "study"
    runs = nowait.study(RULED / "study.toml", folder=folder, workers=1)
    goal, jobs = "earliness+tardiness", RULED / "jobs.csv"
    shifts = nowait.read(jobs, breaks=RULED / "breaks.csv")
    optima = {
        "shifts": brute_force(shifts, goal),
        "waiting": brute_force(shifts, goal, idle=True),
        "ovens": brute_force(nowait.read(jobs, stages=RULED / "stages.csv"), goal),
    }
    assert len({*optima.values(), brute_force(nowait.read(jobs), goal)}) == 4
    assert set(runs.status) == {"optimal"}
    assert list(runs.objective) == [optima[block] for block in runs.block]
    stored = Store(folder).records()
    for run in runs.itertuples():
        assert stored[run.key]["format_version"] == (2 if run.block == "waiting" else 1)
        assert ("operations" in stored[run.key]) == (run.block != "shifts")
    assert Store(folder).plan()["format_version"] == 2


def test_a_published_value_is_not_that_of_the_shop_with_rules():
    shop = nowait.read("ta001")
    study = {"instances": [shop, shop.replace(after={"1": ["2"]})], "methods": "auto"}
    assert [run.row()["published"] for run in plan_runs(load_study(study), "quick")] == [1486, None]


def test_a_part_of_a_study_leaves_the_rest_pending(tmp_path):
    grid = GRID | {"design": "jit", "jobs": [4, 5], "spread": [0.2, 1.0], "count": 1}
    study = {"generate": grid, "methods": ["edd", "mdd"]}
    only = {"jobs": 5, "spread": ["1.0"]}
    runs = nowait.study(study, folder=tmp_path, only=only, skip={"label": "edd"})
    done = runs[runs.outcome == "done"]
    assert done[["jobs", "spread", "label"]].to_numpy().tolist() == [[5, 1, "mdd"]]
    assert list(runs.outcome).count("pending") == 7
    for choice, cause in [
        ({"only": {"job": 5}}, "Did you mean 'jobs'"),
        ({"skip": {"label": "eddd"}}, "skip: label: unknown value"),
        ({"only": {"jobs": 5}, "skip": {"jobs": 5}}, "no run"),
    ]:
        with pytest.raises(nowait.InputError, match=cause):
            nowait.study(study, folder=tmp_path, **choice)


def test_a_changed_file_setting_or_method_is_run_again(tmp_path, register):
    file, folder = tmp_path / "shop.csv", tmp_path / "study"
    file.write_text("job,M1,M2\na,1,5\nb,5,1\n")
    study = {"instances": str(tmp_path / "*.csv"), "methods": "mine"}

    def objective(**changes):
        return nowait.study(study | changes, folder=folder).objective.item(), len(lines(folder))

    register("mine", lambda shop: shop.jobs)
    assert objective() == (7, 1)
    assert objective(methods=[{"method": "mine", "label": "renamed"}]) == (7, 1)
    assert objective(time_limit=5) == (7, 2)
    file.write_text("job,M1,M2\na,1,5\nb,5,2\n")
    assert objective() == (8, 3)
    register("mine", lambda shop: shop.jobs[::-1])
    assert objective() == (12, 4)


def test_each_kind_of_failure_is_one_runs_outcome(tmp_path, register):
    def hoard(shop):
        held = np.ones(90_000_000)
        time.sleep(60)
        return held

    def compile_slowly(shop):
        from nowait.problem.running import clock

        with clock.paused():
            time.sleep(2.5)
        print("talk that is not an answer")
        return shop.jobs

    register("crash", lambda shop: os.kill(os.getpid(), signal.SIGKILL))
    register("freeze", lambda shop: sum(range(10**14)))  # never lets go of the GIL
    register("sleep", lambda shop: time.sleep(60))
    register("hoard", hoard)
    register("raise", lambda shop: 1 / 0)
    register("slow-compiler", compile_slowly)
    methods = [
        "crash",
        "freeze",
        {"method": "sleep", "grace": 30},
        {"method": "hoard", "time_limit": 50, "memory_limit": 0.05},
        "raise",
        "slow-compiler",
        "edd",
    ]
    study = {"generate": GRID | {"count": 1}, "methods": methods, "time_limit": 0.5, "grace": 1}
    runs = nowait.study(study, folder=tmp_path)
    assert list(runs.outcome) == ["crash", "hang", "hang", "memory", "error", "done", "unsupported"]
    assert "ZeroDivisionError" in runs.message[4]
    assert runs.peak_mb[3] > 550
    assert runs.status[5] == "feasible"
    assert not psutil.Process().children()
    assert "ZeroDivisionError" in nowait.report(tmp_path)[0].read_text()


# Like a venv's python.exe on Windows: it starts the real interpreter, and waits for it.
LAUNCHER = """#!{python}
import subprocess, sys
sys.exit(subprocess.call([sys.executable, *sys.argv[1:]]))
"""


def test_the_real_process_behind_a_launcher_is_weighed_and_stopped(tmp_path, register, monkeypatch):
    launcher, log, scratch = tmp_path / "python", tmp_path / "log", tmp_path / "temp"
    launcher.write_text(LAUNCHER.format(python=sys.executable))
    launcher.chmod(0o755)
    scratch.mkdir()
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.delattr(os, "killpg")  # Windows has no process groups to kill

    def borrow(shop):
        """Less than the allowance of 0.5 GB, but more together with the libraries."""
        held = np.ones(54_000_000)
        time.sleep(0.3)
        return shop.jobs[: len(held)]

    def orphan(shop):
        log.write_text(f"{os.getpid()} {tempfile.mkdtemp()}")
        os.kill(os.getppid(), signal.SIGKILL)
        sum(range(10**14))

    register("borrow", borrow)
    register("orphan", orphan)
    study = {"generate": GRID | {"count": 1}, "methods": ["borrow", "orphan"]}
    runs = nowait.study(study | {"memory_limit": 0.001}, folder=tmp_path / "study", workers=1)
    assert list(runs.outcome) == ["done", "crash"]
    assert runs.peak_mb[0] > 430
    pid, left_behind = log.read_text().split(" ", 1)
    wait_until(lambda: not psutil.pid_exists(int(pid)) or not running(psutil.Process(int(pid))))
    assert scratch in Path(left_behind).parents
    assert not list(scratch.iterdir())


def test_an_unwritable_folder_is_refused_at_the_first_try(tmp_path, monkeypatch):
    """On Windows `tempfile` takes a refusal for a name that is in use, and tries the next."""
    refused = []

    def refusing(call):
        def attempt(path, *arguments, **options):
            if str(path).startswith(str(tmp_path)):
                refused.append(path)
                raise PermissionError(13, "Permission denied")
            return call(path, *arguments, **options)

        return attempt

    monkeypatch.setattr(os, "open", refusing(os.open))
    monkeypatch.setattr(os, "mkdir", refusing(os.mkdir))
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(nowait.InputError, match="Permission denied"):
            nowait.study({"generate": GRID, "methods": "ils"}, folder=folder)
    assert len(refused) <= 3


def test_a_missing_solver_is_tried_again(tmp_path, monkeypatch):
    if shutil.which("glpsol") is None:
        pytest.skip("GLPK is not installed")
    study = {"generate": GRID | {"count": 1}, "methods": "yll", "solvers": "glpk"}
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        assert nowait.study(study, folder=tmp_path).outcome.item() == "unavailable"
    assert nowait.study(study, folder=tmp_path).status.item() == "optimal"


def test_workers_last_and_never_use_more_than_the_cores(tmp_path, register):
    log = tmp_path / "log"

    def note(shop):
        began = time.time()
        time.sleep(0.1)
        with log.open("a") as file:
            print(began, time.time(), os.getpid(), file=file)
        return shop.jobs

    register("note", note)
    study = {"generate": GRID, "methods": "note", "threads": all_cores()}
    nowait.study(study, folder=tmp_path / "study", workers=8)
    began, ended, processes = np.loadtxt(log).T
    assert (began[1:] >= ended[:-1]).all()
    assert len(set(processes)) == 1
    with pytest.raises(nowait.InputError, match="threads"):
        nowait.study(study | {"threads": all_cores() + 1}, folder=tmp_path / "study")


# It has no main guard. Its fourth run freezes as long as the file `hold` is there.
SCRIPT = """
import pathlib, tempfile, nowait

def forwards(shop):
    tempfile.mkdtemp()
    calls = pathlib.Path("calls")
    with calls.open("a") as file:
        print(shop.name, file=file)
    if pathlib.Path("hold").exists() and len(calls.read_text().split()) > 3:
        sum(range(10**14))
    return shop.jobs

nowait.register_heuristic("forwards", forwards)
study = {"generate": {"jobs": 4, "machines": 2, "count": 6}, "methods": "forwards"}
assert list(nowait.study(study, folder="study", workers=1).outcome) == ["done"] * 6
"""


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_study_leaves_no_process_or_file_and_resumes(tmp_path, ending):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    calls, folder, command = tmp_path / "calls", tmp_path / "study", [sys.executable, "script.py"]
    (scratch := tmp_path / "temp").mkdir()
    variables = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, cwd=tmp_path, env=variables, stderr=subprocess.DEVNULL) as first:
        try:
            wait_until(lambda: calls.exists() and len(calls.read_text().split()) == 4)
            with pytest.raises(nowait.InputError, match="another study is running"):
                nowait.study({"generate": GRID, "methods": "ils"}, folder=folder)
            family = psutil.Process(first.pid).children(recursive=True)
            assert list(scratch.glob("*/*"))
            first.send_signal(ending)
            first.wait(60)
        finally:
            first.kill()
    assert family
    wait_until(lambda: not any(map(running, family)))
    assert not list(scratch.iterdir())
    before = lines(folder)
    assert len(before) == 3
    with (folder / "runs.jsonl").open("a") as file:
        file.write('{"format_version": 1, "key": "half a li')
    (tmp_path / "hold").unlink()
    subprocess.run(command, cwd=tmp_path, check=True)
    assert lines(folder)[:3] == before
    assert len(lines(folder)) == len(Store(folder).records()) == 6
    assert len(calls.read_text().split()) == 7  # only the run that was cut short came twice


def test_a_users_formulation_runs_in_a_worker(tmp_path, register):
    def formulate(*arguments):
        from nowait.models.formulations import yll

        return yll.formulate(*arguments)

    nowait.register_formulation("my-model", formulate)
    shop = random_shop(3, 5, 2)
    runs = nowait.study({"instances": shop, "methods": "my-model"}, folder=tmp_path)
    assert (runs.status.item(), runs.objective.item()) == ("optimal", brute_force(shop))


@pytest.mark.parametrize("name", ["report.md", "study.json"])
def test_a_folder_with_other_work_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(nowait.InputError, match=name):
        nowait.study({"generate": GRID, "methods": "ils"}, folder=tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]
