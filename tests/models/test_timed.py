import pyomo.environ as pyo
import pytest
from model_files import assert_optimum

import nowait
from nowait.problem.plans.checker import simulate
from support import all_schedules, assert_proves, brute_force, mixed_shop, random_goal

SHOP = nowait.Instance([[1.5, 1], [0.5, 2], [1, 0.5]], jobs="abc")


def check_flexible(seed, folder):
    kind = {"steps": True} if seed % 2 else {"flexible": True}
    shop = mixed_shop(seed, 3, share=0.15, m=2, longest=3, **kind)
    objective, caps = random_goal(seed, shop, machine_idle=True)
    optimum = brute_force(shop, objective, caps)
    if seed % 3 == 0:
        assert_optimum(nowait.models.build(shop, "timed", objective, caps=caps), folder, optimum)
    else:
        result = nowait.solve(shop, objective, caps=caps, method="timed", threads=1, explain=False)
        assert_proves(result, optimum)
        assert result.stats["start_accepted"] or result.stats["start_objective"] is None


def test_flexible_shops_against_brute_force(tmp_path):
    for seed in range(18):
        check_flexible(seed, tmp_path)


def test_capacity_alone_keeps_the_operations_apart(tmp_path):
    shop = nowait.Instance([[2, 3], [1, 4], [2, 2], [1, 3]], stations=[1, 2], max_wait=[1, 0])
    model = nowait.models.build(shop, "timed", "flowtime")
    assert model.component("ahead") is None
    assert_optimum(model, tmp_path, brute_force(shop, "flowtime"))


def price(start):
    return 1 if start in (0.5, 1.5, 4) else 5 + start


@pytest.mark.parametrize("idle", [False, True])
def test_a_tariff_buys_a_wait_only_where_idle_time_is_allowed(idle):
    shop = SHOP
    model = nowait.models.build(shop, "timed", idle=idle)
    model.objective.set_value(sum(price(t) * x for (_, t), x in model.starts_at.items()))
    starts = [map(shop.to_units, schedule.starts) for schedule in all_schedules(shop)]
    without_waits = min(sum(map(price, times)) for times in starts)
    assert without_waits > 3
    assert_proves(nowait.solve_model(model), 3 if idle else without_waits)


def test_a_start_time_can_be_ruled_out():
    model = nowait.models.build(SHOP, "timed")
    model.not_first = pyo.Constraint(expr=model.starts_at["b", 0] == 0)
    best = min(s.exact_terms["makespan"] for s in all_schedules(SHOP) if s.sequence[0] != "b")
    assert best > simulate(SHOP, [1, 0, 2]).exact_terms["makespan"]
    assert_proves(nowait.solve_model(model), best)


@pytest.mark.parametrize("stations", [None, 2])
def test_a_model_too_large_to_hold_is_refused_with_the_cause(stations):
    shop = nowait.Instance([[900.001, 700], [800, 600], [500, 400]], stations=stations)
    with pytest.raises(nowait.UnsupportedError, match=r"start times.* steps of 0\.001"):
        nowait.models.build(shop, "timed")
