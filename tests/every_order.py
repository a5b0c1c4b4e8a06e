"""All orders of an ordinary shop at once, as arrays. The checker takes too long over each one."""

import itertools

import numpy as np
from oracles import MAXIMA


class EveryOrder:
    """Each job starts as early as it can. Arrays are [order, position], and times are in ticks."""

    def __init__(self, shop):
        self.shop, self.ticks = shop, shop.ticks
        self.jobs = np.array(list(itertools.permutations(range(shop.n))))
        self.setups = self._changeovers(self.ticks.first_setups, self.ticks.setups, shop.m)
        times = self.ticks.times[self.jobs]
        self._leaves = times.cumsum(axis=2)  # [order, position, machine], from the job's start
        self._enters = self._leaves - times
        self.starts = np.empty_like(self.jobs)
        self._fits_breaks = np.ones(len(self.jobs), dtype=bool)
        self._place_jobs()
        self.ends = self.starts + self._leaves[..., -1]

    def _changeovers(self, first, between, layers):
        """[order, position, layer], from tables of [layer, to] and [layer, from, to]."""
        groups = self.ticks.setup_group[self.jobs]
        found = np.empty((*groups.shape, layers), dtype=first.dtype)
        found[:, 0] = first.T[groups[:, 0]]
        found[:, 1:] = between.T[groups[:, 1:], groups[:, :-1]]
        return found

    def _place_jobs(self):
        ticks = self.ticks
        free = np.full((len(self.jobs), self.shop.m), ticks.now)
        for position, jobs in enumerate(self.jobs.T):
            begins = self._enters[:, position] - self.setups[:, position]
            leaves, is_kept = self._leaves[:, position], ticks.kept_start[jobs] >= 0
            ready = np.maximum(ticks.release, ticks.fixed_start)[jobs]
            start = np.maximum(ready, (free - begins).max(axis=1))
            start, fits = self._past_breaks(start, begins, leaves)
            self._fits_breaks &= fits | is_kept
            self.starts[:, position] = np.where(is_kept, ticks.kept_start[jobs], start)
            free = np.maximum(free, self.starts[:, position, None] + leaves)

    def _past_breaks(self, start, begins, leaves):
        """The first starts at which the work meets no break, and whether there are any."""
        breaks = self.ticks.breaks
        cycle = np.lcm.reduce(np.append(breaks[:, 3].clip(1), 1))
        hopeless = np.maximum(start, breaks[:, 2].max(initial=0) - begins.min(axis=1)) + cycle
        while True:
            later = start
            for stopped, first, last, period in breaks:
                begin, end = later[:, None] + begins, later[:, None] + leaves
                shift = ((end - 1 - first) // period).clip(0) * period if period else 0
                meets = (first + shift < end) & (begin < last + shift) & (begin < end)
                meets &= (stopped == -1) | (stopped == np.arange(self.shop.m))
                later = np.where(meets, last + shift - begins, later[:, None]).max(axis=1)
            fits = later == start
            if (fits | (later > hopeless)).all():
                return later, fits
            start = later

    def valid(self):
        """Whether each order keeps the shop's rules."""
        ticks, jobs = self.ticks, self.jobs
        position = jobs.argsort(axis=1)
        earlier, later = ticks.after.T
        previous = np.column_stack([np.full(len(jobs), -1), jobs[:, :-1]])
        forbidden = self._changeovers(ticks.first_forbidden[None], ticks.forbidden[None], 1)
        faults = (
            self.ends > ticks.deadline[jobs],
            position[:, later] <= position[:, earlier],
            (ticks.follows[jobs] >= 0) & (ticks.follows[jobs] != previous),
            (ticks.fixed_start[jobs] >= 0) & (ticks.fixed_start[jobs] != self.starts),
            jobs[:, : len(ticks.kept_order)] != ticks.kept_order,
            forbidden[:, len(ticks.kept_order) :, 0],
        )
        return self._fits_breaks & ~np.hstack(faults).any(axis=1)

    def steps(self, term):
        """Each order's value in the steps of `term_units`, in Python's numbers, which are exact."""
        quantity = term.removeprefix("weighted-")
        parts = self._parts(quantity).astype(object)
        if quantity != term:
            weights = self.shop.weights(f"{quantity.removesuffix('time')}_weight")
            whole = [int(weight) if weight.denominator == 1 else weight for weight in weights]
            parts = parts * np.array(whole, dtype=object)[self.jobs]
        return parts.max(axis=1) if term in MAXIMA else parts.sum(axis=1)

    def _parts(self, quantity):
        ticks, jobs = self.ticks, self.jobs
        lateness = np.where(ticks.has_due[jobs], self.ends - ticks.due[jobs], 0)
        match quantity:
            case "makespan" | "completion":
                return self.ends
            case "flowtime":
                return self.ends - ticks.release[jobs]
            case "tardiness" | "max-tardiness":
                return lateness.clip(0)
            case "earliness":
                return (-lateness).clip(0)
            case "tardy-jobs":
                return (lateness > 0).astype(int)
            case "setup-time":
                return self.setups.sum(axis=2)
            case "setup-cost":
                tables = ticks.first_setup_costs[None], ticks.setup_costs[None]
                return self._changeovers(*tables, 1)[..., 0]
            case "machine-idle":
                starts = self.starts[..., None]
                gaps = (starts + self._enters)[:, 1:] - (starts + self._leaves)[:, :-1]
                return gaps.clip(0).sum(axis=1).astype(object) * ticks.idle_cost
        raise NotImplementedError(quantity)
