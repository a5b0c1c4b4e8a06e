"""Every row of the table of rules, tried on all that reads the table."""

import inspect
import json
from dataclasses import replace

import pytest

import nowait
from nowait.data.stored.instance_json import instance_from_dict, instance_to_dict
from nowait.data.stored.result_json import load_result, write_result
from nowait.problem.errors import CheckError
from nowait.problem.goals.terms import TERMS
from nowait.problem.plans.violations import CHECKED_RULES
from nowait.problem.shop.instance import shop_features, stated_rules
from nowait.problem.shop.rules.definitions import ARGUMENTS, RULES
from nowait.solvers.explain.rules import Clash, all_rules, jobs_in, with_only
from nowait.solvers.explain.wording import describe

# For each rule, the arguments of a shop that has it alone. Jobs A and B are enough to state it.
EXAMPLES = {
    "deadline": {"deadline": {"B": 50}},
    "release": {"release": {"B": 5}},
    "setups": {"setups": [[0, 1, 0], [0, 0, 0], [0, 0, 0]]},
    "after": {"after": {"B": "A"}},
    "follows": {"follows": {"B": "A"}},
    "fixed_start": {"fixed_start": {"B": 30}},
    "forbidden": {"setups": [[0, 0, 0], ["forbidden", 0, 0], [0, 0, 0]]},
    "setup_costs": {"setup_costs": [[0, 4, 0], [0, 0, 0], [0, 0, 0]]},
    "breaks": {"breaks": [("M1", 40, 45, None)]},
    "kept": {"kept": {"A": 0}, "now": 1},
    "stations": {"stations": [2, 1]},
    "waits": {"max_wait": [3, 0]},
    "skips": {"times": [[2, None], [4, 1], [1, 1]], "empty_times": "skip"},
    "steps": {
        "times": None,
        "steps": [(job, k, machine, None, 2) for job in "ABC" for k, machine in enumerate("XYX")],
    },
    "blocking": {"blocking": [True, False], "max_wait": [3, 0]},
    "station_breaks": {"stations": [2, 1], "breaks": [("M1", 40, 45, None, 2)]},
    "idle_costs": {"idle_cost": [0, 2.5]},
}
# The rules without which one cannot be stated.
NEEDS = {"blocking": ["waits"], "station_breaks": ["breaks", "stations"]}


def example(rule):
    return nowait.Instance(**{"times": [[2, 3], [4, 1], [1, 1]], "jobs": "ABC"} | EXAMPLES[rule])


def test_the_table_has_every_argument_and_the_checker_every_rule():
    assert set(ARGUMENTS) == set(inspect.signature(nowait.Instance).parameters)
    assert set(RULES) == CHECKED_RULES == set(EXAMPLES)


@pytest.mark.parametrize("name", RULES)
def test_a_rule_is_found_and_survives_a_file_and_a_subset(name):
    shop, rule = example(name), RULES[name]
    rules = [*(RULES[other] for other in NEEDS.get(name, ())), rule]
    assert stated_rules(shop) == stated_rules(shop.subset("BA")) == rules
    features = {rule.feature.name for rule in rules if rule.feature}
    assert shop_features(shop) == features | ({"stages"} if name == "steps" else set())
    stored = json.loads(json.dumps(instance_to_dict(shop)))
    assert stored["format_version"] == rule.format_version
    assert instance_from_dict(stored) == shop


@pytest.mark.parametrize("name", [name for name, rule in RULES.items() if rule.explanation])
def test_the_explainer_lists_words_and_drops_a_rule(name):
    shop = example(name)
    (case,) = all_rules(shop)
    assert with_only(shop, [case]) == shop
    assert stated_rules(with_only(shop, [])) == []
    sentence, _ = describe(shop, Clash([case], jobs_in(shop, [case])), kept=False)
    assert RULES[name].explanation.kind in sentence


def test_the_checker_passes_no_schedule_under_a_rule_that_it_cannot_test(monkeypatch):
    unknown = replace(RULES["release"], name="curfew", words="curfews")
    monkeypatch.setitem(RULES, "curfew", unknown)
    with pytest.raises(CheckError, match="no test for curfews"):
        nowait.evaluate(example("release"), list("ABC"))


def test_a_rule_that_binds_no_job_still_needs_its_format():
    shop = example("kept").replace(now=0, kept=None)
    assert shop_features(shop) == set()
    assert instance_to_dict(shop)["format_version"] == 2


def test_a_stored_result_lacks_the_terms_of_later_versions(monkeypatch, tmp_path):
    monkeypatch.setitem(TERMS, "completion", replace(TERMS["completion"], format_version=3))
    write_result(nowait.evaluate(example("after"), list("ABC")), tmp_path / "plan.json")
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert stored["format_version"] == 2
    assert "setup-cost" in stored["terms"]
    assert "completion" not in stored["terms"]
    assert load_result(tmp_path / "plan.json").terms["completion"] > 0
