"""The search for a good plan: rounds of annealing, each longer than the one before."""

import math
from collections.abc import Iterator

import numpy as np

from nowait.heuristics.placing.annealing import (
    FAULT,
    NOW,
    REACH,
    SUMS,
    WORST,
    AnnealingState,
    Setting,
    advance,
    anneal,
    clear,
)
from nowait.heuristics.placing.placer import new_schedule, place_order
from nowait.heuristics.placing.starts import first_orders, work_per_job
from nowait.problem.arrays.costs import DUE, EARLY, FLOW, LATE, job_costs
from nowait.problem.arrays.flexible import FlexibleArrays, finished_plan, flexible_arrays
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.15, 0.02  # in usual steps between two jobs
_LOOK_BACK, _MARGIN, _PACE, _FAR = 4, 0.8, 1.0, 50
_FIRST_SWEEPS, _GROWTH = 10, 4
_LEVELS = 10
_WHOLE_UP_TO, _WINDOW = 150, 40  # longer orders are searched a window at a time
_SLICE = 2_000  # sweeps times jobs between two returns to Python
_LONGEST_ROUND, _PATIENCE = 1_000, 3_000  # sweeps per job


class _Direction:
    """The annealing's state on a shop, or on its mirror image."""

    def __init__(self, search: Search, arrays: FlexibleArrays, mirrored: bool, seed: int) -> None:
        self.search, self.arrays, self.mirrored = search, arrays, mirrored
        self.schedule = new_schedule(arrays, search.problem.shop.ticks)
        (n, m), kept, rates = arrays.times.shape, arrays.kept[:-1], arrays.rates.astype(float)
        self.count = count = int((~kept).sum())
        step = max(1.0, float(work_per_job(arrays).mean()))
        per_change = arrays.change_rates @ [arrays.setups.mean(), arrays.costs.mean()]
        tick_cost = rates[..., FLOW : EARLY + 1].sum(axis=2).mean(axis=1)
        tick_cost += (rates[..., LATE].mean(axis=1) + per_change) / step
        tick_cost[0] += (arrays.makespan_rate + arrays.max_tardiness_rate) / 4

        totals = np.zeros((2, count + 1, SUMS + len(rates)), dtype=np.int64)
        ends = self.schedule.end[kept]
        totals[NOW, 0, REACH] = ends.max(initial=0)
        totals[NOW, 0, WORST] = (ends - arrays.rates[0, kept, DUE]).max(initial=0)
        totals[NOW, 0, FAULT] = np.maximum(ends - arrays.latest[kept], 0).sum()
        totals[NOW, 0, SUMS:] = job_costs(arrays.rates[:, kept], ends).sum(axis=1)
        self.state = AnnealingState(
            orders=np.zeros((2, count), dtype=np.int64),
            totals=totals,
            ends=np.zeros(n, dtype=np.int64),
            slope=np.zeros(count + 1),
            tick_cost=np.where(tick_cost > 0, tick_cost, 1.0),
            best=np.zeros((2, n, m), dtype=np.int64),
            best_order=np.zeros(count, dtype=np.int64),
            best_target=np.zeros(n, dtype=np.int64),
            best_preferred=np.zeros((n, m), dtype=np.int64),
            best_value=np.full(1, UNLIMITED),
            parallel_stages=np.flatnonzero(arrays.tracked & (arrays.stations > 1)),
            random=np.random.default_rng([seed, mirrored]).integers(2**62, size=1),
        )
        unit, waiting_pays = float(self.state.tick_cost[0]), bool(arrays.rates[..., EARLY].any())
        pace = 0.0 if waiting_pays else _PACE * unit / n
        # Dates, breaks and setups leave gaps that later jobs should fill. Elsewhere speed wins.
        gaps = waiting_pays or arrays.ready.any() or len(arrays.breaks) or arrays.tracked.any()
        self.setting = Setting(
            first=0,
            stop=count,
            look_back=_LOOK_BACK if gaps else 1,
            step=step,
            temperature=0.0,
            penalty=10 * unit,
            pace=pace,
            tail=0.0,
            margin=_MARGIN * step,
            far=_FAR,
            waiting_pays=waiting_pays,
        )

    def adopt(self, order: Ints, budget: Budget) -> None:
        self.state.orders[:] = order
        self.sweep(self.setting, 0, budget)

    def return_to_best(self) -> None:
        state, schedule = self.state, self.schedule
        if state.best_value[0] < UNLIMITED:
            state.orders[:], schedule.target[:], schedule.preferred[:] = (
                state.best_order,
                state.best_target,
                state.best_preferred,
            )

    def sweep(self, setting: Setting, sweeps: int, budget: Budget) -> None:
        setting = setting._replace(penalty=self.setting.penalty)
        valid = anneal(self.arrays, self.schedule, self.state, setting, sweeps, budget.flag)
        unit = float(self.state.tick_cost[0])
        penalty = setting.penalty * (0.9 if valid else 1.5)
        self.setting = self.setting._replace(
            penalty=min(max(penalty, unit), 1e4 * unit * self.count)
        )

    def offer(self) -> bool:
        if self.state.best_value[0] >= self.search.upper:
            return False
        starts, stations = self.state.best
        if self.mirrored:
            starts = (
                self.state.best_value[0] // self.arrays.makespan_rate - starts - self.arrays.times
            )
        ticks = self.search.problem.shop.ticks
        return self.search.offer_plan(*finished_plan(self.arrays, ticks, starts, stations))

    def windows(self) -> Iterator[Setting]:
        """Each comes with the jobs before it in the schedule. The last one reaches the end."""
        arrays, state, count = self.arrays, self.state, self.count
        size = count if count <= _WHOLE_UP_TO else _WINDOW
        slopes, first = state.slope.copy(), 0
        try:
            while first + size < count:
                tail = float(max(slopes[first + size], state.tick_cost[0]) - arrays.makespan_rate)
                yield self.setting._replace(first=first, stop=first + size, tail=max(tail, 0.0))
                advance(arrays, self.schedule, state, self.setting, first, first + size // 2)
                first += size // 2
            yield self.setting._replace(first=first)
        finally:
            clear(arrays, self.schedule, state, 0, first)


def _mirror(arrays: FlexibleArrays) -> FlexibleArrays:
    """The shop with time running backwards: each job takes its stages last to first."""
    step = np.arange(arrays.route.shape[1])
    route, wait = (
        np.take_along_axis(table, (arrays.steps[:, None] - skip - step) % len(step), axis=1)
        for table, skip in ((arrays.route, 1), (arrays.wait, 2))
    )
    return arrays._replace(route=route, wait=wait)


class PlacementSearch:
    """A search that can be run a little at a time. It offers each improvement to `search`."""

    def __init__(self, search: Search, seed: int, budget: Budget) -> None:
        self.search, self.budget, self.sweeps, self.improved_at = search, budget, 0.0, 0.0
        problem, arrays = search.problem, flexible_arrays(search.problem)
        self._directions = [_Direction(search, arrays, False, seed)]
        plain = problem.features == {"stages"} and not arrays.tracked.any()
        if plain and problem.objective.factors.keys() == {"makespan"}:
            self._directions.insert(seed % 2, _Direction(search, _mirror(arrays), True, seed))
        orders = list(first_orders(arrays))
        for given in (search.start, search.best):
            if given is not None:
                search.offer_plan(*place_order(problem, given))
                orders.insert(0, given[~arrays.kept[given]])
        for direction in self._directions:
            for target in {0, direction.setting.waiting_pays}:
                direction.schedule.target[:] = (
                    target * arrays.rates[0, :, DUE] * (arrays.rates[..., EARLY].any(axis=0))
                )
                for order in orders[::-1]:
                    direction.adopt(order, search.budget)
            direction.offer()
        self._steps = self._rounds(budget)

    @property
    def finished(self) -> bool:
        return self.search.settled or self.search.upper == 0 or self.budget.expired()

    def run(self, sweeps: float) -> None:
        """Go on for about that many sweeps, or until the budget ends or the problem is settled."""
        goal = self.sweeps + sweeps
        while self.sweeps < goal and not self.finished:
            self.sweeps += next(self._steps)

    def _rounds(self, budget: Budget) -> Iterator[float]:
        length = _FIRST_SWEEPS
        while True:
            direction = self._directions[0]
            direction.return_to_best()
            direction.sweep(direction.setting, 0, budget)
            yield from self._round(direction, length, budget)
            self._directions.reverse()
            length = min(length * _GROWTH, _LONGEST_ROUND * (direction.count + 1))

    def _round(self, direction: _Direction, length: int, budget: Budget) -> Iterator[float]:
        """Cool each window in `length` sweeps, or by the clock if no longer round would fit."""
        count, step = direction.count, direction.setting.step
        for window in direction.windows():
            size = window.stop - window.first
            share = 1 / max(1, 2 * (count - window.first) / max(size, 1) - 1)
            began, seconds = budget.elapsed(), 0.97 * share * budget.remaining() + 1e-9
            done, progress = 0, 0.0
            while progress < 1:
                sweeps = max(1, min(length // _LEVELS, done + 1, _SLICE // max(size, 1)))
                temperature = (
                    step * _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** progress
                )
                direction.sweep(window._replace(temperature=temperature), sweeps, budget)
                if direction.offer():
                    self.improved_at = self.sweeps
                done += sweeps
                spent = (budget.elapsed() - began) / seconds
                progress = spent if spent * _GROWTH > done / length else done / length
                yield sweeps * (size + 1) / (count + 1)


def run(search: Search, *, iterations: int | None = None) -> None:
    """Make `iterations` sweeps through the order. By default, stop long after the last gain."""
    placing = PlacementSearch(search, search.budget.seed, search.budget)
    if iterations is not None:
        placing.run(iterations)
    else:
        patience = _PATIENCE * search.problem.n
        while (
            left := placing.improved_at + patience - placing.sweeps
        ) > 0 and not placing.finished:
            placing.run(left)
    search.stats["iterations"] = math.ceil(placing.sweeps)
