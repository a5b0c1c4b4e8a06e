import numpy as np
import pytest

import nowait
from nowait.heuristics.placing import searching
from nowait.heuristics.placing.line_search import LineSearch, as_line
from nowait.heuristics.placing.order_search import OrderSearch
from nowait.heuristics.placing.placer import place_order
from nowait.heuristics.placing.plan_search import PlanSearch
from nowait.heuristics.placing.reinsertion import BEST
from nowait.problem.arrays.flexible import flexible_arrays
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from support import brute_force, mixed_shop, random_goal


def place(shop, objective, iterations, **arguments):
    options = {"iterations": iterations}
    return nowait.solve(shop, objective, method="ils", options=options, threads=1, **arguments)


def test_its_plans_keep_every_rule_and_are_mostly_the_best():
    """Placing does not reach every plan, so a few optima are out of its reach."""
    best = []
    for seed in range(60):
        kind = {"steps": True, "m": 2} if seed % 2 else {"flexible": True}
        shop = mixed_shop(seed, 4, longest=9, **kind)
        objective, caps = random_goal(seed, shop)
        optimum, result = brute_force(shop, objective, caps), place(shop, objective, 100, caps=caps)
        if optimum is None:
            assert result.status == "unknown"
        else:
            best.append(result.objective == float(optimum))
            assert result.objective is None or result.objective >= float(optimum)
    assert sum(best) > 0.8 * len(best)


@pytest.mark.parametrize("jobs", [30, 200], ids=["whole", "by windows"])
def test_searching_beats_the_first_orders(jobs):
    shop = nowait.generate("line", jobs, 6)
    assert place(shop, "makespan", 50).objective < place(shop, "makespan", 0).objective


def test_a_seed_and_an_iteration_budget_fix_the_plan():
    shop = nowait.generate("line", 30, 6)
    first, again, other = (
        place(shop, "tardiness", 20, seed=seed, time_limit=None).sequence for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("seed", range(20))
def test_iterated_greedy_prices_an_order_as_placing_does(seed):
    rng = np.random.default_rng(seed)
    shop = nowait.Instance(
        rng.integers(3, 20, (5, 4)),
        max_wait=[[2, "unlimited", 1, 0], ["unlimited", 0, 7, 0]][seed % 2],
        blocking=[[False, True, True, False], [True, False, True, False]][seed % 2],
        release=rng.integers(0, 30, 5) * (seed % 3 == 0),
    )
    problem = Problem(shop)
    search, arrays = Search(problem, Budget(None, 1)), flexible_arrays(problem)
    greedy = LineSearch(as_line(problem, arrays), OrderSearch(search, arrays, False, seed), seed)
    assert greedy.has_every_plan
    sum(greedy.cool(10, search.budget, 1))
    assert greedy.state.values[BEST] == search.upper
    assert problem.exact_value(search.upper) == brute_force(shop)


@pytest.mark.parametrize("objective", ["makespan", "completion", "makespan+machine-idle"])
def test_ruin_and_recreate_improves_a_given_plan_and_names_the_staff(objective):
    """It counts heads, and the checker then holds each person to their own shifts."""
    problem = Problem(nowait.generate("bakery", 14, 5), objective)
    search = Search(problem, Budget(None, 1))
    assert search.offer_plan(*place_order(problem, np.arange(14)))
    first, plans = search.upper, PlanSearch(search, 0)
    assert plans.arrays.lanes.crew.any()
    sum(plans.cool(search.plan, 20, search.budget, 1))
    assert plans.state.best_value[0] == search.upper < first


def test_a_plan_that_was_offered_is_never_lost():
    shop = nowait.generate("batch", 6, 4)
    best, search = nowait.solve(shop), Search(Problem(shop), Budget(None, 1))
    assert search.offer_plan(best.schedule.placement.starts, best.schedule.placement.stations)
    searching.run(search, iterations=100)
    assert search.problem.to_units(search.upper) == best.objective


def test_a_tight_cap_on_the_makespan_is_met_whatever_the_objective():
    shop = nowait.generate("bakery", 14, 5)
    cap = place(shop, "makespan", 50, time_limit=None).objective
    assert place(shop, "machine-idle", 0, caps={"makespan": cap}).status == "unknown"
    assert (
        place(shop, "machine-idle", 60, time_limit=None, caps={"makespan": cap}).status
        == "feasible"
    )
