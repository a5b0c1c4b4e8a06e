"""Objectives and caps as integer arrays, so that one compiled kernel serves them all."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.calendars import Calendar
from nowait.problem.arrays.machine_idle import IdleOnArcs, Spacing, idle_on_arcs
from nowait.problem.errors import InputError
from nowait.problem.exact import Flags, Ints, common_unit, multiples
from nowait.problem.goals.side_constraints import Form
from nowait.problem.goals.terms import (
    COMPLETION,
    EARLINESS,
    FLOW_TIME,
    IS_TARDY,
    MACHINE_IDLE,
    SETUP_COST,
    SETUP_TIME,
    TARDINESS,
    TERMS,
    Quantity,
)
from nowait.problem.limits import MAX_VALUE
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.ticks import Ticks

# A job that completes at time t costs
#   FLOW*t + TARDY*max(0, t - DUE) + EARLY*max(0, DUE - t) + LATE*(t > DUE) + FIXED.
# Only a modeller's rows make FLOW negative. FIXED then keeps the cost at 0 or more.
FLOW, TARDY, EARLY, LATE, FIXED, DUE = range(6)
_DATED = (TARDINESS, EARLINESS, IS_TARDY)  # the quantities behind TARDY, EARLY and LATE
# The quantities with one factor for the whole shop: two maxima, and the sums not over jobs.
_WHOLE_SHOP = (COMPLETION, TARDINESS, SETUP_COST, SETUP_TIME, MACHINE_IDLE)
_ZERO = Fraction(0)


class Measure(NamedTuple):
    """A form as `offset` plus whole multiples of `unit`. No job or arc costs less than 0."""

    rates: Ints  # [job, FLOW..DUE]; a job without a due date is due at the horizon
    makespan_rate: int
    max_tardiness_rate: int
    unit: Fraction
    ceiling: int  # no order's value is above this
    offset: Fraction
    changeovers: Ints | None  # [from, to] by setup group, and the dummy job's group last
    arcs: Ints | None  # [from, to] by job
    idle_rates: Ints  # [machine]: the cost of a tick in which one of its stations is idle
    idle: IdleOnArcs | None  # how `arcs` and `makespan_rate` hold that cost, in an ordinary shop


class Arrays(NamedTuple):
    """The whole problem, for kernels. After job i at time t, job j completes at
    max(earliest[j], t + separation[i, j]), or later if it meets a break: see `completion_after`.
    The first job follows the dummy job n at time 0, and the dummy job follows the last."""

    separation: Ints
    earliest: Ints  # release or fixed start, plus the total time
    latest: Ints  # deadlines and fixed starts, and the caps that amount to them; or UNLIMITED
    rates: Ints  # [measure, job, FLOW..DUE]; measure 0 is the objective, the rest are caps on sums
    limits: Ints  # [measure]: each cap's value; limits[0] is UNLIMITED
    makespan_rate: int
    max_tardiness_rate: int
    arc_costs: Ints  # [measure, group, group]; there is one group, at no cost, if no arc has any
    group: Ints  # [job], with the dummy job
    allowed: Flags  # [i, j]: j may come directly after i
    precedences: Ints  # [pair, 2]: (earlier, later)
    calendar: Calendar
    idle: bool  # jobs may wait on purpose, and that can pay


def measure(shop: Instance, form: Form, spacing: Spacing | None = None) -> Measure:
    """The integer version of `form`, or an error if it could overflow.

    With the `spacing` of an ordinary shop, the machines' idle time is put on the arcs.
    """
    ticks = shop.ticks
    by_job, once = _factors(shop, form)
    flow = by_job[FLOW_TIME]
    linear, rows = _sums(flow, by_job[COMPLETION]), []
    for job, has_due in enumerate(ticks.has_due.tolist()):
        dated = [by_job[quantity][job] if has_due else _ZERO for quantity in _DATED]
        rows.append((linear[job], *dated))
    others = list(once.values())
    unit = common_unit([*others, *flow, *form.arcs.values(), *(v for row in rows for v in row)])
    makespan_rate, max_tardiness_rate, per_cost, per_setup, per_idle = multiples(others, unit)
    fixed = -np.array(multiples(flow, unit), dtype=object) * ticks.release.astype(object)
    whole = np.column_stack([np.array([multiples(row, unit) for row in rows], dtype=object), fixed])
    least = np.where(whole[:, FLOW] < 0, ticks.horizon, ticks.release) * whole[:, FLOW] + fixed
    lift = np.maximum(-least, 0)
    whole[:, FIXED] += lift

    due = np.where(ticks.has_due, ticks.due, ticks.horizon)
    span = max(1, ticks.horizon + int(np.abs(ticks.due).max()))
    slopes = np.abs(whole[:, FLOW : EARLY + 1]).sum() + makespan_rate + max_tardiness_rate
    on_arcs = multiples(form.arcs.values(), unit)
    steepest_arc = max(map(abs, on_arcs), default=0) + shop.m * (
        abs(per_cost) * int(max(ticks.setup_costs.max(), ticks.first_setup_costs.max()))
        + abs(per_setup) * int(max(ticks.setups.max(), ticks.first_setups.max()))
    )
    ceiling = int(slopes * span + whole[:, LATE].sum() + np.maximum(whole[:, FIXED], 0).sum())
    ceiling += 2 * (shop.n + 1) * steepest_arc
    idle_rates = [per_idle * cost for cost in ticks.idle_cost.tolist()]
    # No station is idle for longer than the span. On the arcs, lifting adds as much for each job.
    ceiling += sum(idle_rates) * span * (ticks.visits.size + 3)
    if ceiling > MAX_VALUE:
        raise InputError(
            f"{'+'.join(form.terms) or 'a row'} could reach {ceiling:.1e} steps, more than exact "
            "64-bit arithmetic can hold. Round the times, weights or factors to fewer digits"
        )
    rates = np.ascontiguousarray(np.column_stack([whole.astype(np.int64), due]))
    lifted, changeovers, arcs = int(lift.sum()), None, None
    if steepest_arc and (per_cost or per_setup):
        changeovers = _changeover_costs(ticks, per_cost, per_setup)
        lifted += int(_lift_columns(changeovers)[ticks.setup_group].sum())
    idle = None
    if per_idle and spacing is not None:
        idle = idle_on_arcs(ticks, np.array(idle_rates, dtype=np.int64), spacing)
        arcs, lifted = idle.arcs, lifted - idle.constant
        makespan_rate += idle.makespan_rate
    if on_arcs:
        arcs = np.zeros((shop.n + 1, shop.n + 1), dtype=np.int64) if arcs is None else arcs
        arcs[tuple(np.array(list(form.arcs)).T)] += on_arcs
    if arcs is not None:
        lifted += int(_lift_columns(arcs).sum())
    return Measure(
        rates=rates,
        makespan_rate=makespan_rate,
        max_tardiness_rate=max_tardiness_rate,
        unit=unit,
        ceiling=ceiling,
        offset=form.constant - lifted * unit,
        changeovers=changeovers,
        arcs=arcs,
        idle_rates=np.array(idle_rates, dtype=np.int64),
        idle=idle,
    )


def _factors(
    shop: Instance, form: Form
) -> tuple[dict[Quantity, list[Fraction]], dict[Quantity, Fraction]]:
    """What one step of each quantity adds to `form`: by job, and for those of `_WHOLE_SHOP`."""
    ticks = shop.ticks
    steps = {
        "time": ticks.unit,
        "cost": ticks.cost_unit,
        "count": Fraction(1),
        "idle_cost": ticks.unit * ticks.idle_cost_unit,
    }
    by_job = {quantity: [_ZERO] * shop.n for quantity in (COMPLETION, FLOW_TIME, *_DATED)}
    once = dict.fromkeys(_WHOLE_SHOP, _ZERO)
    for name, factor in form.terms.items():
        term = TERMS[name]
        quantity, per_step = term.quantity, factor * steps[term.quantity.dimension]
        is_whole = term.is_maximum or quantity.per != "job"
        if is_whole and quantity in once and not term.weights:
            once[quantity] += per_step
        elif not is_whole and quantity in by_job:
            added = [per_step] * shop.n
            if term.weights:
                added = [per_step * weight for weight in shop.weights(term.weights)]
            by_job[quantity] = _sums(by_job[quantity], added)
        else:
            raise NotImplementedError(f"the cost arrays have no place for the term {name}")
    for job, factor in form.completions.items():
        by_job[COMPLETION][job] += factor * ticks.unit
    return by_job, once


def _sums(first: list[Fraction], second: list[Fraction]) -> list[Fraction]:
    """Fractions are slow to add, and most of these are 0."""
    return [a + b if a and b else a or b for a, b in zip(first, second, strict=True)]


def _changeover_costs(ticks: Ticks, per_cost: int, per_setup: int) -> Ints:
    machines, groups = ticks.times.shape[1], ticks.setups.shape[1]
    table = np.zeros((groups + 1, groups + 1), dtype=np.int64)
    for rows, costs, times in (
        (table[:-1, :-1], ticks.setup_costs, ticks.setups),
        (table[-1, :-1], ticks.first_setup_costs, ticks.first_setups),
    ):
        if costs.any():
            rows += per_cost * costs
        if times.any():
            rows += per_setup * (machines // len(times)) * times.sum(axis=0)
    return table


def _lift_columns(table: Ints) -> Ints:
    """Raise each column to 0 or more, and return by how much. A job has one arc into it."""
    lift = np.maximum(-table.min(axis=0), 0)
    table += lift
    return np.asarray(lift)


def stack_arc_costs(measures: Sequence[Measure], ticks: Ticks) -> tuple[Ints, Ints]:
    """The measures' arc costs over the fewest groups that serve all, and each job's group."""
    by_setup = np.append(ticks.setup_group, ticks.setups.shape[1])
    if any(one.arcs is not None for one in measures):
        group, members = np.arange(len(by_setup)), by_setup
    elif any(one.changeovers is not None for one in measures):
        group, members = by_setup, np.arange(by_setup[-1] + 1)
    else:
        group, members = np.zeros_like(by_setup), np.arange(1)
    tables = np.zeros((len(measures), len(members), len(members)), dtype=np.int64)
    for table, one in zip(tables, measures, strict=True):
        if one.changeovers is not None:
            table += one.changeovers[np.ix_(members, members)]
        if one.arcs is not None:
            table += one.arcs
    return tables, group


def falls(rates: Ints) -> Flags:
    """Whether each job's cost can fall as it completes later."""
    return np.asarray((rates[..., EARLY] > 0) | (rates[..., FLOW] < 0))


def job_costs(rates: Ints, completion: Ints) -> Ints:
    """Each job's cost at its completion time; the arrays broadcast."""
    lateness = completion - rates[..., DUE]
    return np.asarray(
        rates[..., FLOW] * completion
        + np.where(
            lateness > 0,
            rates[..., TARDY] * lateness + rates[..., LATE],
            -rates[..., EARLY] * lateness,
        )
        + rates[..., FIXED]
    )
