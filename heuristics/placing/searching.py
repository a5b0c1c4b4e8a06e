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
    Setting,
    Walk,
    advance,
    anneal,
    clear,
)
from nowait.heuristics.placing.placer import new_board, place_order
from nowait.heuristics.placing.starts import first_orders, work_per_job
from nowait.problem.arrays.costs import DUE, EARLY, FLOW, LATE, job_costs
from nowait.problem.arrays.flexible import Line, finished_plan, line_of
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

_HOT, _COLD = 0.15, 0.02  # in usual steps between two jobs
_LOOK_BACK, _MARGIN, _PACE, _FAR = 4, 0.8, 1.0, 50
_FIRST_SWEEPS, _GROWTH = 10, 4
_LEVELS = 10
_WHOLE_UP_TO, _WINDOW = 150, 40  # longer orders are searched a window at a time
_SLICE = 2_000  # sweeps times jobs between two returns to Python
_LONGEST_ROUND, _PATIENCE = 1_000, 3_000  # sweeps per job


class _Direction:
    """The annealing's state on a line, or on its mirror image."""

    def __init__(self, search: Search, line: Line, mirrored: bool, seed: int) -> None:
        self.search, self.line, self.mirrored = search, line, mirrored
        self.board = new_board(line, search.problem.shop.ticks)
        (n, m), kept, rates = line.times.shape, line.kept[:-1], line.rates.astype(float)
        self.count = count = int((~kept).sum())
        step = max(1.0, float(work_per_job(line).mean()))
        per_change = line.change_rates @ [line.setups.mean(), line.costs.mean()]
        tick_cost = rates[..., FLOW : EARLY + 1].sum(axis=2).mean(axis=1)
        tick_cost += (rates[..., LATE].mean(axis=1) + per_change) / step
        tick_cost[0] += (line.makespan_rate + line.max_tardiness_rate) / 4

        tally = np.zeros((2, count + 1, SUMS + len(rates)), dtype=np.int64)
        ends = self.board.end[kept]
        tally[NOW, 0, REACH] = ends.max(initial=0)
        tally[NOW, 0, WORST] = (ends - line.rates[0, kept, DUE]).max(initial=0)
        tally[NOW, 0, FAULT] = np.maximum(ends - line.latest[kept], 0).sum()
        tally[NOW, 0, SUMS:] = job_costs(line.rates[:, kept], ends).sum(axis=1)
        self.walk = Walk(
            orders=np.zeros((2, count), dtype=np.int64),
            tally=tally,
            ends=np.zeros(n, dtype=np.int64),
            slope=np.zeros(count + 1),
            tick_cost=np.where(tick_cost > 0, tick_cost, 1.0),
            best=np.zeros((2, n, m), dtype=np.int64),
            best_order=np.zeros(count, dtype=np.int64),
            best_aim=np.zeros(n, dtype=np.int64),
            best_wish=np.zeros((n, m), dtype=np.int64),
            best_value=np.full(1, UNLIMITED),
            choosy=np.flatnonzero(line.tracked & (line.stations > 1)),
            random=np.random.default_rng([seed, mirrored]).integers(2**62, size=1),
        )
        unit, aiming = float(self.walk.tick_cost[0]), bool(line.rates[..., EARLY].any())
        pace = 0.0 if aiming else _PACE * unit / n
        # Dates, breaks and setups leave gaps that later jobs should fill. Elsewhere speed wins.
        gaps = aiming or line.ready.any() or len(line.breaks) or line.tracked.any()
        self.setting = Setting(
            0,
            count,
            _LOOK_BACK if gaps else 1,
            step,
            0.0,
            10 * unit,
            pace,
            0.0,
            _MARGIN * step,
            _FAR,
            aiming,
        )

    def adopt(self, order: Ints, budget: Budget) -> None:
        self.walk.orders[:] = order
        self.sweep(self.setting, 0, budget)

    def return_to_best(self) -> None:
        walk, board = self.walk, self.board
        if walk.best_value[0] < UNLIMITED:
            walk.orders[:], board.aim[:], board.wish[:] = (
                walk.best_order,
                walk.best_aim,
                walk.best_wish,
            )

    def sweep(self, setting: Setting, sweeps: int, budget: Budget) -> None:
        setting = setting._replace(penalty=self.setting.penalty)
        valid = anneal(self.line, self.board, self.walk, setting, sweeps, budget.flag)
        unit = float(self.walk.tick_cost[0])
        penalty = setting.penalty * (0.9 if valid else 1.5)
        self.setting = self.setting._replace(
            penalty=min(max(penalty, unit), 1e4 * unit * self.count)
        )

    def offer(self) -> bool:
        if self.walk.best_value[0] >= self.search.upper:
            return False
        starts, stations = self.walk.best
        if self.mirrored:
            starts = self.walk.best_value[0] // self.line.makespan_rate - starts - self.line.times
        ticks = self.search.problem.shop.ticks
        return self.search.offer_plan(*finished_plan(self.line, ticks, starts, stations))

    def windows(self) -> Iterator[Setting]:
        """Each comes with the jobs before it on the board. The last one reaches the end."""
        line, walk, count = self.line, self.walk, self.count
        size = count if count <= _WHOLE_UP_TO else _WINDOW
        slopes, first = walk.slope.copy(), 0
        try:
            while first + size < count:
                tail = float(max(slopes[first + size], walk.tick_cost[0]) - line.makespan_rate)
                yield self.setting._replace(first=first, stop=first + size, tail=max(tail, 0.0))
                advance(line, self.board, walk, self.setting, first, first + size // 2)
                first += size // 2
            yield self.setting._replace(first=first)
        finally:
            clear(line, self.board, walk, 0, first)


def _mirror(line: Line) -> Line:
    """The line with time running backwards: each job takes its stages last to first."""
    step = np.arange(line.route.shape[1])
    route, wait = (
        np.take_along_axis(table, (line.steps[:, None] - skip - step) % len(step), axis=1)
        for table, skip in ((line.route, 1), (line.wait, 2))
    )
    return line._replace(route=route, wait=wait)


class Placing:
    """A search that can be run a little at a time. It offers each improvement to `search`."""

    def __init__(self, search: Search, seed: int, budget: Budget) -> None:
        self.search, self.budget, self.sweeps, self.improved_at = search, budget, 0.0, 0.0
        problem, line = search.problem, line_of(search.problem)
        self._directions = [_Direction(search, line, False, seed)]
        plain = problem.features == {"stages"} and not line.tracked.any()
        if plain and problem.objective.factors.keys() == {"makespan"}:
            self._directions.insert(seed % 2, _Direction(search, _mirror(line), True, seed))
        orders = list(first_orders(line))
        for given in (search.start, search.best):
            if given is not None:
                search.offer_plan(*place_order(problem, given))
                orders.insert(0, given[~line.kept[given]])
        for direction in self._directions:
            for aim in {0, direction.setting.aiming}:
                direction.board.aim[:] = (
                    aim * line.rates[0, :, DUE] * (line.rates[..., EARLY].any(axis=0))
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
                heat = step * _HOT * (_COLD / _HOT) ** progress
                direction.sweep(window._replace(heat=heat), sweeps, budget)
                if direction.offer():
                    self.improved_at = self.sweeps
                done += sweeps
                spent = (budget.elapsed() - began) / seconds
                progress = spent if spent * _GROWTH > done / length else done / length
                yield sweeps * (size + 1) / (count + 1)


def run(search: Search, *, iterations: int | None = None) -> None:
    """Make `iterations` sweeps through the order. By default, stop long after the last gain."""
    placing = Placing(search, search.budget.seed, search.budget)
    if iterations is not None:
        placing.run(iterations)
    else:
        patience = _PATIENCE * search.problem.n
        while (
            left := placing.improved_at + patience - placing.sweeps
        ) > 0 and not placing.finished:
            placing.run(left)
    search.stats["iterations"] = math.ceil(placing.sweeps)
