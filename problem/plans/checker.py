"""The independent check of every answer.

It runs the order through the machines, or takes a plan's operations as they are, and adds the
terms up from their definitions. On purpose it uses neither the delay matrix nor the cost arrays, so
a fault in those cannot hide itself.
"""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from nowait.problem.errors import CheckError
from nowait.problem.exact import Ints
from nowait.problem.plans.break_times import BreakTimes
from nowait.problem.plans.placement import Placement
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.instance import Instance


def simulate(shop: Instance, order: Iterable[int], ends: Iterable[int] | None = None) -> Schedule:
    """The timetable in which each job of `order` (indices) starts as early as it can.

    With `ends`, the jobs complete then (in ticks, by position). Either way the timetable may break
    rules: ask for its `violations`.
    """
    jobs = tuple(int(job) for job in order)
    if sorted(jobs) != list(range(shop.n)):
        raise CheckError(f"the order does not have each job once: {jobs}")
    if shop.flexible:
        raise CheckError("an order is no plan for a flexible shop: it needs starts and stations")
    ticks, positions = shop.ticks, np.array(jobs, dtype=np.int64)
    leaves = ticks.times.cumsum(axis=1)
    if ends is None:
        starts = _earliest_starts(shop, jobs, leaves - ticks.times, leaves)
    else:
        given = _whole_numbers(list(ends), (shop.n,), "completions")
        starts = given[positions.argsort()] - leaves[:, -1]
    operation_starts = starts[:, None] + leaves - ticks.times
    return _schedule(shop, positions, Placement.in_order(ticks, positions, operation_starts))


def timetable(shop: Instance, starts: ArrayLike, stations: ArrayLike) -> Schedule:
    """The plan with these starts (in ticks) and stations (from 0), both as [job, machine].

    Entries for skipped stages are ignored, and so are the stations of unlimited stages.
    """
    shape = (shop.n, shop.m)
    begins, places = (
        _whole_numbers(starts, shape, "starts"),
        _whole_numbers(stations, shape, "stations"),
    )
    placement = Placement.on_stations(shop.ticks, begins, places)
    if shop.flexible:
        return _schedule(shop, np.lexsort((placement.job_ends, placement.job_starts)), placement)
    order = np.lexsort((*placement.ends.T[::-1], begins[:, 0]))
    return _schedule(shop, order, Placement.in_order(shop.ticks, order, begins))


def _whole_numbers(values: ArrayLike, shape: tuple[int, ...], what: str) -> Ints:
    array = np.asarray(values)
    if array.shape != shape or array.dtype.kind not in "iu":
        raise CheckError(f"expected the {what} as whole numbers of the shape {shape}")
    return array.astype(np.int64)


def _earliest_starts(shop: Instance, order: tuple[int, ...], enters: Ints, leaves: Ints) -> Ints:
    """Each job's start. One that fits between no breaks is put where it would go without them."""
    ticks = shop.ticks
    breaks = BreakTimes(shop) if len(ticks.breaks) else None
    ready = np.maximum(ticks.release, ticks.fixed_start)
    starts = ticks.kept_start.copy()
    free = np.full(shop.m, ticks.now, dtype=np.int64)
    for previous, job in zip((None, *order), order, strict=False):
        if starts[job] < 0:
            # Try the job when it is ready, and push it back until no machine is busy or resting.
            needs = enters[job] - ticks.setup(previous, job)
            start = max(ready[job], (free - needs).max())
            if breaks is not None:
                start += breaks.delay(start + needs, start + leaves[job]) or 0
            starts[job] = start
        free = np.maximum(free, starts[job] + leaves[job])
    return starts


def _schedule(shop: Instance, order: Ints, placement: Placement) -> Schedule:
    ticks = shop.ticks
    jobs, ends = tuple(order.tolist()), tuple(placement.job_ends[order].tolist())
    terms = _terms(shop, dict(zip(jobs, ends, strict=True)))
    costs = placement.setup_costs.tolist() if ticks.has_setup_costs else []
    terms["setup-cost"] = sum(costs) * ticks.cost_unit
    terms["setup-time"] = sum(placement.setups.sum(axis=0).tolist()) * ticks.unit
    starts = tuple(placement.job_starts[order].tolist())
    return Schedule(shop, jobs, starts, ends, terms, placement)


def _terms(shop: Instance, end: dict[int, int]) -> dict[str, Fraction]:
    ticks = shop.ticks
    lateness = {job: end[job] - int(ticks.due[job]) for job in end if ticks.has_due[job]}
    amounts = {"flowtime": ("flow_weight", {j: end[j] - int(ticks.release[j]) for j in end})}
    terms = {
        "makespan": max(end.values()) * ticks.unit,
        "completion": sum(end.values()) * ticks.unit,
    }
    if lateness:
        amounts["tardiness"] = "tardiness_weight", {j: t for j, t in lateness.items() if t > 0}
        amounts["earliness"] = "earliness_weight", {j: -t for j, t in lateness.items() if t < 0}
        terms["tardy-jobs"] = Fraction(sum(late > 0 for late in lateness.values()))
        terms["max-tardiness"] = max(0, *lateness.values()) * ticks.unit
    for term, (column, amount) in amounts.items():
        weight = shop.weights(column)
        terms[term] = sum(amount.values()) * ticks.unit
        terms[f"weighted-{term}"] = sum(weight[job] * amount[job] for job in amount) * ticks.unit
    return terms
