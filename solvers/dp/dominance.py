"""A layer of labels, and the dominance rule between two labels."""

from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import inlined
from nowait.solvers.dp.network import Indices

# A label is one array of integers, with these entries:
#   KEY          a hash of its set of jobs and of the kind of its last job
#   NODE, TIME   its last node in the network, and when the job there completes
#   PARENT       the label of the previous layer that it extends
#   LEAST_SLOPE  the least that each tick of delay will cost the remaining jobs
#   SPAN, RATE   it can also complete up to SPAN ticks after TIME, at a cost of RATE (below 0) each
#   RANK         that of its last job, which breaks ties
#   COST         its cost in the objective, followed by one for each cap
# After the costs come the words of bits of its set.
KEY, NODE, TIME, PARENT, LEAST_SLOPE, SPAN, RATE, RANK, COST = range(9)


class Layer(NamedTuple):
    """Labels of one length, with a hash table over them."""

    labels: Ints
    bound: Floats  # infinite once dominated
    table: Indices


class DominanceRules(NamedTuple):
    """How the jobs that a label lacks respond if it completes at another time."""

    cap_gain: Ints  # [measure]: the most that a cap can gain from a tick of delay; set per parent
    has_breaks: bool  # a break can turn a short delay into a long one
    later_is_valid: bool  # needs no deadlines, caps or breaks, and costs without jumps
    end: int  # no job completes later


@inlined
def _dominates(
    dominance: DominanceRules, labels: Ints, one: int, other: int, most_slope: int
) -> bool:
    """Whether `one` ends no worse than `other` however both are extended. They have the same jobs,
    and last jobs of one kind. `most_slope` is the most that a tick of delay can cost the remaining
    jobs."""
    head_start = labels[other, TIME] - labels[one, TIME]
    if head_start < 0 and not dominance.later_is_valid:
        return False
    unbounded = dominance.has_breaks and head_start > 0
    for measure in range(1, len(dominance.cap_gain)):
        if (
            labels[one, COST + measure] + head_start * dominance.cap_gain[measure]
            > labels[other, COST + measure]
        ):
            return False
        if unbounded and dominance.cap_gain[measure]:
            return False
    if unbounded and labels[one, LEAST_SLOPE] < 0:
        return False
    excess = labels[one, COST] - labels[other, COST]
    excess -= head_start * (labels[one, LEAST_SLOPE] if head_start > 0 else most_slope)
    span, rate = labels[one, SPAN], labels[one, RATE]
    if span | labels[other, SPAN]:  # the difference is convex, so its two ends decide
        length = labels[other, SPAN]
        at_end = min(span, head_start + length) * rate - length * labels[other, RATE]
        excess += max(min(span, head_start) * rate, at_end)
    # Ties go the way that the rules for twins break them, or each could drop the other's order.
    wins_ties = head_start > 0 or (head_start == 0 and labels[one, RANK] >= labels[other, RANK])
    return excess < wins_ties


def outdone_from(labels: Ints, measures: int) -> Ints:
    """[label]: a time from which on another label, of the same jobs and kind, is complete at a
    lower cost. Where jobs may wait, the next job need not wait for this label beyond that.

    Otherwise each of a long row of labels would be extended over the times of all that follow it.
    """
    found = np.full(len(labels), UNLIMITED)
    by_time = np.lexsort((labels[:, TIME], labels[:, KEY]))
    one, later = labels[by_time[:-1]], labels[by_time[1:]]
    words = COST + measures
    outdone = (one[:, KEY] == later[:, KEY]) & (one[:, words:] == later[:, words:]).all(axis=1)
    outdone &= later[:, COST] < one[:, COST] + one[:, SPAN] * one[:, RATE]
    outdone &= (later[:, COST + 1 : words] <= one[:, COST + 1 : words]).all(axis=1)
    found[by_time[:-1][outdone]] = later[outdone, TIME]
    return found


@inlined
def admit(dominance: DominanceRules, layer: Layer, new: int, most_slope: int) -> bool:
    """Insert label `new` unless it is dominated, and discard those that it dominates."""
    labels, table = layer.labels, layer.table
    slot, words = labels[new, KEY] & (len(table) - 1), COST + len(dominance.cap_gain)
    while table[slot] >= 0:
        old: int = np.int64(table[slot])  # type: ignore[assignment]
        same = labels[old, KEY] == labels[new, KEY] and layer.bound[old] < np.inf
        if same:  # with equal sets, equal keys mean last jobs of one kind
            for word in range(words, labels.shape[1]):
                same &= labels[old, word] == labels[new, word]
        if same and _dominates(dominance, labels, old, new, most_slope):
            return False
        if same and _dominates(dominance, labels, new, old, most_slope):
            layer.bound[old] = np.inf
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = new
    return True


@inlined
def rehash(layer: Layer, count: int) -> None:
    """Put the first `count` labels into the empty table."""
    for label in range(count):
        slot = layer.labels[label, KEY] & (len(layer.table) - 1)
        while layer.table[slot] >= 0:
            slot = (slot + 1) & (len(layer.table) - 1)
        layer.table[slot] = label
