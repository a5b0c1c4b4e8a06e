"""Madhushini and Rajendran's bounds on when each job completes in each open position."""

from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import helper, inlined, shared

# The lists of step 2, for the jobs other than i: d*, b*, d# and b#.
_OUT, _IN, _OUT_WITH_JOB, _IN_WITH_LAST = range(4)


class WindowData(NamedTuple):
    """The shop, and room for the windows of one node. A slot is an index into `rest`."""

    delay: Ints
    times: Ints  # [machine, job]
    by_time: Ints  # [machine]: the jobs, shortest first
    total: Ints  # with 0 for the dummy job
    head: Ints  # likewise
    horizon: int
    rest: Ints  # the unscheduled jobs
    windows: Ints  # [0 for LBC or 1 for UBC, slot, open position]
    nearest: Ints  # [_OUT or _IN, slot]: the least delay, the slot that gives it, the next least
    keys: Ints  # [list, slot]
    ranks: Ints  # [list]: the slots by rising key
    sums: Ints  # [list, r]: the sum of the r least keys
    is_open: Ints  # [job]
    by_machines: Ints  # [open position]: LBq


def new_windows(problem: Problem) -> WindowData:
    ticks, n = problem.shop.ticks, problem.n
    times = ticks.times.T.copy()
    return WindowData(
        delay=problem.delay,
        times=times,
        by_time=np.argsort(times, axis=1),
        total=np.append(ticks.total, 0),
        head=np.pad(ticks.head, ((0, 1), (0, 0))),
        horizon=ticks.horizon,
        rest=np.zeros(n, dtype=np.int64),
        windows=np.zeros((2, n, n), dtype=np.int64),
        nearest=np.zeros((2, n, 3), dtype=np.int64),
        keys=np.zeros((4, n), dtype=np.int64),
        ranks=np.zeros((4, n), dtype=np.int64),
        sums=np.zeros((4, n), dtype=np.int64),
        is_open=np.zeros(n, dtype=np.int64),
        by_machines=np.zeros(n, dtype=np.int64),
    )


@helper
def set_windows(
    shop: WindowData, count: int, last: int, start: int, upper: bool, flag: Ints
) -> None:
    """Fill in LBC (steps 1 to 4), or UBC (steps 7 to 9), after job `last` has begun at `start`.

    UBC is LBC on the negated delays. Once `flag` is set, the windows are not to be used.
    """
    sign, rest, delay = -1 if upper else 1, shop.rest[:count], shop.delay
    nearest, keys, sums = shop.nearest, shop.keys, shop.sums
    _find_nearest(shop, count, sign)
    if not upper:
        _bound_by_machines(shop, count, last, start)
    for slot, job in enumerate(rest):
        if shared(flag):
            return
        from_last = UNLIMITED  # d*_a
        for other in range(count):
            for kind in (_OUT, _IN):  # as printed, (6) and (12) take successors for _IN too
                given_by_job = nearest[kind, other, 1] == slot
                keys[kind, other] = nearest[kind, other, 2 if given_by_job else 0]
            direct = sign * delay[last, rest[other]]
            keys[_OUT_WITH_JOB, other] = nearest[_OUT, other, 0]
            keys[_IN_WITH_LAST, other] = min(keys[_IN, other], direct)
            if other != slot:
                from_last = min(from_last, direct)
        for kind in range(4):
            _sum_least(shop, kind, count, slot)
        into_job, alone = nearest[_IN, slot, 0], start + shop.total[job]  # b*_i
        window = shop.windows[1 if upper else 0, slot]
        window[0] = alone + delay[last, job]  # (4)
        for between in range(1, count):  # (7) and (8), or (13) and (14)
            path = max(
                from_last + max(sums[_OUT, between - 1], sums[_IN, between - 1]) + into_job,
                from_last + sums[_OUT_WITH_JOB, between],
                sums[_IN_WITH_LAST, between] + into_job,
            )
            if upper:
                window[between] = min(alone - path, shop.horizon)
            else:  # window[0] holds by the triangle inequality, which setups would break
                window[between] = max(alone + path, window[0], shop.by_machines[between])


@helper
def _find_nearest(shop: WindowData, count: int, sign: int) -> None:
    """Keep the two least delays, so that leaving out any one job costs no new search."""
    for slot in range(count):
        job = shop.rest[slot]
        for kind in (_OUT, _IN):
            least, giver, second = UNLIMITED, slot, UNLIMITED
            for at, other in enumerate(shop.rest[:count]):
                if at != slot:
                    delay = sign * (shop.delay[other, job] if kind else shop.delay[job, other])
                    second = min(second, max(least, delay))
                    giver = at if delay < least else giver
                    least = min(least, delay)
            found = shop.nearest[kind, slot]
            found[0], found[1], found[2] = least, giver, second
        for kind in range(4):
            shop.ranks[kind, slot] = slot


@inlined
def _sum_least(shop: WindowData, kind: int, count: int, skipped: int) -> None:
    """Step 3. Few keys change from one job to the next, so an insertion sort is linear."""
    keys, ranks, sums = shop.keys[kind], shop.ranks[kind], shop.sums[kind]
    for end in range(1, count):
        slot, at = ranks[end], end
        while at and keys[ranks[at - 1]] > keys[slot]:
            ranks[at] = ranks[at - 1]
            at -= 1
        ranks[at] = slot
    taken = 0
    for slot in ranks[:count]:
        if slot != skipped:
            sums[taken + 1] = max(sums[taken] + keys[slot], -shop.horizon)  # against overflow
            taken += 1


@helper
def _bound_by_machines(shop: WindowData, count: int, last: int, start: int) -> None:
    """LBq: a bound by position that also holds where jobs may wait.

    A reconstruction: the original is in Madhushini, Rajendran and Deepa (2009).
    """
    for job in range(len(shop.is_open)):
        shop.is_open[job] = False
    for slot in range(count):
        shop.is_open[shop.rest[slot]], shop.by_machines[slot] = True, 0
    enters = least = 0
    for machine in range(len(shop.times)):
        enters = max(start + shop.head[last, machine + 1], enters + least)
        taken, done = 0, enters
        for job in shop.by_time[machine]:
            if shop.is_open[job]:
                least = least if taken else shop.times[machine, job]
                done += shop.times[machine, job]
                shop.by_machines[taken] = max(done, shop.by_machines[taken] + least)
                taken += 1
