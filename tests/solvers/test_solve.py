"""What `solve` promises for every method."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import nowait
from nowait.problem.running.budget import Budget

SHOP = nowait.generate("weighted", 8, 3)


def test_a_method_names_what_it_cannot_handle_and_those_that_can():
    with pytest.raises(
        nowait.UnsupportedError, match=r"atsp cannot handle releases\. Use .*yll.*dp"
    ):
        nowait.solve(SHOP.replace(release=5), method="atsp")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "yl"}, "Did you mean 'yll'"),
        ({"solver": "cbc"}, "auto is not a MILP formulation"),
        ({"start": "1,2"}, "start: the sequence leaves out 3"),
        ({"start": ["1", "1"]}, "job '1' twice"),
        ({"method": "edd", "start": "mdd"}, "takes no start"),
        ({"method": "ils", "options": {"iterations": 1.5}}, "whole number"),
        ({"options": {"w": 1}}, "unknown option of auto"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"threads": 0}, "threads"),
        ({"caps": {"makespan": "soon"}}, "not a number"),
    ],
)
def test_bad_arguments_are_explained(arguments, cause):
    with pytest.raises(nowait.InputError, match=cause):
        nowait.solve(SHOP, **arguments)


@pytest.mark.parametrize("method", ["auto", "dp", "ils", "enum-yll", "bnb-mr", "yll"])
def test_with_no_time_a_valid_start_is_kept(method):
    best = nowait.solve(SHOP)
    result = nowait.solve(SHOP, method=method, start=best.sequence, time_limit=0)
    assert result.objective == best.objective


def test_a_heuristic_that_fails_says_unknown():
    result = nowait.solve(SHOP, caps={"makespan": 1}, method="ils", options={"iterations": 10})
    assert (result.status, result.sequence) == ("unknown", None)


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_one_thread_gives_the_same_answer_from_any_thread(objective):
    def run(threads):
        result = nowait.solve(nowait.read("ta042"), objective, threads=threads, seed=3)
        return result.objective, result.sequence, result.stats

    with ThreadPoolExecutor(3) as pool:
        first, second, wide = pool.map(run, [1, 1, 4])
    assert first == second == run(1)
    assert wide[0] == first[0]


def test_ctrl_c_returns_the_best_schedule_so_far():
    sent = []

    def interrupt(progress):
        if progress.bound and not sent:
            sent.append(True)
            os.kill(os.getpid(), signal.SIGINT)

    result = nowait.solve(nowait.read("ta111"), "flowtime", time_limit=None, progress=interrupt)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.bound < result.objective


def test_work_that_ignores_the_stop_is_left_behind():
    release, finished = threading.Event(), []
    Budget(0).supervise(lambda: finished.append(release.wait()))
    assert not finished
    release.set()
