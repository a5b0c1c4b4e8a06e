"""A shop together with what is asked of it."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from nowait.problem.arrays import sequencing
from nowait.problem.arrays.calendars import calendar
from nowait.problem.arrays.costs import (
    DUE,
    FIXED,
    FLOW,
    Arrays,
    Measure,
    falls,
    job_costs,
    measure,
    stack_arc_costs,
)
from nowait.problem.arrays.machine_idle import IdleOnArcs, Spacing
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints, Number, plain
from nowait.problem.goals.objective import Objective, read_caps
from nowait.problem.goals.side_constraints import Form, SideConstraints
from nowait.problem.goals.terms import COMPLETION, MACHINE_IDLE, TARDINESS, TERMS, terms_named
from nowait.problem.limits import MAX_VALUE, UNLIMITED
from nowait.problem.plans.schedule import Schedule
from nowait.problem.running import clock
from nowait.problem.shop.instance import Instance, shop_features
from nowait.problem.shop.rules.definitions import SHOP_FEATURES

# Each feature, as a message names it.
FEATURES = SHOP_FEATURES | {
    "caps": "caps",
    "idle": "idle time",
    "rows": "added rows",
    "timed machine-idle": "machine-idle under a cap or with idle time, where jobs wait for dates",
}
_NEVER_DELAY = frozenset({"deadlines", "setups", "precedences", "arcs"})  # features of a shop


class Problem:
    """Minimise `objective` within the shop's rules and `caps`.

    Methods see times in ticks, and objective values as whole multiples of `measure.unit`.
    With `idle`, jobs may wait on purpose. `side_constraints` are what a modeller has added.
    """

    def __init__(
        self,
        shop: Instance,
        objective: str | Objective = "makespan",
        caps: Mapping[str, object] | None = None,
        hard_due_dates: bool = False,
        idle: bool = False,
        side_constraints: SideConstraints | None = None,
    ) -> None:
        if not isinstance(shop, Instance):
            raise InputError(
                f"expected an Instance, not {type(shop).__name__}: "
                "make one with nowait.read(...) or nowait.Instance(...)"
            )
        if not isinstance(idle, bool | np.bool_):
            raise InputError(f"idle: expected True or False, not {idle!r}")
        shop = shop.with_hard_due_dates() if hard_due_dates else shop
        self.shop, self.n, self.idle = shop, shop.n, bool(idle)
        self.side_constraints = side_constraints or SideConstraints()
        self.objective = Objective(objective)
        self.caps = read_caps(caps)
        self.terms = terms_named(dict.fromkeys([*self.objective.factors, *self.caps]))
        if shop.due is None and (needy := [term.name for term in self.terms if term.needs_due]):
            raise InputError(f"{min(needy)} needs due dates, but no job has one (column 'due')")
        self.form = self.side_constraints.objective or Form(self.objective.factors)
        self.measure = self._measure(self.form)
        self.cap_measures = {term: self._measure(Form({term: Fraction(1)})) for term in self.caps}
        # These are measures 1, 2, ... of the arrays, before the added rows. The other caps become
        # deadlines.
        self.capped_sums = [term for term in self.caps if not TERMS[term].is_maximum]

    def but(self, objective: str | Objective | Form | None = None, **changes: Any) -> "Problem":
        """This problem with another objective, or other arguments of the constructor."""
        side_constraints = changes.pop("side_constraints", self.side_constraints)
        if objective is not None:
            side_constraints = replace(
                side_constraints, objective=objective if isinstance(objective, Form) else None
            )
        named = objective if isinstance(objective, str | Objective) else self.objective
        same: dict[str, Any] = {"shop": self.shop, "caps": self.caps, "idle": self.idle}
        other = Problem(objective=named, side_constraints=side_constraints, **same | changes)
        if other.shop is self.shop and "separation" in vars(self):
            other.separation = self.separation
        return other

    def _measure(self, form: Form) -> Measure:
        reads_idle = any(term.quantity is MACHINE_IDLE for term in terms_named(form.terms))
        on_arcs = reads_idle and not self.shop.flexible
        return measure(self.shop, form, self._spacing if on_arcs else None)

    @cached_property
    def _spacing(self) -> Spacing:
        others = [term for term in self.terms if term.quantity is not MACHINE_IDLE]
        may_gain = not all(t.regular for t in others) or self.side_constraints != SideConstraints()
        if shop_features(self.shop) <= _NEVER_DELAY and not (self.idle and may_gain):
            return Spacing(self.separation, None)
        plain = Problem(self.shop)
        plain.separation = self.separation
        alone = (plain.completions(np.array([job])) for job in range(self.n))
        return Spacing(self.separation, np.concatenate(list(alone)))

    @cached_property
    def _timed_idle(self) -> dict[int, IdleOnArcs]:
        """By measure, the machines' idle time where it depends on when the first job starts."""
        found = enumerate(one.idle for one in self._measures)
        return {index: idle for index, idle in found if idle and idle.makespan_rate}

    @cached_property
    def floor(self) -> int:
        """A value that no schedule is below. It is above 0 where costs had to be lifted."""
        if self.side_constraints.objective:
            return 0
        return int(-self.measure.offset // self.measure.unit)

    @property
    def pause(self) -> int:
        """The ticks between operations without length that take a station out of their order.

        Due dates that no term reads may not change the answer by making the tick finer.
        """
        return 1 if any(term.needs_due for term in self.terms) else self.shop.ticks.pause

    @cached_property
    def limited_sums(self) -> list[Form]:
        """The forms behind measures 1, 2, ... of the arrays. Each must be 0 or less."""
        return [row for row in self._rows if self._window(row) is None]

    @cached_property
    def _rows(self) -> list[Form]:
        caps = (Form({term: Fraction(1)}, constant=-cap) for term, cap in self.caps.items())
        return [*caps, *self.side_constraints.rows]

    def _window(self, row: Form) -> Ints | None:
        """The latest completions that say the same as `row`, if any do."""
        ticks, factors = self.shop.ticks, [*row.terms.items(), *row.completions.items()]
        if row.size != 1 or not factors:
            return None
        ((what, factor),) = factors
        if factor < 0 or (isinstance(what, str) and not TERMS[what].is_maximum):
            return None
        limit = min(max(-row.constant // (factor * ticks.unit), -1), 2 * MAX_VALUE)
        if limit < 0:  # neither a completion nor a term is ever negative
            return np.full(self.n, limit)
        if not isinstance(what, str):
            return np.where(np.arange(self.n) == what, limit, UNLIMITED)
        return {
            COMPLETION: np.full(self.n, limit),
            TARDINESS: np.where(ticks.has_due, ticks.due + limit, UNLIMITED),
        }[TERMS[what].quantity]

    @cached_property
    def deadlines(self) -> Ints:
        """Each job's latest completion, with the caps and constraints that amount to a deadline."""
        windows = (window for row in self._rows if (window := self._window(row)) is not None)
        return np.asarray(np.min([self.shop.ticks.deadline, *windows], axis=0))

    @cached_property
    def _measures(self) -> list[Measure]:
        return [self.measure, *map(self._measure, self.limited_sums)]

    @cached_property
    def regular(self) -> bool:
        """Whether earlier is better: neither the objective nor a cap can gain from a delay."""
        return not any(falls(one.rates).any() for one in self._measures)

    @cached_property
    def features(self) -> frozenset[str]:
        """Which of `FEATURES` this problem has."""
        asked = {
            "caps": self.caps,
            "idle": self.idle and (self._timed_idle or not self.regular),
            # Kernels take the first job's start as given, and have no makespan in a cap.
            "timed machine-idle": any(self.idle or index > 0 for index in self._timed_idle),
            "rows": self.side_constraints != SideConstraints(),
        }
        return shop_features(self.shop) | {name for name, is_asked in asked.items() if is_asked}

    @cached_property
    def separation(self) -> Ints:
        """See `completion_separations`."""
        with clock.paused():
            from nowait.problem.arrays.delays import completion_separations
        separation = completion_separations(self.shop.ticks)
        if "kept jobs" in shop_features(self.shop):
            sequencing.pin_kept(separation, self.shop.ticks)
        return separation

    @cached_property
    def delay(self) -> Ints:
        """delay[i, j]: the least time between the starts of i and its successor j.

        Row n holds each job's start if it goes first. The diagonal is 0.
        """
        total = self.shop.ticks.total
        return np.asarray(self.separation[:, :-1] + np.append(total, 0)[:, None] - total)

    @cached_property
    def arrays(self) -> Arrays:
        ticks, fixed = self.shop.ticks, sequencing.fixed_ends(self.shop.ticks)
        earliest = np.maximum(ticks.release + ticks.total, fixed)
        windows = [self.deadlines, np.where(fixed >= 0, fixed, UNLIMITED)]
        if self.features & {"breaks", "idle"}:
            windows.append(np.full(self.n, ticks.horizon))
        limits = [min(max(-m.offset // m.unit, -1), m.ceiling) for m in self._measures[1:]]
        return Arrays(
            self.separation,
            earliest,
            np.min(windows, axis=0),
            np.stack([one.rates for one in self._measures]),
            np.array([UNLIMITED, *limits], dtype=np.int64),
            self.measure.makespan_rate,
            self.measure.max_tardiness_rate,
            *stack_arc_costs(self._measures, ticks),
            sequencing.allowed_arcs(ticks, self.side_constraints),
            sequencing.precedences(ticks, self.side_constraints),
            calendar(ticks),
            "idle" in self.features,
        )

    def completions(self, order: Ints) -> Ints:
        """The earliest completion at each position of `order`."""
        if "breaks" in self.features:
            with clock.paused():
                from nowait.problem.arrays.scoring import fill_earliest
            ends = np.empty(len(order), dtype=np.int64)
            fill_earliest(self.arrays, np.ascontiguousarray(order), ends)
            return ends
        unhindered = self.separation[np.append(self.n, order[:-1]), order].cumsum()
        waited = np.maximum.accumulate(np.maximum(self.arrays.earliest[order] - unhindered, 0))
        return np.asarray(unhindered + waited)

    def timing(self, order: Ints) -> Ints:
        """The best completions found for `order`: the earliest, unless waiting pays."""
        earliest = self.completions(order)
        if not self.arrays.idle:
            return earliest
        with clock.paused():
            from nowait.problem.arrays.timing import timings
        arrays = self._with_idle_on_jobs(order)
        tried = [earliest, *timings(arrays, np.array(order), self.shop.ticks.horizon)]
        values = [self._priced(order, ends) for ends in tried]
        return tried[values.index(min(values))]

    def _with_idle_on_jobs(self, order: Ints) -> Arrays:
        """For one order, the machines' idle time is a rate on its first job and one on its last."""
        if not self._timed_idle:
            return self.arrays
        rates, first, last = self.arrays.rates.copy(), order[0], order[-1]
        for index, idle in self._timed_idle.items():
            rates[index, first, FLOW] -= idle.span_rate
            rates[index, first, FIXED] += idle.span_rate * self.completions(order[:1])[0]
            if index:  # the objective has it in its makespan rate
                rates[index, last, FLOW] += idle.span_rate
        return self.arrays._replace(rates=rates)

    def value(self, order: Ints, ends: Ints | None = None) -> int | None:
        """The objective of a complete order, or None if it breaks a rule or a cap.

        `ends` are its completions by position, which `admits` must accept; by default `timing`.
        """
        arrays, place = self.arrays, np.argsort(order)
        earlier, later = place[arrays.precedences.T]
        arcs = arrays.allowed[np.append(self.n, order), np.append(order, self.n)]
        if (earlier >= later).any() or not arcs.all():
            return None
        broken, value = self._priced(order, self.timing(order) if ends is None else ends)
        return None if broken else value

    def admits(self, order: Ints, ends: Ints) -> bool:
        """Whether the jobs of `order` can complete at `ends`, if they may wait."""
        with clock.paused():
            from nowait.problem.arrays.scoring import can_end_at
        return can_end_at(self.arrays, order, ends)

    def totals(self, order: Ints, ends: Ints) -> Ints:
        """Each measure's sum over the jobs and arcs of a complete order."""
        arrays = self.arrays
        groups = arrays.group[np.concatenate([[self.n], order, [self.n]])]
        on_arcs = arrays.arc_costs[:, groups[:-1], groups[1:]].sum(axis=1)
        return np.asarray(job_costs(arrays.rates[:, order], ends).sum(axis=1) + on_arcs)

    def _priced(self, order: Ints, ends: Ints) -> tuple[bool, int]:
        """Whether a deadline or a cap is broken, and the objective."""
        arrays, totals = self.arrays, self.totals(order, ends)
        for index, one in enumerate(self._measures):
            totals[index] += one.makespan_rate * ends[-1]
            if one.idle:
                totals[index] += one.idle.of_waiting(order, ends)
        broken = (ends > arrays.latest[order]).any() or (totals > arrays.limits).any()
        worst = max(0, int((ends - arrays.rates[0, order, DUE]).max()))
        return bool(broken), int(totals[0]) + arrays.max_tardiness_rate * worst

    def own_value(self, schedule: Schedule) -> Fraction:
        """The objective of a checked schedule, from its terms and times, in the user's units."""
        return self.form.value(schedule)

    def broken_rows(self, schedule: Schedule) -> list[str]:
        return self.side_constraints.broken(schedule)

    def exact_value(self, value: int) -> Fraction:
        """An objective value or bound in the user's units."""
        return int(value) * self.measure.unit + self.measure.offset

    def to_units(self, value: int) -> Number:
        return plain(self.exact_value(value))
