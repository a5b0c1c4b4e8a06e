import pytest

import nowait
from support import all_schedules, brute_force, random_goal, random_shop

TIMES = [[3, 2], [1, 4], [2, 2]]


def shop(**columns):
    return nowait.Instance(TIMES, jobs="abc", **columns)


def test_scores_the_given_order():
    result = nowait.evaluate(shop(due=[5, 6, 20]), ["a", "b", "c"], "makespan+2*tardiness")
    assert (result.status, result.method, result.bound) == ("feasible", "evaluate", None)
    assert result.schedule.completion == {"a": 5, "b": 9, "c": 11}
    assert result.schedule.late == {"b": 3}
    assert result.objective == 17


def test_takes_names_between_commas():
    assert nowait.evaluate(shop(), "c, a,b").sequence == ["c", "a", "b"]


def test_an_invalid_order_keeps_its_schedule_and_proves_nothing():
    result = nowait.evaluate(
        shop(due=[5, 6, 20]), "a,b,c", caps={"makespan": 10}, hard_due_dates=True
    )
    assert (result.status, result.objective) == ("unknown", 11)
    assert result.notes == ["b misses its deadline by 3", "makespan is 11, above its cap of 10"]


@pytest.mark.parametrize(
    ("sequence", "cause"),
    [
        ("a,b", "leaves out c"),
        ("a,b,a", "'a' twice"),
        ("a,b,x", "unknown job 'x'"),
        (5, "job names"),
    ],
)
def test_refuses_what_is_not_an_order(sequence, cause):
    with pytest.raises(nowait.InputError, match=cause):
        nowait.evaluate(shop(), sequence)


@pytest.mark.parametrize("seed", range(15))
def test_the_best_valid_order_scores_the_optimum(seed):
    plant = random_shop(seed, 4, deadlines=True, releases=True, setups=True)
    objective, caps = random_goal(seed, plant)
    scored = [
        nowait.evaluate(plant, s.sequence, objective, caps=caps) for s in all_schedules(plant)
    ]
    best = min((r.objective for r in scored if r.status == "feasible"), default=None)
    assert best == brute_force(plant, objective, caps)
