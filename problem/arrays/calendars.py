"""Breaks, unrolled into spans of time for all methods and models. The checker has its own."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Flags, Ints
from nowait.problem.shop.ticks import Ticks

_MOST_SPANS = 20_000_000
_MOST_STOPS = 100_000


class Calendar(NamedTuple):
    """Sorted, disjoint spans [start, end) in lanes. Lane j < n has the completions at which an
    operation of job j would meet a break, and lane n + k has the breaks of machine k."""

    first: Ints  # lane l is spans[first[l]:first[l + 1]]; empty if the shop has no breaks
    spans: Ints
    steady: int  # from here on, all repeats after each `period`
    period: int
    horizon: int
    # The rest serves setups, which depend on the job before and so have no lane.
    tail: Ints  # [job, machine]: from its start there to its completion
    setups: Ints  # [machine or 0, from group, to group]; the last group is the dummy job's
    group: Ints
    exempt: Flags  # [job]: it is kept, or has no setup


def calendar(ticks: Ticks) -> Calendar:
    n, m = ticks.times.shape
    rows = ticks.breaks[ticks.breaks[:, 2] > ticks.breaks[:, 1]]
    if not len(rows):
        none = np.zeros(0, dtype=np.int64)
        flat = none.reshape(0, 0)
        return Calendar(none, flat, 0, 1, 0, flat, none.reshape(0, 0, 0), none, none > 0)
    groups = ticks.setups.shape[1]
    setups = np.zeros((max(len(ticks.setups), len(ticks.first_setups)), groups + 1, groups), int)
    setups[:, :-1], setups[:, -1] = ticks.setups, ticks.first_setups
    reach = int(ticks.total.max() + setups.max())
    steady = min(max(int(rows[:, 2].max()), 0) + reach, ticks.horizon)
    period = min(math.lcm(*(int(p) for p in rows[:, 3] if p)), ticks.horizon + 1)
    until = min(steady + period, ticks.horizon) + 1

    machines = [merged(occurrences(breaks_on(rows, k), 0, until)) for k in range(m)]
    machine = np.repeat(np.arange(m), [len(lane) for lane in machines])
    spans = np.concatenate(machines)
    _check_count(n * max(len(lane) for lane in machines))
    tail = ticks.total[:, None] - ticks.head[:, :-1]
    kept = ticks.kept_start >= 0
    lanes = []
    for job in range(n):
        time, rest = ticks.times[job, machine], tail[job, machine]
        barred = blocked_times(spans, -rest, time - rest)
        lanes.append(merged(barred[(time > 0) & ~kept[job]]))
    lanes += machines
    return Calendar(
        np.cumsum([0, *map(len, lanes)]),
        np.concatenate(lanes),
        steady,
        period,
        ticks.horizon,
        tail,
        setups,
        np.append(ticks.setup_group, groups),
        kept | (setups.max(axis=(0, 1))[ticks.setup_group] == 0),
    )


def _check_count(spans: int) -> None:
    if spans > _MOST_SPANS:
        raise InputError(
            f"the breaks come to more than {_MOST_SPANS:,} for all jobs together before their "
            "pattern repeats. Use fewer, or repeats that divide a week"
        )


def breaks_on(breaks: Ints, machine: int) -> Ints:
    """The rows of `Ticks.breaks` that stop this machine for some time."""
    applies = (breaks[:, 0] == machine) | (breaks[:, 0] < 0)
    return np.asarray(breaks[applies & (breaks[:, 1] < breaks[:, 2])])


def occurrences(
    breaks: Ints, since: int, until: int, check_count: Callable[[int], None] = _check_count
) -> Ints:
    """Spans [start, end) of these rows of `Ticks.breaks`, among them all from `since` to `until`.

    `check_count` is told how often each break repeats, before memory is taken for that.
    """
    found = [np.zeros((0, 2), dtype=np.int64)]
    for _, start, end, period in breaks.tolist():
        first, stop = 0, 1
        if period:
            first, stop = max(0, (since - end) // period), (until - start) // period + 1
        check_count(stop - first)
        found.append(np.arange(first, stop)[:, None] * period + [start, end])
    return np.concatenate(found)


def blocked_times(spans: Ints, begin: int | Ints, finish: int | Ints) -> Ints:
    """For each span, the times t at which work from t + begin to t + finish would overlap it."""
    return np.column_stack([spans[:, 0] - finish + 1, spans[:, 1] - begin])


def common_stops(calendar: Calendar) -> Ints:
    """The first spans in which every machine has a break, in order."""
    (n, m), steady, period = calendar.tail.shape, calendar.steady, calendar.period
    spans = calendar.spans[calendar.first[n] :]
    edges, change = np.append(spans[:, 1], spans[:, 0]), np.repeat([-1, 1], len(spans))
    order = np.argsort(edges, kind="stable")
    begins = np.flatnonzero(change[order].cumsum() == m)
    stops = np.column_stack([edges[order[begins]], edges[order[begins + 1]]])

    cycle = _within(stops, steady, steady + period)
    repeating = np.column_stack([np.full(len(cycle), -1), cycle, np.full(len(cycle), period)])
    until = min(calendar.horizon, steady + period * (_MOST_STOPS // (len(cycle) + 1)))
    later = occurrences(repeating, steady, until)
    return merged(_within(np.concatenate([_within(stops, 0, steady), later]), 0, until))


def _within(spans: Ints, since: int, until: int) -> Ints:
    spans = spans.clip(since, until)
    return np.asarray(spans[spans[:, 0] < spans[:, 1]])


def merged(spans: Ints) -> Ints:
    """The union of spans [start, end), as sorted spans that do not touch."""
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0])]
    reached = np.maximum.accumulate(spans[:, 1])
    opens = np.append(True, spans[1:, 0] > reached[:-1])
    return np.column_stack([spans[opens, 0], reached[np.append(opens[1:], True)]])
