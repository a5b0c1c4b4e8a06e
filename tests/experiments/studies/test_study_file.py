import datetime
import random
import threading

import pytest

import nowait
from nowait.experiments.reporting.layout import check_names, read_layout
from nowait.experiments.running.user_methods import fingerprints, pack
from nowait.experiments.studies.plan import plan_runs
from nowait.experiments.studies.study_file import load_study

GRID = {"jobs": 4, "machines": 2}
VALID = {"generate": GRID, "methods": "ils"}


def plan(source, size="quick"):
    file = load_study(source)
    rows = [run.row() for run in plan_runs(file, size)]
    check_names(read_layout(file.top), file, rows)
    return rows


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time_limt": 3}, "unknown key 'time_limt'. Did you mean 'time_limit'"),
        ({"time_limit": "3"}, "study: time_limit: expected a number"),
        ({"time_limit": float("nan")}, "time_limit: expected a number from"),
        ({"threads": True}, "threads: expected a whole number"),
        ({"format_version": 2}, "format_version.*Upgrade"),
        ({"methods": []}, "methods: the list is empty"),
        ({"methods": ["ils", "ils"]}, "methods: 'ils' is listed twice"),
        ({"methods": "ill"}, "methods: unknown method 'ill'"),
        ({"methods": {"method": "ils", "options": {"speed": 1}}}, "methods: options: unknown"),
        ({"methods": {"method": "ils", "solvers": "cbc"}}, "solvers: ils is not a MILP"),
        ({"methods": {"method": "cpsat", "starts": "ils"}}, "starts: cpsat takes no start"),
        ({"solvers": "gurobbi"}, "solvers: unknown solver"),
        ({"starts": "best"}, "starts: unknown start"),
        ({"seeds": -1}, "seeds: a seed runs from 0"),
        ({"objectives": "speed"}, "objectives: unknown objective term"),
        ({"objectives": "tardiness"}, "objectives: uniform-4x2.*needs due dates"),
        ({"caps": {"completion": "low"}}, "caps: .*completion"),
        ({"hard_due_dates": True}, "hard_due_dates: .*no due dates"),
        ({"instances": "absent/*.csv"}, "instances: no file matches"),
        ({"instances": "ta001..ta121"}, "instances: ta001..ta121"),
        ({"generate": {"jobs": 4}}, "generate: the key 'machines' is missing"),
        ({"generate": GRID | {"spread": 1}}, "generate: unknown key 'spread'"),
        ({"generate": GRID | {"jobs": 10**9}}, "generate: .*above the limit"),
        ({"generate": GRID | {"jobs": [4, 5], "count": 10**6}}, "generate: 2,000,000 instances"),
        ({"block": [{}, {"quick": {"threads": 0}}]}, "block 2: quick: threads"),
        ({"block": [{"name": "a"}, {"name": "a"}]}, "block 2: name: two blocks"),
        ({"full": {"metods": 1}}, "full: unknown key 'metods'"),
        ({"baseline": "edd"}, "baseline: unknown label"),
        ({"table": [{"measures": "speed"}]}, "table 1: measures: unknown measure"),
        ({"table": [{"measures": "gap", "rows": "job"}]}, "table 1: rows: unknown factor"),
        ({"plot": [{"measure": "gap", "where": {"block": "b"}}]}, "plot 1: where: unknown block"),
        ({"plot": {"measure": "gap", "where": {"label": "il"}}}, "plot 1: where: unknown label"),
        ({"test": [{"measure": "gap", "reference": "edd"}]}, "test 1: reference: unknown label"),
        (
            {"table": {"measures": "gap", "paper_columns": [["ils"]], "paper": "4x2, 1, 2"}},
            "table 1: paper: line 1 has 3 cells, not 2",
        ),
    ],
)
def test_a_message_names_the_key(change, message):
    with pytest.raises(nowait.InputError, match=message):
        plan(VALID | change)


def test_any_value_gives_a_plan_or_a_message():
    rng, refused = random.Random(0), 0
    keys = [
        *("name", "title", "notes", "baseline", "instances", "generate", "read", "objectives"),
        *("caps", "methods", "solvers", "starts", "seeds", "threads", "skip", "block", "quick"),
        *("table", "plot", "test", "where", "goal", "jobs", "sizes", "design", "method", "options"),
    ]
    leaves = [0, -1, 2, 1.5, True, "", "ils", "jit", "gap", "\0", datetime.date(2020, 1, 1), [], {}]

    def value(depth):
        if depth and rng.random() < 0.5:
            return rng.choice([[value(depth - 1)], {rng.choice(keys): value(depth - 1)}])
        return rng.choice(leaves)

    for _ in range(1500):
        try:
            assert plan(VALID | {rng.choice(keys[:20]): value(3)})
        except nowait.InputError:
            refused += 1
    assert 1000 < refused < 1500


def test_a_file_finds_instances_beside_it_and_layers_its_settings(tmp_path):
    for name in ("a", "b"):
        (tmp_path / f"{name}.csv").write_text(f"job,M1,M2,due\n{name},1,2,3\nc,2,1,4\n")
    (tmp_path / "mine.toml").write_text("""
        methods = ["yll", "enum-sb", "ils"]
        time_limit = 9
        full.time_limit = 99
        [[block]]
        instances = "*.csv"
        solvers = ["highs", "cbc"]
        starts = ["none"]
        [[block]]
        instances = "ta001..ta003"
        objectives = ["flowtime"]
        methods = [{ method = "ils", options.iterations = 5, time_limit = 1 }]
        quick.skip = true
    """)
    quick, full = (plan(tmp_path / "mine.toml", size) for size in ("quick", "full"))
    labels = ["yll start=none", "yll/cbc start=none", "enum-sb start=none", "ils"]
    assert [(r["instance"], r["label"]) for r in quick] == [(i, m) for i in "ab" for m in labels]
    assert [r["time_limit"] for r in quick + full] == [9] * 8 + [99] * 8 + [1] * 3
    assert (full[-1]["instance"], full[-1]["label"]) == ("ta003", "ils iterations=5")


def test_bad_toml_names_the_line(tmp_path):
    (tmp_path / "bad.toml").write_text("title = 'a'\nmethods = auto\n")
    with pytest.raises(nowait.InputError, match=r"bad\.toml.*line 2"):
        plan(tmp_path / "bad.toml")


def test_a_larger_grid_keeps_the_instances_of_a_smaller_one():
    grid = GRID | {"design": "jit", "spread": 0.6}
    larger = grid | {"jobs": [3, 4], "count": 2, "spread": [0.2, 0.6]}
    small, large = ({r["key"] for r in plan(VALID | {"generate": g})} for g in (grid, larger))
    assert small < large
    assert len(large) == 8


def test_a_fingerprint_follows_code_and_data_but_not_the_notebook_cell(register):
    def fingerprint(cell, step=1, helper="list"):
        names = {"__name__": "__main__"}
        code = f"STEP = {step}\ndef wrap(x): return {helper}(x)\nf = lambda s: wrap(s.jobs[::STEP])"
        exec(compile(code, cell, "exec"), names)
        register("mine", names["f"])
        return fingerprints()["mine"]

    assert fingerprint("cell 1") == fingerprint("cell 2")
    assert len({fingerprint("c"), fingerprint("c", step=-1), fingerprint("c", helper="set")}) == 3


def test_a_method_that_cannot_travel_is_named(register):
    lock = threading.Lock()
    register("stuck", lambda shop: lock and shop.jobs)
    assert pack(["ils"]) is None
    with pytest.raises(nowait.InputError, match="stuck cannot be sent"):
        pack(["stuck"])
