"""A flexible shop and what is asked of it, in the form that kernels use.

Operations are numbered job by job, in the order of the steps.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import EARLY, Measure, measure
from nowait.problem.arrays.lanes import Records, lay_out, record_type, records
from nowait.problem.exact import Flags, Ints
from nowait.problem.goals import terms
from nowait.problem.goals.side_constraints import Form
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.shop.ticks import Ticks

# What is summed over the neighbours on the stations. A clash is a pair that breaks a rule.
SETUP_TIME, SETUP_COST, IDLE, CLASHES = range(4)

# A job has the operations from `first` to before `stop`, of which `closing` ends last if none waits
# and each takes its least time. The job then takes `span`. `fixed` is its fixed start, or -1, and
# `latest` its latest end, from deadlines, caps and the horizon.
JOB = record_type(
    "first stop closing span ready fixed latest group first_link stop_link", "kept has_choice"
)
# `time` is an operation's least time, and `head` the least from its job's start to its own.
# `offset` is -1 if it follows the one before. `wait` is the longest wait after it, for which it
# `blocks` its station or not. It `pays` the job's setup cost, and `shares` its machine with a later
# step of the job that it may get in the way of. It `is_free` if nothing can be in its way.
OPERATION = record_type(
    "job machine time head offset wait first_option stop_option", "blocks pays shares kept is_free"
)


class FlexibleArrays(NamedTuple):
    jobs: Records
    operations: Records
    options: Records
    lanes: Records
    stations: Records
    breaks: Ints  # [row, 3]: (start, end, period or 0)
    links: Ints  # [link, 2]: (other job, 1 if `after` puts the other first, and else 0)
    setups: Ints  # [machine or 0, from group, to group]; the last row is for a station's first job
    costs: Ints  # [from group, to group]; likewise
    banned: Flags  # [from group, to group]; likewise
    rates: Ints  # [measure, job, FLOW..DUE]; measure 0 is the objective, the rest are caps on sums
    change_rates: Ints  # [measure, SETUP_TIME..IDLE]
    limits: Ints  # [measure]
    makespan_rate: int
    max_tardiness_rate: int
    now: int
    pause: int  # see `Problem.pause`
    horizon: int  # some best plan ends by then (see `Ticks`), so it is a deadline for every job


class Goal(NamedTuple):
    """The fields of `FlexibleArrays` that say what is asked. They serve an ordinary shop too."""

    rates: Ints
    change_rates: Ints
    limits: Ints
    makespan_rate: int
    max_tardiness_rate: int


def goal_arrays(problem: Problem) -> Goal:
    forms = [problem.form, *(Form({term: Fraction(1)}) for term in problem.capped_sums)]
    measures = [problem.measure, *(problem.cap_measures[term] for term in problem.capped_sums)]
    if not problem.shop.flexible:  # its own measures have the idle time on the arcs
        measures = [measure(problem.shop, form) for form in forms]
    capped = zip(problem.capped_sums, measures[1:], strict=True)
    limits = [min(max(problem.caps[term] // one.unit, -1), one.ceiling) for term, one in capped]
    pairs = zip(forms, measures, strict=True)
    return Goal(
        np.stack([one.rates for one in measures]),
        np.array([_change_rates(problem.shop.ticks, form.terms, one) for form, one in pairs]),
        np.array([UNLIMITED, *limits], dtype=np.int64),
        measures[0].makespan_rate,
        measures[0].max_tardiness_rate,
    )


def flexible_arrays(problem: Problem, crews: bool = False) -> FlexibleArrays:
    """For `crews`, see `lay_out`."""
    ticks = problem.shop.ticks
    goal = goal_arrays(problem)
    counted = np.asarray(goal.change_rates.any(axis=0))

    operations, setups = _operations(ticks), _with_dummy(ticks.setups, ticks.first_setups)
    is_paid = np.isin(np.arange(problem.shop.m), operations.machine[operations.pays])
    changes_over = is_paid & counted[SETUP_COST] | setups.any(axis=(1, 2)) | ticks.has_forbidden
    layout = lay_out(ticks, changes_over, ticks.idle_cost * counted[IDLE], crews)
    operations.first_option, operations.stop_option = (
        layout.first_option[:-1],
        layout.first_option[1:],
    )
    _mark_sharing(operations, layout.options, layout.lanes)
    lane = layout.lanes[layout.options.lane[operations.first_option]]
    operations.is_free = (lane.width == 0) & (lane.first_break == lane.stop_break)

    earlier, later = ticks.after.T
    owner = np.concatenate([later, earlier])
    links = np.column_stack([np.append(earlier, later), np.arange(len(owner)) < len(later)])
    return FlexibleArrays(
        jobs=_jobs(problem, operations, np.sort(owner)),
        operations=operations,
        options=layout.options,
        lanes=layout.lanes,
        stations=layout.stations,
        breaks=layout.breaks,
        links=np.array(links[np.argsort(owner)], dtype=np.int64, order="C"),
        setups=setups,
        costs=_with_dummy(ticks.setup_costs[None], ticks.first_setup_costs[None])[0],
        banned=_with_dummy(ticks.forbidden[None], ticks.first_forbidden[None])[0],
        **goal._asdict(),
        now=int(ticks.now),
        pause=int(problem.pause),
        horizon=ticks.horizon,
    )


def waiting_pays(arrays: FlexibleArrays) -> bool:
    """Whether the objective or a cap can gain if a job starts later than it could."""
    return bool(arrays.rates[..., EARLY].any() or arrays.change_rates[:, IDLE].any())


def time_ranges(arrays: FlexibleArrays) -> tuple[Ints, Ints]:
    """The least and the greatest time of each operation's options."""
    times, first = arrays.options.time, arrays.operations.first_option
    return np.minimum.reduceat(times, first), np.maximum.reduceat(times, first)


def _operations(ticks: Ticks) -> Records:
    at = ticks.visits
    job = np.nonzero(at)[0]
    held = np.flatnonzero(ticks.stations[ticks.machine[at]])
    return records(
        OPERATION,
        len(job),
        job=job,
        machine=ticks.machine[at],
        time=ticks.times[at],
        head=ticks.head[:, :-1][at],
        offset=ticks.offset[at],
        wait=ticks.wait[at],
        blocks=ticks.blocks[at],
        pays=np.isin(np.arange(len(job)), held[np.diff(job[held], prepend=-1) > 0]),
        kept=ticks.kept_start[job] >= 0,
    )


def _mark_sharing(operations: Records, options: Records, lanes: Records) -> None:
    """Steps that follow each other cannot overlap, so they meet only on a sequenced lane."""
    lane = lanes[options.lane[operations.first_option]]
    job, machine, head = operations.job, operations.machine, operations.head
    longest = np.maximum.reduceat(options.time, operations.first_option)
    loose = (operations.wait > 0) | (longest > operations.time)
    has_offsets, is_loose = (np.bincount(job, x)[job] > 0 for x in (operations.offset >= 0, loose))
    for ahead in range(1, np.bincount(job).max()):
        a, b = slice(None, -ahead), slice(ahead, None)
        overlap = (head[a] < head[b] + longest[b]) & (head[b] < head[a] + longest[a])
        meet = lane.sequenced[a] | has_offsets[a] & (is_loose[a] | overlap)
        same = (job[a] == job[b]) & (machine[a] == machine[b])
        operations.shares[a] |= same & meet & (lane.width[a] > 0)


def _jobs(problem: Problem, operations: Records, link_owners: Ints) -> Records:
    ticks, numbers = problem.shop.ticks, np.arange(problem.n + 1)
    first, link = np.searchsorted(operations.job, numbers), np.searchsorted(link_owners, numbers)
    ends = operations.head + operations.time
    closing = np.lexsort((ends, operations.job))[first[1:] - 1]
    has_choice = operations.stop_option - operations.first_option > 1
    return records(
        JOB,
        problem.n,
        first=first[:-1],
        stop=first[1:],
        closing=closing,
        span=ends[closing],
        ready=np.maximum(np.maximum(ticks.release, ticks.fixed_start), ticks.now),
        fixed=ticks.fixed_start,
        latest=np.minimum(problem.deadlines, ticks.horizon),
        group=ticks.setup_group,
        first_link=link[:-1],
        stop_link=link[1:],
        kept=ticks.kept_start >= 0,
        has_choice=np.logical_or.reduceat(has_choice, first[:-1]),
    )


def _change_rates(ticks: Ticks, factors: Mapping[str, Fraction], one: Measure) -> list[int]:
    """What one step of SETUP_TIME, SETUP_COST and IDLE adds to the measure."""
    units = {
        terms.SETUP_TIME: ticks.unit * ticks.has_setups,
        terms.SETUP_COST: ticks.cost_unit * ticks.has_setup_costs,
        terms.MACHINE_IDLE: ticks.unit * ticks.idle_cost_unit * bool(ticks.idle_cost.any()),
    }
    rates = dict.fromkeys(units, 0)
    for term in terms.terms_named(factors):
        if term.quantity in units:
            rates[term.quantity] += int(factors[term.name] * units[term.quantity] / one.unit)
    return list(rates.values())


def _with_dummy(between: np.ndarray, first: np.ndarray) -> np.ndarray:
    layers, groups = max(len(between), len(first)), first.shape[1]
    table = np.empty((layers, groups + 1, groups), dtype=between.dtype)
    table[:, :-1], table[:, -1] = between, first
    return table
