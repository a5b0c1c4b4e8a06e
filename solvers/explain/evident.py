"""Contradictions that take no search to find."""

from collections.abc import Sequence

import numpy as np

from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.shop.instance import Instance
from nowait.solvers.explain.alone import Alone
from nowait.solvers.explain.rules import Clash, Rule, all_rules, jobs_in, of_kind

_JOBS_IN_PAIR_TEST = 500
_BREAKS_TO_THIN_OUT = 200


def evident_clash(shop: Instance) -> Clash | None:
    """A contradiction among the links between jobs, or a job that fails even on its own."""
    rules, found = all_rules(shop), None
    if overlap := _overlapping_job(shop):
        return overlap
    if of_kind(rules, "after", "follows"):
        with clock.paused():
            from nowait.solvers.explain.links import linked_clash
        found = linked_clash(shop, rules)
    return found or _hopeless_job(shop, rules)


def clashing_pair(shop: Instance) -> Clash | None:
    """Two jobs whose dates conflict alone and without setups. All else only delays the two."""
    ticks, rules = shop.ticks, of_kind(all_rules(shop), "fixed start", "deadline")
    jobs = jobs_in(shop, rules)[:_JOBS_IN_PAIR_TEST]
    if shop.flexible or len(jobs) < 2:
        return None
    opens = np.maximum(ticks.release, ticks.fixed_start)
    closes = np.minimum(
        ticks.deadline, np.where(ticks.fixed_start < 0, UNLIMITED, ticks.fixed_start + ticks.total)
    )
    bare = Instance(ticks.times[jobs], release=opens[jobs], deadline=closes[jobs])
    arrays = Problem(bare).arrays
    too_late = arrays.earliest[:, None] + arrays.separation[:-1, :-1] > arrays.latest
    for pair in np.argwhere(np.triu(too_late & too_late.T, 1)):
        two = [jobs[index] for index in pair]
        return Clash([rule for rule in rules if rule.subject in two], two)
    return None


def jobs_with_offsets(shop: Instance) -> list[int]:
    """Those that are not kept. No other job can get in its own way."""
    ticks = shop.ticks
    return list(np.flatnonzero((ticks.offset >= 0).any(axis=1) & (ticks.kept_start < 0)).tolist())


def _overlapping_job(shop: Instance) -> Clash | None:
    if jobs := jobs_with_offsets(shop):
        alone = Alone(shop)
        for job in jobs:
            if steps := alone.overlapping_steps(job):
                return Clash([], [job], minimal=True, overlapping=steps)
    return None


def _hopeless_job(shop: Instance, rules: Sequence[Rule]) -> Clash | None:
    breaks = of_kind(rules, "break")
    own: dict[int, list[Rule]] = {}
    for rule in of_kind(rules, "fixed start", "deadline"):
        own.setdefault(rule.subject, []).append(rule)
    alone = Alone(shop)
    # A job without dates can always wait until the breaks that do not repeat are over.
    for job in dict.fromkeys([*own, *range(shop.n if shop.ticks.break_cycle[1] else 0)]):
        if alone.fits(job, own.get(job, []), alone.breaks):
            continue
        needed = [*breaks, *own.get(job, [])]
        if not alone.fits(job, needed, alone.only([])):
            needed = own[job]
        for rule in needed[::-1] if len(needed) <= _BREAKS_TO_THIN_OUT else own.get(job, []):
            rest = [other for other in needed if other != rule]
            if not alone.fits(job, rest, alone.only(rest)):
                needed = rest
        crowded = alone.crowded(job, needed) if needed[-1].kind == "break" else ()
        return Clash(needed, [job], minimal=len(needed) == 1, crowded=crowded)
    return None
