from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import nowait
from nowait.problem.plans.checker import simulate
from support import random_shop


def test_decimals_are_exact_and_come_back_in_the_users_units():
    shop = nowait.Instance([[0.1, "0.2"], [Decimal("0.3"), 0.1 + 0.2]], due=[0.3, None])
    assert shop.ticks.unit == Fraction(1, 10)
    result = nowait.evaluate(shop, ["1", "2"])
    assert (result.objective, result.terms["tardy-jobs"]) == (0.7, 0)


def test_a_common_factor_is_divided_out():
    shop = nowait.Instance([[600, 1200], [1800, 600]], release=[0, 3000])
    assert shop.ticks.times.tolist() == [[1, 2], [3, 1]]
    assert shop.times.tolist() == [[600, 1200], [1800, 600]]


def test_a_frame_names_jobs_machines_and_columns():
    frame = pd.DataFrame(
        {"job": ["a", "b"], "Cut": [1, 2], "Weld": [3.5, 4], "Due date": [9, None]}
    )
    shop = nowait.Instance(frame, weight=pd.Series({"b": 2, "a": 5}))
    assert (shop.jobs, shop.machines) == (("a", "b"), ("Cut", "Weld"))
    assert (shop.due, shop.weight) == ((9, None), (5, 2))


def test_a_terms_own_weight_overrides_the_general_one():
    shop = nowait.Instance([[1], [1], [1]], weight=[2, 3, None], flow_weight=[0, None, None])
    assert shop.weights("flow_weight") == [0, 3, 1]
    assert shop.weights("tardiness_weight") == [2, 3, 1]


@pytest.mark.parametrize(
    ("times", "columns", "cause"),
    [
        ([[1, -2]], {}, "time of job '1' on 'M2': -2 is negative"),
        ([[1, "x"]], {}, "time of job '1' on 'M2': 'x' is not a number"),
        ([[1, True]], {}, "is not a number"),
        (np.array([[1, np.nan]]), {}, "the value is missing"),
        (np.array([[1, np.inf]]), {}, "is not a number"),
        ([[1, 2], [3]], {}, "a row per job"),
        ([[]], {}, "at least one job and one machine"),
        (np.ones((5001, 1)), {}, "above the limit of 5,000"),
        ([[1], [2]], {"jobs": ["a", "a"]}, "'a' is used 2 times"),
        ([[1], [2]], {"due": [1]}, "due: 1 values for 2 jobs"),
        ([[1], [2]], {"due": {"3": 1}}, "unknown job in due '3'"),
        ([[1], [2]], {"setups": [[1]]}, "setups: expected the shape"),
        ([[10**17, 1e-6]], {}, "too many digits"),
        (pd.DataFrame({"Nr": [1, 2, 3, 4], "M1": 5}), {}, "'Nr' may not be a machine"),
        (pd.DataFrame({"M1": [1], "Total": [1]}), {}, "'Total' may not be a machine"),
    ],
)
def test_bad_arguments_name_the_place_and_the_cause(times, columns, cause):
    with pytest.raises(nowait.InputError, match=cause):
        nowait.Instance(times, **columns)


@pytest.mark.parametrize("seed", range(20))
def test_a_subset_keeps_its_jobs_times_and_setups(seed):
    shop = random_shop(seed, n=5, deadlines=True, releases=True, setups=True)
    assert shop.replace() == shop
    whole = simulate(shop, [3, 0, 4, 1, 2]).completion
    part = simulate(shop.subset(["4", "1", "5"]), [0, 1, 2]).completion
    assert part.items() <= whole.items()


def test_hard_due_dates_keep_an_earlier_deadline():
    shop = nowait.Instance([[1]] * 3, due=[5, 5, None], deadline=[4, 6, None])
    assert shop.with_hard_due_dates().deadline == (4, 5, None)
