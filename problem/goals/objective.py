"""Objectives and caps, as users write them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from nowait.problem.errors import InputError, unknown_name
from nowait.problem.exact import exact, plain
from nowait.problem.goals.terms import TERMS
from nowait.problem.limits import MAX_VALUE

_PLUS = re.compile(r"(?<![\d.][eE])\+")  # not the sign in 1e+3


def term_name(text: object) -> str:
    """The term that `text` names, whatever its letter case and separators."""
    name = re.sub(r"[\s_]+", "-", str(text).strip().lower())
    if name not in TERMS:
        raise unknown_name("objective term", str(text).strip()[:60], TERMS)
    return name


@dataclass(frozen=True, init=False)
class Objective:
    """A sum of terms with non-negative factors.

    Parameters
    ----------
    expression : str, mapping or Objective
        Text such as "makespan+2*tardiness", or the factor of each term.

    Attributes
    ----------
    factors : dict of str to Fraction
        The factors above 0, by term.
    """

    factors: dict[str, Fraction]

    def __init__(self, expression: "str | Mapping[str, object] | Objective" = "makespan") -> None:
        parts: list[tuple[object, object]]
        if isinstance(expression, Objective):
            parts = list(expression.factors.items())
        elif isinstance(expression, Mapping):
            parts = list(expression.items())
        else:
            parts = [_split_factor(part) for part in _PLUS.split(str(expression))]
        factors: dict[str, Fraction] = {}
        for text, given in parts:
            term = term_name(text)
            factor = exact(given, f"the factor of {term}")
            if factor < 0:
                raise InputError(f"the factor of {term} is negative: {plain(factor)}")
            if max(factor.numerator, factor.denominator) > MAX_VALUE:
                raise InputError(f"the factor of {term} has too many digits for exact arithmetic")
            if factor:
                factors[term] = factors.get(term, 0) + factor
        if not factors:
            raise InputError("the objective needs a term with a factor above 0")
        object.__setattr__(self, "factors", factors)

    def value(self, terms: Mapping[str, Fraction]) -> Fraction:
        """The objective's value.

        Parameters
        ----------
        terms : mapping of str to Fraction
            The value of each term.
        """
        return sum((factor * terms[term] for term, factor in self.factors.items()), Fraction(0))

    def __hash__(self) -> int:
        return hash(frozenset(self.factors.items()))

    def __str__(self) -> str:
        """Text that parses back to the same objective."""
        return "+".join(
            term if factor == 1 else f"{_factor_text(factor)}*{term}"
            for term, factor in self.factors.items()
        )


def _factor_text(factor: Fraction) -> str:
    text = str(plain(factor))
    return text if Fraction(text) == factor else str(factor)


def _split_factor(part: str) -> tuple[object, object]:
    left, star, right = part.partition("*")
    if not star:
        return left, 1
    return (left, right) if left.strip()[:1].isalpha() else (right, left)


def read_caps(caps: Mapping[str, object] | None) -> dict[str, Fraction]:
    """Exact upper limits by term. Of two on one term, the tighter holds."""
    if caps is not None and not isinstance(caps, Mapping):
        raise InputError("caps: expected a mapping such as {'completion': 5200}")
    found: dict[str, Fraction] = {}
    for text, given in (caps or {}).items():
        term = term_name(text)
        value = exact(given, f"the cap on {term}")
        found[term] = min(value, found.get(term, value))
    return found
