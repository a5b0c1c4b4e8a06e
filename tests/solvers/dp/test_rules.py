"""`dp` against brute force, with a plant's rules, twins and a modeller's rows mixed at random."""

import random
from fractions import Fraction

import numpy as np
import pytest

import nowait
from nowait.problem.arrays.twins import alike_when_last, find_twins
from nowait.problem.goals.side_constraints import Form, SideConstraints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.dp import beam, beam_policy, exact_search, tightening
from nowait.solvers.methods.running import run_method
from support import all_schedules, assert_proves, brute_force, mixed_shop, random_goal, random_shop

UNAIDED = {"method": "dp", "options": {"local_search": False}}


def strain(monkeypatch, seed):
    """Narrow beams make small problems need pruning and refining, and wide cells rounding."""
    if seed % 2:
        monkeypatch.setattr(beam_policy, "_FIRST_WIDTH", 1)
        monkeypatch.setattr(beam_policy, "_ARCS_PER_LABEL", 30_000)
    if seed % 3 == 0:
        monkeypatch.setattr(tightening, "cell_width", lambda *_: 2 + seed % 11)


def check(shop, objective, caps, idle=False):
    optimum = brute_force(shop, objective, caps, idle)
    ask = {"caps": caps, "idle": idle, "explain": False, "threads": 1}
    assert_proves(nowait.solve(shop, objective, start=shop.jobs, **ask, **UNAIDED), optimum)
    assert_proves(nowait.solve(shop, objective, **ask), optimum)


@pytest.mark.parametrize("seed", range(100))
def test_rules_in_any_mix(seed, monkeypatch):
    strain(monkeypatch, seed)
    shop = mixed_shop(seed)
    check(shop, *random_goal(seed, shop))


@pytest.mark.parametrize("seed", range(100))
def test_shops_full_of_twins_and_ties(seed, monkeypatch):
    strain(monkeypatch, seed)
    m = 1 + (seed % 4 == 0)
    shop = mixed_shop(seed, 5 + (seed % 5 == 0), 0.2, m=m, twins=True, setups=seed % 7 < 4)
    check(shop, *random_goal(seed, shop))


@pytest.mark.parametrize("seed", range(100))
def test_idle_time(seed, monkeypatch):
    strain(monkeypatch, seed)
    shop = mixed_shop(seed, 2 + seed % 3, longest=4)
    objective, caps = random_goal(seed, shop)
    check(shop, f"{objective}+weighted-earliness", caps, idle=True)


@pytest.mark.parametrize("seed", range(20))
def test_idle_time_does_not_depend_on_the_length_of_a_tick(seed):
    shop, objective = random_shop(seed, 6), "weighted-earliness+weighted-tardiness"
    coarse = nowait.solve(shop, objective, idle=True)
    due = [None if date is None else date * 10**7 for date in shop.due]
    fine = shop.replace(times=shop.times * 10**7, due=due, deadline=10**12 + 1)
    assert_proves(nowait.solve(fine, objective, idle=True, **UNAIDED), coarse.objective * 10**7)


def random_form(rng, shop):
    n, factor = shop.n, lambda: Fraction(rng.choice([-3, -1, -1, 1, 1, 2]), rng.choice([1, 1, 2]))
    stops = [(i, j) for i in range(n + 1) for j in range(n + 1) if i != j]
    terms = [("flowtime", factor()), ("setup-time", factor()), ("tardiness", abs(factor()))]
    return Form(
        dict(rng.sample(terms, rng.choice([0, 0, 1]))),
        {job: factor() for job in rng.sample(range(n), rng.choice([0, 1, 1, 2]))},
        {arc: 5 * factor() for arc in rng.sample(stops, rng.choice([0, 0, 3]))},
    )


@pytest.mark.parametrize("seed", range(80))
def test_a_modellers_rows_and_objective(seed, monkeypatch):
    strain(monkeypatch, seed)
    rng, shop = random.Random(seed), mixed_shop(seed, 5, 0.15)
    schedules = all_schedules(shop)
    objective, caps = random_goal(seed, shop)
    forms = [random_form(rng, shop) for _ in range(rng.randint(0, 3))]
    rows = [Form(f.terms, f.completions, f.arcs, -f.value(rng.choice(schedules))) for f in forms]
    side_constraints = SideConstraints(
        tuple(rows),
        tuple(tuple(rng.sample(range(5), 2)) for _ in range(rng.randint(0, 1))),
        tuple(tuple(rng.sample(range(6), 2)) for _ in range(rng.randint(0, 3))),
        random_form(rng, shop) if rng.random() < 0.5 else None,
    )
    problem = Problem(shop, objective, caps, side_constraints=side_constraints)
    valid = [
        s for s in schedules if not s.violations(problem.caps) and not side_constraints.broken(s)
    ]
    optimum = min(map(problem.own_value, valid), default=None)
    assert_proves(run_method(problem, Budget(threads=1), **UNAIDED), optimum)
    assert_proves(run_method(problem, Budget(threads=1)), optimum)


@pytest.mark.parametrize("seed", range(40))
def test_beams_split_among_threads(seed, monkeypatch):
    monkeypatch.setattr(beam, "_LABELS_PER_THREAD", 1)
    monkeypatch.setattr(beam_policy, "_FIRST_WIDTH", 3)
    shop = mixed_shop(seed, 9, 0.2)
    objective, caps = random_goal(seed, shop)
    ask = {"caps": caps, "explain": False, "start": shop.jobs, **UNAIDED}
    alone = nowait.solve(shop, objective, threads=1, **ask)
    monkeypatch.setattr(exact_search, "beam_search", lambda *given: beam.beam_search(*given[:5], 3))
    assert_proves(nowait.solve(shop, objective, threads=1, **ask), alone.objective)


@pytest.mark.parametrize("seed", range(20))
def test_multipliers_on_precedences(seed, monkeypatch):
    """Urgent jobs wait for jobs that can take their time, which makes the multipliers matter."""
    strain(monkeypatch, 1 + 2 * seed)
    shop = random_shop(seed, 6, setups=seed % 2, breaks=seed % 4 == 0)
    by_date = sorted(shop.jobs, key=lambda job: shop.due[int(job) - 1] or 0)
    shop = shop.replace(after={by_date[0]: by_date[-2:], by_date[1]: by_date[-3]})
    check(shop, ("weighted-tardiness", "flowtime", "earliness+tardiness")[seed % 3], None)


@pytest.mark.parametrize("seed", range(20))
def test_makespans_that_are_refuted_from_the_end(seed):
    shop = mixed_shop(seed, 6, 0.2, releases=True, kept=False)
    late = int(shop.times.sum() / shop.m)
    shop = shop.replace(release=[*(shop.release or [0] * 6)[:4], late, late + seed % 3])
    check(shop, "makespan", None)


def test_twins_come_from_the_data():
    """Two families, given as a full matrix. Job 3 is longer than job 0 but due sooner."""
    family = np.array([0, 0, 1, 0, 1])
    setups = np.array([[0, 9], [7, 0]])[np.ix_(family, family)]
    shop = nowait.Instance([[2], [3], [2], [4], [2]], due=[10, 10, 5, 6, 5], setups=setups)
    problem = Problem(shop, "tardiness")
    kind, _, gives_way, *_ = find_twins(problem)
    assert kind.tolist() == alike_when_last(problem).tolist() == [0, 0, 2, 0, 2]
    thresholds = {(j, i): gives_way[j, i] for j, i in np.argwhere(gives_way < UNLIMITED).tolist()}
    assert thresholds == {(1, 0): 0, (4, 2): 0, (3, 0): 10, (3, 1): 10}
