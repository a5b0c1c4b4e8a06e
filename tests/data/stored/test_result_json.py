import json
import random
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import nowait
from nowait.problem.goals.terms import TERMS
from nowait.problem.plans.checker import simulate, timetable
from nowait.problem.plans.result import Diagnosis
from support import mixed_shop, random_goal, random_shop

# Every later release must open these, so never write them again.
STORED = Path(__file__).parents[1] / "results"


def reloaded(result, folder):
    nowait.write(result, folder / "result.json")
    return nowait.load_result(folder / "result.json")


def load_changed(folder, name="optimal", /, **changes):
    stored = json.loads(next(STORED.glob(f"version-?-{name}.json")).read_bytes())
    for key, value in changes.items():
        stored[key] = value(stored[key]) if callable(value) else value
    (folder / "changed.json").write_text(json.dumps(stored))
    return nowait.load_result(folder / "changed.json")


@pytest.mark.parametrize("seed", range(25))
def test_nothing_is_lost(seed, tmp_path):
    shop = random_shop(seed, deadlines=seed % 2, releases=seed % 3, setups=seed % 5 < 2)
    objective, caps = random_goal(seed, shop)
    for result in (
        nowait.solve(shop, objective, caps=caps, threads=1),
        nowait.evaluate(shop, shop.jobs, objective, caps=caps),
    ):
        assert reloaded(result, tmp_path) == result
        stored = json.loads((tmp_path / "result.json").read_bytes())
        printed = result.to_dict()
        assert stored["format_version"] == 1
        assert (stored["terms"] or {}).keys() <= set(list(TERMS)[:10])  # version 1 has no others
        assert (stored.pop("terms") or {}).items() <= (printed.pop("terms") or {}).items()
        for operation in printed["operations"] or ():
            assert (operation.pop("station"), f"M{operation.pop('step')}") == (
                1,
                operation["machine"],
            )
        assert stored.items() >= printed.items()


@pytest.mark.parametrize("seed", range(16))
def test_a_plants_rules_and_start_times_are_not_lost(seed, tmp_path):
    rules = dict.fromkeys(("setups", "order_rules", "changeovers", "breaks"), True)
    shop = random_shop(seed, 4, **rules, kept=seed % 3, flexible=seed % 2)
    if shop.flexible:
        starts = np.random.RandomState(seed).randint(0, 99, (shop.n, shop.m))
        schedule = timetable(shop, starts, starts % 2)
    else:
        schedule = simulate(shop, range(4), np.add(simulate(shop, range(4)).ends, [0, 1, 1, 7]))
    result = nowait.Result(
        *("unknown", shop, nowait.Objective("setup-cost"), {}, "mine", 0.5, schedule),
        diagnosis=Diagnosis("Why.", ["1"], True, schedule, {}, ["a rule"], ["a row"]),
        idle=not shop.flexible,
        own_objective=-2.5,
        moved=[{"job": "1", "old_start": None, "new_start": 3}],
    )
    assert reloaded(result, tmp_path) == result
    stored = json.loads((tmp_path / "result.json").read_bytes())
    assert stored["format_version"] == stored["instance"]["format_version"] == 2


@pytest.mark.parametrize("seed", range(16))
def test_steps_are_not_lost(seed, tmp_path):
    shop = mixed_shop(seed, 4, steps=True).replace(idle_cost=3)
    starts = np.random.RandomState(seed).randint(0, 99, shop.ticks.times.shape)
    schedule = timetable(shop, starts, starts % 2)
    result = nowait.Result("unknown", shop, nowait.Objective("makespan"), {}, "mine", 0.5, schedule)
    assert reloaded(result, tmp_path) == result
    stored = json.loads((tmp_path / "result.json").read_bytes())
    assert stored["format_version"] == stored["instance"]["format_version"] == 3
    assert stored["operations"] == schedule.operations


def test_only_what_an_older_release_cannot_hold_needs_version_3(tmp_path):
    shop = nowait.Instance(steps=[("A", 1, "Mix", None, 2, 0), ("A", 2, "Bake", None, 3, 2)])
    for version, changes, objective in (
        (1, {}, "makespan"),
        (2, {"stations": 2, "blocking": False, "idle_cost": 1}, "makespan"),
        (3, {}, "machine-idle"),
        (3, {"stations": [["Ann"], 1]}, "makespan"),
        (3, {"breaks": [("Mix", 8, 9, None, 1)]}, "makespan"),
    ):
        result = nowait.evaluate(shop.replace(**changes), "A", objective)
        assert reloaded(result, tmp_path) == result
        assert json.loads((tmp_path / "result.json").read_bytes())["format_version"] == version


def test_a_result_of_the_users_own_model_loads(tmp_path):
    from pyomo.environ import Constraint

    model = nowait.models.build(nowait.Instance([[5, 1], [1, 5]]), "yll")
    model.rush = Constraint(expr=model.completion["1"] <= model.completion["2"])
    result = nowait.solve_model(model)
    assert result.sequence == ["1", "2"]
    assert reloaded(result, tmp_path) == result


def test_awkward_names_and_numbers_are_exact(tmp_path):
    shop = nowait.Instance([["1/3", 0.1], [10**9, "0.000001"]], jobs=["炉\n\ud800", "=1"], due=-1)
    result = nowait.evaluate(shop, shop.jobs, "1/7*tardiness", caps={"makespan": Fraction(1, 3)})
    assert reloaded(replace(result, interrupted=True), tmp_path) == replace(
        result, interrupted=True
    )


def test_the_file_is_strict_json(tmp_path):
    result = replace(nowait.evaluate(nowait.Instance([[1]]), "1"), stats={"lp": float("inf")})
    assert reloaded(result, tmp_path).stats == {"lp": None}


def test_version_1_opens():
    result = nowait.load_result(STORED / "version-1-optimal.json")
    assert (result.status, result.objective, result.sequence) == ("optimal", 11.5, ["A", "B", "炉"])
    assert (result.shop.origin, result.shop.has_setups) == (datetime(2026, 3, 2, 6), True)
    assert result.caps == {"completion": Fraction(100, 3)}
    result = nowait.load_result(STORED / "version-1-infeasible.json")
    assert (result.status, result.conflict) == ("infeasible", ["A", "B"])
    assert len(result.diagnosis.least_late.missed) == 1


def test_version_3_opens():
    result = nowait.load_result(STORED / "version-3-steps.json")
    shop = result.shop
    assert (result.status, result.objective, result.terms["machine-idle"]) == (
        "optimal",
        277.5,
        8.5,
    )
    assert shop.stations == (("Ann", "Ben"), 1, 3, "unlimited")
    assert (shop.blocking, shop.idle_cost) == ((False, True, False, False), (0, 0.5, 1, 1))
    assert (shop.breaks[0].station, list(shop.kept)) == ("Ann", ["Rye"])
    assert shop.steps[3:6] == (
        ("Rye", 4, "Oven", 1, 50, None),
        ("Rye", 4, "Oven", 3, 56.5, None),
        ("Rye", 5, "Staff", None, 3, 27),
    )
    assert nowait.read(STORED / "version-3-instance.json") == shop


def test_version_2_opens():
    result = nowait.load_result(STORED / "version-2-replanned.json")
    assert (result.idle, list(result.shop.kept), result.terms["setup-cost"]) == (True, ["A"], 2.5)
    assert result.schedule.completion == {"A": 90, "rush": 200, "B": 1530}
    assert result.moved[0] == {"job": "rush", "old_start": None, "new_start": 180}
    result = nowait.load_result(STORED / "version-2-flexible.json")
    assert (result.objective, result.schedule.stations[:, 2].tolist()) == (110, [1, 0])


def test_reformatting_is_no_change(tmp_path):
    assert load_changed(tmp_path) == nowait.load_result(STORED / "version-1-optimal.json")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"objective": 11, "bound": 11}, r"'objective' fails the check \(11, not 11.5\)"),
        ({"sequence": ["炉", "B", "A"]}, "'objective' fails"),
        ({"sequence": ["A", "B"]}, "leaves out"),
        ({"terms": lambda terms: terms | {"completion": 1}}, "'terms' fails"),
        ({"operations": lambda rows: [rows[0] | {"end": 1}, *rows[1:]]}, "'operations' fails"),
        ({"status": "infeasible"}, "the order is valid"),
        ({"status": "great"}, "no such status"),
        ({"bound": None, "gap": None}, "is not the objective"),
        ({"status": "feasible", "bound": 23, "gap": 1}, "above the objective"),
        ({"caps": {"completion": 1}, "exact_caps": {"completion": 1}}, "above its cap"),
        ({"instance": lambda shop: shop | {"deadline": [1, 1, 1]}}, "misses its deadline"),
        ({"instance": lambda shop: shop | {"deadline": [99] * 3}}, "proofs may not hold"),
        ({"format_version": 4}, "format_version 4.*Upgrade nowait"),
        ({"seconds": "fast"}, "'seconds' cannot be 'fast'"),
        ({"trace": [[1]]}, "'trace' needs"),
    ],
)
def test_an_edited_file_is_refused(tmp_path, changes, cause):
    with pytest.raises(nowait.InputError, match=f"changed.json: .*{cause}"):
        load_changed(tmp_path, **changes)


def test_an_edit_cannot_add_a_proof(tmp_path):
    path = tmp_path / "result.json"
    nowait.write(nowait.evaluate(nowait.Instance([[5, 1], [1, 5]]), "1,2"), path)
    stored = json.loads(path.read_text()) | {"status": "optimal", "bound": 11, "gap": 0}
    path.write_text(json.dumps(stored))
    with pytest.raises(nowait.InputError, match="proofs may not hold"):
        nowait.load_result(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot read"),
        (b"", "line 1: damaged JSON"),
        (b'{\n"status": "opt', "line 2: damaged JSON"),
        (b"\x89PNG\xff", "damaged"),
        pytest.param(b"[" * 100_000, "damaged", id="nested"),
        (b'{"format_version": 1, "times": [[1]]}', "not a result"),
        (b'{"format_version": 1, "status": "optimal"}', "--json leaves it out"),
    ],
)
def test_another_file_gets_a_message(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.json").write_bytes(content)
    with pytest.raises(nowait.InputError, match=cause):
        nowait.load_result(tmp_path / "a.json")


@pytest.mark.parametrize("name", ["optimal", "infeasible", "replanned", "flexible"])
def test_any_damage_gives_a_message_or_the_same_answer(tmp_path, name):
    original, rng = load_changed(tmp_path, name), random.Random(0)
    junk = [None, True, -1, 1e308, 10**400, float("nan"), "", "x", [], [[]], [None], {}, {"a": 1}]

    def damage(value):
        if not (value and isinstance(value, list | dict)) or rng.random() < 0.2:
            return rng.choice(junk)
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value[key] = damage(value[key])
        return value

    for key in [*json.loads((tmp_path / "changed.json").read_bytes()), *["instance"] * 10] * 8:
        try:
            result = load_changed(tmp_path, name, **{key: damage})
        except nowait.InputError:
            continue
        for part in ("status", "bound", "schedule", "shop", "caps", "diagnosis", "moved", "idle"):
            assert getattr(result, part) == getattr(original, part)
