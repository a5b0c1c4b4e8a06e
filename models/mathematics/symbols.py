"""The symbols of a model's variables and data. No text of the user's gets into a formula."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from nowait.models.mathematics.shapes import Kind
from nowait.models.parameters.shop import DUMMY, JobData

VARIABLES = {
    "completion": "C",
    "follows": "x",
    "before": "y",
    "start": "S",
    "tardiness": "T",
    "earliness": "E",
    "tardy": "U",
    "makespan": r"C_{\max}",
    "max_tardiness": r"T_{\max}",
}
_LETTERS = {"job": "ijhg", "machine": "kl", "number": "qtuv", "other": "no"}


class Datum(NamedTuple):
    symbol: str
    meaning: str
    attribute: str  # of the shop's data
    kinds: tuple[Kind, ...]


_DATA = (
    Datum("p", "the time of a job on a machine", "time", ("job", "machine")),
    Datum(
        r"\delta", "the least time between neighbours' completions", "separation", ("job", "job")
    ),
    Datum(r"\underline{\delta}", "the same at any distance", "least_separation", ("job", "job")),
    Datum("d", "a job's due date", "due", ("job",)),
    Datum(r"\bar{d}", "a job's deadline", "deadline", ("job",)),
    Datum("r", "a job's release", "release", ("job",)),
    Datum("o", "a job's completion if it goes first", "opening", ("job",)),
    Datum("e", "a job's earliest completion", "earliest", ("job",)),
    Datum(r"\ell", "a job's latest completion", "latest", ("job",)),
)


class Letter(NamedTuple):
    symbol: str
    kind: Kind


Sample = tuple[Sequence[Any], float]  # the values of some letters, and a number at them


def new_letters(kinds: Sequence[Kind], taken: Sequence[Letter] = ()) -> list[Letter]:
    letters = list(taken)
    for kind in kinds:
        choices = [*_LETTERS[kind], f"{_LETTERS[kind][0]}^{{({len(letters)})}}"]
        if kind == "job" and not taken and kinds.count("job") == 1:
            choices.insert(0, "j")
        used = {letter.symbol for letter in letters}
        letters.append(Letter(next(c for c in choices if c not in used), kind))
    return letters[len(taken) :]


def subscripted(symbol: str, indices: Sequence[str]) -> str:
    return f"{symbol}_{{{','.join(indices)}}}" if indices else symbol


def number(value: float) -> str:
    digits, _, exponent = f"{value:.12g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits


class Symbols:
    """Hands out symbols, and keeps what each means in `legend`."""

    def __init__(self, shop: JobData) -> None:
        self._shop = shop
        self.legend: dict[str, str] = {}
        self._variables: dict[str, str] = {}
        self._labels: dict[Any, str] = {}

    def variable(self, name: str, local_name: str, is_users: bool) -> str:
        if name not in self._variables:
            words = r"\,".join(re.findall(r"[A-Za-z0-9]+", local_name[:40])) or "v"
            symbol = rf"\operatorname{{{words}}}"  # which keeps its distance from a factor
            symbol = symbol if is_users else VARIABLES.get(local_name, symbol)
            if symbol in self._variables.values():
                symbol = f"{{{symbol}}}^{{({len(self._variables)})}}"
            self._variables[name] = symbol
        return self._variables[name]

    def value(self, value: Any, kind: Kind) -> str:
        """One particular job, machine or other index."""
        if isinstance(value, int | float):
            return number(value)
        if kind == "machine":
            symbol = f"K_{{{self._shop.machines.index(value) + 1}}}"
        elif kind == "job" and value in self._shop.number:
            symbol = f"J_{{{self._shop.number[value] + 1}}}"
        else:
            symbol = self._labels.setdefault(value, f"N_{{{len(self._labels) + 1}}}")
        self.legend[symbol] = f"the {'index' if kind == 'other' else kind} {value}"
        return symbol

    def datum(self, letters: Sequence[Letter], samples: Sequence[Sample]) -> str | None:
        """The shop's data that equals all the samples, if any does."""
        for datum, places, look_up in self._candidates(letters):
            if all(_is_equal(look_up, [at[p] for p in places], x) for at, x in samples):
                self.legend[datum.symbol] = datum.meaning
                return subscripted(datum.symbol, [letters[place].symbol for place in places])
        return None

    def _candidates(
        self, letters: Sequence[Letter]
    ) -> Iterator[tuple[Datum, tuple[int, ...], Callable[[Any], float]]]:
        for datum in _DATA:
            fitting = [
                [place for place, letter in enumerate(letters) if letter.kind == kind]
                for kind in datum.kinds
            ]
            for places in product(*fitting):
                if len(set(places)) == len(places):
                    table: Mapping[Any, float] = getattr(self._shop, datum.attribute, {})
                    yield datum, places, table.__getitem__

    def domain(self, letters: Sequence[Letter], indices: set[tuple[Any, ...]]) -> str | None:
        """The set that `indices` make, if it has a simple description."""
        ranges = [self._range(letter, {i[p] for i in indices}) for p, letter in enumerate(letters)]
        if None in ranges:
            return None
        size = math.prod(len({index[p] for index in indices}) for p in range(len(letters)))
        text = r",\ ".join(map(str, ranges))
        jobs = [place for place, letter in enumerate(letters) if letter.kind == "job"]
        if len(indices) == size:
            has_all = all({i[p] for i in indices} >= set(self._shop.jobs) for p in jobs)
            return text if has_all else None
        if len(jobs) != 2:
            return None
        first, second = ({index[place] for index in indices} for place in jobs)
        pairs, rank = {(index[jobs[0]], index[jobs[1]]) for index in indices}, self._shop.number
        if len(indices) * len(first) * len(second) != size * len(pairs):
            return None
        a, b = (letters[place].symbol for place in jobs)
        everyone = (*self._shop.jobs, DUMMY)
        for sign, holds in ((r"\ne", int.__ne__), ("<", int.__lt__), (">", int.__gt__)):
            rows, columns = (everyone if DUMMY in s else self._shop.jobs for s in (first, second))
            if pairs == {(i, j) for i in rows for j in columns if holds(rank[i], rank[j])}:
                return rf"{text},\ {a} {sign} {b}"
        return None

    def _range(self, letter: Letter, values: set[Any]) -> str | None:
        """Whether all the jobs are there is for `domain` to check."""
        machines, symbol = self._shop.machines, letter.symbol
        if letter.kind == "job" and values <= self._shop.number.keys():
            return rf"{symbol} \in J{'_0' if DUMMY in values else ''}"
        if letter.kind == "machine":
            ranks = {machines.index(value) + 1 for value in values}
            return rf"{symbol} \in K" if len(ranks) == len(machines) else _run(symbol, ranks)
        return _run(symbol, values) if letter.kind == "number" else None


def _run(symbol: str, values: set[Any]) -> str | None:
    low, high = min(values), max(values)
    if not all(isinstance(value, int) for value in values) or len(values) != high - low + 1:
        return None
    return f"{symbol} = {low}" if low == high else rf"{symbol} = {low},\dots,{high}"


def _is_equal(look_up: Callable[[Any], float], key: list[Any], value: float) -> bool:
    try:
        return math.isclose(look_up(key[0] if len(key) == 1 else tuple(key)), value, abs_tol=1e-9)
    except KeyError:
        return False
