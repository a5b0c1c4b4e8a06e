"""Compiled times and costs of jobs and orders, for use inside kernels."""

from nowait.problem.arrays.calendars import Calendar
from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY, Arrays
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined, lean_kernel, shared


@helper
def job_cost(rates: Ints, measure: int, job: int, time: int) -> int:
    """What `job` adds to a measure when it completes at `time`."""
    lateness = time - rates[measure, job, DUE]
    cost: int = rates[measure, job, FLOW] * time + rates[measure, job, FIXED]
    if lateness > 0:
        cost += rates[measure, job, TARDY] * lateness + rates[measure, job, LATE]
    else:
        cost -= rates[measure, job, EARLY] * lateness
    return cost


@inlined
def arc_cost(arrays: Arrays, measure: int, previous: int, job: int) -> int:
    """What it adds to a measure that `job` comes directly after `previous`."""
    return arrays.arc_costs[measure, arrays.group[previous], arrays.group[job]]


@inlined
def _next_span(calendar: Calendar, lane: int, time: int) -> tuple[int, int]:
    """The lane's first span that ends after `time`."""
    low, high = calendar.first[lane], calendar.first[lane + 1]
    stop = high
    while low < high:
        middle = (low + high) >> 1
        if calendar.spans[middle, 1] > time:
            high = middle
        else:
            low = middle + 1
    if low == stop:
        return UNLIMITED, UNLIMITED
    return calendar.spans[low, 0], calendar.spans[low, 1]


@helper
def free_run(calendar: Calendar, previous: int, job: int, time: int) -> tuple[int, int]:
    """The first completion from `time` on at which `job` and its setups meet no break, and a
    later one up to which all others are free too. Past the horizon everything counts as free,
    as no valid order gets there. A `previous` of -1 leaves the setups out."""
    n, machines = calendar.tail.shape
    give_up = max(time, calendar.steady) + calendar.period
    while time <= calendar.horizon:
        if time > give_up:
            return calendar.horizon + 1, UNLIMITED
        shift = 0
        if time >= calendar.steady + calendar.period:
            shift = (time - calendar.steady) // calendar.period * calendar.period
        at = time - shift
        start, end = _next_span(calendar, job, at)
        barred = min(start, calendar.steady + calendar.period)
        if previous >= 0 and not calendar.exempt[job]:
            before, after = calendar.group[previous], calendar.group[job]
            for machine in range(machines):
                setup = calendar.setups[min(machine, len(calendar.setups) - 1), before, after]
                if setup and barred > at:
                    tail = calendar.tail[job, machine]
                    start, end = _next_span(calendar, n + machine, at - tail - setup)
                    barred, end = min(barred, start + tail + 1), end + tail + setup
        if barred > at:
            return time, barred - 1 + shift
        time = end + shift
    return time, UNLIMITED


@inlined
def completion_after(arrays: Arrays, previous: int, job: int, time: int) -> int:
    """The earliest completion of `job` directly after `previous`, which completes at `time`."""
    time = max(arrays.earliest[job], time + arrays.separation[previous, job])
    if len(arrays.calendar.first):
        return free_run(arrays.calendar, previous, job, time)[0]
    return time


@lean_kernel
def fill_earliest(arrays: Arrays, order: Ints, ends: Ints) -> None:
    last, time = len(arrays.earliest), 0
    for position, job in enumerate(order):
        ends[position] = time = completion_after(arrays, last, job, time)
        last = job


@lean_kernel
def fill_latest(arrays: Arrays, ends: Ints, scratch: Ints, flag: Ints) -> None:
    """Given a time after which no job waits on purpose in each of `ends`, write a time by which
    each job is complete in any valid order. Position by position, it follows the slowest job."""
    n = len(arrays.earliest)
    for position in range(n):
        for job in range(n):
            scratch[job] = ends[job]
            for last in range(0 if position and not shared(flag) else n, n + 1):
                if arrays.allowed[last, job]:
                    time = completion_after(arrays, last, job, ends[last])
                    scratch[job] = max(scratch[job], min(time, arrays.latest[job]))
        for job in range(n):
            ends[job] = scratch[job]


@lean_kernel
def can_end_at(arrays: Arrays, order: Ints, ends: Ints) -> bool:
    """Whether these completions keep the separations, the releases and the breaks."""
    last, time = len(arrays.earliest), 0
    for position, job in enumerate(order):
        ready = ends[position] - arrays.separation[last, job]
        if ready < time or completion_after(arrays, last, job, ready) != ends[position]:
            return False
        last, time = job, ends[position]
    return True


@helper
def score(arrays: Arrays, order: Ints, count: int) -> tuple[float, int]:
    """(violation, objective) of the first `count` jobs, each as early as it can be.

    The violation is 0 if they keep the deadlines and caps. Breaks, arcs and precedences are not
    looked at: this serves the papers' methods, which refuse them.
    """
    violation, objective = 0.0, 0
    for measure in range(len(arrays.limits)):
        last, time, total, worst = len(arrays.earliest), 0, 0, 0
        for position in range(count):
            job = order[position]
            time = max(arrays.earliest[job], time + arrays.separation[last, job])
            total += job_cost(arrays.rates, measure, job, time)
            last = job
            if measure == 0:
                worst = max(worst, time - arrays.rates[0, job, DUE])
                violation += max(0, time - arrays.latest[job])
        if measure == 0:
            objective = total + arrays.makespan_rate * time + arrays.max_tardiness_rate * worst
        else:
            violation += max(0, total - arrays.limits[measure])
    return violation, objective
