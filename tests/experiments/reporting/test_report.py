import csv
import json
import math
import os
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nowait
from nowait.experiments.reporting.document import shown
from nowait.experiments.reporting.layout import View
from nowait.experiments.reporting.measures import Measure, Sample
from nowait.experiments.reporting.plots import proof_ratios, shares_within
from nowait.experiments.reporting.runs import runs_frame
from nowait.experiments.reporting.significance import holm, significance
from nowait.experiments.running.environment import code_digest, environment
from nowait.experiments.studies.store import Store
from nowait.experiments.studies.versions import installed_version

STORED = Path(__file__).parents[1] / "stored_v1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "study")


def rewrite(folder, change):
    records = [change(record) for record in Store(folder).records().values()]
    (folder / "runs.jsonl").write_text("".join(json.dumps(r) + "\n" for r in records if r))


def frame(answers):
    """Runs from {label: [(status, objective, seconds) for each problem]}, with a limit of 10 s."""
    plan, records = [], {}
    for label, results in answers.items():
        for problem, (status, objective, seconds) in enumerate(results):
            key = f"{label} {problem}"
            run = {"block": "b", "label": label, "problem": problem, "content": problem, "key": key}
            plan.append(run | {"exact": True, "time_limit": 10, "published": None})
            records[key] = {"outcome": "done", "status": status, "objective": objective}
            records[key]["seconds"] = seconds
    return runs_frame(plan, records)


def test_a_folder_of_version_1_resumes_and_reports(folder):
    runs = nowait.study(folder / "study.toml", folder=folder)
    assert (folder / "runs.jsonl").read_bytes() == (STORED / "runs.jsonl").read_bytes()
    shutil.copy(STORED / "study.json", folder)
    (folder / "tables").mkdir()
    for name in ("099-earlier.csv", "mine.csv"):
        (folder / "tables" / name).touch()
    files = nowait.report(folder)
    assert [f.name for f in files[:4]] == ["report.md", "report.html", "report.tex", "runs.csv"]
    assert set(folder.glob("*/*")) == {*files[4:], folder / "tables/mine.csv"}
    means = runs.pivot_table("objective", "jobs", "label")
    table = pd.read_csv(next(folder.glob("tables/*-means.csv")))
    assert list(table.columns) == ["jobs", "edd", "h1", "h1 (paper)"]
    assert list(table.h1) == pytest.approx([*means.h1, means.h1.mean()])
    assert list(table["h1 (paper)"].fillna(0)) == [12.5, 0, 20]
    beside = f"{shown(float(means.h1[6]))} (12.5)"
    for file in (files[0], files[1], next(folder.glob("tables/*-means.tex"))):
        assert beside in file.read_text()
    assert "18 done, 6 unsupported" in files[0].read_text()
    assert pd.read_csv(files[3]).objective.equals(runs.objective)
    assert any(f.read_bytes().startswith(b"\x89PNG") for f in files)


def test_a_folder_of_version_2_resumes_and_reports(tmp_path):
    folder = shutil.copytree(STORED.with_name("stored_v2"), tmp_path / "study")
    stored = (folder / "runs.jsonl").read_bytes()
    text = nowait.report(folder)[0].read_text()
    assert "## waiting: earliness+tardiness, with idle time" in text
    assert "## shifts: earliness+tardiness\n" in text
    assert set(nowait.study(folder / "study.toml", folder=folder).status) == {"optimal"}
    assert (folder / "runs.jsonl").read_bytes() == stored


def test_a_resumed_study_says_when_it_mixes_versions_of_the_code(folder, caplog):
    stored = (folder / "runs.jsonl").read_text().splitlines(keepends=True)
    (folder / "runs.jsonl").write_text("".join(stored[:-2]))
    runs = nowait.study(folder / "study.toml", folder=folder, workers=1)
    before, after = (record.message for record in caplog.records if record.levelname == "WARNING")
    assert "runs of other code" in before
    assert f"22 by nowait 0.1.0 (code not recorded); 2 by nowait {installed_version()}" in after
    assert list(runs.version.value_counts()) == [22, 2]
    assert "The runs mix 2 versions of the code" in nowait.report(folder)[0].read_text()

    caplog.clear()
    rewrite(folder, lambda record: record | environment())
    nowait.study(folder / "study.toml", folder=folder)
    assert not caplog.records


def test_the_code_has_a_new_name_after_an_edit_but_not_on_another_system(monkeypatch):
    before, read = code_digest(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path).replace(b"\n", b"\r\n"))
    assert code_digest() == before
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * (path.stem == "pca"))
    assert code_digest() != before


def test_a_file_that_is_held_open_loses_no_other(folder, monkeypatch):
    def replace(source, target, replace=os.replace):
        if str(target).endswith("-means.csv"):
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    rewrite(folder, lambda record: record if record["method"] == "h1" else None)
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(nowait.InputError, match=r"means\.csv"):
        nowait.report(folder)
    assert all((folder / name).exists() for name in ("report.html", "runs.csv"))
    assert list(folder.glob("tables/*-means.tex"))


def test_the_lp_gap_and_the_time_to_reach_another_methods_value():
    runs = frame(
        {"ours": [("feasible", 5, 10), ("feasible", 9, 10)], "peer": [("feasible", 7, 10)] * 2}
    )
    runs["trace"] = [
        [[0.1, None, 1], [0.2, 8, 1], [0.5, 7, 1], [3, 5, 1], [9, 5, 2]],
        [[1, 9, None]],
        [[2, 9, None], [5, 7, None]],
        [[4, 7, None]],
    ]
    sample = Sample(runs[runs.label == "ours"], runs, ["peer"])
    runs["stats"] = [{"relaxation": 3.5}, {}, {}, {}]
    assert Measure("lp-gap").values(Sample(runs, runs))[0] == 100 * (5 - 3.5) / 5
    assert list(Measure("final-seconds").values(sample)) == [3, 1]
    assert list(Measure("match-seconds").values(sample).fillna(-1)) == [0.5, -1]
    assert list(Measure("match-ratio").values(sample)) == [0.5 / 5, 10 / 4]


@pytest.mark.parametrize(
    ("lie", "message"),
    [
        ({"objective": 10**6, "bound": 10**6}, "enum-yll proved the optimum 1000000"),
        ({"objective": None, "bound": None, "status": "infeasible"}, "proved that there is none"),
        ({"outcome": "wrong", "message": "failed the check"}, "enum-yll: failed the check"),
    ],
)
def test_a_refuted_proof_fails_the_report(folder, lie, message):
    instance = next(iter(Store(folder).records().values()))["instance"]

    def corrupt(record):
        if record["instance"] == instance:
            return record | lie if record["method"] == "enum-yll" else record
        return None

    rewrite(folder, corrupt)
    with pytest.raises(nowait.CheckError, match=message):
        nowait.report(folder)
    for name in ("report.md", "report.html", "report.tex"):
        assert "THE METHODS DISAGREE" in (folder / name).read_text()


def test_a_study_that_has_not_started_has_a_report(folder):
    (folder / "runs.jsonl").unlink()
    assert "24 pending" in nowait.report(folder)[0].read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nonsense", "line 25: damaged"),
        ("[]", "line 25: damaged"),
        ('{"format_version": 99}', "line 25: format_version is 99.*Upgrade"),
    ],
)
def test_a_line_that_cannot_be_read_is_named(folder, line, message):
    with (folder / "runs.jsonl").open("a") as file:
        print(line, file=file)
    with pytest.raises(nowait.InputError, match=message):
        nowait.report(folder)


def test_names_stay_text_in_every_format(folder):
    name = r"=1|<script>$\input{x}&$"
    plan = Store(folder).plan()
    for run in plan["runs"]:
        run |= {"block": name, "label": name if run["label"] == "enum-yll" else run["label"]}
    plan["layout"]["title"] = name
    Store(folder).write_plan(plan)
    files = nowait.report(folder)
    tags, texts, page = set(), [], HTMLParser()
    page.handle_starttag, page.handle_data = lambda tag, _: tags.add(tag), texts.append
    page.feed(files[1].read_text())
    assert name in texts
    assert "script" not in tags
    assert r"=1\|\<script\>\$\\input{x}\&\$" in files[0].read_text()
    for file in files:
        if file.suffix == ".tex":
            assert r"\input{x}" not in file.read_text()
        if file.suffix == ".csv":
            assert name not in {c for row in csv.reader(file.read_text().splitlines()) for c in row}


RUNS = {
    "a": [("optimal", 100, 1), ("optimal", 0, 2), ("infeasible", None, 4)],
    "b": [("feasible", 125, 9), ("feasible", 5, 10), ("infeasible", None, 1)],
    "c": [("feasible", 150, 10), ("optimal", 0, 8), ("unknown", None, 10)],
}


@pytest.mark.parametrize(
    ("measure", "reference", "expected"),
    [
        ("proven", ["best"], [100, 100 / 3, 100 / 3]),
        ("deviation", ["optimum"], [0, (25 + 100) / 2, 50 / 2]),
        ("deviation", ["b"], [(-20 - 100) / 2, 0, (20 - 100) / 2]),
        ("max deviation", ["b", "c"], [0, 100, 20]),
        ("excess", ["best"], [0, (20 + 100) / 2, 100 / 3 / 2]),
        ("rdi", ["best"], [0, 75, 50]),
        ("matched", ["best"], [100, 0, 50]),
        ("proof-seconds", ["best"], [7 / 3, 1, 8]),
        ("ratio", ["a"], [1, (10 * 5 / 4) ** (1 / 3), (10 * 4 * 2.5) ** (1 / 3)]),
        ("p-star seconds", ["best"], [2 / 3, 1 / 3, 1 / 3]),
    ],
)
def test_measures_follow_their_definitions(measure, reference, expected):
    runs = frame(RUNS)
    found = Measure(measure).by(Sample(runs, runs, reference), [runs.label])
    assert [found[label,] for label in RUNS] == pytest.approx(expected)


def test_a_profile_counts_only_proofs():
    runs = frame(RUNS)
    x, shares = shares_within(proof_ratios(runs)[runs.label == "c"], 1, 9)
    assert (list(x), list(shares)) == ([1, 4, 9], pytest.approx([0, 100 / 3, 100 / 3]))


def test_holm_steps_down():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.7, 0.6]) == [1, 1]


def test_tests_pair_the_problems_that_all_methods_solved():
    values = np.random.default_rng(0).normal([[120], [100], [110]], 9, (3, 12))
    answers = {k: [("feasible", v, 1) for v in row] for k, row in zip("abc", values, strict=True)}
    answers["c"][0] = ("unknown", None, 1)
    table = significance(View("", {}, [Measure("objective")], ["best"]), frame(answers))
    a, b, c = values[:, 1:]
    assert f"F(2, 30) = {stats.f_oneway(a, b, c).statistic:.4g}" in table.note
    assert [row[:2] for row in table.rows] == [["b", "c"], ["b", "a"], ["c", "a"]]
    t_test, paired = stats.ttest_ind(b, a, alternative="less"), stats.wilcoxon(b, a)
    assert table.rows[1][4:7] == pytest.approx([t_test.statistic, t_test.pvalue, paired.pvalue])
    assert [row[7] for row in table.rows] == holm([row[6] for row in table.rows])


def test_a_small_number_never_reads_as_zero():
    assert [shown(x) for x in (0.0, 3e-7, 0.25, 12.345, math.nan)] == [
        *("0", "3e-07", "0.250", "12.35", "–")
    ]
