"""Faults that the checker must not overlook."""

import nowait
from nowait.problem.plans.checker import timetable


def test_a_very_long_permitted_wait_hides_no_later_fault():
    shop = nowait.Instance([[1, 1, 1]], max_wait=["unlimited", 0, 0])
    schedule = timetable(shop, [[0, 1000, 1005]], [[0, 0, 0]])
    assert schedule.violations() == ["1 waits 4 after M2, where at most 0 is allowed"]
