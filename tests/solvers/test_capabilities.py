"""A method takes a term or a feature only if its row lists it."""

import subprocess
import sys

import pytest

import nowait
from nowait.experiments.peers.roster import PEERS
from nowait.problem.goals.terms import TERMS
from nowait.problem.problem import FEATURES

# The tables gain their rows before any method's row is read, as they would in the source.
WITH_A_NEW_TERM = """
import pytest
from nowait.problem.goals.terms import IS_TARDY, TERMS, Term
from nowait.problem.problem import FEATURES

TERMS["made-up"] = Term("made-up", "late jobs, weighted", IS_TARDY, weights="weight")
FEATURES["made up"] = "a made-up rule"

import nowait
from nowait.experiments.peers.roster import PEERS

shop = nowait.Instance([[3, 1], [2, 2]], due=4, weight=[5, 7])
assert nowait.evaluate(shop, "1,2", "made-up").objective == 7
for row in (*nowait.methods().values(), *PEERS.values()):
    assert "made-up" not in row.terms and "made up" not in row.features, row.name
for name, row in nowait.methods().items():
    for objective, caps in (("made-up", {}), (min(row.terms), {"made-up": 5})):
        with pytest.raises(nowait.UnsupportedError, match="made-up"):
            nowait.solve(shop, objective, caps=caps, method=name)
    if row.kind == "milp":
        with pytest.raises(nowait.UnsupportedError, match="made-up"):
            nowait.models.build(shop, name, "made-up")
"""


def test_a_new_term_or_feature_is_refused_until_a_row_lists_it():
    subprocess.run([sys.executable, "-c", WITH_A_NEW_TERM], check=True)


@pytest.mark.parametrize(
    "row", [*nowait.methods().values(), *PEERS.values()], ids=lambda row: row.name
)
def test_a_row_lists_only_what_exists(row):
    assert row.terms <= TERMS.keys()
    assert row.features <= FEATURES.keys()


def test_auto_takes_every_term_and_feature():
    auto = nowait.methods()["auto"]
    assert (auto.terms, auto.features) == (TERMS.keys(), FEATURES.keys())
