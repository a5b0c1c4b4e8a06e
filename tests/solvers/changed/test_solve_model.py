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


@pytest.mark.parametrize("name", ["manne", "sb", "yll", "arcflow", "layered"])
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


def by_engine(model, **arguments):
    result = nowait.solve_model(model, solver="auto", threads=1, **arguments)
    assert result.stats["route"] == "engine", result.notes
    return result


def test_an_objective_over_your_own_variable(solver):
    model = nowait.models.build(SHOP, "yll", "completion")
    model.apart = pyo.Var()
    lead = model.completion["a"] - model.completion["b"] - 2.1
    model.above = pyo.Constraint(expr=model.apart >= lead)
    model.below = pyo.Constraint(expr=model.apart >= -lead)
    model.objective.set_value(3 * model.apart + model.term["completion"] / 10 - 20)
    result = nowait.solve_model(model, solver=solver)
    values = (
        3 * abs(s.completion["a"] - s.completion["b"] - 2.1) + s.terms["completion"] / 10 - 20
        for s in all_schedules(SHOP)
    )
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.objective == pytest.approx(min(values)) == pyo.value(model.objective)
    assert result.objective < 0


def test_another_objective_may_replace_the_built_one(tmp_path):
    model = nowait.models.build(SHOP, "manne", "completion")
    model.objective.deactivate()
    model.mine = pyo.Objective(expr=model.completion["b"] / 3 - 7 * model.before["a", "c"])
    result = by_engine(model)
    values = (
        s.completion["b"] / 3 - 7 * (s.sequence.index("a") < s.sequence.index("c"))
        for s in all_schedules(SHOP)
    )
    assert result.objective == pytest.approx(min(values))
    nowait.write(result, tmp_path / "plan.json")
    assert nowait.load_result(tmp_path / "plan.json").objective == result.objective


def test_an_objective_without_a_floor_is_not_called_infeasible():
    model = nowait.models.build(SHOP, "yll")
    model.bonus = pyo.Var()
    model.earned = pyo.Constraint(expr=model.bonus >= model.completion["a"])
    model.objective.set_value(model.term["makespan"] - model.bonus)
    with pytest.raises(nowait.InputError, match="without limit: give bonus a bound"):
        nowait.solve_model(model)


def test_fixed_variables_and_bounds_go_to_the_engine():
    model = nowait.models.build(SHOP, "yll", "completion")
    model.follows["a", "d"].fix(1)
    model.completion["b"].setlb(7)
    model.completion["c"].setub(9)
    heard = []
    result = by_engine(model, progress=heard.append, relaxation=True)

    def fits(s):
        return "ad" in "".join(s.sequence) and s.completion["b"] >= 7 and s.completion["c"] <= 9

    assert_proves(result, best(fits))
    assert result.trace[-1][1:] == (result.objective, result.objective)
    assert result.stats["relaxation"] <= result.objective
    assert model.follows["a", "d"].value == 1


def test_equal_completions_are_not_a_precedence():
    # After a, job b takes no time and completes with it. Before a, it would be set up for long.
    shop = nowait.Instance([[2], [0]], jobs="ab", setups=[[0, 0], [9, 0]])
    model = nowait.models.build(shop, "yll")
    model.rush = pyo.Constraint(expr=model.completion["b"] <= model.completion["a"])
    assert by_engine(model).sequence == ["a", "b"]


def test_rows_on_several_befores_are_split_into_cases():
    model = nowait.models.build(SHOP, "manne", "completion")
    model.either = pyo.Constraint(expr=model.before["a", "d"] + model.before["c", "d"] >= 1)
    result = by_engine(model)
    assert_proves(result, best(lambda s: "".join(s.sequence).lstrip("b")[0] != "d"))
    assert result.stats["cases"] > 1


def test_a_note_names_the_row_that_needs_the_milp_solver():
    model = nowait.models.build(SHOP, "yll", "completion")
    model.rush = pyo.Constraint(expr=model.completion["a"] <= 5.5)
    model.shift = pyo.Var(within=pyo.Integers)
    model.on_the_hour = pyo.Constraint(expr=model.completion["b"] == 2 * model.shift)
    result = nowait.solve_model(model, solver="auto")
    assert_proves(result, best(lambda s: s.completion["a"] <= 5.5 and s.completion["b"] % 2 == 0))
    assert result.stats["route"] == "milp"
    assert "row on_the_hour: it uses your variable shift" in result.notes[0]


def test_the_engine_bounds_a_model_whose_rows_it_cannot_all_take():
    shop = nowait.generate("uniform", 14, 3)  # too many jobs for the MILP solver's own bound
    model = nowait.models.build(shop, "yll", "completion")
    model.hours = pyo.Var(within=pyo.Integers, bounds=(0, 100))
    model.counted = pyo.Constraint(expr=60 * model.hours >= model.completion["1"])
    result = nowait.solve_model(model, solver="auto", threads=1)
    assert_proves(result, nowait.solve(shop, "completion", threads=1).objective)
    assert (result.stats["route"], result.stats["nodes"]) == ("milp", 0)
    assert 60 * model.hours.value >= result.schedule.completion["1"]


def test_an_edited_row_of_the_formulation_needs_the_milp_solver():
    model = nowait.models.build(SHOP, "yll", "completion")
    model.one_successor["d"].set_value(model.follows["d", "a"] == 1)
    result = nowait.solve_model(model, solver="auto")
    assert_proves(result, best(lambda s: "da" in "".join(s.sequence)))
    assert "one_successor[d]" in result.notes[0]
    model.del_component("one_successor")
    assert "was deleted" in nowait.solve_model(model, solver="auto").notes[0]


@pytest.mark.parametrize("route", ["auto", "highs"])
def test_a_cap_can_be_tightened_but_not_lifted(route):
    model = nowait.models.build(SHOP, "yll", "completion", caps={"makespan": 10.25})
    capped = best(lambda s: s.terms["makespan"] <= 10.25)
    model.cap.deactivate()
    result = nowait.solve_model(model, solver=route)
    assert_proves(result, capped)
    assert "cap[makespan] still holds" in result.notes[0]
    model.cap.activate()
    model.cap["makespan"].set_value(model.term["makespan"] <= 5)
    assert nowait.solve_model(model, solver=route).diagnosis.rows == ["cap[makespan]"]


@pytest.mark.parametrize("own_variable", [0, 1])
def test_the_diagnosis_names_a_minimal_set_of_rows_and_deadlines(own_variable):
    model = nowait.models.build(SHOP.replace(deadline={"a": 6, "c": 30}), "yll")
    end = model.completion
    model.pause = pyo.Var(bounds=(0, 5))
    model.harmless = pyo.Constraint(expr=end["d"] <= 20)
    model.b_first = pyo.Constraint(expr=end["b"] + own_variable * model.pause <= end["a"])
    model.follows["c", "d"].fix(1)
    why = nowait.solve_model(model).diagnosis
    assert (why.rows, why.conflict, why.minimal) == (["b_first"], ["a"], True)
    assert why.message.startswith(
        "No schedule meets the row b_first together with the deadline of a."
    )


def test_a_shop_that_is_infeasible_by_itself_blames_no_row():
    model = nowait.models.build(SHOP.replace(deadline={"a": 5, "b": 5}), "yll")
    model.rush = pyo.Constraint(expr=model.completion["d"] <= 9)
    why = by_engine(model).diagnosis
    assert (why.rows, sorted(why.conflict)) == ([], ["a", "b"])
    assert by_engine(model, explain=False).diagnosis is None


def test_in_a_flexible_shop_rows_hold_in_whole_ticks():
    shop = nowait.Instance([[2, 3], [1, 3], [2, 2]], jobs="abc", stations=[1, 2])
    model = nowait.models.build(shop, "manne", "completion")
    free = by_engine(model)
    model.late = pyo.Constraint(expr=model.completion["b"] >= free.terms["makespan"] + 0.5)
    result = nowait.solve_model(model, solver="auto")
    assert (result.status, result.stats["route"]) == ("optimal", "milp")
    assert result.schedule.completion == {"c": 4, "a": 7, "b": free.terms["makespan"] + 1}


def test_what_cannot_be_checked_is_refused():
    model, other = (nowait.models.build(SHOP, "yll") for _ in range(2))
    model.row = pyo.Constraint(expr=model.completion["a"] ** 2 <= 50)
    with pytest.raises(nowait.InputError, match="row is not linear"):
        nowait.solve_model(model)
    model.row.set_value(other.completion["a"] <= 50)
    with pytest.raises(nowait.InputError, match="row has a variable of another model"):
        nowait.solve_model(model, solver="auto")
    model.second = pyo.Objective(expr=model.completion["a"])
    with pytest.raises(nowait.InputError, match="one active objective, not 2"):
        nowait.solve_model(model)
    with pytest.raises(nowait.InputError, match=r"made by nowait\.models\.build"):
        nowait.solve_model(pyo.ConcreteModel())
