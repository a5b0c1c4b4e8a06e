import csv
import json
import signal
from dataclasses import replace

import pytest

import nowait
from nowait.experiments.compare.outcome import COLUMNS, contradictions
from nowait.problem.running import clock
from nowait.solvers.methods import registry
from nowait.solvers.milp.validation import Validator
from support import brute_force, random_shop

SHOP = random_shop(6, 5, 3).replace(name="=a|<b>")


@pytest.fixture(scope="module")
def comparison():
    return nowait.compare(SHOP, "yll,enum-yll,edd", solvers=["highs", "cbc"], start="none")


def test_a_row_per_method_and_solver(comparison):
    frame = comparison.to_frame().fillna({"solver": ""})
    assert list(zip(frame.method, frame.solver, frame.status, strict=True)) == [
        ("yll", "highs", "optimal"),
        ("yll", "cbc", "optimal"),
        ("enum-yll", "", "optimal"),
        ("edd", "", "feasible"),
    ]
    assert set(frame.objective[:3]) == {brute_force(SHOP)}
    assert frame.nodes[2] > 0
    models = frame[:2]
    assert (models.binaries > 0).all()
    assert (models.rows > 0).all()
    assert (models["columns"] >= models.binaries).all()
    assert models.relaxation.between(0, brute_force(SHOP) + 1e-6).all()


def test_files_keep_names_as_text(comparison, tmp_path):
    for ending in ("csv", "md", "json"):
        comparison.write(tmp_path / f"table.{ending}")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert tuple(rows[0]) == COLUMNS
    assert [row["instance"] for row in rows] == ["'=a|<b>"] * 4
    assert (tmp_path / "table.md").read_text() == str(comparison)
    assert str(comparison).count(r"| =a\|\<b\> |") == 4
    assert json.loads((tmp_path / "table.json").read_text())[2]["method"] == "enum-yll"
    with pytest.raises(nowait.InputError, match="written as"):
        comparison.write(tmp_path / "table.png")


def test_the_relaxation_is_no_part_of_a_methods_seconds(monkeypatch):
    """Each LP moves the clock on by an hour, which is past the limit too."""
    solved, now, relax = [], clock.now, Validator.relaxation

    def slowly(*arguments, **options):
        solved.append(relax(*arguments, **options))
        return solved[-1]

    monkeypatch.setattr(Validator, "relaxation", slowly)
    monkeypatch.setattr(clock, "now", lambda: now() + 3600 * len(solved))
    frame = nowait.compare(SHOP, "yll", solvers="highs,cbc", start="none").to_frame()
    assert list(frame.status) == ["optimal"] * 2
    assert (frame.seconds < 3600).all()
    assert list(frame.relaxation) == solved * 2
    plain = nowait.compare(SHOP, "yll", options={"relaxation": "off"}).to_frame()
    assert plain.relaxation.isna().all()


def test_a_notebook_shows_a_table_per_shop_with_names_as_text(comparison, register):
    page = comparison._repr_html_()
    assert "<td>=a|&lt;b&gt;</td><td>5</td><td>3</td><td>makespan</td>" in page
    best = [r.objective for r in comparison.results].count(brute_force(SHOP))
    assert page.count("<b>best</b>") == page.count("<b>") == best
    register(lambda shop: ["<script>"])
    page = nowait.compare([SHOP, random_shop(1, 4, 2)], "own,edd")._repr_html_()
    assert page.count("<th>status</th>") == 2
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "relaxation" not in page


def test_a_flexible_shop_and_the_relaxation_of_a_strengthened_model():
    shop = nowait.Instance([[2, 7], [4, 6], [1, 8]], stations=[1, 2])
    frame = nowait.compare(shop, "manne,auto", threads=1).to_frame()
    assert list(frame.objective) == [brute_force(shop)] * 2
    with pytest.raises(nowait.UnsupportedError, match="enum-sb cannot handle a flexible shop"):
        nowait.compare(shop, "manne,enum-sb")
    plain, strong = (
        nowait.compare(SHOP, "manne", options={"strengthen": on}).results[0].stats["relaxation"]
        for on in ("false", "true")
    )
    assert plain < strong <= brute_force(SHOP)


def test_idle_time_reaches_every_run():
    shop = nowait.Instance([[2, 3], [4, 1]], due=[30, 50])
    goal = "earliness+tardiness"
    assert nowait.compare(shop, "auto", goal).results[0].objective == brute_force(shop, goal) > 0
    assert nowait.compare(shop, "auto", goal, idle=True).results[0].objective == 0
    with pytest.raises(nowait.UnsupportedError, match="bnb-sv cannot handle idle"):
        nowait.compare(shop, "auto,bnb-sv", goal, idle=True)


def test_each_kind_of_contradiction_is_found():
    best = nowait.solve(SHOP, method="enum-yll")
    worse = nowait.evaluate(SHOP, SHOP.jobs)
    assert worse.objective > best.objective
    assert contradictions([best, worse, best]) == []
    for wrong, claim in [
        (replace(worse, status="optimal", bound=worse.objective), "proved the optimum"),
        (replace(worse, bound=best.objective + 1), "proved the bound"),
        (replace(worse, status="infeasible", schedule=None), "proved that there is none"),
    ]:
        (fault,) = contradictions([wrong, best])
        assert f"enum-yll has a valid schedule of {best.objective}, but evaluate {claim}" in fault


def test_different_shops_are_not_held_against_each_other():
    shops = [random_shop(seed, 4, 2) for seed in range(3)]
    results = nowait.compare(shops, ["enum-sb", "enum-yll"]).results
    assert [r.objective for r in results[::2]] == [brute_force(shop) for shop in shops]
    assert [r.shop.name for r in results[1::2]] == ["shop 1", "shop 2", "shop 3"]


@pytest.fixture
def register():
    """Register the heuristic `own` for one test."""
    yield lambda heuristic: nowait.register_heuristic("own", heuristic)
    registry._heuristics.pop("own", None)


@pytest.mark.parametrize(
    ("methods", "how", "cause"),
    [
        ("own,atsp", {"objective": "tardiness"}, "atsp cannot handle"),
        ("own,yl", {}, "unknown method 'yl'"),
        ("own,yll", {"solvers": "highs,nosuch"}, "nosuch"),
        ("own", {"solvers": "cbc"}, "no method here is one"),
        ("own,ils", {"options": {"iteration": 5}}, "Did you mean 'iterations'"),
        ("own,ils", {"options": {"iterations": "x"}}, "not a number"),
        ("own,enum-sb", {"start": "1,2"}, "leaves out"),
        ("own", {"start": "edd"}, "takes a start"),
        ("own", {"time_limit": -1}, "time limit"),
        (",", {}, "at least one method"),
    ],
)
def test_refuses_before_any_solving(register, methods, how, cause):
    calls = []
    register(lambda shop: calls.append(shop) or shop.jobs)
    with pytest.raises(nowait.NowaitError, match=cause):
        nowait.compare(SHOP, methods, **how)
    assert calls == []


def test_a_model_past_its_size_limit_is_refused_before_any_solving():
    with pytest.raises(nowait.UnsupportedError, match="ta111"):
        nowait.compare([SHOP, nowait.read("ta111")], "manne")


def test_a_failed_run_loses_no_other(register):
    register(lambda shop: shop.jobs[1:])
    comparison = nowait.compare(SHOP, "own,enum-sb")
    assert list(comparison.to_frame().status) == ["error", "optimal"]
    assert "leaves out" in comparison.failures[0]


def test_ctrl_c_keeps_the_runs_so_far():
    signals = [signal.SIGINT]
    comparison = nowait.compare(
        SHOP,
        "edd,ils,enum-sb",
        options={"iterations": 10**12},
        progress=lambda run, _: "ils" in run and signals and signal.raise_signal(signals.pop()),
    )
    assert comparison.interrupted
    assert [result.method for result in comparison.results] == ["edd", "ils"]
