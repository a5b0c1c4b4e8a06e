"""The LP relaxation of the shortest tour, from which `dfj` takes its first constraints and arcs."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from nowait.models.parameters.shop import ShopData, Stop
from nowait.models.parameters.subtours import violated_subsets
from nowait.problem.exact import Flags, Floats

_NEW_ARCS_PER_STOP = 4
_ROUNDING = 1e-9  # relative to the sizes of the terms of a bound


class TourRelaxation(NamedTuple):
    subsets: list[list[Stop]]  # those whose subtour constraints it needs
    arcs: list[tuple[Stop, Stop]] | None  # those of any tour no longer than the start, or all


class _Solution(NamedTuple):
    flow: Floats  # by arc in the LP
    reduced: Floats  # [stop, stop]: the reduced costs
    bound: float  # no tour is shorter than this plus the reduced cost of any one of its arcs


def relax_tour(shop: ShopData) -> TourRelaxation:
    """Generate arcs and subtour constraints until the LP lacks neither."""
    stops = len(shop.stops)
    cost = shop.problem.separation.astype(float)
    cost[-1, :-1] = shop.windows.opening
    np.fill_diagonal(cost, np.inf)
    excess = cost - cost.min(axis=1, keepdims=True)
    one_tour = np.roll(np.eye(stops, dtype=bool), 1, axis=1)  # keeps the LP feasible
    arcs = one_tour | (_cheapest(excess - excess.min(axis=0)) & np.isfinite(cost))
    subsets: list[Flags] = []
    while True:
        shop.check_time()
        if (solution := _solve(cost, arcs, subsets)) is None:
            break
        tails, heads = np.nonzero(arcs)
        violated = violated_subsets(tails, heads, solution.flow, stops)
        lacking = (solution.reduced < -1e-6) & ~arcs
        if not violated and not lacking.any():
            break
        subsets += violated
        arcs |= lacking & _cheapest(np.where(lacking, solution.reduced, np.inf))

    named = [[shop.stops[i] for i in np.flatnonzero(subset)] for subset in subsets]
    if solution is None or (longest := shop.makespan_to_beat) is None:
        return TourRelaxation(named, None)
    useful = np.argwhere(solution.bound + solution.reduced <= longest).tolist()
    return TourRelaxation(named, [(shop.stops[i], shop.stops[j]) for i, j in useful])


def _cheapest(cost: Floats) -> Flags:
    """The few cheapest arcs out of each stop and into it."""
    chosen = np.zeros(cost.shape, dtype=bool)
    count = min(_NEW_ARCS_PER_STOP, len(cost) - 1)
    for costs, marks in ((cost, chosen), (cost.T, chosen.T)):
        np.put_along_axis(marks, np.argpartition(costs, count)[:, :count], True, axis=1)
    return chosen


def _solve(cost: Floats, arcs: Flags, subsets: list[Flags]) -> _Solution | None:
    """The LP over `arcs`. Its duals give a bound for all arcs, however inexact they are."""
    stops, (tails, heads) = len(cost), np.nonzero(arcs)
    members = np.array(subsets, dtype=bool).reshape(-1, stops)
    ends = np.append(tails, stops + heads), np.tile(np.arange(len(tails)), 2)
    most_inside = members.sum(axis=1) - 1
    found = linprog(
        cost[arcs],
        A_ub=csr_array(members[:, tails] & members[:, heads], dtype=float),
        b_ub=most_inside,
        A_eq=csr_array((np.ones(2 * len(tails)), ends)),
        b_eq=np.ones(2 * stops),
        method="highs-ds",
        options={"presolve": False},
    )
    if not found.success:
        return None
    leave, enter = np.split(found.eqlin.marginals, 2)
    within = np.minimum(found.ineqlin.marginals, 0)
    reduced = cost - leave[:, None] - enter - (members.T * within) @ members
    terms = np.concatenate([leave, enter, within * most_inside, reduced.min(axis=1).clip(max=0)])
    return _Solution(found.x, reduced, terms.sum() - _ROUNDING * (1 + np.abs(terms).sum()))
