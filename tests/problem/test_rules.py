import json
import pickle
from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest
from oracles import meets_break

import nowait
from nowait.data.stored.instance_json import instance_from_dict, instance_to_dict
from nowait.problem.shop.rules.shifts import read_days
from support import random_shop

WEDNESDAY = datetime(2026, 3, 4, 10)
CLOCK = {"origin": WEDNESDAY, "unit": "hours"}


def shop_with(**rules):
    given = {"times": [[2, 3], [4, 1], [1, 1]], "jobs": "ABC", "machines": ["Mix", "Oven"]}
    return nowait.Instance(**given | rules)


@pytest.mark.parametrize("seed", range(20))
def test_every_rule_survives_a_copy(seed):
    rules = dict.fromkeys(("order_rules", "changeovers", "breaks", "kept"), True)
    shop = random_shop(seed, **rules, setups=seed % 2, twins=seed % 3, flexible=seed % 4 < 2)
    stored = json.loads(json.dumps(instance_to_dict(shop), sort_keys=True))
    for copy in (shop.replace(), instance_from_dict(stored), pickle.loads(pickle.dumps(shop))):
        assert copy == shop
        for name in shop.ticks.__dataclass_fields__:
            assert np.array_equal(getattr(copy.ticks, name), getattr(shop.ticks, name)), name
    assert shop.replace(breaks=None) != shop


def test_a_subset_keeps_the_rules_among_its_jobs():
    costs = np.arange(9).reshape(3, 3)
    shop = shop_with(
        after={"C": "A;B"}, follows={"C": "B"}, setup_costs=costs, kept={"B": 0}, now=1
    )
    part = shop.subset(["C", "A"])
    assert (part.after, part.follows, part.kept, part.now) == ((("A",), ()), None, {}, 1)
    assert part.ticks.setup_costs.tolist() == [[0, 1], [3, 4]]  # in steps of 2


def test_new_setups_leave_the_costs():
    shop = shop_with(setup_groups=[0, 0, 1], setups=[[0, 1], [1, 0]], setup_costs=[[0, 5], [7, 0]])
    assert shop.replace(setups=None).ticks.setup_costs.tolist() == [[0, 0, 5], [0, 0, 5], [7, 7, 0]]
    with pytest.raises(nowait.InputError, match="go by the old groups"):
        shop.replace(setups=[[0, 1], [1, 0]], setup_groups=[0, 1, 1])


@pytest.mark.parametrize("after", [[None, "", "B | A"], [[], [], ["A", "B"]], {"C": ("B", "A")}])
def test_after_has_many_forms(after):
    assert shop_with(after=after).after == ((), (), ("A", "B"))


def test_a_frame_may_hold_order_rules_with_numbers_for_names():
    frame = pd.DataFrame(
        {"job": [7, 8], "Mix": [1, 2], "after": [None, 7], "fixed start": [3, None]}
    )
    shop = nowait.Instance(frame)
    assert (shop.m, shop.after, shop.fixed_start) == (1, ((), ("7",)), (3, None))


def test_breaks_may_be_dates_in_a_frame():
    start = pd.to_datetime(["2026-03-04 22:00", "2026-03-04 09:00"])
    frame = pd.DataFrame({"Machine": [None, "Oven"], "start": start, "repeat": ["Daily", None]})
    shop = shop_with(breaks=frame.assign(end=start + timedelta(hours=1.5)), **CLOCK)
    assert shop.breaks == ((None, 12, 13.5, 24), ("Oven", -1, 0.5, None))


@pytest.mark.parametrize(
    ("shifts", "works"),
    [
        ([(None, "Mon-Fri", "06:00", "22:00")], lambda t, _: t.weekday() < 5 and 6 <= t.hour < 22),
        (
            [(None, "Fri-Sun", "10 pm", time(6))],
            lambda t, _: (t - timedelta(hours=22)).weekday() >= 4 and not 6 <= t.hour < 22,
        ),
        ([(None, None, 6, 14), (None, "daily", 14, "24:00")], lambda t, _: t.hour >= 6),
        ([(None, "weekdays", 0, 0)], lambda t, _: t.weekday() < 5),
        ([("Oven", "Wed", 8, 12)], lambda t, k: k == 0 or (t.weekday() == 2 and 8 <= t.hour < 12)),
        (
            [(None, "Mon, Tue", 6, 22), ("Oven", "Tue and Sat", 8, 12)],
            lambda t, k: (
                8 <= t.hour < 12
                if k and t.weekday() in (1, 5)
                else t.weekday() < 2 and 6 <= t.hour < 22
            ),
        ),
    ],
)
def test_shifts_leave_the_right_hours_free(shifts, works):
    ticks = shop_with(shifts=shifts, **CLOCK).ticks
    for hour, k in np.ndindex(400, 2):
        assert works(WEDNESDAY + timedelta(hours=hour), k) != meets_break(ticks, k, hour, hour + 1)


def test_days_are_read_as_planners_write_them():
    assert read_days("Mo to We; saturdays", "") == [0, 1, 2, 5]
    assert read_days("Sun \u2013 Tues.", "") == [0, 1, 6]


def test_only_stages_that_have_an_effect_make_a_shop_flexible():
    assert shop_with(stations=1, max_wait=[0, 9], empty_times="skip") == shop_with()
    for rules in ({"stations": {"Oven": "unlimited"}}, {"max_wait": 0.5}):
        assert shop_with(**rules).flexible


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"after": {"B": "A, D"}}, "after of job 'B': unknown job 'D'"),
        ({"follows": {"C": "A;B"}}, "follows of job 'C': .* one job only"),
        ({"fixed_start": {"A": -1}}, "fixed_start of job 'A': -1 is negative"),
        ({"setup_costs": [[0, "X", 0]] * 3}, r"setup_costs\[0, 1\]: 'X' is not a number"),
        ({"setup_costs": np.ones((2, 3, 3))}, r"setup_costs: expected the shape \(3, 3\), not"),
        ({"breaks": [(None, 1, 2), ("Ovn", 1, 2)]}, "breaks, row 2: .*Did you mean 'Oven'"),
        ({"breaks": [(None, 5, 2)]}, "row 1: the break ends at 2, before it starts at 5"),
        ({"breaks": [(None, 1, 2, "daily")]}, "row 1, repeat: the shop's times have no unit"),
        ({"breaks": [(None, 1, 2, 0)]}, "repeat: 0 is not above 0"),
        ({"breaks": [(None, 1, 2, "monthly")]}, "Use daily, weekly"),
        ({"breaks": [(None, WEDNESDAY, 2)]}, "row 1, start: .* is a date"),
        ({"breaks": [{"start": 1, "ende": 2}]}, "unknown column 'ende'"),
        ({"breaks": (None, 1, 2)}, "row 1: expected"),
        ({"breaks": [(None, 0, 1, 999_983), (None, 0, 1, 10**6)]}, "before their pattern repeats"),
        ({"shifts": [(None, "Mon", 6, 14)]}, "give an origin"),
        ({"shifts": [(None, "Mon-Fry", 6, 14)], **CLOCK}, "row 1, days: 'Mon-Fry'"),
        ({"shifts": [(None, "Mon", "25:00", 14)], **CLOCK}, "row 1, start: '25:00' is not a time"),
        ({"stations": [1, 0]}, "stations of 'Oven': expected a whole number"),
        ({"stations": {"Bake": 2}}, "unknown machine in stations 'Bake'"),
        ({"stations": 2, "follows": {"B": "A"}}, "'follows' needs a single order"),
        ({"times": [[1, None]] * 3}, 'empty_times="skip"'),
        ({"times": [[None, None]] * 3, "empty_times": "skip"}, "job 'A' has no time on any"),
        ({"kept": {"A": 0}}, "give `now` too"),
        ({"kept": {"A": 5}, "now": 2}, "kept job 'A': it starts at 5"),
        ({"kept": {"A": 0, "B": 1}, "now": 2}, "'A' and 'B' overlap or overtake on 'Mix'"),
        ({"kept": {"A": [("Mix", 0), ("Oven", 3)]}, "now": 2}, "it waits between machines"),
    ],
)
def test_a_bad_rule_gets_its_place_and_cause(rules, message):
    with pytest.raises(nowait.InputError, match=message):
        shop_with(**rules)
