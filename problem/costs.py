"""Objectives and caps as integer arrays, so that one compiled kernel serves them all."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Ints, common_unit, multiples
from nowait.problem.instance import Instance
from nowait.problem.limits import MAX_VALUE

# A job that completes at time t costs
#   FLOW*t + TARDY*max(0, t - DUE) + EARLY*max(0, DUE - t) + LATE*(t > DUE) + FIXED.
FLOW, TARDY, EARLY, LATE, FIXED, DUE = range(6)


class Measure(NamedTuple):
    """A sum of terms in whole multiples of `unit`."""

    rates: Ints  # [job, FLOW..DUE]; a job without a due date is due at the horizon
    makespan_rate: int
    max_tardiness_rate: int
    unit: Fraction
    ceiling: int  # no order's value is above this


class Arrays(NamedTuple):
    """The whole problem, for kernels. After job i at time t, job j completes at
    max(earliest[j], t + gap[i, j]); the first job follows the dummy job n at time 0."""

    gap: Ints
    earliest: Ints  # release + total time
    latest: Ints  # deadlines, with the caps on makespan and max-tardiness; or UNLIMITED
    rates: Ints  # [measure, job, FLOW..DUE]; measure 0 is the objective, the rest are caps on sums
    limits: Ints  # [measure]: each cap's value; limits[0] is UNLIMITED
    makespan_rate: int
    max_tardiness_rate: int


def measure(shop: Instance, factors: Mapping[str, Fraction]) -> Measure:
    """The integer form of a sum of terms, or an error if it could overflow."""
    ticks, zero = shop.ticks, Fraction(0)
    per_tick = {term: factor * ticks.unit for term, factor in factors.items()}

    def rate(term: str, weights: str) -> list[Fraction]:
        base, weighted = per_tick.get(term, zero), per_tick.get(f"weighted-{term}")
        return [base + weighted * w for w in shop.weights(weights)] if weighted else [base] * shop.n

    flow = rate("flowtime", "flow_weight")
    tardy, early = rate("tardiness", "tardiness_weight"), rate("earliness", "earliness_weight")
    completion, late = per_tick.get("completion", zero), factors.get("tardy-jobs", zero)
    rows = [
        (flow[j] + completion, *((tardy[j], early[j], late) if has_due else (zero, zero, zero)))
        for j, has_due in enumerate(ticks.has_due.tolist())
    ]
    maxima = [per_tick.get("makespan", zero), per_tick.get("max-tardiness", zero)]
    unit = common_unit([*maxima, *flow, *(value for row in rows for value in row)])
    makespan_rate, max_tardiness_rate = multiples(maxima, unit)
    fixed = -np.array(multiples(flow, unit), dtype=object) * ticks.release.astype(object)
    whole = np.column_stack([np.array([multiples(row, unit) for row in rows], dtype=object), fixed])

    due = np.where(ticks.has_due, ticks.due, ticks.horizon)
    span = max(1, ticks.horizon + int(np.abs(ticks.due).max()))
    slopes = whole[:, FLOW : EARLY + 1].sum() + makespan_rate + max_tardiness_rate
    ceiling = int(slopes * span + whole[:, LATE].sum())
    if ceiling > MAX_VALUE:
        raise InputError(
            f"{'+'.join(factors)} could reach {ceiling:.1e} steps, more than exact 64-bit "
            "arithmetic can hold. Round the times, weights or factors to fewer digits"
        )
    rates = np.ascontiguousarray(np.column_stack([whole.astype(np.int64), due]))
    return Measure(rates, makespan_rate, max_tardiness_rate, unit, ceiling)


def job_costs(rates: Ints, completion: Ints) -> Ints:
    """Each job's cost at its completion time; the arrays broadcast."""
    lateness = completion - rates[..., DUE]
    return np.asarray(
        rates[..., FLOW] * completion
        + np.where(
            lateness > 0,
            rates[..., TARDY] * lateness + rates[..., LATE],
            -rates[..., EARLY] * lateness,
        )
        + rates[..., FIXED]
    )
