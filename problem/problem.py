"""A shop together with what is asked of it."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

import numpy as np

from nowait.problem import clock
from nowait.problem.costs import DUE, Arrays, job_costs, measure
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints, Number, plain
from nowait.problem.instance import Instance
from nowait.problem.limits import MAX_VALUE, UNLIMITED
from nowait.problem.objective import DUE_TERMS, Objective, read_caps

FEATURES = ("deadlines", "caps", "releases", "setups")


class Problem:
    """Minimise `objective` within the deadlines and `caps`.

    Methods see times in ticks, and objective values as whole multiples of `measure.unit`.
    """

    def __init__(
        self,
        shop: Instance,
        objective: str | Objective = "makespan",
        caps: Mapping[str, object] | None = None,
        hard_due_dates: bool = False,
    ) -> None:
        if not isinstance(shop, Instance):
            raise InputError(
                f"expected an Instance, not {type(shop).__name__}: "
                "make one with nowait.read(...) or nowait.Instance(...)"
            )
        shop = shop.with_hard_due_dates() if hard_due_dates else shop
        self.shop, self.n = shop, shop.n
        self.objective = Objective(objective)
        self.caps = read_caps(caps)
        if shop.due is None and (needy := DUE_TERMS & {*self.objective.factors, *self.caps}):
            raise InputError(f"{min(needy)} needs due dates, but no job has one (column 'due')")
        self.measure = measure(shop, self.objective.factors)
        self.cap_measures = {term: measure(shop, {term: Fraction(1)}) for term in self.caps}
        # These are measures 1, 2, ... of the arrays. The other caps become deadlines.
        self.capped_sums = [term for term in self.caps if term not in ("makespan", "max-tardiness")]

    @cached_property
    def features(self) -> frozenset[str]:
        """Which of `FEATURES` this problem has."""
        shop = self.shop
        present = (shop.deadline, self.caps, shop.ticks.release.any(), shop.has_setups)
        return frozenset(name for name, has in zip(FEATURES, present, strict=True) if has)

    @cached_property
    def gap(self) -> Ints:
        """See `completion_gaps`."""
        with clock.paused():
            from nowait.problem.delays import completion_gaps
        return completion_gaps(self.shop.ticks)

    @cached_property
    def delay(self) -> Ints:
        """delay[i, j]: the least time between the starts of i and its successor j.

        Row n holds each job's start if it goes first. The diagonal is 0.
        """
        total = self.shop.ticks.total
        return np.asarray(self.gap[:, :-1] + np.append(total, 0)[:, None] - total)

    @cached_property
    def arrays(self) -> Arrays:
        ticks = self.shop.ticks
        latest, rates, limits = ticks.deadline.copy(), [self.measure.rates], [UNLIMITED]
        for term, cap in self.caps.items():
            if cap < 0:  # no term is ever negative
                latest[:] = -1
            in_ticks = min(max(math.floor(cap / ticks.unit), -1), 2 * MAX_VALUE)
            if term == "makespan":
                latest = np.minimum(latest, in_ticks)
            elif term == "max-tardiness":
                latest = np.minimum(latest, np.where(ticks.has_due, ticks.due + in_ticks, latest))
            else:
                capped = self.cap_measures[term]
                rates.append(capped.rates)
                limits.append(min(max(math.floor(cap / capped.unit), -1), capped.ceiling))
        return Arrays(
            self.gap,
            ticks.release + ticks.total,
            latest,
            np.stack(rates),
            np.array(limits, dtype=np.int64),
            self.measure.makespan_rate,
            self.measure.max_tardiness_rate,
        )

    def completions(self, order: Ints) -> Ints:
        """The completion time at each position of `order`."""
        unhindered = self.gap[np.append(self.n, order[:-1]), order].cumsum()
        waited = np.maximum.accumulate(np.maximum(self.arrays.earliest[order] - unhindered, 0))
        return np.asarray(unhindered + waited)

    def value(self, order: Ints) -> int | None:
        """The objective of a complete order, or None if it breaks a deadline or a cap."""
        arrays, times = self.arrays, self.completions(order)
        totals = job_costs(arrays.rates[:, order], times).sum(axis=1)
        if (times > arrays.latest[order]).any() or (totals > arrays.limits).any():
            return None
        worst = max(0, int((times - arrays.rates[0, order, DUE]).max()))
        maxima = arrays.makespan_rate * int(times[-1]) + arrays.max_tardiness_rate * worst
        return int(totals[0]) + maxima

    def to_units(self, value: int) -> Number:
        """An objective value or bound in the user's units."""
        return plain(int(value) * self.measure.unit)
