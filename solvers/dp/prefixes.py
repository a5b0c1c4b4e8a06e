"""Depth-first search over the beginnings of orders, each with all its timetables at once."""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.cost_pieces import FROM, add_job, cost_by, fill_cheapest, start_pieces
from nowait.problem.arrays.costs import DUE, FIXED, FLOW, Arrays
from nowait.problem.arrays.scoring import arc_cost
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined, lean_kernel, shared

FOUND, PAUSED, FINISHED, NO_ROOM = range(4)


class OrderRules(NamedTuple):
    """The fields of `Windows`, and the order in which jobs are tried."""

    closes: Ints
    follows: Flags
    before: Flags
    gives_way: Ints
    distance: Ints
    ranking: Ints


class PrefixBound(NamedTuple):
    """A relaxation, as the reduced cost of a prefix and a bound on the rest of its order."""

    rates: Floats  # [job, FLOW..FIXED]: all measures, weighted
    weights: Floats  # [measure]
    job_multipliers: Floats
    # The steps of a job are `first[job]` to `first[job + 1]`. If it completes by a step's time, and
    # after that of the step before, the rest costs at least the step's `to_go`, which rises.
    first: Ints
    time: Ints
    to_go: Floats
    limit: float  # the most that a promising order can cost


class Cuts(NamedTuple):
    """The multipliers that bounded earlier orders. They often rule out others too."""

    rates: Ints  # [cut, job, FLOW..FIXED]
    weights: Ints  # [cut, measure]
    by_use: Ints  # the cuts, the one that last ruled an order out first


class Path(NamedTuple):
    """Where the search stands. `tried` is its whole state, and the rest is scratch."""

    tried: Ints  # [position]: how many jobs of the ranking are done with there
    order: Ints
    placed: Flags  # [job]
    stop: Ints  # [length + 1]: the row at which the pieces of that prefix stop
    spent: Floats  # [length]: its reduced cost, apart from the pieces
    tardiness: Ints  # [length]: the least that the greatest can be
    times: Ints
    values: Floats
    ends: Ints  # these three serve the cuts
    cut_times: Ints
    cut_values: Ints
    work: Ints  # [1]: how many more prefixes and cuts may be tried


@inlined
def _least_tardiness(arrays: Arrays, rules: OrderRules, path: Path, job: int, time: int) -> int:
    """The greatest tardiness of `job` at `time` and the jobs after it, or -1 if a rule forbids."""
    worst = max(0, time - arrays.rates[0, job, DUE])
    for other in range(len(path.order)):
        if other != job and not path.placed[other]:
            soonest = time + rules.distance[job, other]
            if rules.before[other, job] or time >= rules.gives_way[job, other]:
                return -1
            if soonest > rules.closes[other]:
                return -1
            worst = max(worst, soonest - arrays.rates[0, other, DUE])
    return worst


@inlined
def _is_promising(
    bound: PrefixBound, path: Path, job: int, piece: int, stop: int, limit: float
) -> bool:
    """Whether at some time, the pieces from `piece` to `stop` and the rest are within `limit`."""
    times, values = path.times, path.values
    least = cost_by(times, values, stop - 1, UNLIMITED)
    for step in range(bound.first[job], bound.first[job + 1]):
        time = bound.time[step]
        if least + bound.to_go[step] > limit:
            break
        while piece + 1 < stop and times[piece + 1, FROM] <= time:
            piece += 1
        has_begun = time >= times[piece, FROM]
        if has_begun and cost_by(times, values, piece, time) + bound.to_go[step] <= limit:
            return True
    return False


@helper
def _is_cut_off(arrays: Arrays, rules: OrderRules, cuts: Cuts, path: Path, highest: int) -> bool:
    """Whether a cut shows that the whole order has no timetable with a value up to `highest`."""
    n, times, values = len(path.order), path.cut_times, path.cut_values
    for place, cut in enumerate(cuts.by_use):
        path.work[0] -= n
        rates, weights = cuts.rates[cut], cuts.weights[cut]
        span_rate = weights[0] * arrays.makespan_rate
        stop = fill_cheapest(
            arrays, rates, span_rate, rules.closes, path.order, path.ends, times, values
        )
        if stop < 1:
            continue
        total = cost_by(times, values, stop - 1, UNLIMITED)
        for job in range(n):
            total += rates[job, FIXED]
        for measure in range(len(weights)):
            last, excess = n, -arrays.limits[measure] if measure else -highest
            for job in path.order:
                excess += arc_cost(arrays, measure, last, job)
                last = job
            total += weights[measure] * (excess + arc_cost(arrays, measure, last, n))
        if total > 0:
            for at in range(place, 0, -1):
                cuts.by_use[at] = cuts.by_use[at - 1]
            cuts.by_use[0] = cut
            return True
    return False


@inlined
def _move_on(path: Path, position: int) -> None:
    path.tried[position] += 1
    for later in range(position + 1, len(path.tried)):
        path.tried[later] = 0


@lean_kernel
def next_order(
    arrays: Arrays,
    rules: OrderRules,
    bound: PrefixBound,
    cuts: Cuts,
    path: Path,
    highest: int,
    flag: Ints,
) -> int:
    """Go on to the next order that may have a value up to `highest`, and leave it in `path.order`.

    Each call walks down `path.tried` again, so the bound and the tables may change in between.
    """
    n, at, order = len(path.order), 0, path.order
    start_pieces(path.times, path.values)
    path.stop[0], path.stop[1], path.spent[0], path.tardiness[0] = 0, 1, 0.0, 0
    for job in range(n):
        path.placed[job] = False
    while path.work[0] > 0 and not shared(flag):
        if path.tried[at] == n:
            if at == 0:
                return FINISHED
            at -= 1
            path.placed[order[at]] = False
            _move_on(path, at)
            continue
        last, job = order[at - 1] if at else n, rules.ranking[path.tried[at]]
        if not path.placed[job] and rules.follows[last, job]:
            path.work[0] -= 1
            begin, middle, rates = path.stop[at], path.stop[at + 1], bound.rates
            flow, times, values = rates[job, FLOW], path.times, path.values
            stop = add_job(
                arrays, rates, flow, rules.closes, last, job, begin, middle, times, values
            )
            if stop < 0:
                return NO_ROOM
            worst = -1
            if stop > middle:
                worst = _least_tardiness(arrays, rules, path, job, times[middle, FROM])
            if worst >= 0:
                worst, spent = max(worst, path.tardiness[at]), path.spent[at] + rates[job, FIXED]
                for measure in range(len(bound.weights)):
                    spent += bound.weights[measure] * arc_cost(arrays, measure, last, job)
                limit = bound.limit - spent - np.float64(arrays.max_tardiness_rate) * worst
                if _is_promising(bound, path, job, middle, stop, limit):
                    order[at] = job
                    if at + 1 < n:
                        at += 1
                        path.placed[job], path.stop[at + 1], path.tardiness[at] = True, stop, worst
                        path.spent[at] = spent - bound.job_multipliers[job]
                        continue
                    if rules.follows[job, n] and not _is_cut_off(
                        arrays, rules, cuts, path, highest
                    ):
                        _move_on(path, at)
                        return FOUND
        _move_on(path, at)
    return PAUSED
