"""A plan in ticks, and reading one from the values of a model's variables."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from nowait.models.stages.operations import operations_of
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem

# The values of the variable with a given name, by index. Those that are 0 may be left out.
Entries = Callable[[str], Mapping[Any, float]]
# Rounding all times alike keeps every whole difference between them. Solvers like halves.
_ROUND_UP_FROM = 0.4375


class Plan(NamedTuple):
    order: Ints
    ends: Ints  # by position
    starts: Ints | None = None  # [job, step], in a flexible shop
    stations: Ints | None = None  # likewise, from 0


def plan_of_order(problem: Problem, order: Ints, ends: Ints | None = None) -> Plan:
    """Without `ends`, the order's best timing."""
    return Plan(order, problem.timing(order) if ends is None else ends)


def plan_of_operations(problem: Problem, starts: Ints, stations: Ints) -> Plan:
    ticks = problem.shop.ticks
    begins = starts[np.arange(problem.n), ticks.visits.argmax(axis=1)]
    ends = np.where(ticks.visits, starts + ticks.times_on(stations), 0).max(axis=1)
    order = np.lexsort((ends, begins))
    return Plan(order, ends[order], starts, stations)


def read_plan(problem: Problem, entries: Entries) -> Plan:
    """The plan that a solver's point stands for. Any point gives one, but it may not be valid."""
    shop = problem.shop
    job = {name: j for j, name in enumerate(shop.jobs)}
    if shop.flexible:
        places = operations_of(shop)

        def place(visit: str, machine: str) -> tuple[int, int]:
            if (visit, machine) not in places:
                raise InputError(f"{visit} on {machine} is no operation of this shop")
            return places[visit, machine]

        starts, stations = np.zeros(shop.ticks.times.shape), np.zeros_like(shop.ticks.times)
        for (j, k), start in entries("start").items():
            starts[place(j, k)] = start
        for (j, k, station), taken in entries("station").items():
            if taken > 0.5:
                stations[place(j, k)] = int(station) - 1
        return plan_of_operations(problem, _in_ticks(problem, starts), stations)
    given = entries("completion")
    ends = _in_ticks(problem, np.array([given.get(name, 0) for name in shop.jobs], dtype=float))
    order = _read_order(problem, entries, job, ends)
    return Plan(order, ends[order] if problem.idle else problem.completions(order))


def _in_ticks(problem: Problem, times: Any) -> Ints:
    ticks = problem.shop.ticks
    counts = np.floor(np.nan_to_num(times) / float(ticks.unit) + 1 - _ROUND_UP_FROM)
    return np.asarray(counts.clip(0, 2 * ticks.horizon + ticks.times.size), dtype=np.int64)


def _read_order(problem: Problem, entries: Entries, job: Mapping[str, int], ends: Ints) -> Ints:
    def pairs(name: str) -> dict[tuple[int, int], bool]:
        return {
            (job[i], job[j]): value > 0.5
            for (i, j), value in entries(name).items()
            if i != j and i in job and j in job
        }

    follows = pairs("follows")
    if not follows and (places := entries("takes_position")):
        position = np.zeros(problem.n)
        for (j, p), taken in places.items():
            position[job[j]] += p * taken
        return np.argsort(position)
    if not follows and (before := pairs("before")):
        later = [
            j if before.get((i, j), not before.get((j, i), True)) else i
            for i, j in combinations(range(problem.n), 2)
        ]
        return np.argsort(np.bincount(later, minlength=problem.n))
    # With zero times completions can tie, but the sum of a job's operation times cannot.
    ticks = problem.shop.ticks
    middles = ends - ticks.total + (ticks.head[:, 1:] + ticks.head[:, :-1]).mean(axis=1) / 2
    successor = dict(pair for pair, chosen in follows.items() if chosen)
    followers = set(successor.values())
    path: dict[int, None] = {}
    for step in sorted(np.argsort(middles).tolist(), key=followers.__contains__):
        while step is not None and step not in path:
            path[step] = None
            step = successor.get(step)
    return np.array(list(path), dtype=np.int64)
