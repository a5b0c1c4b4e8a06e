"""What those who know Pyomo expect of a model."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import nowait
from nowait.models.catalog import FORMULATIONS
from support import all_schedules, assert_proves

SHOP = nowait.Instance([[3, 1.5], [1, 4], [2, 2.25], [0.5, 1]], jobs="abcd", due=[5, 6, 7, 8])


@pytest.mark.parametrize("route", ["auto", "highs", "cbc"])
def test_maximising(route, tmp_path):
    model = nowait.models.build(SHOP, "yll", "completion")
    model.objective.sense = pyo.maximize
    result = nowait.solve_model(model, solver=route, relaxation=True)
    worst = max(s.terms["completion"] for s in all_schedules(SHOP))
    assert (result.status, result.objective, result.bound) == ("optimal", worst, worst)
    assert result.stats["relaxation"] >= worst == pyo.value(model.objective)
    assert all(point.bound is None or point.bound >= worst for point in result.trace)
    assert nowait.result_from(model).objective == worst
    nowait.write(result, tmp_path / "plan.json")
    assert nowait.load_result(tmp_path / "plan.json").objective == worst


def test_a_maximised_term_has_its_true_value():
    model = nowait.models.build(SHOP, "manne", "tardiness")
    model.objective.sense = pyo.maximize
    worst = max(s.terms["tardiness"] for s in all_schedules(SHOP))
    assert nowait.solve_model(model).objective == worst


@pytest.mark.parametrize("route", ["auto", "highs"])
def test_a_gap_ends_the_search_early(route):
    model = nowait.models.build(nowait.generate("uniform", 40, 5), "yll", "completion")
    model.rush = pyo.Constraint(expr=model.completion["1"] <= 10**4)
    result = nowait.solve_model(model, solver=route, gap=0.99, threads=1, time_limit=None)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.99


def test_the_solver_gets_its_options_and_writes_its_log(tmp_path):
    model = nowait.models.build(SHOP, "yll")
    nowait.solve_model(model, solver_options={"presolve": "off"}, log=tmp_path / "log")
    assert "HiGHS" in (tmp_path / "log").read_text()
    with pytest.raises(nowait.NowaitError, match="presolv"):
        nowait.solve_model(model, solver_options={"presolv": "off"})


def test_logical_constraints_once_they_are_transformed():
    model = nowait.models.build(SHOP, "manne", "completion")
    model.ahead = pyo.BooleanVar(["ad", "cd"])
    for pair, truth in model.ahead.items():
        truth.associate_binary_var(model.before[tuple(pair)])
    model.either = pyo.LogicalConstraint(expr=pyo.lor(*model.ahead.values()))
    for use in (nowait.solve_model, nowait.models.prepare):
        with pytest.raises(nowait.InputError, match=r"either .*contrib\.logical_to_disjunctive"):
            use(model)
    pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
    fitting = (s for s in all_schedules(SHOP) if "".join(s.sequence).lstrip("b")[0] != "d")
    assert_proves(nowait.solve_model(model), min(s.exact_terms["completion"] for s in fitting))
    assert pyo.value(model.either.expr) is True


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_disjunctions_once_they_are_transformed(transformation, tmp_path):
    model = nowait.models.build(SHOP, "yll", "completion")
    end = model.completion
    model.van = Disjunction(expr=[[end["a"] <= 4.5], [end["d"] >= 9]])
    with pytest.raises(nowait.InputError, match=r"van .*gdp\.bigm"):
        nowait.solve_model(model)
    pyo.TransformationFactory(transformation).apply_to(model)
    fitting = (s for s in all_schedules(SHOP) if s.completion["a"] <= 4.5 or s.completion["d"] >= 9)
    best = min(s.exact_terms["completion"] for s in fitting)
    result = nowait.solve_model(model, solver="auto")
    assert_proves(result, best)
    nowait.models.export(model, tmp_path / "start.sol", start=result)
    pyo.SolverFactory("highs").solve(nowait.models.prepare(model))
    assert nowait.result_from(model).objective == best


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_are_the_slopes_of_the_relaxation(sense):
    def relaxed(floor=5.0, least=0.0):
        model = nowait.models.build(SHOP, "yll", "completion", idle=True)
        model.extra = pyo.Var(bounds=(least, 9))
        model.late = pyo.Constraint(expr=2 * model.completion["d"] >= floor)
        model.objective.set_value(sense * (3 * model.term["completion"] + 7 * model.extra))
        model.objective.sense = sense
        model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
        return model, nowait.solve_model(model).stats["relaxation"]

    model, value = relaxed()
    assert model.dual[model.late] == pytest.approx((relaxed(floor=5.01)[1] - value) / 0.01)
    assert model.dual[model.late] * sense > 0
    assert model.rc[model.extra] == pytest.approx(relaxed(least=1)[1] - value)


@pytest.mark.parametrize(
    "changes", [{}, {"breaks": [(None, 19, 20, 20)]}, {"max_wait": ["unlimited", 0]}]
)
def test_the_horizon_can_be_extended(changes):
    shop = SHOP.replace(**changes)

    def solved(**room):
        model = nowait.models.build(shop, "manne", "completion", idle=True, **room)
        model.late = pyo.Constraint(expr=model.completion["a"] >= 400)
        return nowait.solve_model(model)

    assert "later horizon" in solved().diagnosis.message
    result = solved(horizon=500)
    assert result.status == "optimal"
    assert result.schedule.completion["a"] == (404.5 if "breaks" in changes else 400)


def test_a_horizon_that_cannot_be_used_is_refused():
    for arguments, message in (
        ({"horizon": 99}, "needs idle=True"),
        ({"horizon": 3, "idle": True}, "cap the makespan"),
        ({"horizon": "soon", "idle": True}, "horizon"),
    ):
        with pytest.raises(nowait.InputError, match=message):
            nowait.models.build(SHOP, "yll", **arguments)


def test_a_registered_formulation_has_options(monkeypatch):
    seen = []

    def tuned(model, shop, cuts=False, *, depth: int = 1):
        seen.append((cuts, depth))
        return FORMULATIONS["yll"].load()(model, shop)

    monkeypatch.setitem(FORMULATIONS, "tuned", None)  # so that it goes again
    nowait.register_formulation("tuned", tuned)
    nowait.models.build(SHOP, "tuned", options={"depth": 2})
    nowait.solve(SHOP, method="tuned", options={"cuts": "yes", "strengthen": True})
    nowait.compare(SHOP, ["tuned", "manne"], options={"depth": "3"})
    assert list(dict.fromkeys(seen)) == [(False, 2), (True, 1), (False, 3)]
    with pytest.raises(nowait.InputError, match=r"option of tuned.*depth"):
        nowait.models.build(SHOP, "tuned", options={"dept": 2})
    with pytest.raises(nowait.InputError, match="needs a default"):
        nowait.register_formulation("tuned", lambda model, shop, depth: None)


def test_a_horizon_that_shapes_the_answer_is_pointed_out():
    model = nowait.models.build(SHOP, "yll", idle=True, horizon=50)
    model.objective.set_value(-model.completion["a"])
    result = nowait.solve_model(model)
    assert result.objective == -50
    assert "A job completes at 50" in result.notes[0]
    model.completion["b"].setub(99)
    assert "later horizon" in nowait.solve_model(model).notes[-1]
