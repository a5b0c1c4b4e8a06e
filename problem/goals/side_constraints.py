"""A modeller's own constraints and objective, in the form that the engine takes.

Jobs are indices, and n is the dummy job that opens and closes the order. Numbers are in the
user's units.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from nowait.problem.goals.terms import TERMS
from nowait.problem.plans.schedule import Schedule


@dataclass(frozen=True)
class Form:
    """A constant plus factors times terms, completions, and arcs (1 if j is directly after i)."""

    terms: Mapping[str, Fraction] = field(default_factory=dict)
    completions: Mapping[int, Fraction] = field(default_factory=dict)
    arcs: Mapping[tuple[int, int], Fraction] = field(default_factory=dict)
    constant: Fraction = Fraction(0)

    def value(self, schedule: Schedule) -> Fraction:
        shop = schedule.shop
        end = dict(zip(schedule.order, schedule.ends, strict=True))
        arcs = pairwise((shop.n, *schedule.order, shop.n))
        return (
            self.constant
            + sum(factor * schedule.exact_terms[term] for term, factor in self.terms.items())
            + sum(factor * end[job] * shop.ticks.unit for job, factor in self.completions.items())
            + sum(self.arcs.get(arc, Fraction(0)) for arc in arcs)
        )

    @property
    def size(self) -> int:
        return len(self.terms) + len(self.completions) + len(self.arcs)

    def obstacle(self, *, as_row: bool) -> str | None:
        """Why the engine cannot take this form, if it cannot."""
        for term, factor in self.terms.items():
            if factor < 0 and not TERMS[term].linear:
                return f"it gains from a higher {term}"
            if TERMS[term].quantity.per == "machine":
                return f"it reads {term}"
            if as_row and TERMS[term].is_maximum and self.size > 1:
                return f"it adds {term} to something else"
        return None


@dataclass(frozen=True)
class SideConstraints:
    rows: tuple[Form, ...] = ()  # each must be 0 or less; no factor in one may be 0
    precedences: tuple[tuple[int, int], ...] = ()  # (earlier, later)
    ruled_out: tuple[tuple[int, int], ...] = ()  # arcs
    objective: Form | None = None  # in place of the problem's own

    def broken(self, schedule: Schedule) -> list[str]:
        """A phrase for each part that `schedule` breaks."""
        order, names = schedule.order, (*schedule.shop.jobs, "the start or end")
        place = {job: position for position, job in enumerate(order)}
        arcs = set(pairwise((len(order), *order, len(order))))
        return [
            *(f"added row {k} is broken" for k, r in enumerate(self.rows) if r.value(schedule) > 0),
            *(
                f"{names[i]} is not before {names[j]}"
                for i, j in self.precedences
                if place[i] >= place[j]
            ),
            *(f"{names[j]} follows {names[i]}" for i, j in self.ruled_out if (i, j) in arcs),
        ]
