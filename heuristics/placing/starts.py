"""Orders to start the placing search from."""

import heapq
from collections.abc import Iterator

import numpy as np

from nowait.problem.arrays.costs import DUE, FLOW, TARDY
from nowait.problem.arrays.flexible import Line
from nowait.problem.exact import Floats, Ints


def work_per_job(line: Line) -> Floats:
    """Each job's time on the stages that hold a machine, weighted by how busy they are."""
    shares = np.where(line.stations > 0, line.times / np.maximum(line.stations, 1), 0)
    busy = shares.sum(axis=0) ** 4
    return np.asarray(shares @ busy / max(busy.sum(), 1e-9))


def first_orders(line: Line) -> Iterator[Ints]:
    """By date, by family, by Smith's rule, and by a blend of date and rule."""
    total, work = line.times.sum(axis=1), work_per_job(line)
    rates = line.rates.max(axis=0)
    date = np.maximum(np.minimum(rates[:, DUE], line.latest) - total, line.ready)
    yield _by_priority(line, date.astype(float))
    yield _by_priority(line, line.ready.astype(float))
    if line.tracked.any():
        yield _by_priority(line, np.argsort(np.lexsort((date, line.group[:-1]))).astype(float))
    by_ratio = np.argsort(work / (rates[:, FLOW] + rates[:, TARDY] + 1e-9), kind="stable")
    turn = np.empty_like(work)
    turn[by_ratio] = work[by_ratio].cumsum()
    for key in (turn, np.maximum(turn, date), (turn + date) / 2):
        yield _by_priority(line, np.clip(key, line.ready, line.latest - total))


def _by_priority(line: Line, key: Floats) -> Ints:
    """The jobs that are not kept: those with a fixed start first, and others as `after` allows."""
    key = np.where(line.fixed >= 0, line.fixed - float(line.horizon) - 1, key)
    owner = np.repeat(np.arange(len(key)), np.diff(line.first_link))
    binding = (line.links[:, 1] == 1) & (line.fixed[owner] < 0)
    waits_for = np.bincount(owner[binding], minlength=len(key))
    free = sorted((key[job], job) for job in np.flatnonzero(waits_for == 0).tolist())
    order = []
    while free:
        order.append(job := heapq.heappop(free)[1])
        for other, is_earlier in line.links[
            line.first_link[job] : line.first_link[job + 1]
        ].tolist():
            if not is_earlier and waits_for[other]:
                waits_for[other] -= 1
                if not waits_for[other]:
                    heapq.heappush(free, (key[other], other))
    jobs = np.array([*order, *np.flatnonzero(waits_for)], dtype=np.int64)  # circles go last
    return np.asarray(jobs[~line.kept[jobs]])
