"""Finding the sets of stops that a fractional tour leaves less than once."""

import numpy as np

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import helper, lean_kernel

_VIOLATED = 2 - 1e-2  # flow into a set equals flow out of it, so both directions are counted


def violated_sets(tail: Ints, head: Ints, flow: Floats, stops: int) -> Flags:
    """[set, stop], each given by its smaller side."""
    used = flow > 1e-7
    tail, head, flow = tail[used], head[used], flow[used]
    group = np.arange(stops)
    groups = _shrink(tail, head, flow, group, np.full(stops, -1, dtype=np.int64))
    weight = np.zeros((groups, groups))
    np.add.at(weight, (group[tail], group[head]), flow)
    sets = np.zeros((groups, groups), dtype=np.bool_)
    count = _light_cuts(
        weight + weight.T, np.arange(groups), np.arange(groups), np.zeros(groups), sets
    )
    found = sets[:count, group]
    return np.asarray(found ^ (2 * found.sum(axis=1, keepdims=True) > stops))


@helper
def _root(parent: Ints, stop: int) -> int:
    while parent[stop] != stop:
        parent[stop] = stop = parent[parent[stop]]
    return stop


@lean_kernel
def _shrink(tail: Ints, head: Ints, flow: Floats, group: Ints, number: Ints) -> int:
    """Group the stops that whole arcs join, which hides no violated set. Returns the count."""
    for arc in range(len(flow)):
        if flow[arc] > 1 - 1e-6:
            group[_root(group, tail[arc])] = _root(group, head[arc])
    count = 0
    for stop in range(len(group)):
        root = _root(group, stop)
        if number[root] < 0:
            number[root], count = count, count + 1
        number[stop] = number[root]
    for stop in range(len(group)):
        group[stop] = number[stop]
    return count


@lean_kernel
def _light_cuts(weight: Floats, owner: Ints, alive: Ints, attached: Floats, sets: Flags) -> int:
    """Stoer and Wagner's minimum cut, keeping the cut of every phase that is light enough."""
    count, size = 0, len(weight)
    while size > 1:
        for place in range(size):
            attached[place] = 0.0
        for place in range(1, size):  # put `alive` in the order of strongest attachment
            row, strongest = weight[alive[place - 1]], place
            for other in range(place, size):
                attached[other] += row[alive[other]]
                strongest = other if attached[other] > attached[strongest] else strongest
            alive[place], alive[strongest] = alive[strongest], alive[place]
            attached[place], attached[strongest] = attached[strongest], attached[place]
        size -= 1
        last, into = alive[size], alive[size - 1]
        if attached[size] < _VIOLATED:
            for node in range(len(owner)):
                sets[count, node] = owner[node] == last
            count += 1
        if attached[size] > 0:  # a whole component is dropped, so that the next is found alone
            for node in range(len(owner)):
                owner[node] = into if owner[node] == last else owner[node]
                weight[into, node] += weight[last, node]
                weight[node, into] = weight[into, node]
    return count
