"""A shop in which all machines stop together, as one short sequence per shift.

No job or setup spans such a stop. So the shifts are tied only by the jobs that they share out, and
by the setup of each one's first job.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.calendars import Calendar, common_stops
from nowait.problem.arrays.scoring import free_run
from nowait.problem.exact import Flags, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import inlined

_MOST_JOBS_PER_SHIFT = 20  # on average; longer sequences are better searched as one order
_SPARE_SHIFTS = 2


class Shifts(NamedTuple):
    """The first shifts that can hold a job. A group is the jobs after which all setups, changeover
    costs and forbidden changeovers are the same; the dummy job n has one of its own."""

    opens: Ints  # [shift]; one more entry has the time before which no later shift opens
    closes: Ints
    interrupted: Flags  # [shift]: some machines have a break in it
    lead: Ints  # [group, job]: from the opening to the job's completion, if it is the first
    group: Ints  # [job], with the dummy job
    member: Ints  # [group]: one of its jobs
    changeover: Ints  # [group, job]: its cost, or -1 if it is forbidden
    separation: Ints
    earliest: Ints
    latest: Ints
    rates: Ints  # [1, job, FLOW..DUE]
    calendar: Calendar


def cut_into_shifts(problem: Problem, order: Ints, spare: int = _SPARE_SHIFTS) -> Shifts | None:
    """The shifts that `order` needs, and so many `spare` ones. None unless they are short, the
    objective is a sum in which earlier is better, and no rule needs the whole order at once."""
    arrays, ticks, n = problem.arrays, problem.shop.ticks, problem.n
    if (
        "breaks" not in problem.features
        or problem.features & {"kept jobs", "rows"}
        or not problem.regular
        or arrays.makespan_rate
        or arrays.max_tardiness_rate
        or len(arrays.limits) > 1
        or (ticks.follows >= 0).any()
        or not ticks.total.all()  # a job of no length fits into a stop
    ):
        return None
    stops = common_stops(arrays.calendar)
    if not len(stops):
        return None
    opens, closes = np.append(0, stops[:-1, 1]), stops[:, 0]
    if stops[-1, 1] < ticks.horizon and not ticks.breaks[:, 3].any():
        opens, closes = np.append(opens, stops[-1, 1]), np.append(closes, ticks.horizon)
    beyond = max(closes[-1], stops[-1, 1])
    usable = closes - opens >= ticks.total.min()
    opens, closes = np.append(opens[usable], beyond), closes[usable]
    shift = np.searchsorted(closes, problem.completions(order))
    if shift[-1] == len(closes) or n > _MOST_JOBS_PER_SHIFT * len(np.unique(shift)):
        return None
    count = min(shift[-1] + 1 + spare, len(closes))
    if count > 2 * n + spare:  # most would be empty
        return None

    calendar = arrays.calendar
    _, member, group = np.unique(calendar.group, return_index=True, return_inverse=True)
    setups = calendar.setups[:, calendar.group[member]][:, :, calendar.group[:n]]
    costs = arrays.arc_costs[0][np.ix_(arrays.group[member], arrays.group[:n])]
    allowed = np.zeros(costs.shape, dtype=np.bool_)
    np.logical_or.at(allowed, group, arrays.allowed[:, :n])
    return Shifts(
        opens=opens[: count + 1],
        closes=closes[:count],
        interrupted=_interrupted(calendar, opens[:count], closes[:count]),
        lead=(setups + calendar.tail.T[:, None]).max(axis=0),
        group=group,
        member=member,
        changeover=np.ascontiguousarray(np.where(allowed, costs, -1)),
        separation=arrays.separation,
        earliest=arrays.earliest,
        latest=arrays.latest,
        rates=arrays.rates,
        calendar=calendar,
    )


def _interrupted(calendar: Calendar, opens: Ints, closes: Ints) -> Flags:
    n, machines = calendar.tail.shape
    steady, period = calendar.steady, calendar.period
    back = np.maximum(opens - steady, 0) // period * period
    since, until = opens - back, closes - back
    found = np.zeros(len(opens), dtype=np.bool_)
    for lane in range(n, n + machines):
        spans = calendar.spans[calendar.first[lane] : calendar.first[lane + 1]]
        for begin, end in (
            (since, np.minimum(until, steady + period)),
            (np.maximum(since - period, steady), until - period),  # the part in the next period
        ):
            begun = np.searchsorted(spans[:, 0], end)
            found |= (begin < end) & (begun > np.searchsorted(spans[:, 1], begin, side="right"))
    return found


@inlined
def end_in_shift(shifts: Shifts, shift: int, last: int, job: int, time: int) -> int:
    """The earliest completion of `job` after `last`, which completes at `time`, or in an earlier
    shift if that is negative. The job fits if the result is not after the close."""
    if time < 0:
        time = shifts.opens[shift] + shifts.lead[shifts.group[last], job]
    else:
        time += shifts.separation[last, job]
    time = max(time, shifts.earliest[job])
    if shifts.interrupted[shift] and time <= shifts.closes[shift]:
        return free_run(shifts.calendar, last, job, time)[0]
    return time
