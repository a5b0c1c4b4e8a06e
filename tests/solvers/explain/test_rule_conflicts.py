import random
from datetime import datetime

import pytest

import nowait
from nowait.problem.running.budget import Budget
from nowait.solvers.explain.conflict import Conflict
from nowait.solvers.explain.evident import clashing_pair, evident_clash
from nowait.solvers.explain.rules import with_only
from support import all_schedules, brute_force, random_shop

RULES = ("deadlines", "releases", "setups", "order_rules", "changeovers", "breaks", "kept")


def mixed_shop(seed, flexible):
    rng = random.Random(f"rules {seed}")
    flags = {rule: rng.random() < 0.55 for rule in RULES}
    return random_shop(seed, rng.randint(2, 4), **flags, flexible=flexible, longest=4)


def has_schedule(shop, rules):
    return brute_force(with_only(shop, rules)) is not None


@pytest.mark.parametrize("flexible", [False, True])
def test_an_evident_clash_is_real(flexible):
    found = 0
    for shop in (mixed_shop(seed, flexible) for seed in range(120)):
        if clash := evident_clash(shop) or clashing_pair(shop):
            found += 1
            assert not has_schedule(shop, clash.rules)
            for rule in clash.rules if clash.minimal else ():
                assert has_schedule(shop, [other for other in clash.rules if other != rule])
    assert found > 10


@pytest.mark.parametrize("flexible", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_a_conflict_among_rules_is_real_and_minimal(seed, flexible):
    shops = (mixed_shop(attempt, flexible) for attempt in range(100 * seed, 100 * seed + 100))
    shop = next(s for s in shops if not evident_clash(s) and brute_force(s) is None)
    conflict = Conflict(shop, Budget(threads=1))
    conflict.reduce_to_iis()
    assert conflict.clash.minimal
    assert not has_schedule(shop, conflict.rules)
    for rule in conflict.rules:
        assert has_schedule(shop, [other for other in conflict.rules if other != rule])


def three_jobs(**rules):
    return nowait.Instance([[2, 3], [4, 1], [1, 1]], jobs="ABC", machines=["Mix", "Oven"], **rules)


@pytest.mark.parametrize(
    ("rules", "jobs", "message"),
    [
        ({"after": ["B", "A", "A"]}, "AB", "The rules go in a circle: A after B after A."),
        (
            {
                "after": ["B", "A", ""],
                "stations": 2,
                "max_wait": None,
                "times": [[1, 1], [2, 2], [1, 1]],
            },
            "AB",
            "a circle: A after B after A.",
        ),
        ({"after": {"A": "C"}, "follows": {"C": "A"}}, "AC", "circle: A after C follows A."),
        ({"follows": ["", "A", "A"]}, "ABC", "together: B follows A; C follows A. This set is"),
        (
            {"breaks": [("Oven", 2, 4, 4), ("Mix", 50, 60)]},
            "A",
            "Job A fits between no breaks of Oven, as it takes 3 there: "
            "Oven has a break from 2 to 4, every 4.",
        ),
        (
            {"fixed_start": {"A": 0, "B": 1}, "after": {"C": "A"}},
            "AB",
            "A (takes 5) has the fixed start 0; B (takes 5) has the fixed start 1. This set",
        ),
        (
            {"follows": {"B": "A"}, "setups": [[0, "X", 0], [0, 0, "X"], [0, 0, 0]]},
            "AB",
            "B follows A; the changeover from A to B is forbidden.",
        ),
        (
            {"kept": {"B": 0}, "now": 1, "deadline": {"A": 8}},
            "AB",
            "A (takes 5) has the deadline 8; B is kept, and nothing new starts before 1. "
            "The least-late order misses one deadline, by 1.",
        ),
        ({"kept": {"B": 0}, "now": 1, "deadline": {"A": 4}}, "A", "Job A (takes 5, deadline 4)"),
    ],
)
def test_the_rules_and_jobs_are_named(rules, jobs, message):
    result = nowait.solve(three_jobs().replace(**rules), threads=1)
    assert (result.status, result.conflict) == ("infeasible", list(jobs))
    assert message in result.diagnosis.message


def test_a_job_longer_than_the_working_day_is_named_without_any_search():
    shifts = [(None, "daily", "08:00", "12:00")]
    shop = three_jobs(shifts=shifts, origin=datetime(2026, 3, 2, 8), unit="hours")
    assert nowait.solve(shop, time_limit=0).diagnosis.message == (
        "Job A fits between no breaks of Mix and Oven, as it takes 5 hours to pass them: "
        "every machine has a break from 2026-03-02 12:00 to 2026-03-03 08:00, daily."
    )


@pytest.mark.parametrize(
    ("rules", "jobs"),
    [
        ({"fixed_start": {"5": 100, "70": 101}}, {"5", "70"}),
        ({"follows": {"2": "1"}, "after": {"3": "1", "2": "3"}}, {"1", "2", "3"}),
        ({"after": {"3": "2"}, "fixed_start": {"2": 900}, "deadline": {"3": 900}}, {"2", "3"}),
        ({"after": {"9": "1;2;4"}, "deadline": {"9": 49, "8": 500}}, {"1", "2", "4", "9"}),
    ],
)
def test_a_small_contradiction_is_found_in_a_large_shop(rules, jobs):
    shop = nowait.Instance([[10, 10]] * 200, breaks=[(None, 300, 400, 1000)], **rules)
    result = nowait.solve(shop, threads=1)
    assert (result.status, set(result.conflict)) == ("infeasible", jobs)
    assert result.diagnosis.minimal


def test_jobs_that_run_abreast_may_each_come_after_the_other():
    assert evident_clash(three_jobs(after=["B", "A", ""], stations=2)) is None


def test_the_least_late_order_is_good_for_the_objective():
    shop = random_shop(3, 6, 3).replace(deadline={"1": 0})
    least_late = nowait.solve(shop, "weighted-flowtime", threads=1).diagnosis.least_late
    as_late = [s for s in all_schedules(shop) if s.missed == least_late.missed]
    assert len({s.terms["weighted-flowtime"] for s in as_late}) > 1
    assert least_late.terms["weighted-flowtime"] == min(
        s.terms["weighted-flowtime"] for s in as_late
    )
