"""The files in `stored_0_2` were written by release 0.2.0. Never write them again."""

import json
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import pytest

import nowait
from nowait.data.instance_files import write_instance
from nowait.data.reading import read_explained

STORED = Path(__file__).parent / "stored_0_2"

PLAIN = nowait.Instance(
    [[4, 3, 2], [1, 5, 3], [3, 1.5, 4], [5, 2, 1]],
    jobs=["Rye loaf", "炉1", "a-b", "a+b"],
    due=[12, 10, 15, None],
    release={"a-b": 2},
    setups=[[0, 2, 1, 0], [2, 0, 1, 1], [1, 1, 0, 3], [0, 2, 2, 0]],
)
# Between them, these two have every rule. A flexible shop cannot have `follows`.
PLANT = nowait.Instance(
    [[60, 120], [90, 60], [30, 180], [45, 90.5], [20, 40]],
    name="foundry",
    jobs=["A", "B", "C", "D", "炉"],
    machines=["Melt", "Cast"],
    origin=datetime(2026, 3, 2, 6),
    unit="minutes",
    due=[300, 420, 1900, None, 500],
    deadline={"D": 5000},
    release={"C": 15},
    family=["iron", "steel", "iron", "brass", "steel"],
    weight=[1, 2, 3, 1, 1],
    flow_weight=[2, 1, 1, 1, 1],
    tardiness_weight=[1, 1, 4, 1, 1],
    earliness_weight=[1, Fraction(1, 3), 1, 1, 0],
    after={"C": ["A", "B"]},
    follows={"D": "C"},
    fixed_start={"A": 30},
    setup_groups=[0, 1, 0, 2, 1],
    setups=[[0, 20, 20], [45, 0, 20], ["forbidden", 30, 0]],
    first_setups=[5, 10, 15],
    setup_costs=[[0, 100, 150], [400, 0, 80.5], [0, 250, 0]],
    first_setup_costs=[10, 0, 20],
    shifts=[(None, "Mon-Fri", "06:00", "22:00")],
    breaks=[("Cast", 360, 390, "daily"), (None, 700, 720, None)],
)
FLEXIBLE = nowait.Instance(
    [[10, 60, 40], [15, None, 45], [10, 45, 30]],
    jobs=["rye", "flat", "bun"],
    machines=["Mix", "Proof", "Bake"],
    due=[110, 70, 100],
    stations={"Proof": "unlimited", "Bake": 2},
    max_wait={"Mix": 10, "Proof": "unlimited"},
    empty_times="skip",
)
SHOPS = {"plain": PLAIN, "plant": PLANT, "flexible": FLEXIBLE}
RESULTS = ["plant", "flexible", "replanned", "replanned-flexible", "infeasible", "own-objective"]
SOLUTIONS = [
    *(("plain", model) for model in ("manne", "sb", "yll", "arcflow", "layered")),
    ("plant", "yll"),
    ("flexible", "manne"),
]


def content(path):
    return json.loads(path.read_bytes())


@pytest.mark.parametrize("name", ["plant", "flexible"])
def test_an_instance_opens_whole_and_is_written_as_before(name, tmp_path):
    path = STORED / f"instance-{name}.json"
    shop = nowait.read(path)
    assert shop == SHOPS[name].replace(name=shop.name)
    write_instance(SHOPS[name], tmp_path / "again.json")
    assert content(tmp_path / "again.json") == content(path)


def test_an_instance_keeps_its_started_jobs():
    shop = nowait.read(STORED / "instance-replanned.json")
    expected = nowait.replanned(PLANT, STORED / "result-plant.json", 100)
    assert (shop, list(shop.kept)) == (expected, ["A"])


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_opens_whole_and_is_written_as_before(name, tmp_path):
    path = STORED / f"result-{name}.json"
    nowait.write(nowait.load_result(path), tmp_path / "again.json")
    assert content(tmp_path / "again.json") == content(path)


def test_saved_answers_still_settle_their_table():
    path = STORED / "answers" / "orders.csv"
    assert content(path.with_name("nowait-answers.json"))["format_version"] == 1
    with pytest.raises(nowait.InputError, match="unclear"):
        nowait.read(path, answers="none", origin="2026-03-02 06:00")
    shop, line = read_explained(path, origin="2026-03-02 06:00")
    assert "saved answers" in line
    assert (list(shop.machines), shop.unit, len(shop.breaks)) == (["Saw", "Oil"], "hours", 1)
    assert list(shop.due) == [54, 78, 102]


@pytest.mark.parametrize(("name", "model"), SOLUTIONS)
def test_a_solution_of_an_exported_model_gives_the_same_plan(name, model):
    file = f"solution-{name}-{model}.sol"
    result = nowait.evaluate_solution(SHOPS[name], STORED / file, "tardiness")
    expected = content(STORED / "plans-of-the-solutions.json")[file]
    assert result.status == "feasible"
    found = result.to_dict()
    fields = expected["operations"][0].keys()  # later releases have more
    found["operations"] = [{field: row[field] for field in fields} for row in found["operations"]]
    assert {key: found[key] for key in expected} == expected
