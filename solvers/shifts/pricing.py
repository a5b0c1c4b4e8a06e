"""Pricing one shift: quickly by local search, or exactly by labels."""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, FLOW, TARDY, job_costs
from nowait.problem.arrays.sequencing import closure
from nowait.problem.arrays.shifts import Shifts
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.solvers.shifts.columns import JOBS, SHIFT, SIZE, ShiftDuals, empty_columns
from nowait.solvers.shifts.completion import Bounds, TimeCells, fill_bounds
from nowait.solvers.shifts.improving import Scratch, improve_columns
from nowait.solvers.shifts.labels import BOUND, SETS, Found, PricingLabels, find_sequences

_MOST_CELLS = 1500
_MOST_COLUMNS, _MOST_RECALLED, _POOL = 40, 15, 2500  # for each shift
_MOST_LABELS, _FEW_LABELS = 5_000_000, 100_000
_SUBGRADIENT_STEPS, _MOMENTUM = 30, 0.7


class Priced(NamedTuple):
    columns: Ints
    reduced: Floats  # their reduced costs
    bound: float  # on the reduced cost of any column of the shift; 0 or less


def time_grid(problem: Problem, shifts: Shifts) -> TimeCells | None:
    """None if some separation is shorter than a cell."""
    n = problem.n
    described = np.column_stack([problem.shop.ticks.times, shifts.group[:n]])
    _, example, kind = np.unique(described, axis=0, return_index=True, return_inverse=True)
    kind = kind.ravel()
    width = int((shifts.closes - shifts.opens[:-1]).max()) // _MOST_CELLS + 1
    another = np.zeros_like(example)
    another[kind] = np.arange(n)
    step = shifts.separation[np.ix_(example, another)] // width
    single = np.diag(example == another)
    step[single] = _MOST_CELLS  # it cannot follow itself
    if not step.all():
        return None
    changeover = shifts.changeover[np.ix_(shifts.group[example], example)]
    return TimeCells(
        width, kind, example, step, np.where(changeover < 0, np.inf, changeover), int(step.min())
    )


def _steady_slopes(problem: Problem, shifts: Shifts) -> Ints:
    """See `PricingLabels.slope`."""
    opens, closes, rates = shifts.opens[:-1, None], shifts.closes[:, None], shifts.rates[0]
    late = rates[:, DUE] <= opens
    steady = late | (rates[:, DUE] >= closes)
    steady &= (shifts.earliest <= opens + problem.shop.ticks.total) & (shifts.latest >= closes)
    steady[:, problem.arrays.precedences.ravel()] = False
    return np.where(steady, rates[:, FLOW] + rates[:, TARDY] * late, -1)


class Pricer:
    """One thread's pricing of all shifts."""

    def __init__(
        self, problem: Problem, shifts: Shifts, grid: TimeCells, budget: Budget, seed: int
    ) -> None:
        self.shifts, self.grid, self._budget = shifts, grid, budget
        n, kinds = problem.n, len(grid.example)
        cells = int((shifts.closes - shifts.opens[:-1]).max()) // grid.width + 1
        self._to_go = np.zeros((2, kinds, cells))
        self._with_job, self._visits = np.zeros((kinds, cells)), np.zeros(n)
        # A job's profit less its surplus changes little from one pricing to the next.
        self._par = np.full((len(shifts.closes), n), np.inf)
        self._direction = np.zeros((len(shifts.closes), n))
        self.longest = min(n, cells // grid.least_step + 1)
        keys = np.random.default_rng(0).integers(2**62, size=(2, n + 1))
        keys[1, :n] = keys[1, grid.kind]
        before, words = closure(problem.arrays.precedences, n), -(-n // 64)
        self._beam = PricingLabels(
            labels=np.zeros((0, 0), dtype=np.int64),
            values=np.zeros((0, 0)),
            table=np.zeros(0, dtype=np.int32),
            keys=keys,
            before=before,
            slope=_steady_slopes(problem, shifts),
            closes=np.zeros((n, words), dtype=np.int64),
            needs=np.zeros((n, words), dtype=np.int64),
        )
        self._pool = np.empty((len(shifts.closes), _POOL, JOBS + self.longest), dtype=np.int64)
        self._pooled = np.zeros(len(shifts.closes), dtype=np.int64)
        self._scratch = Scratch(
            before=before if before.any() else np.zeros((0, 0), dtype=np.bool_),
            random=np.random.default_rng(seed).integers(2**62, size=1),
            current=np.zeros(JOBS + n + 1, dtype=np.int64),
            trial=np.zeros(JOBS + n + 1, dtype=np.int64),
            ends=np.zeros(n + 1, dtype=np.int64),
            slopes=np.zeros(n + 1, dtype=np.int64),
            odd=np.zeros(0, dtype=np.int64),
            closed=np.zeros(n, dtype=np.bool_),
        )
        # [shift, job]: it costs no less there. The last row is for all later shifts.
        soonest = np.maximum(shifts.opens[:, None] + problem.shop.ticks.total, shifts.earliest)
        self.least_costs = job_costs(shifts.rates[0], soonest.clip(max=problem.shop.ticks.horizon))

    def improve(self, prices: ShiftDuals, starts: Ints, rounds: int) -> Priced:
        """Search near the columns `starts`. That proves nothing."""
        columns = starts.copy()
        reduced = self.improve_in_place(prices, columns, rounds)
        return Priced(self._padded(columns), reduced, -np.inf)

    def remember(self, columns: Ints) -> None:
        """Keep the latest columns of each shift, as other nodes will want many of them."""
        for shift in np.unique(columns[:, SHIFT]).tolist():
            own = columns[columns[:, SHIFT] == shift]
            pool = self._pool[shift]
            pool[(self._pooled[shift] + np.arange(len(own))) % len(pool)] = own
            self._pooled[shift] += len(own)

    def recall(self, prices: ShiftDuals) -> Priced:
        """The best of the columns that are remembered."""
        pool = self._pool[prices.shift, : self._pooled[prices.shift]]
        reduced = self.improve_in_place(prices, pool, 0)
        best = np.argsort(reduced)[:_MOST_RECALLED]
        return Priced(pool[best], reduced[best], -np.inf)

    def improve_in_place(self, prices: ShiftDuals, columns: Ints, rounds: int) -> Floats:
        """Returns the reduced costs. The columns are left without their padding."""
        jobs = np.flatnonzero(prices.profit > self.least_costs[prices.shift])
        scratch = self._scratch._replace(odd=np.zeros(prices.cuts.shape[1], dtype=np.int64))
        reduced = np.zeros(len(columns))
        improve_columns(self.shifts, prices, jobs, scratch, rounds, columns, reduced)
        return reduced

    def label(self, prices: ShiftDuals, *, narrow: bool = False) -> Priced:
        """Exact pricing, unless the labels do not fit. A `narrow` beam has room for few."""
        surplus, relaxed = self._tuned_surplus(prices)
        self._fill(prices, np.zeros_like(surplus), 1)
        columns = empty_columns(_MOST_COLUMNS, len(surplus), self.longest)
        columns[:, SHIFT] = prices.shift
        found = Found(columns, np.zeros(len(columns)))
        beam = self._beam_for(prices, _FEW_LABELS if narrow else _MOST_LABELS)
        missed = find_sequences(
            self.shifts, self.grid, prices, surplus, self._to_go, beam, found, self._budget.flag
        )
        self._budget.check()
        bound = min(float(found.costs.min()), max(missed, relaxed))
        return Priced(self._padded(columns), found.costs, bound)

    def _padded(self, columns: Ints) -> Ints:
        columns[:, JOBS:][np.arange(self.longest) >= columns[:, SIZE, None]] = len(self.grid.kind)
        return columns

    def _fill(self, prices: ShiftDuals, surplus: Floats, table: int) -> float:
        bounds = Bounds(self._to_go[table], self._with_job, self._visits)
        return fill_bounds(self.shifts, self.grid, prices, surplus, bounds)

    def _tuned_surplus(self, prices: ShiftDuals) -> tuple[Floats, float]:
        """Deflected subgradient steps. The bounds are left in table 0, and their least returned."""
        shift = prices.shift
        allowed, direction = prices.profit > -np.inf, self._direction[shift]
        surplus = np.maximum(prices.profit - self._par[shift], 0)
        best, highest, size = surplus, -np.inf, 1.0
        for _ in range(_SUBGRADIENT_STEPS):
            value = self._fill(prices, surplus, 0)
            last = surplus
            if value >= 0:  # no column can improve the master
                return surplus, value
            if value > highest:
                best, highest = surplus, value
            else:
                size *= 0.9
            direction *= _MOMENTUM
            direction += (self._visits - 1) * (1 - _MOMENTUM)
            step = np.where((surplus > 0) | (direction > 0), direction, 0) * allowed
            surplus = np.maximum(
                surplus + size * max(-highest, 0) / (step @ step + self.longest) * step, 0
            )
        if last is not best:
            self._fill(prices, best, 0)
        par = self._par[shift]
        par[allowed] = np.where(
            surplus > 0, prices.profit - surplus, np.maximum(par, prices.profit)
        )[allowed]
        return best, highest

    def _beam_for(self, prices: ShiftDuals, most: int) -> PricingLabels:
        """Pages that are never touched take no memory."""
        columns = SETS + 2 * self._beam.needs.shape[1] + prices.cuts.shape[1]
        memory = self._budget.memory_bytes // self._budget.threads
        rows = len(prices.entry) + min(most, memory // (8 * (columns + BOUND + 1) + 32))
        return self._beam._replace(
            labels=np.empty((rows, columns), dtype=np.int64),
            values=np.empty((rows, BOUND + 1)),
            table=np.empty(8 * rows + 64, dtype=np.int32),
        )
