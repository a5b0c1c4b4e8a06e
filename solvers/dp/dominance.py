"""A layer of labels, and when one label makes another needless."""

from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import inlined
from nowait.solvers.dp.network import Indices

# A label is one row: these columns, a cost per measure from COST on, then the words of its set.
# KEY hashes the set and the kind of the last job. LEAST is the least that each tick of delay will
# cost the other jobs. The label can complete up to SPAN ticks after TIME, at RATE (below 0) each.
# RANK is that of its last job.
KEY, NODE, TIME, PARENT, LEAST, SPAN, RATE, RANK, COST = range(9)


class Layer(NamedTuple):
    """Labels of one length, with a hash table over them."""

    labels: Ints
    bound: Floats  # infinite once dominated
    table: Indices


class Rest(NamedTuple):
    """How the jobs that a label lacks respond if it completes at another time."""

    fall: Ints  # [measure]: the most that a cap can gain from a tick of delay; set per parent
    jumps: bool  # a break can turn a short delay into a long one
    later_is_valid: bool  # needs no deadlines, caps or breaks, and costs without jumps
    end: int  # no job completes later


@inlined
def _dominates(rest: Rest, labels: Ints, one: int, other: int, most: int) -> bool:
    """Whether `one` ends no worse than `other` however both go on. They have the same jobs, and
    last jobs of one kind. `most` is the most that a tick of delay can cost the remaining jobs."""
    lead = labels[other, TIME] - labels[one, TIME]
    if lead < 0 and not rest.later_is_valid:
        return False
    unbounded = rest.jumps and lead > 0
    for measure in range(1, len(rest.fall)):
        if labels[one, COST + measure] + lead * rest.fall[measure] > labels[other, COST + measure]:
            return False
        if unbounded and rest.fall[measure]:
            return False
    if unbounded and labels[one, LEAST] < 0:
        return False
    excess = labels[one, COST] - labels[other, COST]
    excess -= lead * (labels[one, LEAST] if lead > 0 else most)
    span, rate = labels[one, SPAN], labels[one, RATE]
    if span | labels[other, SPAN]:  # the difference is convex, so its two ends decide
        length = labels[other, SPAN]
        at_end = min(span, lead + length) * rate - length * labels[other, RATE]
        excess += max(min(span, lead) * rate, at_end)
    # Ties go the way that the rules for twins break them, or each could drop the other's order.
    wins_ties = lead > 0 or (lead == 0 and labels[one, RANK] >= labels[other, RANK])
    return excess < wins_ties


@inlined
def admit(rest: Rest, layer: Layer, new: int, most: int) -> bool:
    """Enter the label in row `new` unless it is dominated, and retire those that it dominates."""
    labels, table = layer.labels, layer.table
    slot, words = labels[new, KEY] & (len(table) - 1), COST + len(rest.fall)
    while table[slot] >= 0:
        old: int = np.int64(table[slot])  # type: ignore[assignment]
        same = labels[old, KEY] == labels[new, KEY] and layer.bound[old] < np.inf
        if same:  # with equal sets, equal keys mean last jobs of one kind
            for word in range(words, labels.shape[1]):
                same &= labels[old, word] == labels[new, word]
        if same and _dominates(rest, labels, old, new, most):
            return False
        if same and _dominates(rest, labels, new, old, most):
            layer.bound[old] = np.inf
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = new
    return True


@inlined
def reenter(layer: Layer, count: int) -> None:
    """Put the first `count` labels into the empty table."""
    for label in range(count):
        slot = layer.labels[label, KEY] & (len(layer.table) - 1)
        while layer.table[slot] >= 0:
            slot = (slot + 1) & (len(layer.table) - 1)
        layer.table[slot] = label
