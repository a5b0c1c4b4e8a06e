"""A new entry in the table of terms needs no edit in any formulation."""

from dataclasses import replace

import pytest
from model_files import solve_file

import nowait
from nowait.models.building import assemble
from nowait.models.catalog import FORMULATIONS
from nowait.problem.goals import terms
from nowait.problem.goals.objective import Objective
from nowait.problem.goals.terms import TERMS, Term
from nowait.problem.problem import Problem
from support import all_schedules, assert_proves

WEIGHT = {"a": 1.5, "b": 3, "c": 0.25, "d": 2}
DUE = {"a": 12, "b": 10, "c": 15, "d": 20}
RELEASE = {"a": 0, "b": 3, "c": 1, "d": 6}
COSTS = [[0, 4, 7, 2], [3, 0, 9, 5], [8, 1, 0, 6], [2.5, 7, 3, 0]]
SHOP = nowait.Instance(
    [[4, 3, 2], [1, 5, 3], [3, 1, 4], [5, 2, 1]],
    jobs="abcd",
    due=DUE,
    release=RELEASE,
    weight=WEIGHT,
    setup_costs=COSTS,
)
NEW_TERMS = {
    Term("weighted-tardy-jobs", "", terms.IS_TARDY, weights="tardiness_weight"): (
        lambda end, order: sum(WEIGHT[j] for j in end if end[j] > DUE[j])
    ),
    Term("heaviest-tardy", "", terms.IS_TARDY, is_maximum=True, weights="tardiness_weight"): (
        lambda end, order: max(WEIGHT[j] * (end[j] > DUE[j]) for j in end)
    ),
    Term("max-flowtime", "", terms.FLOW_TIME, is_maximum=True): (
        lambda end, order: max(end[j] - RELEASE[j] for j in end)
    ),
    Term("worst-earliness", "", terms.EARLINESS, is_maximum=True, weights="earliness_weight"): (
        lambda end, order: max(WEIGHT[j] * max(0, DUE[j] - end[j]) for j in end)
    ),
    Term("max-setup-cost", "", terms.SETUP_COST, is_maximum=True): (
        lambda end, order: max(COSTS[order[p]][order[p + 1]] for p in range(3))
    ),
}


NAMES = ["manne", "sb", "yll", "arcflow", "layered", "dfj", "mtz", "wilson", "timed"]


def opt_in(monkeypatch, term, name):
    monkeypatch.setitem(TERMS, term.name, term)
    monkeypatch.setitem(FORMULATIONS, name, replace(FORMULATIONS[name], terms=frozenset(TERMS)))


def test_a_new_weighted_sum_is_proven(monkeypatch):
    term = next(iter(NEW_TERMS))
    optimum = min(NEW_TERMS[term](s.completion, s.order) for s in all_schedules(SHOP))
    opt_in(monkeypatch, term, "layered")
    assert_proves(nowait.solve(SHOP, term.name, method="layered", start="none"), optimum)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("term", NEW_TERMS, ids=lambda term: term.name)
def test_a_new_term_has_its_true_least_and_greatest_value(term, name, monkeypatch, tmp_path):
    values = [NEW_TERMS[term](s.completion, s.order) for s in all_schedules(SHOP)]
    opt_in(monkeypatch, term, name)
    # The kernels' cost arrays refuse a new maximum, but an exported model does not read them.
    problem = Problem(SHOP, "makespan")
    problem.objective = Objective(term.name)
    model = assemble(problem, name, strengthen=name in ("sb", "layered"), sealed=False)
    assert solve_file(model, tmp_path)[0] == pytest.approx(min(values), abs=1e-3)
    model.objective.set_value(-model.term[term.name])
    assert solve_file(model, tmp_path)[0] == pytest.approx(-max(values), abs=1e-3)
