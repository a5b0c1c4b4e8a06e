"""Solving the Lagrangian dual with Shor's r-algorithm.

It is a subgradient method that dilates space along the difference of successive subgradients. With
one multiplier per job the matrix for that is small, and it needs about a quarter of the volume
algorithm's steps.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, TARDY, job_costs
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.dp.network import ENDS
from nowait.solvers.dp.precedences import violations
from nowait.solvers.dp.relaxation import Relaxation

_SHRINK = 0.5
_RECENT_PATHS = 40


def delay_costs(problem: Problem, order: Ints, times: Ints) -> Floats:
    """[measure, position]: what a tick of delay costs the jobs of `order` from there on."""
    rates = problem.arrays.rates[:, order]
    side = np.where(times > rates[..., DUE], rates[..., TARDY], -rates[..., EARLY])
    last_to_first = (rates[..., FLOW] + side)[:, ::-1]
    costs = last_to_first.cumsum(axis=1, dtype=float)[:, ::-1]
    costs[0] += problem.arrays.makespan_rate
    return costs


def initial_multipliers(problem: Problem, order: Ints, times: Ints, duals: CycleCover) -> Floats:
    """[measure, job]: a first guess at the jobs' multipliers. It is what the job costs in `order`,
    by itself and by delaying the jobs after it."""
    arrays, rates = problem.arrays, problem.arrays.rates[:, order]
    after = np.roll(delay_costs(problem, order, times), -1, axis=1)
    after[:, -1], after[0, -1] = 0, arrays.makespan_rate
    found = np.zeros((len(rates), problem.n + 1))
    found[:, order] = job_costs(rates, times) + after * (duals.leave + duals.enter)[order]
    predecessors = np.append(-1, order[:-1])
    found[:, order] += arrays.arc_costs[:, arrays.group[predecessors], arrays.group[order]]
    return found


class DualAscent:
    """Improves a relaxation's multipliers, a step at a time. `best` has the highest value so far.

    The point holds the multipliers of the jobs, then of the caps, then of the precedences. A job's
    stays at or below its `ceiling`, and the others at or above 0.
    """

    def __init__(self, start: Relaxation, guess: Floats, ceiling: Floats, step_size: float) -> None:
        self.best, self._ceiling = start, ceiling
        self.paths: deque[Ints] = deque(maxlen=_RECENT_PATHS)
        self.finished = False
        size, caps = len(start.job_multipliers), len(start.weights) - 1
        scales = np.abs(guess).mean(axis=1) + 0.1
        self._point = np.concatenate(
            [start.job_multipliers, start.weights[1:], start.pair_multipliers]
        )
        # At first, moving a cap's multiplier also moves those of the jobs that make up for it.
        self._dilation, first_pair = np.eye(len(self._point)), size + caps
        self._dilation[:size, size:first_pair] = guess[1:].T
        self._dilation[:, size:first_pair] *= scales[0] / scales[1:] / 3
        if len(start.pairs):
            path = start.path() if np.isfinite(start.value) else np.arange(0)
            usual_clock = float(start.network.clock[path, ENDS].sum() + 1) / (len(path) + 1)
            self._dilation[:, first_pair:] /= usual_clock
            for jobs, sign in zip(start.pairs.T, (1, -1), strict=True):
                self._dilation[jobs, np.arange(first_pair, len(self._point))] = sign
        self._step_size = step_size * scales[0]
        self._steps_straight = 0
        self._direction = self._subgradient = np.zeros(len(self._point))
        self._observe(start)

    def step(self) -> None:
        size = len(self.best.job_multipliers)
        self._point = self._point + self._step_size * self._direction
        caps, pair_multipliers = np.split(
            np.maximum(self._point[size:], 0), [len(self.best.weights) - 1]
        )
        job_multipliers = np.minimum(self._point[:size], self._ceiling)
        trial = replace(
            self.best,
            job_multipliers=job_multipliers,
            weights=np.append(1.0, caps),
            pair_multipliers=pair_multipliers,
        )
        if trial.value > self.best.value:
            self.best = trial
        self._steps_straight += 1
        if self._steps_straight % 3 == 0:
            self._step_size *= 1.2
        self._observe(trial)

    def _observe(self, trial: Relaxation) -> None:
        """Go on in the same direction while the value rises, and otherwise turn."""
        if not np.isfinite(trial.value) or np.abs(self._point).max() > 1e30:
            self.finished = True
            return
        subgradient = self._subgradient_at(trial)
        if self._direction @ subgradient > 0:
            return
        if self._steps_straight == 1:
            self._step_size *= 0.95
        change = self._dilation.T @ (subgradient - self._subgradient)
        if self._steps_straight and change.any():
            change /= np.linalg.norm(change)
            self._dilation -= _SHRINK * np.outer(self._dilation @ change, change)
        self._subgradient, self._steps_straight = subgradient, 0
        transformed = self._dilation.T @ subgradient
        length = np.linalg.norm(transformed)
        self.finished = bool(length < 1e-12)
        if not self.finished:
            self._direction = self._dilation @ transformed / length

    def _subgradient_at(self, trial: Relaxation) -> Floats:
        """How far the cheapest path, which joins `paths`, violates each relaxed constraint. Where
        the point is out of bounds, the result leads back."""
        nodes, size = trial.path(), len(trial.job_multipliers)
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
            excess = np.append(excess, violations(trial.network, trial.pairs, nodes))
        return np.append(missing, np.where(self._point[size:] < 0, np.abs(excess), excess))
