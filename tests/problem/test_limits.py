"""Limits on size are for input, and not for the shops that are derived from it."""

import numpy as np
import pytest

import nowait
from nowait import InputError, Instance
from nowait.data.stored.result_json import load_result, write_result
from nowait.problem import limits
from nowait.problem.limits import MAX_JOBS, derived_shop
from nowait.solvers.explain.rules import with_only


def test_limits_are_lifted_only_while_a_shop_is_derived():
    times = np.ones((MAX_JOBS + 1, 1), dtype=int)
    with derived_shop():
        assert Instance(times).n == MAX_JOBS + 1
    with pytest.raises(InputError, match="above the limit"):
        Instance(times)


def test_a_replanned_shop_may_be_larger_than_any_input(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "MAX_JOBS", 3)
    plan = nowait.evaluate(Instance([[2, 2]] * 3, jobs="ABC"), list("ABC"))
    orders = Instance([[2, 2]] * 3, jobs="DEF", due=9)
    shop = nowait.replanned(orders, plan, 1)
    assert shop.n == shop.subset(shop.jobs).n == shop.with_hard_due_dates().n == 4
    assert with_only(shop, []).n == 4
    write_result(nowait.evaluate(shop, list("ADEF")), tmp_path / "plan.json")
    assert load_result(tmp_path / "plan.json").shop == shop
    with pytest.raises(InputError, match="above the limit"):
        Instance([[1]]).replace(times=[[1]] * 4, jobs=None)
