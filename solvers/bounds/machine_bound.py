"""A bound for every objective and size, from a one-machine relaxation.

With duals separation[i, j] >= leave[i] + enter[j], job j completes no sooner than
    leave[dummy] + (the sum of leave + enter over j and the jobs before it) - leave[j],
as on one machine without setups. Each term is then bounded by that machine's classic rule. Nothing
here needs the triangle inequality; earliness is bounded by 0. Breaks, precedences and idle time are
left out, as they only make jobs later.
"""

import heapq
import math

import numpy as np

from nowait.problem.arrays.costs import DUE, FIXED, FLOW, LATE, TARDY, Arrays, job_costs
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.bounds.cycle_cover import CycleCover, cheapest_cover
from nowait.solvers.bounds.families import Families, find_families

_ASCENT_STEPS = 200
_RISING = np.isin(np.arange(6), [FLOW, TARDY, FIXED, DUE])  # masks out EARLY and LATE


class _OneMachine:
    """With `families`, each of them also takes its entry once, before its first job."""

    def __init__(self, problem: Problem, duals: CycleCover, families: Families | None) -> None:
        n, self.families = problem.n, families
        length = duals.leave[:n] + duals.enter[:n]
        self.length = np.maximum(length, 0)
        self.offset = duals.leave[n] + np.minimum(length, 0).sum() - duals.leave[:n]
        self.offset -= families.first_saving if families else 0
        self.earliest = np.maximum(problem.arrays.earliest, 0)

    def completions(self, order: Ints) -> Ints:
        """By job, not by position."""
        ends, length = np.empty_like(order), self.length[order]
        if self.families:
            length[np.unique(self.families.of[order], return_index=True)[1]] += self.families.entry
        ends[order] = length.cumsum()
        return np.asarray(ends + self.offset)

    def max_lateness(self, dates: Ints) -> int:
        """Jackson's rule."""
        ends = self.completions(np.argsort(dates - self.offset))
        return int((np.maximum(ends, self.earliest) - dates).max())

    def by_ratio(self, weight: Floats) -> Ints:
        """Smith's rule. A family opens with the jobs that bear its entry best, as one (Horn)."""
        ratio = self.length / np.maximum(weight, 1e-30)
        order = np.argsort(ratio)
        if not self.families:
            return order
        of = self.families.of[order]
        for family, entry in enumerate(self.families.entry):
            jobs = order[of == family]
            means = (entry + self.length[jobs].cumsum()) / np.maximum(weight[jobs].cumsum(), 1e-30)
            ratio[jobs] = np.maximum(ratio[jobs], means.min())
        return np.asarray(order[np.lexsort((of, ratio[order]))])

    def tardy_jobs(self, due: Ints) -> int:
        """Moore and Hodgson's rule."""
        kept: list[int] = []
        time = 0
        for job in np.argsort(due - self.offset).tolist():
            if self.earliest[job] <= due[job]:
                heapq.heappush(kept, -int(self.length[job]))
                time += int(self.length[job])
                if time + self.offset[job] > due[job]:
                    time += heapq.heappop(kept)
        return len(due) - len(kept)

    def sums(self, rates: Ints, budget: Budget) -> int:
        """Flow time and tardiness. As tardiness >= share * lateness for any share in 0..1,
        Smith's rule gives a bound for each choice of shares, which are then improved."""
        flow, tardy, due = (rates[:, column].astype(float) for column in (FLOW, TARDY, DUE))
        fixed = rates[:, FIXED].astype(float)
        share: Floats = np.full(len(rates), 0.5)
        best, least_cost, momentum = 0.0, math.inf, np.zeros(len(rates))
        for step in range(_ASCENT_STEPS if tardy.any() else 1):
            weight = flow + share * tardy
            ends = self.completions(self.by_ratio(weight))
            parts = np.concatenate([weight * ends, -share * tardy * due, fixed])
            scale = np.abs(parts).sum() + weight.sum() * float(np.abs(ends - self.offset).max())
            best = max(best, parts.sum() - 1e-11 * scale)
            momentum = 0.7 * momentum + 0.3 * (ends - due) / (self.length.sum() + 1)
            share = np.clip(share + momentum * 0.98**step / 2, 0, 1)
            # No bound exceeds what an order costs on this machine.
            least_cost = min(least_cost, flow @ ends + tardy @ (ends - due).clip(0) + fixed.sum())
            if math.ceil(best) >= least_cost or budget.expired():
                break
        return math.ceil(best)

    def bound(self, rates: Ints, budget: Budget) -> int:
        value = max(self.sums(rates, budget), int(job_costs(rates * _RISING, self.earliest).sum()))
        if (charged := rates[:, LATE] > 0).any():
            due = np.where(charged, rates[:, DUE], UNLIMITED)
            value += int(rates[charged, LATE].min()) * self.tardy_jobs(due)
        return value


def without_falling_flow(rates: Ints) -> Ints:
    """A modeller's negative FLOW, with the FIXED that lifts it, is bounded by 0."""
    kept = rates.copy()
    kept[rates[:, FLOW] < 0, FLOW] = kept[rates[:, FLOW] < 0, FIXED] = 0
    return kept


def machine_bound(problem: Problem, duals: CycleCover, budget: Budget) -> int:
    """A lower bound on the objective, or UNLIMITED if the deadlines or caps cannot hold."""
    arrays, ticks = problem.arrays, problem.shop.ticks
    changes = ticks.setups.max(axis=0)
    families = find_families(
        arrays.separation, arrays.allowed, duals, changes, ticks.setup_group, budget
    )
    machines = [_OneMachine(problem, duals, None)]
    if families.entry.sum() > families.first_saving:
        machines.append(_OneMachine(problem, duals, families))

    def lateness(dates: Ints) -> int:
        return max(0, *(machine.max_lateness(dates) for machine in machines))

    def total(measure: int) -> int:
        rates = without_falling_flow(arrays.rates[measure])
        on_jobs = max(machine.bound(rates, budget) for machine in machines)
        return on_jobs + _least_arc_costs(arrays, measure, budget)

    makespan = max(duals.bound + families.tour, _makespan_after_releases(problem))
    if lateness(arrays.latest) or makespan > arrays.latest.max():
        return UNLIMITED
    if any(total(cap) > arrays.limits[cap] for cap in range(1, len(arrays.limits))):
        return UNLIMITED
    max_tardiness = lateness(arrays.rates[0, :, DUE])
    maxima = arrays.makespan_rate * makespan + arrays.max_tardiness_rate * max_tardiness
    return min(total(0) + maxima, UNLIMITED)


def _least_arc_costs(arrays: Arrays, measure: int, budget: Budget) -> int:
    table, group = arrays.arc_costs[measure], arrays.group
    if not table.any():
        return 0
    cost = np.where(arrays.allowed, table[np.ix_(group, group)], table.max())
    cover = cheapest_cover(cost, budget)
    families = find_families(cost, arrays.allowed, cover, table[:-1, :-1], group[:-1], budget)
    return max(0, cover.bound + families.tour)


def _makespan_after_releases(problem: Problem) -> int:
    """The jobs that cannot complete before some time need their least separations after it."""
    earliest, n = problem.arrays.earliest, problem.n
    if n == 1 or np.array_equal(earliest, problem.shop.ticks.total):
        return int(earliest.max())
    order = np.argsort(-earliest)
    least = np.min(
        problem.separation[:n, :n], axis=0, where=~np.eye(n, dtype=bool), initial=UNLIMITED
    )
    steps = least[order]
    return int((earliest[order] + steps.cumsum() - np.maximum.accumulate(steps)).max())
