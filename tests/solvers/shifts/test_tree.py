"""Branch, cut and price over shifts, and its pricing, against brute force."""

import itertools
import math
import random

import numpy as np
import pytest

import nowait
from nowait.data.generators import generate
from nowait.heuristics.refilling.shift_search import ShiftSearch
from nowait.problem.arrays.costs import job_costs
from nowait.problem.arrays.shifts import cut_into_shifts
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.dp import method
from nowait.solvers.shifts import generation, pricing
from nowait.solvers.shifts.augmented import AugmentedLagrangian
from nowait.solvers.shifts.columns import ShiftDuals
from nowait.solvers.shifts.nodes import columns_of
from nowait.solvers.shifts.pricing import Pricer, time_grid
from nowait.solvers.shifts.tree import BranchCutPrice

OBJECTIVES = (
    "weighted-tardiness",
    "weighted-tardiness+setup-cost",
    "flowtime+tardiness",
    "tardy-jobs+0.01*weighted-tardiness",
)


def small_week(seed, n=6, *, rules=True):
    """Twins, zero times and setups in short shifts. Some have fine units or further rules."""
    rng = random.Random(seed)
    m, unit, families = rng.randint(1, 3), rng.choice([1, 1, 997]), rng.randint(1, 3)

    def time(least=0):
        return rng.randint(least, 6) * unit + rng.randrange(unit) * least

    products = [[time() for _ in range(m - 1)] + [time(1)] for _ in range(rng.randint(2, 5))]
    product = [rng.randrange(len(products)) for _ in range(n)]
    _, family = np.unique([p % families for p in product], return_inverse=True)
    size = family.max() + 1
    shift = max(map(sum, products)) + 6 * unit + time()
    day = shift + time(1)
    setups = [[[time() * (a != b) for a in range(size)] for b in range(size)] for _ in range(m)]
    columns = {
        "times": [products[p] for p in product],
        "setup_groups": family,
        "setups": np.array(setups, dtype=object),
        "first_setups": [time() for _ in range(size)],
        "setup_costs": [[rng.randint(0, 9) * unit for _ in range(size)] for _ in range(size)],
        "due": [rng.randrange(3) * day + rng.choice([shift, shift, time()]) for _ in range(n)],
        "weight": [rng.choice([0, 1, 1, 2, 5]) for _ in range(n)],
        "breaks": [(None, shift, day, day)],
    }

    def sometimes():
        return rules and rng.random() < 0.25

    if sometimes():
        columns["release"] = [rng.choice([0, rng.randrange(2 * day)]) for _ in range(n)]
    if sometimes():
        columns["deadline"] = [rng.choice([None, rng.randint(day, 4 * day)]) for _ in range(n)]
    if sometimes():
        columns["after"] = {
            str(j): [str(rng.randint(1, j - 1))] for j in rng.sample(range(2, n), 2)
        }
    if sometimes():
        start = rng.randrange(2 * day)
        columns["breaks"].append(("M1", start, start + time(1), rng.choice([None, 2 * day])))
    if sometimes() and size > 1:
        columns["setups"][:, 0, 1] = "forbidden"
    return Problem(nowait.Instance(**columns), rng.choice(OBJECTIVES))


def ranked_orders(problem):
    orders = map(np.array, itertools.permutations(range(problem.n)))
    valued = [(value, order) for order in orders if (value := problem.value(order)) is not None]
    return sorted(valued, key=lambda pair: pair[0])


def started(problem, order, spare=2):
    search = Search(problem, Budget(threads=1))
    search.offer(order)
    return search, cut_into_shifts(problem, order, spare)


def exhaust(search, shifts, expects_proof):
    tree = BranchCutPrice(
        search, shifts, time_grid(search.problem, shifts), expects_proof=expects_proof
    )
    worker = tree.worker(0, lambda: None, search.budget)
    while not search.settled and tree.step(worker):
        pass


@pytest.mark.parametrize("seed", range(40))
def test_the_tree_proves_the_optimum(seed, monkeypatch):
    problem = small_week(seed)
    if not (ranked := ranked_orders(problem)):
        return
    if seed % 2:  # only the labels find columns
        monkeypatch.setattr(generation, "_ROUNDS", 0)
    if seed % 3 == 0:
        monkeypatch.setattr(pricing, "_MOST_CELLS", 50)
    # A start just above the optimum leaves a wrong bound the least room to hide.
    worse = [order for value, order in ranked if value > ranked[0][0]] or [ranked[0][1]]
    search, shifts = started(problem, worse[0 if seed % 4 else -1], spare=problem.n)
    exhaust(search, shifts, expects_proof=seed % 5 > 0)
    assert search.lower <= ranked[0][0]
    assert "bound_contradicted" not in search.stats
    # A job that is put off beyond the last shift escapes its changeover.
    assert search.proven or shifts.changeover.any()


@pytest.mark.parametrize("seed", range(10))
def test_too_few_shifts_and_labels_leave_a_valid_bound(seed, monkeypatch):
    monkeypatch.setattr(pricing, "_MOST_LABELS", 4 + 8 * seed)
    problem = small_week(seed, 5, rules=False)
    (optimum, best), *_, (_, worst) = ranked_orders(problem)
    search, _ = started(problem, worst)
    shifts = cut_into_shifts(problem, best, spare=0)
    exhaust(search, shifts, expects_proof=True)
    assert search.lower <= optimum
    assert "bound_contradicted" not in search.stats


def cheapest_sequence(shifts, prices, members):
    opens, closes, least = shifts.opens[prices.shift], shifts.closes[prices.shift], 0.0

    def extend(group, jobs, time, cost):
        nonlocal least
        penalty = members[:, jobs].sum(axis=1) // 2 @ prices.penalty
        least = min(least, cost + penalty + prices.exit[group])
        for job in set(np.flatnonzero(prices.profit > -math.inf).tolist()) - set(jobs):
            end = time + (shifts.separation[jobs[-1], job] if jobs else shifts.lead[group, job])
            if end <= closes and shifts.changeover[group, job] >= 0:  # no job follows itself
                paid = job_costs(shifts.rates[0, job], end) + shifts.changeover[group, job]
                extend(shifts.group[job], [*jobs, job], end, cost + paid - prices.profit[job])

    for group, cost in enumerate(prices.entry):
        extend(group, [], opens, cost)
    return least


@pytest.mark.parametrize("seed", range(40))
def test_labels_find_the_cheapest_sequence_at_any_prices(seed, monkeypatch):
    is_narrow = seed % 4 == 0
    monkeypatch.setattr(pricing, "_MOST_LABELS", 14 if is_narrow else 100_000)
    problem, rng = small_week(seed, 7, rules=False), np.random.default_rng(seed)
    shifts = cut_into_shifts(problem, np.arange(problem.n))
    pricer = Pricer(problem, shifts, time_grid(problem, shifts), Budget(), 0)
    worth, shift, groups = int(shifts.closes[0]), seed % 3, len(shifts.member)
    profit = pricer.least_costs[shift] + worth * rng.integers(-1, 6, problem.n).astype(float)
    profit[rng.random(problem.n) < 0.1] = -math.inf
    members = rng.random((3, problem.n)) < 0.4
    cuts = (members.T << np.arange(3)).sum(axis=1, keepdims=True)
    entry, leave, penalty = (worth * rng.random(size) for size in (groups, groups, 3))
    prices = ShiftDuals(shift, profit, entry, leave, 3 * penalty, cuts)
    bound, least = pricer.label(prices).bound, cheapest_sequence(shifts, prices, members)
    assert bound <= least + 1e-6
    assert is_narrow or bound == pytest.approx(least)


@pytest.mark.parametrize("seed", range(10))
def test_ruin_and_recreate_finds_the_optimum(seed):
    problem = small_week(seed, 5)
    if ranked := ranked_orders(problem):
        search, shifts = started(problem, ranked[-1][1])
        ShiftSearch(search, shifts, seed).run(10_000, search.budget)
        assert search.upper == ranked[0][0]


@pytest.mark.parametrize("seed", range(3))
def test_shifts_and_whole_orders_prove_the_same(seed, monkeypatch):
    """These are too large for brute force, and need cuts and branches."""
    shop = generate("week", 16, 5, seed=seed, hours=9, load=1.6)
    by_order = nowait.solve(shop, "weighted-tardiness", threads=1)
    monkeypatch.setattr(method, "_JOBS_FOR_SHIFTS", 1)
    monkeypatch.setattr(method, "reachable_windows", None)
    options = {"local_search": seed == 0}
    result = nowait.solve(
        shop, "weighted-tardiness", method="dp", options=options, threads=2, start=shop.jobs
    )
    assert (result.status, result.objective) == ("optimal", by_order.objective)


@pytest.mark.parametrize("seed", range(10))
def test_the_augmented_lagrangian_finds_the_optimum(seed):
    week = small_week(seed, rules=False)
    problem = week.but("flowtime+weighted-tardiness")
    ranked = ranked_orders(problem)
    search, shifts = started(problem, ranked[-1][1])
    tree = BranchCutPrice(search, shifts, time_grid(problem, shifts), expects_proof=True)
    worker = tree.worker(seed, lambda: None, search.budget)
    tree.step(worker)
    alone, _ = started(problem, ranked[-1][1])
    columns, _ = columns_of(problem, worker.pricer, alone.best)
    repairs = ShiftSearch(alone, shifts, seed)
    lagrangian = AugmentedLagrangian(worker.pricer, tree.root_duals, columns, repairs)
    lagrangian.run(tree.root_duals, 100, alone.budget)
    assert alone.upper == ranked[0][0]
