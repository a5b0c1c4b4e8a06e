"""The option `probe`: ruling out arcs and times before the solver starts, for makespan.

With tight deadlines every formulation's relaxation is several percent below the optimum, as it
averages late orders with early ones. A relaxation over (job, time) does not, and its reduced costs
show which arcs cannot beat the start. That relaxation is the one of `solvers.dp`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.models.constraints.successors import find_variable
from nowait.models.parameters.shop import ShopData
from nowait.problem.errors import UnsupportedError
from nowait.problem.exact import Flags, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import cheapest_cover
from nowait.solvers.dp.exact_search import reachable_windows
from nowait.solvers.dp.network import FROM, TO, Network
from nowait.solvers.dp.tightening import Tightening

_SHARE_OF_TIME = 0.5
_ARCS_PER_JOB = 6  # with so few left, a solver is quick
_ARCS_SCANNED_PER_PAIR = 1_000_000
_ITERATIONS = 300


class Probed(NamedTuple):
    """If any order beats the start, then a best one keeps within these. Times are in ticks."""

    usable: Flags  # [stop, stop]
    earliest: Ints  # [job]: with `latest`, the bounds of its completion
    latest: Ints

    def restrict(self, model: pyo.Block, shop: ShopData) -> None:
        to_units = shop.instance.to_units
        for j, completion in model.completion.items():
            completion.setlb(max(completion.lb, to_units(self.earliest[shop.number[j]])))
            completion.setub(min(completion.ub, to_units(self.latest[shop.number[j]])))
        if (follows := find_variable("follows", model)) is not None:
            for (i, j), arc in follows.items():
                if not self.usable[shop.number[i], shop.number[j]]:
                    arc.setub(0)


def require_probing(problem: Problem) -> None:
    plain = problem.features <= {"deadlines", "releases", "setups"} and not problem.idle
    if list(problem.objective.factors) != ["makespan"] or not plain:
        raise UnsupportedError(
            "the option probe needs the objective makespan, and no caps, idle time or rules but "
            "deadlines, releases and setups"
        )


def probe_arcs(search: Search) -> Probed | None:
    """Tighten the relaxation until few arcs are left. Its bounds are not passed on to `search`."""
    problem, probed = search.problem, None
    if search.best is None:  # it needs a value to beat
        IteratedLocalSearch(search, search.budget.seed).run(_ITERATIONS, search.budget)
    if search.best is None:
        return None
    budget = search.budget.child(_SHARE_OF_TIME * search.budget.remaining(), threads=1)
    trial = Search(problem, budget)
    trial.offer(search.best)
    with budget.phase():
        windows = reachable_windows(trial, budget)
        if windows is None or windows.empty:
            return None
        tightening = Tightening(trial, windows, cheapest_cover(problem.separation, budget), budget)
        for snapshot in tightening:
            probed = _projected(snapshot.relaxation.network, problem.n)
            few = probed.usable.sum() <= _ARCS_PER_JOB * problem.n
            if few or tightening.work > _ARCS_SCANNED_PER_PAIR * problem.n**2:
                break
    if probed is not None:
        search.stats["probed_arcs"] = int(probed.usable.sum())
    return probed


def _projected(network: Network, n: int) -> Probed:
    usable = np.zeros((n + 1, n + 1), dtype=bool)
    usable[np.repeat(network.job, np.diff(network.first)), network.job[network.head]] = True
    earliest, latest = np.full(n + 1, network.times[:, TO].max(initial=0)), np.zeros(n + 1, int)
    np.minimum.at(earliest, network.job, network.times[:, FROM])
    np.maximum.at(latest, network.job, network.times[:, TO])
    return Probed(usable, earliest[:n], latest[:n])


def urgent_jobs_clash(search: Search, solve: Callable[[Search], None]) -> bool:
    """Whether `solve` finds that the most urgent jobs cannot meet their deadlines even alone.

    Their model is far smaller than the shop's. Leaving out jobs needs the triangle inequality.
    """
    shop, ticks = search.problem.shop, search.problem.shop.ticks
    if ticks.has_setups:
        return False
    urgent = [shop.jobs[j] for j in np.argsort(ticks.deadline, kind="stable")]
    budget = search.budget.child(_SHARE_OF_TIME * search.budget.remaining())
    with budget.phase():
        for count in range(1, shop.n):
            part = Search(Problem(shop.subset(urgent[:count])), budget)
            IteratedLocalSearch(part, budget.seed).run(_ITERATIONS, budget)
            if part.best is None:
                solve(part)
            if part.best is None:
                return part.proven
    return False
