"""The labelling algorithm's extension step, with pruning by bounds and by dominance.

A label is the beginning of an order: its set of jobs, its last node, its completion time and its
cost per measure. Where jobs may wait on purpose, a label may stand for a span of completion times,
over which its objective falls at one rate. No cap may then depend on the times.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, TARDY, Arrays
from nowait.problem.arrays.scoring import arc_cost, completion_after, free_run, job_cost
from nowait.problem.exact import Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined, lean_kernel, shared
from nowait.solvers.dp.dominance import (
    COST,
    KEY,
    LEAST_SLOPE,
    NODE,
    PARENT,
    RANK,
    RATE,
    SPAN,
    TIME,
    DominanceRules,
    Layer,
    admit,
    rehash,
)
from nowait.solvers.dp.network import (
    BEST,
    ENDS,
    NEIGHBOUR,
    SECOND,
    TO,
    Network,
    ReducedCosts,
    reduced_arc_cost,
)
from nowait.solvers.dp.set_sums import SumTable, set_sum

# The tables in `ExtensionRules.slopes`, of what a tick of delay costs a job: the least before its
# due date, how much more from then on, the most, and then for each cap the most that it can gain.
LEAST_BEFORE_DUE, RISE_AT_DUE, MOST_SLOPE, CAP_GAIN = range(4)
_PARENTS_TO_SORT = 16  # so many parents at one node make it worth sorting its arcs


class CostToGo(NamedTuple):
    """Lower bounds on the rest of an order, known as completion bounds. Relaxation 0 is the
    objective's, and the others are those of the `ConstraintBound`s."""

    costs: ReducedCosts  # of relaxation 0
    to_sink: Floats  # [node]: the cheapest path from there in relaxation 0
    after_node: Floats  # [relaxation, node, BEST..NEIGHBOUR]: see `Relaxation.after_node`
    job_multipliers: SumTable  # [relaxation], and last `clock_rates` if precedences are relaxed
    weights: Floats  # [relaxation, measure]
    clock_rates: Floats  # [job]: its precedences' multipliers as the earlier job, less as the later
    constant: float  # of relaxation 0: a path's reduced cost plus this bounds an order's value
    tie_break: float  # a tiny gain per spare tick, so that of equal bounds the earlier label stays
    collected: Floats  # scratch: the sums of `job_multipliers` over a parent's jobs


class ExtensionRules(NamedTuple):
    """What rules out an extension, apart from its bound. Sets of jobs are words of bits."""

    closes: Ints  # [job]: its latest completion
    needs: Ints  # [job, word]: the jobs that come before it
    gives_way: Ints  # see `Windows`
    rank: Ints
    first_gives_way: Ints  # [job]: its least `gives_way` to a job that it does not need
    urgent: Ints  # the jobs with a deadline, the earliest first
    distance: Ints
    least_separation: Ints
    involved: Ints  # [measure, word]: the jobs that can add to it
    keys: Ints  # [0 in the set or 1 last, job]: random bits; as last, equal for jobs that are alike
    slopes: SumTable  # what a tick of delay can cost: see `_summarise_parent`
    dates: Ints  # the due dates at which a least slope changes, the earliest first
    overdue: Ints  # [count, word]: the jobs of that many dates
    own: Ints  # the set of jobs that this thread adds, with a 0 for the dummy job
    may_wait: bool  # a release or a break can absorb a delay
    # The rest is scratch.
    absent: Ints  # the set of jobs that a parent lacks
    pending: Ints  # the urgent ones among them
    arcs: Ints  # of a node: head << 16 | job
    paths: Floats  # the cheapest by each of those
    heads: Ints  # of the arcs that a parent may take


@inlined
def _has(labels: Ints, label: int, words: int, job: int) -> int:
    return (labels[label, words + (job >> 6)] >> (job & 63)) & 1


@inlined
def _lacks(labels: Ints, label: int, words: int, sets: Ints, index: int) -> bool:
    """Whether the label lacks any job of a set."""
    missing = 0
    for word in range(sets.shape[1]):
        missing |= sets[index, word] & ~labels[label, words + word]
    return missing != 0


@inlined
def _slope(rates: Ints, measure: int, job: int, time: int) -> int:
    """The least that a tick of delay costs `job`, which completes at `time` or later."""
    late = rates[measure, job, DUE] <= time
    side = rates[measure, job, TARDY] if late else -rates[measure, job, EARLY]
    return rates[measure, job, FLOW] + side


@inlined
def _least_slope(arrays: Arrays, rules: ExtensionRules, job: int, time: int) -> int:
    slope = _slope(arrays.rates, 0, job, time)
    return min(slope, 0) if rules.may_wait else slope


@inlined
def _misses_deadline(
    arrays: Arrays, rules: ExtensionRules, count: int, job: int, time: int
) -> bool:
    """Whether one of the pending urgent jobs must be late once `job` completes at `time`."""
    queue = time
    for index in range(count):
        other = rules.pending[index]
        if other != job:
            queue += rules.least_separation[other]
            if max(queue, time + rules.distance[job, other]) > arrays.latest[other]:
                return True
    return False


@inlined
def _overtakes_twin(
    rules: ExtensionRules, labels: Ints, label: int, words: int, job: int, time: int
) -> bool:
    """Whether by `time`, `job` gives way to a twin that the label lacks."""
    if time >= rules.first_gives_way[job]:
        for twin in range(len(rules.closes)):
            if time >= rules.gives_way[job, twin] and not _has(labels, label, words, twin):
                return True
    return False


@inlined
def _summarise_parent(
    arrays: Arrays,
    to_go: CostToGo,
    rules: ExtensionRules,
    dominance: DominanceRules,
    parents: Ints,
    parent: int,
) -> tuple[int, int, int]:
    """Sum over the jobs that a parent has or lacks, once for all its children. Returns the least
    and the most that a tick of delay can cost those that it lacks, and how many are urgent."""
    words, urgent, absent = COST + len(arrays.limits), 0, rules.absent
    for word in range(len(absent)):
        absent[word] = ~parents[parent, words + word]
    least = set_sum(rules.slopes, LEAST_BEFORE_DUE, absent)
    least += 0 if rules.may_wait else arrays.makespan_rate
    most = set_sum(rules.slopes, MOST_SLOPE, absent) + arrays.makespan_rate
    for measure in range(1, len(arrays.limits)):
        dominance.cap_gain[measure] = set_sum(rules.slopes, CAP_GAIN + measure - 1, absent)
    if len(rules.dates):
        passed = 0
        for date in rules.dates:
            passed += date <= parents[parent, TIME]
        for word in range(len(absent)):
            rules.heads[word] = absent[word] & rules.overdue[passed, word]
        least += set_sum(rules.slopes, RISE_AT_DUE, rules.heads)
    for row in range(len(to_go.collected)):
        to_go.collected[row] = set_sum(to_go.job_multipliers, row, parents[parent, words:])
    for job in rules.urgent:
        rules.pending[urgent] = job
        urgent += 1 - _has(parents, parent, words, job)
    return least, most, urgent


@inlined
def _list_arcs(
    network: Network, to_go: CostToGo, rules: ExtensionRules, node: int, is_sorted: bool
) -> int:
    """List the node's arcs to this thread's jobs, each with the cheapest path that it begins. If
    `is_sorted`, the cheapest come first."""
    last, slope, count = network.job[node], network.slope[node], 0
    arcs, paths = rules.arcs, rules.paths
    for to in network.head[network.first[node] : network.first[node + 1]]:
        job, at = network.job[to], count
        if (rules.own[job >> 6] >> (job & 63)) & 1:
            value = to_go.to_sink[to] + reduced_arc_cost(to_go.costs, slope, last, job)
            while is_sorted and at and paths[at - 1] > value:
                arcs[at], paths[at], at = arcs[at - 1], paths[at - 1], at - 1
            arcs[at], paths[at], count = np.int64(to) << 16 | job, value, count + 1
    return count


@inlined
def _path_limit(
    network: Network, to_go: CostToGo, parents: Ints, parent: int, limit: float
) -> float:
    """After `_summarise_parent`: the most that a path from the parent's node may cost."""
    node, weights = parents[parent, NODE], to_go.weights
    path_limit = limit + to_go.collected[0] - network.slope[node] * parents[parent, TIME]
    path_limit -= parents[parent, SPAN] * parents[parent, RATE]
    for measure in range(weights.shape[1]):
        path_limit -= weights[0, measure] * parents[parent, COST + measure]
    if network.clock.shape[1]:
        path_limit -= to_go.collected[-1] * network.clock[node, ENDS]
    return path_limit


@inlined
def _select_arcs(rules: ExtensionRules, listed: int, is_sorted: bool, path_limit: float) -> int:
    """Fill `rules.heads` from the listed arcs to absent jobs whose paths are within the limit."""
    count, arcs, paths = 0, rules.arcs, rules.paths
    for at in range(listed):
        if is_sorted and paths[at] > path_limit:
            break
        job = arcs[at] & 0xFFFF
        rules.heads[np.uint64(count)] = arcs[at] >> 16  # without branches, as they are random
        count += (paths[at] <= path_limit) & (rules.absent[job >> 6] >> (job & 63)) & 1
    return count


@inlined
def _visit(network: Network, waiting: int, time: int) -> tuple[int, int, int]:
    """Follow a chain of waiting nodes to the first whose visit is at `time` or later. Returns that
    node, the visit and the first time for it, or -1s at the end of the chain."""
    while waiting >= 0:
        visit = later = -1
        for arc in range(network.first[waiting], network.first[waiting + 1]):
            to: int = np.int64(network.head[arc])  # type: ignore[assignment]
            later, visit = (to, visit) if network.waits[to] else (later, to)
        if visit >= 0 and time <= network.times[waiting, TO]:
            return waiting, visit, time
        time, waiting = max(time, network.times[waiting, TO] + 1), later
    return -1, -1, -1


@helper
def _next_span(
    arrays: Arrays, network: Network, parents: Ints, parent: int, waiting: int, time: int
) -> tuple[int, int, int, int, int, int]:
    """The next completions from `time` on that a waiting job should try.

    Returns the waiting node, the visit, the first time, the span, the objective's rate over it,
    and the time to go on from. That is -1 once the objective falls no more, and the visit is -1
    if there is no time left.
    """
    last, job = np.int64(network.job[parents[parent, NODE]]), np.int64(network.job[waiting])
    end, visit, settled = UNLIMITED, -1, False
    while not settled:
        waiting, visit, start = _visit(network, waiting, time)
        if visit < 0:
            return -1, -1, 0, 0, 0, -1
        time = start
        if len(arrays.calendar.first):
            time, end = free_run(arrays.calendar, last, job, start)  # type: ignore[arg-type]
        settled = time == start
    end, due = min(end, network.times[waiting, TO]), arrays.rates[0, job, DUE]
    bend = parents[parent, TIME] + parents[parent, SPAN] + arrays.separation[last, job]
    rate = _slope(arrays.rates, 0, job, time)  # type: ignore[arg-type]
    if time < bend:  # up to here the parent's jobs move along
        rate, end = rate + parents[parent, RATE], min(end, bend)
    if time <= due:
        end = min(end, due)
    if rate < 0:
        return waiting, visit, time, end - time, rate, end + 1
    return waiting, visit, time, 0, 0, -1


@inlined
def _child_bound(
    network: Network, to_go: CostToGo, labels: Ints, child: int, parent_set: Ints, limits: Floats
) -> float:
    """The reduced cost of the cheapest path that begins with `child`, or infinity if a constraint's
    bound rules it out. Of `child`, only NODE, TIME, SPAN, RATE and the costs are read."""
    node, time, dummy = labels[child, NODE], labels[child, TIME], network.job[0]
    span_gain = labels[child, SPAN] * labels[child, RATE]
    bound, valid = 0.0, True
    for relaxation in range(len(limits) - 1, -1, -1):  # so the objective's bound is left
        after = int(to_go.after_node[relaxation, node, NEIGHBOUR])
        revisits = 0 <= after < dummy and (parent_set[after >> 6] >> (after & 63)) & 1 == 1
        bound = to_go.after_node[relaxation, node, SECOND if revisits else BEST]
        bound -= to_go.collected[relaxation]
        bound += to_go.weights[relaxation, 0] * (network.slope[node] * time + span_gain)
        for measure in range(to_go.weights.shape[1]):
            bound += to_go.weights[relaxation, measure] * labels[child, COST + measure]
        valid &= relaxation == 0 or bound <= limits[relaxation]
    if network.clock.shape[1]:  # no job that waits for one of the child's has begun yet
        clock_rate = to_go.collected[-1] + to_go.clock_rates[network.job[node]]
        bound += clock_rate * network.clock[node, ENDS]
    # Where the remaining jobs can cost nothing, as with earliness, the cost so far may be higher.
    bound = max(bound, labels[child, COST] + span_gain - to_go.constant)
    return bound if valid else np.inf


@lean_kernel
def extend(
    arrays: Arrays,
    network: Network,
    to_go: CostToGo,
    rules: ExtensionRules,
    dominance: DominanceRules,
    parents: Ints,
    outdone: Ints,
    start: int,
    layer: Layer,
    count: int,
    limits: Floats,
    final: bool,
    flag: Ints,
) -> tuple[int, int]:
    """Add the children with bounds up to `limits`, from parent `start` on, after `count` labels.
    They are `final` if they have all jobs. `outdone` is `outdone_from`, if jobs may wait.

    Returns the next parent and the new count, early if the layer is full or on a stop.
    """
    n, measures = len(arrays.earliest), len(arrays.limits)
    rates, labels = arrays.rates, layer.labels
    words, changeovers = COST + measures, arrays.arc_costs.shape[1] > 1
    listed, is_sorted = 0, False
    rehash(layer, count)
    for parent in range(start, len(parents)):
        if shared(flag):
            return parent, count
        node, now = parents[parent, NODE], parents[parent, TIME]
        parent_set = parents[parent, words:]
        last: int = np.int64(network.job[node])  # type: ignore[assignment]
        least, most, urgent = _summarise_parent(arrays, to_go, rules, dominance, parents, parent)
        if parent == start or node != parents[parent - 1, NODE]:
            is_sorted = (
                parent + _PARENTS_TO_SORT < len(parents)
                and node == parents[parent + _PARENTS_TO_SORT, NODE]
            )
            listed = _list_arcs(network, to_go, rules, node, is_sorted)
        path_limit = _path_limit(
            network, to_go, parents, parent, limits[0] + to_go.tie_break * dominance.end
        )
        for to in rules.heads[: _select_arcs(rules, listed, is_sorted, path_limit)]:
            job: int = np.int64(network.job[to])  # type: ignore[assignment]
            if _lacks(parents, parent, words, rules.needs, job):
                continue
            waiting, span, rate = to, 0, 0
            next_time = completion_after(arrays, last, job, now)
            while next_time >= 0:  # once, unless the job may wait
                time, next_time = next_time, -1
                if arrays.idle:
                    found = _next_span(arrays, network, parents, parent, waiting, time)
                    waiting, to, time, span, rate, next_time = found
                    if time - arrays.separation[last, job] >= outdone[parent]:
                        break
                if to < 0 or time > rules.closes[job]:
                    break
                if count == len(labels) or (next_time >= 0 and shared(flag)):
                    return parent, count
                valid = not final or arrays.allowed[job, n]
                moved = min(time - arrays.separation[last, job] - now, parents[parent, SPAN])
                for measure in range(measures):
                    cost = parents[parent, COST + measure] + job_cost(rates, measure, job, time)
                    if changeovers:
                        cost += arc_cost(arrays, measure, last, job)
                    labels[count, COST + measure] = cost
                    if changeovers and final:
                        cost += arc_cost(arrays, measure, job, n)
                    valid &= cost <= arrays.limits[measure]
                labels[count, COST] += moved * parents[parent, RATE]
                labels[count, NODE], labels[count, TIME], labels[count, PARENT] = to, time, parent
                labels[count, SPAN], labels[count, RATE] = span, rate
                bound = _child_bound(network, to_go, labels, count, parent_set, limits)
                bound -= to_go.tie_break * (dominance.end - time)
                if not valid or bound > limits[0]:
                    continue
                if _misses_deadline(arrays, rules, urgent, job, time):
                    break
                if _overtakes_twin(rules, parents, parent, words, job, time):
                    break
                for word in range(words, labels.shape[1]):
                    labels[count, word] = parents[parent, word]
                labels[count, words + (job >> 6)] |= 1 << (job & 63)
                for measure in range(1, measures):  # slack that no job can use is no advantage
                    if not (final or _lacks(labels, count, words, rules.involved, measure)):
                        labels[count, COST + measure] = arrays.limits[measure]
                key = parents[parent, KEY] ^ rules.keys[1, last]
                labels[count, KEY] = key ^ rules.keys[0, job] ^ rules.keys[1, job]
                labels[count, RANK] = rules.rank[job]
                own = _least_slope(arrays, rules, job, now)
                labels[count, LEAST_SLOPE] = 0 if arrays.idle else least - own
                layer.bound[count] = bound
                steepest = most - rates[0, job, FLOW] - rates[0, job, TARDY]
                count += admit(dominance, layer, count, steepest)
    return len(parents), count
