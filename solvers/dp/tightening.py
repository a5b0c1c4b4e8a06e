"""Ever tighter relaxations: optimise the multipliers, fix arcs by reduced cost, forbid cycles, and
repeat."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import LATE, job_costs
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.dp.constraint_bounds import ConstraintBound, binding_constraints
from nowait.solvers.dp.dual_ascent import DualAscent, delay_costs, initial_multipliers
from nowait.solvers.dp.network import FROM, Network
from nowait.solvers.dp.ng_paths import Cycle, frequent_cycles, most_skipped, refine
from nowait.solvers.dp.precedences import relaxed_pairs, with_clock
from nowait.solvers.dp.relaxation import Relaxation
from nowait.solvers.dp.state_space import cell_width, fits_positions, position_network, time_network
from nowait.solvers.dp.windows import Windows

_BYTES_PER_ARC = 100  # with its share of the nodes' tables, the copies, and room for the labels
_MOST_ARCS = 40_000_000
_MOST_BATCHES = 40
_SLOW_GROWTH = 1.4  # of the arcs by one refinement; below it, the next forbids more cycles
_FIRST_NETWORK_GAIN = 3  # it has no copies, and good multipliers prune it at once
_ARCS_PER_CALL = 30_000  # the time that a step spends in Python


def most_arcs(budget: Budget) -> int:
    return min(_MOST_ARCS, budget.memory_bytes // _BYTES_PER_ARC)


class Snapshot(NamedTuple):
    """The relaxations at one moment of the tightening, for a beam search to take its bounds
    from."""

    relaxation: Relaxation
    constraint_bounds: tuple[ConstraintBound, ...]


class Tightening:
    """Iterating yields a snapshot of each tighter relaxation, after reporting its bound."""

    def __init__(self, search: Search, windows: Windows, duals: CycleCover, budget: Budget) -> None:
        self.search, self.windows, self.budget = search, windows, budget
        self.work = 0  # arcs scanned: a clock that gives the same run every time
        problem = search.problem
        order = search.best if search.best is not None else search.start
        if order is None:
            order = np.argsort(windows.closes, kind="stable")
        ends = problem.timing(order).clip(max=problem.shop.ticks.horizon)
        self._order, self._ends = order, ends
        self._guess = initial_multipliers(problem, order, ends, duals)
        self._constraint_bounds = binding_constraints(problem, order, ends, self._guess, duals)
        if fits_positions(problem):  # its slopes would count against a constraint too
            self._constraint_bounds = []
        self._pairs = relaxed_pairs(problem.arrays.precedences, windows)
        self._ceiling = np.full(problem.n + 1, np.inf)
        if windows.optional:  # leaving a job out costs its rate, so no multiplier is higher
            self._ceiling[:-1] = problem.arrays.rates[0, :, LATE]
            self._guess[0, :-1] = self._ceiling[:-1] / 2

    def __iter__(self) -> Iterator[Snapshot]:
        relaxation, step_size = self._first()
        cycles: list[Cycle] = []
        count, stalls = max(3, self.search.problem.n // 8), 0
        while stalls < 5:
            ascent = DualAscent(relaxation, self._guess, self._ceiling, step_size)
            before = relaxation.value
            yield from self._ascend(ascent)
            relaxation, step_size = ascent.best, 0.02
            found = frequent_cycles(ascent.paths, self.windows.before)
            found[:0] = most_skipped(ascent.paths, relaxation.problem)
            gap = self.search.upper - relaxation.value
            stalls = stalls + 1 if relaxation.value - before < 0.005 * gap else 0
            network, count = self._refined(relaxation, cycles, found, count)
            if network is None:
                return
            cycles += found[:count]
            if len(network.head) < _SLOW_GROWTH * len(relaxation.network.head):
                count = min(2 * count, len(found))
            relaxation = replace(relaxation, network=network)

    def _refined(
        self, relaxation: Relaxation, old: list[Cycle], new: list[Cycle], count: int
    ) -> tuple[Network | None, int]:
        """The network without the `old` cycles and the first `count` of the `new`. That count is
        halved until the network fits, and is returned too."""
        room = min(most_arcs(self.budget), 4 * len(relaxation.network.head) + 10_000)
        while new and count:
            cycles, cutoff = old + new[:count], self.search.upper
            network = refine(
                relaxation, cycles, self.windows.before, cutoff, room, self.budget.flag
            )
            self.budget.check()
            self.work += 2 * room
            if network is not None:
                return network, count
            count //= 2
        return None, count

    def _first(self) -> tuple[Relaxation, float]:
        """The first relaxation, and a step size for its ascent. Where cells are fine, the
        multipliers are first tuned on a rough network, which is much smaller."""
        problem, windows = self.search.problem, self.windows
        n, arcs = problem.n, most_arcs(self.budget)
        if fits_positions(problem):
            return self._initial(position_network(problem, windows)), 0.1
        cells = 8 * n * n * (4 if "breaks" in problem.features else 1)
        width = cell_width(problem, windows, arcs, cells)
        rough_width = cell_width(problem, windows, arcs // 8, 16 * n)
        tuned = self._roughly_tuned(self._rough(rough_width)) if rough_width > 2 * width else None
        if tuned and self._lost_to_rounding(width) > (self.search.upper - tuned.value) / 2:
            width = cell_width(problem, windows, _FIRST_NETWORK_GAIN * arcs, cells)
        self.search.stats["cell_width"] = width
        fine = self._initial(self._time_network(width))
        return (
            (replace(tuned, network=fine.network, separation=None), 0.02) if tuned else (fine, 0.1)
        )

    def _initial(self, network: Network) -> Relaxation:
        """With the first guess at the jobs' multipliers, and all others at 0."""
        weights, pair_multipliers = np.eye(len(self._guess))[0], np.zeros(len(self._pairs))
        network = with_clock(network) if len(pair_multipliers) else network
        return Relaxation(
            self.search.problem,
            network,
            self._guess[0],
            weights,
            pairs=self._pairs,
            pair_multipliers=pair_multipliers,
        )

    def _rough(self, width: int) -> Relaxation:
        """Paths would seek out the separations that are rounded down. So each arc pays for its
        rounding, at what a tick costs the best order at that time."""
        problem, network = self.search.problem, self._time_network(width, rough=True)
        later = np.append(delay_costs(problem, self._order, self._ends)[0], 0)
        slope = later[np.searchsorted(self._ends, network.times[:, FROM], side="right")]
        rounding = (problem.separation + width // 2) % width - width // 2
        return replace(self._initial(network._replace(slope=slope)), separation=rounding)

    def _roughly_tuned(self, start: Relaxation) -> Relaxation:
        ascent, n = DualAscent(start, self._guess, self._ceiling, 0.1), start.problem.n
        for step in range(1, n * n // 20 * len(start.weights) + 10 + 20 * len(start.pairs)):
            # Rounding can cut off every real order, and then the multipliers would diverge.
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

    def _ascend(self, ascent: DualAscent) -> Iterator[Snapshot]:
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
                ascent.best = self._pruned_by_constraints(ascent.best)
            self._report(ascent.best)
            yield Snapshot(ascent.best, tuple(self._constraint_bounds))
            gained = ascent.best.value - before
            stalls = 0 if gained > 0.02 * (search.upper - ascent.best.value) else stalls + 1
            if ascent.finished or stalls >= 2:
                return

    def _pruned_by_constraints(self, relaxation: Relaxation) -> Relaxation:
        """Tune the multipliers of each constraint's bound, and prune by them."""
        for index, bound in enumerate(self._constraint_bounds):
            ascent = DualAscent(bound.on_network_of(relaxation), bound.guess, self._ceiling, 0.04)
            for _ in range(10 + self.search.problem.n):
                if not ascent.finished and ascent.best.value <= bound.cutoff:
                    self._step(ascent)
            self._constraint_bounds[index] = bound._replace(
                job_multipliers=ascent.best.job_multipliers
            )
            relaxation = self._constraint_bounds[index].prune(relaxation)
        return relaxation

    def _step(self, ascent: DualAscent) -> None:
        self.budget.check()
        ascent.step()
        self.work += len(ascent.best.network.head) + _ARCS_PER_CALL

    def _report(self, relaxation: Relaxation) -> None:
        self.search.raise_bound(relaxation.bound(relaxation.cheapest, self.search.upper))
