"""Placing one job at the earliest times at which it fits, also into gaps, and taking it out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.flexible import (
    BANNED,
    SETUP_COST,
    SETUP_TIME,
    FlexibleArrays,
    after_breaks,
    break_met,
    finished_plan,
    flexible_arrays,
    is_banned,
    least_pause,
    setup_time,
)
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import inlined, lean_kernel
from nowait.problem.running.search import Plan
from nowait.problem.shop.ticks import Ticks

_OPENS, _CLOSES, _JOB = range(3)


class PartialSchedule(NamedTuple):
    """The jobs placed so far. A tracked stage has a lane per station, and any other one lane.

    A lane has its operations' starts and ends, each sorted. With s stations in one lane, all are
    busy from the start at place i + s - 1 to the end at place i.
    """

    first_lane: Ints  # [stage]
    lanes: Ints  # [lane, _OPENS.._JOB, place]
    filled: Ints  # [lane]
    starts: Ints  # [job, stage]
    stations: Ints  # [job, stage], on tracked stages
    begin: Ints  # [job]
    end: Ints  # [job]
    placed: Flags
    changes: Ints  # [SETUP_TIME..BANNED]: the totals
    target: Ints  # [job]: it is not to end earlier
    preferred: (
        Ints  # [job, stage]: the station that it is to take, or -1 for the first that is free
    )


def new_schedule(arrays: FlexibleArrays, ticks: Ticks) -> PartialSchedule:
    """A schedule that holds the kept jobs."""
    n, m = arrays.times.shape
    first_lane = np.append(0, np.where(arrays.tracked, arrays.stations, 1).cumsum())
    schedule = PartialSchedule(
        first_lane,
        np.zeros((first_lane[-1], 3, n), dtype=np.int64),
        np.zeros(first_lane[-1], dtype=np.int64),
        np.array(ticks.kept_operation_starts, order="C"),
        np.array(ticks.kept_stations, order="C"),
        np.zeros(n, dtype=np.int64),
        np.zeros(n, dtype=np.int64),
        np.zeros(n, dtype=np.bool_),
        np.zeros(3, dtype=np.int64),
        np.zeros(n, dtype=np.int64),
        np.full((n, m), -1, dtype=np.int64),
    )
    place_all(arrays, schedule, np.flatnonzero(arrays.kept[:-1]))
    return schedule


def place_order(problem: Problem, order: Sequence[int] | Ints) -> Plan:
    """Place the jobs of `order` one by one, each as early as it fits. The plan may break rules.

    Kept jobs stay where they are, wherever they stand in the order.
    """
    arrays, ticks, jobs = (
        flexible_arrays(problem),
        problem.shop.ticks,
        np.array(order, dtype=np.int64),
    )
    schedule = new_schedule(arrays, ticks)
    place_all(arrays, schedule, jobs[~arrays.kept[jobs]])
    return finished_plan(arrays, ticks, schedule.starts, schedule.stations)


@lean_kernel
def place_all(arrays: FlexibleArrays, schedule: PartialSchedule, jobs: Ints) -> None:
    for job in jobs:
        if not arrays.kept[job]:
            find_times(arrays, schedule, job, 0)
        put(arrays, schedule, job)


@inlined
def find_times(arrays: FlexibleArrays, schedule: PartialSchedule, job: int, floor: int) -> int:
    """Set the job's earliest starts from `floor` on, and return by how much it misses its fixed
    start and the jobs that are to come after it."""
    last, target = arrays.steps[job] - 1, schedule.target[job]
    time = arrays.ready[job] if arrays.fixed[job] >= 0 else max(floor, arrays.ready[job])
    for link in range(arrays.first_link[job], arrays.first_link[job + 1]):
        other = arrays.links[link, 0]
        if arrays.links[link, 1] and schedule.placed[other]:
            time, target = max(time, schedule.begin[other]), max(target, schedule.end[other])
    route, starts, times = arrays.route[job], schedule.starts[job], arrays.times[job]
    for step in range(last):
        starts[route[step]] = 0
    starts[route[last]] = target - times[route[last]]
    step = 0
    while step <= last:
        stage = route[step]
        time = max(time, starts[stage])
        if arrays.tracked[stage]:
            time = _fit_station(arrays, schedule, job, stage, time)
        else:
            time = _fit_pool(arrays, schedule, stage, time, times[stage])
        starts[stage] = time
        if (
            step
            and time - arrays.wait[job, step - 1] > starts[route[step - 1]] + times[route[step - 1]]
        ):
            step -= 1
            time -= arrays.wait[job, step] + times[route[step]]
        else:
            step += 1
            time += times[stage]
    missed = starts[route[0]] - arrays.fixed[job] if arrays.fixed[job] >= 0 else 0
    for link in range(arrays.first_link[job], arrays.first_link[job + 1]):
        other = arrays.links[link, 0]
        if not arrays.links[link, 1] and schedule.placed[other]:
            missed += max(0, starts[route[0]] - schedule.begin[other], time - schedule.end[other])
    return missed


@inlined
def _fit_pool(
    arrays: FlexibleArrays, schedule: PartialSchedule, stage: int, time: int, length: int
) -> int:
    lane, size = schedule.first_lane[stage], arrays.stations[stage]
    opens, closes = schedule.lanes[lane, _OPENS], schedule.lanes[lane, _CLOSES]
    place = stop = max(schedule.filled[lane] - size + 1, 0) if size else 0
    while place and closes[place - 1] > time:
        place -= 1
    while True:
        while place < stop and opens[place + size - 1] < time + length:
            if size == 1 or opens[place + size - 1] < closes[place]:
                time = max(time, closes[place])
            place += 1
        clear = after_breaks(arrays, stage, time, length)
        if clear == time:
            return time
        time = clear


@inlined
def _fit_station(
    arrays: FlexibleArrays, schedule: PartialSchedule, job: int, stage: int, time: int
) -> int:
    """The earliest start on any station. Of equals, take the least changeover and idle time."""
    dummy, length, preferred = (
        len(arrays.steps),
        arrays.times[job, stage],
        schedule.preferred[job, stage],
    )
    best = (1, UNLIMITED, 0, 0)
    for station in range(
        max(preferred, 0), arrays.stations[stage] if preferred < 0 else preferred + 1
    ):
        lane = schedule.lanes[schedule.first_lane[stage] + station]
        place = count = schedule.filled[schedule.first_lane[stage] + station]
        while place and lane[_OPENS, place - 1] >= time:
            place -= 1
        while True:
            before, free = dummy, 0
            if place:
                before = lane[_JOB, place - 1]
                free = lane[_CLOSES, place - 1] + least_pause(arrays, stage, before, job)
            setup, banned = setup_time(arrays, stage, before, job), is_banned(arrays, before, job)
            start = max(time, free, arrays.now + setup)
            start = after_breaks(arrays, stage, start - setup, setup + length) + setup
            if place == count:
                break
            after, opens = lane[_JOB, place], lane[_OPENS, place]
            if (
                start + length + least_pause(arrays, stage, job, after) <= opens
                and not (banned or is_banned(arrays, job, after))
                and break_met(arrays, stage, opens - setup_time(arrays, stage, job, after), opens)[
                    1
                ]
                < 0
            ):
                break
            place += 1
        found = (
            int(banned),
            start,
            arrays.costs[arrays.group[before], arrays.group[job]] + setup,
            -free,
        )
        if found < best:
            best, schedule.stations[job, stage] = found, station
    return best[1]


@inlined
def put(arrays: FlexibleArrays, schedule: PartialSchedule, job: int) -> None:
    """Enter the job at the starts and stations that the schedule has for it."""
    for step in range(arrays.steps[job]):
        stage = arrays.route[job, step]
        start = schedule.starts[job, stage]
        schedule.end[job] = end = start + arrays.times[job, stage]
        if not arrays.stations[stage]:
            continue
        at = schedule.first_lane[stage] + (
            schedule.stations[job, stage] if arrays.tracked[stage] else 0
        )
        lane, place = schedule.lanes[at], schedule.filled[at]
        schedule.filled[at] += 1
        if arrays.tracked[stage]:
            while place and _comes_later(arrays, lane, place - 1, job, start, end):
                for row in range(3):
                    lane[row, place] = lane[row, place - 1]
                place -= 1
            lane[_OPENS, place], lane[_CLOSES, place], lane[_JOB, place] = start, end, job
            _count_changes(arrays, schedule, stage, at, place, 1)
        else:
            _insert(lane[_OPENS], place, start)
            _insert(lane[_CLOSES], place, end)
    schedule.begin[job], schedule.placed[job] = schedule.starts[job, arrays.route[job, 0]], True


@inlined
def take(arrays: FlexibleArrays, schedule: PartialSchedule, job: int) -> None:
    for step in range(arrays.steps[job]):
        stage = arrays.route[job, step]
        if not arrays.stations[stage]:
            continue
        at = schedule.first_lane[stage] + (
            schedule.stations[job, stage] if arrays.tracked[stage] else 0
        )
        lane, last = schedule.lanes[at], schedule.filled[at] - 1
        if arrays.tracked[stage]:
            place = last
            while lane[_JOB, place] != job:
                place -= 1
            _count_changes(arrays, schedule, stage, at, place, -1)
            for later in range(place, last):
                for row in range(3):
                    lane[row, later] = lane[row, later + 1]
        else:
            _delete(lane[_OPENS], last, schedule.starts[job, stage])
            _delete(lane[_CLOSES], last, schedule.starts[job, stage] + arrays.times[job, stage])
        schedule.filled[at] = last
    schedule.placed[job] = False


@inlined
def _comes_later(
    arrays: FlexibleArrays, lane: Ints, place: int, job: int, start: int, end: int
) -> bool:
    other = lane[_JOB, place]
    theirs = (lane[_OPENS, place], lane[_CLOSES, place], not arrays.kept[other], other)
    return theirs > (start, end, not arrays.kept[job], job)


@inlined
def _insert(values: Ints, count: int, value: int) -> None:
    while count and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


@inlined
def _delete(values: Ints, last: int, value: int) -> None:
    carried = values[last]
    while carried != value:
        last -= 1
        values[last], carried = carried, values[last]


@inlined
def _count_changes(
    arrays: FlexibleArrays, schedule: PartialSchedule, stage: int, lane: int, place: int, sign: int
) -> None:
    """Add what the operation at `place` brings in changeovers, or with a sign of -1 take it off."""
    jobs = schedule.lanes[lane, _JOB]
    before, job = jobs[place - 1] if place else len(arrays.steps), jobs[place]
    _count_change(arrays, schedule, stage, before, job, sign)
    if place + 1 < schedule.filled[lane]:
        _count_change(arrays, schedule, stage, job, jobs[place + 1], sign)
        _count_change(arrays, schedule, stage, before, jobs[place + 1], -sign)


@inlined
def _count_change(
    arrays: FlexibleArrays, schedule: PartialSchedule, stage: int, before: int, job: int, sign: int
) -> None:
    schedule.changes[SETUP_TIME] += sign * setup_time(arrays, stage, before, job)
    schedule.changes[BANNED] += sign * is_banned(arrays, before, job)
    if arrays.pays_at[job] == stage:
        schedule.changes[SETUP_COST] += sign * arrays.costs[arrays.group[before], arrays.group[job]]
