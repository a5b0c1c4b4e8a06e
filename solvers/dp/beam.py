"""Beam search over exact labels. A beam that drops no promising label is a proof."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import Arrays
from nowait.problem.errors import CheckError
from nowait.problem.exact import Floats, Ints
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.dp.dominance import (
    COST,
    NODE,
    PARENT,
    RATE,
    SPAN,
    TIME,
    DominanceRules,
    Layer,
    outdone_from,
)
from nowait.solvers.dp.label_tables import cost_to_go, label_rules, scratch, unshared
from nowait.solvers.dp.labels import CostToGo, ExtensionRules, extend
from nowait.solvers.dp.network import Indices, Network
from nowait.solvers.dp.set_sums import as_words
from nowait.solvers.dp.tightening import Snapshot
from nowait.solvers.dp.windows import Windows

_LABELS_PER_THREAD = 5000  # labels that are worth a thread
_MEMORY_SHARE = 0.55
_LOOK_AHEAD = 0.1  # of the spread of a full layer's bounds


class _TrailLayer(NamedTuple):
    """What is kept of a layer, to trace an order back."""

    parent: Indices
    job: Indices
    latest: Ints | None  # each label's last completion time, if jobs may wait


class BeamResult(NamedTuple):
    labels: int
    prefix: Ints | None  # the jobs of the best label in the last layer that had any


class LabelSpace:
    """What all beams within one set of windows have in common."""

    def __init__(self, problem: Problem, windows: Windows) -> None:
        self.rules, self.dominance = label_rules(problem, windows)
        self.optional = windows.optional
        kinds, self.kind = np.unique(windows.as_last, return_inverse=True)  # of each job, as last
        self.kinds = len(kinds)


def _columns(problem: Problem) -> int:
    return COST + len(problem.arrays.limits) + (problem.n + 63) // 64


def widest_beam(problem: Problem, budget: Budget, done: int = 0, made: int = 0) -> int:
    """The width at which a layer, its copies and the trail fill the beams' share of the memory,
    after `done` layers with `made` labels. Later layers are seldom full, so they count in part."""
    step = 8 * (1 + problem.arrays.idle)
    per_label = step * (problem.n - done) / 4 + 4 * 8 * (_columns(problem) + 4)
    return max(1, int((_MEMORY_SHARE * budget.memory_bytes - step * made) / per_label))


def beam_search(
    search: Search,
    space: LabelSpace,
    snapshot: Snapshot,
    width: int,
    budget: Budget,
    threads: int = 1,
) -> BeamResult:
    """Keep the `width` labels of each length with the least bounds, and report what that shows.

    An order that it misses begins with a dropped label, so the least dropped bound is a bound.
    """
    problem, relaxation = search.problem, snapshot.relaxation
    n, network = problem.n, relaxation.network
    count = min(threads, width // _LABELS_PER_THREAD + 1, space.kinds)
    partitions = _partitions(problem, space, snapshot, count, budget)
    parents = np.zeros((1, _columns(problem)), dtype=np.int64)
    trail: list[_TrailLayer] = []
    dropped, made = np.inf, 0
    length = best_label = 0  # of the last layer that had any labels
    if space.optional:  # the empty label is an order too
        search.offer(range(n))
    with ThreadPoolExecutor(count, thread_name_prefix="nowait") as pool:
        while len(trail) < n and len(parents):
            cutoff, final = search.upper, len(trail) == n - 1
            each = math.ceil(min(width, widest_beam(problem, budget, len(trail), made)) / count)
            task = each, relaxation.limit(cutoff), final
            others = [
                pool.submit(partition.children, parents, *task) for partition in partitions[1:]
            ]
            parents = partitions[0].children(parents, *task)
            if others:
                parents = np.concatenate([parents, *(other.result() for other in others)])
            dropped, made = min(partition.dropped for partition in partitions), made + len(parents)
            latest = parents[:, TIME] + parents[:, SPAN] if problem.arrays.idle else None
            jobs = network.job[parents[:, NODE]]
            trail.append(_TrailLayer(parents[:, PARENT].astype(np.int32), jobs, latest))
            if len(parents):
                bounds = np.concatenate([partition.bounds for partition in partitions])
                length, best_label = len(trail), int(bounds.argmin())
                if space.optional or final:
                    _offer_best(search, trail, parents, whole=not space.optional)
                search.raise_bound(relaxation.bound(min(dropped, bounds.min()), cutoff))
    search.stats["nodes"] = search.stats.get("nodes", 0) + made
    search.raise_bound(relaxation.bound(dropped, cutoff))
    return BeamResult(made, _trace(trail[:length], best_label)[0] if length else None)


def _trace(trail: list[_TrailLayer], label: int) -> tuple[Ints, list[int]]:
    """The jobs of a label in the last layer, and if jobs may wait, the latest time of each."""
    jobs, latest = [], []
    for layer in reversed(trail):
        jobs.append(layer.job[label])
        if layer.latest is not None:
            latest.append(int(layer.latest[label]))
        label = layer.parent[label]
    return np.array(jobs[::-1], dtype=np.int64), latest[::-1]


@dataclass
class _Partition:
    """One thread's part of each layer: the labels with certain last jobs. No other label can
    dominate one of them."""

    arrays: Arrays
    network: Network
    to_go: CostToGo
    rules: ExtensionRules
    dominance: DominanceRules
    constraint_limits: list[float]
    budget: Budget
    dropped: float = math.inf  # the least bound of any label that did not fit
    bounds: Floats = field(default_factory=lambda: np.empty(0))  # of the last layer
    _threshold: float = math.inf  # labels with higher bounds would hardly stay, so are not made
    _threshold_step: float = 0.0

    def children(self, parents: Ints, width: int, limit: float, final: bool) -> Ints:
        """The `width` best extensions of `parents` with bounds up to `limit`."""
        n, start = len(self.arrays.earliest), 0
        limits = np.array([min(limit, self._threshold), *self.constraint_limits])
        room = min(2 * width, 3 * len(parents) + 1000) + 2 * n
        labels, bounds, cut = parents[:0], np.empty(0), None
        outdone = (
            outdone_from(parents, len(self.arrays.limits)) if self.arrays.idle else np.arange(0)
        )
        while start < len(parents):
            layer, count = _layer(room, parents.shape[1]), len(labels)
            layer.labels[:count], layer.bound[:count] = labels, bounds
            start, count = extend(
                self.arrays,
                self.network,
                self.to_go,
                self.rules,
                self.dominance,
                parents,
                outdone,
                start,
                layer,
                count,
                limits,
                final,
                self.budget.flag,
            )
            self.budget.check()
            keep = np.flatnonzero(layer.bound[:count] < np.inf)
            if len(keep) > width:
                cut = float(np.partition(layer.bound[keep], width)[width])
                self.dropped, limits[0] = min(self.dropped, cut), np.nextafter(cut, -np.inf)
                tied = keep[layer.bound[keep] == cut]
                keep = np.append(keep[layer.bound[keep] < cut], tied)[:width]
            if start == len(parents):  # parents at nearby nodes read nearby parts of the network
                keep = keep[np.argsort(layer.labels[keep, NODE].astype(np.int32))]
            labels, bounds = layer.labels.take(keep, axis=0), layer.bound[keep]
            room = min(2 * width, 2 * room) + 2 * n
            del layer
        self.bounds = bounds
        self._move_threshold(cut, crowded=len(labels) > width // 2)
        return labels

    def _move_threshold(self, cut: float | None, *, crowded: bool) -> None:
        """Guess the bound at which the next layer will be cut. The guess is never below `dropped`,
        so it cannot change what a beam proves."""
        if cut is None:
            self._threshold_step *= 2
        else:
            self._threshold, self._threshold_step = cut, _LOOK_AHEAD * (cut - self.bounds.min())
        if crowded and self._threshold_step:
            self._threshold += self._threshold_step
        else:
            self._threshold = math.inf


def _partitions(
    problem: Problem, space: LabelSpace, snapshot: Snapshot, count: int, budget: Budget
) -> list[_Partition]:
    relaxations, limits = [snapshot.relaxation], []
    for bound in snapshot.constraint_bounds:
        relaxations.append(bound.on_network_of(snapshot.relaxation))
        limits.append(relaxations[-1].limit(bound.cutoff))
    to_go = cost_to_go(relaxations, space.dominance.end)
    thread_of = np.append(space.kind % count, -1)  # no thread adds the dummy job
    return [
        _Partition(
            arrays=problem.arrays,
            network=snapshot.relaxation.network,
            to_go=to_go._replace(collected=unshared(to_go.collected)),
            rules=space.rules._replace(own=own, **scratch(problem.n)),
            dominance=space.dominance._replace(cap_gain=unshared(space.dominance.cap_gain)),
            constraint_limits=limits,
            budget=budget,
        )
        for own in as_words(thread_of == np.arange(count)[:, None])
    ]


def _offer_best(search: Search, trail: list[_TrailLayer], labels: Ints, *, whole: bool) -> None:
    """Offer the cheapest label's jobs, followed by any that it lacks."""
    arrays, n = search.problem.arrays, search.problem.n
    shift = np.where(labels[:, RATE] + arrays.makespan_rate < 0, labels[:, SPAN], 0)
    ends = labels[:, TIME] + shift
    values = labels[:, COST] + shift * labels[:, RATE] + arrays.makespan_rate * ends
    values += arrays.arc_costs[0, arrays.group[trail[-1].job], arrays.group[n]]
    label = int(values.argmin())
    jobs, latest = _trace(trail, label)
    times: list[int] = []
    time, successor = int(ends[label]), n
    for job, most in zip(jobs[::-1], reversed(latest), strict=False):  # each as late as it can be
        time, successor = min(time - int(arrays.separation[job, successor]), most), job
        times.append(time)
    begun = jobs.tolist()
    search.offer(begun + sorted(set(range(n)) - set(begun)), times[::-1] or None)
    if whole and search.upper > values.min():  # the proof counts on this value
        raise CheckError("dp found an order that is not as good as its label says")


def _layer(room: int, columns: int) -> Layer:
    table = np.full(1 << (2 * room).bit_length(), -1, dtype=np.int32)
    return Layer(np.empty((room, columns), dtype=np.int64), np.empty(room), table)
