"""The kernels, stepped a node at a time, against the full enumeration of each node."""

import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import nowait
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.papers import bnb_mr, bnb_sv, enumeration
from nowait.solvers.papers.bnb_sv_bounds import first_machine
from nowait.solvers.papers.node_queue import empty_queue
from nowait.solvers.papers.tree import FOUND, OPEN, least_reach, new_tree
from support import random_goal, random_shop

GO_ON = np.zeros(1, dtype=np.int64)


def best_completions(problem):
    """The least value of a valid order, for every prefix that has one."""
    best = {}
    for order in itertools.permutations(range(problem.n)):
        if (value := problem.value(np.array(order))) is not None:
            for depth in range(problem.n + 1):
                best[order[:depth]] = min(value, best.get(order[:depth], value))
    return best


def walk_all(tree, step):
    """The bound of every node that is opened when there is no incumbent to prune by."""
    bounds = {}
    while tree.counts[OPEN]:
        bound, depth, job = tree.stack[tree.counts[OPEN] - 1].tolist()
        bounds[(*tree.order[: depth - 1].tolist(), job) if depth else ()] = bound
        assert (step() == FOUND) == (depth == len(tree.left))
    return bounds


def assert_valid(problem, bounds):
    for prefix, value in best_completions(problem).items():
        assert bounds[prefix] <= value
        assert len(prefix) < problem.n or bounds[prefix] == value


def mr_bounds(problem):
    tree, queue = new_tree(problem.arrays), empty_queue()
    tools, cutoff = bnb_mr.new_bound_data(Search(problem, Budget())), problem.measure.ceiling + 1
    return walk_all(tree, lambda: bnb_mr.walk(problem.arrays, tree, queue, tools, cutoff, 1))


def sv_bounds(problem, approaches=(True, True), dominance=False):
    arrays, machine = problem.arrays, first_machine(problem, *approaches, memory=2000)
    tree, reach = (
        new_tree(arrays, machine.by_date),
        least_reach(arrays.separation, problem.shop.has_setups),
    )
    return walk_all(
        tree, lambda: bnb_sv.walk(arrays, tree, machine, reach, dominance, UNLIMITED, GO_ON, 1)
    )


def sv_problem(seed, n=None):
    rng = random.Random(seed)
    shop = random_shop(seed, n, deadlines=seed % 3 == 0, setups=seed % 4 == 0)
    early, tardy = rng.choice([(1, 1), (1, 1), (1, 3), (2, 1), (0, 1), (1, 0)])
    caps = random_goal(seed, shop)[1] if seed % 2 else {}
    return Problem(shop, f"{early}*earliness+{tardy}*tardiness", caps)


@pytest.mark.parametrize("seed", range(60))
def test_lemmas_and_corollaries(seed):
    shop = random_shop(seed, deadlines=seed % 2, releases=seed % 5 == 0, setups=seed % 3 == 0)
    problem = Problem(shop, *random_goal(seed, shop)) if seed % 4 == 0 else Problem(shop)
    arrays, tree = problem.arrays, new_tree(problem.arrays)
    lookups = enumeration.lemma_lookups(arrays, shop.has_setups)
    bounds = walk_all(
        tree, lambda: enumeration.walk(arrays, tree, lookups, np.full(1, UNLIMITED), GO_ON, 1)
    )
    assert_valid(problem, bounds)
    assert not (enumeration.fails_corollaries(arrays) and best_completions(problem))


@pytest.mark.parametrize("seed", range(80))
def test_no_assignment_bound_is_above_its_best_completion(seed):
    shop = random_shop(seed, deadlines=seed % 3 == 0)
    problem = Problem(shop, *random_goal(seed, shop))
    assert_valid(problem, mr_bounds(problem))


@pytest.mark.parametrize("seed", range(10))
def test_the_assignment_bound_is_the_papers(seed):
    """Equations (4) to (15), written out plainly, for each first job."""
    shop = nowait.generate("weighted", 5, 3, seed=seed)
    problem = Problem(shop, "weighted-flowtime+weighted-tardiness+weighted-earliness")
    d, p, bounds = problem.delay, shop.times, mr_bounds(problem)

    def path(a, i, between, rest, pick, join):
        others = [j for j in rest if j != i]
        first, into = pick(d[a, j] for j in others), pick(d[j, i] for j in others)

        def total(values, count):
            return sum(sorted(values, reverse=pick is max)[:count])

        out = [pick(d[j, k] for k in others if k != j) for j in others]
        back = [pick(d[k, j] for k in others if k != j) for j in others]
        inner = join(total(out, between - 1), total(back, between - 1))
        out = [pick(d[j, k] for k in rest if k != j) for j in others]
        back = [pick(d[k, j] for k in [a, *others] if k != j) for j in others]
        return join(first + inner + into, first + total(out, between), total(back, between) + into)

    def cost(i, soonest, latest):
        late, early = max(0, soonest - shop.due[i]), max(0, shop.due[i] - latest)
        flow = shop.flow_weight[i] * soonest
        return flow + shop.tardiness_weight[i] * late + shop.earliness_weight[i] * early

    expected = []
    for a in range(5):
        rest = [j for j in range(5) if j != a]
        enters, least, lbq = 0, 0, np.zeros(4)
        for k, times in enumerate(np.sort(p[rest], axis=0).T):
            enters, least = max(p[a, : k + 1].sum(), enters + least), times[0]
            lbq = np.maximum(enters + times.cumsum(), lbq + least)
        matrix = np.zeros((4, 4))
        for (row, i), r in itertools.product(enumerate(rest), range(4)):
            soonest = latest = d[a, i] + p[i].sum()
            if r:
                soonest = max(soonest, path(a, i, r, rest, min, max) + p[i].sum(), lbq[r])
                latest = min(path(a, i, r, rest, max, min) + p[i].sum(), p.sum())
            matrix[row, r] = cost(i, soonest, latest)
        own = cost(a, p[a].sum(), p[a].sum())
        expected.append(own + matrix[linear_sum_assignment(matrix)].sum())
    found = [problem.to_units(bounds[a,]) for a in range(5)]
    # A child is never given less than the bound of its parent, here the root.
    assert found == [max(value, min(found)) for value in expected]
    assert max(expected) == max(found)


@pytest.mark.parametrize("seed", range(60))
def test_no_window_bound_is_above_its_best_completion(seed):
    problem = sv_problem(seed)
    one, two, both = (sv_bounds(problem, on) for on in [(True, False), (False, True), (True, True)])
    assert_valid(problem, both)
    assert all(max(one[prefix], two[prefix]) <= bound for prefix, bound in both.items())


def test_dominance_removes_prefixes_but_no_optimum():
    removed = 0
    for seed in range(100):
        problem = sv_problem(seed, 6 if seed % 2 else 5)
        best, kept = best_completions(problem), sv_bounds(problem, dominance=True)
        assert all(prefix in kept for prefix, value in best.items() if value == best[()])
        removed += len(best.keys() - kept.keys())
    assert removed > 1000
