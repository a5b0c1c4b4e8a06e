"""Compiled costs of jobs and orders, for use inside kernels."""

from nowait.problem.compiled import helper
from nowait.problem.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY, Arrays
from nowait.problem.exact import Ints


@helper
def job_cost(rates: Ints, measure: int, job: int, time: int) -> int:
    """What `job` adds to a measure when it completes at `time`."""
    lateness = time - rates[measure, job, DUE]
    cost: int = rates[measure, job, FLOW] * time + rates[measure, job, FIXED]
    if lateness > 0:
        cost += rates[measure, job, TARDY] * lateness + rates[measure, job, LATE]
    else:
        cost -= rates[measure, job, EARLY] * lateness
    return cost


@helper
def score(arrays: Arrays, order: Ints, count: int) -> tuple[float, int]:
    """(violation, objective) of the first `count` jobs; the violation is 0 if they are valid."""
    violation, objective = 0.0, 0
    for measure in range(len(arrays.limits)):
        last, time, total, worst = len(arrays.earliest), 0, 0, 0
        for position in range(count):
            job = order[position]
            time = max(arrays.earliest[job], time + arrays.gap[last, job])
            total += job_cost(arrays.rates, measure, job, time)
            last = job
            if measure == 0:
                worst = max(worst, time - arrays.rates[0, job, DUE])
                violation += max(0, time - arrays.latest[job])
        if measure == 0:
            objective = total + arrays.makespan_rate * time + arrays.max_tardiness_rate * worst
        else:
            violation += max(0, total - arrays.limits[measure])
    return violation, objective
