"""Compiled edge assembly crossover (Nagata's EAX) for directed tours.

A tour is an array of successors. The arcs in which two tours differ fall into alternating cycles;
swapping one of them into a tour leaves a few subtours, which are patched together again.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import draw, helper, lean_kernel, shared

_CHILDREN = 20
SCRATCH_ROWS = 9
_BEFORE, _CYCLE, _SIZE, _MEMBER, _CHILD, _BEST, _MATE_BEFORE, _SEEN, _STARTS = range(SCRATCH_ROWS)


class Population(NamedTuple):
    cost: Ints
    near: Ints  # [stop, rank]: its cheapest successors
    tours: Ints
    lengths: Ints
    uses: NDArray[np.int16]  # [i, j]: the tours with that arc
    scratch: Ints
    random: Ints


@helper
def _patch(cost: Ints, near: Ints, tour: Ints, scratch: Ints) -> None:
    """Join the cycles of `tour`, the smallest first, by the cheapest exchange of two arcs."""
    before, cycle = scratch[_BEFORE], scratch[_CYCLE]
    size, member = scratch[_SIZE], scratch[_MEMBER]
    stops, cycles = len(tour), 0
    for stop in range(stops):
        before[tour[stop]], cycle[stop] = stop, -1
    for stop in range(stops):
        if cycle[stop] < 0:
            at, size[cycles], member[cycles] = stop, 0, stop
            while cycle[at] < 0:
                cycle[at], at = cycles, tour[at]
                size[cycles] += 1
            cycles += 1
    for _ in range(cycles - 1):
        small = 0
        for other in range(cycles):
            small = other if size[other] < size[small] else small
        least, tail, head, at = UNLIMITED, 0, 0, member[small]
        for everywhere in range(2):  # all stops are tried only if no near one lies outside
            for _step in range(size[small] if least == UNLIMITED else 0):
                for rank in range(stops if everywhere else near.shape[1]):
                    to = rank if everywhere else near[at, rank]
                    if cycle[to] != small:
                        added = cost[at, to] + cost[before[to], tour[at]]
                        added -= cost[at, tour[at]] + cost[before[to], to]
                        if added < least:
                            least, tail, head = added, at, to
                at = tour[at]
        for _step in range(size[small]):
            cycle[at], at = cycle[head], tour[at]
        size[cycle[head]] += size[small]
        size[small] = UNLIMITED
        other_tail, other_head = before[head], tour[tail]
        tour[tail], before[head] = head, tail
        tour[other_tail], before[other_head] = other_head, other_tail


@lean_kernel
def populate(population: Population, flag: Ints) -> int:
    """Fill in the missing successors (-1) greedily, in random turn, and patch. Returns a count."""
    cost, near, scratch = population.cost, population.near, population.scratch
    stops, turn, taken = len(cost), scratch[_STARTS], scratch[_SEEN]
    for index in range(len(population.tours)):
        if index and shared(flag):
            return index
        tour = population.tours[index]
        for stop in range(stops):
            other = draw(population.random, stop + 1)
            turn[stop], taken[stop] = turn[other], 0
            turn[other] = stop
        for to in tour:
            if to >= 0:
                taken[to] = 1
        for stop in turn:
            to = tour[stop]
            for candidate in near[stop]:
                to = candidate if to < 0 and not taken[candidate] else to
            for candidate in range(stops if to < 0 else 0):
                if not taken[candidate] and (to < 0 or cost[stop, candidate] < cost[stop, to]):
                    to = candidate
            tour[stop], taken[to] = to, 1
        _patch(cost, near, tour, scratch)
        for stop in range(stops):
            population.lengths[index] += cost[stop, tour[stop]]
            population.uses[stop, tour[stop]] += 1
    return len(population.tours)


@helper
def _entropy(uses: int) -> float:
    return -uses * math.log(uses) if uses else 0.0


@helper
def _cross(population: Population, index: int, mate: Ints) -> bool:
    """Replace a tour by the child that gains most for the diversity that the population loses."""
    cost, scratch, uses = population.cost, population.scratch, population.uses
    tour, child, best = population.tours[index], scratch[_CHILD], scratch[_BEST]
    mate_before, seen, starts = scratch[_MATE_BEFORE], scratch[_SEEN], scratch[_STARTS]
    stops, cycles = len(tour), 0
    for stop in range(stops):
        mate_before[mate[stop]], seen[stop] = stop, tour[stop] == mate[stop]
    for stop in range(stops):
        if not seen[stop]:
            at, starts[cycles] = stop, stop
            cycles += 1
            while not seen[at]:
                seen[at], at = 1, mate_before[tour[at]]
    best_merit, best_gain = 0.0, 0
    for tried in range(min(cycles, _CHILDREN) if cycles > 1 else 0):  # one cycle gives the mate
        pick = tried + draw(population.random, cycles - tried)
        at, starts[pick] = starts[pick], starts[tried]
        for stop in range(stops):
            child[stop] = tour[stop]
        while child[at] != mate[at]:
            child[at], at = mate[at], mate_before[tour[at]]
        _patch(cost, population.near, child, scratch)
        gain, diversity_lost = 0, 0.0
        for stop in range(stops):
            if child[stop] != tour[stop]:
                gain += cost[stop, tour[stop]] - cost[stop, child[stop]]
                old, new = int(uses[stop, tour[stop]]), int(uses[stop, child[stop]])
                diversity_lost += (
                    _entropy(old) - _entropy(old - 1) + _entropy(new) - _entropy(new + 1)
                )
        merit = gain / max(diversity_lost, 1e-6)
        if merit > best_merit:
            best_merit, best_gain = merit, gain
            for stop in range(stops):
                best[stop] = child[stop]
    for stop in range(stops if best_gain else 0):
        uses[stop, tour[stop]] -= 1
        uses[stop, best[stop]] += 1
        tour[stop] = best[stop]
    population.lengths[index] -= best_gain
    return best_gain > 0


@lean_kernel
def breed(population: Population, pairing: Ints, flag: Ints) -> int:
    """One generation, in which each tour meets the one before it. Returns how many improved."""
    improved = 0
    for place in range(len(pairing)):
        if not shared(flag):
            improved += _cross(population, pairing[place], population.tours[pairing[place - 1]])
    return improved
