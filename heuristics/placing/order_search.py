"""Running the annealing: its settings, its windows on a long order, and its cooling."""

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
from nowait.heuristics.placing.cooling import cooling
from nowait.heuristics.placing.placer import fill, finished_plan, new_timetable
from nowait.heuristics.placing.starts import first_orders, tick_costs, usual_step
from nowait.problem.arrays.costs import DUE, EARLY, job_costs
from nowait.problem.arrays.flexible import CLASHES, FlexibleArrays, waiting_pays
from nowait.problem.arrays.lanes import Records
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Plan, Search

_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.15, 0.02  # in usual steps between two jobs
_LOOK_BACK, _MARGIN, _PACE, _FAR = 4, 0.8, 1.0, 50
_WHOLE_UP_TO, _WINDOW = 150, 40  # longer orders are searched a window at a time
_SLICE = 2_000  # sweeps times jobs between two returns to Python


class OrderSearch:
    """The annealing's state on a shop, or on its mirror image. It offers its best plans."""

    def __init__(self, search: Search, arrays: FlexibleArrays, mirrored: bool, seed: int) -> None:
        self.search, self.unmirrored, self.mirrored = search, arrays, mirrored
        self.arrays = _mirror(arrays) if mirrored else arrays
        self.table = new_timetable(arrays, search.problem.shop.ticks)
        n, kept, rates, step = len(arrays.jobs), arrays.jobs.kept, arrays.rates, usual_step(arrays)
        self.count = count = int((~kept).sum())

        totals = np.zeros((2, count + 1, SUMS + len(rates)), dtype=np.int64)
        ends = self.table.runs.end[kept]
        totals[NOW, 0, REACH] = ends.max(initial=0)
        totals[NOW, 0, WORST] = (ends - arrays.rates[0, kept, DUE]).max(initial=0)
        totals[NOW, 0, FAULT] = np.maximum(ends - arrays.jobs.latest[kept], 0).sum()
        totals[NOW, 0, SUMS:] = job_costs(arrays.rates[:, kept], ends).sum(axis=1)
        self.state = AnnealingState(
            orders=np.zeros((2, count), dtype=np.int64),
            totals=totals,
            ends=np.zeros(n, dtype=np.int64),
            slope=np.zeros(count + 1),
            tick_cost=tick_costs(arrays),
            best=self.table.slots.copy(),
            best_order=np.zeros(count, dtype=np.int64),
            best_target=np.zeros(n, dtype=np.int64),
            best_value=np.full(1, UNLIMITED),
            random=np.random.default_rng([seed, mirrored]).integers(2**62, size=1),
        )
        unit, waiting = float(self.state.tick_cost[0]), waiting_pays(arrays)
        pace = 0.0 if waiting else _PACE * unit / n
        # Dates, breaks, setups and routes leave gaps for later jobs to fill. Elsewhere speed wins.
        gaps = (
            waiting or arrays.jobs.ready.any() or len(arrays.breaks) or arrays.lanes.sequenced.any()
        )
        gaps = (
            gaps
            or (np.diff(arrays.operations.machine)[np.diff(arrays.operations.job) == 0] < 0).any()
        )
        self.leaves_gaps = bool(gaps)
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
            waiting_pays=waiting,
        )

        self._start()

    def _start(self) -> None:
        """Try the first orders, with and without waiting for the due dates."""
        arrays, given = self.unmirrored, (self.search.best, self.search.start)
        orders = [order[~arrays.jobs.kept[order]] for order in given if order is not None]
        orders += first_orders(arrays)
        wanted = arrays.rates[0, :, DUE] * arrays.rates[..., EARLY].any(axis=0)
        for target in (0, wanted) if wanted.any() else (0,):
            self.table.runs.target = target
            for order in orders[::-1]:
                self.adopt(order)
        self.offer()

    def adopt(self, order: Ints) -> None:
        self.state.orders[:] = order
        self.sweep(self.setting, 0, self.search.budget)

    def catch_up(self) -> None:
        """Try the order of a better plan that somebody else has offered."""
        with self.search.lock:
            order, value = self.search.best, self.search.upper
        if order is not None and value < self.state.best_value[0] and not self.mirrored:
            self.table.runs.target, self.table.slots.preferred = 0, -1
            self.adopt(order[~self.arrays.jobs.kept[order]])

    def return_to_best(self) -> None:
        state, table = self.state, self.table
        if state.best_value[0] < UNLIMITED:
            state.orders[:], table.runs.target = state.best_order, state.best_target
            table.slots.preferred = state.best.preferred

    def sweep(self, setting: Setting, sweeps: int, budget: Budget) -> None:
        setting = setting._replace(penalty=self.setting.penalty)
        valid = anneal(self.arrays, self.table, self.state, setting, sweeps, budget.flag)
        unit = float(self.state.tick_cost[0])
        penalty = setting.penalty * (0.9 if valid else 1.5)
        self.setting = self.setting._replace(
            penalty=min(max(penalty, unit), 1e4 * unit * self.count)
        )

    def offer(self) -> bool:
        if self.state.best_value[0] >= self.search.upper:
            return False
        arrays, slots = self.unmirrored, self.state.best
        if self.mirrored:
            slots, end = slots[_reversal(arrays)], slots.end.max()
            slots.start, slots.leave = end - slots.end, end - slots.start
            slots.end = slots.leave
        value = self.state.best_value[0]
        taken = self.search.offer_plan(
            *finished_plan(arrays, self.search.problem.shop.ticks, slots)
        )
        if value < self.search.upper:  # the checker refused it, so it must not hide later plans
            self.state.best_value[0] = UNLIMITED
        return taken

    def rough_plan(self) -> Plan | None:
        """The plan of the current order, if it breaks no rules but deadlines and caps."""
        arrays, ticks = self.unmirrored, self.search.problem.shop.ticks
        table = new_timetable(arrays, ticks)
        if fill(arrays, table, self.state.orders[NOW], True) or table.changes[CLASHES]:
            return None
        return finished_plan(arrays, ticks, table.slots)

    def windows(self) -> Iterator[Setting]:
        """Each comes with the jobs before it in the timetable. The last one reaches the end."""
        arrays, state, count = self.arrays, self.state, self.count
        size = count if count <= _WHOLE_UP_TO else _WINDOW
        slopes, first = state.slope.copy(), 0
        try:
            while first + size < count:
                tail = float(max(slopes[first + size], state.tick_cost[0]) - arrays.makespan_rate)
                yield self.setting._replace(first=first, stop=first + size, tail=max(tail, 0.0))
                advance(arrays, self.table, state, self.setting, first, first + size // 2)
                first += size // 2
            yield self.setting._replace(first=first)
        finally:
            clear(arrays, self.table, state, 0, first)

    def cool(self, length: int, budget: Budget, share: float) -> Iterator[float]:
        """Cool each window in turn; see `cooling`.

        It yields the sweeps through the whole order that it has made since it last did.
        """
        self.return_to_best()
        self.sweep(self.setting, 0, budget)
        for window in self.windows():
            size = window.stop - window.first
            own = share / max(1, 2 * (self.count - window.first) / max(size, 1) - 1)
            for sweeps, progress in cooling(length, _SLICE // max(size, 1), budget, own):
                ratio = _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** progress
                self.sweep(window._replace(temperature=window.step * ratio), sweeps, budget)
                self.offer()
                yield sweeps * (size + 1) / (self.count + 1)


def can_mirror(problem: Problem, arrays: FlexibleArrays) -> bool:
    """Whether a plan read backwards is a plan of the mirrored shop, of the same value."""
    operations = arrays.operations
    return (
        problem.features <= {"stages", "steps"}
        and problem.objective.factors.keys() == {"makespan"}
        and not (arrays.lanes.sequenced.any() or len(arrays.breaks))
        and not (operations.blocks.any() or (operations.offset >= 0).any())
    )


def _reversal(arrays: FlexibleArrays) -> Ints:
    jobs = arrays.jobs[arrays.operations.job]
    return np.asarray(jobs.first + jobs.stop - 1 - np.arange(len(jobs)))


def _mirror(arrays: FlexibleArrays) -> FlexibleArrays:
    """The shop with time running backwards: each job takes its steps last to first."""
    operations: Records = arrays.operations[_reversal(arrays)]
    operations.wait = np.roll(operations.wait, -1)
    return arrays._replace(operations=operations)
