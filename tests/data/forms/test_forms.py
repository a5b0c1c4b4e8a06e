"""The template, and inputs written back in its form."""

import random
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

import nowait
from nowait.cli import main
from nowait.data.forms import guide
from nowait.data.instance_files import write_instance
from nowait.data.reading import read_explained
from support import random_shop

SWITCHES = ("deadlines", "releases", "setups", "order_rules", "changeovers", "breaks", "idle_costs")
NAMES = ["=1+1", "@a", "007", "a,b", 'say "hi"', "炉1", "Total", "due", "Oven 1", "Oven 2", "time"]
ZONES = [None, timezone(timedelta(hours=2)), ZoneInfo("Europe/Berlin")]
CHANGEOVERS = ("setups", "first_setups", "setup_groups", "setup_costs", "first_setup_costs")


def run(*arguments):
    return main([str(argument) for argument in arguments])


def assert_equal(ours, theirs):
    """But for the name, which is the file's, and for how the setups are grouped."""
    plain = dict.fromkeys(CHANGEOVERS) | {"name": ""}
    assert ours.replace(**plain) == theirs.replace(**plain)
    assert changeovers(ours) == changeovers(theirs)


def changeovers(shop):
    ticks, pairs = shop.ticks, np.ix_(shop.ticks.setup_group, shop.ticks.setup_group)
    jobs = range(shop.n)
    return (
        [(ticks.setup(i, j) * ticks.unit).tolist() for i in (None, *jobs) for j in jobs],
        (ticks.setup_costs[pairs] * ticks.cost_unit).tolist(),
        (ticks.first_setup_costs[ticks.setup_group] * ticks.cost_unit).tolist(),
        ticks.forbidden[pairs].tolist(),
        ticks.first_forbidden[ticks.setup_group].tolist(),
    )


def any_shop(seed):
    rng = random.Random(f"form {seed}")
    kind = {rng.choice(["twins", "flexible", "steps", "steps"]): True}
    shop = random_shop(seed, **{name: rng.random() < 0.4 for name in SWITCHES}, **kind)
    if rng.random() < 0.3 and not (shop.after or shop.follows):
        shop = shop.replace(jobs=rng.sample(NAMES, shop.n))
    if rng.random() < 0.3 and not shop.breaks:
        shop = shop.replace(machines=rng.sample(NAMES, shop.m))
    if rng.random() < 0.4:
        pools = shop.pools.pools.values()
        names = [["Al", "Bo b", "=c"][:count] if count in (1, 2, 3) else count for count in pools]
        shop = shop.replace(stations=names)
    if rng.random() < 0.6:
        origin = datetime(2027, 10, 30, rng.choice([0, 22]), tzinfo=rng.choice(ZONES))
        shifts = [(None, "Mon-Fri", 6, 14), (shop.machines[0], "2027-11-06", 22, 6)]
        unit = rng.choice(["minutes", "hours"])
        shop = shop.replace(origin=origin, unit=unit, shifts=shifts[: rng.randrange(3)])
    return shop


@pytest.mark.parametrize(("ending", "count"), [(".xlsx", 30), (".csv", 120)])
def test_any_shop_comes_back_equal(tmp_path, ending, count):
    for seed in range(count):
        shop, path = any_shop(seed), tmp_path / f"shop{seed}{ending}"
        write_instance(shop, path)
        assert_equal(nowait.read(path), shop)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "plant.xlsx"
    assert run("template", path) == 0
    return path


def test_the_template_reads_with_no_question(template):
    shop, line = read_explained(template)
    assert (shop.n, shop.stations[-1]) == (5, ("Early cook", "Late cook"))
    # 10 + 400 x 0.05, a time for each kettle, and 400 at 600 an hour.
    assert [step.time for step in shop.steps if step.job == "A-101"] == [30, 45, 55, 40]
    assert "not read" not in line


def test_the_rules_may_name_machines_that_no_order_needs(template, tmp_path):
    book = openpyxl.load_workbook(template)
    book["Jobs"].delete_rows(11)
    book["Jobs"].delete_rows(7, 3)
    for title in ("Setups", "Breaks"):
        book[title].delete_rows(2, 3)
    book.save(path := tmp_path / "week.xlsx")
    shop = nowait.read(path)
    assert (shop.jobs, shop.machines, shop.flexible) == (("A-104",), ("Mixer", "Filler"), False)
    assert shop.breaks


def test_every_column_of_the_template_has_a_hint(template):
    book = openpyxl.load_workbook(template)
    sheets = ["Jobs", "Recipes", "Stages", "Setups", "Shifts", "Breaks"]
    assert book.sheetnames == [*sheets, "Notes"]
    for title in sheets:
        header = [cell.value for cell in book[title][6 if title == "Jobs" else 1]]
        hints = {rule.promptTitle for rule in book[title].data_validations.dataValidation}
        assert hints >= set(header)
    lists = {r.promptTitle: r.formula1 for r in book["Breaks"].data_validations.dataValidation}
    assert lists["machine"].startswith("Stages!")
    assert lists["repeat"] == '"daily,weekdays,weekly"'
    hints = [hint for columns in guide.COLUMNS.values() for hint in columns.values()]
    assert max(len(hint.text) for hint in hints) <= 255  # or Excel calls the file damaged


def test_a_template_replaces_no_file(template, capsys):
    before = template.read_bytes()
    assert (run("template", template), template.read_bytes()) == (2, before)
    assert "exists already" in capsys.readouterr().err


def test_inspect_writes_what_it_understood_for_a_planner_to_correct(template, tmp_path):
    path = tmp_path / "understood.xlsx"
    assert run("inspect", template, "--time-zone", "Europe/Berlin", "--out", path) == 0
    assert_equal(nowait.read(path), nowait.read(template, time_zone="Europe/Berlin"))
    book = openpyxl.load_workbook(path)
    assert [cell.value for cell in book["Shifts"][3]][:6] == [
        *("Staff", "Early cook", "Mon-Fri", "06:00", "14:00", "10:00-10:30")
    ]
    assert book["Breaks"]["C2"].value == datetime(2026, 3, 2, 6)
    book["Operations"]["E2"] = 33
    book.save(path)
    assert nowait.read(path).steps[0].time == 33


def test_inspect_replaces_no_input(tmp_path):
    jobs, stages = tmp_path / "jobs.csv", tmp_path / "new-stages.csv"
    jobs.write_text("job,Mix,Bake\nA,1,2\nB,4,3")
    stages.write_text(text := "Machine;Count\nBake;2")
    assert run("inspect", jobs, "--out", jobs) == 2
    assert run("inspect", jobs, "--stages", stages, "--out", tmp_path / "new.csv") == 2
    assert stages.read_text() == text


@pytest.mark.parametrize("unit", [None, "hours"])
def test_thirds_come_back(tmp_path, unit):
    shop = nowait.Instance([[Fraction(1, 3), 2], [5, 1]], weight=[Fraction(2, 3), 1], unit=unit)
    write_instance(shop, tmp_path / "a.xlsx")
    assert_equal(nowait.read(tmp_path / "a.xlsx"), shop)


def test_names_stay_text_on_every_sheet(tmp_path):
    steps = [("=j", 1, "=m", "=s", 1), ("=j", 2, "=m", None, 2)]
    shop = nowait.Instance(steps=steps, family="=f", breaks=[("=m", 1, 2, None, "=s")])
    write_instance(shop, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
