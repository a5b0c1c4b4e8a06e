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
from nowait.solvers.dp.dominance import COST, NODE, PARENT, RATE, SPAN, TIME, Layer, Rest
from nowait.solvers.dp.label_tables import apart, label_outlook, label_rules, scratch
from nowait.solvers.dp.labels import Outlook, Rules, extend
from nowait.solvers.dp.network import Indices, Network
from nowait.solvers.dp.set_sums import as_words
from nowait.solvers.dp.tightening import Stage

_LEAST_SHARE = 5000  # labels that are worth a thread
_MEMORY_SHARE = 0.55
_LOOK_AHEAD = 0.1  # of the spread of a full layer's bounds


class _Step(NamedTuple):
    """What is kept of a layer, to trace an order back."""

    parent: Indices
    job: Indices
    latest: Ints | None  # each label's last completion time, if jobs may wait


class Beam(NamedTuple):
    labels: int
    lead: Ints | None  # the jobs of the best label in the last layer that had any


def _columns(problem: Problem) -> int:
    return COST + len(problem.arrays.limits) + (problem.n + 63) // 64


def widest_beam(problem: Problem, budget: Budget, done: int = 0, made: int = 0) -> int:
    """The width at which a layer, its copies and the trail fill the beams' share of the memory,
    after `done` layers with `made` labels. Later layers are seldom full, so they count in part."""
    step = 8 * (1 + problem.arrays.idle)
    per_label = step * (problem.n - done) / 4 + 4 * 8 * (_columns(problem) + 4)
    return max(1, int((_MEMORY_SHARE * budget.memory_bytes - step * made) / per_label))


def beam_search(search: Search, stage: Stage, width: int, budget: Budget, threads: int = 1) -> Beam:
    """Keep the `width` labels of each length with the least bounds, and report what that shows.

    An order that it misses begins with a dropped label, so the least dropped bound is a bound.
    """
    problem, relaxation, windows = search.problem, stage.relaxation, stage.windows
    n, network = problem.n, relaxation.network
    count = min(threads, width // _LEAST_SHARE + 1, len(np.unique(windows.as_last)))
    shares = _shares(problem, stage, count, budget)
    parents = np.zeros((1, _columns(problem)), dtype=np.int64)
    trail: list[_Step] = []
    dropped, made, last = np.inf, 0, None
    if windows.optional:  # the empty label is an order too
        search.offer(range(n))
    with ThreadPoolExecutor(count, thread_name_prefix="nowait") as pool:
        while len(trail) < n and len(parents):
            cutoff, final = search.upper, len(trail) == n - 1
            each = math.ceil(min(width, widest_beam(problem, budget, len(trail), made)) / count)
            task = each, relaxation.limit(cutoff), final
            others = [pool.submit(share.children, parents, *task) for share in shares[1:]]
            parents = shares[0].children(parents, *task)
            if others:
                parents = np.concatenate([parents, *(other.result() for other in others)])
            dropped, made = min(share.dropped for share in shares), made + len(parents)
            latest = parents[:, TIME] + parents[:, SPAN] if problem.arrays.idle else None
            jobs = network.job[parents[:, NODE]]
            trail.append(_Step(parents[:, PARENT].astype(np.int32), jobs, latest))
            if len(parents):
                bounds = np.concatenate([share.bounds for share in shares])
                last = len(trail), int(bounds.argmin())
                if windows.optional or final:
                    _offer_best(search, trail, parents, whole=not windows.optional)
                search.raise_bound(relaxation.bound(min(dropped, bounds.min()), cutoff))
    search.stats["nodes"] = search.stats.get("nodes", 0) + made
    search.raise_bound(relaxation.bound(dropped, cutoff))
    return Beam(made, None if last is None else _jobs(trail[: last[0]], last[1]))


def _jobs(trail: list[_Step], label: int) -> Ints:
    jobs = []
    for step in reversed(trail):
        jobs.append(step.job[label])
        label = step.parent[label]
    return np.array(jobs[::-1], dtype=np.int64)


@dataclass
class _Share:
    """One thread's part of each layer: the labels with certain last jobs. No other label can
    dominate one of them."""

    given: tuple[Arrays, Network, Outlook, Rules, Rest]
    guard_limits: list[float]
    budget: Budget
    dropped: float = math.inf  # the least bound of any label that did not fit
    bounds: Floats = field(default_factory=lambda: np.empty(0))  # of the last layer
    _reach: float = math.inf  # labels above this would hardly stay, so they are not even made
    _stride: float = 0.0

    def children(self, parents: Ints, width: int, limit: float, final: bool) -> Ints:
        n, start = len(self.given[0].earliest), 0
        limits = np.array([min(limit, self._reach), *self.guard_limits])
        room = min(2 * width, 3 * len(parents) + 1000) + 2 * n
        labels, bounds, cut = parents[:0], np.empty(0), None
        while start < len(parents):
            layer, count = _layer(room, parents.shape[1]), len(labels)
            layer.labels[:count], layer.bound[:count] = labels, bounds
            progress = parents, start, layer, count
            start, count = extend(*self.given, *progress, limits, final, self.budget.flag)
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
        # `_reach` is never below `dropped`, so it cannot change what a beam proves.
        if cut is not None:
            self._reach, self._stride = cut, _LOOK_AHEAD * (cut - bounds.min())
        self._stride *= 1 if cut is not None else 2
        self._reach += self._stride if len(labels) > width // 2 and self._stride else math.inf
        return labels


def _shares(problem: Problem, stage: Stage, count: int, budget: Budget) -> list[_Share]:
    guarding = [guard.beside(stage.relaxation) for guard in stage.guards]
    limits = [one.limit(guard.cutoff) for one, guard in zip(guarding, stage.guards, strict=True)]
    rules, rest = label_rules(problem, stage.windows)
    outlook = label_outlook([stage.relaxation, *guarding], rest.end)
    owner = np.unique(stage.windows.as_last, return_inverse=True)[1] % count
    shares = []
    for own in as_words(np.append(owner, -1) == np.arange(count)[:, None]):
        given = (
            problem.arrays,
            stage.relaxation.network,
            outlook._replace(earned=apart(outlook.earned)),
            rules._replace(own=own, **scratch(problem.n)),
            rest._replace(fall=apart(rest.fall)),
        )
        shares.append(_Share(given, limits, budget))
    return shares


def _offer_best(search: Search, trail: list[_Step], labels: Ints, *, whole: bool) -> None:
    """Offer the cheapest label's jobs, followed by any that it lacks."""
    arrays, n = search.problem.arrays, search.problem.n
    shift = np.where(labels[:, RATE] + arrays.makespan_rate < 0, labels[:, SPAN], 0)
    ends = labels[:, TIME] + shift
    values = labels[:, COST] + shift * labels[:, RATE] + arrays.makespan_rate * ends
    values += arrays.arc_costs[0, arrays.group[trail[-1].job], arrays.group[n]]
    label = int(values.argmin())
    jobs, times, time = [n], [], int(ends[label])
    for step in reversed(trail):
        jobs.append(int(step.job[label]))
        if step.latest is not None:
            time = min(time - int(arrays.separation[jobs[-1], jobs[-2]]), int(step.latest[label]))
            times.append(time)
        label = step.parent[label]
    search.offer(jobs[:0:-1] + sorted(set(range(n)) - set(jobs)), times[::-1] or None)
    if whole and search.upper > values.min():  # the proof counts on this value
        raise CheckError("dp found an order that is not as good as its label says")


def _layer(room: int, columns: int) -> Layer:
    table = np.full(1 << (2 * room).bit_length(), -1, dtype=np.int32)
    return Layer(np.empty((room, columns), dtype=np.int64), np.empty(room), table)
