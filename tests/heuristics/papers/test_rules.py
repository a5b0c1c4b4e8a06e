import itertools

import numpy as np
import pytest

import nowait
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

JIT = "earliness+tardiness"
# Schaller and Valente, Table 5, 50 jobs on 10 machines: per cent above EDD.
TABLE_5 = {
    **{"mdd": -27.67, "slk": 19.53, "slkp": -4.96, "lin1": -26.66, "lin2": -22.76, "fv": -17.53},
    **{"crsa": 22.03, "crsb": -26.56, "slra": 27.27, "slrb": -18.64, "h1": -32.10, "h2": -20.69},
}


def value(problem, name):
    row, search = nowait.methods()[name], Search(problem, Budget())
    row.load()(search, **row.fixed)
    return search.upper


def test_the_rules_match_table_5_and_the_descent_table_10():
    design = itertools.product([0, 0.2, 0.4], [0.2, 0.6, 1.0], range(10))
    problems = [
        Problem(nowait.generate("jit", 50, 10, seed=seed, tardiness=r, spread=spread), JIT)
        for seed, (r, spread, _) in enumerate(design)
    ]
    edd = np.array([value(problem, "edd") for problem in problems])
    published = TABLE_5 | {"h1inb": -48.28}
    found = {
        name: 100 * np.mean([value(problem, name) for problem in problems] / edd - 1)
        for name in published
    }
    assert found == pytest.approx(published, abs=3)


def plain_h1(shop, w):
    """Sections 5.2.1 and 5.2.4, word for word."""
    p, d = shop.times, shop.due

    def offset(j, k):
        return 0 if k is None else max(0, *(p[k, 1:].cumsum() - p[j, :-1].cumsum()))

    order, left, last, t = [], sorted(range(shop.n), key=d.__getitem__), None, 0
    while len(left) > 1:
        later = {j: [offset(j, k) for k in left if k != j] for j in left}
        idle = sum(sorted(map(min, later.values()))[:-1]) + min(offset(j, last) for j in left)
        threshold = w * (p[left, 0].sum() + idle + p[left, 1:].sum(axis=1).min())
        index = {}
        for j in left:
            slack = d[j] - t - offset(j, last) - p[j].sum()
            span = max(1, 2 * offset(j, last) + p[j, 0] - np.mean(later[j]))
            index[j] = (1 - 2 * min(max(slack / threshold, 0), 1)) / span
        job = max(index, key=index.get)
        left.remove(job)
        order, last, t = [*order, job], job, t + offset(job, last) + p[job, 0]
    return [shop.jobs[j] for j in order + left]


@pytest.mark.parametrize("w", [0.3, 0.9])
@pytest.mark.parametrize("scale", [1, 60])
def test_h1_is_the_papers_in_the_users_units(w, scale):
    for seed in range(8):
        small = nowait.generate("jit", 15, 4, seed=seed)
        shop = nowait.Instance(small.times * scale, due=np.array(small.due) * scale)
        assert nowait.solve(shop, method="h1", options={"w": w}).sequence == plain_h1(shop, w)


def test_fv_takes_c_in_the_users_units():
    small = nowait.generate("jit", 20, 4, tardiness=0)
    shop = nowait.Instance(small.times * 8, due=np.array(small.due) * 8)

    def order(shop, c):
        return nowait.solve(shop, method="fv", options={"c": c}).sequence

    assert order(shop, 80) == order(small, 10) != order(small, 80)


def test_deadlines_stand_in_for_due_dates():
    shop = nowait.Instance([[1]] * 4, due=[None, 30, None, 10], deadline=[None, None, 20, 99])
    assert nowait.solve(shop, method="edd").sequence == ["4", "3", "2", "1"]


def test_a_share_above_one_is_refused():
    with pytest.raises(nowait.InputError, match="option w"):
        nowait.solve(nowait.generate("jit", 4, 2), method="lin1", options={"w": 1.5})
