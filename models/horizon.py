"""More time for a model whose jobs may wait, as a user's constraint can ask for any delay."""

import copy
import math
from dataclasses import replace

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import exact
from nowait.problem.limits import MAX_VALUE
from nowait.problem.problem import Problem


def read_horizon(problem: Problem, horizon: object) -> int:
    """The user's horizon in ticks."""
    shop, time = problem.shop, exact(horizon, "horizon")
    if not (problem.idle or shop.flexible):
        raise InputError("horizon: it needs idle=True, as every job starts as early as it can")
    count = math.floor(time / shop.ticks.unit)
    if count < shop.ticks.horizon:
        raise InputError(
            f"horizon: the model has room until {shop.to_units(shop.ticks.horizon)} already, which "
            f"is after {horizon}. To end sooner, cap the makespan"
        )
    if count > MAX_VALUE or time > MAX_VALUE:
        raise InputError(f"horizon: {horizon} is too large for exact sums")
    return count


def with_horizon(problem: Problem, horizon: int) -> Problem:
    """The same problem, with room for jobs to complete until `horizon` ticks at least."""
    shop, ticks = copy.copy(problem.shop), problem.shop.ticks
    if horizon <= ticks.horizon:
        return problem
    # The horizon also stands for an unlimited wait.
    unlimited = np.array([wait == "unlimited" for wait in shop.max_wait or [0]])
    waits = np.where(unlimited, horizon, ticks.max_wait)
    shop.ticks = replace(ticks, least_horizon=horizon, max_wait=waits)
    return problem.but(shop=shop)
