import itertools
import random

import numpy as np
import pytest
from every_order import EveryOrder
from oracles import best_flexible_plan, meets_break, term_units
from scipy.optimize import linprog

import nowait
from nowait.problem.goals.objective import read_caps
from nowait.problem.plans.break_times import breaks_between
from nowait.problem.plans.checker import simulate, timetable
from support import all_schedules, brute_force, random_goal, random_shop

RULES = ("deadlines", "releases", "setups", "order_rules", "changeovers", "breaks", "twins", "kept")


def mixed_shop(seed, n, **fixed):
    rng = random.Random(f"rules {seed}")
    flags = {rule: rng.random() < 0.4 for rule in RULES}
    return random_shop(seed, rng.randint(1, n), **{"longest": 4, **flags, **fixed})


@pytest.mark.parametrize("seed", range(150))
def test_the_checker_and_brute_force_agree_on_every_order(seed):
    shop = mixed_shop(seed, 4, longest=None, idle_costs=seed % 2)
    if seed % 3 == 0:
        shop = shop.replace(flow_weight=[weight / 4 for weight in shop.flow_weight])
    every, schedules, unit = EveryOrder(shop), all_schedules(shop), term_units(shop)
    valid = every.valid()
    assert valid.tolist() == [not schedule.violations() for schedule in schedules]
    for term in schedules[0].exact_terms:
        checked = [schedule.exact_terms[term] for schedule in itertools.compress(schedules, valid)]
        assert list(every.steps(term)[valid] * unit(term)) == checked, term


@pytest.mark.parametrize("seed", range(60))
def test_the_earliest_timetables_are_the_best_while_waiting_cannot_pay(seed):
    shop = mixed_shop(seed, 4)
    objective = "completion+makespan+max-tardiness+tardy-jobs+setup-cost+setup-time"
    assert brute_force(shop, objective) == brute_force(shop, objective, idle=True)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_over_starts_agrees_with_trying_them_all(seed):
    shop = mixed_shop(seed, 2, m=2, longest=2)
    objective, caps = random_goal(seed, shop)
    goal = nowait.Objective(f"{objective}+3*earliness")
    plans = (
        simulate(shop, order, ends)
        for order in itertools.permutations(range(shop.n))
        for ends in itertools.combinations_with_replacement(
            range(min(shop.ticks.horizon, 30) + 1), shop.n
        )
    )
    values = [goal.value(s.exact_terms) for s in plans if not s.violations(read_caps(caps))]
    assert brute_force(shop, goal, caps, idle=True) == min(values, default=None)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_over_starts_agrees_with_an_lp_per_order(seed):
    shop = random_shop(seed, 3, setups=True, longest=9)
    ticks, n, values = shop.ticks, shop.n, []
    for schedule in all_schedules(shop):
        # Variables: how much later than the earliest each job ends, its earliness, its tardiness.
        order, eye, none = list(schedule.order), np.eye(n), np.zeros((n, n))
        over = np.array(schedule.ends) - ticks.due[order]
        rows = np.block(
            [[np.eye(n, k=-1) - eye, none, none], [-eye, -eye, none], [eye, none, -eye]]
        )
        weights = [
            np.array(w)[order] * ticks.has_due[order]
            for w in (shop.earliness_weight, shop.tardiness_weight)
        ]
        values.append(
            linprog(np.r_[np.zeros(n), *weights], rows, np.r_[np.zeros(n), over, -over]).fun
        )
    best = brute_force(shop, "weighted-earliness+weighted-tardiness", idle=True)
    assert best / ticks.unit == round(min(values))


@pytest.mark.parametrize("seed", range(40))
def test_the_checker_accepts_the_best_flexible_plan_and_none_that_is_better(seed):
    shop = mixed_shop(seed, 4, flexible=True)
    objective, caps = random_goal(seed, shop)
    goal, caps = nowait.Objective(f"{objective}+completion"), read_caps(caps)
    found = best_flexible_plan(shop, goal, caps)
    if found is None:
        loose = shop.replace(deadline=None, after=None, fixed_start=None, breaks=None, setups=None)
        _, starts, stations = best_flexible_plan(loose, goal, {})
        starts = np.array(starts) * int(loose.ticks.unit / shop.ticks.unit)
        assert timetable(shop, starts, stations).violations(caps)
        return
    optimum, starts, stations = found
    schedule = timetable(shop, starts, stations)
    assert (schedule.violations(caps), goal.value(schedule.exact_terms)) == ([], optimum)
    for job, first in itertools.product(range(shop.n), range(shop.m)):
        earlier = np.array(starts)
        earlier[job, first:] -= 1
        other = timetable(shop, earlier, stations)
        assert other.violations(caps) or goal.value(other.exact_terms) >= optimum


@pytest.mark.parametrize("seed", range(10))
def test_the_breaks_of_a_period_are_those_of_its_moments(seed):
    shop = random_shop(seed, breaks=True, longest=5)
    listed = [t for start, end in breaks_between(shop, 0, 3, 90) for t in range(start, end)]
    assert listed == [t for t in range(3, 90) if meets_break(shop.ticks, 0, t, t + 1)]


def two_jobs(**rules):
    return nowait.Instance([[2, 3], [4, 1]], jobs="AB", **rules)


@pytest.mark.parametrize(
    ("rules", "ends", "phrase"),
    [
        ({"after": {"A": "B"}}, None, "A must come after B"),
        ({"after": {"A": "A"}}, None, "A must come after A"),
        ({"follows": {"A": "B"}}, None, "A must directly follow B"),
        ({"fixed_start": {"B": 1}}, None, "B starts at 2, not at its fixed start 1"),
        ({"setups": [[0, "X"], [0, 0]]}, None, "B may not come directly after A"),
        ({"first_setups": ["forbidden", 0]}, None, "A may not come first"),
        ({"breaks": [("M1", 3, 5, 5)]}, None, "B runs into the break of M1 from 3 to 5"),
        ({"kept": {"B": 0}, "now": 1}, [15, 5], "the kept jobs must come first, as B"),
        ({"kept": {"A": 1}, "now": 2}, [5, 9], "A is kept, but has moved on M1"),
        ({"now": 1}, [5, 9], "A starts on M1 before 1"),
        ({"first_setups": [1, 0]}, [5, 9], "the setup for A starts on M1 before 0"),
        ({"release": [0, 3]}, [5, 7], "B starts before its release at 3"),
        ({}, [5, 6], "B starts on M1 before A has left it"),
        ({"setups": [[0, 1], [0, 0]]}, [5, 7], "there is no time for the setup from A to B on M1"),
        (
            {"setups": [[0, 2], [0, 0]], "breaks": [("M1", 2, 4)]},
            [5, 10],
            "the setup for B runs into the break of M1 from 2 to 4",
        ),
    ],
)
def test_each_broken_rule_is_named(rules, ends, phrase):
    assert simulate(two_jobs(**rules), [0, 1], ends).violations()[0] == phrase


@pytest.mark.parametrize(
    ("starts", "stations", "phrases"),
    [
        ([[0, 3], [0, 6]], [[0, 0], [1, 0]], []),
        ([[0, 2], [0, 7]], [[0, 0], [1, 0]], ["B waits 3 after M1, where at most 2 is allowed"]),
        ([[0, 1], [0, 4]], [[0, 0], [1, 0]], ["A starts on M2 before it leaves M1"]),
        ([[0, 2], [0, 5]], [[0, 0], [2, 0]], ["B is on station 3, which M1 lacks"]),
        ([[0, 2], [0, 5]], [[1, 0], [1, 0]], ["B starts on M1 before A has left it"]),
        ([[1, 5], [0, 4]], [[0, 0], [1, 0]], ["B must come after A"]),
    ],
)
def test_flexible_plans_are_checked(starts, stations, phrases):
    shop = two_jobs(stations=[2, 1], max_wait=2, after={"B": "A"})
    assert timetable(shop, starts, stations).violations() == phrases


def test_a_job_waits_for_its_fixed_start_and_for_the_end_of_a_break():
    assert simulate(two_jobs(fixed_start={"B": 9}), [0, 1]).starts == (0, 9)
    assert simulate(two_jobs(breaks=[(None, 6, 8)]), [0, 1]).starts == (0, 8)
    assert simulate(two_jobs(breaks=[("M2", 5, 6)]), [0, 1]).starts == (0, 2)


def test_kept_jobs_are_exempt_from_new_rules():
    rules = {
        "breaks": [(None, 0, 3)],
        "after": {"A": "B"},
        "release": [4, 0],
        "first_setups": [9, 9],
    }
    schedule = simulate(two_jobs(kept={"A": 0}, now=4, setups=[[0, 1], [0, 0]], **rules), [0, 1])
    assert (schedule.starts, schedule.violations()) == ((0, 5), [])


def test_operations_of_a_flexible_shop_have_stations_and_leave_out_skipped_stages():
    shop = nowait.Instance([[2, None], [4, 1]], stations=["unlimited", 1], empty_times="skip")
    frame = timetable(shop, [[1, 0], [0, 4]], np.zeros((2, 2), dtype=int)).to_frame()
    assert frame.values.tolist() == [
        ["2", "M1", 0, 4, 0, 1],
        ["2", "M2", 4, 5, 0, 1],
        ["1", "M1", 1, 3, 0, 2],
    ]
