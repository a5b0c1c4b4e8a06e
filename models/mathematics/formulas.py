"""A group of like constraints as one formula in LaTeX."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from nowait.models.mathematics.shapes import Index, Kind, ShapedRow, Term
from nowait.models.mathematics.symbols import (
    Letter,
    Sample,
    Symbols,
    new_letters,
    number,
    subscripted,
)

_SIGNS = {"<=": r"\le", ">=": r"\ge", "==": "="}
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}


class Variable(NamedTuple):
    symbol: str
    kinds: Sequence[Kind]
    indices: Sequence[Index]
    is_binary: bool


class Part(NamedTuple):
    is_positive: bool
    text: str


class Formula:
    """Data that is not the shop's own gets a letter that holds within this formula alone."""

    def __init__(
        self,
        rows: Sequence[ShapedRow],
        kinds: Sequence[Kind],
        variables: Mapping[str, Variable],
        symbols: Symbols,
    ) -> None:
        self._rows, self._variables, self._symbols = rows, variables, symbols
        self._letters = new_letters(kinds)
        self._uses: dict[str, int] = {}
        self._sides = [row.side for row in rows]
        terms = dict.fromkeys(term for row in rows for term in row.terms)
        self._switch = self._find_switch(list(terms))
        self._parts = [self._part(term) for term in terms]
        constants = [(row.key, -side) for row, side in zip(rows, self._sides, strict=True)]
        self._constant = None
        if any(self._sides):
            is_positive, text = self._coefficient(self._letters, constants, "b")
            place = len(self._parts) - (self._switch is not None)
            self._constant = text or "1"
            self._parts.insert(place, Part(is_positive, self._constant))

    def expression(self) -> str:
        signed = (f"{'+' if part.is_positive else '-'} {part.text}" for part in self._parts)
        return " ".join(signed).removeprefix("+ ") or "0"

    def relation(self) -> str:
        """Each part is on the side where it is positive, and the shorter side comes first."""
        left, right = ([p.text for p in self._parts if p.is_positive == s] for s in (True, False))
        sense = self._rows[0].sense
        only_data = [not side or side == [self._constant] for side in (left, right)]
        if only_data[0] or (not only_data[1] and len(right) < len(left)):
            left, right, sense = right, left, _MIRRORED[sense]
        return f"{' + '.join(left) or 0} {_SIGNS[sense]} {' + '.join(right) or 0}"

    def domain(self) -> str:
        if not self._letters:
            return ""
        indices = {row.key for row in self._rows}
        some = ",".join(letter.symbol for letter in self._letters)
        return self._symbols.domain(self._letters, indices) or rf"\text{{for some }} {some}"

    def _factors(self, term: Term) -> list[float]:
        return [sum(row.terms.get(term, {}).values()) for row in self._rows]

    def _find_switch(self, terms: list[Term]) -> Term | None:
        """The binary y that is best written as M (1 - y), which moves M out of the constant."""
        if self._is_plain(self._sides):
            return None
        for term in terms:
            if self._variables[term.variable].is_binary and not _is_sum(term):
                factors = self._factors(term)
                rest = [round(s - f, 9) for s, f in zip(self._sides, factors, strict=True)]
                if self._is_plain(rest):
                    self._sides = rest
                    return term
        return None

    def _is_plain(self, values: Sequence[float]) -> bool:
        samples = [(row.key, abs(x)) for row, x in zip(self._rows, values, strict=True)]
        return len(set(values)) == 1 or self._symbols.datum(self._letters, samples) is not None

    def _part(self, term: Term) -> Part:
        variable, free = self._variables[term.variable], _summed_places(term)
        summed = new_letters([variable.kinds[place] for place in free], self._letters)
        written = subscripted(variable.symbol, self._indices(term, variable, summed))
        if not free:
            flip = -1 if term == self._switch else 1
            factors = zip(self._rows, self._factors(term), strict=True)
            samples: list[Sample] = [(row.key, flip * factor) for row, factor in factors]
            letter = "M" if variable.is_binary else "a"
            is_positive, factor = self._coefficient(self._letters, samples, letter)
            return Part(
                is_positive, f"{factor} {f'(1 - {written})' if flip < 0 else written}".strip()
            )
        samples = [
            ((*row.key, *(index[place] for place in free)), factor)
            for row in self._rows
            for index, factor in row.terms.get(term, {}).items()
        ]
        is_positive, factor = self._coefficient([*self._letters, *summed], samples, "a")
        over = ",".join(letter.symbol for letter in summed)
        if not self._takes_all(term, variable):
            subset = subscripted(self._new("A"), [letter.symbol for letter in self._letters])
            over = rf"{f'({over})' if len(summed) > 1 else over} \in {subset}"
        return Part(is_positive, " ".join(filter(None, (rf"\sum_{{{over}}}", factor, written))))

    def _indices(self, term: Term, variable: Variable, summed: list[Letter]) -> list[str]:
        letters, written = iter(summed), []
        for slot, kind in zip(term.slots, variable.kinds, strict=False):
            if slot.role == "summed":
                written.append(next(letters).symbol)
            elif slot.role == "fixed":
                written.append(self._symbols.value(slot.what, kind))
            else:
                offset = f"{slot.offset:+d}" if slot.offset else ""
                written.append(self._letters[slot.what].symbol + offset)
        return written

    def _takes_all(self, term: Term, variable: Variable) -> bool:
        """Whether each row's sum has every entry of the variable that fits its other indices."""
        held = [place for place, slot in enumerate(term.slots) if slot.role != "summed"]
        counts: dict[Any, int] = {}
        for index in variable.indices:
            key = tuple(index[place] for place in held)
            counts[key] = counts.get(key, 0) + 1
        return all(
            (entries := row.terms.get(term))
            and len(entries) == counts[tuple(next(iter(entries))[place] for place in held)]
            for row in self._rows
        )

    def _coefficient(
        self, letters: Sequence[Letter], samples: Sequence[Sample], letter: str
    ) -> tuple[bool, str]:
        """Its sign, and its size, which is empty for 1."""
        values = {round(value, 9) for _, value in samples}
        sign = -1 if max(values) <= 0 else 1
        sizes = [(at, sign * value) for at, value in samples]
        if len(values) == 1:
            return sign > 0, "" if sizes[0][1] == 1 else number(sizes[0][1])
        for place, index in enumerate(letters):
            if index.kind == "number" and all(at[place] == size for at, size in sizes):
                return sign > 0, index.symbol
        known = self._symbols.datum(letters, sizes)
        return sign > 0, known or subscripted(self._new(letter), [x.symbol for x in letters])

    def _new(self, letter: str) -> str:
        self._uses[letter] = count = self._uses.get(letter, 0) + 1
        return letter if count == 1 else f"{letter}^{{({count})}}"


def _summed_places(term: Term) -> list[int]:
    return [place for place, slot in enumerate(term.slots) if slot.role == "summed"]


def _is_sum(term: Term) -> bool:
    return bool(_summed_places(term))
