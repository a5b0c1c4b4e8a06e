"""What can be said before any search: when each job can complete, and which jobs come before it.

It holds for some best order, if that beats the incumbent. Distances are shortest paths over the
separations, so they do not need the triangle inequality.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, TARDY, job_costs
from nowait.problem.arrays.scoring import fill_latest
from nowait.problem.arrays.sequencing import arcs_within, closure
from nowait.problem.arrays.twins import alike_when_last, find_twins
from nowait.problem.arrays.windows import TimeWindows, least_distances, propagate
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.bounds.cycle_cover import cheapest_cover


class Windows(NamedTuple):
    opens: Ints
    closes: Ints  # below `opens` if there is no such order
    # j can come directly after i only if i completes from since[i, j] to until[i, j]. These two
    # include the dummy job.
    since: Ints
    until: Ints
    before: Flags  # [i, j]: i comes somewhere before j
    gives_way: Ints  # [j, i]: i comes before j if j completes then or later
    rank: Ints  # [job]: of two orders that tie, the one with the higher rank last is kept
    as_last: Ints  # [job]: equal for jobs that are interchangeable as the last so far
    distance: Ints  # [i, j]: the least time between the completions of i and a later j
    least_gap: Ints  # [j]: before j, if it is not first
    makespan: int  # a lower bound
    optional: bool = False  # a path holds only the punctual jobs, and the rest follow it, tardy

    @property
    def follows(self) -> Flags:
        return self.since <= self.until

    @property
    def empty(self) -> bool:
        if self.optional:
            return False
        stuck = not (self.follows.any(axis=0).all() and self.follows.any(axis=1).all())
        return stuck or bool((self.opens > self.closes).any() or self.before.diagonal().any())


def find_windows(problem: Problem, cutoff: int, budget: Budget) -> Windows:
    arrays, n, ticks = problem.arrays, problem.n, problem.shop.ticks
    gap = np.where(arrays.allowed, problem.separation, ticks.horizon + 1)
    distance = least_distances(problem, gap, budget.check)
    least_gap = gap[:n, :n].min(axis=0)
    opens = np.maximum(arrays.earliest, distance[n, :n])
    common = alike_when_last(problem), distance, least_gap
    if problem.objective.factors.keys() == {"tardy-jobs"} and problem.features <= {"releases"}:
        # Here the triangle inequality holds, so moving a tardy job to the end delays no other.
        closes = np.where(ticks.has_due, np.clip(ticks.due, opens - 1, ticks.horizon), opens - 1)
        follows = arrays.allowed.copy()
        follows[n, n] = True
        since, until = _arc_windows(problem, opens, closes, follows)
        unordered = np.zeros((n, n), dtype=np.bool_), np.full((n, n), UNLIMITED), np.arange(n)
        return Windows(opens, closes, since, until, *unordered, *common, 0, optional=True)

    end = _latest_end(problem, cutoff, budget)
    opens, closes = _within_limits(problem, cutoff, opens, np.minimum(arrays.latest, end))
    twins = find_twins(problem)
    work = _Work(gap, twins.kind)
    between, itself = distance[:n, :n], np.eye(n, dtype=np.bool_)

    def by_work_and_cost(windows: TimeWindows) -> tuple[Ints, Ints]:
        earliest, latest, before = windows
        earliest = np.maximum(earliest, work.through(before.T | itself))
        latest = np.minimum(latest, latest.max() - before @ least_gap.clip(max=work.most))
        if problem.regular and before.any():
            latest = _with_successors(problem, cutoff, earliest, latest, before, between)
        return earliest, latest

    opens, closes, before = propagate(
        TimeWindows(opens, closes, closure(arrays.precedences, n)),
        between,
        by_work_and_cost,
        rounds=n,
        check_time=budget.check,
        gives_way=twins.gives_way,
    )
    since, until = _arc_windows(problem, opens, closes, arrays.allowed & arcs_within(before))
    since[:n, :n] = np.maximum(since[:n, :n], twins.since)
    until[:n, :n] = np.min([until[:n, :n], twins.until, twins.gives_way - 1], axis=0)
    makespan = max(cheapest_cover(problem.separation, budget).bound, int(opens.max()))
    return Windows(
        opens, closes, since, until, before, twins.gives_way, twins.rank, *common, makespan
    )


class _Work:
    """The least time that a set of jobs takes: each job's least gap, and for each kind of job
    among them the extra that it takes to change to that kind."""

    def __init__(self, gap: Ints, kind: Ints) -> None:
        self.most = UNLIMITED // len(gap)  # so that no sum overflows
        gap = gap[:, :-1].clip(max=self.most)
        self._least = gap.min(axis=0)
        outside = np.append(kind, -1)[:, None] != kind
        extra = np.min(gap, axis=0, where=outside, initial=self.most) - self._least
        self._members = kind[:, None] == np.unique(kind)
        self._change = np.where(self._members, extra[:, None], self.most).min(axis=0)

    def through(self, sets: Flags) -> Ints:
        entered = sets.astype(np.float32) @ self._members.astype(np.float32) > 0
        return np.asarray(sets @ self._least + entered @ self._change)


def _latest_end(problem: Problem, cutoff: int, budget: Budget) -> int:
    """A time by which the last job is complete.

    After `ready` no job waits for a date, so the rest takes no longer than the longest cycle cover
    of the separations. With breaks, the slowest job is followed position by position instead.
    """
    arrays, ticks = problem.arrays, problem.shop.ticks
    ready = int((arrays.earliest - ticks.total).max())
    if arrays.idle:  # no job gains from waiting past the last due date, but for a modeller's rows
        endless = (arrays.rates[..., FLOW] < 0).any()
        ready = ticks.horizon if endless else max(ready, int(ticks.due.max()))
    if "breaks" in problem.features:
        ends = np.full(problem.n + 1, ready)
        fill_latest(arrays, ends, ends.copy(), budget.flag)
        budget.check()
        end = int(ends.max())
    else:
        end = ready - cheapest_cover(-problem.separation, budget).bound
    if cutoff < UNLIMITED and arrays.makespan_rate:
        end = min(end, (cutoff - 1) // arrays.makespan_rate)
    return min(end, ticks.horizon)


def _within_limits(problem: Problem, cutoff: int, opens: Ints, closes: Ints) -> tuple[Ints, Ints]:
    """No job alone may cost more than the objective or a cap allows all together."""
    arrays = problem.arrays
    for rates, limit in zip(arrays.rates, [cutoff - 1, *arrays.limits[1:]], strict=True):
        if limit < UNLIMITED - 1:
            # A job's cost is at least each of two lines, which meet at its due date.
            for side in (rates[:, TARDY], -rates[:, EARLY]):
                slope, room = rates[:, FLOW] + side, limit - rates[:, FIXED] + side * rates[:, DUE]
                reach = room // np.maximum(np.abs(slope), 1)
                closes = np.minimum(closes, np.where(slope > 0, reach, closes))
                opens = np.maximum(opens, np.where(slope < 0, -reach, opens))
    return opens, closes


def _with_successors(
    problem: Problem, cutoff: int, opens: Ints, closes: Ints, before: Flags, between: Ints
) -> Ints:
    """A late job makes the jobs after it late too, and all together must stay below `cutoff`."""
    rates, horizon = problem.arrays.rates[0], problem.shop.ticks.horizon
    moved = before | np.eye(problem.n, dtype=np.bool_)
    low, high = np.minimum(opens, closes), closes
    while (high - low > np.abs(high) // 100).any():
        time = (low + high + 1) // 2
        ends = np.where(moved, np.maximum(time[:, None] + between * before, opens), opens)
        fits = job_costs(rates, ends.clip(max=horizon)).sum(axis=1) < cutoff
        low, high = np.where(fits, time, low), np.where(fits, high, time - 1)
    return high


def _arc_windows(problem: Problem, opens: Ints, closes: Ints, follows: Flags) -> tuple[Ints, Ints]:
    since = np.repeat(np.append(opens, 0)[:, None], problem.n + 1, axis=1)
    until = np.minimum(
        np.append(closes, 0)[:, None], np.append(closes, UNLIMITED) - problem.separation
    )
    follows[:, :-1] &= opens <= closes
    return since, np.where(follows, until, -1)
