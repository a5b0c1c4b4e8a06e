"""What the peers' models have in common."""

from typing import NoReturn

import numpy as np

from nowait.problem.arrays.calendars import breaks_on, merged, occurrences
from nowait.problem.arrays.costs import EARLY, FLOW, LATE
from nowait.problem.errors import CheckError, UnsupportedError
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search
from nowait.problem.shop.ticks import Ticks

Step = tuple[int, int]  # (job, step)
HELD_BACK = frozenset({"releases", "fixed starts"})  # these give a job an earliest time


def refuse(peer: str, what: str) -> NoReturn:
    raise UnsupportedError(f"{peer} cannot handle {what}")


def require_below(problem: Problem, bits: int, peer: str) -> None:
    """Refuse values that the peer's arithmetic cannot hold exactly."""
    ticks = problem.shop.ticks
    # A measure's own ceiling allows for idle time, and would refuse far more.
    span = max(last_time(problem) - min(0, int(ticks.due.min())), int(ticks.due.max()))
    for measure in (problem.measure, *problem.cap_measures.values()):
        slope = int(measure.rates[:, FLOW : EARLY + 1].sum())
        most = span * (slope + measure.makespan_rate + measure.max_tardiness_rate)
        most += int(measure.rates[:, LATE].sum())
        most += 0 if measure.changeovers is None else problem.n * int(measure.changeovers.max())
        if max(most, span, ticks.horizon) >= 2**bits:
            refuse(peer, f"values of more than {bits} bits")


def require_plain_breaks(problem: Problem, peer: str) -> None:
    """The models keep operations out of breaks by letting jobs wait as long as they like."""
    if "breaks" in problem.features:
        if problem.shop.ticks.has_setups:
            refuse(peer, "breaks together with setups")
        if not (problem.regular or problem.idle or problem.shop.flexible):
            refuse(peer, "breaks together with earliness, unless idle time is allowed")


def require_plain_stages(problem: Problem, peer: str) -> None:
    ticks = problem.shop.ticks
    if any(term.on_changeovers for term in problem.terms):
        refuse(peer, "setup-cost or setup-time in a flexible shop")
    if not ticks.times[ticks.visits].all() or not ticks.visits.any(axis=1).all():
        refuse(peer, "times of 0 in a flexible shop")


def least_gaps(problem: Problem) -> Ints:
    """For each job, the least time from the completion before it to its own."""
    gap = problem.separation[:, :-1].copy()
    np.fill_diagonal(gap, gap.max())
    return np.asarray(gap.min(axis=0))


def last_time(problem: Problem) -> int:
    """A time by which some best schedule is complete.

    `Ticks` argues for its two horizons. Where jobs wait only for their earliest times, each job
    after the last that does so adds at most its longest separation.
    """
    ticks = problem.shop.ticks
    if problem.features & {"breaks", "idle", "stages"}:
        return ticks.busy_horizon if problem.regular else ticks.horizon
    longest = problem.arrays.earliest.max() + problem.separation.max(axis=0).sum()
    return min(ticks.busy_horizon, int(longest))


def breaks_of(problem: Problem, machine: int, station: int = -1) -> list[tuple[int, int]]:
    """Those of the whole machine, and of this station."""
    if "breaks" not in problem.features:
        return []
    ticks, until = problem.shop.ticks, last_time(problem)
    rows = ticks.breaks[np.isin(ticks.break_station, (-1, station))]
    spans = merged(occurrences(breaks_on(rows, machine), 0, until))
    return [(start, end) for start, end in spans.clip(0, until).tolist() if start < end]


def changes_over(ticks: Ticks, stage: int) -> bool:
    """Whether it matters at this stage which job comes before which."""
    layers = (table[stage % len(table)] for table in (ticks.setups, ticks.first_setups))
    return bool(ticks.stations[stage] and (ticks.has_forbidden or any(map(np.any, layers))))


def setup_before(problem: Problem, stage: int, previous: int, job: int) -> int:
    """The setup, after the dummy job too. A forbidden one is too long for any schedule."""
    if previous == job:
        return 0
    ticks, first = problem.shop.ticks, previous == problem.n
    group = ticks.setup_group
    if ticks.first_forbidden[group[job]] if first else ticks.forbidden[group[previous], group[job]]:
        return ticks.horizon + 1
    return int(ticks.setup(None if first else previous, job)[stage])


def steps_on(ticks: Ticks, machine: int) -> list[Step]:
    return [
        (job, step) for job, step in np.argwhere(ticks.visits & (ticks.machine == machine)).tolist()
    ]


def told_apart(ticks: Ticks, machine: int) -> bool:
    """Whether it matters which of its stations an operation takes."""
    job, step = ticks.own_times.T[:2]
    own_breaks = (ticks.breaks[:, 0] == machine) & (ticks.break_station >= 0)
    return changes_over(ticks, machine) or own_breaks.any() or machine in ticks.machine[job, step]


def deal_stations(ticks: Ticks, starts: Ints) -> Ints:
    """Stations for operations that keep to their machines' capacities: the longest free of each."""
    stations = np.zeros_like(starts)
    next_starts = np.take_along_axis(starts, ticks.follower, axis=1)
    leaves = np.where(ticks.blocks, next_starts, starts + ticks.times)
    for machine in np.flatnonzero(ticks.stations > 1).tolist():
        steps = steps_on(ticks, machine)
        free = np.zeros(min(ticks.stations[machine], len(steps)), dtype=np.int64)
        for at in sorted(steps, key=starts.__getitem__):
            stations[at] = station = free.argmin()
            free[station] = leaves[at]
    return stations


def report_proof(search: Search, claimed: int | None) -> None:
    """Take a peer's optimum, or its word that there is none, if our score of its order agrees."""
    ours = None if search.best is None else search.upper
    if claimed != ours:
        raise CheckError(f"the peer proves the value {claimed}, but its order scores {ours}")
    search.prove()
