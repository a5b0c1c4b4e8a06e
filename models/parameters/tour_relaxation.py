"""The LP relaxation of the shortest tour, from which `dfj` takes its first constraints and arcs."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from nowait.models.parameters.shop import ShopData, Stop
from nowait.models.parameters.subtours import violated_subsets
from nowait.problem.exact import Flags, Floats
from nowait.problem.problem import Problem

_NEW_ARCS_PER_STOP = 4
_FIRST_ARCS_PER_STOP = 6
_GROWTH = 3
_ROUNDING = 1e-9  # relative to the sizes of the terms of a bound


class TourRelaxation(NamedTuple):
    subsets: list[list[Stop]]  # those whose subtour constraints it needs
    arcs: list[tuple[Stop, Stop]] | None  # those of any tour no longer than the start, or all


class _Solution(NamedTuple):
    flow: Floats  # by arc in the LP
    reduced: Floats  # [stop, stop]: the reduced costs
    bound: float  # no tour is shorter than this plus the reduced cost of any one of its arcs


# One solve may build several models of its problem.
_relaxed: WeakKeyDictionary[Problem, tuple[list[Flags], Floats | None]] = WeakKeyDictionary()


def relax_tour(shop: ShopData) -> TourRelaxation:
    subsets, lengths = _relaxation(shop)
    named = [[shop.stops[i] for i in np.flatnonzero(subset)] for subset in subsets]
    if lengths is None or (longest := shop.makespan_to_beat) is None:
        return TourRelaxation(named, None)
    useful = np.argwhere(lengths <= longest).tolist()
    return TourRelaxation(named, [(shop.stops[i], shop.stops[j]) for i, j in useful])


def trial_lengths(shop: ShopData) -> Iterator[int]:
    """Rising lengths of a tour, in ticks. Each admits several times the arcs of the one before."""
    if (lengths := _relaxation(shop)[1]) is not None:
        ranked, count = np.sort(lengths[np.isfinite(lengths)]), _FIRST_ARCS_PER_STOP * len(lengths)
        while _GROWTH * count < len(ranked):
            yield math.ceil(ranked[count])
            count *= _GROWTH


def _relaxation(shop: ShopData) -> tuple[list[Flags], Floats | None]:
    """The subsets that the LP needs, and for each arc a bound on the tours that use it."""
    if shop.problem not in _relaxed:
        cost = shop.problem.separation.astype(float)
        cost[-1, :-1] = shop.windows.opening
        np.fill_diagonal(cost, np.inf)
        _relaxed[shop.problem] = _generate(cost, shop.check_time)
    return _relaxed[shop.problem]


def _generate(cost: Floats, check_time: Callable[[], None]) -> tuple[list[Flags], Floats | None]:
    """Generate arcs and subtour constraints until the LP lacks neither."""
    excess = cost - cost.min(axis=1, keepdims=True)
    one_tour = np.roll(np.eye(len(cost), dtype=bool), 1, axis=1)  # keeps the LP feasible
    arcs = one_tour | (_cheapest(excess - excess.min(axis=0)) & np.isfinite(cost))
    subsets: list[Flags] = []
    while (solution := _solve(cost, arcs, subsets)) is not None:
        check_time()
        tails, heads = np.nonzero(arcs)
        violated = violated_subsets(tails, heads, solution.flow, len(cost))
        lacking = (solution.reduced < -1e-6) & ~arcs
        if not violated and not lacking.any():
            return subsets, solution.bound + solution.reduced
        subsets += violated
        arcs |= lacking & _cheapest(np.where(lacking, solution.reduced, np.inf))
    return subsets, None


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
