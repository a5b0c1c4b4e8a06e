"""An irreducible infeasible subset (IIS) of the shop's deadlines and rules.

A set "conflicts" if no schedule of the whole shop meets it, with all other deadlines and rules
dropped. So any superset of a conflict is one too, even with setups, where taking a job out of the
shop can delay the rest.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.break_times import BreakTimes
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.shop.arguments import COLUMN_SHAPES, LINK_SHAPES, Shape
from nowait.problem.shop.instance import Instance
from nowait.solvers.explain.deletion_filter import drop_needless
from nowait.solvers.explain.evident import clashing_pair, evident_clash, jobs_with_offsets
from nowait.solvers.explain.rules import (
    Clash,
    Rule,
    all_rules,
    jobs_in,
    of_kind,
    of_shape,
    with_only,
)
from nowait.solvers.methods.running import solve_within

_SHARE_PER_TEST = 0.3
_JOBS_IN_SMALL_TEST = 12


class Conflict:
    """`clash` starts with all of the shop's rules, and only ever loses some."""

    def __init__(self, shop: Instance, budget: Budget) -> None:
        self.shop, self.budget = shop, budget
        self._keep(all_rules(shop))
        self.needs_kept = shop.now is not None  # false once the rules conflict in an empty shop too

    @property
    def rules(self) -> list[Rule]:
        return self.clash.rules

    def _keep(self, rules: list[Rule], *, minimal: bool = False) -> None:
        self.clash = Clash(rules, jobs_in(self.shop, rules), minimal)

    def fits(self, rules: Sequence[Rule], *, kept: bool = True) -> bool | None:
        """Whether `rules` can be met; None if the time was too short to tell."""
        if not rules:
            return True
        if self.budget.expired():
            return None
        shop = with_only(self.shop, rules)
        if not kept:
            shop = shop.replace(kept=None, now=None)
        exact = self._others_can_go_last and not shop.ticks.has_forbidden
        named = jobs_in(shop, of_shape(rules, *COLUMN_SHAPES))
        if exact or len(named) < shop.n:
            answer = self._has_schedule(_on_their_own(shop, named)) if named else True
            if exact or answer is False:
                return answer
        return self._has_schedule(shop)

    def _has_schedule(self, shop: Instance) -> bool | None:
        # Any valid schedule has no tardiness, so the search ends at the first it finds.
        due = shop.arguments().get("deadline", shop.ticks.busy_horizon * shop.ticks.unit)
        problem = Problem(shop.replace(due=due), "tardiness")
        result = solve_within(self.budget, _SHARE_PER_TEST, problem)
        return None if result.status == "unknown" else result.schedule is not None

    @cached_property
    def _others_can_go_last(self) -> bool:
        """Whether jobs that no rule names always fit at the end, and never help further up."""
        ticks = self.shop.ticks
        if self.shop.has_setups or not self.shop.breaks:
            return not self.shop.has_setups
        if not ticks.is_table or (ticks.break_station >= 0).any():
            return not ticks.break_cycle[1]
        breaks, late = BreakTimes(self.shop), ticks.head + ticks.break_cycle[0]
        return all(breaks.delay(head[:-1], head[1:]) is not None for head in late)

    def spot(self) -> bool:
        """Look for a conflict that takes no search, or one among a few jobs."""
        found = evident_clash(self.shop)
        if found is None and not self.budget.expired():
            found = clashing_pair(self.shop) or self._among_urgent_jobs()
        self.clash = found or self.clash
        self.needs_kept &= not (self.clash.circle or self.clash.crowded or self.clash.overlapping)
        return found is not None

    def spot_job_in_its_own_way(self) -> bool:
        """Search for a job that has no plan even alone. All other tests assume that each has."""
        shop, ticks = self.shop, self.shop.ticks
        # If a job's times are fixed and any station will do, `spot` has counted its steps.
        suspects = set(ticks.own_times[:, 0].tolist())
        suspects |= set(np.flatnonzero((ticks.wait > 0).any(axis=1)).tolist())
        suspects |= set(np.flatnonzero((ticks.visits & (ticks.times == 0)).any(axis=1)).tolist())
        jobs = [job for job in jobs_with_offsets(shop) if job in suspects]
        if not jobs:
            return False
        bare = with_only(shop, []).replace(kept=None, now=None)
        while jobs and self._has_schedule(_on_their_own(bare, jobs)) is False:
            if len(jobs) == 1:
                self.clash, self.needs_kept = Clash([], jobs, minimal=True, overlapping=()), False
                return True
            first, second = jobs[: len(jobs) // 2], jobs[len(jobs) // 2 :]
            jobs = first if self._has_schedule(_on_their_own(bare, first)) is False else second
        return False

    def _among_urgent_jobs(self) -> Clash | None:
        """The jobs with the first dates and those that they wait for. A search of a large shop can
        spend all its time on the orders of the others."""
        shop, ticks = self.shop, self.shop.ticks
        if not shop.has_plant_rules or shop.n - len(shop.kept) <= _JOBS_IN_SMALL_TEST:
            return None
        closes = np.where(ticks.fixed_start < 0, ticks.deadline, ticks.fixed_start + ticks.total)
        waits_for: dict[int, list[int]] = {}
        for rule in of_shape(self.rules, *LINK_SHAPES):
            waits_for.setdefault(rule.subject, []).append(rule.earlier)
        waiting = [job for job in np.argsort(-closes).tolist() if closes[job] < UNLIMITED]
        # A campaign that a kept job has begun must go on at once.
        waiting += [
            r.subject for r in of_kind(self.rules, "follows") if ticks.kept_start[r.earlier] >= 0
        ]
        jobs = set(ticks.kept_order.tolist())
        while waiting and len(jobs) < len(shop.kept) + _JOBS_IN_SMALL_TEST:
            if (job := waiting.pop()) not in jobs:
                jobs.add(job)
                waiting += waits_for.get(job, [])
        rules = [
            rule
            for rule in of_shape(self.rules, *COLUMN_SHAPES, Shape.ROWS)
            if rule.argument.shape is Shape.ROWS or {rule.subject, rule.earlier} - {-1} <= jobs
        ]
        named = jobs_in(shop, rules)
        if named and self._has_schedule(_on_their_own(with_only(shop, rules), named)) is False:
            return Clash(rules, named)
        return None

    def reduce_to_iis(self) -> None:
        """Given that the rules conflict, run the deletion filter for as long as the time allows."""
        if not (self.clash.minimal or self.clash.crowded):
            self._drop_kinds()
            self._drop_relaxed_deadlines()
            suspects, minimal = list(self.rules), False
            try:
                minimal = drop_needless(suspects, self.fits)
            finally:
                self._keep(suspects, minimal=minimal)
        if self.needs_kept and self.fits(self.rules, kept=False) is False:
            self.needs_kept = False

    def _drop_kinds(self) -> None:
        for kind in dict.fromkeys(rule.kind for rule in reversed(self.rules)):
            rest = [rule for rule in self.rules if rule.kind != kind]
            if self.fits(rest) is False:
                self._keep(rest)

    def _drop_relaxed_deadlines(self) -> None:
        """Keep only the most urgent, if they conflict: small sets are the quickest to prove."""
        others, count = len(self.rules) - len(of_kind(self.rules, "deadline")), 4
        while others + count < len(self.rules):
            if self.fits(self.rules[: others + count]) is False:
                self._keep(self.rules[: others + count])
            count *= 2


def _first_with_own_route(shop: Instance) -> int:
    """The first job that is no plain row of a table of times."""
    ticks = shop.ticks
    off_the_line = ticks.visits & (ticks.machine != np.arange(ticks.machine.shape[1]))
    odd = (off_the_line | (ticks.offset >= 0)).any(axis=1) | (ticks.visits.sum(axis=1) != shop.m)
    return int(odd.argmax())


def _on_their_own(shop: Instance, jobs: list[int]) -> Instance:
    """Only `jobs` and the kept ones, without changeovers. If they fail, the whole shop does."""
    names = dict.fromkeys([*(shop.jobs[job] for job in jobs), *shop.kept])
    if shop.flexible and not shop.subset(list(names)).flexible:
        names[shop.jobs[_first_with_own_route(shop)]] = None  # so that jobs may still overtake
    return shop.subset(list(names)).replace(setups=None, setup_costs=None)
