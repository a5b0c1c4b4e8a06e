"""The cooling schedule: ever longer cycles of falling temperature, in changing neighbourhoods."""

from typing import NamedTuple

from nowait.heuristics.ils.candidates import MOST_REACH, Breadth
from nowait.heuristics.ils.descent import Settings
from nowait.heuristics.ils.rules import Rules
from nowait.heuristics.ils.timed_order import TimedOrder
from nowait.problem.arrays.costs import Arrays
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget

_SLICE = 5_000  # iterations times jobs between two returns to Python
_FIRST_CYCLE = 10  # iterations per job
_PERTURBATION_TEMPERATURES = 0.3, 0.03  # at the start and end of a cycle
_MOVE_TEMPERATURES = 4.0, 1.0  # likewise, when annealing single moves
_JOBS_FOR_ANNEALING = 150
_LEAST_ANNEALING = 1  # iterations per job
_ANNEALING_SHARE = 0.85
_TRIES_PER_ITERATION = 30  # a perturbation and its descent try about so many jobs
_GROWTH = 1.5, 3  # from one cycle to the next: without annealing, and with it
_WIDE_EVERY = 3  # one step in so many tries the wide neighbourhood
_INTENSIFICATION = 15  # iterations per job


class Step(NamedTuple):
    settings: Settings
    rounds: int  # of `iterate`
    iterations: int  # what they count as
    from_best: bool


class Cooling:
    def __init__(self, arrays: Arrays, timed: TimedOrder, rules: Rules, budget: Budget) -> None:
        self.n, self.budget = len(arrays.earliest), budget
        # Without dates only neighbours can help. With them, a job's place in time matters too.
        self.place_matters = not timed.linear or rules.binding
        # In a long order, single moves improve all parts at once, but cannot cross penalties.
        has_limits = len(arrays.limits) > 1 or arrays.latest.min() < UNLIMITED
        has_penalties = has_limits or timed.on_arcs
        self.anneals = self.n >= _JOBS_FOR_ANNEALING and timed.rigid and not has_penalties
        self._cycles = self._steps = self._first = 0
        self._length, self._started, self._seconds = 0, 0.0, 0.0
        self.cold_until = 0

    def stay_cold(self, done: int) -> None:
        """Keep the lowest temperature for a while, to stay close to an order from elsewhere."""
        self._first += done + _INTENSIFICATION * self.n - max(self.cold_until, done)
        self.cold_until = done + _INTENSIFICATION * self.n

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
            return self._annealing_step(progress / _ANNEALING_SHARE, count)
        rounds = count if self.n > 1 else 0
        return Step(self._perturbation_settings(progress), rounds, count, from_best)

    def _annealing_step(self, progress: float, iterations: int) -> Step:
        iterations_per_pass = self.n // _TRIES_PER_ITERATION
        passes = max(iterations // iterations_per_pass, 1)
        settings = Settings(
            Breadth(slack=0.0, always=0, reach=10 if self.place_matters else 2),
            span=0,
            exchanges=0,
            perturbation_temperature=0.0,
            move_temperature=between(_MOVE_TEMPERATURES, progress),
        )
        return Step(settings, passes, passes * iterations_per_pass, from_best=False)

    def _perturbation_settings(self, progress: float) -> Settings:
        turn = self._steps % _WIDE_EVERY
        if turn == 1:
            span, exchanges = 30, 3
            if self.place_matters:
                breadth = Breadth(slack=2.0, always=10, reach=MOST_REACH)
            else:
                breadth = Breadth(slack=6.0, always=0, reach=3)
        else:
            span, exchanges = 12 if turn else 30, 1
            breadth = Breadth(slack=4.0, always=0, reach=12 if self.place_matters else 3)
        temperature = between(_PERTURBATION_TEMPERATURES, progress)
        return Settings(breadth, span, exchanges, temperature, move_temperature=0.0)

    def _progress(self, done: int) -> float:
        """The share of the cycle that is over. Annealing hurries if it would not end in time."""
        if not (self._length and self._seconds):
            return 1
        by_clock = self.anneals * (self.budget.elapsed() - self._started) / self._seconds
        return max((done - self._first) / self._length, min(by_clock, 0.99))


def between(ends: tuple[float, float], share: float) -> float:
    """Geometric interpolation."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
