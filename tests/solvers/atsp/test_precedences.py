"""`atsp` with precedences, fixed and forbidden neighbours, and changeover costs."""

import random

import numpy as np
import pytest

import nowait
from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.solvers.atsp import method as atsp
from support import assert_proves, brute_force, random_shop

OBJECTIVES = ("makespan", "setup-cost", "makespan+2*setup-cost", "setup-time+0.5*setup-cost")


@pytest.mark.parametrize("seed", range(32))
def test_it_matches_brute_force(seed):
    shop = random_shop(seed, 6, setups=seed % 3, order_rules=seed % 5, changeovers=True)
    shop, objective = shop.replace(fixed_start=None), OBJECTIVES[seed % 4]
    result = nowait.solve(shop, objective, method="atsp", explain=False)
    assert_proves(result, brute_force(shop, objective))


@pytest.mark.parametrize("seed", range(24))
def test_the_cuts_alone_match_the_labels(seed, monkeypatch):
    """From a poor order, and with few arcs, the tree has to find the best order itself."""
    rng, n = random.Random(seed), 12
    after = {j + 1: [i + 1 for i in range(j) if rng.random() < 0.08] for j in range(n)}
    costs = np.random.default_rng(seed).integers(0, 50, (n, n))
    shop = random_shop(seed, n, setups=seed % 2).replace(after=after, setup_costs=costs)
    known = nowait.solve(shop, OBJECTIVES[seed % 4], method="dp")
    assert known.status == "optimal"
    monkeypatch.setattr(IteratedLocalSearch, "run", lambda *_: None)
    monkeypatch.setattr(atsp, "_FIRST_ARCS", 1)
    monkeypatch.setattr(atsp, "_TREE_ARCS", 1)
    result = nowait.solve(shop, OBJECTIVES[seed % 4], method="atsp", threads=1)
    assert_proves(result, known.objective)
