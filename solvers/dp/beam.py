"""Beam search over exact labels. A beam that drops no promising label is a proof."""

import numpy as np

from nowait.problem.budget import Budget
from nowait.problem.costs import EARLY, LATE
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.search import Search
from nowait.solvers.dp.labels import COST, NODE, PARENT, TIME, Guide, Layer, extend
from nowait.solvers.dp.network import Indices
from nowait.solvers.dp.relaxation import Relaxation
from nowait.solvers.dp.tightening import Stage
from nowait.solvers.dp.windows import Windows


def _columns(problem: Problem) -> int:
    return COST + len(problem.arrays.limits) + (problem.n + 63) // 64


def widest_beam(problem: Problem, memory: float) -> int:
    """The width at which the layers, their copies and the trail of parents fill `memory` bytes."""
    return max(1, int(memory / (8 * problem.n + 4 * 8 * (_columns(problem) + 4))))


def _guide(bounds: list[Relaxation], stage: Stage, windows: Windows) -> Guide:
    problem = stage.relaxation.problem
    arrays, n = problem.arrays, problem.n
    weights = np.eye(len(arrays.limits) + 1)[[0, *(guard.column for guard in stage.guards)], :-1]
    weights[0] = stage.relaxation.weights
    urgent = np.argsort(arrays.latest, kind="stable")[: (arrays.latest < UNLIMITED).sum()]
    keys = np.random.default_rng(0).integers(2**62, size=(2, n + 1))
    keys[1] = keys[1] // (n + 1) * (n + 1) + np.arange(n + 1)  # distinct, not just likely to be
    return Guide(
        np.stack([bound.beyond() for bound in bounds]),
        np.stack([bound.prizes for bound in bounds]),
        np.ascontiguousarray(weights),
        stage.relaxation.constant,
        windows.closes,
        urgent,
        windows.distance,
        windows.least_gap,
        keys,
        pending=np.zeros(n + 1, dtype=np.int64),
        earned=np.zeros(len(bounds)),
        may_wait="releases" in problem.features,
        earlier_is_valid=not arrays.rates[1:, :, EARLY].any(),
        later_is_valid=not (len(urgent) or len(arrays.rates) > 1 or arrays.rates[..., LATE].any()),
    )


def beam_search(search: Search, stage: Stage, windows: Windows, width: int, budget: Budget) -> int:
    """Keep the `width` labels of each length with the least bounds, and report what that shows.

    An order that it misses begins with a dropped label, so the least dropped bound is a bound.
    Returns the number of labels.
    """
    problem, relaxation, n = search.problem, stage.relaxation, search.problem.n
    network = relaxation.network
    guarding = [guard.on(network) for guard in stage.guards]
    guide = _guide([relaxation, *guarding], stage, windows)
    pairs = zip(guarding, stage.guards, strict=True)
    limits = np.array([0.0, *(bound.limit(guard.cutoff) for bound, guard in pairs)])
    parents = np.zeros((1, _columns(problem)), dtype=np.int64)
    trail: list[tuple[Indices, Indices]] = []
    dropped, made = np.inf, 0
    if windows.optional:  # the empty label is an order too
        search.offer(range(n))
    while len(trail) < n and len(parents):
        cutoff = search.upper
        limits[0], start = relaxation.limit(cutoff), 0
        room = min(2 * width, 3 * len(parents) + 1000) + 2 * n
        labels, bounds = parents[:0], np.empty(0)
        while start < len(parents):
            layer, count = _layer(room, parents.shape[1]), len(labels)
            layer.labels[:count], layer.bound[:count] = labels, bounds
            start, count = extend(
                problem.arrays, network, guide, parents, start, layer, count, limits, budget.flag
            )
            budget.check()
            keep = np.flatnonzero(layer.bound[:count] < np.inf)
            if len(keep) > width:
                ranked = np.argpartition(layer.bound[keep], width)
                limits[0] = layer.bound[keep[ranked[width]]]
                dropped, keep = min(dropped, limits[0]), np.sort(keep[ranked[:width]])
            labels, bounds = layer.labels.take(keep, axis=0), layer.bound[keep]
            room = min(2 * width, 2 * room) + 2 * n
            del layer
        parents, made = labels, made + len(labels)
        jobs = network.job[labels[:, NODE]]
        trail.append((labels[:, PARENT].astype(np.int32), jobs))
        if len(parents) and (windows.optional or len(trail) == n):
            best = np.argmin(parents[:, COST] + problem.arrays.makespan_rate * parents[:, TIME])
            search.offer(_order(trail, int(best), n))
        if len(parents):
            search.raise_bound(relaxation.bound(min(dropped, bounds.min()), cutoff))
    search.stats["nodes"] = search.stats.get("nodes", 0) + made
    search.raise_bound(relaxation.bound(dropped, cutoff))
    return made


def _order(trail: list[tuple[Indices, Indices]], label: int, n: int) -> list[int]:
    """The jobs of a label, followed by any that it lacks."""
    jobs = []
    for parent, job in reversed(trail):
        jobs.append(int(job[label]))
        label = parent[label]
    return jobs[::-1] + sorted(set(range(n)) - set(jobs))


def _layer(room: int, columns: int) -> Layer:
    table = np.full(1 << (2 * room).bit_length(), -1, dtype=np.int32)
    return Layer(np.empty((room, columns), dtype=np.int64), np.empty(room), table)
