"""The unrolled breaks, against a look at each tick."""

import numpy as np
import pytest
from oracles import meets_break

from nowait.models.parameters.calendars import make_calendar
from nowait.problem.arrays.calendars import calendar, common_stops
from support import random_shop


@pytest.mark.parametrize("seed", range(30))
def test_common_stops_are_the_ticks_at_which_no_machine_works(seed):
    shop = random_shop(seed, breaks=True, longest=9)
    ticks, stops = shop.ticks, common_stops(calendar(shop.ticks))
    assert [time for start, end in stops for time in range(start, end)] == [
        time
        for time in range(ticks.horizon)
        if all(meets_break(ticks, k, time, time + 1) for k in range(shop.m))
    ]


@pytest.mark.parametrize("seed", range(30))
def test_a_models_stretches_are_the_times_that_fit(seed):
    shop, rng = random_shop(seed, breaks=True, longest=9), np.random.default_rng(seed)
    uses = tuple((k, -int(rng.integers(3)), int(rng.integers(3))) for k in range(shop.m))
    earliest, latest = int(rng.integers(2, 40)), int(rng.integers(40, 200))
    stretches = make_calendar(shop.ticks.breaks, {0: uses}, earliest, latest).stretches()
    assert [time for first, last, _ in stretches for time in range(first, last + 1)] == [
        time
        for time in range(earliest, latest + 1)
        if not any(meets_break(shop.ticks, k, time + begin, time + end) for k, begin, end in uses)
    ]
