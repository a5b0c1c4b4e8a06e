"""Explanations in shops with routes, offsets and stations that differ."""

import pytest

import nowait
from nowait.problem.running.budget import Budget
from nowait.solvers.explain.conflict import Conflict
from nowait.solvers.explain.evident import evident_clash
from nowait.solvers.explain.rules import with_only
from support import brute_force, mixed_shop

BAKE = [("Rye", 1, "Staff", None, 5), ("Rye", 2, "Oven", None, 50), ("Rye", 3, "Staff", None, 3, 4)]


@pytest.mark.parametrize("seed", range(80))
def test_what_is_called_evident_has_no_plan(seed):
    shop = mixed_shop(seed, 2, 0.5, m=2, steps=True, longest=3, deadlines=True)
    if clash := evident_clash(shop):
        assert brute_force(with_only(shop, clash.rules)) is None


@pytest.mark.parametrize("seed", range(30))
def test_a_diagnosis_is_a_conflict_and_minimal_if_it_says_so(seed):
    shop = mixed_shop(seed, 3, m=2, steps=True, longest=3, deadlines=True, kept=False)
    conflict = Conflict(shop, Budget(30, 1))
    if brute_force(shop) is not None:
        assert not conflict.spot()
        assert not conflict.spot_job_in_its_own_way()
        return
    conflict.spot()
    if not (conflict.clash.overlapping or conflict.spot_job_in_its_own_way()):
        conflict.reduce_to_iis()
    rules = conflict.rules
    assert brute_force(with_only(shop, rules)) is None
    for rule in rules if conflict.clash.minimal else ():
        assert brute_force(with_only(shop, [r for r in rules if r != rule])) is not None


def test_a_job_whose_steps_overlap_on_too_few_stations_is_named():
    result = nowait.solve(nowait.Instance(steps=BAKE, deadline=500))
    assert (result.status, result.conflict) == ("infeasible", ["Rye"])
    assert result.diagnosis.message == (
        "Job Rye cannot run even alone: its steps 1 and 3 run at once on Staff, "
        "which has one station."
    )


def test_so_is_one_whose_overlapping_steps_need_the_same_person():
    rows = [
        (job, step, k, "Ann" if k == "Staff" else None, *rest) for job, step, k, _, *rest in BAKE
    ]
    rows += [("Buns", 1, "Staff", None, 2)]
    result = nowait.solve(nowait.Instance(steps=rows, stations={"Staff": ["Ann", "Ben"]}))
    assert (result.status, result.conflict) == ("infeasible", ["Rye"])
    assert "too few stations may take them" in result.diagnosis.message


def test_a_step_that_fits_in_the_shift_of_none_of_its_stations_is_named():
    breaks = [("Oven", 40, 100, 100, 1), ("Oven", 0, 60, 100, 2)]
    result = nowait.solve(nowait.Instance(steps=BAKE, stations=2, breaks=breaks))
    assert result.diagnosis.message == (
        "Job Rye fits between no breaks of Oven, as its step 2 takes 50 there: "
        "station 1 of Oven has a break from 40 to 100, every 100; "
        "station 2 of Oven has a break from 0 to 60, every 100."
    )
