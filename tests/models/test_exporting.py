import re
import shutil
import subprocess

import highspy
import pulp
import pyomo.environ as pyo
import pytest

import nowait
from nowait.models.files.fingerprint import FINGERPRINT, fingerprint, shop_digest
from nowait.problem.problem import Problem
from support import all_schedules, brute_force

SHOP = nowait.Instance(
    [[3, 1.5], [1, 4], [2, 2.25], [0, 1], [5, 1]],
    jobs=["a b", "a_b", "炉1", "0", "é\n*" + "x" * 300],
    machines=["end", "M 1"],
    due=[9, 6, 14, 8, 10],
    release=[0, 2, 1, 0, 3],
)


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if optimal else None


def by_glpk(path):
    if shutil.which("glpsol") is None:
        pytest.skip("glpsol is not installed")
    answer, kind = path.with_suffix(".out"), "--lp" if path.suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", kind, path, "--write", answer], check=True, capture_output=True)
    status, value = re.search(r"^s mip \d+ \d+ (\w) (\S+)", answer.read_text(), re.M).groups()
    return float(value) if status == "o" else None


def by_pulp(path):
    program = pulp.LpProblem.fromMPS(str(path))[1]
    program.solve(pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False))
    return pulp.value(program.objective) if program.status == pulp.LpStatusOptimal else None


def assert_all_read(model, folder, optimum):
    for ending, readers in ((".lp", [by_highs, by_glpk]), (".mps", [by_highs, by_glpk, by_pulp])):
        path = folder / f"model{ending}"
        nowait.models.export(model, path)
        assert path.read_bytes().isascii()
        for read in readers:
            expected = None if optimum is None else pytest.approx(float(optimum), abs=1e-4)
            assert read(path) == expected, (ending, read.__name__)


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("manne", "flowtime+earliness"),
        ("sb", "flowtime"),
        ("yll", "makespan+tardy-jobs"),
        ("arcflow", "flowtime+0.5*max-tardiness"),
        ("layered", "flowtime+tardiness"),
    ],
)
def test_every_reader_finds_the_same_optimum(name, objective, tmp_path):
    model = nowait.models.build(SHOP, name, objective)
    assert_all_read(model, tmp_path, brute_force(SHOP, objective))


@pytest.mark.parametrize("name", ["manne", "yll"])
def test_awkward_shops(name, tmp_path):
    zeros = nowait.Instance([[0, 0], [0, 0], [0, 0], [1, 2]], due=99)
    assert_all_read(nowait.models.build(zeros, name), tmp_path, 3)
    assert_all_read(nowait.models.build(zeros, name, "tardiness"), tmp_path, 0)
    assert_all_read(nowait.models.build(zeros.replace(deadline=2), name), tmp_path, None)
    hopeless = nowait.models.build(zeros, name, caps={"tardiness": -1})
    assert_all_read(hopeless, tmp_path, None)


def test_added_rows_mean_what_they_mean_to_solve_model(tmp_path):
    model = nowait.models.build(SHOP, "manne", "completion")
    model.end = pyo.Var(within=pyo.NonNegativeIntegers)
    model.st = pyo.Constraint(expr=model.end >= 9)
    model.late = pyo.Constraint(expr=model.completion["0"] >= model.end)
    parts = set(model.component_map())
    fitting = [s for s in all_schedules(SHOP) if s.completion["0"] >= 9]
    assert_all_read(model, tmp_path, min(s.exact_terms["completion"] for s in fitting))
    assert set(model.component_map()) == parts


def test_names_are_readable(tmp_path):
    nowait.models.export(nowait.models.build(SHOP, "yll"), tmp_path / "m.lp")
    text = (tmp_path / "m.lp").read_text()
    for name in ("completion(a_b)", "completion(a_b.2)", "follows(a_b,u70891)", "one_successor"):
        assert name in text


def test_a_failed_export_leaves_the_old_file(tmp_path, capfd):
    model, path = nowait.models.build(SHOP, "yll"), tmp_path / "m.lp"
    with pytest.raises(nowait.InputError, match=r"ends in \.lp or \.mps"):
        nowait.models.export(model, tmp_path / "m.txt")
    path.write_text("old")
    model.cubic = pyo.Constraint(expr=model.completion["0"] ** 3 <= 99)
    with pytest.raises(nowait.InputError, match="cubic"):
        nowait.models.export(model, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["model.lp", "MODEL.LP", "model.mps"])
def test_an_export_logs_no_warning(name, tmp_path, caplog):
    nowait.models.export(nowait.models.build(SHOP, "yll"), tmp_path / name)
    assert not caplog.text


def test_every_reader_finds_the_optimum_under_a_plants_rules(tmp_path):
    shop = SHOP.replace(breaks=[(None, 7, 8, 12)], after={"0": ["炉1"]})
    model = nowait.models.build(shop, "yll", "earliness+tardiness", strengthen=True)
    assert_all_read(model, tmp_path, brute_force(shop, "earliness+tardiness"))
    line = shop.replace(stations=[2, 1], max_wait=[1, 0])
    assert_all_read(nowait.models.build(line, "manne"), tmp_path, brute_force(line))


def test_the_fingerprint_tells_shops_apart():
    found = FINGERPRINT.fullmatch(fingerprint(Problem(SHOP, idle=True), "my-own"))
    assert found.groups() == ("my_own", "i", shop_digest(SHOP.replace(name="another title")))
    for change in ({"due": 9}, {"weight": 2}, {"stations": 2}, {"machines": "ab"}):
        assert shop_digest(SHOP.replace(**change)) != found["shop"]
