"""Ever stronger relaxations: price, prune, forbid cycles, and again."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import LATE, job_costs
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.dp.dual_ascent import Ascent, delay_costs, worth
from nowait.solvers.dp.guards import Guard, guards_for
from nowait.solvers.dp.network import FROM, Network
from nowait.solvers.dp.ng_paths import frequent_cycles, most_skipped, refine
from nowait.solvers.dp.precedences import priced_pairs, with_clock
from nowait.solvers.dp.relaxation import Relaxation
from nowait.solvers.dp.state_space import cell_width, fits_positions, position_network, time_network
from nowait.solvers.dp.windows import Windows

_BYTES_PER_ARC = 100  # with its share of the nodes' tables, the copies, and room for the labels
_MOST_ARCS = 40_000_000
_MOST_BATCHES = 40
_SLOW_GROWTH = 1.4  # of the arcs by one refinement; below it, the next forbids more cycles
_FIRST_NETWORK_GAIN = 3  # it has no copies, and good prices prune it at once
_ARCS_PER_CALL = 30_000  # the time that a step spends in Python


def most_arcs(budget: Budget) -> int:
    return min(_MOST_ARCS, budget.memory_bytes // _BYTES_PER_ARC)


class Stage(NamedTuple):
    relaxation: Relaxation
    guards: tuple[Guard, ...]
    windows: Windows


class Tightening:
    """Iterating yields each stronger stage, after reporting its bound."""

    def __init__(self, search: Search, windows: Windows, duals: CycleCover, budget: Budget) -> None:
        self.search, self.windows, self.budget = search, windows, budget
        self.work = 0  # arcs scanned: a clock that gives the same run every time
        problem = search.problem
        order = search.best if search.best is not None else search.start
        if order is None:
            order = np.argsort(windows.closes, kind="stable")
        ends = problem.timing(order).clip(max=problem.shop.ticks.horizon)
        self._order, self._ends = order, ends
        self._guess = worth(problem, order, ends, duals)
        self._guards = guards_for(problem, order, ends, self._guess, duals)
        if fits_positions(problem):  # its slopes would count against a guard too
            self._guards = []
        self._pairs = priced_pairs(problem.arrays.precedences, windows)
        self._ceiling = np.full(problem.n + 1, np.inf)
        if windows.optional:  # leaving a job out costs its rate, so no prize can be higher
            self._ceiling[:-1] = problem.arrays.rates[0, :, LATE]
            self._guess[0, :-1] = self._ceiling[:-1] / 2

    def __iter__(self) -> Iterator[Stage]:
        relaxation, stride = self._first()
        cycles: list[tuple[int, ...]] = []
        count, idle = max(3, self.search.problem.n // 8), 0
        while idle < 5:
            ascent = Ascent(relaxation, self._guess, self._ceiling, stride)
            before = relaxation.value
            yield from self._climb(ascent)
            relaxation, stride = ascent.best, 0.02
            found = frequent_cycles(ascent.paths, self.windows.before)
            found[:0] = most_skipped(ascent.paths, relaxation.problem)
            gap = self.search.upper - relaxation.value
            idle = idle + 1 if relaxation.value - before < 0.005 * gap else 0
            network = None
            while found and count and network is None:
                room = min(most_arcs(self.budget), 4 * len(relaxation.network.head) + 10_000)
                trial = cycles + found[:count]
                network = refine(
                    relaxation,
                    trial,
                    self.windows.before,
                    self.search.upper,
                    room,
                    self.budget.flag,
                )
                self.budget.check()
                self.work += 2 * room
                count = count // 2 if network is None else count
            if network is None:
                return
            if len(network.head) < _SLOW_GROWTH * len(relaxation.network.head):
                count = min(2 * count, len(found))
            cycles, relaxation = trial, replace(relaxation, network=network)

    def _first(self) -> tuple[Relaxation, float]:
        problem, windows = self.search.problem, self.windows
        n, arcs = problem.n, most_arcs(self.budget)
        if fits_positions(problem):
            return self._unpriced(position_network(problem, windows)), 0.1
        cells = 8 * n * n * (4 if "breaks" in problem.features else 1)
        width = cell_width(problem, windows, arcs, cells)
        rough_width = cell_width(problem, windows, arcs // 8, 16 * n)
        tuned = self._roughly_tuned(self._rough(rough_width)) if rough_width > 2 * width else None
        if tuned and self._lost_to_rounding(width) > (self.search.upper - tuned.value) / 2:
            width = cell_width(problem, windows, _FIRST_NETWORK_GAIN * arcs, cells)
        self.search.stats["cell_width"] = width
        fine = self._unpriced(self._time_network(width))
        return (replace(tuned, network=fine.network, gap=None), 0.02) if tuned else (fine, 0.1)

    def _unpriced(self, network: Network) -> Relaxation:
        """With the first guess at the prizes, and no price on any rule."""
        weights, pulls = np.eye(len(self._guess))[0], np.zeros(len(self._pairs))
        network = with_clock(network) if len(pulls) else network
        prices = self._guess[0], weights
        return Relaxation(self.search.problem, network, *prices, pairs=self._pairs, pulls=pulls)

    def _rough(self, width: int) -> Relaxation:
        """Paths would seek out the gaps that are rounded down. So each arc pays for its rounding,
        at what a tick costs the best order at that time."""
        problem, network = self.search.problem, self._time_network(width, rough=True)
        later = np.append(delay_costs(problem, self._order, self._ends)[0], 0)
        slope = later[np.searchsorted(self._ends, network.times[:, FROM], side="right")]
        rounding = (problem.separation + width // 2) % width - width // 2
        return replace(self._unpriced(network._replace(slope=slope)), gap=rounding)

    def _roughly_tuned(self, start: Relaxation) -> Relaxation:
        ascent, n = Ascent(start, self._guess, self._ceiling, 0.1), start.problem.n
        for step in range(1, n * n // 20 * len(start.weights) + 10 + 20 * len(start.pairs)):
            # Rounding can cut off every real order, and then the prices would run away.
            upper = self.search.upper
            if ascent.finished or ascent.best.value > upper:
                break
            if step % n == 0:  # with room to spare, as a rough path can cost more than its order
                ascent.best = ascent.best.pruned(int(2 * upper - ascent.best.value) + upper // 200)
            self._step(ascent)
        return ascent.best

    def _lost_to_rounding(self, width: int) -> float:
        """About how much cells of that width would lower the value of the best order."""
        problem, order = self.search.problem, self._order
        ends = problem.completions(order)
        behind = (np.diff(ends, prepend=0) % width).cumsum()
        rates = problem.arrays.rates[0, order]
        return float((job_costs(rates, ends) - job_costs(rates, ends - behind)).clip(0).sum())

    def _time_network(self, width: int, *, rough: bool = False) -> Network:
        network = time_network(
            self.search.problem, self.windows, width, self.budget.flag, rough=rough
        )
        self.budget.check()
        return network

    def _climb(self, ascent: Ascent) -> Iterator[Stage]:
        """Step until two batches in a row close no worthwhile share of the gap."""
        search, stalls, pruned_at = self.search, 0, math.inf
        for batch in range(_MOST_BATCHES):
            before = ascent.best.value
            for _ in range(10 + search.problem.n // 4):
                self._report(ascent.best)
                if ascent.finished or search.settled:
                    break
                if search.upper - ascent.best.value < 0.7 * pruned_at:
                    ascent.best = ascent.best.pruned(search.upper)
                    pruned_at = search.upper - ascent.best.value
                self._step(ascent)
            ascent.best = ascent.best.pruned(search.upper)
            if batch == 1:  # by now the network has shrunk
                ascent.best = self._guarded(ascent.best)
            self._report(ascent.best)
            yield Stage(ascent.best, tuple(self._guards), self.windows)
            gained = ascent.best.value - before
            stalls = 0 if gained > 0.02 * (search.upper - ascent.best.value) else stalls + 1
            if ascent.finished or stalls >= 2:
                return

    def _guarded(self, relaxation: Relaxation) -> Relaxation:
        """Tune each guard's prices, and prune by them."""
        for index, guard in enumerate(self._guards):
            ascent = Ascent(guard.beside(relaxation), guard.guess, self._ceiling, 0.04)
            for _ in range(10 + self.search.problem.n):
                if not ascent.finished and ascent.best.value <= guard.cutoff:
                    self._step(ascent)
            self._guards[index] = guard._replace(prizes=ascent.best.prizes)
            relaxation = self._guards[index].prune(relaxation)
        return relaxation

    def _step(self, ascent: Ascent) -> None:
        self.budget.check()
        ascent.step()
        self.work += len(ascent.best.network.head) + _ARCS_PER_CALL

    def _report(self, relaxation: Relaxation) -> None:
        self.search.raise_bound(relaxation.bound(relaxation.cheapest, self.search.upper))
