"""Extending exact labels by one job, with bounds and dominance.

A label is a prefix of an order: its job set, last node, completion time and cost per measure.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.compiled import helper, inlined, lean_kernel, shared
from nowait.problem.costs import DUE, EARLY, FLOW, TARDY, Arrays
from nowait.problem.exact import Floats, Ints
from nowait.problem.scoring import job_cost
from nowait.solvers.dp.network import BEST, NEIGHBOUR, SECOND, Indices, Network

# A label is one row: these columns, a cost per measure from COST on, then the words of its set.
# KEY hashes the set and the last job. LEAST is the least that each tick of delay will cost later.
KEY, NODE, TIME, PARENT, LEAST, COST = range(6)


class Guide(NamedTuple):
    """What prunes the labels."""

    # A row per relaxation: the objective's, then the guards'.
    beyond: Floats
    prizes: Floats
    weights: Floats
    constant: float  # the objective's: a path's price plus this bounds an order's value
    closes: Ints  # [job]: its latest completion
    urgent: Ints  # the jobs with a deadline, the earliest first
    distance: Ints
    least_gap: Ints
    keys: Ints  # [0 in the set or 1 last, job]: random bits
    pending: Ints  # scratch: the urgent jobs that a parent lacks
    earned: Floats  # scratch: the prizes of its jobs
    may_wait: bool  # a release can absorb a delay
    earlier_is_valid: bool  # needs caps without earliness
    later_is_valid: bool  # needs no deadlines or caps, and costs without jumps


class Layer(NamedTuple):
    """Labels of one length, with a hash table over them."""

    labels: Ints
    bound: Floats  # infinite once dominated
    table: Indices


@inlined
def _has(labels: Ints, label: int, words: int, job: int) -> int:
    return (labels[label, words + (job >> 6)] >> (job & 63)) & 1


@inlined
def _least_slope(arrays: Arrays, guide: Guide, job: int, time: int) -> int:
    """The least that a tick of delay costs `job`, which completes at `time` or later."""
    rates = arrays.rates
    side = rates[0, job, TARDY] if rates[0, job, DUE] <= time else -rates[0, job, EARLY]
    slope = rates[0, job, FLOW] + side
    return min(slope, 0) if guide.may_wait else slope


@inlined
def _dominates(guide: Guide, labels: Ints, one: int, other: int, most: int) -> bool:
    """Whether `one` ends no worse than `other` however both go on. They share set and last job.

    `most` is the most that a tick of delay can cost the remaining jobs.
    """
    lead = labels[other, TIME] - labels[one, TIME]
    if (lead > 0 and not guide.earlier_is_valid) or (lead < 0 and not guide.later_is_valid):
        return False
    for measure in range(1, guide.weights.shape[1]):
        if labels[one, COST + measure] > labels[other, COST + measure]:
            return False
    saved = lead * (labels[one, LEAST] if lead > 0 else most)
    return labels[one, COST] - saved <= labels[other, COST]


@helper
def _admit(guide: Guide, layer: Layer, new: int, most: int) -> bool:
    """Enter the label in row `new` unless it is dominated, and retire those that it dominates."""
    labels, table = layer.labels, layer.table
    slot, words = labels[new, KEY] & (len(table) - 1), COST + guide.weights.shape[1]
    while table[slot] >= 0:
        old = np.int64(table[slot])
        same = labels[old, KEY] == labels[new, KEY] and layer.bound[old] < np.inf
        if same:  # with equal sets, equal keys mean equal last jobs
            for word in range(words, labels.shape[1]):
                same &= labels[old, word] == labels[new, word]
        if same and _dominates(guide, labels, old, new, most):  # type: ignore[arg-type]
            return False
        if same and _dominates(guide, labels, new, old, most):  # type: ignore[arg-type]
            layer.bound[old] = np.inf
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = new
    return True


@helper
def _strands(arrays: Arrays, guide: Guide, pending: Ints, count: int, job: int, time: int) -> bool:
    """Whether one of the `pending` urgent jobs must be late once `job` completes at `time`."""
    queue = time
    for index in range(count):
        other = pending[index]
        if other != job:
            queue += guide.least_gap[other]
            if max(queue, time + guide.distance[job, other]) > arrays.latest[other]:
                return True
    return False


@lean_kernel
def extend(
    arrays: Arrays,
    network: Network,
    guide: Guide,
    parents: Ints,
    start: int,
    layer: Layer,
    count: int,
    limits: Floats,
    flag: Ints,
) -> tuple[int, int]:
    """Add the children with bounds up to `limits`, from parent `start` on, after `count` labels.

    Returns the next parent and the new count, early if the layer is full or on a stop.
    """
    n, rates, labels, pending = len(arrays.earliest), arrays.rates, layer.labels, guide.pending
    measures, words = guide.weights.shape[1], COST + guide.weights.shape[1]
    for label in range(count):
        slot = labels[label, KEY] & (len(layer.table) - 1)
        while layer.table[slot] >= 0:
            slot = (slot + 1) & (len(layer.table) - 1)
        layer.table[slot] = label

    for parent in range(start, len(parents)):
        if count + n > len(labels) or shared(flag):
            return parent, count
        node, now = parents[parent, NODE], parents[parent, TIME]
        last, urgent = network.job[node], 0
        least, most = 0 if guide.may_wait else arrays.makespan_rate, arrays.makespan_rate
        for job in range(n):
            inside = _has(parents, parent, words, job)
            least += (1 - inside) * _least_slope(arrays, guide, job, now)
            most += (1 - inside) * (rates[0, job, FLOW] + rates[0, job, TARDY])
        for row in range(len(limits)):
            earned = 0.0
            for job in range(n):
                earned += _has(parents, parent, words, job) * guide.prizes[row, job]
            guide.earned[row] = earned
        for job in guide.urgent:
            pending[urgent] = job
            urgent += 1 - _has(parents, parent, words, job)

        for arc in range(network.first[node], network.first[node + 1]):
            to = np.int64(network.head[arc])
            job = np.int64(network.job[to])  # type: ignore[assignment]
            if job == n or _has(parents, parent, words, job):
                continue
            time = max(arrays.earliest[job], now + arrays.gap[last, job])
            valid = time <= guide.closes[job]
            for measure in range(measures):
                cost = parents[parent, COST + measure] + job_cost(rates, measure, job, time)
                labels[count, COST + measure] = cost
                valid &= cost <= arrays.limits[measure]
            bound = 0.0
            for row in range(len(limits) - 1, -1, -1):  # so the objective's bound is left
                after = int(guide.beyond[row, to, NEIGHBOUR])
                revisits = 0 <= after < n and _has(parents, parent, words, after) == 1
                bound = guide.beyond[row, to, SECOND if revisits else BEST] - guide.earned[row]
                bound += network.slope[to] * time
                for measure in range(measures):
                    bound += guide.weights[row, measure] * labels[count, COST + measure]
                valid &= bound <= limits[row]
            # Where the rest can come free, as with earliness, no prices beat the cost so far.
            bound = max(bound, labels[count, COST] - guide.constant)
            valid &= bound <= limits[0]
            if not valid or _strands(arrays, guide, pending, urgent, job, time):
                continue
            for word in range(words, labels.shape[1]):
                labels[count, word] = parents[parent, word]
            labels[count, words + (job >> 6)] |= 1 << (job & 63)
            key = parents[parent, KEY] ^ guide.keys[1, last]
            labels[count, KEY] = key ^ guide.keys[0, job] ^ guide.keys[1, job]
            labels[count, NODE], labels[count, TIME], labels[count, PARENT] = to, time, parent
            labels[count, LEAST] = least - _least_slope(arrays, guide, job, now)
            layer.bound[count] = bound
            count += _admit(guide, layer, count, most - rates[0, job, FLOW] - rates[0, job, TARDY])
    return len(parents), count
