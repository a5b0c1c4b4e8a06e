"""An exported model, solved by HiGHS alone and read back, so that nothing can mend a wrong row."""

import highspy
import pytest

import nowait
from nowait.models.files.labels import entries_of
from nowait.models.solutions.plans import read_plan
from nowait.problem.plans.checker import simulate, timetable


def solve_file(model, folder, relaxed=False):
    """(optimum, values by label), or None if there is no solution."""
    nowait.models.export(model, folder / "model.lp")
    highs = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.0, "solve_relaxation": relaxed}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    assert highs.readModel(str(folder / "model.lp")) != highspy.HighsStatus.kError
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return highs.getObjectiveValue(), values


def schedule_of(problem, values):
    plan = read_plan(problem, entries_of(problem.shop, values))
    if problem.shop.flexible:
        return timetable(problem.shop, plan.starts, plan.stations)
    return simulate(problem.shop, plan.order, plan.ends if problem.idle else None)


def assert_optimum(model, folder, optimum):
    """The rows have this optimum, and their solution is a valid schedule of that value."""
    found, problem = solve_file(model, folder), model.nowait.problem
    assert (found is None) == (optimum is None)
    if found is not None:
        assert found[0] == pytest.approx(float(optimum), abs=1e-2)
        schedule = schedule_of(problem, found[1])
        assert not schedule.violations(problem.caps)
        assert problem.objective.value(schedule.exact_terms) == optimum
