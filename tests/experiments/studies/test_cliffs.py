import pandas as pd
import pytest

import nowait
from nowait.data.rule_mixes import mixes
from nowait.experiments.reporting.cliffs import cliffs
from nowait.experiments.studies.study_file import load_study
from nowait.problem.shop.rules.definitions import RULES, binding_rules


def test_the_study_pairs_every_rule_with_every_other_that_it_can_go_with():
    blocks = load_study("cliffs").blocks("full").values()
    patterns = [text for block in blocks for text in block.table("generate").many("rules", str)]
    found = {frozenset(mix.split("+")) for pattern in patterns for mix in mixes(pattern)}
    flexible = {"stations", "waits", "skips", "steps", "blocking", "station_breaks"}
    missing = {frozenset((one, other)) for one in RULES for other in RULES} - found
    assert missing == {frozenset(("follows", rule)) for rule in flexible}


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_is_in_its_shop(rule):
    shop = nowait.generate("rules", 8, 4, rules=rule)
    assert RULES[rule] in binding_rules(shop.ticks) or (rule == "idle_costs" and shop.idle_cost)
    assert not binding_rules(nowait.generate("rules", 8, 4).ticks)


def test_an_unknown_rule_is_named(tmp_path):
    study = {"methods": "auto", "generate": {"design": "rules", "sizes": "5x2"}}
    study["generate"]["rules"] = "each+brakes"
    with pytest.raises(nowait.InputError, match=r"generate: rules: .*brakes.*breaks"):
        nowait.study(study, folder=tmp_path)


def test_the_three_lists():
    rows = [
        ("proven", 8, "auto", "optimal", 0, 0),
        ("proven", 8, "ils", "feasible", 0, None),
        ("open", 8, "auto", "feasible", 10, 9),
        ("beaten", 30, "auto", "feasible", 10, 5),
        ("beaten", 30, "ils", "feasible", 9, None),
        ("beaten", 30, "manne", "feasible", 8, 0),
        ("no plan", 30, "auto", "unknown", None, 4),
        ("no plan", 30, "ils", "feasible", 9, None),
        ("no bound", 30, "auto", "feasible", 10, 0),
        ("no bound", 30, "ils", "feasible", 10, None),
    ]
    runs = pd.DataFrame(rows, columns=["problem", "jobs", "label", "status", "objective", "bound"])
    runs = runs.assign(block="b", instance=runs.problem, goal="tardiness", seconds=1.0, gap=0.1)
    beaten, still_open, unbounded = cliffs(runs, "auto", 8).parts
    assert [row[1] for row in beaten.rows] == ["no plan", "beaten"]
    assert beaten.rows[1][3:] == [10, "manne", 8, 20]
    assert [row[1] for row in still_open.rows] == ["open"]
    assert [row[1] for row in unbounded.rows] == ["no bound"]


def test_the_report_lists_a_baseline_that_is_beaten(tmp_path):
    study = {"methods": ["edd", "auto"], "baseline": "edd", "cliffs": 8, "objectives": "tardiness"}
    study["generate"] = {"design": "rules", "sizes": "8x4", "rules": "release"}
    nowait.study(study, folder=tmp_path, workers=1)
    assert "Beaten by another method: 1." in nowait.report(tmp_path)[0].read_text()
