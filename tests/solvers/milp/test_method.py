import itertools
import random
from fractions import Fraction

import pyomo.environ as pyo
import pytest

import nowait
from nowait.models.catalog import FORMULATIONS
from nowait.solvers.milp.backends import BACKENDS
from support import REFERENCE, assert_proves, brute_force, random_goal, random_shop

NAMES = ["manne", "sb", "yll", "arcflow", "dfj", "mtz", "wilson", "timed"]


def solve(shop, objective="makespan", **arguments):
    return nowait.solve(shop, objective, **{"threads": 1, "explain": False} | arguments)


@pytest.mark.parametrize("name", NAMES)
def test_against_brute_force(name, solver):
    first = 8 * NAMES.index(name) + 2 * list(BACKENDS).index(solver)
    for seed in (first, first + 1):
        shop = random_shop(
            seed,
            1 + seed % 5,
            deadlines=seed % 3 == 0,
            releases=seed & 1,
            setups=seed % 7 < 3,
            longest=9 if name == "timed" else None,
        )
        objective, caps = random_goal(seed, shop)
        result = solve(shop, objective, caps=caps, method=name, solver=solver, start="none")
        assert_proves(result, brute_force(shop, objective, caps))


@pytest.mark.parametrize("name", NAMES)
def test_jobs_that_take_no_time_cannot_hide_in_a_cycle(name):
    setups = [[0 if (i < 3) == (j < 3) else 7 for j in range(4)] for i in range(4)]
    shop = nowait.Instance([[0], [0], [0], [1]], setups=setups)
    assert_proves(solve(shop, method=name, start="none"), 8)


def test_manne_takes_a_detour_that_is_shorter_than_a_setup():
    shop = nowait.Instance([[1], [1], [1]], setups=[[0, 0, 50], [50, 0, 0], [50, 50, 0]])
    assert_proves(solve(shop, method="manne", start="none"), 3)


@pytest.mark.parametrize("name", NAMES)
def test_earliness_does_not_buy_idle_time(name):
    shop = nowait.Instance([[2, 1], [1, 3], [2, 2]], due=[30, 40, 50])
    result = solve(shop, "earliness", method=name, options={"relaxation": True})
    assert_proves(result, brute_force(shop, "earliness"))
    assert 0 < result.stats["relaxation"] <= result.objective


@pytest.mark.parametrize(("file", "optimum"), [("8x6-tight", 817), ("8x6-short", None)])
def test_reference_deadlines(file, optimum):
    shop = nowait.read(REFERENCE / "instances" / f"deadline-{file}.csv")
    assert_proves(solve(shop, method="yll"), optimum)


def test_the_relaxation_alone_and_strengthened():
    shop, bounds = random_shop(3, 5, 3), []
    for strengthen in (False, True):
        options = {"relaxation_only": True, "strengthen": strengthen}
        result = solve(shop, "completion", method="manne", start="none", options=options)
        assert (result.status, result.stats["nodes"]) == ("unknown", 0)
        bounds.append(result.stats["relaxation"])
    assert bounds[0] < bounds[1] <= brute_force(shop, "completion")


def test_idle_time_under_a_cap_is_whole_ticks(solver):
    # With parts of a tick, the jobs could use up the cap.
    shop = nowait.Instance([[1], [1]], due=[9, 9], earliness_weight=[3, 3], flow_weight=[2, 2])
    goal, caps = "weighted-earliness", {"weighted-flowtime": 17}
    result = solve(shop, goal, caps=caps, idle=True, method="yll", solver=solver, start="none")
    assert_proves(result, brute_force(shop, goal, caps, idle=True))


def test_a_flexible_plan_is_a_start():
    shop = nowait.Instance([[2, 5], [1, 4], [2, 3], [1, 1]], stations=[1, 2])
    result = solve(shop, "completion", method="manne", start=shop.jobs)
    assert_proves(result, brute_force(shop, "completion"))
    assert result.stats["start_accepted"]


def test_the_start_is_given_to_the_solver(solver, capfd):
    shop = random_shop(3, 5, 3)
    result = solve(shop, "completion", method="yll", solver=solver, start=shop.jobs)
    assert_proves(result, brute_force(shop, "completion"))
    stats = result.stats
    assert stats["start_accepted"] == (solver != "glpk")
    assert (stats["solver"], stats["binaries"], stats["columns"]) == (solver, 30, 35)
    assert stats["nodes"] > 0
    assert capfd.readouterr().out == ""


def test_large_numbers_give_a_schedule_and_a_reason_but_no_proof(solver):
    rng = random.Random(solver)
    times = [[Fraction(rng.randint(1, 10**8), 10**6) for _ in range(3)] for _ in range(4)]
    shop = nowait.Instance(times)
    result = solve(shop, "completion", method="manne", solver=solver, start=shop.jobs)
    assert result.objective == float(brute_force(shop, "completion"))
    assert result.stats["start_accepted"] == (solver != "glpk")
    assert (result.status, result.bound) == ("feasible", None)
    assert "beyond its tolerances" in result.notes[0]


def test_a_common_factor_costs_no_proof():
    times = [[3e8, 1e8], [1e8, 4e8], [2e8, 2e8]]
    shop = nowait.Instance(times, weight=[1e9, 3e9, 2e9])
    result = solve(shop, "weighted-flowtime", method="yll")
    assert result.status == "optimal"
    assert result.objective == brute_force(shop, "weighted-flowtime")


def test_a_missing_solver_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(nowait.SolverError, match="glpk-utils"):
        solve(random_shop(0), method="yll", solver="glpk")
    with pytest.raises(nowait.InputError, match="Did you mean 'highs'"):
        solve(random_shop(0), method="yll", solver="high")


@pytest.fixture
def register():
    yield lambda formulate: nowait.register_formulation("mine", formulate)
    FORMULATIONS.pop("mine")


def pairwise(model, shop, extra=0):
    model.first = pyo.Var(list(itertools.combinations(shop.jobs, 2)), within=pyo.Binary)
    model.apart = pyo.ConstraintList()
    for (a, b), first in model.first.items():
        for i, j, off in ((a, b, 1 - first), (b, a, first)):
            gap = shop.least_gap[i, j] + extra
            model.apart.add(
                model.completion[j] >= model.completion[i] + gap - shop.big_m(i, j, gap) * off
            )


@pytest.mark.parametrize(("objective", "setups"), [("makespan", False), ("earliness", True)])
def test_a_users_formulation_gets_every_feature_and_a_start(register, objective, setups):
    register(pairwise)
    shop = random_shop(5, 4, 3, releases=True, setups=setups)
    result = solve(shop, objective, method="mine", start=shop.jobs)
    assert_proves(result, brute_force(shop, objective))
    assert result.stats["start_accepted"]


@pytest.mark.parametrize("start", [None, "none"])
def test_a_wrong_formulation_is_contradicted(register, start):
    register(lambda model, shop: pairwise(model, shop, extra=1000))
    shop = random_shop(5, 4, 3)
    result = solve(shop, method="mine", start=start)
    assert (result.status, result.bound) == ("feasible", None)
    assert "contradicts" in result.notes[0]
