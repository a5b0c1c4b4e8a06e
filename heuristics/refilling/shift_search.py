"""Annealing over the shifts of a week, in ever longer cycles."""

import numpy as np

from nowait.heuristics.ils.cooling import between
from nowait.heuristics.refilling.ruin_recreate import BEFORE, EXCESS, SIZE, Refilling, Week, refill
from nowait.problem.arrays.costs import FLOW, LATE, TARDY
from nowait.problem.arrays.sequencing import closure
from nowait.problem.arrays.shifts import Shifts
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search

_SLICE = 1_000  # rounds between two returns to Python
FIRST_CYCLE, _GROWTH = 1500, 1.2  # in rounds per job; many short cycles beat a long one
# These fall or rise from the start of a cycle to its end.
_TEMPERATURES = 0.6, 0.12  # as shares of what it costs to put a job off by one shift
_REWARDS, _PENALTIES = (0.8, 0.7), (1.5, 6.0)  # times the price of a shift's time
_SHARES_OVER = 0.5, 0.05  # of the rounds, in which a shift should have an excess
_LEARNING = 0.2  # the share of a cycle in which the prices adapt; the penalties do so after it
_ADAPTATION = 12  # over a whole cycle, on a logarithmic scale
_BEND = 0.3
# The stages of a repair: the rounds per job, the temperature, the reward and the penalty.
_REPAIR = (40, 0.15, 0.5, 5), (80, 0.07, 0.5, 10), (40, 0.015, 0, 10)
_PROMISING = 1.03  # a repair goes on while its best week is within this factor of the best known


class ShiftSearch:
    """A search that can be run a little at a time. It offers each improvement to `search`."""

    def __init__(self, search: Search, shifts: Shifts, seed: int) -> None:
        self.search, self._shifts = search, shifts
        problem, n, count = search.problem, search.problem.n, len(shifts.closes)
        rates, precedences = shifts.rates[0].astype(float), problem.arrays.precedences
        day = float(np.median(np.diff(shifts.opens)))
        # About what it costs to put a job off by one shift.
        self._scale = (rates[:, FLOW] + rates[:, TARDY]).mean() * day + rates[:, LATE].mean()
        self._scale += shifts.changeover.clip(0).mean() + 0.1
        usual_separation = shifts.separation[:, :n].mean() + 1
        per_tick = self._scale / usual_separation
        self._state = Refilling(
            current=_empty_week(count, n),
            trial=_empty_week(count, n),
            best=np.zeros(n, dtype=np.int64),
            best_value=np.full(1, UNLIMITED),
            penalty=np.full(count, per_tick),
            reward=np.zeros(count),
            bend=int(_BEND * usual_separation) + 1,
            over=np.zeros(count, dtype=np.int64),
            kind=np.unique(problem.shop.ticks.times, axis=0, return_inverse=True)[1].ravel(),
            before=closure(precedences, n if len(precedences) else 0),
            random=np.random.default_rng(seed).integers(2**62, size=1),
            changed=np.zeros(count, dtype=np.bool_),
            ruined=np.zeros(count + 1, dtype=np.int64),
            removed=np.zeros(n, dtype=np.int64),
        )
        # A tick of a shift is worth more, the more shifts the jobs after it would be put off.
        self._price = per_tick / 2 * np.maximum(count - 2 - np.arange(count), 0.5)
        self._least_price, self._factor = per_tick / 50, np.ones(count)
        self._done, self._length = 0, FIRST_CYCLE * n
        assert search.best is not None
        self._start_from(search.best)

    def _start_from(self, order: Ints) -> None:
        ends = self.search.problem.completions(order)
        self._load(np.split(order, np.searchsorted(ends, self._shifts.closes[:-1], side="right")))

    def _load(self, sequences: list[Ints]) -> None:
        week, last = self._state.current, self.search.problem.n
        for shift, jobs in enumerate(sequences):
            week.jobs[shift, : len(jobs)] = jobs
            week.totals[shift, SIZE], week.totals[shift, BEFORE] = len(jobs), last
            last = jobs[-1] if len(jobs) else last

    def repair(self, sequences: list[Ints]) -> None:
        """Search near these sequences, one for each shift, which need not fit into them."""
        search, state = self.search, self._state
        self._load(sequences)
        state.best_value[0] = UNLIMITED
        for rounds, temperature, reward, penalty in _REPAIR:
            state.reward[:], state.penalty[:] = reward * self._price, penalty * self._price
            refill(self._shifts, state, rounds * search.problem.n, temperature * self._scale)
            if state.best_value[0] >= min(_PROMISING * search.upper, UNLIMITED):
                return
            search.offer(state.best)

    def run(self, rounds: int, budget: Budget) -> None:
        """Go on for so many rounds, or until `budget` ends or the problem is settled."""
        search, state = self.search, self._state
        while rounds > 0 and not (search.settled or search.upper == 0 or budget.expired()):
            if self._done >= self._length:
                self._done, self._length = 0, int(_GROWTH * self._length)
                self._factor[:] = 1
            progress, count = self._done / self._length, min(rounds, _SLICE)
            state.reward[:] = self._price * between(_REWARDS, progress)
            state.penalty[:] = self._price * between(_PENALTIES, progress) * self._factor
            state.over[:], before = 0, state.best_value[0]
            refill(self._shifts, state, count, self._scale * between(_TEMPERATURES, progress))
            if state.best_value[0] < before:
                search.offer(state.best)
            expected = count * between(_SHARES_OVER, progress)
            self._adapt(np.asarray(state.over - expected, dtype=np.float64), progress)
            rounds, self._done = rounds - count, self._done + count

    def _adapt(self, too_often: Floats, progress: float) -> None:
        change = np.exp(_ADAPTATION * too_often / self._length)
        if progress < _LEARNING:
            self._price *= change
            self._price = self._price.clip(max(self._price.max() / 15, self._least_price), 1e20)
        else:
            self._factor = np.maximum(self._factor * change, 1)


def _empty_week(shifts: int, n: int) -> Week:
    return Week(
        jobs=np.zeros((shifts, n + 1), dtype=np.int64),
        times=np.zeros((shifts, n + 1, 2), dtype=np.int64),
        totals=np.zeros((shifts, EXCESS + 1), dtype=np.int64),
    )
