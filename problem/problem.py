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
    Arrays,
    Measure,
    falls,
    job_costs,
    measure,
    stack_arc_costs,
)
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints, Number, plain
from nowait.problem.goals.objective import Objective, read_caps
from nowait.problem.goals.side_constraints import Form, SideConstraints
from nowait.problem.goals.terms import COMPLETION, TARDINESS, TERMS, terms_named
from nowait.problem.limits import MAX_VALUE, UNLIMITED
from nowait.problem.plans.schedule import Schedule
from nowait.problem.running import clock
from nowait.problem.shop.instance import Instance, shop_features
from nowait.problem.shop.rules.definitions import SHOP_FEATURES

# Each feature, as a message names it.
FEATURES = SHOP_FEATURES | {"caps": "caps", "idle": "idle time", "rows": "added rows"}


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
        self.shop, self.n, self.idle, self.side_constraints = (
            shop,
            shop.n,
            bool(idle),
            side_constraints or SideConstraints(),
        )
        self.objective = Objective(objective)
        self.caps = read_caps(caps)
        self.terms = terms_named(dict.fromkeys([*self.objective.factors, *self.caps]))
        if shop.due is None and (needy := [term.name for term in self.terms if term.needs_due]):
            raise InputError(f"{min(needy)} needs due dates, but no job has one (column 'due')")
        self.form = self.side_constraints.objective or Form(self.objective.factors)
        self.measure = measure(shop, self.form)
        self.cap_measures = {term: measure(shop, Form({term: Fraction(1)})) for term in self.caps}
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
        return [self.measure, *(measure(self.shop, row) for row in self.limited_sums)]

    @cached_property
    def regular(self) -> bool:
        """Whether earlier is better: neither the objective nor a cap can gain from a delay."""
        return not any(falls(one.rates).any() for one in self._measures)

    @cached_property
    def features(self) -> frozenset[str]:
        """Which of `FEATURES` this problem has."""
        asked = {
            "caps": self.caps,
            "idle": self.idle and not self.regular,
            "rows": self.side_constraints != SideConstraints(),
        }
        return shop_features(self.shop) | {name for name, is_asked in asked.items() if is_asked}

    @cached_property
    def separation(self) -> Ints:
        """See `completion_separations`."""
        with clock.paused():
            from nowait.problem.arrays.delays import completion_separations
        separation = completion_separations(self.shop.ticks)
        if "kept jobs" in self.features:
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
        tried = [earliest, *timings(self.arrays, np.array(order), self.shop.ticks.horizon)]
        values = [self._priced(order, ends) for ends in tried]
        return tried[values.index(min(values))]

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
        broken = (ends > arrays.latest[order]).any() or (totals > arrays.limits).any()
        worst = max(0, int((ends - arrays.rates[0, order, DUE]).max()))
        maxima = arrays.makespan_rate * int(ends[-1]) + arrays.max_tardiness_rate * worst
        return bool(broken), int(totals[0]) + maxima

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
