"""Jobs that are alike, and which of two such jobs may as well go first.

Twins have the same separations, arc costs and allowed arcs to and from every other job, except
that one may be longer by a constant. They are found from the data, not from the `family` column.

Let twin i be no longer than j, and let j come first. Exchange them: i completes no later than j
did, so do the jobs between, and j and the rest complete as i and the rest did. That costs nothing
more if from j's old completion on, each tick costs i at least as much as j (Emmons 1969). All
such pairs follow one fixed rank. Among the best orders, take the one whose last job completes
first, then whose last job ranks highest, and so on backwards: it obeys every rule here at once.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.problem.arrays.costs import DUE, EARLY, FLOW, LATE, TARDY, job_costs
from nowait.problem.arrays.sequencing import closure
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem


class Twins(NamedTuple):
    kind: Ints  # [job]: the first of its twins
    rank: Ints  # [job]: shorter, sooner due and heavier jobs have lower ranks
    gives_way: Ints  # [j, i]: i goes before j if j completes then or later; or UNLIMITED
    # [i, j]: j comes directly after i only if i completes from `since` to `until`.
    since: Ints
    until: Ints


def find_twins(problem: Problem) -> Twins:
    n, separation = problem.n, problem.separation
    tables = [separation - separation[n], *_arc_tables(problem)]
    kind = _classes(problem, tables, both_ways=True)
    arrays, (flow, tardy, due) = problem.arrays, problem.arrays.rates[0].T[[FLOW, TARDY, DUE]]
    rank = np.argsort(
        np.lexsort((arrays.earliest, -flow - tardy, arrays.latest, due, separation[n, :n]))
    )
    gives_way, until = np.full((2, n, n), UNLIMITED)
    since = np.zeros_like(until)
    stated = closure(problem.arrays.precedences, n)
    for first in np.flatnonzero(np.bincount(kind) > 1):
        jobs = np.flatnonzero(kind == first)
        pairs = np.ix_(jobs, jobs)
        gives_way[pairs] = _thresholds(problem, jobs, rank[jobs], stated).T
        if not problem.features & {"releases", "fixed starts", "breaks", "idle"}:
            since[pairs], until[pairs] = _side_by_side(problem, jobs, rank[jobs], stated[pairs])
    return Twins(kind, rank, gives_way, since, until)


def alike_when_last(problem: Problem) -> Ints:
    """[job]: the first of the jobs after which the rest of an order fares the same as after it."""
    return _classes(problem, [problem.separation, *_arc_tables(problem)], both_ways=False)


def _arc_tables(problem: Problem) -> Iterator[NDArray[Any]]:
    arrays = problem.arrays
    yield arrays.allowed
    for costs in arrays.arc_costs:
        if costs.any():
            yield costs[np.ix_(arrays.group, arrays.group)]


def _classes(problem: Problem, tables: list[NDArray[Any]], *, both_ways: bool) -> Ints:
    """Group the jobs whose rows are equal, the entries for the pair itself aside. With
    `both_ways`, their columns too. A hash proposes the groups, and each is then checked."""
    n, ticks, rng = problem.n, problem.shop.ticks, np.random.default_rng(0)
    if both_ways:
        tables = [*tables, *(table.T for table in tables)]
    without = np.zeros((n, n + 1), dtype=np.int64)  # [i, j]: row i's hash without columns i and j
    for table in tables:
        parts = table[:n] * (rng.integers(2**62, size=n + 1) | 1)
        np.fill_diagonal(parts, 0)
        without += parts.sum(axis=1, keepdims=True) - parts
    alike = without[:, :n] == without[:, :n].T
    if both_ways:
        for table in tables:
            alike &= table[:n, :n] == table[:n, :n].T
    if (
        "breaks" in problem.features and ticks.has_setups
    ):  # separations do not tell which setups fit
        alike &= ticks.setup_group[:, None] == ticks.setup_group
    kind, free = np.arange(n), np.ones(n, dtype=np.bool_)
    for first in range(n):
        members, open_to = [], alike[first] & free & free[first]
        while open_to.any():
            members.append(job := int(open_to.argmax()))
            open_to &= alike[job]
            open_to[job] = free[job] = False
        if len(members) > 1 and all(_same_rows(table, members) for table in tables):
            kind[members] = first
    return kind


def _same_rows(table: NDArray[Any], jobs: list[int]) -> bool:
    rows = table[jobs]
    rows[range(len(jobs)), jobs] = table[np.roll(jobs, 1), jobs]
    return bool((rows == rows[0]).all())


def _thresholds(problem: Problem, jobs: Ints, rank: Ints, stated: Flags) -> Ints:
    """[i, j] among twins: the completion of j from which i may as well go before it."""
    arrays, features = problem.arrays, problem.features
    length, earliest, latest = (
        arrays.separation[-1, jobs],
        arrays.earliest[jobs],
        arrays.latest[jobs],
    )
    rates = arrays.rates[:, jobs]
    due = rates[0, :, DUE]
    valid = (rank[:, None] < rank) & (latest[:, None] <= latest)
    if arrays.max_tardiness_rate:
        valid &= due[:, None] <= due
    if stated.any():  # j's predecessors must include i's, and i's successors j's
        before, after = stated[:, jobs].T.astype(np.float32), stated[jobs].astype(np.float32)
        valid &= (before @ (1 - before.T) == 0) & ((1 - after) @ after.T == 0)

    # Slopes change only at the due dates. Going back through those, stop where i's is the lower.
    start, holds = np.full(valid.shape, UNLIMITED), valid.copy()
    sooner, later = np.minimum(due[:, None], due), np.maximum(due[:, None], due)
    for time in (later + 1, later, np.minimum(sooner + 1, later), sooner, sooner - 1):
        for own in rates:
            holds &= _slope(own[:, None], time) >= _slope(own[None], time)
        start = np.where(holds, time, start)
    start = np.where(holds, 0, start)

    shorter = length - length[:, None]
    if "breaks" in features:
        times = np.unique(problem.shop.ticks.times[jobs], axis=0, return_inverse=True)[1].ravel()
        valid &= (times[:, None] == times) & (shorter == 0)
    # Unless earlier is better, or jobs may wait, the exchange must move no completion at all.
    harmless = np.less_equal if problem.regular or arrays.idle else np.equal
    same_times = (shorter == 0) & harmless(earliest[:, None], earliest)
    if not problem.regular:
        valid &= same_times
    elif features & {"releases", "fixed starts"}:  # a job between must not wait for its release
        start = np.where(same_times, start, np.maximum(start, arrays.earliest.max() + shorter))
    return np.where(valid, np.clip(start, 0, UNLIMITED), UNLIMITED)


def _side_by_side(problem: Problem, jobs: Ints, rank: Ints, stated: Flags) -> tuple[Ints, Ints]:
    """[i, j] among twins: the first and last completion of i at which j may directly follow it.

    Exchanging the two moves no other job, whatever they cost. So they stay as they are only if
    the exchange costs more, or as much while i has the lower rank, or could break a rule.
    """
    arrays, end = problem.arrays, problem.shop.ticks.horizon
    rates, separation = arrays.rates[:, jobs], arrays.separation[np.ix_(jobs, jobs)]
    longer = separation - separation.T  # how much longer j is than i
    due = rates[0, :, DUE]

    def stays(time: Ints) -> Flags:
        i, j = rates[:, None, :, None], rates[:, None, None]
        loss = job_costs(j, time + longer) + job_costs(i, time + separation)
        loss -= job_costs(i, time) + job_costs(j, time + separation)
        kept = (loss[0] + (rank[:, None] < rank) > 0) | (loss[1:] > 0).any(axis=0) | stated
        if arrays.max_tardiness_rate:
            kept |= due[:, None] < due
        return np.asarray(kept | (time + separation > arrays.latest[jobs, None]))

    # Between these times each loss is linear, so an end of a stretch stays if any of it does.
    bends = np.stack(
        np.broadcast_arrays(due[:, None], due[:, None] - separation, due - longer, due - separation)
    )
    edges = np.full((2, *separation.shape), [[[0]], [[end]]])
    times = np.sort(np.concatenate([bends, bends + 1, edges]).clip(0, end), axis=0)
    kept = stays(times)

    def outermost(times: Ints, kept: Flags) -> Ints:
        first = kept.argmax(axis=0)[None]
        inside, outside = (np.take_along_axis(times, at, 0) for at in (first, (first - 1).clip(0)))
        while (np.abs(inside - outside) > 1).any():
            middle = (inside + outside) // 2
            good = stays(middle)
            inside, outside = np.where(good, middle, inside), np.where(good, outside, middle)
        return np.asarray(inside[0])

    until = np.where(kept.any(axis=0), outermost(times[::-1], kept[::-1]), -1)
    return outermost(times, kept), until


def _slope(rates: Ints, time: Ints) -> Ints:
    """What the tick after `time` adds to a job's cost."""
    due = rates[..., DUE]
    side = np.where(time < due, -rates[..., EARLY], rates[..., TARDY])
    return np.asarray(rates[..., FLOW] + side + rates[..., LATE] * (time == due))
