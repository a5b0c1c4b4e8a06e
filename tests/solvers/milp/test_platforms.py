"""What differs on Windows and macOS, with stand-ins for those systems."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace

import psutil
import pyomo.environ as pyo
import pytest

import nowait
from nowait.problem.running.budget import Budget
from nowait.solvers.milp import backends, cbc, glpk
from nowait.solvers.milp.backends import require_solver
from nowait.solvers.milp.encoding import Encoding
from nowait.solvers.milp.linear import satisfies
from nowait.solvers.milp.process import SolverProcess
from nowait.solvers.milp.scratch import scratch_folder
from nowait.solvers.milp.solver import HIGHS
from nowait.solvers.milp.task import Task, WorkerContext
from nowait.solvers.milp.workers import close_idle_workers
from support import brute_force

EASY, HARD = nowait.generate("uniform", 5, 3), nowait.generate("uniform", 14, 3)
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-ins are shell scripts")


def task_of(shop, solver="cbc", formulation="manne"):
    model = nowait.models.build(shop, formulation, "completion")
    program = Encoding(model, pyo.Block(concrete=True), lambda: None).scaled().program
    return Task(require_solver(solver), program, 60, 1, 0)


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return str(path)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_cbc_reports_its_schedules_where_it_can_only_be_killed(monkeypatch, tmp_path):
    monkeypatch.setattr(cbc, "can_interrupt", lambda: False)
    task, points = task_of(HARD), []

    def stop_at_the_second(report):
        if report.point is not None:
            points.append(report.point)
        if len(points) == 2:
            context.stop.set()

    context = WorkerContext(stop_at_the_second, tmp_path)
    assert cbc.solve(task, context).ending == "stopped"
    assert all(satisfies(task.program, point) for point in points)
    assert task.program.cost @ points[1] < task.program.cost @ points[0]


def test_cbc_still_proves_where_it_can_only_be_killed(monkeypatch, tmp_path):
    monkeypatch.setattr(cbc, "can_interrupt", lambda: False)
    task, heard = task_of(EASY), []
    last = cbc.solve(task, WorkerContext(heard.append, tmp_path))
    assert (last.ending, round(last.bound)) == ("optimal", brute_force(EASY, "completion"))
    assert not any(report.start_accepted for report in heard)


@pytest.mark.parametrize("backend", [cbc, glpk])
def test_the_seed_changes_the_search_and_not_the_answer(backend, tmp_path):
    if backend is glpk and not backends.find_glpk():
        pytest.skip("glpk is not installed")
    twins = nowait.Instance([[2, 3]] * 4)  # every order is a best one
    task = task_of(twins, formulation="yll")

    def point(seed):
        last = backend.solve(replace(task, seed=seed), WorkerContext(lambda report: None, tmp_path))
        assert satisfies(task.program, last.point)
        assert round(last.bound) == brute_force(twins, "completion")
        return last.point.round().tolist()

    assert point(0) != point(1) == point(1)


@pytest.mark.parametrize(
    ("machine", "bundled", "expected"),
    [("arm64", "foreign", "path"), ("arm64", "works", "path"), ("x86_64", "foreign", "path"),
     ("x86_64", "works", "bundled")],
)  # fmt: skip
def test_a_cbc_for_another_processor_hides_no_other(
    machine, bundled, expected, monkeypatch, tmp_path
):
    texts = {"works": "#!/bin/sh\n", "foreign": "\x7fELF for another processor"}
    found = {
        "bundled": script(tmp_path / "pulp" / "cbc", texts[bundled]),
        "path": script(tmp_path / "bin" / "cbc", texts["works"]),
    }
    monkeypatch.setattr("pulp.PULP_CBC_CMD.pulp_cbc_path", found["bundled"])
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    assert backends.find_cbc() == found[expected]
    monkeypatch.setenv("PATH", str(tmp_path))
    assert backends.find_cbc() == (found["bundled"] if bundled == "works" else None)


def test_nothing_waits_on_the_standard_input_while_a_solver_is_imported(monkeypatch, tmp_path):
    # On Windows, loading a library hangs if its standard input is a pipe that is being read.
    (tmp_path / "highspy.py").write_text(
        "import os, stat\nraise SystemExit(f'pipe: {stat.S_ISFIFO(os.fstat(0).st_mode)}')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with SolverProcess(require_solver("cbc"), Budget()) as process:  # HiGHS is imported late
        last = process.solve(task_of(EASY, "highs"), lambda report: None)
    assert "pipe: False" in last.reason


def test_the_worker_behind_a_launcher_is_weighed_and_stopped(monkeypatch, tmp_path):
    # It leaves the worker in a group of its own, as Windows has none to kill, and is gone at once.
    launcher = (
        f"#!{sys.executable}\nimport subprocess, sys\n"
        "worker = subprocess.Popen([sys.executable, *sys.argv[1:]], start_new_session=True)\n"
        f"open({str(tmp_path / 'pid')!r}, 'w').write(str(worker.pid))\n"
    )
    task = task_of(HARD, "highs")
    monkeypatch.setattr(sys, "executable", script(tmp_path / "python", launcher))
    with SolverProcess(HIGHS, Budget(threads=1, memory_limit=0.01)) as process:
        last = process.solve(task, lambda report: None)
        worker = psutil.Process(int((tmp_path / "pid").read_text()))
    assert last.reason == "it reached the memory limit"
    assert is_gone(worker)


def test_the_folder_of_a_killed_run_is_removed_by_the_next(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    killed = (
        "import os; from nowait.solvers.milp.scratch import scratch_folder;"
        "(scratch_folder() / 'program.mps').touch(); os.kill(os.getpid(), 9)"
    )
    in_use, other = scratch_folder(), tmp_path / "nowait-notes"
    other.mkdir()
    subprocess.run([sys.executable, "-c", killed], check=False)
    assert len(list(tmp_path.iterdir())) == 3
    with SolverProcess(HIGHS, Budget(threads=1)) as process:
        assert process.solve(task_of(EASY, "highs"), lambda report: None).ending == "optimal"
    close_idle_workers()
    assert set(tmp_path.iterdir()) == {in_use, other}
