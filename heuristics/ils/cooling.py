"""The plan of a search: ever longer cycles from hot to cold, in changing styles."""

from typing import NamedTuple

from nowait.heuristics.ils.candidates import MOST_REACH, Breadth
from nowait.heuristics.ils.descent import Style
from nowait.heuristics.ils.rules import Rules
from nowait.heuristics.ils.timed_order import Line
from nowait.problem.arrays.costs import Arrays
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget

_SLICE = 5_000  # iterations times jobs between two returns to Python
_FIRST_CYCLE = 10  # iterations per job
_TEMPERATURES = 0.3, 0.03  # of kicks, at the start and end of a cycle
_HEATS = 4.0, 1.0  # likewise of single moves
_JOBS_FOR_ANNEALING = 150
_LEAST_ANNEALING = 1  # iterations per job
_ANNEALING_SHARE = 0.85
_TRIES_PER_ITERATION = 30  # a kick and its descent try about so many jobs
_GROWTH = 1.5, 3
_WIDE = 3
_POLISH = 15  # iterations per job


class Step(NamedTuple):
    style: Style
    rounds: int  # of `iterate`
    iterations: int  # what they count as
    from_best: bool


class Cooling:
    def __init__(self, arrays: Arrays, line: Line, rules: Rules, budget: Budget) -> None:
        self.n, self.budget = len(arrays.earliest), budget
        # Without dates only neighbours can help. With them, a job's place in time matters too.
        self.placed = not line.linear or rules.binding
        # In a long order, single moves mend all parts at once, but they cannot cross penalties.
        free = len(arrays.limits) == 1 and arrays.latest.min() == UNLIMITED and not line.on_arcs
        self.anneals = self.n >= _JOBS_FOR_ANNEALING and line.rigid and free
        self._cycles = self._steps = self._first = 0
        self._length, self._started, self._seconds = 0, 0.0, 0.0
        self.cold_until = 0

    def stay_cold(self, done: int) -> None:
        """For a while, so that an order from elsewhere is polished and not shaken apart."""
        self._first += done + _POLISH * self.n - max(self.cold_until, done)
        self.cold_until = done + _POLISH * self.n

    def step(self, done: int, most: int) -> Step:
        """What to do after `done` iterations, for about `most` more at most."""
        cold, from_best = done < self.cold_until, False
        progress = 1 if cold else self._progress(done)
        if progress >= 1 and not cold:
            planned = max(int(_GROWTH[self.anneals] * self._length), _FIRST_CYCLE * self.n)
            self._length = planned if done else min(planned, most)
            self._first, self._cycles, progress = done, self._cycles + 1, 0
            self._started, self._seconds = self.budget.elapsed(), 0.95 * self.budget.remaining()
            from_best = self._cycles % 2 == 0
        self._steps += 1
        count = min(most, _SLICE // self.n + 1)
        long_enough = self._length >= _LEAST_ANNEALING * self.n
        if self.anneals and long_enough and done and count and progress < _ANNEALING_SHARE:
            heat = _between(_HEATS, progress / _ANNEALING_SHARE)
            per_pass = self.n // _TRIES_PER_ITERATION
            passes = max(count // per_pass, 1)
            style = Style(Breadth(0.0, 0, 10 if self.placed else 2), 0, 0, 0.0, heat)
            return Step(style, passes, passes * per_pass, False)
        temperature = _between(_TEMPERATURES, progress)
        if self._steps % _WIDE == 1:
            breadth = Breadth(2.0, 10, MOST_REACH) if self.placed else Breadth(6.0, 0, 3)
            style = Style(breadth, 30, 3, temperature, 0.0)
        else:
            span = 12 if self._steps % _WIDE else 30
            style = Style(Breadth(4.0, 0, 12 if self.placed else 3), span, 1, temperature, 0.0)
        return Step(style, count * (self.n > 1), count, from_best)

    def _progress(self, done: int) -> float:
        """The share of the cycle that is over. Annealing hurries if it would not end in time."""
        if not (self._length and self._seconds):
            return 1
        by_clock = self.anneals * (self.budget.elapsed() - self._started) / self._seconds
        return max((done - self._first) / self._length, min(by_clock, 0.99))


def _between(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** share)
