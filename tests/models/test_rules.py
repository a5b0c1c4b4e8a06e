import itertools
import random
import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from model_files import assert_optimum
from oracles import best_flexible_plan

import nowait
from nowait.models.building import assemble
from nowait.models.catalog import FORMULATIONS
from nowait.models.solutions.plans import Plan, plan_of_operations
from nowait.models.solutions.values import plan_values
from nowait.problem.goals.objective import Objective, read_caps
from nowait.problem.plans.checker import simulate
from nowait.problem.problem import Problem
from nowait.solvers.methods.registry import register_formulation
from nowait.solvers.milp.backends import BACKENDS
from support import assert_proves, brute_force, random_goal, random_shop

NAMES = ["manne", "sb", "yll", "arcflow", "layered", "dfj", "mtz", "wilson", "timed"]
RULES = ["deadlines", "releases", "setups", "order_rules", "changeovers", "breaks", "kept"]


def mixed(seed, flexible=False):
    rng = random.Random(f"rules {seed}")
    rules = {rule: rng.random() < 0.4 for rule in RULES}
    shop = random_shop(seed, rng.choice([1, 2, 3, 4, 4, 4]), flexible=flexible, longest=9, **rules)
    if rng.random() < 0.3 and not shop.kept:  # so that a tick is not a unit
        shop = shop.replace(times=[[t and t / 2 for t in row] for row in shop.arguments()["times"]])
    return shop, *random_goal(seed, shop)


def fits(model, plan):
    """Load the plan's values, and say whether they meet every row and bound."""
    variables = {variable.local_name: variable for variable in model.component_objects(pyo.Var)}
    values = plan_values(model.nowait, plan, variables)
    for name, variable in variables.items():
        for index, entry in variable.items():
            entry.set_value(values[name].get(index, 0), skip_validation=True)
    rows = model.component_data_objects(pyo.Constraint)
    ranges = [(row.lb, pyo.value(row.body), row.ub) for row in rows]
    ranges += [(v.lb, v.value, v.ub) for v in model.component_data_objects(pyo.Var)]
    return all(
        (low is None or low - 1e-6 <= value) and (high is None or value <= high + 1e-6)
        for low, value, high in ranges
    )


def check_sequence(name, seed, folder):
    shop, objective, caps = mixed(seed)
    idle, strengthen, sealed = seed % 4 == 3, seed % 3 == 1, seed % 5 < 3
    problem = Problem(shop, objective, caps, idle=idle)
    sealed = sealed and not FORMULATIONS[name].lazy_subtours  # a file has to be complete
    model = assemble(problem, name, strengthen=strengthen, sealed=sealed)
    assert_optimum(model, folder, brute_force(shop, objective, caps, idle=idle))
    for order in map(np.array, itertools.permutations(range(shop.n))):
        schedule = simulate(shop, order)
        if not schedule.violations(problem.caps):
            assert fits(model, Plan(order, np.array(schedule.ends))), order
            value = problem.objective.value(schedule.exact_terms)
            assert pyo.value(model.objective) == pytest.approx(float(value))


def check_flexible(seed, folder):
    shop, objective, caps = mixed(seed, flexible=True)
    if not shop.flexible:
        return
    problem = Problem(shop, objective, caps)
    optimum, starts, stations = (
        best_flexible_plan(shop, Objective(objective), read_caps(caps)) or [None] * 3
    )
    upper = None if optimum is None or seed % 2 else int(optimum / problem.measure.unit)
    model = assemble(problem, "manne", sealed=seed % 3 > 0, upper=upper)
    assert_optimum(model, folder, optimum)
    if optimum is not None:
        plan = plan_of_operations(problem, np.array(starts), np.array(stations))
        # A plan may dawdle for longer than the model allows, where that costs nothing.
        if all(
            shop.to_units(end) <= model.completion[shop.jobs[j]].ub
            for j, end in zip(plan.order, plan.ends, strict=True)
        ):
            assert fits(model, plan)
            assert pyo.value(model.objective) == pytest.approx(float(optimum))


@pytest.mark.parametrize("name", NAMES)
def test_the_rules_mixed_at_random(name, tmp_path):
    first = 20 * NAMES.index(name)
    for seed in range(first, first + 20):
        check_sequence(name, seed, tmp_path)


def test_flexible_shops_with_the_rules_mixed_at_random(tmp_path):
    for seed in range(40):
        check_flexible(seed, tmp_path)


@pytest.mark.parametrize("solver", BACKENDS)
def test_each_solver_proves_a_flexible_shop_from_a_start(solver):
    if solver == "glpk" and shutil.which("glpsol") is None:
        pytest.skip("glpsol is not installed")
    if solver == "scip":
        pytest.importorskip("pyscipopt")
    shop = nowait.generate("line", 4, 6, seed=2).replace(
        setups=[[0, 9, 2, 4], [3, 0, 30, 1], [5, 2, 0, 7], [1, 6, 3, 0]], breaks=[("Bake", 70, 90)]
    )
    result = nowait.solve(shop, "flowtime", method="manne", solver=solver, threads=1)
    assert_proves(result, brute_force(shop, "flowtime"))
    assert result.stats["start_accepted"] == (solver != "glpk")


@pytest.mark.parametrize("name", NAMES[1:-1])
def test_the_others_refuse_a_flexible_shop_by_name(name):
    with pytest.raises(
        nowait.UnsupportedError, match=f"{name} cannot .* flexible.*Use manne, timed$"
    ):
        nowait.models.build(random_shop(0, 3, 2).replace(stations=2), name)


def pairwise(model, shop):
    model.first = pyo.Var(list(itertools.combinations(shop.jobs, 2)), within=pyo.Binary)
    model.apart = pyo.ConstraintList()
    for (a, b), first in model.first.items():
        for i, j, off in ((a, b, 1 - first), (b, a, first)):
            gap, end = shop.least_gap[i, j], model.completion
            model.apart.add(end[j] >= end[i] + gap - shop.big_m(i, j, gap) * off)


def test_a_users_formulation_gets_the_rules_or_refuses_them(tmp_path, monkeypatch):
    monkeypatch.setitem(FORMULATIONS, "mine", None)  # so that it is removed afterwards
    register_formulation("mine", pairwise)
    shop = random_shop(3, 4, 2, order_rules=True, changeovers=True).replace(fixed_start=None)
    model = nowait.models.build(shop, "mine", "setup-cost+flowtime")
    assert_optimum(model, tmp_path, brute_force(shop, "setup-cost+flowtime"))
    with pytest.raises(nowait.UnsupportedError, match=r"mine cannot handle breaks\. Use manne"):
        nowait.models.build(shop.replace(breaks=[(None, 1, 2)]), "mine")

    register_formulation("mine", pairwise, waits=True)
    for seed in range(12):
        shop, objective, caps = mixed(seed)
        model = nowait.models.build(shop, "mine", objective, caps=caps, strengthen=seed % 2 == 0)
        assert_optimum(model, tmp_path, brute_force(shop, objective, caps))


def test_breaks_that_repeat_too_often_are_refused():
    shop = nowait.Instance([[1], [1]], release=[0, 10**7], breaks=[(None, 0, 1, 3)])
    with pytest.raises(nowait.UnsupportedError, match="too often"):
        nowait.models.build(shop, "yll")
