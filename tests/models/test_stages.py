"""`manne` on flexible shops with steps, against an independent model."""

import pyomo.environ as pyo
import pytest
from oracles import best_flexible_plan

import nowait
from nowait.models.building import assemble
from nowait.models.solutions.plans import plan_of_operations
from nowait.problem.goals.objective import read_caps
from nowait.problem.plans.checker import timetable
from nowait.problem.problem import Problem
from nowait.solvers.milp.encoding import Encoding
from nowait.solvers.milp.linear import satisfies
from support import assert_proves, brute_force, mixed_shop, random_goal


def mixed_problem(seed):
    shop = mixed_shop(seed, 2 + seed % 2, m=2, steps=True, longest=3)
    return shop, *random_goal(seed, shop, machine_idle=True)


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_with_everything_mixed(seed):
    shop, objective, caps = mixed_problem(seed)
    result = nowait.solve(shop, objective, caps=caps, method="manne", start="none", explain=False)
    assert_proves(result, brute_force(shop, objective, caps))


@pytest.mark.parametrize("seed", range(40, 80))
def test_a_best_plan_meets_every_constraint_and_costs_its_value(seed):
    shop, objective, _ = mixed_problem(seed)
    problem = Problem(shop, objective)
    model = assemble(problem, "manne", sealed=seed % 2 == 0)
    within_horizon = read_caps({"makespan": max(model.nowait.shop.latest.values())})
    best = best_flexible_plan(shop, problem.objective, within_horizon)
    if best is None:
        assert brute_force(shop) is None
        return
    schedule = timetable(shop, *best[1:])
    encoding = Encoding(model, pyo.Block(concrete=True), lambda: None)
    scaled = encoding.scaled()
    plan = plan_of_operations(problem, schedule.operation_starts, schedule.stations)
    point = encoding.point(plan) / scaled.units
    assert satisfies(scaled.exact, point)
    assert scaled.objective(point) == pytest.approx(float(best[0]))


def test_a_job_that_comes_back_is_exported_and_read_again(tmp_path):
    import highspy

    shop = nowait.Instance(
        steps=[
            ("A", 1, "Staff", None, 2),
            ("A", 2, "Oven", 1, 5),
            ("A", 2, "Oven", 2, 7),
            ("A", 3, "Staff", None, 1),
            ("A#1", 1, "Staff", None, 3),
            ("A#1", 2, "Oven", 1, 6),
        ]
    )
    nowait.models.export(nowait.models.build(shop, "manne"), tmp_path / "model.lp")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    solver.writeSolution(str(tmp_path / "model.sol"), 0)
    result = nowait.evaluate_solution(shop, tmp_path / "model.sol")
    assert (result.status, result.objective) == ("feasible", brute_force(shop))
