"""Bounds on each job's completion in an ordinary shop, and the arcs that can be used. In ticks.

They rest on the shop's rules and the caps alone, never on the objective, so no added row can
make them wrong.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from nowait.models.parameters.calendars import Calendar
from nowait.problem.exact import Flags, Ints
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
) -> Windows:
    n = problem.n
    opening = np.maximum(ready, problem.separation[-1, :-1])
    after = ready[:, None] + problem.separation[:-1, :-1]
    np.fill_diagonal(after, opening)
    earliest = np.maximum(ready, after.min(axis=0))
    horizon = _horizon(problem, calendars, opening, sealed, check_time)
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
    """A time that no order passes; or with idle time, that some best schedule does not."""
    ticks, longest = problem.shop.ticks, problem.separation[:-1, :-1].max(axis=0)
    if problem.idle and not sealed:  # a row or an objective yet to come may reward any wait
        return ticks.horizon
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
    least = problem.separation[:-1, :-1]
    if problem.shop.has_setups or len(problem.shop.ticks.kept_order):
        for between in range(len(least)):
            check_time()
            least = np.minimum(least, least[:, between, None] + least[between])
    return least


def _tightened(
    problem: Problem,
    windows: Windows,
    calendars: Mapping[int, Calendar],
    check_time: Callable[[], None],
) -> Windows:
    """Let windows, precedences and arcs narrow each other."""
    n, ticks, gap = problem.n, problem.shop.ticks, problem.separation[:-1, :-1]
    least = shortest_paths(problem, check_time)
    opening, earliest, latest = windows.opening, windows.earliest, windows.latest
    usable, precedes = windows.usable & problem.arrays.allowed, windows.precedes.copy()
    precedes[ticks.after[:, 0], ticks.after[:, 1]] = True
    for _ in range(_MOST_ROUNDS):
        check_time()
        precedes |= (earliest[:, None] + least > latest).T
        jumps = precedes.astype(float) @ precedes > 0  # some job has to lie between the two
        precedes |= jumps
        usable[:-1, :-1] &= (earliest[:, None] + gap <= latest) & ~precedes.T & ~jumps
        usable[n, :-1] &= (opening <= latest) & ~precedes.any(axis=0)
        usable[:-1, n] &= ~precedes.any(axis=1)

        arrivals = np.where(
            usable[:, :-1], np.vstack([earliest[:, None] + gap, opening]), UNLIMITED
        )
        departures = np.where(usable[:-1], np.column_stack([latest - gap, latest]), -1)
        pushed = np.where(precedes, earliest[:, None] + least, 0).max(axis=0)
        pulled = np.where(precedes, latest - least, UNLIMITED).min(axis=1)
        low = np.maximum.reduce([earliest, arrivals.min(axis=0), pushed])
        high = np.minimum.reduce([latest, departures.max(axis=1), pulled])
        for j, calendar in calendars.items():
            fits = [(a, b) for a, b, _ in calendar.stretches() if b >= low[j] and a <= high[j]]
            low[j] = max(low[j], min((a for a, _ in fits), default=UNLIMITED))
            high[j] = min(high[j], max((b for _, b in fits), default=-1))
        if (low > high).any() or precedes.diagonal().any():  # no order is valid
            return windows._replace(usable=np.zeros_like(usable))
        if (low == earliest).all() and (high == latest).all():
            break
        earliest, latest = low, high
    return Windows(opening, earliest, latest, windows.horizon, usable, precedes)
