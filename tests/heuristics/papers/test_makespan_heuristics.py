import numpy as np
import pytest

import nowait
from nowait.heuristics.papers.habd import first_order
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from support import third_party

# Komaki and Kayvanfar's worked example.
EXAMPLE = nowait.Instance(
    [
        [62, 90, 61, 43],
        [29, 39, 24, 62],
        [74, 17, 98, 62],
        [87, 13, 5, 92],
        [67, 63, 37, 12],
        [79, 48, 71, 86],
    ]
)
DELAYS = [
    [0, 164, 122, 151, 89, 86],
    [29, 0, 29, 49, 29, 29],
    [74, 159, 0, 146, 84, 74],
    [87, 105, 87, 0, 87, 87],
    [68, 101, 76, 74, 0, 67],
    [79, 192, 107, 179, 117, 0],
]


def test_habd_reproduces_the_papers_example():
    problem = Problem(EXAMPLE)
    assert problem.delay[:-1].tolist() == DELAYS
    first = first_order(Search(problem, Budget()))
    assert ((first + 1).tolist(), problem.value(first)) == ([2, 5, 6, 1, 4, 3], 664)
    result = nowait.solve(EXAMPLE, method="habd")
    assert (result.sequence, result.objective) == (list("236154"), 542)


@pytest.mark.parametrize(("name", "makespan"), [("reC01", 1590), ("reC03", 1457)])
def test_raj_on_reeves_instances(name, makespan):
    shop = nowait.read(third_party("benchmarks/flowshop1.txt"), instance=name)
    assert nowait.solve(shop, method="raj").objective == makespan


def best_insertion(problem, order, block):
    trials = [order[:at] + block + order[at:] for at in range(len(order) + 1)]
    return min(trials, key=lambda trial: makespan(problem, trial))


def makespan(problem, order):
    return problem.completions(np.array(order))[-1]


@pytest.mark.parametrize("seed", range(6))
def test_fn_inserts_the_farthest_job(seed):
    problem = Problem(nowait.generate("uniform", 11, 20, seed=seed))
    apart, order, left = problem.separation + problem.separation.T, [], list(range(11))
    while left:
        job = max(left, key=lambda j: apart[j, [11, *order]].min())
        left.remove(job)
        order = best_insertion(problem, order, [job])
    assert list(nowait.solve(problem.shop, method="fn").schedule.order) == order


@pytest.mark.parametrize("seed", range(6))
def test_lc_inserts_pairs_and_replaces_each(seed):
    n = 10 + seed % 2
    problem = Problem(nowait.generate("uniform", n, 20, seed=seed))
    jobs, order = np.argsort(-problem.shop.times.sum(axis=1), kind="stable").tolist(), []
    for pair in (jobs[at : at + 2] for at in range(0, n, 2)):
        block = min(pair, pair[::-1], key=lambda two: makespan(problem, two))
        order = best_insertion(problem, order, block) if len(block) == 2 else order + block
        for job in block:
            trial = best_insertion(problem, [j for j in order if j != job], [job])
            order = min(order, trial, key=lambda jobs: makespan(problem, jobs))
    assert list(nowait.solve(problem.shop, method="lc").schedule.order) == order
