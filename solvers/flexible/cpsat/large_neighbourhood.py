"""Large neighbourhood search: CP-SAT plans a few jobs anew, and the others keep their order.

This reaches plans that placing cannot, in which a job waits although it would fit.
"""

from typing import Any

import numpy as np

from nowait.heuristics.placing.placer import finished_plan, slots_of
from nowait.heuristics.placing.starts import usual_step
from nowait.problem.arrays.lanes import Records
from nowait.problem.exact import Flags, Ints
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Plan
from nowait.solvers.flexible.cpsat.model import solve
from nowait.solvers.flexible.cpsat.plans import PlanModel

_EFFORT = (
    0.05  # CP-SAT's deterministic seconds for one set of jobs. The sets grow while it suffices
)
_LEEWAY = 4  # in usual steps between two jobs: how far one that keeps its order may move
_SETTINGS = {
    "symmetry_level": 0,
    "cp_model_probing_level": 0,
    "max_presolve_iterations": 1,
}


class LargeNeighbourhoodSearch:
    """It goes on from the best plan of the search, and also moves to others of the same value."""

    def __init__(self, shop: PlanModel, seed: int) -> None:
        self.shop, self._random, self._size = shop, np.random.default_rng(seed), 5.0
        self._plan: Plan | None = None
        self._value, self._step = shop.search.upper, usual_step(shop.arrays)

    def run(self, budget: Budget, patience: float) -> None:
        """Until the budget ends, or the best plan has not improved for `patience` seconds."""
        search, value, since = self.shop.search, self.shop.search.upper, budget.elapsed()
        while budget.elapsed() < since + patience and not (search.settled or budget.expired()):
            self.step(budget)
            if search.upper < value:
                value, since = search.upper, budget.elapsed()

    def step(self, budget: Budget) -> None:
        """The search must have a plan."""
        shop, search = self.shop, self.shop.search
        with search.lock:
            if self._plan is None or search.upper < self._value:
                self._plan, self._value = search.plan, search.upper
        assert self._plan is not None
        slots, model = slots_of(shop.arrays, shop.ticks, self._plan), shop.model.clone()
        free = self._choose(slots)[shop.arrays.operations.job]
        self._keep_order(model, slots, ~free)
        self._keep_near(model, slots, free)
        model.add(shop.value <= self._value)
        found: list[Ints] = []
        seed = int(self._random.integers(2**31))
        settings = {"num_workers": 1, "random_seed": seed, "max_deterministic_time": _EFFORT}
        outcome = solve(shop, model, budget, found.append, _SETTINGS | settings)
        if found:
            self._plan = finished_plan(shop.arrays, shop.ticks, shop.slots(found[-1]))
            search.offer_plan(*self._plan)
        self._size = min(max(self._size + (0.3 if outcome.complete else -0.5), 2), search.problem.n)

    def _choose(self, slots: Records) -> Flags:
        """The jobs around one or two moments."""
        first = self.shop.arrays.jobs.first
        rank = np.argsort(np.argsort(slots.start[first] + np.maximum.reduceat(slots.end, first)))
        centres = self._random.integers(len(rank), size=(self._random.integers(1, 3), 1))
        distance = np.abs(rank - centres).min(axis=0) + 3 * self._random.random(len(rank))
        return np.asarray(np.argsort(np.argsort(distance)) < self._size)

    def _keep_near(self, model: Any, slots: Records, free: Flags) -> None:
        """Narrow windows let the presolve drop most of the model."""
        shop, operations = self.shop, self.shop.arrays.operations
        leeway = int(_LEEWAY * self._step)
        reach = int(np.ptp(slots.start[shop.arrays.jobs.first][free[shop.arrays.jobs.first]]))
        opens = (shop.loads.pieces.piece == np.arange(len(free))) & ~operations.kept
        for at in np.flatnonzero(opens).tolist():
            start, room = int(slots.start[at]), leeway + reach * bool(free[at])
            model.add_linear_constraint(shop.starts[at], start - room, start + room)

    def _keep_order(self, model: Any, slots: Records, staying: Flags) -> None:
        """These operations keep their lanes, and their order on each station."""
        shop, arrays = self.shop, self.shop.arrays
        assert self._plan is not None
        in_use = staying[shop.owner] & (arrays.options.lane == slots.lane[shop.owner])
        model.add_bool_and(shop.taken[option] for option in np.flatnonzero(in_use))
        station = self._plan[1][shop.ticks.visits]
        queue = np.lexsort((slots.leave, slots.start, station, slots.lane))
        queue = queue[(staying & (arrays.lanes.width[slots.lane] > 0))[queue]]
        together = (np.diff(station[queue]) == 0) & (np.diff(slots.lane[queue]) == 0)
        for before, after in zip(queue[:-1][together], queue[1:][together], strict=True):
            model.add(shop.leaves[before] <= shop.starts[after])
