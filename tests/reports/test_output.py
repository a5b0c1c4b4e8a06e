import os
import subprocess
import sys
from datetime import UTC, datetime

import pytest

import nowait
from nowait.reports.output import ENDINGS, check_output

SIGNATURES = {
    ".csv": b"job,",
    ".xlsx": b"PK",
    ".json": b"{",
    ".html": b"<!DOCTYPE html>",
    ".png": b"\x89PNG",
    ".svg": b"<?xml",
    ".pdf": b"%PDF",
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_ending_picks_the_format(plan, tmp_path, ending):
    path = tmp_path / f"plan{ending.upper()}"
    path.write_text("an earlier plan")
    nowait.write(plan, path)
    assert path.read_bytes().startswith(SIGNATURES[ending])
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("ending", [".csv", ".html", ".svg"])
@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("infeasible", ["least-late order found, not a valid plan", "cannot both meet"]),
        ("unexplained", ["Infeasible: no valid order exists"]),
        ("unknown", ["No schedule was found"]),
        ("missed", ["Not a valid plan: this order misses deadlines"]),
        ("capped", ["Not a valid plan: this order exceeds a cap"]),
    ],
)
def test_a_file_says_when_it_is_no_plan(invalid, tmp_path, kind, words, ending):
    nowait.write(invalid[kind], path := tmp_path / f"out{ending}")
    for phrase in words:
        assert phrase in path.read_text("utf-8")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "shop",
    [
        nowait.Instance([[0]]),
        nowait.Instance([[0, 0], [0, 0]], release=10**17, due=[-5, 0]),
        nowait.Instance([["0.000001", "1/3"]], origin=datetime(1850, 1, 1), unit="seconds"),
        nowait.Instance([[10**8]], due=10**15, origin=datetime(2026, 1, 1), unit="days"),
        nowait.Instance([[1]], origin=datetime(2026, 1, 1, tzinfo=UTC), unit="hours"),
    ],
)
def test_odd_shops_can_be_written(shop, tmp_path):
    for ending in (".csv", ".xlsx", ".json", ".html", ".svg"):
        nowait.write(nowait.evaluate(shop, shop.jobs), path := tmp_path / f"out{ending}")
        assert path.read_bytes().startswith(SIGNATURES[ending])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("plan.txt", "ending must be one of .csv, .xlsx"),
        ("plan", "ending"),
        ("absent/plan.csv", "no folder"),
        ("folder.csv", "is a folder"),
        ("x" * 300 + ".csv", "cannot write"),
        ("a\0.csv", "cannot write"),
    ],
)
def test_a_bad_path_is_refused(tmp_path, name, cause):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(nowait.InputError, match=cause):
        check_output(tmp_path / name, [])


def test_checking_leaves_no_file(tmp_path):
    check_output(tmp_path / "model.lp", ["ta001", None], endings=[".lp"])
    assert not list(tmp_path.iterdir())
    with pytest.raises(nowait.InputError, match=r"one of \.lp"):
        check_output(tmp_path / "plan.csv", [], endings=[".lp"])


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_overwritten(plan, tmp_path, link):
    source = tmp_path / "orders.csv"
    source.write_text("precious")
    target = tmp_path / ("plan.json" if link else f"../{tmp_path.name}/orders.csv")
    if link:
        link(source, target)
    for output, given in ((target, source), (source, str(target))):
        with pytest.raises(nowait.InputError, match="overwrite the input"):
            nowait.write(plan, output, inputs=[None, given])
    assert source.read_text() == "precious"


def test_a_failed_write_keeps_the_old_file(plan, tmp_path):
    resource = pytest.importorskip("resource")
    nowait.write(plan, path := tmp_path / "plan.json")
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))  # as if the disk were full
    try:
        with pytest.raises(nowait.InputError, match="cannot write"):
            nowait.write(plan, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_only_a_result_is_written(shop, tmp_path):
    with pytest.raises(nowait.InputError, match="not Instance"):
        nowait.write(shop, tmp_path / "plan.csv")


def test_libraries_load_only_when_needed_and_pyplot_never(tmp_path):
    code = """
import sys, nowait, nowait.reports.output
result = nowait.evaluate(nowait.Instance([[1]]), "1")
nowait.write(result, "a.csv"), nowait.write(result, "a.json")
print({"matplotlib", "pandas", "openpyxl", "jinja2"} & set(sys.modules))
nowait.write(result, "a.png")
print("matplotlib.pyplot" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.split() == ["set()", "False"], run.stderr
