"""Every row of the method table, held to brute force on whatever the row says it handles."""

import random
from functools import cache

import pytest

import nowait
from nowait.problem.goals.terms import TERMS
from nowait.problem.problem import FEATURES, Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.methods.built_in import METHODS
from support import assert_proves, brute_force, random_goal, random_shop

PROVERS = [row for row in METHODS if row.proves]
HEURISTICS = [row for row in METHODS if not row.proves]


@cache
def case(seed, terms=frozenset(TERMS), features=frozenset(FEATURES)):
    """A shop, an objective and caps within `terms` and `features`, and the optimum."""
    rng = random.Random(f"case {seed}")
    wanted = {f: rng.random() < 0.4 and f in features for f in ("deadlines", "releases", "setups")}
    shop = random_shop(seed, **wanted)
    objective, caps = random_goal(seed, shop)
    if terms != set(TERMS):
        chosen = rng.sample(sorted(terms), rng.randint(1, len(terms)))
        objective = "+".join(f"{rng.choice([1, 1, 3])}*{term}" for term in chosen)
    caps = caps if "caps" in features else {}
    return shop, objective, caps, brute_force(shop, objective, caps)


def brief(row):
    return {"iterations": 5} if "iterations" in row.parameters() else {}


@pytest.mark.parametrize("row", PROVERS, ids=lambda row: row.name)
def test_proofs_agree_with_brute_force(row):
    for seed in range(50):
        shop, objective, caps, optimum = case(seed, row.terms, row.features)
        start = "none" if seed % 2 else shop.jobs  # a good start would hide a bad prune
        result = nowait.solve(
            shop, objective, caps=caps, method=row.name, start=start, threads=1, explain=False
        )
        assert_proves(result, optimum)


@pytest.mark.parametrize("row", HEURISTICS, ids=lambda row: row.name)
def test_heuristics_are_valid_and_claim_no_proof(row):
    for seed in range(40):
        shop, objective, caps, optimum = case(seed, row.terms, row.features)
        result = nowait.solve(shop, objective, caps=caps, method=row.name, options=brief(row))
        if result.schedule is None:
            assert result.status == "unknown"
            assert caps or shop.deadline
        else:
            assert result.objective >= float(optimum)
            assert result.status == "feasible" or result.objective == float(optimum)


@pytest.mark.parametrize("row", HEURISTICS, ids=lambda row: row.name)
def test_heuristics_give_an_order_for_any_problem(row):
    """As a warm start, a heuristic is also handed problems outside its row."""
    shops = [random_shop(seed, releases=seed % 2, setups=seed % 3) for seed in range(20)]
    problems = [Problem(shop, random_goal(seed, shop)[0]) for seed, shop in enumerate(shops)]
    problems += [
        Problem(nowait.Instance([[0, 0]] * 5, due=0), "tardiness"),
        Problem(nowait.Instance([[3, 1], [2, 2], [1, 4]], deadline=[99, None, 50])),
        Problem(nowait.Instance([[3, 1], [2, 2], [1, 4]]), "flowtime"),
        Problem(nowait.Instance([[1.5]])),
    ]
    for problem in problems:
        search = Search(problem, Budget(threads=1))
        row.load()(search, **row.read_options(brief(row)))
        assert search.best is not None


@pytest.mark.parametrize("row", PROVERS, ids=lambda row: row.name)
def test_what_a_row_leaves_out_is_refused(row):
    plain = nowait.Instance([[3, 1], [2, 2]], due=4)
    objective = min(row.terms)
    shops = {
        "releases": plain.replace(release=[0, 1]),
        "setups": plain.replace(setups=[[0, 1], [2, 0]]),
        "deadlines": plain.replace(deadline=50),
    }
    for feature, shop in shops.items():
        if feature in row.features:
            result = nowait.solve(shop, objective, method=row.name, start="none")
            assert_proves(result, brute_force(shop, objective))
        else:
            with pytest.raises(nowait.UnsupportedError, match=f"{feature}.*enum-yll"):
                nowait.solve(shop, objective, method=row.name)
