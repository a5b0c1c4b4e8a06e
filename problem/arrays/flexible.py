"""A flexible shop and what is asked of it, in the form that kernels use."""

import heapq
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import Measure
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import MAX_VALUE, UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import inlined
from nowait.problem.running.search import Plan
from nowait.problem.shop.ticks import Ticks

SETUP_TIME, SETUP_COST, BANNED = range(3)


class Line(NamedTuple):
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
    horizon: int


def line_of(problem: Problem) -> Line:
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
    return Line(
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
        latest=_latest_ends(problem),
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
    units = {"setup-time": ticks.unit * ticks.has_setups}
    units["setup-cost"] = ticks.cost_unit * ticks.has_setup_costs
    return [int(factors.get(term, 0) * unit / measure.unit) for term, unit in units.items()]


def _with_dummy(between: np.ndarray, first: np.ndarray) -> np.ndarray:
    layers, groups = max(len(between), len(first)), first.shape[1]
    table = np.empty((layers, groups + 1, groups), dtype=between.dtype)
    table[:, :-1], table[:, -1] = between, first
    return table


def _latest_ends(problem: Problem) -> Ints:
    ticks = problem.shop.ticks
    latest = np.minimum(ticks.deadline, ticks.horizon)
    for term, cap in problem.caps.items():
        limit = min(max(cap // ticks.unit, -1), 2 * MAX_VALUE)
        if term == "makespan" or cap < 0:
            latest = np.minimum(latest, limit)
        elif term == "max-tardiness":
            latest = np.where(ticks.has_due, np.minimum(latest, ticks.due + limit), latest)
    return np.asarray(latest)


def finished_plan(line: Line, ticks: Ticks, starts: Ints, stations: Ints) -> Plan:
    """A copy of the plan, with the stations dealt out on the stages that are not tracked."""
    starts = np.where(ticks.visits, starts, -1)
    stations = np.where(ticks.visits, np.where(line.tracked, stations, 0), -1)
    for stage in np.flatnonzero(~line.tracked & (line.stations > 1)):
        begins, kept = starts[:, stage], ticks.kept_stations[:, stage]
        ends = begins + ticks.times[:, stage]
        free = [(int(ends[kept == s].max(initial=0)), s) for s in range(line.stations[stage])]
        heapq.heapify(free)
        jobs = np.flatnonzero(ticks.visits[:, stage] & ~line.kept[:-1])
        for job in jobs[np.argsort(begins[jobs], kind="stable")].tolist():
            stations[job, stage] = station = free[0][1]
            heapq.heapreplace(free, (int(ends[job]), station))
    return starts, np.where(line.kept[:-1, None], ticks.kept_stations, stations)


@inlined
def setup_time(line: Line, stage: int, before: int, job: int) -> int:
    return line.setups[min(stage, len(line.setups) - 1), line.group[before], line.group[job]]


@inlined
def is_banned(line: Line, before: int, job: int) -> bool:
    """A changeover between kept jobs is history: it needs no time, and is never banned."""
    history = line.kept[before] and line.kept[job]
    return line.banned[line.group[before], line.group[job]] and not history


@inlined
def least_pause(line: Line, stage: int, before: int, job: int) -> int:
    """The time between two neighbours on a station: the setup, or a tick to settle their order."""
    pause = 0 if line.kept[before] and line.kept[job] else setup_time(line, stage, before, job)
    if pause or line.times[before, stage] or line.times[job, stage]:
        return pause
    # Operations of no length at one instant count kept jobs first, and then by index.
    return int(line.kept[job] if line.kept[before] != line.kept[job] else before > job)


@inlined
def break_met(line: Line, stage: int, begin: int, end: int) -> tuple[int, int]:
    """A break that work from `begin` to `end` overlaps, as (start, end), or else (0, -1)."""
    if begin < end and begin <= line.horizon:
        for row in range(len(line.breaks)):
            if line.breaks[row, 0] == stage or line.breaks[row, 0] < 0:
                start, stop, period = line.breaks[row, 1], line.breaks[row, 2], line.breaks[row, 3]
                passed = ((begin - stop) // period + 1) * period if period and stop <= begin else 0
                if start + passed < end and begin < stop + passed:
                    return start + passed, stop + passed
    return 0, -1


@inlined
def after_breaks(line: Line, stage: int, begin: int, length: int) -> int:
    """The first start from `begin` on that meets no break. There are none past the horizon."""
    over = begin
    while over >= 0:
        begin = over
        over = break_met(line, stage, begin, begin + length)[1]
    return begin
