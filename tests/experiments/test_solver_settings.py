"""Solver objects, their options and a gap, in comparisons and studies."""

import pyomo.environ as pyo
import pytest

import nowait
from nowait.experiments.reporting.measures import Measure, Sample
from nowait.experiments.studies.store import Store
from nowait.solvers.milp.backends import find_cbc

SHOP = nowait.generate("uniform", 6, 3)


def test_compare_tells_one_solver_with_two_settings_apart(tmp_path):
    unpresolved = pyo.SolverFactory("highs", options={"presolve": "off"})
    table = nowait.compare(
        SHOP,
        "manne,pca",
        "completion",
        solvers=["highs", unpresolved, "cbc"],
        solver_options={"cbc": {"strong": 0}},
        start="none",
        log=tmp_path / "log",
        threads=1,
    ).to_frame()
    assert list(table["solver"][:3]) == ["highs", "highs presolve=off", "cbc strong=0"]
    assert (tmp_path / "log").read_text().count("nowait: ") == 3
    highs, _, cbc, heuristic = table.itertuples()
    assert highs.relaxation < highs.root_bound < highs.objective
    assert 0 < highs.seconds_to_best < highs.seconds
    assert 0 < heuristic.seconds_to_best <= heuristic.seconds
    assert table.loc[cbc.Index, ["root_bound", "seconds_to_best"]].isna().all()


def test_options_for_a_solver_that_is_not_there_are_refused():
    with pytest.raises(nowait.InputError, match="options for cbc, but the solvers are highs"):
        nowait.compare(SHOP, "yll", solver_options={"cbc": {"strong": 0}})


def test_a_study_stores_runs_apart_by_their_solver_settings(tmp_path):
    file = {"instances": [SHOP], "objectives": "completion", "starts": "none"}
    nowait.study(file | {"methods": "manne"}, folder=tmp_path, workers=1)
    assert Store(tmp_path).plan()["format_version"] == 1
    methods = [
        "manne",
        {"method": "manne", "solver_options": {"mip_max_improving_sols": 1}},
        {"method": "manne", "gap": 0.5},
        {"method": "manne", "solvers": pyo.SolverFactory("cbc", executable=find_cbc())},
    ]
    runs = nowait.study(file | {"methods": methods}, folder=tmp_path, workers=1)
    labels = [
        "manne start=none",
        "manne/highs mip_max_improving_sols=1 start=none",
        "manne start=none gap=0.5",
        "manne/cbc start=none",
    ]
    assert list(runs["label"]) == labels
    assert list(runs["status"][[0, 1, 3]]) == ["optimal", "feasible", "optimal"]
    assert runs["gap"][2] <= runs["gap_limit"][2]
    versions = [record["format_version"] for record in Store(tmp_path).records().values()]
    assert versions == [1, 3, 3, 3]
    for name in ("root-gap", "final-seconds"):
        values = Measure(name).values(Sample(runs, runs))
        assert values[0] > 0
        assert values.isna()[3]
    assert labels[1] in (nowait.report(tmp_path)[0].parent / "runs.csv").read_text()


def test_a_study_refuses_an_unknown_option_before_it_runs(tmp_path):
    file = {"instances": [SHOP], "methods": "yll", "solver_options": {"presolv": "off"}}
    with pytest.raises(nowait.InputError, match=r"solver_options: .* Did you mean 'presolve'"):
        nowait.study(file, folder=tmp_path)
