"""Simulated annealing on the order in which jobs are placed.

It sweeps through the order, with the jobs before the current position left on the board. A move
changes the order from there on, and is dropped as soon as the jobs after it are seen to run late.
"""

import math
from typing import NamedTuple

from nowait.heuristics.placing.placer import Board, find_times, put, take
from nowait.problem.arrays.costs import DUE, EARLY, FLOW, TARDY
from nowait.problem.arrays.flexible import BANNED, SETUP_COST, SETUP_TIME, Line
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import draw, helper, inlined, lean_kernel, shared

# The columns of a tally. From SUMS on there is one for each measure.
FLOOR, REACH, WORST, FAULT, ENDS, SUMS = range(6)
NOW, TRIAL = range(2)
_TRIES = 6


class Walk(NamedTuple):
    orders: Ints  # [NOW or TRIAL, position], without the kept jobs
    tally: Ints  # [NOW or TRIAL, position, column]: of the jobs before that position
    ends: Ints  # [job]: in the current plan
    slope: Floats  # [position]: what it costs if the jobs from there on end a tick later
    tick_cost: Floats  # [measure]: about what a tick adds to it, for one job
    best: Ints  # [starts or stations, job, stage]
    best_order: Ints
    best_aim: Ints
    best_wish: Ints
    best_value: Ints  # [1]
    choosy: Ints  # the stages on which the station may be worth choosing
    random: Ints


class Setting(NamedTuple):
    first: int  # the positions first..stop-1 are searched
    stop: int
    look_back: int  # a job starts no earlier than all of that many jobs before it
    step: float  # the usual time between two jobs
    heat: float  # in ticks of delay to the later jobs
    penalty: float  # per tick by which a rule is broken
    pace: float  # per tick of each job's end; it gives a direction where the objective is flat
    tail: float  # per tick, for the jobs from `stop` on
    margin: float  # the delay that later jobs may still make up for
    far: int  # the percentage of moves that may reach any position
    aiming: bool  # whether waiting can pay


@lean_kernel
def anneal(line: Line, board: Board, walk: Walk, setting: Setting, sweeps: int, flag: Ints) -> bool:
    """Sweep that many times, and say whether the current plan keeps all rules.

    The jobs before `setting.first` must be on the board, and are the only ones left there.
    """
    first, stop, orders = setting.first, setting.stop, walk.orders
    _, cost, valid = _decode(line, board, walk, setting, first, stop, stop, math.inf, math.inf)
    _accept(line, board, walk, setting, first, valid)
    clear(line, board, walk, first, stop)
    for _ in range(sweeps):
        position = first
        while position < stop and not shared(flag):
            heat = setting.heat * (walk.slope[position] + walk.slope[first] / 4 + walk.tick_cost[0])
            for _ in range(_TRIES):
                job = orders[NOW, position]
                aim, stage, wish = board.aim[job], 0, board.wish[job, 0]
                kind, changed = draw(walk.random, 12), position + 1
                if kind < 3 and setting.aiming:
                    board.aim[job] = _new_aim(line, walk, setting, job)
                elif kind < 5 and len(walk.choosy):
                    stage = walk.choosy[draw(walk.random, len(walk.choosy))]
                    wish = board.wish[job, stage]
                    choice = draw(walk.random, line.stations[stage])
                    board.wish[job, stage] = choice if wish < 0 or draw(walk.random, 4) == 0 else -1
                elif position + 1 < stop:
                    changed = _shuffle(walk, position, stop, setting.far)
                else:
                    continue
                leeway = -heat * math.log((draw(walk.random, 1 << 30) + 1) / (1 << 30))
                reached, tried, keeps_rules = _decode(
                    line,
                    board,
                    walk,
                    setting,
                    position,
                    stop,
                    changed,
                    cost + leeway,
                    leeway if valid else math.inf,
                )
                if tried <= cost + leeway:
                    cost, valid = tried, keeps_rules
                    _accept(line, board, walk, setting, position, valid)
                else:
                    board.aim[job], board.wish[job, stage] = aim, wish
                clear(line, board, walk, position, reached)
                for at in range(position, changed):
                    orders[TRIAL, at] = orders[NOW, at]
            position += 1
            advance(line, board, walk, setting, position - 1, position)
        clear(line, board, walk, first, position)
    return valid


@lean_kernel
def advance(line: Line, board: Board, walk: Walk, setting: Setting, first: int, stop: int) -> None:
    """Put the jobs at these positions on the board."""
    _decode(line, board, walk, setting, first, stop, stop, math.inf, math.inf)
    for column in range(walk.tally.shape[2]):
        walk.tally[NOW, stop, column] = walk.tally[TRIAL, stop, column]


@lean_kernel
def clear(line: Line, board: Board, walk: Walk, first: int, stop: int) -> None:
    for position in range(stop - 1, first - 1, -1):
        take(line, board, walk.orders[TRIAL, position])


@inlined
def _new_aim(line: Line, walk: Walk, setting: Setting, job: int) -> int:
    kind = draw(walk.random, 4)
    if kind < 2:
        return kind * min(line.rates[-1, job, DUE], line.latest[job])
    shift = 1 + int(setting.step * 4 * (draw(walk.random, 1024) / 1024) ** 4)
    return min(walk.ends[job] + (shift if kind == 2 else -shift), line.latest[job])


@inlined
def _shuffle(walk: Walk, position: int, stop: int, far: int) -> int:
    """Change the trial order from `position` on, and return where the change ends."""
    random, order, trial = walk.random, walk.orders[NOW], walk.orders[TRIAL]
    room = stop - position - 1
    span = 2 + draw(random, room if draw(random, 100) < far else min(room, 6))
    kind, last = draw(random, 5), position + span - 1
    if kind < 2:
        trial[position], trial[last] = order[last], order[position]
        return last + 1
    # The others exchange two neighbouring blocks, of which one is mostly a single job.
    turn = 1 if kind == 2 else span - 1 if kind == 3 else 1 + draw(random, span - 1)
    for at in range(span):
        trial[position + at] = order[
            position + (at + turn if at + turn < span else at + turn - span)
        ]
    return last + 1


@helper
def _decode(
    line: Line,
    board: Board,
    walk: Walk,
    setting: Setting,
    first: int,
    stop: int,
    changed: int,
    most: float,
    leeway: float,
) -> tuple[int, float, bool]:
    """Place the trial order from `first` on. Return how far it got, its cost and its validity.

    It gives up above the cost `most`, or if the cost is likely to rise by more than `leeway`.
    """
    order, tally, measures = walk.orders[TRIAL], walk.tally[TRIAL], len(line.limits)
    for column in range(SUMS + measures):
        tally[first, column] = walk.tally[NOW, first, column]
    rise, shift, shift_before = 0.0, -math.inf, -math.inf
    for position in range(first, stop):
        job, old, new = order[position], tally[position], tally[position + 1]
        missed = find_times(line, board, job, old[FLOOR])
        put(line, board, job)
        end, floor = board.end[job], 0
        if position + 1 >= setting.look_back:
            floor = line.horizon
            for at in range(position + 1 - setting.look_back, position + 1):
                floor = min(floor, board.begin[order[at]] if line.fixed[order[at]] < 0 else 0)
        new[FLOOR], new[REACH] = max(old[FLOOR], floor), max(old[REACH], end)
        new[WORST] = max(old[WORST], end - line.rates[0, job, DUE])
        new[FAULT] = old[FAULT] + missed + max(0, end - line.latest[job])
        new[ENDS] = old[ENDS] + end
        for measure in range(measures):
            new[SUMS + measure] = old[SUMS + measure] + job_cost(line.rates, measure, job, end)
        if new[SUMS] + setting.penalty * new[FAULT] > most:
            return position + 1, math.inf, False
        rise += new[SUMS] - old[SUMS] - job_cost(line.rates, 0, job, walk.ends[job])
        delay = min(shift, shift_before, end - walk.ends[job]) - setting.margin
        shift, shift_before = end - walk.ends[job], shift
        if position + 1 < changed:
            delay -= setting.step
        if delay > 0 and rise + delay * walk.slope[position + 1] > leeway:
            return position + 1, math.inf, False

    total = tally[stop]
    fault = total[FAULT] + 3 * setting.step * board.changes[BANNED]
    for measure in range(1, measures):
        excess = _sum(line, board, total, measure) - line.limits[measure]
        fault += max(0, excess) / walk.tick_cost[measure]
    guides = setting.pace * total[ENDS] + setting.tail * total[REACH] + setting.penalty * fault
    return stop, _value(line, board, total) + guides, fault == 0


@inlined
def _sum(line: Line, board: Board, total: Ints, measure: int) -> int:
    rates, changes = line.change_rates[measure], board.changes
    paid = rates[SETUP_TIME] * changes[SETUP_TIME] + rates[SETUP_COST] * changes[SETUP_COST]
    return total[SUMS + measure] + paid


@inlined
def _value(line: Line, board: Board, total: Ints) -> int:
    maxima = line.makespan_rate * total[REACH] + line.max_tardiness_rate * total[WORST]
    return _sum(line, board, total, 0) + maxima


@helper
def _accept(
    line: Line, board: Board, walk: Walk, setting: Setting, first: int, valid: bool
) -> None:
    """Make the trial, which is on the board, the current plan."""
    stop, tally = setting.stop, walk.tally
    slope = line.makespan_rate + setting.tail
    walk.slope[stop] = 0
    for position in range(stop - 1, first - 1, -1):
        walk.orders[NOW, position] = job = walk.orders[TRIAL, position]
        walk.ends[job], rates = board.end[job], line.rates[0, job]
        for column in range(tally.shape[2]):
            tally[NOW, position + 1, column] = tally[TRIAL, position + 1, column]
        lateness = board.end[job] - rates[DUE]
        slope += setting.pace + rates[FLOW] + (rates[TARDY] if lateness >= 0 else -rates[EARLY])
        if lateness == tally[TRIAL, stop, WORST]:
            slope += line.max_tardiness_rate
        if position and (
            board.begin[job] == line.ready[job] > 0 or board.end[job] == board.aim[job]
        ):
            slope /= 2  # the job waits for a date, and may take up a delay
        walk.slope[position] = max(slope, 0)

    value = _value(line, board, tally[TRIAL, stop])
    if valid and stop == len(walk.best_order) and value < walk.best_value[0]:
        walk.best_value[0] = value
        for position in range(stop):
            walk.best_order[position] = walk.orders[NOW, position]
        for job in range(len(walk.ends)):
            walk.best_aim[job] = board.aim[job]
            for stage in range(len(line.stations)):
                walk.best[0, job, stage] = board.starts[job, stage]
                walk.best[1, job, stage] = board.stations[job, stage]
                walk.best_wish[job, stage] = board.wish[job, stage]
