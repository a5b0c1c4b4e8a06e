"""Idle time under caps and with the greatest tardiness, in any time unit."""

import random

import numpy as np
import pytest

import nowait
from nowait.problem.arrays.exact_timing import ExactTiming, magnitudes
from nowait.problem.problem import Problem
from nowait.solvers.dp import max_tardiness, order_branching, tightening
from support import assert_proves, brute_force, mixed_shop, random_goal, random_shop

UNAIDED = {"method": "dp", "options": {"local_search": False}, "threads": 1, "explain": False}
FACTORS = [1, 60, 1009, 10**9 + 7]
SUMS = ["flowtime", "weighted-flowtime", "tardiness", "weighted-earliness", "tardy-jobs"]


def in_single_ticks(times, due, factor, **more):
    """The shop with all times scaled. A deadline that never binds keeps the tick at 1."""
    times, due = np.array(times) * factor, np.array(due) * factor
    more.setdefault("deadline", 100 * int(due.max()) + 1)
    return nowait.Instance(times, due=due, **more)


def binding_caps(seed, shop, objective):
    """Caps somewhat below what the best plan without them uses."""
    rng, free = random.Random(seed), nowait.solve(shop, objective, idle=True, **UNAIDED)
    used = dict.fromkeys(SUMS, 1) if free.schedule is None else free.schedule.exact_terms
    terms = rng.sample(SUMS, rng.choice([1, 1, 2]))
    return {term: int(used[term] * rng.choice([0.6, 0.8, 0.9, 1])) for term in terms}


@pytest.mark.parametrize("factor", FACTORS)
def test_idle_time_under_a_cap(factor):
    times = [[181, 120], [60, 240], [120, 120], [240, 60], [60, 180]]
    shop = in_single_ticks(times, [1200, 1320, 1080, 1500, 1260], factor)
    ask = {"idle": True, "caps": {"flowtime": 4800 * factor}}
    assert_proves(nowait.solve(shop, "earliness+tardiness", **ask), 1560 * factor)
    assert_proves(nowait.solve(shop, "earliness+tardiness", **ask, **UNAIDED), 1560 * factor)


@pytest.mark.parametrize("factor", FACTORS)
def test_idle_time_in_seconds(factor):
    due, weight = np.array([36325, 31279, 31279, *[43387] * 6]), [3, 2, 2, 1, 2, 1, 1, 2, 1]
    times = [[3027], [4036], [4036], *[[3027]] * 6]
    shop = in_single_ticks(times, due, factor, weight=weight, deadline=due * factor)
    result = nowait.solve(shop, "2*completion+3*weighted-earliness", idle=True, threads=1)
    assert_proves(result, 836470 * factor)


@pytest.mark.parametrize("seed", range(90))
def test_caps_that_bind(seed, monkeypatch):
    if seed % 3 == 0:  # as in a large shop
        monkeypatch.setattr(order_branching, "_FEW_JOBS", 0)
        monkeypatch.setattr(order_branching, "_MOST_JOBS_FOR_TARDINESS", 0)
    if seed % 2:
        monkeypatch.setattr(tightening, "cell_width", lambda *_: 2 + seed % 11)
    if seed % 5 == 0:  # the search is paused and resumed all the time
        monkeypatch.setattr(order_branching, "_PREFIXES_PER_TURN", 7)
        monkeypatch.setattr(order_branching, "_ARCS_PER_PREFIX", 10**9)
        monkeypatch.setattr(order_branching, "_MOST_CUTS", 2)
    shop = mixed_shop(seed, 3 + seed % 2, longest=4)
    objective = random_goal(seed, shop)[0] + "+weighted-earliness" + "+max-tardiness" * (seed > 60)
    caps = binding_caps(seed, shop, objective)
    result = nowait.solve(shop, objective, caps=caps, idle=True, start=shop.jobs, **UNAIDED)
    assert_proves(result, brute_force(shop, objective, caps, idle=True))


@pytest.mark.parametrize("seed", range(15))
def test_labels_take_a_cap_on_changeovers(seed):
    shop = random_shop(seed, 4, setups=True, changeovers=True, longest=4)
    objective, caps = "weighted-earliness+tardiness", {"setup-time": 2 * seed, "setup-cost": 60}
    result = nowait.solve(shop, objective, caps=caps, idle=True, start=shop.jobs, **UNAIDED)
    assert_proves(result, brute_force(shop, objective, caps, idle=True))


@pytest.mark.parametrize("factor", FACTORS)
def test_max_tardiness_takes_few_steps(factor, monkeypatch):
    coarse = nowait.generate("rules", 15, 4, rules="release", seed=1)
    due, release = coarse.due, np.array(coarse.release) * factor
    optimum = nowait.solve(coarse, "max-tardiness", **UNAIDED).objective
    caps, capped = [], max_tardiness._capped
    monkeypatch.setattr(max_tardiness, "_capped", lambda *given: caps.append(1) or capped(*given))
    result = nowait.solve(
        in_single_ticks(coarse.times, due, factor, release=release), "max-tardiness", threads=1
    )
    assert_proves(result, optimum * factor)
    assert 1 <= len(caps) <= 4


@pytest.mark.parametrize("seed", range(12))
def test_fine_ticks_against_a_milp(seed):
    rng, factor = random.Random(seed), (31, 97)[seed % 2]
    coarse = random_shop(seed, 4, 2, longest=9)
    times = coarse.times * factor + np.reshape(rng.choices(range(3), k=8), (4, 2))
    due = [None if date is None else (date + 9) * factor + 1 for date in coarse.due]
    breaks = [(None, 12 * factor, 14 * factor + 5)] if seed % 3 == 0 else None
    shop = coarse.replace(times=times, due=due, breaks=breaks)
    objective = "weighted-earliness+" + rng.choice(["weighted-tardiness", "3*max-tardiness"])
    caps = binding_caps(seed, shop, objective) if seed % 4 else {}
    ask = {"caps": caps, "idle": True}
    milp = nowait.solve(shop, objective, method="yll", start="none", explain=False, **ask)
    assert milp.status in ("optimal", "infeasible")
    assert_proves(nowait.solve(shop, objective, **ask, **UNAIDED), milp.objective)


@pytest.mark.parametrize("factor", [10**3, 10**6, 10**12])
def test_timing_takes_few_steps_where_the_lp_cannot_be_rounded(factor):
    """Either job trades 2 of the cap for 3 of the objective, so an odd cap has a unit to spare.
    The LP spends it, whatever windows the two jobs get."""
    due = [10 * factor, 20 * factor]
    shop = nowait.Instance([[1], [1]], due=due, flow_weight=2, earliness_weight=3)
    problem = Problem(shop, "weighted-earliness", {"weighted-flowtime": 40 * factor + 1}, idle=True)
    arrays, order = problem.arrays, np.arange(2)
    sizes = magnitudes(arrays, shop.ticks.horizon)
    timing = ExactTiming(arrays, order, arrays.latest, sizes, np.arange(0))
    list(timing.search(most_steps=1000))
    assert timing.steps < 1000
    assert problem.to_units(problem.value(order, timing.best)) == 30 * factor
