"""CP-SAT as the exact method: it looks only for what is better than our best."""

import math

import numpy as np

from nowait.problem.arrays.costs import EARLY
from nowait.problem.arrays.flexible import goal_arrays
from nowait.problem.errors import CheckError
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible.cpsat.model import ShopModel, solve
from nowait.solvers.flexible.cpsat.orders import OrderModel
from nowait.solvers.flexible.cpsat.plans import PlanModel
from nowait.solvers.flexible.loads import LoadBounds

_PAIR_RULES_UP_TO = 20  # jobs; with more, they slow the neighbourhood search down
_RANGE_NOTE = "The times have too many digits for the exact method. Round them to get a proof."


def build_model(search: Search, loads: LoadBounds | None, budget: Budget) -> ShopModel | None:
    """The model, or None if CP-SAT's integers cannot hold it. An ordinary shop has no `loads`."""
    problem, goal = search.problem, goal_arrays(search.problem)
    ticks = problem.shop.ticks
    until = ticks.horizon if goal.rates[..., EARLY].any() else ticks.busy_horizon
    if goal.makespan_rate:
        until = min(until, (search.upper - problem.floor) // goal.makespan_rate)
    shop: ShopModel
    if loads is None:
        shop = OrderModel(search, until, budget)
    else:
        shop = PlanModel(search, loads, until, budget)
        if np.count_nonzero(~loads.arrays.jobs.kept) <= _PAIR_RULES_UP_TO:
            shop.add_pair_rules()
    if shop.model.validate():
        if _RANGE_NOTE not in search.notes:
            search.notes.append(_RANGE_NOTE)
        return None
    return shop


def prove(
    shop: ShopModel, budget: Budget, effort: float = math.inf, patience: float = math.inf
) -> None:
    """Offer better plans and raise the bound, with at most that `effort` in deterministic seconds.

    CP-SAT cannot be told of a better plan. So once `patience` seconds have passed, the attempt
    ends if somebody else has one, and the next can start from it.
    """
    search, model, to_beat = shop.search, shop.model.clone(), shop.search.upper
    if to_beat < UNLIMITED:
        model.add(shop.value < to_beat)
    model.add(shop.value >= min(search.lower or 0, to_beat))
    if isinstance(shop, PlanModel):
        shop.order_twins(model)
    known = to_beat

    def found(values: Ints) -> None:
        nonlocal known
        if shop.offer(values):
            known = search.upper

    def outdated() -> bool:
        return budget.elapsed() > patience and search.upper < known

    outcome = solve(shop, model, budget, found, {"max_deterministic_time": effort}, outdated)
    search.stats["nodes"] = search.stats.get("nodes", 0) + outcome.branches
    if outcome.complete and outcome.bound < search.upper:
        raise CheckError(f"the check refuses CP-SAT's plan of the value {outcome.bound}")
    search.raise_bound(min(outcome.bound, to_beat))
