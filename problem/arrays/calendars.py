"""Breaks in the form that kernels use: the times at which a job cannot complete."""

import math
from typing import NamedTuple

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Flags, Ints
from nowait.problem.shop.ticks import Ticks

_MOST_SPANS = 20_000_000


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

    machines = [_merged(_occurrences(rows[np.isin(rows[:, 0], (-1, k))], until)) for k in range(m)]
    machine = np.repeat(np.arange(m), [len(lane) for lane in machines])
    spans = np.concatenate(machines)
    _check_count(n * max(len(lane) for lane in machines))
    tail = ticks.total[:, None] - ticks.head[:, :-1]
    kept = ticks.kept_start >= 0
    lanes = []
    for job in range(n):
        time, rest = ticks.times[job, machine], tail[job, machine]
        barred = spans + np.column_stack([rest - time + 1, rest])
        lanes.append(_merged(barred[(time > 0) & ~kept[job]]))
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


def _occurrences(rows: Ints, until: int) -> Ints:
    """The spans of these breaks that end after 0 and start before `until`."""
    found = [np.zeros((0, 2), dtype=np.int64)]
    for _, start, end, period in rows.tolist():
        first, stop = (max(0, -end // period), (until - start) // period + 1) if period else (0, 1)
        _check_count(stop - first)
        found.append(np.arange(first, stop)[:, None] * period + [start, end])
    return np.concatenate(found)


def _check_count(spans: int) -> None:
    if spans > _MOST_SPANS:
        raise InputError(
            f"the breaks come to more than {_MOST_SPANS:,} for all jobs together before their "
            "pattern repeats. Use fewer, or repeats that divide a week"
        )


def _merged(spans: Ints) -> Ints:
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0])]
    reached = np.maximum.accumulate(spans[:, 1])
    opens = np.append(True, spans[1:, 0] > reached[:-1])
    return np.column_stack([spans[opens, 0], reached[np.roll(opens, -1)]])
