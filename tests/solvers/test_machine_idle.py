"""`machine-idle` in ordinary shops, where it is a makespan and costs on the arcs."""

import itertools
import random

import numpy as np
import pytest

import nowait
from nowait.problem.plans.checker import simulate
from nowait.problem.problem import Problem
from support import assert_proves, brute_force, mixed_shop, random_goal, random_shop


def with_idle_costs(shop, seed):
    rng = random.Random(f"idle costs {seed}")
    return shop.replace(idle_cost=[rng.choice([0, 1, 1, 2, 0.5]) for _ in shop.machines])


@pytest.mark.parametrize("seed", range(60))
def test_an_order_is_priced_as_the_checker_finds_it_also_if_jobs_wait(seed):
    shop, rng = with_idle_costs(mixed_shop(seed, 1 + seed % 4), seed), np.random.default_rng(seed)
    cap = int(simulate(shop, range(shop.n)).exact_terms["machine-idle"])
    problem = Problem(shop, "2*machine-idle+flowtime", {"machine-idle": cap}, idle=True)
    for order in map(np.array, itertools.permutations(range(shop.n))):
        earliest = problem.completions(order)
        for ends in (earliest, earliest + rng.integers(0, 3, shop.n).cumsum()):
            schedule = simulate(shop, order, ends)
            if not schedule.violations() and ends[-1] <= shop.ticks.horizon:
                value, terms = problem.value(order, ends), schedule.exact_terms
                assert (value is None) == (terms["machine-idle"] > cap)
                assert value is None or problem.exact_value(value) == problem.objective.value(terms)


@pytest.mark.parametrize("seed", range(80))
def test_the_engines_agree_with_brute_force(seed):
    shop = with_idle_costs(mixed_shop(seed, share=0.2), seed)
    others, caps = random_goal(seed, shop)
    objective = f"machine-idle+{others}" if seed % 2 else "machine-idle"
    caps.pop("machine-idle", None)
    optimum = brute_force(shop, objective, caps)
    unaided = {"method": "dp", "options": {"local_search": False}}
    for how in ({}, unaided):
        result = nowait.solve(shop, objective, caps=caps, explain=False, threads=1, **how)
        assert_proves(result, optimum)
        assert result.stats.get("engine") != "flexible"


@pytest.mark.parametrize("seed", range(20))
def test_a_cap_is_a_sum_over_the_arcs_where_no_job_waits(seed):
    shop = with_idle_costs(random_shop(seed, 5, 3, setups=seed % 2), seed)
    caps = {"machine-idle": brute_force(shop, "machine-idle") + seed % 5}
    result = nowait.solve(
        shop, "tardiness", caps=caps, method="dp", options={"local_search": False}
    )
    assert_proves(result, brute_force(shop, "tardiness", caps))


def test_with_idle_time_the_first_job_waits_for_the_next_ones_release():
    shop = nowait.Instance([[2, 3], [3, 1]], release=[0, 20])
    assert nowait.evaluate(shop, "1,2", "machine-idle").objective == 18 + 18
    assert nowait.evaluate(shop, "1,2", "machine-idle", idle=True).objective == 0
    with pytest.raises(nowait.UnsupportedError, match="machine-idle under a cap or with idle time"):
        nowait.solve(shop, "machine-idle", idle=True, method="dp")
