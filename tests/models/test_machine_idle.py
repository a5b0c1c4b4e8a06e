import pytest
from model_files import assert_optimum, solve_file

import nowait
from nowait.models.catalog import FORMULATIONS
from support import all_schedules, assert_proves, brute_force, mixed_shop, random_goal

NAMES = list(FORMULATIONS)


def check(name, seed, folder):
    shop = mixed_shop(seed, 1 + (seed + 2) % 4, longest=4, idle_costs=True)
    objective, caps = random_goal(seed, shop, machine_idle=True)
    if "machine-idle" not in (*caps, *nowait.Objective(objective).factors):
        objective += "+machine-idle"
    idle = seed % 3 == 0
    optimum = brute_force(shop, objective, caps, idle=idle)
    if seed % 2:
        model = nowait.models.build(shop, name, objective, caps=caps, idle=idle)
        assert_optimum(model, folder, optimum)
        return
    start = "none" if seed % 4 else shop.jobs
    result = nowait.solve(
        shop, objective, caps=caps, idle=idle, method=name, start=start, threads=1, explain=False
    )
    assert_proves(result, optimum)


@pytest.mark.parametrize("name", NAMES)
def test_against_brute_force(name, tmp_path):
    first = 6 * NAMES.index(name)
    for seed in range(first, first + 6):
        check(name, seed, tmp_path)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("release", [0, [0, 9, 2]])
def test_a_reward_cannot_overstate_it(name, release, tmp_path):
    shop = nowait.Instance([[3, 1], [1, 4], [2, 2]], release=release, idle_cost=[2, 0.5])
    model = nowait.models.build(shop, name, "machine-idle")
    model.objective.set_value(-model.term["machine-idle"])
    highest = max(schedule.exact_terms["machine-idle"] for schedule in all_schedules(shop))
    assert -solve_file(model, tmp_path)[0] == pytest.approx(highest)


def test_all_jobs_wait_for_a_stretch_without_breaks():
    shop = nowait.Instance([[2], [2], [2]], breaks=[(None, t, t + 1) for t in range(2, 40, 3)])
    assert_proves(nowait.solve(shop, "machine-idle", method="yll", idle=True, start="none"), 0)
