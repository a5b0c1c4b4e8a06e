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
from nowait.problem.goals.terms import (
    COMPLETION,
    EARLINESS,
    FLOW_TIME,
    IS_TARDY,
    MACHINE_IDLE,
    SETUP_COST,
    SETUP_TIME,
    TARDINESS,
    TERMS,
    Quantity,
)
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
    """The plan with these starts (in ticks) and stations (from 0), both as [job, step].

    Entries where there is no step are ignored, and so are the stations of unlimited stages.
    """
    shape = shop.ticks.times.shape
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
    jobs, ends = tuple(order.tolist()), tuple(placement.job_ends[order].tolist())
    terms = _terms(shop, placement)
    starts = tuple(placement.job_starts[order].tolist())
    return Schedule(shop, jobs, starts, ends, terms, placement)


def _terms(shop: Instance, placement: Placement) -> dict[str, Fraction]:
    """The value of each term, without those that need absent due dates."""
    amounts = _amounts(shop, placement)
    ticks = shop.ticks
    units = {
        "time": ticks.unit,
        "cost": ticks.cost_unit,
        "count": Fraction(1),
        "idle_cost": ticks.unit * ticks.idle_cost_unit,
    }
    values = {}
    for term in TERMS.values():
        if term.needs_due and shop.due is None:
            continue
        parts: Iterable[int | Fraction] = amounts[term.quantity]
        if term.weights:
            weighed = zip(shop.weights(term.weights), parts, strict=True)
            # Python multiplies and adds integers far faster than fractions.
            parts = [
                amount * (weight.numerator if weight.denominator == 1 else weight)
                for weight, amount in weighed
                if amount
            ]
        total = max(parts, default=0) if term.is_maximum else sum(parts)
        values[term.name] = total * units[term.quantity.dimension]
    return values


def _amounts(shop: Instance, placement: Placement) -> dict[Quantity, list[int]]:
    """Each quantity in parts, by job if it has one each. Python's integers cannot overflow."""
    ticks, ends = shop.ticks, placement.job_ends
    lateness = np.where(ticks.has_due, ends - ticks.due, 0)
    idle = zip(ticks.idle_cost.tolist(), placement.idle_times, strict=True)
    return {
        COMPLETION: ends.tolist(),
        FLOW_TIME: (ends - ticks.release).tolist(),
        TARDINESS: np.maximum(lateness, 0).tolist(),
        EARLINESS: np.maximum(-lateness, 0).tolist(),
        IS_TARDY: (lateness > 0).astype(int).tolist(),
        SETUP_COST: placement.setup_costs.tolist() if ticks.has_setup_costs else [],
        SETUP_TIME: placement.setups.sum(axis=0).tolist(),
        MACHINE_IDLE: [cost * time for cost, time in idle],
    }
