import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from model_files import solve_file

import nowait
from nowait.models.parameters import tour_relaxation
from nowait.models.parameters.subtours import violated_subsets
from support import all_schedules, assert_proves, brute_force, mixed_shop, random_goal


def solve(shop, objective="makespan", **arguments):
    return nowait.solve(shop, objective, method="dfj", threads=1, explain=False, **arguments)


def clustered(seed, n=7):
    """Setups are short within each of three families, so the assignment is full of subtours."""
    rng = np.random.default_rng(seed)
    family = rng.integers(3, size=n)
    setups = rng.integers(9, size=(n, n)) + 30 * (family[:, None] != family)
    return nowait.Instance(rng.integers(9, size=(n, 2)) / rng.choice([1, 4]), setups=setups)


def test_a_violated_subset_is_found_whenever_there_is_one():
    rng, stops, verdicts = np.random.default_rng(0), 7, set()
    for _ in range(150):
        flow = np.zeros((stops, stops))
        for share in rng.dirichlet(np.ones(rng.integers(1, 4))):
            while ((successor := rng.permutation(stops)) == np.arange(stops)).any():
                pass
            flow[np.arange(stops), successor] += share
        subsets = map(np.array, itertools.product([False, True], repeat=stops))
        least = min(flow[s][:, ~s].sum() for s in subsets if 0 < s.sum() < stops)
        found = violated_subsets(*np.nonzero(flow), flow[flow > 0], stops)
        assert bool(found) == (least < 1 - 1e-4)
        assert all(s.any() and flow[s][:, ~s].sum() < 1 for s in found)
        verdicts.add(bool(found))
    assert verdicts == {False, True}


@pytest.mark.parametrize("objective", ["makespan", "setup-time"])
def test_subtours_are_cut_off_on_every_solver(solver, objective):
    for seed in range(2):
        shop = clustered(seed, 6)
        result = solve(shop, objective, solver=solver, start="none")
        assert_proves(result, brute_force(shop, objective))


def test_the_arcs_that_are_left_out_hide_no_better_tour(monkeypatch):
    monkeypatch.setattr(tour_relaxation, "_FIRST_ARCS_PER_STOP", 1)
    monkeypatch.setattr(tour_relaxation, "_GROWTH", 2)
    for seed in range(12):
        shop = clustered(seed, 6)
        result = solve(shop, "3*makespan", start=shop.jobs if seed % 2 else "none")
        assert_proves(result, brute_force(shop, "3*makespan"))
        assert result.stats["binaries"] <= 6 * 7


def test_a_good_start_leaves_few_arcs_but_does_not_change_the_relaxation():
    shop = nowait.read("ta001")
    result = solve(shop, options={"relaxation": True})
    assert result.status == "optimal"
    assert result.stats["binaries"] < 20 * 21 / 2
    cold = solve(shop, options={"relaxation_only": True}, start="none")
    assert cold.stats["binaries"] == 20 * 21
    assert cold.stats["relaxation"] == pytest.approx(result.stats["relaxation"])


@pytest.mark.parametrize("objective", ["makespan", "setup-time"])
def test_the_relaxation_is_that_of_all_subtour_constraints(objective, tmp_path):
    shop = clustered(3, 6)
    model = nowait.models.build(shop, "yll", objective)
    without = solve_file(model, tmp_path, relaxed=True)[0]
    model.all_subsets = pyo.ConstraintList()
    for size in range(2, shop.n + 1):
        for jobs in itertools.combinations(shop.jobs, size):
            inside = sum(model.follows[arc] for arc in itertools.permutations(jobs, 2))
            model.all_subsets.add(inside <= size - 1)
    with_all = solve_file(model, tmp_path, relaxed=True)[0]
    assert with_all > without + 1
    result = solve(shop, objective, options={"relaxation_only": True})
    assert result.stats["relaxation"] == pytest.approx(with_all)
    if objective == "makespan":
        exported = solve_file(nowait.models.build(shop, "dfj"), tmp_path, relaxed=True)[0]
        assert exported == pytest.approx(with_all)


def test_an_added_constraint_may_need_any_arc():
    shop = clustered(5, 6)
    first, second = nowait.solve(shop).sequence[-1::-5]
    model = nowait.models.build(shop, "dfj")
    model.forced = pyo.Constraint(expr=model.follows[first, second] == 1)
    valid = (s for s in all_schedules(shop) if (first, second) in itertools.pairwise(s.sequence))
    assert_proves(nowait.solve_model(model), min(s.exact_terms["makespan"] for s in valid))


def check_narrowed(name, seed):
    """A poor start narrows the model, and a rule may leave it without timing constraints."""
    shop = mixed_shop(seed, 2 + seed % 4, share=0.2, longest=9)
    objective, caps = random_goal(seed, shop)
    objective = objective if seed % 4 == 0 else "makespan"
    options = {"strengthen": seed % 3 == 0}
    result = nowait.solve(
        shop, objective, caps=caps, method=name, start=shop.jobs, options=options, explain=False
    )
    assert_proves(result, brute_force(shop, objective, caps))


@pytest.mark.parametrize("name", ["dfj", "mtz", "wilson", "timed"])
def test_models_built_for_one_solve_against_brute_force(name):
    for seed in range(16):
        check_narrowed(name, seed)
