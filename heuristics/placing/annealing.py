"""Simulated annealing on the order in which jobs are placed.

It sweeps through the order, with the jobs before the current position left in place. A move
changes the order from there on, and is dropped as soon as the jobs after it are seen to run late.
"""

import math
from typing import NamedTuple

from nowait.heuristics.placing.fitting import draw_option, draw_step, place
from nowait.heuristics.placing.timetable import Timetable, change_cost, take
from nowait.problem.arrays.costs import DUE, EARLY, FLOW, TARDY
from nowait.problem.arrays.flexible import CLASHES, FlexibleArrays
from nowait.problem.arrays.lanes import Records
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import draw, helper, inlined, lean_kernel, shared

# The columns of the running totals. From SUMS on there is one for each measure.
FLOOR, REACH, WORST, FAULT, ENDS, SUMS = range(6)
NOW, TRIAL = range(2)
_TRIES = 6


class AnnealingState(NamedTuple):
    orders: Ints  # [NOW or TRIAL, position], without the kept jobs
    totals: Ints  # [NOW or TRIAL, position, column]: of the jobs before that position
    ends: Ints  # [job]: in the current plan
    slope: Floats  # [position]: what it costs if the jobs from there on end a tick later
    tick_cost: Floats  # [measure]: about what a tick adds to it, for one job
    best: Records  # the slots of the best plan
    best_order: Ints
    best_target: Ints
    best_value: Ints  # [1]
    random: Ints


class Setting(NamedTuple):
    first: int  # the positions first..stop-1 are searched
    stop: int
    look_back: int  # a job starts no earlier than all of that many jobs before it
    step: float  # the usual time between two jobs
    temperature: float  # in ticks of delay to the later jobs
    penalty: float  # per tick by which a rule is broken
    pace: float  # per tick of each job's end; it gives a direction where the objective is flat
    tail: float  # per tick, for the jobs from `stop` on
    margin: float  # the delay that later jobs may still make up for
    far: int  # the percentage of moves that may reach any position
    waiting_pays: bool  # whether waiting can pay


@lean_kernel
def anneal(
    arrays: FlexibleArrays,
    table: Timetable,
    state: AnnealingState,
    setting: Setting,
    sweeps: int,
    flag: Ints,
) -> bool:
    """Sweep that many times, and say whether the current plan keeps all rules.

    The jobs before `setting.first` must be in the timetable, and are the only ones left there.
    """
    first, stop, orders = setting.first, setting.stop, state.orders
    _, cost, valid = _decode(arrays, table, state, setting, first, stop, stop, math.inf, math.inf)
    _accept(arrays, table, state, setting, first, valid)
    clear(arrays, table, state, first, stop)
    for _ in range(sweeps):
        position = first
        while position < stop and not shared(flag):
            temperature = setting.temperature * (
                state.slope[position] + state.slope[first] / 4 + state.tick_cost[0]
            )
            for _ in range(_TRIES):
                job = orders[NOW, position]
                step = draw_step(arrays, state.random, job)
                run, slot = table.runs[job], table.slots[step]
                target, preferred = run.target, slot.preferred
                kind, changed = draw(state.random, 12), position + 1
                if kind < 3 and setting.waiting_pays:
                    run.target = _new_target(arrays, state, setting, job)
                elif kind < 5 and arrays.jobs[job].has_choice:
                    anew = preferred < 0 or draw(state.random, 4) == 0
                    slot.preferred = draw_option(arrays, state.random, step) if anew else -1
                elif position + 1 < stop:
                    changed = _shuffle(state, position, stop, setting.far)
                else:
                    continue
                threshold = -temperature * math.log((draw(state.random, 1 << 30) + 1) / (1 << 30))
                reached, tried, keeps_rules = _decode(
                    arrays,
                    table,
                    state,
                    setting,
                    position,
                    stop,
                    changed,
                    cost + threshold,
                    threshold if valid else math.inf,
                )
                if tried <= cost + threshold:
                    cost, valid = tried, keeps_rules
                    _accept(arrays, table, state, setting, position, valid)
                else:
                    run.target, slot.preferred = target, preferred
                clear(arrays, table, state, position, reached)
                for at in range(position, changed):
                    orders[TRIAL, at] = orders[NOW, at]
            position += 1
            advance(arrays, table, state, setting, position - 1, position)
        clear(arrays, table, state, first, position)
    return valid


@lean_kernel
def advance(
    arrays: FlexibleArrays,
    table: Timetable,
    state: AnnealingState,
    setting: Setting,
    first: int,
    stop: int,
) -> None:
    """Put the jobs at these positions in the timetable."""
    _decode(arrays, table, state, setting, first, stop, stop, math.inf, math.inf)
    for column in range(state.totals.shape[2]):
        state.totals[NOW, stop, column] = state.totals[TRIAL, stop, column]


@lean_kernel
def clear(
    arrays: FlexibleArrays, table: Timetable, state: AnnealingState, first: int, stop: int
) -> None:
    for position in range(stop - 1, first - 1, -1):
        take(arrays, table, state.orders[TRIAL, position])


@inlined
def _new_target(arrays: FlexibleArrays, state: AnnealingState, setting: Setting, job: int) -> int:
    kind = draw(state.random, 4)
    if kind < 2:
        target = kind * arrays.rates[-1, job, DUE]
    else:
        shift = arrays.pause + int(setting.step * 4 * (draw(state.random, 1024) / 1024) ** 4)
        target = state.ends[job] + (shift if kind == 2 else -shift)
    return min(target, arrays.jobs[job].latest) // arrays.pause * arrays.pause


@inlined
def _shuffle(state: AnnealingState, position: int, stop: int, far: int) -> int:
    """Change the trial order from `position` on, and return where the change ends."""
    random, order, trial = state.random, state.orders[NOW], state.orders[TRIAL]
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
    arrays: FlexibleArrays,
    table: Timetable,
    state: AnnealingState,
    setting: Setting,
    first: int,
    stop: int,
    changed: int,
    most: float,
    threshold: float,
) -> tuple[int, float, bool]:
    """Place the trial order from `first` on. Return how far it got, its cost and its validity.

    It gives up above the cost `most`, or if the cost is likely to rise by more than `threshold`.
    """
    order, totals, measures = state.orders[TRIAL], state.totals[TRIAL], len(arrays.limits)
    for column in range(SUMS + measures):
        totals[first, column] = state.totals[NOW, first, column]
    rise, shift, shift_before = 0.0, -math.inf, -math.inf
    for position in range(first, stop):
        job, old, new = order[position], totals[position], totals[position + 1]
        missed = place(arrays, table, job, old[FLOOR])
        end, floor = table.runs[job].end, 0
        if position + 1 >= setting.look_back:
            floor = arrays.horizon
            for at in range(position + 1 - setting.look_back, position + 1):
                floor = min(floor, table.runs[order[at]].begin * (arrays.jobs[order[at]].fixed < 0))
        new[FLOOR], new[REACH] = max(old[FLOOR], floor), max(old[REACH], end)
        new[WORST] = max(old[WORST], end - arrays.rates[0, job, DUE])
        new[FAULT] = old[FAULT] + missed + max(0, end - arrays.jobs[job].latest)
        new[ENDS] = old[ENDS] + end
        for measure in range(measures):
            new[SUMS + measure] = old[SUMS + measure] + job_cost(arrays.rates, measure, job, end)
        if new[SUMS] + setting.penalty * new[FAULT] > most:
            return position + 1, math.inf, False
        rise += new[SUMS] - old[SUMS] - job_cost(arrays.rates, 0, job, state.ends[job])
        delay = min(shift, shift_before, end - state.ends[job]) - setting.margin
        shift, shift_before = end - state.ends[job], shift
        if position + 1 < changed:
            delay -= setting.step
        if delay > 0 and rise + delay * state.slope[position + 1] > threshold:
            return position + 1, math.inf, False

    total = totals[stop]
    fault = total[FAULT] + 3 * setting.step * table.changes[CLASHES]
    for measure in range(1, measures):
        excess = (
            total[SUMS + measure] + change_cost(arrays, table, measure) - arrays.limits[measure]
        )
        fault += max(0, excess) / state.tick_cost[measure]
    guides = setting.pace * total[ENDS] + setting.tail * total[REACH] + setting.penalty * fault
    return stop, _value(arrays, table, total) + guides, fault == 0


@inlined
def _value(arrays: FlexibleArrays, table: Timetable, total: Ints) -> int:
    maxima = arrays.makespan_rate * total[REACH] + arrays.max_tardiness_rate * total[WORST]
    return total[SUMS] + change_cost(arrays, table, 0) + maxima


@helper
def _accept(
    arrays: FlexibleArrays,
    table: Timetable,
    state: AnnealingState,
    setting: Setting,
    first: int,
    valid: bool,
) -> None:
    """Make the trial, which is in the timetable, the current plan."""
    stop, totals = setting.stop, state.totals
    slope = arrays.makespan_rate + setting.tail
    state.slope[stop] = 0
    for position in range(stop - 1, first - 1, -1):
        state.orders[NOW, position] = job = state.orders[TRIAL, position]
        state.ends[job], rates = table.runs[job].end, arrays.rates[0, job]
        for column in range(totals.shape[2]):
            totals[NOW, position + 1, column] = totals[TRIAL, position + 1, column]
        lateness = table.runs[job].end - rates[DUE]
        slope += setting.pace + rates[FLOW] + (rates[TARDY] if lateness >= 0 else -rates[EARLY])
        if lateness == totals[TRIAL, stop, WORST]:
            slope += arrays.max_tardiness_rate
        if position and (
            table.runs[job].begin == arrays.jobs[job].ready > 0
            or table.runs[job].end == table.runs[job].target
        ):
            slope /= 2  # the job waits for a date, and may take up a delay
        state.slope[position] = max(slope, 0)

    value = _value(arrays, table, totals[TRIAL, stop])
    if valid and stop == len(state.best_order) and value < state.best_value[0]:
        state.best_value[0] = value
        for position in range(stop):
            state.best_order[position] = state.orders[NOW, position]
        for job in range(len(state.ends)):
            state.best_target[job] = table.runs[job].target
        for operation in range(len(state.best)):
            state.best[operation] = table.slots[operation]
