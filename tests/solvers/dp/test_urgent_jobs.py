"""The urgent jobs alone bound the whole shop, and often prove it."""

import random

import pytest

import nowait
from nowait.data.generators import generate
from nowait.solvers.dp import urgent_jobs
from support import assert_proves, brute_force, random_shop

UNAIDED = {"method": "dp", "options": {"local_search": False}, "threads": 1}
OBJECTIVES = "weighted-tardiness", "tardiness+3*tardy-jobs", "max-tardiness+0.5*tardiness"


@pytest.fixture
def parts(monkeypatch):
    """The sizes of the problems that are solved alone, at any size of the shop."""
    sizes, build = [], urgent_jobs._on_their_own

    def recording(search, jobs, budget):
        sizes.append(len(jobs))
        return build(search, jobs, budget)

    monkeypatch.setattr(urgent_jobs, "_LEAST_JOBS", 1)
    monkeypatch.setattr(urgent_jobs, "_on_their_own", recording)
    return sizes


def shop_with_a_loose_end(seed):
    """Some jobs are due late, and in finer units than the rest."""
    rng = random.Random(seed)
    rules = {name: rng.random() < 0.3 for name in ("setups", "releases", "deadlines", "twins")}
    shop = random_shop(seed, 6, **rules)
    late = int(shop.times.sum() / shop.m) * rng.choice([1, 2, 9]) + rng.choice([0, 0.25])
    due = [(time or 0) // 2 for time in shop.due[:4]] + [late, rng.choice([late, None])]
    after = {str(rng.randint(2, 6)): ["1"], "4": ["5"]} if rng.random() < 0.2 else None
    return shop.replace(due=due, after=after)


def test_the_proofs_match_brute_force(parts):
    for seed in range(60):
        shop, objective = shop_with_a_loose_end(seed), OBJECTIVES[seed % 3]
        result = nowait.solve(shop, objective, start=shop.jobs, **UNAIDED)
        assert_proves(result, brute_force(shop, objective))
        assert "bound_contradicted" not in result.stats
    assert len(parts) > 12


def test_a_job_that_spares_a_setup_is_not_left_out(parts):
    setups = [[0, 9, 0], [9, 0, 9], [9, 0, 0]]
    shop = nowait.Instance([[1], [1], [1]], due=[1, 3, 99], setups=setups)
    assert_proves(nowait.solve(shop, "tardiness", start=shop.jobs, **UNAIDED), 0)
    assert not parts


def test_a_week_is_proven_with_and_without_its_last_days(parts, monkeypatch):
    week = generate("week", 24, 5, seed=1)
    week = week.replace(breaks=None, due=[400, 800, 1200, 10**5] * 6)
    reduced = nowait.solve(week, "weighted-tardiness", threads=1)
    assert parts
    monkeypatch.setattr(urgent_jobs, "_MOST_JOBS", 0)
    assert_proves(nowait.solve(week, "weighted-tardiness", threads=1), reduced.objective)
    assert reduced.status == "optimal"
