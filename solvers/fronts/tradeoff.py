"""What a front is asked for, and the single-objective problems that it comes apart into."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Floats, Ints
from nowait.problem.goals.objective import Objective
from nowait.problem.limits import UNLIMITED
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.shop.instance import Instance

Values = tuple[int, int]
_FINENESS = 8  # the smaller of two weights, so that their ratio is met within a few percent


class Tradeoff:
    """Two terms, called sides 0 and 1. Values count each term's units from its offset."""

    def __init__(
        self, shop: Instance, terms: tuple[str, str], caps: Mapping[str, Fraction], idle: bool
    ) -> None:
        self.shop, self.terms, self.caps, self.idle = shop, terms, dict(caps), idle
        self.alone = [Problem(shop, term, caps, idle=idle) for term in terms]
        self.units = [problem.measure.unit for problem in self.alone]

    def values(self, schedule: Schedule) -> Values:
        first, second = (
            schedule.exact_terms[term] - problem.measure.offset
            for term, problem in zip(self.terms, self.alone, strict=True)
        )
        return int(first / self.units[0]), int(second / self.units[1])

    def capped(self, side: int, cap: int) -> Problem:
        """Minimise one side while the other is at most `cap`, which may be UNLIMITED."""
        if cap == UNLIMITED:
            return self.alone[side]
        other, limit = self.terms[1 - side], self.alone[1 - side].exact_value(cap)
        caps = self.caps | {other: min(limit, self.caps.get(other, limit))}
        return self.alone[side].but(caps=caps)

    def weighted(self, ratio: float) -> Problem | None:
        """Minimise about `ratio` times side 0, plus side 1. None if that could overflow."""
        weights = (round(_FINENESS * weight / min(ratio, 1)) for weight in (ratio, 1))
        factors = {t: w / unit for t, w, unit in zip(self.terms, weights, self.units, strict=True)}
        try:
            return self.alone[0].but(Objective(factors))
        except InputError:
            return None


def nondominated(values: Ints) -> Ints:
    """The rows that no other dominates, by rising first value. Of equal rows, the first."""
    rows = np.lexsort((values[:, 1], values[:, 0]))
    second = values[rows, 1]
    return rows[second < np.minimum.accumulate(np.append(UNLIMITED, second))[:-1]]


def intervals(values: Ints) -> tuple[Floats, Floats]:
    """For neighbours on a front: the share of the front's length that lies between them, and the
    ratio of weights at which they cost the same."""
    steps = np.abs(np.diff(values, axis=0)).astype(float)
    return (steps / steps.sum(axis=0)).mean(axis=1), steps[:, 1] / steps[:, 0]
