"""The nodes of the tree. Each allows every job some of the shifts."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import job_costs
from nowait.problem.arrays.shifts import Shifts
from nowait.problem.arrays.twins import find_twins
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.solvers.shifts.columns import ENTRY, JOBS, SHIFT, SIZE, empty_columns
from nowait.solvers.shifts.generation import ColumnGeneration
from nowait.solvers.shifts.master import NEGLIGIBLE, Inequalities, Master, MasterState
from nowait.solvers.shifts.pricing import Pricer

_JOBS_TRIED, _KINDS_TRIED = 6, 2
_LEAST_RISE, _MOST_RISE = 4e-4, 4  # in strong branching, as shares of the gap


class Branch(NamedTuple):
    estimate: float  # of its master's value
    allowed: Flags  # [shift, job]
    model: MasterState
    row: Inequalities | None = None  # to add to the model


def shift_precedences(problem: Problem, shifts: Shifts) -> Ints:
    """Rows (i, j, s), from the stated precedences and those between twins: if job j is in shift s
    or a later one, job i is in none after it."""
    gives_way = find_twins(problem).gives_way
    earlier, later = problem.arrays.precedences.T
    gives_way[later, earlier] = 0
    later, earlier = np.nonzero(gives_way <= shifts.opens[-1])
    since = np.searchsorted(shifts.opens, gives_way[later, earlier])
    return np.column_stack([earlier, later, since])


def propagated(allowed: Flags, precedences: Ints) -> Flags:
    earlier, later, since = precedences.T
    shift = np.arange(len(allowed))
    while True:
        first, last = allowed.argmax(axis=0), shift[-1] - allowed[::-1].argmax(axis=0)
        binds, narrowed = first[later] >= since, allowed.T.copy()
        np.logical_and.at(narrowed, earlier[binds], shift <= last[later[binds], None])
        np.logical_and.at(
            narrowed, later, (shift < since[:, None]) | (shift >= first[earlier, None])
        )
        if np.array_equal(narrowed.T, allowed):
            return allowed
        allowed = np.ascontiguousarray(narrowed.T)


def columns_of(problem: Problem, pricer: Pricer, order: Ints) -> tuple[Ints, Ints]:
    """Each shift's column in `order`, and its cost."""
    shifts, n = pricer.shifts, problem.n
    ends, previous = problem.completions(order), shifts.group[np.append(n, order)]
    paid = job_costs(shifts.rates[0, order], ends) + shifts.changeover[previous[:-1], order]
    cuts = np.append(0, np.searchsorted(ends, shifts.closes, side="right"))
    columns = empty_columns(len(shifts.closes), n, pricer.longest)
    for shift, (first, stop) in enumerate(pairwise(cuts)):
        columns[shift, :JOBS] = shift, previous[first], stop - first
        columns[shift, JOBS : JOBS + stop - first] = order[first:stop]
    return columns, np.diff(np.append(0, paid.cumsum())[cuts])


def root(problem: Problem, pricer: Pricer, order: Ints, precedences: Ints) -> Branch:
    """With the empty shifts, each job put off beyond the last shift, and the shifts of `order`."""
    shifts, n = pricer.shifts, problem.n
    count, groups = len(shifts.closes), len(shifts.member)
    empty = empty_columns(count * groups, n, pricer.longest)
    empty[:, SHIFT], empty[:, ENTRY] = np.divmod(np.arange(len(empty)), groups)
    beyond = empty_columns(n, n, pricer.longest)
    beyond[:, SHIFT], beyond[:, SIZE], beyond[:, JOBS] = count, 1, np.arange(n)

    known, known_costs = columns_of(problem, pricer, order)
    costs = np.zeros(len(empty)), pricer.least_costs[-1], known_costs

    rows = Inequalities.of(np.zeros((0, count + 1, n)), limit=0)
    soonest = np.maximum(shifts.opens[:, None] + problem.shop.ticks.total, shifts.earliest)
    allowed = soonest <= np.minimum(np.append(shifts.closes, UNLIMITED)[:, None], shifts.latest)
    model = MasterState(np.vstack([empty, beyond, known]), np.concatenate(costs), rows)
    return Branch(0.0, propagated(allowed, precedences), model)


def undecided(master: Master) -> Flags:
    """[shift, job]: the solution has a part of the job done by then, and a part after."""
    through = master.shares().cumsum(axis=0)
    return np.asarray((through[:-1] > NEGLIGIBLE) & (through[:-1] < through[-1] - NEGLIGIBLE))


def decided_order(master: Master) -> Ints:
    """The order of a solution in which no job is undecided. Its columns for one shift differ only
    in their sequences, so any that fit together are as good as the mixture."""
    used, group = master.columns[master.amounts > NEGLIGIBLE], master.shifts.group
    order = [master.n]
    for shift in range(len(master.shifts.closes)):
        fitting = used[(used[:, SHIFT] == shift) & (used[:, ENTRY] == group[order[-1]])]
        for column in fitting[:1].tolist():
            order += column[JOBS : JOBS + column[SIZE]]
    return np.array(list(dict.fromkeys([*order, *range(master.n)]))[1:])


def branches(
    master: Master, generation: ColumnGeneration, precedences: Ints, cutoff: int
) -> list[Branch]:
    """Split on whether a job is done by the end of some shift, or how many of a kind are. Strong
    branching tries a few choices on the columns at hand. Empty if no job is undecided."""
    value, allowed, model = master.value, master.allowed, master.model()
    gap, best, chosen = max(cutoff - value, 1), 0.0, []
    for shift, jobs, done in list(_choices(master, generation.pricer)):
        by_then = np.arange(len(allowed))[:, None] <= shift
        product, tried = 1.0, []
        for within, limit in ((jobs & by_then, done), (jobs & ~by_then, jobs.sum() - done - 1)):
            row, narrower = None, allowed
            if limit:
                master.add_rows(row := Inequalities.of(within[None], limit, is_branch=True))
            else:
                master.restrict(narrower := propagated(allowed & ~within, precedences))
            generation.solve(master)
            rise = min(max((master.value - value) / gap, _LEAST_RISE), _MOST_RISE)
            if limit:
                master.drop_rows(np.arange(len(master.slack)) == len(model.rows.limit))
            else:
                master.restrict(allowed)
            master.resume(model)
            # New columns take most of the rise back, so it serves only to tell the two apart.
            tried.append(Branch(value + rise * gap / 200, narrower, model, row))
            product *= rise
        if product > best:
            best, chosen = product, tried
    return chosen


def _choices(master: Master, pricer: Pricer) -> Iterator[tuple[int, Flags, int]]:
    """Shifts and sets of jobs of which a fraction is done by then, and that number rounded down.
    They have the most at stake: the cost of waiting a shift, and the worth of the time taken."""
    if not undecided(master).any():
        return
    through, costs, kind = master.shares().cumsum(axis=0)[:-1], pricer.least_costs, pricer.grid.kind
    stake = np.diff(costs, axis=0) + np.maximum(master.duals[: master.n] - costs[:-1], 0) + 1
    kinds = np.flatnonzero(np.bincount(kind) > 1)[:, None] == kind
    for sets, count in ((np.eye(master.n, dtype=np.bool_), _JOBS_TRIED), (kinds, _KINDS_TRIED)):
        done = through @ sets.T
        distance = np.abs(done - done.round())
        if sets is not kinds:
            distance *= undecided(master)
        score = distance * (distance > NEGLIGIBLE) * (stake @ sets.T) / sets.sum(axis=1)
        highest = score.max(axis=0)
        for index in np.argsort(-highest, kind="stable")[: min(count, np.count_nonzero(highest))]:
            shift = int(score[:, index].argmax())
            yield shift, sets[index], int(done[shift, index])
