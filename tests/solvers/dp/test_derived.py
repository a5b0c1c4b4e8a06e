"""The shops that `dp` derives may be larger than any input, and never make it refuse one."""

import pytest

import nowait
from nowait.problem import limits
from nowait.problem.problem import Problem
from nowait.solvers.dp import reversal
from nowait.solvers.dp.subproblem import derive
from support import assert_proves, brute_force

TIMES = [[4, 1, 6], [2, 7, 3], [5, 5, 1], [1, 3, 8], [6, 2, 2], [3, 6, 4]]
UNAIDED = {"method": "dp", "options": {"local_search": False}, "threads": 1}


@pytest.fixture
def reversed_problems(monkeypatch):
    built = []

    def recording(build):
        built.append(derive(build))
        return built[-1]

    monkeypatch.setattr(reversal, "derive", recording)
    return built


def test_a_shop_at_the_limit_of_jobs_is_reversed(monkeypatch, reversed_problems):
    monkeypatch.setattr(limits, "MAX_JOBS", len(TIMES))
    shop = nowait.Instance(TIMES, due=[20, 12, 25, 14, 18, 22])
    result = nowait.solve(shop, "max-tardiness", start=shop.jobs, **UNAIDED)
    assert_proves(result, brute_force(shop, "max-tardiness"))
    assert reversed_problems[0].n == len(TIMES) + 1


def test_a_shop_whose_reverse_would_overflow_is_solved_directly(monkeypatch, reversed_problems):
    far = limits.MAX_VALUE // 2
    shop = nowait.Instance(TIMES, due=[20, 12, 25, 14, 18, 22])
    build = reversal._reversed_problem
    monkeypatch.setattr(
        reversal, "_reversed_problem", lambda separation, *rest: build(separation + far, *rest)
    )
    result = nowait.solve(shop, "max-tardiness", start=shop.jobs, **UNAIDED)
    assert_proves(result, brute_force(shop, "max-tardiness"))
    assert reversed_problems[0] is None


def test_a_problem_that_could_overflow_is_not_derived():
    shop = nowait.Instance([[limits.MAX_VALUE // 64], *[[1]] * 99])
    assert derive(lambda: Problem(shop, "makespan")) is not None
    assert derive(lambda: Problem(shop, "flowtime")) is None
