"""`auto` on flexible shops, against an independent model of all plans."""

import subprocess
import sys

import numpy as np
import pytest

import nowait
from nowait.heuristics.placing.placer import place_order
from nowait.problem.arrays.flexible import flexible_arrays
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible import method, without_cpsat
from nowait.solvers.flexible.cpsat.large_neighbourhood import LargeNeighbourhoodSearch
from nowait.solvers.flexible.cpsat.proving import build_model
from nowait.solvers.flexible.lagrangian import lagrangian_bounds
from nowait.solvers.flexible.loads import LoadBounds
from support import assert_proves, brute_force, mixed_shop, random_goal


def small_shop(seed, n, share=0.3):
    """Every second one has routes, unequal stations, offsets and blocking."""
    if seed % 2:
        return mixed_shop(seed, n, share, m=2, steps=True, longest=5)
    return mixed_shop(seed, n, share, flexible=True, longest=9)


def proven_alone(problem):
    search = Search(problem, Budget(threads=1))
    method.run(search, local_search=False)
    assert search.proven
    assert "bound_contradicted" not in search.stats
    return None if search.best is None else problem.exact_value(search.upper)


@pytest.mark.parametrize("seed", range(100))
def test_rules_in_any_mix(seed):
    shop = small_shop(seed, 2 + seed % 3)
    objective, caps = random_goal(seed, shop, machine_idle=True)
    optimum = brute_force(shop, objective, caps)
    assert proven_alone(Problem(shop, objective, caps)) == optimum
    assert_proves(nowait.solve(shop, objective, caps=caps, explain=False), optimum)


@pytest.mark.parametrize("seed", range(40))
def test_the_exact_model_of_an_ordinary_shop(seed):
    shop, idle = mixed_shop(seed, 3 + seed % 2, 0.4, idle_costs=True, longest=4), seed % 3 == 0
    objective, caps = random_goal(seed, shop, machine_idle=True)
    optimum = brute_force(shop, objective, caps, idle)
    assert proven_alone(Problem(shop, objective, caps, idle=idle)) == optimum


@pytest.mark.parametrize("seed", range(60))
def test_no_bound_is_above_the_optimum(seed):
    """A search clips its bound at the best plan, which would hide a bound that is too high."""
    shop = small_shop(seed, 4, 0.2)
    problem = Problem(shop, random_goal(seed, shop)[0])
    optimum = brute_force(shop, str(problem.objective))
    loads = LoadBounds(flexible_arrays(problem), shop.ticks)
    if optimum is not None:
        guide = 2 * int(optimum / problem.measure.unit) + 1
        bounds = [loads.bound(), *lagrangian_bounds(loads, shop.ticks.horizon // 4, guide)]
        assert problem.exact_value(max(bounds)) <= optimum


def test_the_bound_counts_the_hours_of_the_staff():
    steps = [(job, 1, "Staff", None, 10, None) for job in "ABCDEF"]
    shop = nowait.Instance(steps=steps, stations=2, breaks=[("Staff", 0, 40, None, 2)])
    assert LoadBounds(flexible_arrays(Problem(shop)), shop.ticks).bound() * shop.ticks.unit == 50


@pytest.mark.parametrize("due", [None, [7, 7], [7.25, 7]])
def test_a_due_date_that_is_ignored_cannot_change_the_answer(due):
    """Only B may be first, and against the order of the input that takes a pause."""
    shop = nowait.Instance(
        [[0, 4], [0, 4]], stations=[1, "unlimited"], first_setups=["forbidden", 0], due=due
    )
    assert_proves(nowait.solve(shop), 8)
    assert proven_alone(Problem(shop)) == 8
    assert nowait.evaluate(shop, ["2", "1"]).objective == 8


def test_identical_jobs_are_not_tried_in_every_order():
    shop = nowait.Instance(
        [[3, 7, 4]] * 9,
        stations=[1, 2, 1],
        setups=np.full((9, 9), 2),
        fixed_start={"1": 9},
    )
    result = nowait.solve(shop, "completion", threads=1)
    assert result.status == "optimal"
    assert result.stats["nodes"] < 50_000


def test_very_fine_times_are_proven_exactly():
    """Past 2**53, CP-SAT's floating-point gap would call a plan optimal that is a tick too long."""
    small = np.array([[5, 1, 4], [2, 6, 1], [3, 3, 7], [1, 4, 2], [6, 2, 2]])

    def shop(base):
        return nowait.Instance(
            small + base * np.array([1, 0, 0]), stations=[1, 2, 1], max_wait=[1, 1, 0]
        )

    problem = Problem(shop(2 * 10**15))
    assert proven_alone(problem) - 10**16 == brute_force(shop(100)) - 500


def test_times_beyond_the_integers_of_cpsat_get_a_plan_and_a_note():
    times = [[5 * 10**15 + 7 * job + k * job * job for k in range(5)] for job in range(16)]
    shop = nowait.Instance(times, stations=[1, 2, 1, 1, 1], max_wait=[1, 1, 1, 1, 0])
    search = Search(problem := Problem(shop), Budget(threads=1))
    assert (
        build_model(search, LoadBounds(flexible_arrays(problem), shop.ticks), search.budget) is None
    )
    assert "too many digits" in search.notes[0]
    assert nowait.solve(shop, time_limit=0.2).schedule is not None


@pytest.mark.parametrize("first", ["highspy", "ortools.sat.python.cp_model"])
def test_only_flexible_shops_load_ortools_and_it_works_beside_highs(first):
    program = f"""
import sys, nowait
if {first == "highspy"}:
    for method in ("auto", "ils"):
        nowait.solve(nowait.generate("uniform", 6, 3), method=method)
    assert "ortools" not in sys.modules
import {first}
line = nowait.generate("line", 5, 6)
exact, model = nowait.solve(line, "completion"), nowait.solve(line, "completion", method="manne")
assert "ortools" in sys.modules and exact.status == model.status == "optimal"
assert exact.objective == model.objective
import highspy
solver = highspy.Highs()
solver.maximize(count := solver.addIntegral(0, 5))
assert solver.val(count) == 5
"""
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


@pytest.mark.parametrize("seed", range(10))
def test_without_ortools_a_small_shop_is_proven_all_the_same(seed, monkeypatch):
    monkeypatch.setattr(without_cpsat, "find_spec", lambda name: None)
    shop = mixed_shop(seed, 3, m=2, longest=3, steps=seed % 3 > 0, releases=True)
    objective = "machine-idle+flowtime"
    result = nowait.solve(shop, objective, idle=True, explain=False)
    assert_proves(result, brute_force(shop, objective, idle=True))


def test_a_job_overtakes_where_that_is_best():
    shop = nowait.Instance([[1, 9, 1], [1, 1, 1]], stations=[1, "unlimited", 1], release=[0, 1])
    result = nowait.solve(shop)
    assert_proves(result, 11)
    assert result.sequence == ["1", "2"]
    assert result.schedule.ends[0] > result.schedule.ends[1]


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_lns_alone_improves_a_poor_plan_and_proves_nothing(objective):
    shop = nowait.generate("line", 7, 6, seed=3)
    search = Search(Problem(shop, objective), Budget(threads=1))
    search.offer_plan(*place_order(search.problem, np.arange(shop.n)))
    first = search.upper
    loads = LoadBounds(flexible_arrays(search.problem), shop.ticks)
    lns = LargeNeighbourhoodSearch(build_model(search, loads, search.budget), 0)
    for _ in range(15):
        lns.step(search.budget)
    assert not search.proven
    assert nowait.solve(shop, objective).objective == search.problem.to_units(search.upper) < first


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_a_thousand_jobs_get_a_plan_and_a_bound(objective):
    result = nowait.solve(nowait.generate("line", 1000, 6), objective, time_limit=1)
    assert result.status in ("feasible", "optimal")
    assert result.bound <= result.objective
