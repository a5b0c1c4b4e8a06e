"""Contradictions that take no search to find."""

from collections.abc import Sequence

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.break_times import BreakTimes
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.shop.instance import Instance
from nowait.solvers.explain.rules import Clash, Rule, all_rules, jobs_in, of_kind

_JOBS_IN_PAIR_TEST = 500
_BREAKS_TO_THIN_OUT = 200


def evident_clash(shop: Instance) -> Clash | None:
    """A contradiction among the links between jobs, or a job that fails even on its own."""
    rules, found = all_rules(shop), None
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


def _hopeless_job(shop: Instance, rules: Sequence[Rule]) -> Clash | None:
    breaks = of_kind(rules, "break")
    own: dict[int, list[Rule]] = {}
    for rule in of_kind(rules, "fixed start", "deadline"):
        own.setdefault(rule.subject, []).append(rule)
    alone = _Alone(shop)
    for job in dict.fromkeys([*own, *range(shop.n if breaks else 0)]):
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


class _Alone:
    """Each job with the shop to itself, and the shortest setups that it could have."""

    def __init__(self, shop: Instance) -> None:
        self.shop, self.ticks = shop, shop.ticks
        self.breaks = BreakTimes(shop)
        self.setups = self._shortest_setups() if shop.breaks else np.zeros_like(self.ticks.times)

    def _shortest_setups(self) -> Ints:
        ticks = self.ticks
        members = np.bincount(ticks.setup_group, minlength=len(ticks.forbidden))
        possible = members[:, None] > np.eye(len(members), dtype=bool)
        between = ticks.setups.min(axis=1, where=possible, initial=ticks.first_setups.max())
        shortest = np.minimum(between, ticks.first_setups).T[ticks.setup_group]
        return np.where(ticks.visits & (ticks.stations > 0), shortest, 0)

    def only(self, rules: Sequence[Rule]) -> BreakTimes:
        return BreakTimes(self.shop, [rule.subject for rule in of_kind(rules, "break")])

    def fits(self, job: int, rules: Sequence[Rule], breaks: BreakTimes) -> bool:
        """Whether the job may meet `breaks`, and its fixed start and deadline if among `rules`."""
        ticks, kinds = self.ticks, {rule.kind for rule in rules}
        fixed = int(ticks.fixed_start[job]) if "fixed start" in kinds else -1
        start = fixed
        if ticks.kept_start[job] >= 0:
            end = int(
                (ticks.kept_operation_starts[job] + ticks.times[job])[ticks.visits[job]].max()
            )
        else:
            end = max(int(ticks.release[job]), ticks.now, fixed)
            for number, piece in enumerate(self._pieces(job)):
                begin = self._earliest(job, piece, end, breaks)
                if begin is None:
                    return False
                start, end = start if number else begin, begin + int(ticks.times[job, piece].sum())
        return fixed in (-1, start) and ("deadline" not in kinds or end <= ticks.deadline[job])

    def _pieces(self, job: int) -> list[Ints]:
        """The job's stages, cut wherever it may wait."""
        route = np.flatnonzero(self.ticks.visits[job])
        return np.split(route, np.flatnonzero(self.ticks.max_wait[route[:-1]]) + 1)

    def _earliest(self, job: int, piece: Ints, ready: int, breaks: BreakTimes) -> int | None:
        if not len(breaks.step):
            return ready
        begins, ends = np.zeros((2, self.shop.m), dtype=np.int64)
        ends[piece] = ready + self.ticks.times[job, piece].cumsum()
        begins[piece] = (ends - self.ticks.times[job] - self.setups[job])[piece]
        delay = breaks.delay(begins, ends)
        return None if delay is None else ready + delay

    def crowded(self, job: int, rules: Sequence[Rule]) -> tuple[int, ...]:
        """A machine on which the job never fits, or else all that have breaks in its way."""
        ticks, breaks = self.ticks, self.only(rules)
        route, ready = np.flatnonzero(ticks.visits[job]), max(int(ticks.release[job]), ticks.now)
        for k in route:
            if self._earliest(job, np.array([k]), ready, breaks) is None:
                return (int(k),)
        return tuple(np.intersect1d(route, breaks.step).tolist())
