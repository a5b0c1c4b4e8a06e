"""Orders to start the placing search from."""

import heapq
from collections.abc import Iterator

import numpy as np

from nowait.problem.arrays.costs import DUE, FLOW, TARDY
from nowait.problem.arrays.flexible import FlexibleArrays
from nowait.problem.exact import Floats, Ints


def work_per_job(arrays: FlexibleArrays) -> Floats:
    """Each job's time on the stages that hold a machine, weighted by how busy they are."""
    shares = np.where(arrays.stations > 0, arrays.times / np.maximum(arrays.stations, 1), 0)
    busy = shares.sum(axis=0) ** 4
    return np.asarray(shares @ busy / max(busy.sum(), 1e-9))


def first_orders(arrays: FlexibleArrays) -> Iterator[Ints]:
    """By date, by family, by Smith's rule, and by a blend of date and rule."""
    total, work = arrays.times.sum(axis=1), work_per_job(arrays)
    rates = arrays.rates.max(axis=0)
    date = np.maximum(np.minimum(rates[:, DUE], arrays.latest) - total, arrays.ready)
    yield _by_priority(arrays, date.astype(float))
    yield _by_priority(arrays, arrays.ready.astype(float))
    if arrays.tracked.any():
        yield _by_priority(arrays, np.argsort(np.lexsort((date, arrays.group[:-1]))).astype(float))
    by_ratio = np.argsort(work / (rates[:, FLOW] + rates[:, TARDY] + 1e-9), kind="stable")
    turn = np.empty_like(work)
    turn[by_ratio] = work[by_ratio].cumsum()
    for key in (turn, np.maximum(turn, date), (turn + date) / 2):
        yield _by_priority(arrays, np.clip(key, arrays.ready, arrays.latest - total))


def _by_priority(arrays: FlexibleArrays, key: Floats) -> Ints:
    """The jobs that are not kept: those with a fixed start first, and others as `after` allows."""
    key = np.where(arrays.fixed >= 0, arrays.fixed - float(arrays.horizon) - 1, key)
    owner = np.repeat(np.arange(len(key)), np.diff(arrays.first_link))
    binding = (arrays.links[:, 1] == 1) & (arrays.fixed[owner] < 0)
    waits_for = np.bincount(owner[binding], minlength=len(key))
    free = sorted((key[job], job) for job in np.flatnonzero(waits_for == 0).tolist())
    order = []
    while free:
        order.append(job := heapq.heappop(free)[1])
        for other, is_earlier in arrays.links[
            arrays.first_link[job] : arrays.first_link[job + 1]
        ].tolist():
            if not is_earlier and waits_for[other]:
                waits_for[other] -= 1
                if not waits_for[other]:
                    heapq.heappush(free, (key[other], other))
    jobs = np.array([*order, *np.flatnonzero(waits_for)], dtype=np.int64)  # circles go last
    return np.asarray(jobs[~arrays.kept[jobs]])
