"""Lagrangian bounds on single constraints, on the main relaxation's network.

The main multipliers serve the objective, and so overlook many paths that can no longer keep a cap
or end by the last deadline. A second relaxation minimises just that quantity, with multipliers of
its own, and rules out the paths on which it is too high.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.dp.relaxation import Relaxation

_BINDING = 0.9  # a constraint gets a bound if the best order uses this share of it


class ConstraintBound(NamedTuple):
    column: int  # of the network's costs: the quantity that it minimises
    cutoff: int  # the least value that breaks the constraint
    guess: Floats  # [1, job]: the initial multipliers, which set the scale of the ascent
    job_multipliers: Floats

    def on_network_of(self, main: Relaxation) -> Relaxation:
        """The relaxation with these multipliers on the network of `main`."""
        return Relaxation(main.problem, main.network, self.job_multipliers, np.ones(1), self.column)

    def prune(self, main: Relaxation) -> Relaxation:
        return replace(main, network=self.on_network_of(main).pruned(self.cutoff).network)


def binding_constraints(
    problem: Problem, order: Ints, ends: Ints, initial: Floats, duals: CycleCover
) -> list[ConstraintBound]:
    """A bound for each constraint that `order` nearly uses up. `initial` has the first multipliers,
    by [measure, job]."""
    arrays = problem.arrays
    used = [*problem.totals(order, ends)[1:], ends[-1]]
    limits = [*arrays.limits[1:], arrays.latest.max()]
    guesses = [*initial[1:], np.append((duals.leave + duals.enter)[:-1], 0.0)]
    objective = problem.form.terms.keys() if problem.form.size == 1 else ()
    terms = [*(capped.terms.keys() for capped in problem.limited_sums), {"makespan"}]
    bounds = []
    for index, guess in enumerate(guesses):
        is_objective = bool(objective) and objective == terms[index]  # so it is bounded already
        if used[index] >= _BINDING * limits[index] and not is_objective:
            bounds.append(ConstraintBound(index + 1, int(limits[index]) + 1, guess[None], guess))
    return bounds
