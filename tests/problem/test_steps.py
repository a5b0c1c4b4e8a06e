"""The general shop: what its arguments mean, and the checker against an independent model."""

import random

import numpy as np
import pandas as pd
import pytest
from oracles import best_flexible_plan

import nowait
from nowait.problem.goals.objective import read_caps
from nowait.problem.plans.checker import timetable
from support import brute_force, mixed_shop, random_goal

RYE = [
    ("Rye", 1, "Staff", None, 5),
    ("Rye", 2, "Oven", 1, 50),
    ("Rye", 2, "Oven", 3, 56),
    ("Rye", 3, "Staff", None, 3, 5),
]


def line(*times):
    return [
        (job, None, f"M{k}", None, t)
        for job, row in enumerate(times, 1)
        for k, t in enumerate(row, 1)
        if t is not None
    ]


@pytest.mark.parametrize("seed", range(60))
def test_the_checker_accepts_the_best_plan_and_none_that_is_better(seed):
    shop = mixed_shop(seed, 2 + seed % 2, m=2, steps=True, longest=3)
    objective, caps = random_goal(seed, shop, machine_idle=True)
    goal, caps = nowait.Objective(objective), read_caps(caps)
    found = best_flexible_plan(shop, goal, caps)
    optimum, starts, stations = found or (None, shop.ticks.head[:, :-1], shop.ticks.times * 0)
    if found:
        plan = timetable(shop, starts, stations)
        assert (plan.violations(caps), goal.value(plan.exact_terms)) == ([], optimum)
    rng = random.Random(seed)
    for _ in range(60):
        moved, placed = np.array(starts), np.array(stations)
        for _ in range(rng.randint(1, 2)):
            job, step = rng.randrange(shop.n), rng.randrange(moved.shape[1])
            moved[job, rng.choice([0, step]) :] += rng.randint(-3, 3)
            placed[job, step] = rng.choice([placed[job, step], 0, 1])
        other = timetable(shop, moved, placed)
        if not other.violations(caps):
            assert found
            assert shop.ticks.pause > 1 or goal.value(other.exact_terms) >= optimum


@pytest.mark.parametrize("seed", range(30))
def test_some_best_plan_ends_within_the_horizon(seed):
    shop = mixed_shop(seed, 2, m=2, steps=True, longest=3, deadlines=False)
    objective, _ = random_goal(seed, shop, machine_idle=True)
    within = {"makespan": shop.ticks.horizon * shop.ticks.unit}
    assert brute_force(shop, objective, within) == brute_force(shop, objective)


@pytest.mark.parametrize("seed", range(15))
def test_machine_idle_of_an_ordinary_shop_agrees_with_the_model(seed):
    shop = mixed_shop(seed, 3, idle_costs=True, longest=5)
    assert (
        brute_force(shop)
        == (best_flexible_plan(shop, nowait.Objective("makespan"), {}) or [None])[0]
    )
    # Without dates, waiting cannot cut the idle time.
    plain = nowait.Instance(shop.times, idle_cost=shop.idle_cost)
    assert brute_force(plain, "machine-idle") == brute_force(plain, "machine-idle", idle=True)


@pytest.mark.parametrize("seed", range(40))
def test_a_shop_is_rebuilt_from_its_arguments(seed):
    shop = mixed_shop(seed, steps=True)
    again = nowait.Instance(**shop.arguments())
    assert again == shop == shop.replace() == shop.subset(shop.jobs).replace(**shop.arguments())
    assert np.array_equal(again.ticks.station_times, shop.ticks.station_times)


def test_steps_that_amount_to_a_table_give_that_table():
    assert nowait.Instance(steps=line([2, 3], [4, 0])) == nowait.Instance([[2, 3], [4, 0]])
    times = [[1, None, 3], [4, 5, 6]]
    assert nowait.Instance(steps=line(*times)) == nowait.Instance(times, empty_times="skip")
    rows = [(1, 10, "M1", 1, 2, 0), (1, 10, "M1", 2, 2, 0), (1, 20, "M2", None, 3, 2)]
    frame = pd.DataFrame(rows, columns=["job", "step", "machine", "station", "time", "offset"])
    assert nowait.Instance(steps=frame) == nowait.Instance([[2, 3]], stations=[2, 1])


def test_offsets_and_stations_that_made_no_difference_still_hold_after_a_change():
    shop = nowait.Instance(steps=[(1, 1, "M1", 1, 2), (1, 2, "M2", None, 3, 2)])
    assert not shop.flexible
    wider = shop.replace(stations=[2, 1], max_wait=9).ticks
    assert wider.offset.tolist() == [[-1, 2]]
    assert wider.station_times[0, 0].tolist() == [2, -1]


def test_stations_are_those_that_the_steps_name_unless_they_are_given():
    shop = nowait.Instance(steps=RYE)
    assert shop.stations == (1, ("1", "3"))
    three = shop.replace(stations={"Oven": 3}, jobs=["Wheat"])
    assert three.ticks.station_times[0, 1].tolist() == [50, -1, 56]
    assert (three.steps[0].job, three.times.tolist(), three.ticks.total[0]) == (
        "Wheat",
        [[8, 50]],
        55,
    )


def test_a_blocked_station_is_taken_but_not_idle_and_may_stay_so_in_a_break():
    shop = nowait.Instance(
        [[1, 1], [1, 1]], max_wait="unlimited", blocking=["yes", "no"], breaks=[("M1", 2, 3)]
    )
    stations = np.zeros((2, 2), dtype=int)
    plan = timetable(shop, [[0, 4], [5, 7]], stations)
    assert (plan.violations(), plan.terms["machine-idle"]) == ([], 1 + 2)
    assert timetable(shop, [[0, 4], [3, 7]], stations).violations() == [
        "2 starts on M1 before 1 has left it"
    ]


def test_there_is_no_changeover_between_two_steps_of_a_job():
    rows = [(job, None, "Mix", None, 2) for job in "AAB"]
    shop = nowait.Instance(steps=rows, setup_groups=[0, 0], setups=[[3]], setup_costs=[[7]])
    plan = timetable(shop, [[0, 2], [7, 0]], np.zeros((2, 2), dtype=int))
    assert (plan.violations(), plan.terms["setup-time"], plan.terms["setup-cost"]) == ([], 3, 7)


def test_the_checker_names_the_step_and_the_station():
    breaks = [("Staff", 0, 2, None, "Ann")]
    shop = nowait.Instance(steps=RYE, stations=[["Ann", "Ben"], 3], breaks=breaks)
    assert timetable(shop, [[0, 5, 5]], [[1, 2, 0]]).violations() == []
    assert timetable(shop, [[0, 5, 6]], [[0, 1, 0]]).violations() == [
        "Rye (step 3) starts 6 after the first step, not at its offset 5",
        "Rye (step 2) may not take station 2 of Oven",
        "Rye (step 1) runs into the break of Staff Ann from 0 to 2",
    ]


def test_a_due_date_does_not_change_the_pause():
    for due in (None, 0.5, 7):
        ticks = nowait.Instance([[4, 0], [8, 0]], stations=[2, 1], due=due).ticks
        assert ticks.pause * ticks.unit == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"stations": [1, 2]},
            r"row 3 \(job 'Rye', step 2\): 'Oven' has no station '3'; .* 1 to 2",
        ),
        ({"stations": [1, "unlimited"]}, "row 2 .*'Oven' is unlimited"),
        ({"stations": [["Ann", "Ann"], 3]}, "'Ann' is used twice"),
        ({"breaks": [("Oven", 0, 1, None, "Deck")]}, "breaks, row 1: 'Oven' has no station 'Deck'"),
        ({"breaks": [(None, 0, 1, None, 1)]}, "needs its machine"),
        ({"steps": [("A", 1, "Oven", 1, None)]}, "row 1 .* fits on no station of 'Oven'"),
        ({"steps": [("A", 1, "Oven", None, None)]}, "row 1 .* the time is missing"),
        ({"steps": [("A", 1, "Oven", None, 4, 2)]}, "row 1 .* its own is 0 or empty"),
        ({"steps": [*RYE, ("Rye", 2, "Oven", 3, 1)]}, "row 5 .* two rows with the station '3'"),
        ({"steps": [*RYE, ("Rye", 2, "Grill", None, 1)]}, "row 5 .* both 'Oven' and 'Grill'"),
        ({"steps": [*RYE, ("Rye", 3, "Staff", 1, 1, 6)]}, "row 5 .* the same offset"),
        ({"steps": [*RYE, ("Rye", None, "Oven", 1, 1)]}, "row 5: number all the steps"),
        ({"steps": [{"job": "A", "optional": True}]}, "optional jobs are not supported"),
        ({"jobs": ["Rye", "Buns"]}, "job 'Buns' has no step"),
        ({"times": [[1]]}, "either `times`"),
        ({"blocking": "perhaps"}, "blocking of 'Staff': expected yes or no"),
        ({"idle_cost": -1}, "idle_cost of 'Staff': -1 is negative"),
        ({"kept": {"Rye": [("Staff", 0), ("Oven", 5), ("Staff", 6)]}, "now": 1}, "its offset"),
    ],
)
def test_bad_steps_are_refused_with_their_place(arguments, message):
    with pytest.raises(nowait.NowaitError, match=message):
        nowait.Instance(**{"steps": RYE} | arguments)
