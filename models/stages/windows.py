"""When each operation of a flexible shop can start. All in ticks, as [job, step]."""

from bisect import bisect_right
from functools import partial
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, EARLY, Measure, job_costs
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.shop.ticks import Ticks


class OperationWindows(NamedTuple):
    first_start: Ints
    last_start: Ints
    earliest: Ints  # [job]: with `latest`, the bounds of its completion
    latest: Ints


def operation_windows(problem: Problem, horizon: int, upper: int | None) -> OperationWindows:
    """The windows of the plans that meet the deadlines and caps, and cost at most `upper`."""
    ticks = problem.shop.ticks
    kept = (ticks.kept_start >= 0)[:, None]
    ready = np.maximum(np.maximum(ticks.release, ticks.fixed_start), ticks.now)[:, None]
    first = np.where(kept, ticks.kept_operation_starts, ready + ticks.head[:, :-1])
    earliest = _completions(ticks, first + ticks.times_on(ticks.kept_stations))

    latest = np.minimum(ticks.deadline, horizon)
    for term, cap in problem.caps.items():
        measure = problem.cap_measures[term]
        latest = _latest_within(measure, cap // measure.unit, earliest, latest)
    if upper is not None:
        latest = _latest_within(problem.measure, upper, earliest, latest)

    last = latest[:, None] - _least_tails(ticks)
    is_fixed = ticks.fixed_start[:, None] >= 0
    last = np.where(is_fixed, np.minimum(last, ready + longest_heads(ticks)), last)
    last = np.where(kept, first, np.maximum(first, last))
    latest = np.minimum(latest, _completions(ticks, last + ticks.longest_times))
    return OperationWindows(first, last, earliest, np.maximum(earliest, latest))


def run_outs(ticks: Ticks) -> Ints:
    """The least time from a step's end to that of the last step that follows on from it."""
    jobs, found = np.arange(len(ticks.times)), np.zeros_like(ticks.times)
    for step in reversed(range(found.shape[1])):
        follower = ticks.follower[:, step]
        rest = ticks.times[jobs, follower] + found[jobs, follower]
        found[:, step] = np.where(follower >= 0, rest, 0)
    return found


def longest_heads(ticks: Ticks) -> Ints:
    """The most time from a job's start to a step's: on the slowest stations, with every wait."""
    found, longest = np.zeros_like(ticks.times), ticks.longest_times + ticks.wait
    for step in range(1, found.shape[1]):
        follows = np.minimum(found[:, step - 1] + longest[:, step - 1], ticks.horizon)
        found[:, step] = np.where(ticks.offset[:, step] < 0, follows, ticks.offset[:, step])
    return found


def _least_tails(ticks: Ticks) -> Ints:
    """From a step's start to its job's completion. A step tied to the job's start tells more."""
    is_tied = longest_heads(ticks) == ticks.head[:, :-1]
    whole_job = ticks.total[:, None] - ticks.head[:, :-1]
    return np.asarray(np.where(is_tied, whole_job, ticks.times + run_outs(ticks)))


def _completions(ticks: Ticks, ends: Ints) -> Ints:
    return np.asarray(np.where(ticks.visits, ends, 0).max(axis=1))


def _latest_within(measure: Measure, limit: int, earliest: Ints, latest: Ints) -> Ints:
    """The completions past which a job breaks the limit, however early all the others are."""
    rates = measure.rates.copy()
    rates[:, EARLY] = 0
    least, lateness = job_costs(rates, earliest), earliest - rates[:, DUE]

    def total(j: int, end: int) -> int:
        own = int(least.sum() - least[j] + job_costs(rates[j], np.array(end)))
        worst = max(0, int(lateness.max()), end - int(rates[j, DUE]))
        makespan = max(end, int(earliest.max()))
        return own + measure.makespan_rate * makespan + measure.max_tardiness_rate * worst

    ends = [range(low, high + 1) for low, high in zip(earliest, latest, strict=True)]
    fitting = [bisect_right(times, limit, key=partial(total, j)) for j, times in enumerate(ends)]
    return np.asarray(earliest + fitting - 1)
