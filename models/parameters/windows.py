"""Bounds on each job's completion in an ordinary shop, and the arcs that can be used. In ticks.

They rest on the shop's rules and the caps alone, so no added row can make them wrong. Only a sealed
model may also be held to the makespan of its start.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from nowait.models.parameters.calendars import Calendar
from nowait.problem.arrays.sequencing import arcs_within, closure
from nowait.problem.arrays.windows import TimeWindows, least_distances, propagate
from nowait.problem.exact import Flags, Ints
from nowait.problem.goals.terms import MACHINE_IDLE
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem

_MOST_ROUNDS = 10


class Windows(NamedTuple):
    opening: Ints  # each job's completion if it goes first, breaks aside
    earliest: Ints
    latest: Ints
    horizon: int
    usable: Flags  # [stop, stop]: false where the second can never be directly after the first
    precedes: Flags  # [job, job]: true where the first is known to come before the second


def job_windows(
    problem: Problem,
    ready: Ints,
    calendars: Mapping[int, Calendar],
    sealed: bool,
    strengthen: bool,
    check_time: Callable[[], None],
    longest_makespan: int | None = None,
) -> Windows:
    n = problem.n
    opening = np.maximum(ready, problem.separation[-1, :-1])
    after = ready[:, None] + problem.separation[:-1, :-1]
    np.fill_diagonal(after, opening)
    earliest = np.maximum(ready, after.min(axis=0))
    horizon = _horizon(problem, calendars, opening, sealed, check_time)
    if longest_makespan is not None:
        horizon = min(horizon, longest_makespan)
    latest = np.clip(problem.arrays.latest, earliest, np.maximum(earliest, horizon))
    usable, precedes = ~np.eye(n + 1, dtype=bool), np.zeros((n, n), dtype=bool)
    windows = Windows(opening, earliest, latest, horizon, usable, precedes)
    return _tightened(problem, windows, calendars, check_time) if strengthen else windows


def _horizon(
    problem: Problem,
    calendars: Mapping[int, Calendar],
    opening: Ints,
    sealed: bool,
    check_time: Callable[[], None],
) -> int:
    """A time that no order passes; or with idle time, that some best schedule does not.

    The last job that waits for a date completes by its `opening` or by the last due date. Each job
    after it adds at most its longest separation, and then its longest wait for a break to end.
    """
    ticks, longest = problem.shop.ticks, problem.separation[:-1, :-1].max(axis=0)
    if problem.idle and not sealed:  # a row or an objective yet to come may reward any wait
        return ticks.horizon
    if problem.idle and calendars and any(t.quantity is MACHINE_IDLE for t in problem.terms):
        return ticks.horizon  # all jobs may gain by waiting for a longer stretch without breaks
    # After the last due date nothing is gained by waiting.
    waits_until = int(ticks.due.max()) if "idle" in problem.features else 0
    if not calendars:
        time = int((opening - longest).max())
        return (max(time, waits_until) if waits_until else time) + int(longest.sum())
    time = waits_until
    for _ in range(problem.n):
        check_time()
        arrivals = np.maximum(opening, time + longest).tolist()
        ends = [calendars[j].longest_wait_ends(arrivals[j]) for j in calendars]
        time = min(max(*arrivals, *ends), ticks.horizon)
    return time


def shortest_paths(problem: Problem, check_time: Callable[[], None]) -> Ints:
    """The least time between the completions of a job and one that is anywhere after it."""
    return least_distances(problem, problem.separation, check_time)[:-1, :-1]


def _tightened(
    problem: Problem,
    windows: Windows,
    calendars: Mapping[int, Calendar],
    check_time: Callable[[], None],
) -> Windows:
    """Propagate the windows and precedences, together with the usable arcs and the breaks."""
    n, separation, opening = problem.n, problem.separation[:-1, :-1], windows.opening
    usable = windows.usable & problem.arrays.allowed

    def by_arcs_and_breaks(current: TimeWindows) -> tuple[Ints, Ints]:
        earliest, latest, before = current
        completions = np.vstack([earliest[:, None] + separation, opening])
        usable[:] &= arcs_within(before)
        usable[:, :-1] &= completions <= latest
        arrivals = np.where(usable[:, :-1], completions, UNLIMITED)
        departures = np.where(usable[:-1], np.column_stack([latest - separation, latest]), -1)
        low = np.maximum(earliest, arrivals.min(axis=0))
        high = np.minimum(latest, departures.max(axis=1))
        for j, calendar in calendars.items():
            fits = [(a, b) for a, b, _ in calendar.stretches() if b >= low[j] and a <= high[j]]
            low[j] = max(low[j], min((a for a, _ in fits), default=UNLIMITED))
            high[j] = min(high[j], max((b for _, b in fits), default=-1))
        return low, high

    found = propagate(
        TimeWindows(windows.earliest, windows.latest, closure(problem.shop.ticks.after, n)),
        shortest_paths(problem, check_time),
        by_arcs_and_breaks,
        rounds=_MOST_ROUNDS,
        check_time=check_time,
    )
    if found.empty:
        return windows._replace(usable=np.zeros_like(usable))
    return Windows(opening, found.earliest, found.latest, windows.horizon, usable, found.before)
