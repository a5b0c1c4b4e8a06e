import itertools
import tomllib

import pytest

import nowait
from nowait.experiments.reporting.layout import check_names, read_layout
from nowait.experiments.studies.entrants import block_entrants
from nowait.experiments.studies.plan import plan_runs
from nowait.experiments.studies.selection import level
from nowait.experiments.studies.study_file import load_study, shipped_files
from nowait.experiments.study import default_folder, shipped_studies

PAPERS = ["allahverdi", "komaki", "madhushini", "schaller", "ying"]


def test_the_studies_are_listed_by_name():
    subjects = "bnb flowtime formulations lines makespan peers plant routes scale steel"
    benchmarks = [f"bench-{name}" for name in subjects.split()]
    assert set(shipped_studies()) == {*PAPERS, *benchmarks, "cliffs"}
    assert default_folder("ying", "full").as_posix() == "results/ying-full"


@pytest.mark.parametrize("name", shipped_files())
def test_the_quick_size_plans_and_every_block_has_auto_beside_it(name):
    file = load_study(name)
    rows = [run.row() for run in plan_runs(file, "quick")]
    check_names(read_layout(file.top), file, rows)
    with_auto = {row["problem"] for row in rows if row["method"] == "auto"}
    assert with_auto == {row["problem"] for row in rows}


@pytest.mark.parametrize("name", PAPERS)
def test_each_figure_of_a_paper_has_its_place_in_the_full_size(name):
    file = load_study(name)
    known = {"all"}
    for block in file.blocks("full").values():
        known |= {entrant.label for entrant in block_entrants(block)}
        grid = block.table("generate")
        values = itertools.chain(*(grid.many(key, object) for key in grid.values))
        known |= {part for value in values for part in level(value).split("x")}
    figures = 0
    for view in read_layout(file.top).tables:
        used = {value for row, column in view.paper for value in (*row, *column)}
        assert used <= known | {measure.text for measure in view.measures}, view.title
        figures += len(view.paper)
    assert figures >= 60


def test_a_shipped_study_sets_our_figures_beside_the_papers(tmp_path):
    study = tomllib.loads(shipped_files()["komaki"].read_text())
    study["quick"] = {"generate": {"jobs": 10, "machines": 5, "count": 3}}
    runs = nowait.study(study, folder=tmp_path, workers=1)
    assert set(runs[runs.method == "auto"].status) == {"optimal"}
    ours = runs[runs.method == "habd"].objective.mean()
    nowait.report(tmp_path)
    (table,) = tmp_path.glob("tables/*table-3*.csv")
    assert table.read_text().splitlines()[1].startswith(f"10,5,{ours},819.5,")
