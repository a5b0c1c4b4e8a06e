"""A flexible line, relaxed to one machine whose setups are the least delays of `delays.py`.

The order on the pivot of any plan is an order of that machine, in which no job completes later.
Earliness, idle time, caps on sums and the latest of a fixed start are left out.
"""

from typing import Any, NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, FIXED, FLOW, LATE, TARDY, job_costs
from nowait.problem.arrays.flexible import SETUP_COST, SETUP_TIME
from nowait.problem.exact import Ints
from nowait.problem.goals.objective import Objective
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.shop.instance import Instance
from nowait.solvers.dp.subproblem import derive
from nowait.solvers.flexible.derived.delays import Delays, JobsToPlan
from nowait.solvers.flexible.loads import LoadBounds


class Relaxation(NamedTuple):
    problem: Problem
    jobs: Ints  # its jobs, as those of the flexible shop
    constant: int

    def bound(self, value: int) -> int:
        """A bound on this problem as one on the flexible shop."""
        if value >= UNLIMITED:
            return UNLIMITED
        return min(int(self.problem.exact_value(value)) + self.constant, UNLIMITED)


def relax(
    problem: Problem, loads: LoadBounds, line: JobsToPlan, delays: Delays
) -> Relaxation | None:
    """None if nothing is left of the objective, or if the values could overflow."""
    ticks, arrays, jobs, kind = line.ticks, loads.arrays, line.jobs, line.kind
    reach, separation = _separations(line, delays)
    rest = ticks.total[jobs] - reach[kind]
    starts = np.zeros_like(ticks.times)
    starts[ticks.visits] = loads.head
    earliest = (starts - ticks.head[:, :-1])[jobs, delays.pivot] + reach[kind]
    opening = reach + _first_delays(line, delays)
    time = np.minimum(separation.min(axis=0), reach)
    is_held_up = (earliest > reach[kind]).any()
    release = (earliest - time[kind]) * is_held_up

    rates, costs = arrays.rates[0, jobs], _changeover_costs(loads, line, delays)
    has_due = ticks.has_due[jobs]
    factors = {
        "weighted-flowtime": int(rates[:, FLOW].any()),
        "weighted-tardiness": int(rates[:, TARDY].any()),
        "tardy-jobs": int(rates[:, LATE].max()),
        "makespan": arrays.makespan_rate,
        "max-tardiness": arrays.max_tardiness_rate * int(has_due.any()),
        "setup-cost": int(costs.any()),
    }
    if not any(factors.values()):
        return None
    deadline = problem.deadlines[jobs]
    arguments: dict[str, Any] = {
        "times": time[kind, None],
        "setup_groups": kind,
        "setups": separation - time,
        "first_setups": opening - time,
        "release": release.tolist() if is_held_up else None,
        "due": np.where(has_due, rates[:, DUE] - rest, np.array(None)).tolist(),
        "deadline": np.where(
            deadline < UNLIMITED, (deadline - rest).clip(0), np.array(None)
        ).tolist(),
        "flow_weight": rates[:, FLOW].tolist(),
        "tardiness_weight": rates[:, TARDY].tolist(),
        "after": _predecessors(line, delays),
    }
    if costs.any():
        arguments |= {"setup_costs": costs[:-1], "first_setup_costs": costs[-1]}
    relaxed = derive(lambda: Problem(Instance(**arguments), Objective(factors)))
    kept = arrays.jobs.kept
    constant = int((rates[:, FLOW] * (rest + release) + rates[:, FIXED]).sum())
    constant += int(job_costs(arrays.rates[0, kept], loads.end[kept]).sum())
    constant += arrays.makespan_rate * int(rest.min())
    return None if relaxed is None else Relaxation(relaxed, jobs, constant)


def _separations(line: JobsToPlan, delays: Delays) -> tuple[Ints, Ints]:
    """By kind, the part of a job that the one machine counts, and the least time between the ends
    of those parts. They go up to the last stage at which no job can seem to overtake."""
    for reach in line.ticks.head[line.examples].T[::-1]:
        if (separation := delays.least + reach - reach[:, None]).min() >= 0:
            break
    return reach, separation


def _first_delays(line: JobsToPlan, delays: Delays) -> Ints:
    """By kind: the least shift at the pivot of the first job there, for its setups."""
    ticks, jobs, pivot = line.ticks, line.examples, delays.pivot
    least = np.zeros(len(jobs), dtype=np.int64)
    if len(ticks.kept_order):
        return least
    waits = ticks.wait[jobs].astype(object)
    for machine in np.flatnonzero(delays.in_order).tolist():
        setup = ticks.first_setups[min(machine, len(ticks.first_setups) - 1)]
        shift = setup[ticks.setup_group[jobs]] - ticks.head[jobs, machine]
        least = np.maximum(least, shift - waits[:, pivot:machine].sum(axis=1))
    return least.astype(np.int64)


def _changeover_costs(loads: LoadBounds, line: JobsToPlan, delays: Delays) -> Ints:
    """[kind or the start, kind]: what the objective pays on the stages that are in order."""
    arrays, ticks = loads.arrays, line.ticks
    group = ticks.setup_group[line.examples]
    table = np.zeros_like(arrays.costs)
    paying = arrays.operations.machine[arrays.operations.pays & ~arrays.operations.kept]
    for machine in np.flatnonzero(delays.in_order).tolist():
        if not line.kept_between(machine).any():
            setups = arrays.setups[min(machine, len(arrays.setups) - 1)]
            table += arrays.change_rates[0, SETUP_TIME] * setups
            table += arrays.change_rates[0, SETUP_COST] * (paying == machine).all() * arrays.costs
    if len(ticks.kept_order):
        table[-1] = 0
    return np.asarray(table[np.ix_(np.append(group, -1), group)])


def _predecessors(line: JobsToPlan, delays: Delays) -> list[list[int]]:
    """The rules `after` that fix the order: a job that takes time on a first stage which is in
    order would otherwise start before the other."""
    ticks = line.ticks
    number = {job: at for at, job in enumerate(line.jobs.tolist())}
    found: list[list[int]] = [[] for _ in number]
    for earlier, later in ticks.after.tolist() if delays.in_order[0] else ():
        if earlier != later and {earlier, later} <= number.keys() and ticks.times[later, 0]:
            found[number[later]].append(number[earlier] + 1)
    return found
