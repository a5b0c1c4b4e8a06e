"""Results of every kind, on a shop small enough to work out by hand."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import nowait
from nowait.problem.plans.checker import timetable


@pytest.fixture(scope="session")
def shop():
    """In the order A, B, C the jobs run 0.5-3.5, 3-6 and 7-9.5, in hours from 06:00."""
    return nowait.Instance(
        [[1, 2], [2, 1], [1.5, 1]],
        jobs="ABC",
        machines=["Mix", "Bake"],
        family=["rye", "wheat", "wheat"],
        release=[None, None, 7],
        due=[4, 5, None],
        deadline=[None, None, 10],
        setups=[[[0, 1.5], [1, 0]], [[0, 0], [0, 0]]],
        first_setups=[[0.5, 0], [0, 0]],
        setup_groups=[0, 1, 1],
        origin=datetime(2026, 3, 2, 6),
        unit="hours",
        name="bakery",
    )


@pytest.fixture(scope="session")
def plan(shop):
    return nowait.evaluate(shop, "A,B,C")


@pytest.fixture(scope="session")
def invalid(shop):
    """Each way of having no valid plan."""
    tight = shop.replace(deadline=[4, 4, None])
    infeasible = nowait.solve(tight, threads=1)
    return {
        "infeasible": infeasible,
        "unexplained": replace(infeasible, diagnosis=None),
        "unknown": nowait.solve(tight, method="edd"),
        "missed": nowait.evaluate(tight, "A,B,C"),
        "capped": nowait.evaluate(shop, "A,B,C", caps={"makespan": 9}),
    }


@pytest.fixture(scope="session")
def awkward():
    """Names that some format would take for something other than text."""
    names = ["=1+1", "-A1", " @x", "#N/A", "007", r"$\frac{$", "_x", "炉1", 'a,"b"', "{{ 7*7 }}"]
    names += ["<script>x=1</script>", '"><img src=x>', "]]>--&amp;", "a\x00\x1b\r\n\u202e\ud800"]
    shop = nowait.Instance(
        [[3, 2]] * len(names),
        jobs=names,
        machines=["+M1", "<b>$a$</b>"],
        family=["_<i>", "=$a^$"] * (len(names) // 2),
        deadline=5,
        first_setups=[1] * len(names),
        name="</title>$^$",
    )
    return nowait.evaluate(shop, names)


@pytest.fixture(scope="session")
def large():
    names = [f"Order {number}" for number in range(1000, 1200)]
    names[5] = "A name that goes on " * 20 + "lot 7"
    times = [[5 + (job * 7 + machine * 13) % 40 for machine in range(4)] for job in range(200)]
    return nowait.evaluate(nowait.Instance(times, jobs=names, due=range(400, 7400, 35)), names)


@pytest.fixture(scope="session")
def replanned(shop):
    """A is kept. A break of Bake from 5 to 7 and one of all from 10 to 11 push B and C back."""
    changed = shop.replace(
        kept={"A": 0.5},
        now=2,
        deadline=None,
        breaks=[("Bake", 5, 7, None), (None, 10, 11, 24)],
        setup_costs=[[0, 40], [25, 0]],
    )
    moved = [
        {"job": "B", "old_start": 3, "new_start": 5},
        {"job": "C", "old_start": None, "new_start": 7},
        {"job": "<i>D", "old_start": 9, "new_start": None},
    ]
    return replace(nowait.evaluate(changed, "A,B,C"), moved=moved)


@pytest.fixture(scope="session")
def line():
    """B overtakes A while it rests, A waits 1 after mixing, and C skips the rest."""
    shop = nowait.Instance(
        [[2, 9, 4], [2, 2, 9], [1, None, 2]],
        jobs="ABC",
        machines=["Mix", "Rest", "Oven: a/b"],
        stations=[1, "unlimited", 2],
        max_wait=[1, 0, 0],
        empty_times="skip",
    )
    schedule = timetable(
        shop,
        np.array([[0, 3, 12], [2, 4, 6], [4, 0, 5]]),
        np.array([[0, 0, 0], [0, 0, 1], [0, 0, 0]]),
    )
    assert not schedule.violations()
    return nowait.Result(
        "feasible", shop, nowait.Objective("makespan"), {}, "evaluate", 0, schedule
    )


@pytest.fixture(scope="session")
def staffed():
    """Ben tends the oven while the rye bakes, and the buns block the mixer until Ann is in."""
    shop = nowait.Instance(
        steps=[
            ("Rye", 1, "Mixer", None, 2),
            ("Rye", 2, "Oven", None, 6),
            ("Rye", 3, "Staff", None, 2, 3),
            ("Buns", 1, "Mixer", None, 1),
            ("Buns", 2, "Staff", "=Änn<b>", 3),
        ],
        stations={"Staff": ["=Änn<b>", "Ben"]},
        max_wait={"Mixer": 5},
        blocking={"Mixer": True},
        breaks=[("Staff", 0, 5, None, "=Änn<b>")],
    )
    schedule = timetable(shop, [[0, 2, 3], [2, 5, 0]], [[0, 0, 1], [0, 0, 0]])
    assert not schedule.violations()
    return nowait.Result(
        "feasible", shop, nowait.Objective("makespan"), {}, "evaluate", 0, schedule
    )
