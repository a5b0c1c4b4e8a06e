import signal
from datetime import datetime

import pytest

import nowait
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.explain.diagnosis import diagnose
from nowait.solvers.methods.running import solve_within
from support import REFERENCE, all_schedules, brute_force, random_goal, random_shop


def can_meet(schedules, jobs):
    return any(not schedule.missed.keys() & set(jobs) for schedule in schedules)


def lateness(schedule):
    return max(schedule.missed.values()), sum(schedule.missed.values())


def infeasible_shop(seed, setups):
    """Deadlines just before the shortest order's completions, so conflicts take several jobs."""
    for attempt in range(100 * seed, 100 * seed + 100):
        shop = random_shop(attempt, 5, releases=seed % 3 == 0, setups=setups)
        shortest = min(all_schedules(shop), key=lambda schedule: schedule.ends[-1])
        shop = shop.replace(
            deadline={
                job: max(end - 1, shortest.completion[shortest.sequence[seed % 5]]) - 1
                for job, end in shortest.completion.items()
            }
        )
        if not can_meet(schedules := all_schedules(shop), shop.jobs):
            return shop, schedules
    raise AssertionError("no infeasible shop")


@pytest.mark.parametrize("setups", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_the_conflict_is_real_and_minimal_in_the_whole_shop(seed, setups):
    shop, schedules = infeasible_shop(seed, setups)
    why = diagnose(Problem(shop), Budget(threads=1))
    assert not can_meet(schedules, why.conflict)
    assert why.minimal
    assert all(can_meet(schedules, set(why.conflict) - {job}) for job in why.conflict)
    assert lateness(why.least_late) == min(map(lateness, schedules))


def test_a_job_that_shortens_a_changeover_is_not_taken_out():
    # a and b clash when alone, but fit with the rinse between them. The real conflict is c's.
    setups = [[0, 50, 0, 0], [50, 0, 0, 0], [0, 0, 0, 0], [50, 50, 50, 0]]
    shop = nowait.Instance(
        [[1], [1], [1], [10]],
        jobs=["a", "b", "rinse", "c"],
        setups=setups,
        deadline=[3, 3, None, 12],
    )
    assert brute_force(shop.subset(["a", "b"])) is None
    assert nowait.solve(shop).conflict == ["a", "b", "c"]


def test_the_sentence_gives_the_times():
    shop = nowait.Instance(
        [[30, 30], [40, 20], [5, 5]],
        jobs=["rye", "bun", "pie"],
        deadline=[70, 80, 500],
        release=[0, 10, 0],
        origin=datetime(2026, 3, 2, 6),
        unit="minutes",
    )
    assert nowait.solve(shop).diagnosis.message == (
        "Jobs rye (takes 60 minutes, deadline 2026-03-02 07:10) and bun (takes 60 minutes, "
        "released 2026-03-02 06:10, deadline 2026-03-02 07:20) cannot both meet their deadlines "
        "in any order. This set is minimal: drop any one deadline and the rest of it fits. "
        "The least-late order misses one deadline, by 10 minutes."
    )


def test_without_time_nothing_is_called_minimal_or_least():
    shop = nowait.Instance([[5], [5], [5], [1]], deadline=[14, 14, 14, 99])
    why = diagnose(Problem(shop), Budget(0))
    assert (why.conflict, why.minimal, why.least_late) == (["1", "2", "3", "4"], False, None)
    assert "minimal" not in why.message
    why = diagnose(Problem(shop.replace(deadline=None), caps={"makespan": 3}), Budget(0))
    assert (why.message, why.least_caps) == ("No order meets the caps.", {})


@pytest.mark.parametrize("seed", range(20))
def test_a_cap_gets_its_least_value(seed):
    shop = random_shop(seed, 5, deadlines=seed % 2, setups=seed % 3 == 0)
    if brute_force(shop) is None:
        shop = shop.replace(deadline=None)
    term = next(iter(nowait.Objective(random_goal(seed, shop)[0]).factors))
    least = brute_force(shop, term)
    why = nowait.solve(shop, caps={term: least - 1}, threads=1).diagnosis
    assert (why.least_caps, why.conflict, why.least_late) == ({term: least}, None, None)
    assert f"the least it could be is {least}." in why.message


def test_caps_that_clash_are_each_loosened_under_the_other():
    shop = random_shop(6, 5, 3)
    caps = {term: brute_force(shop, term) for term in ("earliness", "completion")}
    assert nowait.solve(shop, caps=caps).diagnosis.least_caps == {
        "earliness": brute_force(shop, "earliness", {"completion": caps["completion"]}),
        "completion": brute_force(shop, "completion", {"earliness": caps["earliness"]}),
    }


def test_only_the_caps_at_fault_are_named():
    shop = nowait.Instance([[2], [3]], due=0)
    why = nowait.solve(shop, caps={"makespan": 4, "completion": 6, "tardiness": 99}).diagnosis
    assert why.least_caps == {"makespan": 5, "completion": 7}
    assert "even without the other caps" in why.message


def test_deadlines_that_conflict_are_blamed_before_a_cap():
    why = nowait.solve(nowait.Instance([[5], [5]], deadline=6), caps={"makespan": 99}).diagnosis
    assert (why.conflict, why.least_caps) == (["1", "2"], {})


def test_a_reference_shop_gets_a_conflict_that_another_method_confirms():
    shop = nowait.read(REFERENCE / "instances" / "deadline-12x5-short.csv")
    conflict = nowait.solve(shop, hard_due_dates=shop.deadline is None).conflict
    assert len(conflict) < shop.n
    confirmed = nowait.solve(shop.subset(conflict), hard_due_dates=True, method="enum-yll")
    assert confirmed.status == "infeasible"


def test_ctrl_c_in_a_nested_solve_stops_the_whole_budget():
    budget, signals = Budget(), [signal.SIGINT]
    solve_within(
        budget,
        1,
        Problem(random_shop(1, 40, 5), "completion"),
        method="ils",
        options={"iterations": 10**12},
        progress=lambda _: signals and signal.raise_signal(signals.pop()),
    )
    assert (budget.interrupted, budget.remaining()) == (True, 0)
