"""A flexible line, restricted to an ordinary shop: one station a stage, no waits and no skips."""

from typing import Any

import numpy as np

from nowait.problem.exact import Ints, exact_array
from nowait.problem.problem import Problem
from nowait.problem.running.search import Plan
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.breaks import Break
from nowait.solvers.dp.subproblem import derive


def restrict(problem: Problem) -> Problem | None:
    """For a table of times. None if the kept jobs have not run as they would in such a shop.

    Its jobs may wait for their starts, as those of a flexible shop do, wherever the ordinary
    engines can handle that.
    """
    shop, ticks = problem.shop, problem.shop.ticks
    kept = ticks.kept_order
    unhindered = ticks.kept_start[:, None] + ticks.head[:, :-1]
    strays = (ticks.kept_operation_starts != unhindered) | (ticks.kept_stations > 0)
    if (strays & ticks.visits)[kept].any():
        return None
    changes: dict[str, Any] = dict.fromkeys(("stations", "max_wait", "blocking", "empty_times"))
    changes["times"] = exact_array(ticks.times, ticks.unit)
    changes["kept"] = {shop.jobs[job]: int(ticks.kept_start[job]) * ticks.unit for job in kept}
    changes["breaks"] = [
        Break(*row[:4])
        for row in shop.breaks
        if row.station is None or shop.pools.index(row.machine, row.station, "breaks") == 0
    ]

    def build() -> Problem:
        tight = problem.but(shop=shop.replace(**changes), idle=True)
        return tight.but(idle=False) if "timed machine-idle" in tight.features else tight

    return derive(build)


def loosened_plan(loose: Instance, tight: Instance, order: Ints, ends: Ints) -> Plan:
    """The plan in which the restriction's jobs complete at `ends`, by position.

    It is valid in the loose shop, and no worse, but for one case: jobs that become neighbours on a
    station, as one between them skips it or takes no time, may need a changeover of their own.
    """
    ticks = loose.ticks
    completions = ends[order.argsort()] * int(tight.ticks.unit / ticks.unit)
    starts = (completions - ticks.total)[:, None] + ticks.head[:, :-1]
    return starts, np.zeros_like(starts)
