"""Real first runs, each with an empty cache."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

BAKERY = str(Path(__file__).parents[3] / "data" / "examples" / "bakery.csv")
# The kernel of the delay matrix, which is among the quickest to compile.
DELAYS = """
import numpy as np, nowait
from nowait.problem.arrays import delays
def separations(jobs, machines):
    shop = nowait.generate("uniform", jobs, machines)
    found = delays.completion_separations(shop.ticks)[:jobs, :jobs]
    head, total = shop.ticks.head, shop.ticks.total
    expected = (head[:, None, 1:] - head[None, :, :-1]).max(axis=2) + total - total[:, None]
    np.fill_diagonal(expected, 0)
    assert (found == expected).all()
    return len(delays._fill_delays.signatures), len(delays._fill_delays.stats.cache_hits)
"""
# These take the machine's speed out of the choice.
TIERING = "from nowait.problem.running.tiers import tiering\n"
NEVER_HOT = TIERING + "tiering._HOT = 1e9\n"
HOT_AT_ONCE = TIERING + "tiering._HOT = tiering._WORTH_WAITING = 0; tiering.workers.size = 1\n"


@pytest.fixture
def cold(tmp_path):
    return os.environ | {"NOWAIT_COMPILE": "", "NUMBA_CACHE_DIR": str(tmp_path)}


def run(cold, script):
    return subprocess.check_output([sys.executable, "-c", script], env=cold, text=True).strip()


def test_a_small_shop_is_proven_without_compiling(cold, tmp_path):
    solve = f"result = nowait.solve(nowait.read({BAKERY!r}), 'tardiness')\n"
    script = DELAYS + NEVER_HOT + solve + "print(result.status, result.objective)"
    assert run(cold, script) == "optimal 87"
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_long_call_is_repeated_with_what_a_worker_has_compiled(cold):
    assert run(cold, DELAYS + HOT_AT_ONCE + "print(separations(50, 5))") == "(1, 1)"


def test_a_kernel_that_is_compiled_ahead_is_waited_for(cold):
    ahead = "with tiering.compiling_ahead(): assert separations(2, 2) == (0, 0)\n"
    assert run(cold, DELAYS + NEVER_HOT + ahead + "print(separations(3, 2))") == "(1, 1)"


def test_a_large_network_has_its_kernels_compiled_ahead_but_not_the_labels(cold):
    script = """
import nowait
from nowait.problem.problem import Problem
from nowait.solvers.dp.cold_start import compile_network
tiering.workers.submit = lambda task: print(task.name[1])
shop = nowait.generate("weighted", 20, 3)
compile_network(Problem(shop, "completion"))
print("then")
compile_network(Problem(shop, "tardiness"))
"""
    assert run(cold, NEVER_HOT + script).split() == [
        "then",
        "_build_graph",
        "paths_to_sink",
        "cheapest_path",
        "_mark_useful",
        "_copy_nodes",
    ]


def test_without_workers_the_process_compiles_by_itself(cold):
    script = DELAYS + HOT_AT_ONCE + "import sys; sys.executable = 'none'\n"
    assert run(cold, script + "print(separations(50, 5))") == "(1, 0)"


def test_a_kernel_that_earlier_runs_have_long_interpreted_is_compiled(cold, tmp_path):
    work = "while sum(p.stat().st_size for p in folder.rglob('*.tally')) < 40: separations(90, 9)"
    folder = f"import pathlib; folder = pathlib.Path({str(tmp_path)!r})\n"
    run(cold, DELAYS + NEVER_HOT + folder + work)
    assert not list(tmp_path.rglob("*.nbc"))
    assert run(cold, DELAYS + "print(separations(5, 2))") == "(1, 1)"


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize(("ending", "name"), [("SIGINT", "ta061"), ("SIGKILL", "ta031")])
def test_a_stop_during_compilation_leaves_no_process_and_ctrl_c_keeps_the_plan(cold, ending, name):
    command = [sys.executable, "-m", "nowait", "solve", name, "--objective", "completion", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen(command, env=cold, text=True, **pipes) as process:
        assert any("Compiling" in line for line in process.stderr)
        workers = process.children()
        process.send_signal(getattr(signal, ending))
        output = process.stdout.read()
    assert workers
    assert all(has_ended(worker) for worker in workers)
    if ending == "SIGINT":
        result = json.loads(output)
        assert (result["status"], len(result["sequence"])) == ("feasible", 100)


def has_ended(process):
    """An orphan stays a zombie where nothing reaps it, as in some containers."""
    for _ in range(200):
        try:
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
            process.wait(0.1)
        except psutil.TimeoutExpired:
            continue
        except psutil.NoSuchProcess:
            pass
        return True
    return False
