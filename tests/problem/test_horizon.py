"""Methods use the horizon as a deadline, so it must never cut off the best plan."""

import random

import pytest

import nowait
from support import assert_proves, brute_force, mixed_shop

METHODS = ["auto", "manne"]


def with_far_due_date(shop):
    """Dates one tick apart lengthen the horizon, and leave the tick as it is."""
    far = 3 * shop.ticks.horizon + 20
    return shop.replace(due=[(far + job) * shop.ticks.unit for job in range(shop.n)])


def shop_of_instants(seed):
    """Mostly times of 0 and no dates, which leaves the horizon no slack."""
    rng = random.Random(seed)
    n, m = rng.randint(2, 3), rng.randint(2, 3)
    times = [[rng.choice([0, 0, 0, 1]) for _ in range(m)] for _ in range(n)]
    for row in times:
        if rng.random() < 0.3:
            row[rng.choice([0, -1])] = None
    # Changeovers that go against the order of the input are the cheap ones.
    pairs = [[(i < j) == (rng.random() < 0.9) for j in range(n)] for i in range(n)]
    banned = rng.choice([0, 0.7])
    return nowait.Instance(
        times,
        empty_times="skip",
        stations=[*(rng.choice([1, 1, 1, 2]) for _ in range(m - 1)), rng.choice([1, 2])],
        max_wait=[*(rng.choice([0, 0, 0, 0, 1, "unlimited"]) for _ in range(m - 1)), 0],
        setups=[["forbidden" if x and rng.random() < banned else 0 for x in row] for row in pairs],
        setup_costs=[[9 * dear for dear in row] for row in pairs],
        first_setup_costs=[rng.choice([0, 9]) for _ in range(n)],
        breaks=rng.choice([None, None, None, [(None, 0, 1, None)], [("M1", 1, 2, 3)]]),
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_forbidden_changeover_between_instants_takes_a_tick(method):
    setups = [[0, "forbidden"], [0, 0]]
    shop = nowait.Instance([[0, 0, 1], [1, 0, 0]], stations=[1, 1, 2], setups=setups)
    assert_proves(nowait.solve(shop, method=method), 3)


@pytest.mark.parametrize("method", METHODS)
def test_a_cheap_changeover_between_instants_takes_a_tick(method):
    shop = nowait.Instance(
        [[None, 0, 1], [1, 0, None]],
        setup_costs=[[9, 9], [0, 9]],
        first_setup_costs=[9, 0],
        empty_times="skip",
    )
    assert_proves(nowait.solve(shop, "setup-cost", method=method), 0)


@pytest.mark.parametrize("seed", range(60))
def test_a_far_due_date_that_the_objective_ignores_changes_nothing(seed):
    if seed % 4:
        shop = shop_of_instants(seed)
    else:
        shop = mixed_shop(seed, 3, changeovers=True, flexible=seed % 8 > 0, longest=2)
        shop = shop.replace(due=None)
    objective = ("makespan", "setup-cost", "flowtime+9*setup-cost")[seed % 3]
    optimum = brute_force(shop, objective)
    for variant in (shop, with_far_due_date(shop)):
        for method in METHODS:
            assert_proves(nowait.solve(variant, objective, method=method, explain=False), optimum)
