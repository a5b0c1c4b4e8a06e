import pyomo.environ as pyo
import pytest

import nowait
from support import all_schedules, assert_proves

SHOP = nowait.Instance([[3, 1.5], [1, 4], [2, 2.25], [0.5, 1]], jobs="abcd", due=[5, 6, 7, 8])


def best(fits, term="completion"):
    return min((s.exact_terms[term] for s in all_schedules(SHOP) if fits(s)), default=None)


def test_added_rows_hold_and_the_solution_is_loaded(solver):
    model = nowait.models.build(SHOP, "yll", "completion")
    model.rush = pyo.Constraint(expr=model.completion["a"] <= 5.5)
    result = nowait.solve_model(model, solver=solver)
    assert_proves(result, best(lambda s: s.completion["a"] <= 5.5))
    assert result.stats["start_objective"] is None  # the best order without the row breaks it
    assert model.completion.extract_values() == result.schedule.completion
    assert pyo.value(model.objective) == result.objective


@pytest.mark.parametrize("name", ["manne", "sb", "yll", "arcflow"])
def test_a_row_is_not_met_by_waiting(name):
    model = nowait.models.build(SHOP, name, "completion")
    parts = set(model.component_map())
    model.late = pyo.Constraint(expr=model.completion["d"] >= 2)
    assert_proves(nowait.solve_model(model), best(lambda s: s.completion["d"] >= 2))
    assert set(model.component_map()) == {*parts, "late"}


def test_a_model_can_be_changed_and_solved_again():
    model = nowait.models.build(SHOP, "yll", "completion").clone()
    model.exact = pyo.Constraint(expr=model.completion["d"] == 1.75)
    assert_proves(nowait.solve_model(model), None)
    model.exact.deactivate()
    model.follows["a", "d"].fix(1)
    assert_proves(nowait.solve_model(model), best(lambda s: "ad" in "".join(s.sequence)))


def test_added_variables(solver):
    model = nowait.models.build(SHOP, "manne", "completion")
    model.shift = pyo.Var(within=pyo.NonNegativeIntegers)
    model.spread = pyo.Var()
    model.measured = pyo.Constraint(expr=model.spread == model.completion["d"] - 2 * model.shift)
    model.within = pyo.Constraint(expr=(-0.5, model.spread, 0.75))
    model.not_first = pyo.Constraint(expr=model.shift >= 2)
    result = nowait.solve_model(model, solver=solver)
    end = result.schedule.completion["d"]
    assert_proves(
        result, best(lambda s: s.completion["d"] > 3 and (s.completion["d"] + 0.5) % 2 <= 1.25)
    )
    assert model.spread.value == pytest.approx(end - 2 * model.shift.value)


def test_a_row_on_a_term_holds_for_its_true_value():
    model = nowait.models.build(SHOP, "yll", "tardiness")
    least = best(lambda s: True, "tardiness")
    model.worse = pyo.Constraint(expr=model.term["tardiness"] >= float(least) + 0.25)
    expected = best(lambda s: s.exact_terms["tardiness"] > least, "tardiness")
    assert_proves(nowait.solve_model(model), expected)


def test_what_cannot_be_checked_is_refused():
    model = nowait.models.build(SHOP, "yll")
    model.square = pyo.Constraint(expr=model.completion["a"] ** 2 <= 50)
    with pytest.raises(nowait.InputError, match="square is not linear"):
        nowait.solve_model(model)
    model.objective.set_value(model.completion["a"])
    with pytest.raises(nowait.InputError, match="objective was changed"):
        nowait.solve_model(model)
    with pytest.raises(nowait.InputError, match=r"made by nowait\.models\.build"):
        nowait.solve_model(pyo.ConcreteModel())
