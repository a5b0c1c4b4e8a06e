"""`dp`: a first schedule, a quick bound, then Lagrangian bounds and exact labels.

The labels carry sums and the makespan. Feasibility and max-tardiness are reduced to those here.
"""

import math
from fractions import Fraction

from nowait.heuristics.ils import Walker
from nowait.problem.checker import simulate
from nowait.problem.limits import UNLIMITED
from nowait.problem.objective import Objective
from nowait.problem.problem import Problem
from nowait.problem.search import Search
from nowait.solvers.cycle_cover import CycleCover, cheapest_cover
from nowait.solvers.dp.closing import Closing, within_reach
from nowait.solvers.dp.subproblem import Subsearch
from nowait.solvers.machine_bound import machine_bound
from nowait.solvers.team import keep_searching

_WORST = "max-tardiness"


def run(search: Search, *, local_search: bool = True) -> None:
    """Without `local_search`, schedules come from the start and the labels alone."""
    budget = search.budget
    walker = Walker(search, budget.seed) if local_search else None
    search.raise_bound(0)
    slice_ = budget.child(budget.remaining() / 4)
    with slice_.phase():
        duals = cheapest_cover(search.problem.gap, slice_)
    search.raise_bound(machine_bound(search.problem, duals, budget))
    if within_reach(search, budget):
        _Proof(duals, local_search).run(search, walker)
    if local_search:
        keep_searching(search, budget)


class _Proof:
    def __init__(self, duals: CycleCover, local_search: bool) -> None:
        self.duals, self.local_search = duals, local_search

    def run(self, search: Search, walker: Walker | None) -> None:
        if walker is not None:
            walker.run(search.problem.n**2 // 8, search.budget)
        if search.upper == UNLIMITED and not search.settled:
            self._find_valid(search)
        if search.settled or search.upper == UNLIMITED:
            return
        if search.problem.measure.max_tardiness_rate:
            self._lower_worst(search)
        else:
            Closing(search, self.duals, walker, search.budget).run()

    def _solve(self, sub: Subsearch) -> None:
        sub.budget.check()
        sub.raise_bound(machine_bound(sub.problem, self.duals, sub.budget))
        self.run(sub, Walker(sub, sub.budget.seed) if self.local_search else None)

    def _find_valid(self, search: Search) -> None:
        """Without a schedule no bound prunes. So minimise a capped term, with its cap as the value
        to reach; or with deadlines alone, the makespan."""
        problem = search.problem
        caps = dict(problem.caps)
        term = next((t for t in caps if t not in ("makespan", _WORST) and caps[t] >= 0), None)
        if term is None:
            sub = Subsearch(search, Problem(problem.shop, "makespan", caps), UNLIMITED)
        else:
            cutoff = math.floor(caps.pop(term) / problem.cap_measures[term].unit) + 1
            sub = Subsearch(search, Problem(problem.shop, term, caps), cutoff)
        self._solve(sub)
        if sub.proven and sub.best is None:
            search.prove()

    def _lower_worst(self, search: Search) -> None:
        """Minimise the other terms under a falling cap on max-tardiness, while that can pay."""
        problem, shop = search.problem, search.problem.shop
        unit, tick = problem.measure.unit, shop.ticks.unit
        others = dict(problem.objective.factors)
        per_tick = others.pop(_WORST) * tick
        least = machine_bound(Problem(shop, _WORST), self.duals, search.budget)
        most = math.floor(problem.caps[_WORST] / tick) if _WORST in problem.caps else UNLIMITED
        others_least = Fraction(0)
        while True:
            best = search.upper * unit
            most = min(most, math.ceil((best - others_least) / per_tick) - 1)
            if most < least:
                return search.prove()
            part = Problem(
                shop, Objective(others or "makespan"), problem.caps | {_WORST: most * tick}
            )
            step = part.measure.unit

            def lift(bound: int, step: Fraction = step) -> int:
                return math.ceil((bound * step + least * per_tick) / unit)

            if others:
                sub = Subsearch(search, part, math.ceil((best - least * per_tick) / step), lift)
            else:
                sub = Subsearch(search, part, UNLIMITED)
            self._solve(sub)
            if not sub.settled:
                return None
            if sub.best is None:
                return search.prove()
            others_least = sub.upper * step if others else Fraction(0)
            most = int(simulate(shop, sub.best.tolist()).exact_terms[_WORST] / tick) - 1
