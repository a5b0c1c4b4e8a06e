"""Heuristic pricing: ruin and recreate on the master's own columns, whose reduced costs are 0."""

import math
from typing import NamedTuple

from nowait.problem.arrays.costs import DUE, FLOW, TARDY
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.arrays.shifts import Shifts, end_in_shift
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import draw, helper, inlined, lean_kernel
from nowait.solvers.shifts.columns import ENTRY, JOBS, SIZE, ShiftDuals, sum_of_bits

_MOST_REMOVED = 4
# Chances in percent, for each round: that a job is not tried, that one of the column's own is not
# put back, and that the column comes after another group.
_OVERLOOKED, _LEFT_OUT, _OTHER_ENTRY = 40, 10, 15
_ACCEPTED_LOSS = 0.03  # at most, as a share of what the shift's time is worth


class Scratch(NamedTuple):
    before: Flags  # [i, j]: a precedence; empty if there is none
    random: Ints  # [1]
    current: Ints  # a column
    trial: Ints
    # These describe `trial`.
    ends: Ints  # [position]
    slopes: Ints  # [position]: what a tick costs the jobs from there on
    odd: Ints  # [word]: the cuts of which it has an odd number of jobs
    closed: Flags  # [job]: it is in the trial, or has found no place there


@helper
def _reduced_cost(shifts: Shifts, prices: ShiftDuals, scratch: Scratch) -> float:
    """Of the trial; infinite if it breaks a rule."""
    column, rates, odd = scratch.trial, shifts.rates, scratch.odd
    last, time, cost = shifts.member[column[ENTRY]], -1, prices.entry[column[ENTRY]]
    for word in range(len(odd)):
        odd[word] = 0
    for position in range(column[SIZE]):
        job = column[JOBS + position]
        scratch.ends[position] = time = end_in_shift(shifts, prices.shift, last, job, time)
        changeover = shifts.changeover[shifts.group[last], job]
        if time > min(shifts.closes[prices.shift], shifts.latest[job]) or changeover < 0:
            return math.inf
        for earlier in range(position if len(scratch.before) else 0):
            if scratch.before[job, column[JOBS + earlier]]:
                return math.inf
        cost += changeover + job_cost(rates, 0, job, time) - prices.profit[job]
        for word in range(len(odd)):
            cost += sum_of_bits(odd[word] & prices.cuts[job, word], word, prices.penalty)
            odd[word] ^= prices.cuts[job, word]
        last = job
    slope = 0
    for position in range(column[SIZE] - 1, -1, -1):
        job = column[JOBS + position]
        late = scratch.ends[position] >= rates[0, job, DUE]
        scratch.slopes[position] = slope = slope + rates[0, job, FLOW] + rates[0, job, TARDY] * late
    return cost + prices.exit[shifts.group[last]]


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for index in range(JOBS + source[SIZE]):
        target[index] = source[index]


@inlined
def _best_insertion(
    shifts: Shifts, prices: ShiftDuals, scratch: Scratch, jobs: Ints, per_tick: float
) -> tuple[int, int]:
    """The job and position that seem to gain most, if the time that they take is charged too."""
    column, ends, group, separation = scratch.trial, scratch.ends, shifts.group, shifts.separation
    size, opens = column[SIZE], shifts.opens[prices.shift]
    room = shifts.closes[prices.shift] - (ends[size - 1] if size else opens)
    least, best_job, best_position = math.inf, -1, -1
    for job in jobs:
        if scratch.closed[job]:
            continue
        scratch.closed[job] = True
        last, time = shifts.member[column[ENTRY]], opens
        for position in range(size + 1):
            end = time + (separation[last, job] if position else shifts.lead[column[ENTRY], job])
            end, following = max(end, shifts.earliest[job]), -1
            delay = end - time
            if position < size:
                following, time = column[JOBS + position], ends[position]
                delay = end + separation[job, following] - time
            if delay <= room and end <= shifts.latest[job]:
                changeover = shifts.changeover[group[last], job]
                cost = changeover + job_cost(shifts.rates, 0, job, end) - prices.profit[job]
                if position < size:
                    onward = shifts.changeover[group[job], following]
                    cost += onward - shifts.changeover[group[last], following]
                    cost += delay * scratch.slopes[position]
                    changeover = min(changeover, onward)
                else:
                    cost += prices.exit[group[job]] - prices.exit[group[last]]
                scratch.closed[job] &= cost >= 0
                if cost < 0 and cost + per_tick * delay < least and changeover >= 0:
                    for word in range(len(scratch.odd)):
                        second = scratch.odd[word] & prices.cuts[job, word]
                        cost += sum_of_bits(second, word, prices.penalty)
                    if cost < 0 and cost + per_tick * delay < least:
                        least, best_job, best_position = cost + per_tick * delay, job, position
            last = following
    return best_job, best_position


@inlined
def _ruin(scratch: Scratch, groups: int) -> None:
    trial, random = scratch.trial, scratch.random
    for _ in range(min(1 + draw(random, _MOST_REMOVED), trial[SIZE])):
        trial[SIZE] -= 1
        for index in range(JOBS + draw(random, trial[SIZE] + 1), JOBS + trial[SIZE]):
            trial[index] = trial[index + 1]
    if draw(random, 100) < _OTHER_ENTRY:
        trial[ENTRY] = draw(random, groups)


@lean_kernel
def improve_columns(
    shifts: Shifts,
    prices: ShiftDuals,
    jobs: Ints,
    scratch: Scratch,
    rounds: int,
    columns: Ints,
    costs: Floats,
) -> None:
    """Replace each column by the best found from it with `jobs`, and write its reduced cost."""
    trial, closed, random = scratch.trial, scratch.closed, scratch.random
    length = shifts.closes[prices.shift] - shifts.opens[prices.shift]
    for index in range(len(columns)):
        _copy(columns[index], trial)
        _copy(trial, scratch.current)
        costs[index] = current = _reduced_cost(shifts, prices, scratch)
        worth = 0.0  # of the shift's time
        for position in range(trial[SIZE] if current < math.inf else 0):
            job = trial[JOBS + position]
            worth += prices.profit[job] - job_cost(shifts.rates, 0, job, scratch.ends[position])
        worth = max(worth, 0.0)
        for _ in range(rounds):
            _copy(scratch.current, trial)
            for job in jobs:
                closed[job] = draw(random, 100) < _OVERLOOKED
            for position in range(trial[SIZE]):
                closed[trial[JOBS + position]] = draw(random, 100) < _LEFT_OUT
            _ruin(scratch, len(prices.entry))
            for position in range(trial[SIZE]):
                closed[trial[JOBS + position]] = True
            per_tick = worth / length * draw(random, 100) / 50
            cost = _reduced_cost(shifts, prices, scratch)
            while cost < math.inf:
                if cost < costs[index]:
                    costs[index] = cost
                    _copy(trial, columns[index])
                job, place = _best_insertion(shifts, prices, scratch, jobs, per_tick)
                if job < 0:
                    break
                for at in range(JOBS + trial[SIZE], JOBS + place, -1):
                    trial[at] = trial[at - 1]
                trial[JOBS + place], closed[job] = job, True
                trial[SIZE] += 1
                cost = _reduced_cost(shifts, prices, scratch)
            if cost <= current + worth * _ACCEPTED_LOSS * draw(random, 100) / 100:
                current = cost
                _copy(trial, scratch.current)
