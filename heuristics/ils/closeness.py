"""Which jobs fit well one after the other, by the reduced costs of an assignment problem."""

import numpy as np
from numpy.typing import NDArray

from nowait.problem.arrays.costs import FLOW, TARDY, Arrays
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.limits import UNLIMITED

Closeness = NDArray[np.float32]
_SOFTNESS = (8, 3, 1)  # in spreads
_SINKHORN_ROUNDS = 8
_FEW = 4


def arc_weights(arrays: Arrays) -> Closeness:
    """About what each arc costs, in ticks: its separation, and its costs at their worth in time."""
    weights = arrays.separation.astype(np.float32)
    for measure, costs in enumerate(arrays.arc_costs):
        if costs.any():
            ticks_per_cost = (weights.std() + 1) / (costs.std() + 1e-9)
            per_tick = np.abs(arrays.rates[0, :, [FLOW, TARDY]]).sum() / 3 + arrays.makespan_rate
            worth = ticks_per_cost if measure else 1 / max(per_tick, 0.1 / ticks_per_cost)
            weights += (worth * costs).astype(np.float32)[np.ix_(arrays.group, arrays.group)]
    return weights


def closeness(arrays: Arrays, never_next: Flags | None) -> tuple[Closeness, float]:
    """The arcs' weights, less what each job adds next to any other, so that low means "fit well
    together". Also their spread: by how much a job's few best successors differ.

    What is taken off are the dual values of a softened assignment problem (Sinkhorn's scaling).
    """
    close, n = arc_weights(arrays), len(arrays.earliest)
    useless = ~arrays.allowed
    if never_next is not None:
        useless[:n, :n] |= never_next
    if arrays.latest.min() < UNLIMITED:
        separation = arrays.separation[:n, :n]
        useless[:n, :n] |= arrays.earliest[:, None] + separation > arrays.latest
        forced_wait = arrays.earliest - arrays.latest[:, None] - separation
        close[:n, :n] += np.maximum(forced_wait, 0)
    close -= close.mean(axis=0)
    close -= close.mean(axis=1)[:, None]
    width = float(close.max() - close.min()) + 1
    close[useless] += 2 * width
    close -= close.min(axis=1)[:, None]
    close -= close.min(axis=0)
    few = np.partition(close, min(_FEW, n - 1), axis=1)[:, min(_FEW, n - 1)]
    spread = max(float(np.median(few)) / _FEW, 1e-3 * width)
    for softness in _SOFTNESS:
        soft = np.float32(softness * spread)
        odds = np.exp(np.maximum(close * (-1 / soft), -30))
        into = np.ones(n + 1, dtype=np.float32)
        for _ in range(_SINKHORN_ROUNDS):  # not by `@`, whose threads we cannot limit
            out = 1 / np.einsum("ij,j->i", odds, into)
            into = 1 / np.einsum("ij,i->j", odds, out)
            into = np.clip(into, 1e-9, 1e9)
        close -= soft * np.log(out)[:, None]
        close -= soft * np.log(into)
    np.fill_diagonal(close, np.inf)
    return close, spread


def nearest(cost: Floats | Ints | Closeness, count: int) -> Ints:
    """For each row, its `count` cheapest columns, cheapest first."""
    count = min(count, len(cost) - 1)
    columns = np.argpartition(cost, count - 1, axis=1)[:, :count]
    ranks = np.take_along_axis(cost, columns, axis=1).argsort(axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(columns, ranks, axis=1), dtype=np.int64)
