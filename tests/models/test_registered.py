"""A registered formulation's own components must not pass for the shared ones."""

from itertools import combinations

import pyomo.environ as pyo
import pytest
from model_files import solve_file

import nowait
from nowait.models.catalog import FORMULATIONS
from nowait.models.registered import shared_names
from nowait.problem.goals.terms import TERMS
from support import assert_proves, brute_force, random_shop

SHOP = nowait.Instance([[4, 3, 2], [1, 5, 3], [3, 1, 4], [5, 2, 1]], due=[12, 10, 15, 20])


def pairwise(model, shop):
    model.before = pyo.Var(list(combinations(shop.jobs, 2)), within=pyo.Binary)
    model.apart, end = pyo.ConstraintList(), model.completion
    for (a, b), before in model.before.items():
        for i, j, off in ((a, b, 1 - before), (b, a, before)):
            least = shop.least_gap[i, j]
            model.apart.add(end[j] >= end[i] + least - shop.big_m(i, j, least) * off)


@pytest.fixture
def register():
    def with_more(more):
        def formulate(model, shop):
            pairwise(model, shop)
            return more(model, shop)

        nowait.register_formulation("mine", formulate, waits=True)

    yield with_more
    FORMULATIONS.pop("mine", None)


def objective_called(name, nested=False, sense=pyo.minimize):
    def add(model, shop):
        if nested:
            model.inner = pyo.Block()
        goal = pyo.Objective(expr=3 * model.completion["1"] + 40, sense=sense)
        (model.inner if nested else model).add_component(name, goal)

    return add


def relaxation(goal):
    return nowait.compare(SHOP, ["mine"], objective=goal).results[0].stats["relaxation"]


OBJECTIVES = {
    "any name": objective_called("cost"),
    "in a block": objective_called("cost", nested=True),
    "maximised": objective_called("cost", sense=pyo.maximize),
    "objective": objective_called("objective"),
    "makespan": objective_called("makespan"),
}


@pytest.mark.parametrize("kind", OBJECTIVES)
def test_the_objective_asked_for_is_the_one_that_is_solved(register, kind, tmp_path):
    goal = "completion+makespan"
    optimum = brute_force(SHOP, goal)
    register(lambda model, shop: None)
    plain = relaxation(goal)
    register(OBJECTIVES[kind])
    result = nowait.solve(SHOP, goal, method="mine", start="none")
    assert_proves(result, optimum)
    assert relaxation(goal) == plain > 0
    model = nowait.models.build(SHOP, "mine", goal)
    assert solve_file(model, tmp_path)[0] == pytest.approx(optimum)
    assert_proves(nowait.solve_model(model), optimum)


def test_components_with_shared_names_are_kept_under_others(register):
    def collide(model, shop):
        model.inner = pyo.Block()
        model.tardiness = pyo.Var(shop.jobs, bounds=(50, 60))
        model.inner.completion = pyo.Var(shop.jobs, bounds=(70, 80))
        model.deadline = pyo.Constraint(expr=model.tardiness["1"] >= 55)
        return lambda ends: {"tardiness": dict.fromkeys(ends, 57)}

    register(collide)
    model = nowait.models.build(SHOP, "mine", "tardiness")
    assert_proves(nowait.solve_model(model), brute_force(SHOP, "tardiness"))
    assert model.own_deadline.active
    assert model.own_tardiness["1"].value == 57
    assert model.inner.own_completion["1"].value >= 70


def test_namesakes_in_two_blocks_are_two_variables(register):
    def twins(model, shop):
        model.part = pyo.Block([1, 2])
        model.part[1].x, model.part[2].x = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(5, 6))

    register(twins)
    model = nowait.models.build(SHOP, "mine")
    model.objective.set_value(model.part[1].x - model.part[2].x)
    assert nowait.solve_model(model).objective == 1 - 6


@pytest.mark.parametrize("name", ["completion", "jobs"])
def test_replacing_what_is_given_is_refused(register, name):
    def replace(model, shop):
        model.del_component(name)
        model.add_component(name, pyo.Var(shop.jobs))

    register(replace)
    with pytest.raises(nowait.InputError, match=f"'mine' replaced model.{name}"):
        nowait.models.build(SHOP, "mine")


def test_every_shared_component_is_known_by_name(register):
    register(lambda model, shop: None)
    for seed in range(4):
        shop = random_shop(seed, 4, setups=True, releases=True, order_rules=True)
        model = nowait.models.build(shop, "mine", "+".join(TERMS), strengthen=True)
        variables = {variable.local_name for variable in model.component_objects(pyo.Var)}
        assert (set(model.component_map()) | variables) - shared_names() == {"apart"}
