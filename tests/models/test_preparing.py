import copy
import pickle
import subprocess
import sys
import warnings

import pulp
import pyomo.environ as pyo
import pytest

import nowait
from nowait.models.catalog import FORMULATIONS
from nowait.solvers.milp.backends import find_cbc
from support import all_schedules

SHOP = nowait.Instance([[3, 1], [1, 4], [2, 2], [1, 1]], jobs="abcd", due=[5, 6, 7, 8])
NAMES = list(FORMULATIONS)
UNPREPARED = "another problem than solve_model"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def by_pyomo(model, name="highs", **arguments):
    named = {"executable": find_cbc()} if name == "cbc" else {}
    pyo.SolverFactory(name, **named).solve(model, **arguments)
    return pyo.value(model.objective)


def held_back(name="yll"):
    model = nowait.models.build(SHOP, name, "completion+tardiness")
    model.not_soon = pyo.Constraint(expr=model.completion["d"] >= 3)
    return model


HELD_BACK = min(
    s.terms["completion"] + s.terms["tardiness"]
    for s in all_schedules(SHOP)
    if s.completion["d"] >= 3
)


def test_the_bakery_is_the_same_problem_once_prepared():
    bakery = nowait.read("data/examples/bakery.csv")
    model = nowait.models.build(bakery.subset(bakery.jobs[:6]), "yll", "flowtime")
    model.late = pyo.Constraint(expr=model.completion["Baguette"] >= 330)
    with pytest.warns(UserWarning, match="letting a job wait") as caught:
        assert by_pyomo(model) == pytest.approx(1596)
    assert caught[0].filename == __file__
    with pytest.raises(nowait.InputError, match=r"breaks late, by \d+.*prepare\(model\)"):
        nowait.result_from(model)
    assert by_pyomo(nowait.models.prepare(model)) == pytest.approx(1616)
    assert nowait.result_from(model).objective == 1616 == nowait.solve_model(model).objective


@pytest.mark.parametrize("interface", ["highs", "appsi_highs", "cbc", "scip_direct"])
def test_each_kind_of_interface_warns_only_where_it_matters(interface):
    if not pyo.SolverFactory(interface).available(False) and interface != "cbc":
        pytest.skip(f"{interface} is not installed")
    model = nowait.models.build(SHOP, "yll", "completion")
    model.rush = pyo.Constraint(expr=model.completion["a"] <= 9)
    by_pyomo(model, interface)
    model.completion["d"].setlb(3)
    with pytest.warns(UserWarning, match=UNPREPARED):
        by_pyomo(model.clone(), interface)
    by_pyomo(nowait.models.prepare(model), interface)


def test_a_change_after_preparing_is_noticed():
    model = nowait.models.prepare(held_back())
    model.worse = pyo.Constraint(expr=model.term["tardiness"] >= 6)
    with pytest.warns(UserWarning, match="overstating tardiness"):
        by_pyomo(model)
    by_pyomo(nowait.models.prepare(model))
    assert nowait.result_from(model).objective == nowait.solve_model(model).objective


@pytest.mark.parametrize("name", NAMES)
def test_every_way_out_meets_the_same_problem(name):
    model = pickle.loads(pickle.dumps(nowait.models.prepare(held_back(name))))
    assert by_pyomo(model) == pytest.approx(HELD_BACK)
    result = nowait.result_from(model)
    assert (result.status, result.objective) == ("feasible", HELD_BACK)
    assert nowait.solve_model(copy.deepcopy(model)).objective == HELD_BACK

    problem = nowait.models.to_pulp(model)
    problem.solve(pulp.COIN_CMD(path=find_cbc(), msg=False))
    assert pulp.value(problem.objective) == pytest.approx(HELD_BACK)
    assert nowait.evaluate_solution(SHOP, problem, "completion+tardiness").objective == HELD_BACK


@pytest.mark.parametrize("name", NAMES)
def test_a_start_gives_every_variable_a_value_that_fits(name):
    model = held_back(name)
    model.worse = pyo.Constraint(expr=model.term["tardiness"] >= 1)
    model.slack = pyo.Var(bounds=(0, 99))
    model.measured = pyo.Constraint(expr=model.slack == 50 - model.completion["a"])
    nowait.models.prepare(model, start=list("abcd"))
    assert all(v.value is not None for v in model.component_data_objects(pyo.Var))
    assert min(c.slack() for c in model.component_data_objects(pyo.Constraint)) > -1e-6
    assert nowait.result_from(model).sequence == list("abcd")


def test_a_start_that_cannot_be_used_says_why():
    with pytest.warns(UserWarning, match="start breaks not_soon"):
        nowait.models.prepare(held_back(), start=list("dabc"))
    for start, message in ((["a"], "start: "), ("abcd", "list of job names")):
        with pytest.raises(nowait.InputError, match=message):
            nowait.models.prepare(held_back(), start=start)


@pytest.mark.parametrize("changes", [{}, {"stations": [1, 2]}])
def test_a_result_keeps_its_times_as_a_start(changes):
    shop, goal = SHOP.replace(due=[9, 16, 27, 8], **changes), "earliness+tardiness"
    best = nowait.solve(shop, goal, idle=True, method="manne", start="none")
    model = nowait.models.prepare(nowait.models.build(shop, "manne", goal, idle=True), best)
    assert nowait.result_from(model).schedule.completion == best.schedule.completion


def test_a_pickled_model_opens_in_another_process(tmp_path):
    (tmp_path / "model").write_bytes(pickle.dumps(held_back("layered")))
    script = (
        "import pickle, sys, nowait; model = pickle.load(open(sys.argv[1], 'rb'));"
        "print(nowait.result_from(nowait.models.prepare(model, list('abcd'))).sequence)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "model"], text=True)
    assert printed == f"{list('abcd')}\n"


def test_values_that_are_no_plan_are_refused():
    model = nowait.models.build(SHOP, "yll", "completion")
    with pytest.raises(nowait.InputError, match="has no values"):
        nowait.result_from(model)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    with warnings.catch_warnings(action="ignore"):
        by_pyomo(model)
    with pytest.raises(nowait.InputError, match=r"only the relaxation|one order"):
        nowait.result_from(model)


def test_a_lifted_cap_is_restored_with_a_warning():
    model = nowait.models.build(SHOP, "yll", "completion", caps={"tardy-jobs": 1})
    capped = by_pyomo(model)
    model.cap.deactivate()
    with pytest.warns(UserWarning, match=r"cap\[tardy-jobs\] still holds"):
        nowait.models.prepare(model)
    assert by_pyomo(model) == pytest.approx(capped)


def with_rejection(name):
    """Any job may be left out, for 3."""
    model = nowait.models.build(SHOP, name)
    model.rejected = rejected = pyo.Var(model.jobs, within=pyo.Binary)
    if name == "yll":
        for rows in (model.one_successor, model.one_predecessor):
            for j in model.jobs:
                rows[j].set_value(rows[j].body == 1 - rejected[j])
    else:
        for rows in (model.in_order, model.in_reverse):
            for (i, j, _), row in rows.items():
                row.set_value(row.body <= row.upper + 99 * (rejected[i] + rejected[j]))
    model.objective.set_value(model.term["makespan"] + 1.5 * sum(rejected.values()))
    return model


def test_job_rejection_is_for_pyomos_own_solve():
    model = with_rejection("yll")
    result = nowait.solve_model(model)
    assert len(result.sequence) == 4
    assert "one_successor[a] was edited" in result.notes[0]
    assert "nowait.models.prepare(model)" in result.notes[0]
    assert not any("safely" in note for note in result.notes)
    assert by_pyomo(nowait.models.prepare(model)) < result.objective
    with pytest.raises(nowait.InputError, match=r"no plan of the shop.*changed the formulation"):
        nowait.result_from(model)


def test_preparing_does_not_undo_a_relaxation_without_successors():
    model = with_rejection("manne")
    whole = nowait.solve_model(model).objective
    with pytest.warns(UserWarning, match="jobs may wait"):
        nowait.models.prepare(model)
    assert by_pyomo(model) < whole
