import random

import pyomo.environ as pyo
import pytest
from model_files import schedule_of, solve_file

import nowait
from nowait.models.additions import unused_ties
from support import all_schedules, random_shop

NAMES = ["manne", "sb", "yll", "arcflow", "layered", "dfj", "mtz", "wilson", "timed"]
TERMS = ["makespan", "flowtime", "tardiness", "earliness", "tardy-jobs", "max-tardiness"]
SHOP = nowait.Instance([[4, 3, 2], [1, 5, 3], [3, 1, 4], [5, 2, 1]], due=[12, 10, 15, 20])


def check_rewarded(name, seed, folder):
    """Ask for a late job and a high term: only another order may give them, not a wait or a lie."""
    rng = random.Random(seed)
    rules = {r: rng.random() < 0.4 for r in ("releases", "setups", "order_rules", "breaks", "kept")}
    shop = random_shop(seed, 4, longest=9, **rules)
    term, job = rng.choice(TERMS), rng.choice(shop.jobs)
    model = nowait.models.build(shop, name, term, strengthen=seed % 3 == 0)
    schedules = all_schedules(shop)
    least = rng.choice(schedules).completion[job] * (seed % 2)
    if least:
        model.late = pyo.Constraint(expr=model.completion[job] >= least)
    model.objective.set_value(-model.term[term])
    valid = [s for s in schedules if not s.violations({}) and s.completion[job] >= least]
    found = solve_file(model, folder)
    assert (found is None) == (not valid)
    if valid:
        highest = max(schedule.exact_terms[term] for schedule in valid)
        assert -found[0] == pytest.approx(highest, abs=1e-2)
        assert schedule_of(model.nowait.problem, found[1]).exact_terms[term] == highest


@pytest.mark.parametrize("name", NAMES)
def test_a_reward_buys_neither_a_wait_nor_an_overstated_term(name, tmp_path):
    first = 8 * NAMES.index(name)
    for seed in range(first, first + 8):
        check_rewarded(name, seed, tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.add_component("rush", pyo.Constraint(expr=m.completion["4"] <= 8)),
        lambda m: m.completion["4"].setub(8),
        lambda m: m.completion["4"].fix(8),
        lambda m: m.one_first.set_value(m.completion["4"] <= 8),
        lambda m: m.objective.set_value(m.term["flowtime"] + 99 * (m.completion["4"] - 8)),
    ],
)
def test_layered_ties_the_completions_only_for_those_who_use_them(change, tmp_path):
    model = nowait.models.build(SHOP, "layered", "flowtime")
    model.apart = pyo.Constraint(expr=model.follows["1", "2"] + model.follows["2", "1"] <= 1)
    assert not any("completion" in label for label in solve_file(model, tmp_path)[1])
    assert all(row.active for row in model.ties.component_data_objects(pyo.Constraint))
    model = model.clone()
    assert unused_ties(model) is model.ties
    change(model)
    opened = [s.exact_terms["flowtime"] for s in all_schedules(SHOP) if s.sequence[0] == "4"]
    assert solve_file(model, tmp_path)[0] == pytest.approx(min(opened))


def test_an_export_keeps_waiting_jobs_to_whole_ticks(tmp_path):
    model = nowait.models.build(SHOP, "yll", "completion", idle=True)
    model.late = pyo.Constraint(expr=2 * model.completion["1"] >= 61)
    assert solve_file(model, tmp_path)[1]["completion(1)"] == pytest.approx(31)


def test_a_row_may_name_any_station(tmp_path):
    model = nowait.models.build(SHOP.replace(stations=[1, 3, 1]), "manne")
    free = solve_file(model, tmp_path)[0]
    model.station["1", "M2", 3].fix(1)
    assert nowait.solve_model(model, threads=1).objective == pytest.approx(free)
    assert model.station["1", "M2", 3].value == 1


def test_a_users_variable_is_not_read_as_the_order(tmp_path):
    model = nowait.models.build(SHOP, "manne")
    model.follows = pyo.Var(["1"], ["2"], bounds=(1, 1))
    model.uses = pyo.Constraint(expr=model.completion["1"] <= 99 * model.follows["1", "2"])
    values = solve_file(model, tmp_path)[1]
    assert "_follows(1,2)" in values
    assert "follows(1,2)" not in values


def test_a_fixed_variable_comes_back_in_the_solution(tmp_path):
    model = nowait.models.build(SHOP, "yll")
    model.follows["4", "2"].fix(1)
    assert "42" in "".join(
        schedule_of(model.nowait.problem, solve_file(model, tmp_path)[1]).sequence
    )
    assert model.follows["4", "2"].fixed
