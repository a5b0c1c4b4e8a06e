"""While the searches are not compiled, proofs are first tried without them."""

import pytest

import nowait
from nowait.data.generators import generate
from nowait.heuristics.ils import iterated_search
from nowait.problem.running import compiled
from nowait.solvers.dp import cold_start, exact_search
from nowait.solvers.flexible import method as flexible
from support import assert_proves, brute_force, mixed_shop, random_goal

UNAIDED = {"method": "dp", "options": {"local_search": False}}


@pytest.fixture(autouse=True)
def cold(monkeypatch):
    monkeypatch.setattr(compiled, "is_cold", lambda kernel: True)


@pytest.mark.parametrize("seed", range(20))
def test_labels_alone_prove_the_optimum(seed):
    shop = mixed_shop(seed, 5)
    objective, caps = random_goal(seed, shop)
    result = nowait.solve(shop, objective, caps=caps, method="dp", threads=2)
    assert_proves(result, brute_force(shop, objective, caps))


@pytest.mark.parametrize("seed", range(15))
def test_cpsat_alone_proves_the_optimum(seed):
    shop = mixed_shop(seed, 4, flexible=True, longest=9)
    objective, caps = random_goal(seed, shop)
    result = nowait.solve(shop, objective, caps=caps, threads=2)
    assert_proves(result, brute_force(shop, objective, caps))


def test_a_small_shop_needs_no_local_search(monkeypatch):
    shop = generate("weighted", 7, 3)
    front = nowait.pareto(shop, ("tardiness", "completion"), threads=1)
    monkeypatch.setattr(iterated_search, "iterate", None)
    monkeypatch.setattr(cold_start, "_TRIAL_SECONDS", 60)
    assert_proves(nowait.solve(shop, "tardiness", threads=2), brute_force(shop, "tardiness"))
    alone = nowait.pareto(shop, ("tardiness", "completion"), threads=2)
    assert alone.complete
    assert [point.values for point in alone.points] == [point.values for point in front.points]


@pytest.mark.parametrize("seed", range(20))
def test_tightening_with_beams_of_one_label_proves_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(exact_search, "_NARROW_WIDTH", 1)
    shop = mixed_shop(seed, 5)
    objective, caps = random_goal(seed, shop)
    result = nowait.solve(shop, objective, caps=caps, threads=2, **UNAIDED)
    assert_proves(result, brute_force(shop, objective, caps))


def test_a_short_proof_makes_few_labels(monkeypatch):
    shop = generate("plant", 15, 5, seed=1)
    usual, spared = (
        nowait.solve(shop, "weighted-tardiness", threads=threads, **UNAIDED) for threads in (1, 2)
    )
    assert_proves(spared, usual.objective)
    assert spared.stats["nodes"] < usual.stats["nodes"] / 3


def test_a_small_flexible_shop_needs_no_placing_search(monkeypatch):
    shop = generate("rules", 5, 3, rules="stations")
    monkeypatch.setattr(flexible, "PlacementSearch", None)
    monkeypatch.setattr(flexible, "_SECONDS_FOR_PROOF_ALONE", 60)
    assert_proves(nowait.solve(shop, "completion", threads=2), brute_force(shop, "completion"))


def test_the_search_goes_on_after_a_trial_without_a_proof(monkeypatch):
    shop = generate("weighted", 15, 3)
    monkeypatch.setattr(cold_start, "_TRIAL_SECONDS", 0)
    repeatable = nowait.solve(shop, "tardiness", threads=1)
    assert_proves(nowait.solve(shop, "tardiness", threads=2), repeatable.objective)
