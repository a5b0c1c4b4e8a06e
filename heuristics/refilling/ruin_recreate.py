"""The compiled loop: take jobs out of a few shifts, put each back where it costs least, and accept
as simulated annealing does (after Christiaens and Vanden Berghe 2020).

A shift may run over its close, at a penalty per tick that adapts to how often it does. So one job
that does not fit spoils no other shift, as it would in a single order.
"""

import math
from typing import NamedTuple

from nowait.problem.arrays.costs import DUE, FLOW, TARDY
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.arrays.shifts import Shifts, end_in_shift
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import draw, helper, inlined, lean_kernel, merged

# Columns of `Week.totals`: the number of jobs, the last job of the shifts before, the jobs' cost,
# the ticks left before the close, and the excess. That is the ticks beyond the close and the
# deadlines, and a job's length for each forbidden changeover.
SIZE, BEFORE, COST, UNUSED, EXCESS = range(5)
END, SLOPE = range(2)
_LONGEST_STRING = 5
# Chances in percent: to take out a twin of the last job, to go on in any shift rather than a near
# one, and to overlook the best place for a job.
_TWIN, _ANYWHERE, _BLINK = 50, 30, 2


class Week(NamedTuple):
    """Each shift's sequence of jobs."""

    jobs: Ints  # [shift, position]
    times: Ints  # [shift, position, END or SLOPE]: SLOPE is a tick's cost to the jobs from there on
    totals: Ints  # [shift, SIZE..EXCESS]


class Refilling(NamedTuple):
    """What the search keeps between calls."""

    current: Week
    trial: Week  # equal to `current` between two rounds
    best: Ints  # an order
    best_value: Ints  # [1]
    penalty: Floats  # [shift]: per tick of excess
    reward: Floats  # [shift]: per tick that is left unused
    bend: int  # an excess of so many ticks doubles the penalty per tick
    over: Ints  # [shift]: the rounds after which it had an excess
    kind: Ints  # [job]: equal for jobs with the same times
    before: Flags  # [i, j]: i must come before j; empty if no job must
    random: Ints  # [1]
    # The rest is scratch.
    changed: Flags  # [shift]
    ruined: Ints  # shifts
    removed: Ints  # jobs


@helper
def _retime(shifts: Shifts, week: Week, shift: int) -> None:
    last, time, cost, excess = week.totals[shift, BEFORE], -1, 0, 0
    size, close, rates = week.totals[shift, SIZE], shifts.closes[shift], shifts.rates
    for position in range(size):
        job = week.jobs[shift, position]
        week.times[shift, position, END] = time = end_in_shift(shifts, shift, last, job, time)
        changeover = shifts.changeover[shifts.group[last], job]
        cost += job_cost(rates, 0, job, min(time, close)) + max(changeover, 0)
        excess += max(time - shifts.latest[job], 0)
        if changeover < 0:
            excess += shifts.separation[-1, job]
        last = job
    slope = week.times[shift, size, SLOPE] = 0
    for position in range(size - 1, -1, -1):
        job = week.jobs[shift, position]
        late = min(week.times[shift, position, END], close - 1) >= rates[0, job, DUE]
        slope += rates[0, job, FLOW] + rates[0, job, TARDY] * late
        week.times[shift, position, SLOPE] = slope
    week.totals[shift, UNUSED] = max(close - max(time, shifts.opens[shift]), 0)
    week.totals[shift, COST], week.totals[shift, EXCESS] = cost, excess + max(time - close, 0)


@helper
def _update(shifts: Shifts, week: Week, changed: Flags, shift: int) -> None:
    """Retime a shift, and those after it whose first setup has changed."""
    while True:
        _retime(shifts, week, shift)
        changed[shift] = True
        size = week.totals[shift, SIZE]
        last = week.jobs[shift, size - 1] if size else week.totals[shift, BEFORE]
        shift += 1
        if shift == len(changed) or shifts.group[week.totals[shift, BEFORE]] == shifts.group[last]:
            return
        week.totals[shift, BEFORE] = last


@inlined
def _copy_shift(source: Week, target: Week, shift: int) -> None:
    for column in range(EXCESS + 1):
        target.totals[shift, column] = source.totals[shift, column]
    for position in range(source.totals[shift, SIZE] + 1):
        target.jobs[shift, position] = source.jobs[shift, position]
        for column in range(SLOPE + 1):
            target.times[shift, position, column] = source.times[shift, position, column]


@inlined
def _time_cost(state: Refilling, shift: int, over: int) -> float:
    """Of ending so many ticks after the close. It is convex, or one shift would take the jobs of
    another, which saves filling and draining the line."""
    if over > 0:
        return state.penalty[shift] * over * (1 + over / state.bend)
    over = max(over, -4 * state.bend)
    return state.reward[shift] * over * (1 + over * 0.125 / state.bend)


@inlined
def _energy(state: Refilling, week: Week, shift: int) -> float:
    unused = _time_cost(state, shift, -week.totals[shift, UNUSED])
    return week.totals[shift, COST] + _time_cost(state, shift, week.totals[shift, EXCESS]) + unused


@merged
def _ruin(shifts: Shifts, state: Refilling) -> tuple[int, int]:
    """Take strings of jobs out of a few shifts, most often neighbours. Returns how many shifts and
    jobs those are."""
    week, random, ruined, count = state.trial, state.random, state.ruined, len(state.changed)
    shift, chosen, removed, kind = draw(random, count), 0, 0, -1
    for _ in range(2 + draw(random, 2)):
        is_new = True
        for index in range(chosen):
            is_new &= ruined[index] != shift
        ruined[chosen] = shift
        chosen += is_new
        size = week.totals[shift, SIZE]
        if size:
            length, centre = 1 + draw(random, min(size, _LONGEST_STRING)), draw(random, size)
            if draw(random, 100) < _TWIN:
                for position in range(size):
                    if state.kind[week.jobs[shift, position]] == kind:
                        centre = position
            kind = state.kind[week.jobs[shift, centre]]
            first = min(max(centre - draw(random, length), 0), size - length)
            for position in range(first, size):
                if position < first + length:
                    place = draw(random, removed + 1)
                    state.removed[removed] = state.removed[place]
                    state.removed[place] = week.jobs[shift, position]
                    removed += 1
                else:
                    week.jobs[shift, position - length] = week.jobs[shift, position]
            week.totals[shift, SIZE] -= length
            _update(shifts, week, state.changed, shift)
        if draw(random, 100) < _ANYWHERE:
            shift = draw(random, count)
        else:
            shift = min(max(shift + draw(random, 5) - 2, 0), count - 1)
    return chosen, removed


@merged
def _allowed_places(state: Refilling, job: int) -> tuple[int, int]:
    """The first and last place that keep the precedences, as shift * (n + 1) + position."""
    week, stride = state.trial, state.trial.jobs.shape[1]
    first, last = 0, stride * len(state.changed)
    for shift in range(len(state.changed) if len(state.before) else 0):
        for position in range(week.totals[shift, SIZE]):
            other = week.jobs[shift, position]
            if state.before[other, job]:
                first = shift * stride + position + 1
            if state.before[job, other]:
                last = min(last, shift * stride + position)
    return first, last


@merged
def _cheapest_place(
    shifts: Shifts, state: Refilling, job: int, ruined: int, price: float
) -> tuple[int, int]:
    """Where in the ruined shifts `job` seems to cost least. Each tick that it takes is charged
    `price` times the shift's reward too, as other jobs have yet to fit."""
    week, group, lead, separation = state.trial, shifts.group, shifts.lead, shifts.separation
    first, final = _allowed_places(state, job)
    least, best_shift, best_position = math.inf, first // week.jobs.shape[1], -1
    for shift in state.ruined[:ruined]:
        size, close, penalty = week.totals[shift, SIZE], shifts.closes[shift], state.penalty[shift]
        last, time = week.totals[shift, BEFORE], shifts.opens[shift]
        room = close - (week.times[shift, size - 1, END] if size else time)
        offset = shift * week.jobs.shape[1]
        for position in range(size + 1):
            end = time + (separation[last, job] if position else lead[group[last], job])
            end = max(end, shifts.earliest[job])
            cost = float(job_cost(shifts.rates, 0, job, min(end, close)))
            changeover = shifts.changeover[group[last], job]
            excess, delay, following = max(end - shifts.latest[job], 0), end - time, -1
            if position < size:
                following, time = week.jobs[shift, position], week.times[shift, position, END]
                delay = end + separation[job, following] - time
                cost += delay * week.times[shift, position, SLOPE]
            elif shift + 1 < len(state.changed) and week.totals[shift + 1, SIZE]:
                following, after = week.jobs[shift + 1, 0], week.totals[shift + 1, SIZE] - 1
                longer = lead[group[job], following] - lead[group[last], following]
                over = week.times[shift + 1, after, END] - shifts.closes[shift + 1]
                cost += state.penalty[shift + 1] * (max(over + longer, 0) - max(over, 0))
            if changeover < 0:
                excess += separation[-1, job]
            if following >= 0:
                onward = shifts.changeover[group[job], following]
                cost += onward - shifts.changeover[group[last], following]
                if onward < 0:
                    excess += separation[-1, following]
            cost += changeover + penalty * excess + state.reward[shift] * price * delay
            cost += _time_cost(state, shift, delay - room) - _time_cost(state, shift, -room)
            is_better = cost < least and first <= offset + position <= final
            if is_better and (best_position < 0 or draw(state.random, 100) >= _BLINK):
                least, best_shift, best_position = cost, shift, position
            last = following
    return best_shift, best_position if best_position >= 0 else first % week.jobs.shape[1]


@merged
def _note_if_best(state: Refilling) -> None:
    week, value, placed = state.trial, 0, 0
    for shift in range(len(state.changed)):
        if week.totals[shift, EXCESS]:
            return
        value += week.totals[shift, COST]
    if value < state.best_value[0]:
        state.best_value[0] = value
        for shift in range(len(state.changed)):
            for position in range(week.totals[shift, SIZE]):
                state.best[placed] = week.jobs[shift, position]
                placed += 1


@lean_kernel
def refill(shifts: Shifts, state: Refilling, rounds: int, temperature: float) -> None:
    """Go on for so many rounds from `state.current`, of which only the jobs, their numbers and the
    jobs before need to be set."""
    current, trial, changed, random = state.current, state.trial, state.changed, state.random
    for shift in range(len(changed)):
        _retime(shifts, current, shift)
        _copy_shift(current, trial, shift)
    for _ in range(rounds):
        ruined, removed = _ruin(shifts, state)
        price = draw(random, 100) / 200
        for index in range(removed):
            job = state.removed[index]
            shift, place = _cheapest_place(
                shifts, state, job, ruined, price if index + 1 < removed else 0.0
            )
            for position in range(trial.totals[shift, SIZE], place, -1):
                trial.jobs[shift, position] = trial.jobs[shift, position - 1]
            trial.jobs[shift, place] = job
            trial.totals[shift, SIZE] += 1
            _update(shifts, trial, changed, shift)

        loss = 0.0
        for shift in range(len(changed)):
            if changed[shift]:
                loss += _energy(state, trial, shift) - _energy(state, current, shift)
        _note_if_best(state)
        accepted = loss <= -temperature * math.log((draw(random, 2**30) + 1) / 2**30)
        source, target = (trial, current) if accepted else (current, trial)
        for shift in range(len(changed)):
            if changed[shift]:
                _copy_shift(source, target, shift)
                changed[shift] = False
            state.over[shift] += current.totals[shift, EXCESS] > 0
