"""The engine's bounds and networks, against every order."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from nowait.problem.arrays.twins import find_twins
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.atsp.subtours import violated_sets
from nowait.solvers.bounds.cycle_cover import cheapest_cover
from nowait.solvers.bounds.machine_bound import machine_bound
from nowait.solvers.dp.ng_paths import refine
from nowait.solvers.dp.relaxation import Relaxation
from nowait.solvers.dp.state_space import time_network
from nowait.solvers.dp.windows import find_windows
from support import random_goal, random_shop


def valid_orders(problem):
    values = {o: problem.value(np.array(o)) for o in itertools.permutations(range(problem.n))}
    return {order: value for order, value in values.items() if value is not None}


def keeps_twins(problem, twins, order):
    ends = problem.completions(np.array(order))
    pairs = itertools.combinations(range(problem.n), 2)
    arcs = zip(itertools.pairwise(order), ends, strict=False)
    return all(ends[a] < twins.gives_way[order[a], order[b]] for a, b in pairs) and all(
        twins.since[arc] <= end <= twins.until[arc] for arc, end in arcs
    )


def has_path(network, jobs):
    node = 0
    for job in jobs:
        heads = network.head[network.first[node] : network.first[node + 1]]
        matches = heads[network.job[heads] == job]
        if not len(matches):
            return False
        node = matches[0]
    return True


@pytest.mark.parametrize("seed", range(20))
def test_the_cycle_cover_matches_scipy(seed):
    separation = np.random.default_rng(seed).integers(0, 3 + seed * 10, (2 + seed, 2 + seed))
    cover, barred = (
        cheapest_cover(separation, Budget()),
        separation + 10**6 * np.eye(len(separation), dtype=int),
    )
    assert cover.bound == barred[linear_sum_assignment(barred)].sum()
    assert (barred >= cover.leave[:, None] + cover.enter).all()


@pytest.mark.parametrize("seed", range(150))
def test_the_one_machine_bound_is_valid(seed):
    shop = random_shop(seed, deadlines=seed % 4 == 0, releases=seed % 3 == 0, setups=seed % 5 < 2)
    problem = Problem(shop, *random_goal(seed, shop))
    stopped = Budget()
    stopped.stop()
    for budget in (Budget(), stopped):
        bound = machine_bound(problem, cheapest_cover(problem.separation, budget), budget)
        assert bound <= min(valid_orders(problem).values(), default=UNLIMITED)


@pytest.mark.parametrize("seed", range(60))
def test_every_better_order_stays_a_path_at_any_width_and_multipliers(seed):
    rng = np.random.default_rng(seed)
    shop = random_shop(seed, 5, releases=seed % 3 == 0, setups=seed % 5 < 2)
    objective = "makespan+" + rng.choice(["earliness+tardiness", "tardy-jobs", "weighted-flowtime"])
    caps = {"completion": shop.ticks.horizon * shop.ticks.unit * 4} if seed % 2 else {}
    problem = Problem(shop, objective, caps)
    orders = valid_orders(problem)
    cutoff = sorted(orders.values())[len(orders) // 4] + 1
    windows, flag = find_windows(problem, cutoff, Budget()), Budget().flag
    network = time_network(problem, windows, rng.choice([1, 2, 7, 40]), flag)
    multipliers = np.append(rng.normal(cutoff / 5, cutoff / 50, 5), 0)
    relaxation = Relaxation(problem, network, multipliers, np.append(1.0, rng.random(len(caps))))
    pruned = relaxation.pruned(cutoff)
    cycles = [tuple(rng.permutation(5)[:3].tolist()) for _ in range(6)]
    refined = replace(pruned, network=refine(pruned, cycles, windows.before, cutoff, 10**6, flag))
    # Of the better orders, those that put a job before the twin it gives way to may be missing.
    twins = find_twins(problem)
    wanted = [o for o, v in orders.items() if v < cutoff and keeps_twins(problem, twins, o)]
    assert min(map(orders.get, wanted)) == min(orders.values())
    for one in (relaxation, pruned, refined):
        assert one.bound(one.cheapest, cutoff) <= min(orders.values())
        assert all(has_path(one.network, (*o, 5)) for o in wanted)


@pytest.mark.parametrize("seed", range(10))
def test_a_rough_network_with_cells_longer_than_the_jobs_has_no_circle(seed):
    problem, budget = Problem(random_shop(seed, 5), "tardiness"), Budget()
    windows = find_windows(problem, UNLIMITED, budget)
    network = time_network(problem, windows, 1000, budget.flag, rough=True)
    tails = np.repeat(np.arange(len(network.job)), np.diff(network.first))
    assert len(tails)
    assert (tails < network.head).all()


@pytest.mark.parametrize("seed", range(40))
def test_a_violated_set_is_found_whenever_there_is_one(seed):
    rng, stops = np.random.default_rng(seed), 7
    flow = np.zeros((stops, stops))
    for share in (0.5, 0.3, 0.2)[: 2 + seed % 2]:
        tour = rng.permutation(stops)
        for cycle in np.split(tour, [3] if rng.random() < 0.8 else []):
            cycle = np.sort(cycle) if seed % 4 else cycle
            flow[cycle, np.roll(cycle, 1)] += share
    flow /= flow[0].sum()

    def leaves(inside):
        return flow[np.ix_(inside, ~inside)].sum()

    subsets = [np.array(bits) for bits in itertools.product([False, True], repeat=stops)][1:-1]
    found = violated_sets(*np.nonzero(flow), flow[np.nonzero(flow)], stops)
    assert bool(len(found)) == any(leaves(inside) < 0.99 for inside in subsets)
    assert all(leaves(inside) < 1 for inside in found)
