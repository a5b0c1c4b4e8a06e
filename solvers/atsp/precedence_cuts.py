"""Cuts for precedences (Balas, Fischetti and Pulleyblank 1995).

A tour gets from the start to a job without that job's successors, from a job to the end without
its predecessors, and from a job to one of its successors without anything before the first or
after the second. Where less than one unit of flow can take such a path, its minimum cut is
violated.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import lean_kernel

_VIOLATED = 1 - 2e-2


class Paths(NamedTuple):
    """Paths that every valid tour holds, each with the stops that it must avoid."""

    source: Ints
    target: Ints
    avoided: Flags  # [path, stop]


def required_paths(before: Flags) -> Paths:
    n, chain = len(before), before.astype(np.float32)
    later = np.pad(before, ((0, 0), (0, 1)))
    earlier = np.pad(before.T, ((0, 0), (0, 1)))
    first, last = np.flatnonzero(later.any(axis=1)), np.flatnonzero(earlier.any(axis=1))
    i, j = np.nonzero(before & (chain @ chain == 0))
    between = earlier[i] | later[j]
    between[:, n] = True
    return Paths(
        np.concatenate([np.full(len(first), n), last, i]),
        np.concatenate([first, np.full(len(last), n), j]),
        np.vstack([later[first], earlier[last], between]),
    )


def violated_paths(paths: Paths, tail: Ints, head: Ints, flow: Floats) -> Flags:
    """[cut, 2, stop]: the stops that the flow can reach, and those together with the avoided."""
    stops, used = paths.avoided.shape[1], flow > 1e-7
    # Each arc and its reverse, listed by their tails.
    tails, heads = np.append(tail[used], head[used]), np.append(head[used], tail[used])
    capacity = np.append(flow[used], np.zeros(used.sum()))
    by_tail = np.argsort(tails, kind="stable")
    first = np.searchsorted(tails[by_tail], np.arange(stops + 1))
    reached = np.zeros_like(paths.avoided)
    scratch = np.empty((2, stops), dtype=np.int64)
    _cut_paths(paths, first, by_tail, heads, capacity, capacity.copy(), scratch, reached)
    cuts = np.stack([reached, reached | paths.avoided], axis=1)[reached.any(axis=1)]
    return np.unique(cuts, axis=0)


@lean_kernel
def _cut_paths(
    paths: Paths,
    first: Ints,
    by_tail: Ints,
    heads: Ints,
    capacity: Floats,
    left: Floats,
    scratch: Ints,
    reached: Flags,
) -> None:
    """Augment along shortest paths. Where they run out early, mark what the source reaches."""
    via, queue, arcs = scratch[0], scratch[1], len(capacity)
    for path in range(len(paths.source)):
        source, target, sent = paths.source[path], paths.target[path], 0.0
        for arc in range(arcs):
            left[arc] = capacity[arc]
        while sent < _VIOLATED:
            for stop in range(len(via)):
                via[stop] = -1
            queue[0], via[source], done, count = source, arcs, 0, 1
            while done < count and via[target] < 0:
                for arc in by_tail[first[queue[done]] : first[queue[done] + 1]]:
                    stop = heads[arc]
                    if via[stop] < 0 and left[arc] > 1e-9 and not paths.avoided[path, stop]:
                        via[stop], queue[count], count = arc, stop, count + 1
                done += 1
            if via[target] < 0:
                for place in range(count):
                    reached[path, queue[place]] = True
                break
            amount = 1.0
            for sending in range(2):  # first find the narrowest arc
                stop = target
                while stop != source:
                    arc, reverse = via[stop], (via[stop] + arcs // 2) % arcs
                    amount = amount if sending else min(amount, left[arc])
                    left[arc] -= sending * amount
                    left[reverse] += sending * amount
                    stop = heads[reverse]
            sent += amount
