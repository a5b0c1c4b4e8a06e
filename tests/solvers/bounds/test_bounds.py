"""The bounds that need no search, against every order."""

import itertools

import numpy as np
import pytest

import nowait
from nowait.data.generators import generate
from nowait.problem.goals.terms import IS_TARDY, TERMS, Term
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.bounds import large
from nowait.solvers.bounds.cycle_cover import cheapest_cover
from nowait.solvers.bounds.machine_bound import machine_bound
from nowait.solvers.bounds.shifts import shift_bound
from support import mixed_shop, random_goal, random_shop


def optimum(problem):
    values = (problem.value(np.array(o)) for o in itertools.permutations(range(problem.n)))
    return min((value for value in values if value is not None), default=UNLIMITED)


def bounds(problem):
    budget = Budget()
    search, duals = Search(problem, budget), cheapest_cover(problem.separation, budget)
    large.raise_large_bound(search, duals, budget)
    return machine_bound(problem, duals, budget), search.lower or 0


def family_shop(seed, n=5):
    rng = np.random.default_rng(seed)
    shop = random_shop(seed, n, releases=seed % 3 == 0, deadlines=seed % 7 == 0)
    family = rng.integers(0, 3, n)
    change = (rng.integers(0, 60, (2, 3, 3)) * (1 - np.eye(3, dtype=int)))[:, family][:, :, family]
    first = rng.integers(0, 1 + 40 * (seed % 2), 3)[family]
    return shop.replace(setups=change[0], setup_costs=change[1], first_setups=first)


@pytest.mark.parametrize("seed", range(80))
def test_no_order_beats_the_bounds(seed, monkeypatch):
    monkeypatch.setattr(large, "_SWEEPS", 1)
    rules = {"deadlines": seed % 8 == 0, "releases": seed % 3 == 0, "setups": seed % 5 < 2}
    shop = family_shop(seed // 2) if seed % 2 else random_shop(seed, 1 + seed // 2 % 5, **rules)
    objective, caps = random_goal(seed, shop)
    if seed % 5 == 0:
        objective = "flowtime+setup-cost"
    problem = Problem(shop, objective, caps, idle=seed % 7 == 0)
    assert max(bounds(problem)) <= optimum(problem)


@pytest.mark.parametrize("objective", ["makespan", "completion", "setup-cost"])
def test_each_family_is_entered(objective):
    family = np.arange(6) % 3
    change = 100 * (family[:, None] != family)
    problem = Problem(nowait.Instance([[1]] * 6, setups=change, setup_costs=change), objective)
    assert bounds(problem)[0] == optimum(problem)


@pytest.mark.parametrize("objective", ["completion", "weighted-flowtime", "weighted-tardiness"])
def test_periods_beat_one_machine(objective):
    one_machine, periods = bounds(Problem(generate("weighted", 80, 10), objective))
    assert periods > 1.01 * one_machine


def by_shifts(problem):
    return shift_bound(problem, cheapest_cover(problem.separation, Budget()), Budget())


@pytest.mark.parametrize("seed", range(60))
def test_no_order_beats_the_bound_by_shifts(seed):
    shop = mixed_shop(seed, 5, 0.2, breaks=False, longest=9)
    day = int(shop.times.sum(axis=1).max()) + 1 + seed % 13
    nights = [(None, day, day + 20, day + 20), ("M1", day + 15, day + 22, None)]
    problem = Problem(shop.replace(breaks=nights), random_goal(seed, shop)[0], idle=seed % 7 == 0)
    assert by_shifts(problem) <= optimum(problem)


def test_the_line_fills_and_drains_in_every_shift():
    """Three jobs fit into a shift of 40, though each machine has the time for four."""
    shop = nowait.Instance([[10, 10]] * 6, breaks=[(None, 40, 100, 100)])
    assert by_shifts(Problem(shop)) == optimum(Problem(shop)) == 140 / shop.ticks.unit


def test_shifts_double_the_bound_on_a_month():
    problem = Problem(generate("plant", 200, 10, weekends=True), "flowtime")
    duals = cheapest_cover(problem.separation, Budget())
    assert by_shifts(problem) > 2 * machine_bound(problem, duals, Budget())


def test_the_bounds_do_not_rely_on_one_cost_for_all_tardy_jobs(monkeypatch):
    monkeypatch.setitem(TERMS, "late", Term("late", "", IS_TARDY, weights="tardiness_weight"))
    for seed in range(30):
        problem = Problem(random_shop(seed, 4, releases=seed % 2), "late")
        assert max(bounds(problem)) <= optimum(problem), seed
