"""Finding the prices that give the highest bound, with Shor's r-algorithm.

It is a subgradient ascent that shrinks space along each change of direction. With one price per
job the matrix for that is small, and it needs about a quarter of the volume algorithm's steps.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, TARDY, job_costs
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.dp.network import ENDS
from nowait.solvers.dp.precedences import overlaps
from nowait.solvers.dp.relaxation import Relaxation

_SHRINK = 0.5
_RECENT_PATHS = 40


def delay_costs(problem: Problem, order: Ints, times: Ints) -> Floats:
    """[measure, position]: what a tick of delay costs the jobs of `order` from there on."""
    rates = problem.arrays.rates[:, order]
    side = np.where(times > rates[..., DUE], rates[..., TARDY], -rates[..., EARLY])
    costs = (rates[..., FLOW] + side)[:, ::-1].cumsum(axis=1, dtype=float)[:, ::-1]
    costs[0] += problem.arrays.makespan_rate
    return costs


def worth(problem: Problem, order: Ints, times: Ints, duals: CycleCover) -> Floats:
    """[measure, job]: a first guess at the prizes. It is what the job costs in `order`, by itself
    and by delaying the jobs after it."""
    arrays, rates = problem.arrays, problem.arrays.rates[:, order]
    after = np.roll(delay_costs(problem, order, times), -1, axis=1)
    after[:, -1], after[0, -1] = 0, arrays.makespan_rate
    found = np.zeros((len(rates), problem.n + 1))
    found[:, order] = job_costs(rates, times) + after * (duals.leave + duals.enter)[order]
    found[:, order] += arrays.arc_costs[
        :, arrays.group[np.append(-1, order[:-1])], arrays.group[order]
    ]
    return found


class Ascent:
    """Improves a relaxation's prices, a step at a time. `best` has the highest value so far.

    No prize goes above its `ceiling`, and no multiplier below 0.
    """

    def __init__(self, start: Relaxation, guess: Floats, ceiling: Floats, stride: float) -> None:
        self.best, self._ceiling = start, ceiling
        self.paths: deque[Ints] = deque(maxlen=_RECENT_PATHS)
        self.finished = False
        size, caps = len(start.prizes), len(start.weights) - 1
        scales = np.abs(guess).mean(axis=1) + 0.1
        self._point = np.concatenate([start.prizes, start.weights[1:], start.pulls])
        # A multiplier starts out tied to the prizes that make up for it.
        self._space, pulled = np.eye(len(self._point)), size + caps
        self._space[:size, size:pulled] = guess[1:].T
        self._space[:, size:pulled] *= scales[0] / scales[1:] / 3
        if len(start.pairs):
            path = start.path() if np.isfinite(start.value) else np.arange(0)
            usual_clock = float(start.network.clock[path, ENDS].sum() + 1) / (len(path) + 1)
            self._space[:, pulled:] /= usual_clock
            for jobs, sign in zip(start.pairs.T, (1, -1), strict=True):
                self._space[jobs, np.arange(pulled, len(self._point))] = sign
        self._stride = stride * scales[0]
        self._strides = 0
        self._direction = self._slope = np.zeros(len(self._point))
        self._observe(start)

    def step(self) -> None:
        size = len(self.best.prizes)
        self._point = self._point + self._stride * self._direction
        caps, pulls = np.split(np.maximum(self._point[size:], 0), [len(self.best.weights) - 1])
        prizes = np.minimum(self._point[:size], self._ceiling)
        trial = replace(self.best, prizes=prizes, weights=np.append(1.0, caps), pulls=pulls)
        if trial.value > self.best.value:
            self.best = trial
        self._strides += 1
        if self._strides % 3 == 0:
            self._stride *= 1.2
        self._observe(trial)

    def _observe(self, trial: Relaxation) -> None:
        """Go on in the same direction while the value rises, and otherwise turn."""
        if not np.isfinite(trial.value) or np.abs(self._point).max() > 1e30:
            self.finished = True
            return
        nodes, size = trial.path(), len(trial.prizes)
        jobs = trial.network.job[nodes].astype(np.int64)
        self.paths.append(jobs)
        missing = 1.0 - np.bincount(np.append(jobs, size - 1), minlength=size)
        missing = np.where(self._point[:size] > self._ceiling, np.minimum(missing, -1), missing)
        used = trial.network.cost[nodes, 1 : len(trial.weights)].sum(axis=0)
        arrays = trial.problem.arrays
        if len(used) and arrays.arc_costs.shape[1] > 1:
            groups = arrays.group[np.concatenate([[-1], jobs, [-1]])]
            used += arrays.arc_costs[1:, groups[:-1], groups[1:]].sum(axis=1)
        excess = used - trial.limits
        if len(trial.pairs):
            excess = np.append(excess, overlaps(trial.network, trial.pairs, nodes))
        slope = np.append(missing, np.where(self._point[size:] < 0, np.abs(excess), excess))
        if self._direction @ slope > 0:
            return
        if self._strides == 1:
            self._stride *= 0.95
        change = self._space.T @ (slope - self._slope)
        if self._strides and change.any():
            change /= np.linalg.norm(change)
            self._space -= _SHRINK * np.outer(self._space @ change, change)
        self._slope, self._strides = slope, 0
        seen = self._space.T @ slope
        length = np.linalg.norm(seen)
        self.finished = bool(length < 1e-12)
        if not self.finished:
            self._direction = self._space @ seen / length
