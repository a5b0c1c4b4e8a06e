"""The delay matrix and cost arrays, held to the checker, and the checker to a worked example."""

import numpy as np
import pytest

import nowait
from nowait.problem.plans.checker import simulate
from nowait.problem.plans.result import checked_result
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from support import all_schedules, random_goal, random_shop


def test_the_checker_on_a_worked_example():
    shop = nowait.Instance(
        [[2, 5], [1, 0], [3, 1]],
        due=[10, 8, None],
        release=[0, 0, 12],
        weight=[2, 3, 1],
        setups=[[0, 2, 0], [0, 0, 1], [0, 0, 0]],
        first_setups=[1, 0, 0],
    )
    schedule = simulate(shop, [0, 1, 2])
    assert (schedule.starts, schedule.ends) == ((1, 9, 12), (8, 10, 16))
    assert schedule.terms == {
        "setup-cost": 0,
        "setup-time": 8,
        "machine-idle": 15,
        "makespan": 16,
        "completion": 34,
        "flowtime": 22,
        "tardiness": 2,
        "earliness": 2,
        "weighted-flowtime": 50,
        "weighted-tardiness": 6,
        "weighted-earliness": 4,
        "tardy-jobs": 1,
        "max-tardiness": 2,
    }


@pytest.mark.parametrize("seed", range(60))
def test_the_arrays_agree_with_the_checker(seed):
    shop = random_shop(seed, n=4, deadlines=seed % 2, releases=seed % 3 == 0, setups=seed % 5 < 2)
    problem = Problem(shop, *random_goal(seed, shop))
    for schedule in all_schedules(shop):
        value = problem.value(np.array(schedule.order))
        assert (value is None) == bool(schedule.violations(problem.caps))
        if value is not None:
            assert value * problem.measure.unit == problem.objective.value(schedule.exact_terms)


def test_a_fault_in_the_delay_matrix_is_caught():
    problem = Problem(nowait.Instance([[2, 5], [1, 3]]))
    problem.separation[0, 1] -= 1
    search = Search(problem, Budget())
    search.offer([0, 1])
    with pytest.raises(nowait.CheckError, match="its objective is 10, not 9"):
        checked_result(search, "faulty")


def test_a_valid_schedule_beats_a_claim_of_infeasibility():
    search = Search(Problem(nowait.Instance([[2, 5], [1, 3]])), Budget())
    search.prove()
    search.offer([0, 1])
    result = checked_result(search, "faulty")
    assert (result.status, result.bound) == ("feasible", None)


def test_an_objective_that_could_overflow_is_refused():
    shop = nowait.Instance([[10**12 + 1], [10**12]], weight=[10**9, 1])
    with pytest.raises(nowait.InputError, match="64-bit"):
        nowait.solve(shop, "weighted-flowtime")


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        ("makespam", "Did you mean 'makespan'"),
        ("-1*makespan", "negative"),
        ("0*makespan", "above 0"),
        ("1e99*makespan", "too many digits"),
        ("tardiness", "needs due dates"),
    ],
)
def test_bad_objectives_are_explained(objective, cause):
    with pytest.raises(nowait.InputError, match=cause):
        Problem(nowait.Instance([[1]]), objective)
