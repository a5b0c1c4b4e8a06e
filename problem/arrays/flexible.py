"""A flexible shop and what is asked of it, in the form that kernels use."""

import heapq
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import Measure
from nowait.problem.exact import Flags, Ints
from nowait.problem.goals import terms
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import inlined
from nowait.problem.running.search import Plan
from nowait.problem.shop.ticks import Ticks

SETUP_TIME, SETUP_COST, BANNED = range(3)


class FlexibleArrays(NamedTuple):
    """Job n is a dummy, which comes before the first job on each station."""

    times: Ints  # [job, stage]
    route: Ints  # [job, step]: the stages that the job visits, in its first `steps[job]` places
    steps: Ints
    wait: Ints  # [job, step]: the longest wait after it
    stations: Ints  # [stage]; 0 is unlimited
    tracked: Flags  # [stage]: it matters which station a job takes, or which job it follows there
    group: Ints  # [job], with the dummy
    setups: Ints  # [stage or 0, from group, to group]
    costs: Ints  # [from group, to group]
    banned: Flags  # [from group, to group]
    pays_at: Ints  # [job]: the stage whose changeover it pays for, or -1
    ready: Ints  # [job]: its earliest start
    fixed: Ints  # [job]: its fixed start, or -1
    latest: Ints  # [job]: its latest end, from deadlines, caps and the horizon
    kept: Flags  # [job], with the dummy, which counts as kept
    now: int
    breaks: Ints  # [row, 4]: (stage or -1, start, end, period or 0)
    first_link: Ints  # the links of job j are links[first_link[j]:first_link[j + 1]]
    links: Ints  # [link, 2]: (other job, 1 if `after` puts the other first, and else 0)
    rates: Ints  # [measure, job, FLOW..DUE]; measure 0 is the objective, the rest are caps on sums
    change_rates: Ints  # [measure, SETUP_TIME or SETUP_COST]
    limits: Ints  # [measure]
    makespan_rate: int
    max_tardiness_rate: int
    horizon: int  # some best plan ends by then (see `Ticks`), so it is a deadline for every job


def flexible_arrays(problem: Problem) -> FlexibleArrays:
    ticks, n, m = problem.shop.ticks, problem.n, problem.shop.m
    capped = [problem.cap_measures[term] for term in problem.capped_sums]
    change_rates = [_change_rates(ticks, problem.objective.factors, problem.measure)]
    limits = [UNLIMITED]
    for term, measure in zip(problem.capped_sums, capped, strict=True):
        change_rates.append(_change_rates(ticks, {term: Fraction(1)}, measure))
        limits.append(min(max(problem.caps[term] // measure.unit, -1), measure.ceiling))

    route = np.argsort(~ticks.visits, axis=1, kind="stable")
    holds = ticks.visits & (ticks.stations > 0)
    pays_at = np.where(holds.any(axis=1), holds.argmax(axis=1), -1)
    setups = _with_dummy(ticks.setups, ticks.first_setups)
    kept = ticks.kept_start >= 0
    # Elsewhere it is enough to count the jobs at each time, and to deal out the stations later.
    awkward = ticks.visits & ((ticks.times == 0) | (ticks.kept_operation_starts >= ticks.now))
    tracked = setups.any(axis=(1, 2)) | ticks.has_forbidden | awkward.any(0) & (ticks.stations > 1)
    if ticks.has_setup_costs and any(rates[SETUP_COST] for rates in change_rates):
        tracked |= np.isin(np.arange(m), pays_at)

    earlier, later = ticks.after.T
    owner = np.concatenate([later, earlier])
    links = np.column_stack([np.append(earlier, later), np.arange(len(owner)) < len(later)])
    return FlexibleArrays(
        times=np.array(ticks.times, order="C"),
        route=np.array(route, order="C"),
        steps=ticks.visits.sum(axis=1),
        wait=np.array(ticks.max_wait[route], order="C"),
        stations=np.minimum(ticks.stations, max(n, ticks.kept_stations.max() + 1)),
        tracked=tracked & (ticks.stations > 0),
        group=np.append(ticks.setup_group, ticks.setups.shape[1]),
        setups=setups,
        costs=_with_dummy(ticks.setup_costs[None], ticks.first_setup_costs[None])[0],
        banned=_with_dummy(ticks.forbidden[None], ticks.first_forbidden[None])[0],
        pays_at=pays_at,
        ready=np.maximum(np.maximum(ticks.release, ticks.fixed_start), ticks.now),
        fixed=ticks.fixed_start.copy(),
        latest=np.minimum(problem.deadlines, ticks.horizon),
        kept=np.append(kept, True),
        now=int(ticks.now),
        breaks=np.array(ticks.breaks[ticks.breaks[:, 2] > ticks.breaks[:, 1]], order="C"),
        first_link=np.searchsorted(np.sort(owner), np.arange(n + 1)),
        links=np.array(links[np.argsort(owner)], dtype=np.int64, order="C"),
        rates=np.stack([measure.rates for measure in (problem.measure, *capped)]),
        change_rates=np.array(change_rates, dtype=np.int64),
        limits=np.array(limits, dtype=np.int64),
        makespan_rate=problem.measure.makespan_rate,
        max_tardiness_rate=problem.measure.max_tardiness_rate,
        horizon=ticks.horizon,
    )


def _change_rates(ticks: Ticks, factors: Mapping[str, Fraction], measure: Measure) -> list[int]:
    """What a tick of setup time and a step of setup cost add to the measure."""
    units = {
        terms.SETUP_TIME: ticks.unit * ticks.has_setups,
        terms.SETUP_COST: ticks.cost_unit * ticks.has_setup_costs,
    }
    rates = dict.fromkeys(units, 0)
    for term in terms.terms_named(factors):
        if term.on_changeovers:
            rates[term.quantity] += int(factors[term.name] * units[term.quantity] / measure.unit)
    return list(rates.values())


def _with_dummy(between: np.ndarray, first: np.ndarray) -> np.ndarray:
    layers, groups = max(len(between), len(first)), first.shape[1]
    table = np.empty((layers, groups + 1, groups), dtype=between.dtype)
    table[:, :-1], table[:, -1] = between, first
    return table


def finished_plan(arrays: FlexibleArrays, ticks: Ticks, starts: Ints, stations: Ints) -> Plan:
    """A copy of the plan, with the stations dealt out on the stages that are not tracked."""
    starts = np.where(ticks.visits, starts, -1)
    stations = np.where(ticks.visits, np.where(arrays.tracked, stations, 0), -1)
    for stage in np.flatnonzero(~arrays.tracked & (arrays.stations > 1)):
        begins, kept = starts[:, stage], ticks.kept_stations[:, stage]
        ends = begins + ticks.times[:, stage]
        free = [(int(ends[kept == s].max(initial=0)), s) for s in range(arrays.stations[stage])]
        heapq.heapify(free)
        jobs = np.flatnonzero(ticks.visits[:, stage] & ~arrays.kept[:-1])
        for job in jobs[np.argsort(begins[jobs], kind="stable")].tolist():
            stations[job, stage] = station = free[0][1]
            heapq.heapreplace(free, (int(ends[job]), station))
    return starts, np.where(arrays.kept[:-1, None], ticks.kept_stations, stations)


@inlined
def setup_time(arrays: FlexibleArrays, stage: int, before: int, job: int) -> int:
    return arrays.setups[
        min(stage, len(arrays.setups) - 1), arrays.group[before], arrays.group[job]
    ]


@inlined
def is_banned(arrays: FlexibleArrays, before: int, job: int) -> bool:
    """A changeover between kept jobs is history: it needs no time, and is never banned."""
    history = arrays.kept[before] and arrays.kept[job]
    return arrays.banned[arrays.group[before], arrays.group[job]] and not history


@inlined
def least_pause(arrays: FlexibleArrays, stage: int, before: int, job: int) -> int:
    """The time between two neighbours on a station: the setup, or a tick to settle their order."""
    pause = (
        0 if arrays.kept[before] and arrays.kept[job] else setup_time(arrays, stage, before, job)
    )
    if pause or arrays.times[before, stage] or arrays.times[job, stage]:
        return pause
    # Operations of no length at one instant count kept jobs first, and then by index.
    return int(arrays.kept[job] if arrays.kept[before] != arrays.kept[job] else before > job)


@inlined
def break_met(arrays: FlexibleArrays, stage: int, begin: int, end: int) -> tuple[int, int]:
    """A break that work from `begin` to `end` overlaps, as (start, end), or else (0, -1)."""
    if begin < end and begin <= arrays.horizon:
        for row in range(len(arrays.breaks)):
            if arrays.breaks[row, 0] == stage or arrays.breaks[row, 0] < 0:
                start, stop, period = (
                    arrays.breaks[row, 1],
                    arrays.breaks[row, 2],
                    arrays.breaks[row, 3],
                )
                passed = ((begin - stop) // period + 1) * period if period and stop <= begin else 0
                if start + passed < end and begin < stop + passed:
                    return start + passed, stop + passed
    return 0, -1


@inlined
def after_breaks(arrays: FlexibleArrays, stage: int, begin: int, length: int) -> int:
    """The first start from `begin` on that meets no break. There are none past the horizon."""
    over = begin
    while over >= 0:
        begin = over
        over = break_met(arrays, stage, begin, begin + length)[1]
    return begin
