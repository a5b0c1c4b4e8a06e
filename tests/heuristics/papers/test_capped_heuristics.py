"""PCA and its three rivals."""

import numpy as np
import pytest

import nowait
from nowait.data.generators import random_order_cap
from nowait.heuristics.papers.insertion import workspace
from nowait.heuristics.papers.pca import construct, exchange_until_valid
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

ITERATED = ["pca", "adp-d", "adp-a"]


def solve(method, jobs=30, instance=0, iterations=None, **more):
    shop = nowait.generate("capped", jobs, 5, seed=instance)
    options = {} if iterations is None else {"iterations": iterations}
    caps = {"completion": random_order_cap(shop)}
    return nowait.solve(shop, "tardiness", caps=caps, method=method, options=options, **more)


@pytest.mark.parametrize("method", ITERATED)
def test_small_shops_come_near_the_optimum(method):
    for instance in range(5):
        optimum = solve("bnb-mr", 9, instance, start="none").objective
        assert optimum <= solve(method, 9, instance).objective <= 1.02 * optimum


@pytest.mark.parametrize("method", [*ITERATED, "adp-l"])
def test_a_seed_and_iterations_fix_the_answer(method):
    first, again = (solve(method, 50, iterations=20, seed=1) for _ in range(2))
    assert first.sequence == again.sequence
    assert first.stats["iterations"] == 20
    assert any(solve(method, 50, iterations=20, seed=s).sequence != first.sequence for s in (2, 3))
    assert solve(method, 50).objective < solve("adp-l", 50, iterations=1).objective


def test_one_iteration_of_adp_l_is_neh_from_the_edd_order():
    shop = nowait.generate("capped", 12, 4, tardiness=0.75)
    problem, due, order = Problem(shop, "tardiness"), np.array(shop.due), []

    def tardiness(jobs):
        return np.maximum(problem.completions(np.array(jobs)) - due[jobs], 0).sum()

    for job in np.argsort(due, kind="stable").tolist():
        trials = [[*order[:at], job, *order[at:]] for at in range(len(order) + 1)]
        order = min(trials, key=tardiness)
    result = nowait.solve(shop, "tardiness", method="adp-l", options={"iterations": 1})
    assert result.sequence == [shop.jobs[job] for job in order]


@pytest.mark.parametrize("method", [*ITERATED, "adp-l"])
def test_zero_iterations_use_the_time_limit(method):
    shop, options = nowait.generate("capped", 30, 5), {"iterations": 0}
    result = nowait.solve(shop, "tardiness", method=method, options=options, time_limit=0.3)
    assert result.status == "feasible"
    assert result.seconds >= 0.25
    with pytest.raises(nowait.InputError, match="time limit"):
        solve(method, iterations=0, time_limit=None)


@pytest.mark.parametrize("method", [*ITERATED, "adp-l"])
def test_a_cap_out_of_reach_is_unknown(method):
    shop = nowait.generate("capped", 8, 3)
    result = nowait.solve(shop, "tardiness", caps={"completion": 100}, method=method)
    assert result.status == "unknown"


@pytest.mark.parametrize("seed", range(5))
def test_pca_steps_1_and_2(seed):
    shop = nowait.generate("capped", 12, 4, seed=seed, tardiness=0.25, printed_range=True)
    free, due = Problem(shop, "tardiness"), np.array(shop.due)

    def tardiness(jobs):
        return np.maximum(free.completions(np.array(jobs)) - due[jobs], 0).sum()

    left = np.argsort(due, kind="stable").tolist()
    expected = [left.pop(0)]
    while left:
        job = min(left, key=lambda j: tardiness([*expected, j]))
        left.remove(job)
        trials = [[*expected[:at], job, *expected[at:]] for at in range(len(expected) + 1)]
        expected = min(trials, key=tardiness)
    cap = free.completions(np.array(expected)).sum() - 1
    problem = Problem(shop, "tardiness", {"completion": cap})
    search = Search(problem, Budget())
    order = construct(search, workspace(problem))
    assert order.tolist() == expected
    assert problem.value(order) is None
    exchange_until_valid(problem.arrays, order, search.budget.flag)
    assert problem.value(order) is not None
