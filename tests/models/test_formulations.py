import itertools
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

import nowait
from nowait.models.building import assemble
from nowait.models.solutions.plans import plan_of_order
from nowait.problem.problem import Problem
from nowait.solvers.milp.encoding import Encoding
from nowait.solvers.milp.linear import satisfies
from support import random_goal, random_shop

FORMULATIONS = ["manne", "sb", "yll", "arcflow", "layered", "dfj", "mtz", "wilson", "timed"]


@pytest.mark.parametrize("name", FORMULATIONS)
def test_an_order_fits_the_rows_exactly_when_it_is_valid_and_costs_its_value(name):
    for seed in range(32):
        shop = random_shop(
            seed, 1 + seed % 4, deadlines=seed % 3 == 0, releases=seed & 4, setups=seed & 8
        )
        problem = Problem(shop, *random_goal(seed, shop))
        encoding = Encoding(assemble(problem, name), pyo.Block(concrete=True), lambda: None)
        scaled = encoding.scaled()
        for order in map(np.array, itertools.permutations(range(shop.n))):
            point = encoding.point(plan_of_order(problem, order)) / scaled.units
            value = problem.value(order)
            assert satisfies(scaled.exact, point) == (value is not None), (seed, order)
            if value is not None:
                assert scaled.objective(point) == pytest.approx(problem.to_units(value))
                assert encoding.plan(point, scaled).order.tolist() == order.tolist()


def test_completion_is_in_the_users_units():
    model = nowait.models.build(nowait.Instance([[0.5, 1.25], [2, 0.25]], jobs="ab"), "yll")
    assert model.completion["a"].lb == 1.75
    assert model.completion["b"].lb == 2.25


def test_big_m_is_derived_per_row():
    shop = nowait.Instance([[2], [3], [4]], jobs="abc", deadline=[5, None, None])
    model = nowait.models.build(shop, "yll")
    data = model.nowait.shop
    assert data.big_m("a", "b", data.separation["a", "b"]) == 5 + 3 - 3
    assert data.big_m("c", "b", data.gap["c", "b"]) == 9 + 3 - 3


@pytest.mark.parametrize(
    ("name", "jobs", "most"), [("manne", 159, 158), ("sb", 159, 158), ("arcflow", 301, 300)]
)
def test_a_model_past_its_size_limit_is_refused(name, jobs, most):
    with pytest.raises(nowait.UnsupportedError, match=f"at most {most} jobs"):
        nowait.models.build(nowait.Instance(np.ones((jobs, 20))), name)


def test_an_unknown_formulation_gets_a_hint():
    with pytest.raises(nowait.InputError, match="Did you mean 'manne'"):
        nowait.models.build(random_shop(0), "mane")


def test_the_catalog_does_not_import_pyomo():
    code = "import sys, nowait.models.catalog; print('pyomo' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
