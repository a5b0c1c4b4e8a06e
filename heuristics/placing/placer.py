"""Placing one job at the earliest times at which it fits, also into gaps, and taking it out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.flexible import (
    BANNED,
    SETUP_COST,
    SETUP_TIME,
    Line,
    after_breaks,
    break_met,
    finished_plan,
    is_banned,
    least_pause,
    line_of,
    setup_time,
)
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import inlined, lean_kernel
from nowait.problem.running.search import Plan
from nowait.problem.shop.ticks import Ticks

_OPENS, _CLOSES, _JOB = range(3)


class Board(NamedTuple):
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
    aim: Ints  # [job]: it is not to end earlier
    wish: Ints  # [job, stage]: the station that it is to take, or -1 for the first that is free


def new_board(line: Line, ticks: Ticks) -> Board:
    """A board with the kept jobs on it."""
    n, m = line.times.shape
    first_lane = np.append(0, np.where(line.tracked, line.stations, 1).cumsum())
    board = Board(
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
    place_all(line, board, np.flatnonzero(line.kept[:-1]))
    return board


def place_order(problem: Problem, order: Sequence[int] | Ints) -> Plan:
    """Place the jobs of `order` one by one, each as early as it fits. The plan may break rules.

    Kept jobs stay where they are, wherever they stand in the order.
    """
    line, ticks, jobs = line_of(problem), problem.shop.ticks, np.array(order, dtype=np.int64)
    board = new_board(line, ticks)
    place_all(line, board, jobs[~line.kept[jobs]])
    return finished_plan(line, ticks, board.starts, board.stations)


@lean_kernel
def place_all(line: Line, board: Board, jobs: Ints) -> None:
    for job in jobs:
        if not line.kept[job]:
            find_times(line, board, job, 0)
        put(line, board, job)


@inlined
def find_times(line: Line, board: Board, job: int, floor: int) -> int:
    """Set the job's earliest starts from `floor` on, and return by how much it misses its fixed
    start and the jobs that are to come after it."""
    last, aim = line.steps[job] - 1, board.aim[job]
    time = line.ready[job] if line.fixed[job] >= 0 else max(floor, line.ready[job])
    for link in range(line.first_link[job], line.first_link[job + 1]):
        other = line.links[link, 0]
        if line.links[link, 1] and board.placed[other]:
            time, aim = max(time, board.begin[other]), max(aim, board.end[other])
    route, starts, times = line.route[job], board.starts[job], line.times[job]
    for step in range(last):
        starts[route[step]] = 0
    starts[route[last]] = aim - times[route[last]]
    step = 0
    while step <= last:
        stage = route[step]
        time = max(time, starts[stage])
        if line.tracked[stage]:
            time = _fit_station(line, board, job, stage, time)
        else:
            time = _fit_pool(line, board, stage, time, times[stage])
        starts[stage] = time
        if (
            step
            and time - line.wait[job, step - 1] > starts[route[step - 1]] + times[route[step - 1]]
        ):
            step -= 1
            time -= line.wait[job, step] + times[route[step]]
        else:
            step += 1
            time += times[stage]
    missed = starts[route[0]] - line.fixed[job] if line.fixed[job] >= 0 else 0
    for link in range(line.first_link[job], line.first_link[job + 1]):
        other = line.links[link, 0]
        if not line.links[link, 1] and board.placed[other]:
            missed += max(0, starts[route[0]] - board.begin[other], time - board.end[other])
    return missed


@inlined
def _fit_pool(line: Line, board: Board, stage: int, time: int, length: int) -> int:
    lane, size = board.first_lane[stage], line.stations[stage]
    opens, closes = board.lanes[lane, _OPENS], board.lanes[lane, _CLOSES]
    place = stop = max(board.filled[lane] - size + 1, 0) if size else 0
    while place and closes[place - 1] > time:
        place -= 1
    while True:
        while place < stop and opens[place + size - 1] < time + length:
            if size == 1 or opens[place + size - 1] < closes[place]:
                time = max(time, closes[place])
            place += 1
        clear = after_breaks(line, stage, time, length)
        if clear == time:
            return time
        time = clear


@inlined
def _fit_station(line: Line, board: Board, job: int, stage: int, time: int) -> int:
    """The earliest start on any station. Of equals, take the least changeover and idle time."""
    dummy, length, wish = len(line.steps), line.times[job, stage], board.wish[job, stage]
    best = (1, UNLIMITED, 0, 0)
    for station in range(max(wish, 0), line.stations[stage] if wish < 0 else wish + 1):
        lane = board.lanes[board.first_lane[stage] + station]
        place = count = board.filled[board.first_lane[stage] + station]
        while place and lane[_OPENS, place - 1] >= time:
            place -= 1
        while True:
            before, free = dummy, 0
            if place:
                before = lane[_JOB, place - 1]
                free = lane[_CLOSES, place - 1] + least_pause(line, stage, before, job)
            setup, banned = setup_time(line, stage, before, job), is_banned(line, before, job)
            start = max(time, free, line.now + setup)
            start = after_breaks(line, stage, start - setup, setup + length) + setup
            if place == count:
                break
            after, opens = lane[_JOB, place], lane[_OPENS, place]
            if (
                start + length + least_pause(line, stage, job, after) <= opens
                and not (banned or is_banned(line, job, after))
                and break_met(line, stage, opens - setup_time(line, stage, job, after), opens)[1]
                < 0
            ):
                break
            place += 1
        found = (int(banned), start, line.costs[line.group[before], line.group[job]] + setup, -free)
        if found < best:
            best, board.stations[job, stage] = found, station
    return best[1]


@inlined
def put(line: Line, board: Board, job: int) -> None:
    """Enter the job at the starts and stations that the board has for it."""
    for step in range(line.steps[job]):
        stage = line.route[job, step]
        start = board.starts[job, stage]
        board.end[job] = end = start + line.times[job, stage]
        if not line.stations[stage]:
            continue
        at = board.first_lane[stage] + (board.stations[job, stage] if line.tracked[stage] else 0)
        lane, place = board.lanes[at], board.filled[at]
        board.filled[at] += 1
        if line.tracked[stage]:
            while place and _comes_later(line, lane, place - 1, job, start, end):
                for row in range(3):
                    lane[row, place] = lane[row, place - 1]
                place -= 1
            lane[_OPENS, place], lane[_CLOSES, place], lane[_JOB, place] = start, end, job
            _count_changes(line, board, stage, at, place, 1)
        else:
            _insert(lane[_OPENS], place, start)
            _insert(lane[_CLOSES], place, end)
    board.begin[job], board.placed[job] = board.starts[job, line.route[job, 0]], True


@inlined
def take(line: Line, board: Board, job: int) -> None:
    for step in range(line.steps[job]):
        stage = line.route[job, step]
        if not line.stations[stage]:
            continue
        at = board.first_lane[stage] + (board.stations[job, stage] if line.tracked[stage] else 0)
        lane, last = board.lanes[at], board.filled[at] - 1
        if line.tracked[stage]:
            place = last
            while lane[_JOB, place] != job:
                place -= 1
            _count_changes(line, board, stage, at, place, -1)
            for later in range(place, last):
                for row in range(3):
                    lane[row, later] = lane[row, later + 1]
        else:
            _delete(lane[_OPENS], last, board.starts[job, stage])
            _delete(lane[_CLOSES], last, board.starts[job, stage] + line.times[job, stage])
        board.filled[at] = last
    board.placed[job] = False


@inlined
def _comes_later(line: Line, lane: Ints, place: int, job: int, start: int, end: int) -> bool:
    other = lane[_JOB, place]
    theirs = (lane[_OPENS, place], lane[_CLOSES, place], not line.kept[other], other)
    return theirs > (start, end, not line.kept[job], job)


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
def _count_changes(line: Line, board: Board, stage: int, lane: int, place: int, sign: int) -> None:
    """Add what the operation at `place` brings in changeovers, or with a sign of -1 take it off."""
    jobs = board.lanes[lane, _JOB]
    before, job = jobs[place - 1] if place else len(line.steps), jobs[place]
    _count_change(line, board, stage, before, job, sign)
    if place + 1 < board.filled[lane]:
        _count_change(line, board, stage, job, jobs[place + 1], sign)
        _count_change(line, board, stage, before, jobs[place + 1], -sign)


@inlined
def _count_change(line: Line, board: Board, stage: int, before: int, job: int, sign: int) -> None:
    board.changes[SETUP_TIME] += sign * setup_time(line, stage, before, job)
    board.changes[BANNED] += sign * is_banned(line, before, job)
    if line.pays_at[job] == stage:
        board.changes[SETUP_COST] += sign * line.costs[line.group[before], line.group[job]]
