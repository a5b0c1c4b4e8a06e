from datetime import datetime, timedelta

import numpy as np
import pytest
from oracles import best_flexible_plan

import nowait
from nowait.problem.plans.checker import timetable
from support import all_schedules, assert_proves, brute_force, random_shop

MONDAY = datetime(2026, 3, 2, 6)


def old_plan(**arguments):
    """A starts at 0, B at 60 and C at 120, or later with setups."""
    shop = nowait.Instance([[60, 30]] * 3, jobs="ABC", family=list("xyz"), **arguments)
    return nowait.evaluate(shop, "A,B,C")


def new_orders(**arguments):
    return nowait.Instance([[60, 30], [10, 10]], jobs=["C", "rush"], **arguments)


def starts(result):
    return {
        row["job"]: row["start"] for row in result.schedule.operations if row["machine"] == "M1"
    }


def test_started_jobs_stay_though_the_input_lacks_them(tmp_path):
    nowait.write(old_plan(due=100), tmp_path / "plan.json")
    result = nowait.evaluate(new_orders(), "rush,C", keep=tmp_path / "plan.json", now=70)
    assert starts(result) == {"A": 0, "B": 60, "rush": 140, "C": 150}
    assert result.schedule.late == {"B": 50}
    assert result.moved == [
        {"job": "rush", "old_start": None, "new_start": 140},
        {"job": "C", "old_start": 120, "new_start": 150},
    ]
    nowait.write(result, tmp_path / "again.json")
    assert nowait.load_result(tmp_path / "again.json") == result


def test_a_job_that_starts_just_now_is_free_and_may_be_dropped():
    result = nowait.evaluate(new_orders(), "C,rush", keep=old_plan(), now=60)
    assert list(result.shop.kept) == ["A"]
    assert result.moved[-1] == {"job": "B", "old_start": 60, "new_start": None}


def test_kept_jobs_that_run_into_a_new_break_are_named():
    new = new_orders(breaks=[("M2", 100, 125)])
    notes = nowait.evaluate(new, "C,rush", keep=old_plan(), now=70).notes
    assert notes[1:] == ["Kept jobs run into breaks, and stay where they are: B on M2."]


def test_a_started_job_keeps_its_times():
    new = nowait.Instance([[5, 5], [1, 1]], jobs="AD")
    result = nowait.evaluate(new, "D", keep=old_plan(), now=1)
    assert result.schedule.completion == {"A": 90, "D": 91}
    assert "other times for A" in result.notes[1]


@pytest.mark.parametrize("seed", range(10))
def test_the_best_new_plan_is_the_best_order_that_begins_like_the_old(seed):
    shop = random_shop(seed, 5, setups=True, twins=seed % 2, changeovers=seed % 3 == 0)
    old = next(s for s in all_schedules(shop.replace(setups=None)) if s.order[0] == seed % 5)
    plan = nowait.evaluate(shop, old.sequence)
    now = shop.to_units(plan.schedule.starts[2])
    whole = nowait.replanned(shop, plan, now)
    rest = shop.subset([job for job in shop.jobs if job not in whole.kept])
    objective = "tardiness+setup-time+setup-cost"
    assert brute_force(nowait.replanned(rest, plan, now), objective) == brute_force(
        whole, objective
    )
    for schedule in (s for s in all_schedules(whole) if not s.violations()):
        count = len(whole.kept)
        assert schedule.operations[: count * shop.m] == plan.schedule.operations[: count * shop.m]
        assert all(r["start"] - r["setup"] >= now for r in schedule.operations[count * shop.m :])


@pytest.mark.parametrize("seed", range(6))
def test_solve_replans_under_new_breaks(seed):
    shop = random_shop(seed, 4, setups=True, breaks=True, flexible=seed % 3 == 0, longest=4)
    goal, idle = "earliness+tardiness", seed % 3 == 1
    shop = shop.replace(breaks=[row[:3] for row in shop.breaks])  # so every job fits in the end
    old = nowait.evaluate(shop.replace(breaks=None), shop.jobs)
    now = old.shop.to_units(old.schedule.starts[1]) + 1
    result = nowait.solve(shop, goal, idle=idle, keep=old, now=now, threads=1)
    assert_proves(result, brute_force(nowait.replanned(shop, old, now), goal, idle=idle))
    started = set(old.sequence[:2])
    assert started <= result.shop.kept.keys() - {move["job"] for move in result.moved}


def test_evaluate_waits_where_that_pays():
    shop = nowait.Instance([[2], [3]], due=[10, 11], tardiness_weight=5)
    goal = "earliness+weighted-tardiness"
    assert nowait.evaluate(shop, "1,2", goal, idle=True).schedule.completion == {"1": 8, "2": 11}
    assert nowait.evaluate(shop, "1,2", goal).schedule.completion == {"1": 2, "2": 5}


def test_a_kept_job_leaves_its_family_on_the_machines():
    old = old_plan(setups=np.ones((3, 3), dtype=int))
    same_family = new_orders(family=list("yz"), setups=[[0, 7], [0, 0]])
    assert starts(nowait.evaluate(same_family, "rush,C", keep=old, now=70))["rush"] == 151 + 7 - 10
    known_before = new_orders(family=list("zx"), setups=[[0, 7], [0, 0]])
    assert starts(nowait.evaluate(known_before, "rush,C", keep=old, now=70))["rush"] == 151 + 1 - 10
    with pytest.raises(nowait.InputError, match="from the kept job 'B' to 'rush' is in neither"):
        nowait.replanned(new_orders(family=list("zw"), setups=[[0, 7], [0, 0]]), old, 70)


def test_plans_with_other_origins_and_units_line_up():
    old = old_plan(origin=MONDAY, unit="minutes")
    new = nowait.Instance(
        [[1, 1]],
        jobs=["D"],
        due=[2],
        shifts=[(None, "daily", "06:00", "09:00")],
        origin=datetime(2026, 3, 4),
        unit="hours",
    )
    result = nowait.evaluate(new, "D", keep=old, now="07:30")
    assert (result.shop.origin, result.shop.due[0]) == (MONDAY, 44)
    assert starts(result) == {"A": 0, "B": 1, "D": 24}
    with pytest.raises(nowait.InputError, match="differ in their unit"):
        nowait.replanned(new, old, 90)


@pytest.mark.parametrize(
    "now",
    [90, "90", "1.5 h", "07:30", "7:30 am", "2026-03-02 07:30", MONDAY + timedelta(seconds=5370.5)],
)
def test_now_has_many_forms(now):
    assert nowait.replanned(new_orders(), old_plan(origin=MONDAY, unit="minutes"), now).now == 90


def test_a_time_of_day_is_the_next_after_the_old_plan_began():
    old = old_plan(origin=MONDAY, unit="minutes")
    assert nowait.replanned(new_orders(), old, "05:00").now == 23 * 60


def test_a_flexible_plan_keeps_its_stations_and_waits():
    shop = nowait.Instance([[4, 3], [4, None]], stations=[2, 1], max_wait=5, empty_times="skip")
    schedule = timetable(shop, [[0, 6], [1, 0]], [[1, 0], [0, 0]])
    old = nowait.Result("feasible", shop, nowait.Objective(), {}, "mine", 0, schedule)
    new = nowait.Instance([[1, 1]], jobs=["3"], stations=[2, 1])
    assert nowait.replanned(new, old, 2).kept == {
        "1": (("M1", 0, 2), ("M2", 6, 1)),
        "2": (("M1", 1, 1),),
    }
    with pytest.raises(nowait.InputError, match="station 2 of 'M1', which has 1"):
        nowait.replanned(new.replace(stations=None), old, 2)


@pytest.mark.parametrize(
    ("shop", "keep", "now", "message"),
    [
        (new_orders(), old_plan(), None, "give `now` too"),
        (new_orders(), old_plan(), "soon", "'soon' is not a time"),
        (new_orders(), old_plan(), "2026-03-02", "plain numbers"),
        (new_orders(), 7, 1, "expected a result"),
        (new_orders(), "nowhere.json", 1, "cannot read"),
        (new_orders(machines="PQ"), old_plan(), 1, "the machines M1, M2, but"),
        (new_orders(origin=MONDAY, unit="hours"), old_plan(), 1, "the new input has dates"),
    ],
)
def test_bad_arguments_are_named(shop, keep, now, message):
    with pytest.raises(nowait.InputError, match=message):
        nowait.replanned(shop, keep, now)


@pytest.mark.parametrize("seed", range(25))
def test_kept_jobs_with_routes_stay_and_leave_room_for_the_rest(seed):
    shop = random_shop(seed, 3, 2, steps=True, setups=seed % 2, longest=3)
    goal = nowait.Objective("completion")
    if (found := best_flexible_plan(shop, goal, {})) is None:
        assert nowait.solve(shop, threads=1).status == "infeasible"
        return
    old = timetable(shop, *found[1:])
    plan = nowait.Result("feasible", shop, goal, {}, "evaluate", 0, old)
    now = shop.to_units(old.starts[0]) + 1
    joined = nowait.replanned(shop.subset(old.sequence[1:]), plan, now)
    optimum, *best = best_flexible_plan(joined, goal, {})
    new = timetable(joined, *best)
    assert new.violations() == []
    # The old plan is still valid, unless a setup had begun for a job that had not.
    rest = (row for row in old.operations if row["job"] not in joined.kept)
    assert optimum <= found[0] or any(row["start"] - row["setup"] < now for row in rest)
    assert old.sequence[0] in joined.kept
    assert kept_work(new, joined) == kept_work(old, joined)


def kept_work(schedule, shop):
    """An unlimited stage numbers its operations anew."""
    fields = ("job", "step", "machine", "start", "end", "station")
    return {
        tuple(row[field] for field in fields[: 5 + bool(shop.pools.count(row["machine"]))])
        for row in schedule.operations
        if row["job"] in shop.kept
    }


def staffed_plan():
    """Ben mixes the rye from 0 to 60 minutes, and it then blocks him for 30 before it bakes."""
    rows = [
        ("Rye", 1, "Staff", "Ann", 30),
        ("Rye", 1, "Staff", "Ben", 60),
        ("Rye", 2, "Oven", None, 60),
    ]
    shop = nowait.Instance(steps=rows, max_wait=30, blocking=True, unit="minutes")
    schedule = timetable(shop, [[0, 3]], [[1, 0]])
    return nowait.Result(
        "feasible", shop, nowait.Objective("makespan"), {}, "evaluate", 0, schedule
    )


def test_kept_steps_keep_their_people_and_machines_that_the_new_input_lacks():
    rows = [("Buns", 1, "Slicer", None, 0.25), ("Buns", 2, "Staff", "Ben", 1)]
    orders = nowait.Instance(
        steps=rows, stations={"Staff": ["Ben", "Cy"]}, blocking=True, unit="hours"
    )
    result = nowait.evaluate(orders, "Buns", keep=staffed_plan(), now="15 min")
    assert result.to_frame()[["job", "machine", "station", "start"]].values.tolist() == [
        ["Rye", "Staff", "Ben", 0],
        ["Rye", "Oven", 1, 1.5],
        ["Buns", "Slicer", 1, 1.25],
        ["Buns", "Staff", "Ben", 1.5],
    ]
    assert result.notes[1].startswith("Kept jobs still need Oven, which the new input lacks.")


def test_a_kept_step_needs_its_station():
    orders = nowait.Instance(steps=[("Buns", 1, "Staff", None, 5)], stations=[["Ann", "Cy"]])
    with pytest.raises(nowait.InputError, match="kept job 'Rye': 'Staff' has no station 'Ben'"):
        nowait.replanned(orders, staffed_plan(), 10)
