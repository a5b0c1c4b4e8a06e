import os
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import nowait
from nowait.solvers.milp.workers import close_idle_workers
from support import assert_proves, brute_force, random_shop

HARD = nowait.generate("uniform", 14, 3)
posix_only = pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")


@pytest.fixture(autouse=True)
def no_child_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    close_idle_workers()
    assert set(psutil.Process().children(recursive=True)) <= before


def test_ctrl_c_keeps_the_best_schedule_and_the_bound(solver):
    pressed = []

    def press_once_the_solver_reports(progress):
        if progress.bound is not None and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    result = nowait.solve(
        HARD, "completion", method="manne", solver=solver, progress=press_once_the_solver_reports
    )
    assert (result.status, result.interrupted) == ("feasible", True)
    assert 0 < result.bound < result.objective <= result.stats["start_objective"]


def test_the_time_limit_ends_the_building_of_a_model(capfd):
    shop = nowait.read("ta081")
    result = nowait.solve(shop, method="manne", start=shop.jobs, time_limit=0.2)
    assert (result.sequence, result.stats["rows"]) == (list(shop.jobs), None)
    assert capfd.readouterr().out == ""


def solve_with_stand_in(script, folder, monkeypatch, **arguments):
    (folder / "glpsol").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "glpsol").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return nowait.solve(HARD, method="yll", solver="glpk", start=HARD.jobs, **arguments)


@posix_only
def test_a_solver_that_overruns_is_killed(tmp_path, monkeypatch):
    script = f"echo $$ > {tmp_path}/pid; trap '' INT TERM; exec sleep 600"

    def stop_once_it_runs(progress):
        if (tmp_path / "pid").exists() and not (tmp_path / "stopped").exists():
            (tmp_path / "stopped").touch()
            raise KeyboardInterrupt

    result = solve_with_stand_in(script, tmp_path, monkeypatch, progress=stop_once_it_runs)
    assert result.status == "feasible"
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@posix_only
def test_a_solver_that_crashes_leaves_the_start_and_a_note(tmp_path, monkeypatch):
    result = solve_with_stand_in("echo out of luck; exit 1", tmp_path, monkeypatch)
    assert result.status == "feasible"
    assert result.notes == ["The solver glpk gave up: out of luck."]


def test_solves_in_several_threads_with_different_thread_counts():
    shop = random_shop(1, 4, 3)
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda count: nowait.solve(shop, method="yll", threads=count), (1, 2, 3))
    for result in results:
        assert_proves(result, brute_force(shop))
