"""Ruin and recreate: a few jobs are taken out of the timetable, and placed again one by one.

The other jobs stay where they are. So it can start from any plan, and it packs a timetable in which
a change to the order of placing would upset everything after it.
"""

import math
from typing import NamedTuple

from nowait.heuristics.placing.fitting import draw_option, draw_step, place
from nowait.heuristics.placing.placer import deal
from nowait.heuristics.placing.timetable import Timetable, change_cost, put, take
from nowait.problem.arrays.costs import DUE
from nowait.problem.arrays.flexible import CLASHES, FlexibleArrays
from nowait.problem.arrays.lanes import Records
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import draw, helper, lean_kernel, merged, shared


class RebuildingState(NamedTuple):
    movable: Ints  # the jobs that are not kept
    chosen: Ints  # the jobs that are taken out
    saved: Records  # their slots before that
    best: Records  # the slots of the best plan
    best_value: Ints  # [1]
    weight: Floats  # [job]: its share of the work, times the number of jobs
    tick_cost: Floats  # [measure]: about what a tick adds to it, for one job
    deals: Records
    free: Ints
    random: Ints


class Guidance(NamedTuple):
    """Costs are in units of the objective."""

    temperature: float
    step: float  # the usual time between two jobs
    pace: float  # per tick of each job's end; it gives a direction where the objective is flat
    goal: int  # the jobs should end by then ...
    overrun: float  # ... or pay this per tick
    penalty: float  # per tick by which a deadline or cap is broken
    most: int  # jobs at a time
    back: int
    waiting_pays: bool


@lean_kernel
def rebuild(
    arrays: FlexibleArrays,
    table: Timetable,
    state: RebuildingState,
    guidance: Guidance,
    tries: int,
    flag: Ints,
) -> int:
    """The timetable holds all jobs, and keeps all rules but perhaps deadlines and caps.

    Return its objective afterwards, or UNLIMITED if it breaks those.
    """
    random, chosen, slots = state.random, state.chosen, table.slots
    cost, reached = _cost(arrays, table, state, guidance)
    for _ in range(tries):
        if shared(flag):
            break
        most = cost - guidance.temperature * math.log((draw(random, 1 << 30) + 1) / (1 << 30))
        count, floor = _choose(arrays, table, state, guidance)
        for job in chosen[:count]:
            for at in range(arrays.jobs[job].first, arrays.jobs[job].stop):
                state.saved[at] = slots[at]
            take(arrays, table, job)
            table.runs[job].end = max(floor, arrays.jobs[job].ready) + arrays.jobs[job].span
        done, tried, value = 0, 0.0, 0
        while done < count and tried <= most:
            job = chosen[done]
            missed = place(arrays, table, job, _vary(arrays, table, state, guidance, job, floor))
            done += 1
            if missed:
                tried = math.inf
            elif done == count or not guidance.waiting_pays:
                tried, value = _cost(arrays, table, state, guidance)
        if tried <= most and not table.changes[CLASHES] and _crews_fit(arrays, table, state):
            cost, reached = tried, value
            if value < state.best_value[0]:
                state.best_value[0] = value
                for at in range(len(slots)):
                    state.best[at] = slots[at]
            continue
        for job in chosen[:done]:
            take(arrays, table, job)
        for job in chosen[:count]:
            for at in range(arrays.jobs[job].first, arrays.jobs[job].stop):
                slots[at] = state.saved[at]
            put(arrays, table, job)
    return reached


@merged
def _choose(
    arrays: FlexibleArrays, table: Timetable, state: RebuildingState, guidance: Guidance
) -> tuple[int, int]:
    """One or two jobs and their neighbours on the lanes, in a new order. Return how many they
    are, and from when to place them."""
    random, chosen, runs, movable = state.random, state.chosen, table.runs, state.movable
    wanted, count, floor = 1 + draw(random, guidance.most), 0, arrays.horizon
    seeds = 1 + draw(random, 2)
    for attempt in range(4 * wanted):
        job = movable[draw(random, len(movable))]
        if attempt == 1 < seeds and guidance.overrun and draw(random, 2):
            for _ in range(len(movable) // 4):
                other = movable[draw(random, len(movable))]
                job = other if runs[other].end > runs[job].end else job
        elif attempt >= seeds:
            near = arrays.jobs[chosen[draw(random, count)]]
            at = _neighbour(table, random, near.first + draw(random, near.stop - near.first))
            job = arrays.operations[at].job if at >= 0 else job
        if count < wanted and runs[job].placed and not arrays.jobs[job].kept:
            swap = draw(random, count + 1)
            chosen[count] = chosen[swap]
            chosen[swap], runs[job].placed = job, False
            count, floor = count + 1, min(floor, runs[job].begin)
    if draw(random, 2):  # the jobs with the most work go first
        for last in range(1, count):
            while last and state.weight[chosen[last - 1]] < state.weight[chosen[last]]:
                chosen[last - 1], chosen[last] = chosen[last], chosen[last - 1]
                last -= 1
    floor = max(0, floor - int(guidance.step * draw(random, guidance.back)))
    return count, floor // arrays.pause * arrays.pause


@helper
def _neighbour(table: Timetable, random: Ints, operation: int) -> int:
    """One that starts near it on its lane, or -1."""
    slot = table.slots[operation]
    queue = table.queues[slot.lane]
    low, high = queue.first, queue.stop
    while low < high:
        middle = (low + high) // 2
        if table.entries[middle].start < slot.start:
            low = middle + 1
        else:
            high = middle
    low += draw(random, 5) - 2
    return table.entries[low].operation if queue.first <= low < queue.stop else -1


@merged
def _vary(
    arrays: FlexibleArrays,
    table: Timetable,
    state: RebuildingState,
    guidance: Guidance,
    number: int,
    floor: int,
) -> int:
    """Now and then, give a job a station or a later floor that it would not take by itself."""
    random, job, run = state.random, arrays.jobs[number], table.runs[number]
    for at in range(job.first, job.stop):
        table.slots[at].preferred = -1
    if job.has_choice and draw(random, 3) == 0:
        at = draw_step(arrays, random, number)
        table.slots[at].preferred = draw_option(arrays, random, at)
    kind = draw(random, 6 if guidance.waiting_pays else 16)
    if kind == 0:
        floor = run.begin + int(guidance.step * (draw(random, 1024) / 256 - 2))
    elif kind == 1 and guidance.waiting_pays:
        floor = run.begin
    elif kind == 2 and guidance.waiting_pays:
        floor = min(arrays.rates[-1, number, DUE], job.latest) - job.span
    elif kind < 5 and guidance.waiting_pays:  # directly before or after another on a station
        at = job.first + draw(random, job.stop - job.first)
        other, operation = _neighbour(table, random, at), arrays.operations[at]
        if other >= 0:
            slot = table.slots[other]
            floor = (slot.leave if kind == 3 else slot.start - operation.time) - operation.head
    return floor // arrays.pause * arrays.pause


@helper
def _cost(
    arrays: FlexibleArrays, table: Timetable, state: RebuildingState, guidance: Guidance
) -> tuple[float, int]:
    """The guided cost, and the objective or UNLIMITED if a deadline or cap is broken."""
    runs, guides, fault, value, reach, worst = table.runs, 0.0, 0.0, 0, 0, 0
    for job in range(len(runs)):
        end = runs[job].end
        reach, worst = max(reach, end), max(worst, end - arrays.rates[0, job, DUE])
        fault += max(0, end - arrays.jobs[job].latest)
        late = max(0, end - guidance.goal)
        guides += state.weight[job] * (guidance.pace * end + guidance.overrun * late)
    for measure in range(len(arrays.limits)):
        total = change_cost(arrays, table, measure)
        for job in range(len(runs)):
            total += job_cost(arrays.rates, measure, job, runs[job].end)
        fault += max(0, total - arrays.limits[measure]) / state.tick_cost[measure]
        if measure == 0:
            value = total + arrays.makespan_rate * reach + arrays.max_tardiness_rate * worst
    return value + guides + guidance.penalty * fault, UNLIMITED if fault else value


@merged
def _crews_fit(arrays: FlexibleArrays, table: Timetable, state: RebuildingState) -> bool:
    fit = True
    for lane in range(len(arrays.lanes)):
        if fit and arrays.lanes[lane].crew:
            entries = table.entries[table.queues[lane].first : table.queues[lane].stop]
            fit = deal(arrays, table.slots, lane, entries, state.deals, state.free)
    return fit
