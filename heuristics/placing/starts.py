"""What the searches start from: first orders, and the scales of time and cost."""

import heapq
from collections.abc import Iterator

import numpy as np

from nowait.problem.arrays.capacity import Capacity
from nowait.problem.arrays.costs import DUE, EARLY, FLOW, LATE, TARDY
from nowait.problem.arrays.flexible import FlexibleArrays
from nowait.problem.exact import Floats, Ints


def work_per_job(arrays: FlexibleArrays) -> Floats:
    """Each job's time on the stages that hold a machine, weighted by how busy they are."""
    operations = arrays.operations
    shares = np.zeros((len(arrays.jobs), operations.machine.max() + 1))
    np.add.at(shares, (operations.job, operations.machine), operations.time)
    for machine, work in enumerate(shares.sum(axis=0)):
        is_limited = work and arrays.lanes.width[arrays.lanes.machine == machine].any()
        shares[:, machine] *= (
            Capacity(arrays, machine).finish(0, np.array(int(work))) / work if is_limited else 0
        )
    busy = shares.sum(axis=0) ** 4
    return np.asarray(shares @ busy / max(busy.sum(), 1e-9))


def usual_step(arrays: FlexibleArrays) -> float:
    """About the time between two jobs."""
    return max(float(arrays.pause), float(work_per_job(arrays).mean()))


def tick_costs(arrays: FlexibleArrays) -> Floats:
    """For each measure, about what it adds if one job ends a tick later."""
    rates, step = arrays.rates.astype(float), usual_step(arrays)
    idle = step * arrays.lanes.idle_cost.max()
    per_change = arrays.change_rates @ [arrays.setups.mean(), arrays.costs.mean(), idle]
    costs = rates[..., FLOW : EARLY + 1].sum(axis=2).mean(axis=1)
    costs += (rates[..., LATE].mean(axis=1) + per_change) / step
    costs[0] += (arrays.makespan_rate + arrays.max_tardiness_rate) / 4
    return np.where(costs > 0, costs, 1.0)


def first_orders(arrays: FlexibleArrays) -> Iterator[Ints]:
    """By date, by family, by Smith's rule, and by a blend of date and rule."""
    total, work = arrays.jobs.span, work_per_job(arrays)
    rates = arrays.rates.max(axis=0)
    date = np.maximum(np.minimum(rates[:, DUE], arrays.jobs.latest) - total, arrays.jobs.ready)
    yield _by_priority(arrays, date.astype(float))
    yield _by_priority(arrays, arrays.jobs.ready.astype(float))
    if arrays.lanes.changes_over.any():
        yield _by_priority(arrays, np.argsort(np.lexsort((date, arrays.jobs.group))).astype(float))
    by_ratio = np.argsort(work / (rates[:, FLOW] + rates[:, TARDY] + 1e-9), kind="stable")
    turn = np.empty_like(work)
    turn[by_ratio] = work[by_ratio].cumsum()
    for key in (turn, np.maximum(turn, date), (turn + date) / 2):
        yield _by_priority(arrays, np.clip(key, arrays.jobs.ready, arrays.jobs.latest - total))


def _by_priority(arrays: FlexibleArrays, key: Floats) -> Ints:
    """The jobs that are not kept: those with a fixed start first, and others as `after` allows."""
    key = np.where(arrays.jobs.fixed >= 0, arrays.jobs.fixed - float(arrays.horizon) - 1, key)
    first, stop = arrays.jobs.first_link, arrays.jobs.stop_link
    owner = np.repeat(np.arange(len(key)), stop - first)
    binding = (arrays.links[:, 1] == 1) & (arrays.jobs.fixed[owner] < 0)
    waits_for = np.bincount(owner[binding], minlength=len(key))
    free = sorted((key[job], job) for job in np.flatnonzero(waits_for == 0).tolist())
    order = []
    while free:
        order.append(job := heapq.heappop(free)[1])
        for other, is_earlier in arrays.links[first[job] : stop[job]].tolist():
            if not is_earlier and waits_for[other]:
                waits_for[other] -= 1
                if not waits_for[other]:
                    heapq.heappush(free, (key[other], other))
    jobs = np.array([*order, *np.flatnonzero(waits_for)], dtype=np.int64)  # circles go last
    return np.asarray(jobs[~arrays.jobs.kept[jobs]])
