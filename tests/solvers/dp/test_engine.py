"""`auto`, `dp` and `atsp` against brute force, the papers' methods and the reference optima."""

import csv
import random

import numpy as np
import pytest

import nowait
from nowait.problem.goals.terms import TERMS
from nowait.solvers.atsp import method as atsp
from nowait.solvers.dp import beam_policy
from support import REFERENCE, assert_proves, brute_force, random_goal, random_shop, third_party


def rows(name):
    with (REFERENCE / name).open() as file:
        return list(csv.DictReader(file))


def any_shop(seed, n=None):
    features = {"deadlines": seed % 4 == 0, "releases": seed % 3 == 0, "setups": seed % 5 < 2}
    return random_shop(seed, n, **features)


def unaided(shop, objective, caps=None, **arguments):
    """Without local search and from a poor order, so that no good incumbent hides a bad prune."""
    how = {"method": "dp", "options": {"local_search": False}, "start": shop.jobs, "explain": False}
    return nowait.solve(shop, objective, caps=caps, **how | arguments)


@pytest.fixture
def narrow_beams(monkeypatch):
    """Small problems then need pruning, refining and several beams, as large ones do."""
    monkeypatch.setattr(beam_policy, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(beam_policy, "_ARCS_PER_LABEL", 30_000)


@pytest.mark.parametrize("seed", [*range(90), 769])
def test_dp_matches_brute_force(seed):
    shop = random_shop(seed, deadlines=seed % 2, releases=seed % 3 == 0, setups=seed % 5 < 2)
    objective, caps = random_goal(seed, shop)
    optimum = brute_force(shop, objective, caps)
    assert_proves(unaided(shop, objective, caps), optimum)
    assert_proves(unaided(shop, objective, caps, start=None), optimum)
    assert_proves(nowait.solve(shop, objective, caps=caps, threads=2, explain=False), optimum)


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.usefixtures("narrow_beams")
def test_dp_matches_enumeration_at_nine_jobs(seed):
    shop = any_shop(seed, 9)
    objective, caps = (list(TERMS)[seed // 2 % 10], {}) if seed % 2 else random_goal(seed, shop)
    known = nowait.solve(shop, objective, caps=caps, method="enum-sb", explain=False)
    assert known.status in ("optimal", "infeasible")
    assert_proves(unaided(shop, objective, caps), known.objective)


@pytest.mark.parametrize(
    ("design", "objective", "method"),
    [
        ("weighted", "weighted-flowtime+weighted-tardiness+weighted-earliness", "bnb-mr"),
        ("jit", "earliness+tardiness", "bnb-sv"),
        ("deadline", "makespan", "enum-yll"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("narrow_beams")
def test_dp_matches_the_papers_methods_at_twelve_jobs(design, objective, method, seed):
    shop = nowait.generate(design, 12, 5, seed=seed)
    known = nowait.solve(shop, objective, method=method)
    assert known.status == "optimal"
    assert_proves(unaided(shop, objective), known.objective)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.usefixtures("narrow_beams")
def test_deadlines_on_the_edge_of_feasibility(seed):
    """Doubled times give the urgent jobs, solved on their own, a tick of another length."""
    small = random_shop(seed, 6, releases=seed % 4 == 0)
    shop = small.replace(times=small.times * 2)
    least = int(brute_force(shop, "max-tardiness"))
    assert_proves(unaided(shop, "max-tardiness"), least)
    for slack in (least - 1, least):
        tight = shop.replace(deadline=[due if due is None else due + slack for due in shop.due])
        assert_proves(unaided(tight, "flowtime", start=None), brute_force(tight, "flowtime"))


def test_max_tardiness_is_the_makespan_of_the_reversed_shop():
    shop = nowait.generate("weighted", 30, 10, seed=2)
    end = max(shop.due)
    mirror = nowait.Instance(shop.times[:, ::-1], release=[end - due for due in shop.due])
    assert_proves(nowait.solve(shop, "max-tardiness"), nowait.solve(mirror).objective - end)


def test_earliness_that_only_the_first_job_pays_is_proven():
    shop = nowait.generate("weighted", 50, 10, seed=85367988)
    if_first = np.array(shop.due) - shop.times.sum(axis=1)
    assert_proves(nowait.solve(shop, "earliness"), if_first.min())


@pytest.mark.parametrize("seed", range(24))
def test_near_ties_among_huge_times_are_told_apart(seed):
    rng, small = np.random.default_rng(seed), random_shop(seed, 6)
    times = small.times * 10**8 + rng.integers(0, 3, small.times.shape)
    due = [None if date is None else date * 10**8 + 1 for date in small.due]
    shop = small.replace(times=times, due=due, tardiness_weight=rng.integers(1, 1000, 6))
    for objective in ("makespan", random_goal(seed, shop)[0]):
        optimum = brute_force(shop, objective)
        assert_proves(nowait.solve(shop, objective), optimum)
        assert_proves(unaided(shop, objective), optimum)


@pytest.mark.parametrize("seed", range(60))
def test_atsp_matches_dp_when_it_has_to_widen_its_arcs(seed, monkeypatch):
    monkeypatch.setattr(atsp, "_FIRST_ARCS", 1)
    monkeypatch.setattr(atsp, "_TREE_ARCS", 1)
    shop = random_shop(seed, random.Random(seed).randint(2, 16), 8, setups=seed % 2)
    if seed % 3 == 0:
        noise = np.random.default_rng(seed).integers(0, 3, shop.times.shape)
        shop = shop.replace(times=shop.times * 10**9 + noise)
    known = nowait.solve(shop, method="dp")
    assert known.status == "optimal"
    assert_proves(nowait.solve(shop, method="atsp", threads=1), known.objective)


@pytest.mark.parametrize("row", rows("optima.csv"), ids=lambda row: row["file"][10:-4])
def test_the_reference_optima(row):
    setups = REFERENCE / row["setups"] if row["setups"] else None
    shop = nowait.read(REFERENCE / row["file"], setups=setups)
    caps = dict([row["cap"].split("=")]) if row["cap"] else None
    result = nowait.solve(shop, row["objective"], caps=caps, time_limit=None, explain=False)
    assert_proves(result, None if row["value"] == "infeasible" else int(row["value"]))


@pytest.mark.parametrize("row", rows("taillard-makespan.csv")[::5], ids=lambda row: row["instance"])
def test_taillard_makespans(row):
    assert_proves(nowait.solve(nowait.read(row["instance"]), time_limit=None), int(row["value"]))


@pytest.mark.parametrize("row", rows("taillard-flowtime.csv")[::2], ids=lambda row: row["instance"])
def test_taillard_flow_times(row):
    result = nowait.solve(nowait.read(row["instance"]), "flowtime", time_limit=None)
    assert_proves(result, int(row["value"]))


def test_a_published_optimum_with_setups():
    shop = nowait.read(third_party("benchmarks/setups/wt_sds_81.instance"))
    assert_proves(nowait.solve(shop, "weighted-tardiness", time_limit=None), 383485)


def test_sets_of_more_than_64_jobs():
    shop = nowait.generate("uniform", 70, 3, seed=1)
    known = nowait.solve(shop, method="atsp")
    assert_proves(nowait.solve(shop, method="dp", time_limit=None), known.objective)
    # On one machine, shortest first is optimal, and nothing but the labels can find it here.
    times = np.random.default_rng(0).permutation(70) + 1
    result = unaided(nowait.Instance(times[:, None]), "flowtime", time_limit=None)
    assert_proves(result, np.sort(times).cumsum().sum())


def test_the_trace_closes_in_on_the_optimum_from_both_sides():
    trace = nowait.solve(nowait.read("ta031"), "flowtime").trace
    objectives = [point.objective for point in trace]
    bounds = [point.bound for point in trace if point.bound is not None]
    assert objectives == sorted(objectives, reverse=True)
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] == objectives[-1] < objectives[0]


@pytest.mark.parametrize(("objective", "optimum"), [("makespan", 6129), ("flowtime", 172740)])
def test_without_memory_the_search_goes_on_with_a_valid_bound(objective, optimum):
    result = nowait.solve(nowait.read("ta051"), objective, memory_limit=1e-4, time_limit=0.5)
    assert result.status == "feasible"
    assert 0 < result.bound < optimum <= result.objective


@pytest.mark.parametrize("objective", ["makespan", "tardiness+makespan", "tardy-jobs"])
def test_a_thousand_jobs_get_a_schedule_and_a_bound(objective):
    result = nowait.solve(nowait.generate("jit", 1000, 5), objective, time_limit=1.5)
    assert result.status in ("feasible", "optimal")
    assert result.bound <= result.objective
