"""`auto` on flexible shops, against CP-SAT over all plans."""

import numpy as np
import pytest

import nowait
from nowait.heuristics.placing.placer import place_order
from nowait.problem.arrays.flexible import flexible_arrays
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible import method
from nowait.solvers.flexible.lagrangian import lagrangian_bounds
from nowait.solvers.flexible.large_neighbourhood import LargeNeighbourhoodSearch
from nowait.solvers.flexible.loads import LoadBounds
from support import assert_proves, brute_force, mixed_shop, random_goal


@pytest.mark.parametrize("seed", range(80))
def test_rules_in_any_mix(seed):
    shop = mixed_shop(seed, 2 + seed % 3, flexible=True, longest=9)
    objective, caps = random_goal(seed, shop)
    optimum = brute_force(shop, objective, caps)
    unaided = Search(Problem(shop, objective, caps), Budget(threads=1))
    method.run(unaided, local_search=False)
    assert unaided.proven
    assert optimum == (unaided.plan and unaided.problem.exact_value(unaided.upper))
    assert_proves(nowait.solve(shop, objective, caps=caps, explain=False), optimum)


@pytest.mark.parametrize("seed", range(40))
def test_no_bound_is_above_the_optimum(seed):
    """A search clips its bound at the best plan, which would hide a bound that is too high."""
    shop = mixed_shop(seed, 4, 0.2, flexible=True, longest=9)
    problem = Problem(shop, random_goal(seed, shop)[0])
    optimum = brute_force(shop, str(problem.objective))
    loads = LoadBounds(flexible_arrays(problem), shop.ticks)
    if optimum is not None:
        guide = 2 * int(optimum / problem.measure.unit) + 1
        bounds = [loads.bound(), *lagrangian_bounds(loads, shop.ticks.horizon // 4, guide)]
        assert problem.exact_value(max(bounds)) <= optimum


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
    LargeNeighbourhoodSearch(search, flexible_arrays(search.problem), 0, search.budget).run(50_000)
    assert not search.proven
    assert nowait.solve(shop, objective).objective == search.problem.to_units(search.upper) < first


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_a_thousand_jobs_get_a_plan_and_a_bound(objective):
    result = nowait.solve(nowait.generate("line", 1000, 6), objective, time_limit=1)
    assert result.status in ("feasible", "optimal")
    assert result.bound <= result.objective
