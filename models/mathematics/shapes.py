"""What the constraints of one family have in common, in terms of their indices."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any, Literal, NamedTuple

from nowait.models.parameters.shop import DUMMY, JobData

Index = tuple[Any, ...]
Kind = Literal["job", "machine", "number", "other"]
MOST_LISTED = 4  # a constraint with more entries of one variable has a sum of them
_MOST_SHAPES = 3


class Slot(NamedTuple):
    """One index of a variable: one of the constraint's, a fixed value, or one that is summed."""

    role: Literal["bound", "fixed", "summed"]
    what: Any = None  # the place in the constraint's index, or the fixed value
    offset: int = 0  # 1 is the next machine, position or time


class Term(NamedTuple):
    variable: str
    slots: tuple[Slot, ...]


class Row(NamedTuple):
    key: Index  # its index in the family
    entries: dict[str, dict[Index, float]]  # the coefficients, by variable and index
    sense: str
    side: float


class ShapedRow(NamedTuple):
    key: Index  # its index in the family
    terms: dict[Term, dict[Index, float]]
    sense: str
    side: float


def kinds_of(indices: Iterable[Index], shop: JobData) -> list[Kind]:
    return [_kind(set(values), shop) for values in zip(*indices, strict=False)]


def _kind(values: set[Any], shop: JobData) -> Kind:
    if all(isinstance(value, int | float) for value in values):
        return "number"
    if values == set(shop.machines) and values != set(shop.jobs):
        return "machine"
    if all(value == DUMMY or str(value).partition("#")[0] in shop.number for value in values):
        return "job"
    if values <= shop.number.keys():
        return "job"
    return "machine" if values <= set(shop.machines) else "other"


class Shapes:
    """Sorts rows into a few groups, each of which one line can state."""

    def __init__(self, shop: JobData, variables: dict[str, list[Index]]) -> None:
        self._shop = shop
        self.kinds = {name: kinds_of(indices, shop) for name, indices in variables.items()}
        self._ranks: dict[tuple[str, int], dict[Any, int]] = {}
        for name, indices in variables.items():
            for place, kind in enumerate(self.kinds[name]):
                values = {index[place] for index in indices} if kind == "number" else set()
                in_order = shop.machines if kind == "machine" else sorted(values)
                self._ranks[name, place] = {value: rank for rank, value in enumerate(in_order)}

    def with_own_indices(self, row: Row) -> Row:
        """For a row that is only numbered: the jobs and machines in it become its index."""
        if any(len(entries) > MOST_LISTED for entries in row.entries.values()):
            return row._replace(key=())
        named = [
            (kind, value)
            for name, entries in row.entries.items()
            for index in sorted(entries, key=entries.__getitem__)
            for kind, value in zip(self.kinds[name], index, strict=False)
            if value != DUMMY
        ]
        in_order = sorted(dict.fromkeys(named), key=lambda pair: pair[0])
        return row._replace(key=tuple(value for _, value in in_order))

    def group(self, rows: Sequence[Row]) -> list[list[ShapedRow]]:
        kinds = kinds_of((row.key for row in rows), self._shop)
        terms: list[dict[Term, dict[Index, float]]] = [{} for _ in rows]
        for name in dict.fromkeys(name for row in rows for name in row.entries):
            listed = self._listed(name, rows, kinds)
            summed = Term(name, self._common_slots(name, rows, kinds)) if listed is None else None
            for number, row in enumerate(rows):
                if listed is not None:
                    terms[number] |= listed[number]
                elif summed is not None and name in row.entries:
                    terms[number][summed] = row.entries[name]
        groups: dict[tuple[str, frozenset[Term]], list[ShapedRow]] = defaultdict(list)
        for row, own in zip(rows, terms, strict=True):
            groups[row.sense, frozenset(own)].append(ShapedRow(row.key, own, row.sense, row.side))
        return _merged(groups)

    def _slots(self, name: str, place: int, value: Any, row: Row, kinds: list[Kind]) -> list[Slot]:
        """The ways to write one index of a variable by those of the row, the plainest first."""
        ranks, found = self._ranks[name, place], []
        for own, (kind, bound) in enumerate(zip(kinds, row.key, strict=False)):
            if kind != self.kinds[name][place]:
                continue
            if bound == value:
                found.append(Slot("bound", own))
            elif bound in ranks and abs(offset := ranks[value] - ranks[bound]) == 1:
                found.append(Slot("bound", own, offset))
        return sorted(found, key=lambda slot: abs(slot.offset))

    def _listed(
        self, name: str, rows: Sequence[Row], kinds: list[Kind]
    ) -> list[dict[Term, dict[Index, float]]] | None:
        """Each row's entries of the variable as terms of their own, unless a sum is needed."""
        most = min(MOST_LISTED, max(2, len(self._shop.jobs) - 2))
        listed, fixed = [], set()
        for row in rows:
            entries, terms = row.entries.get(name, {}), {}
            if len(entries) > most:
                return None
            for index, factor in entries.items():
                slots = tuple(
                    next(iter(self._slots(name, place, value, row, kinds)), Slot("fixed", value))
                    for place, value in enumerate(index[: len(self.kinds[name])])
                )
                fixed |= {slot.what for slot in slots if slot.role == "fixed"} - {DUMMY}
                terms[Term(name, slots)] = {index: factor}
            if len(terms) < len(entries):
                return None
            listed.append(terms)
        return listed if len(rows) == 1 or len(fixed) <= 1 else None

    def _common_slots(self, name: str, rows: Sequence[Row], kinds: list[Kind]) -> tuple[Slot, ...]:
        common = []
        for place in range(len(self.kinds[name])):
            values = [(row, index[place]) for row in rows for index in row.entries.get(name, ())]
            row, value = values[0]
            ways = [*self._slots(name, place, value, row, kinds), Slot("fixed", value)]
            for row, value in values:
                own = [*self._slots(name, place, value, row, kinds), Slot("fixed", value)]
                if not (ways := [way for way in ways if way in own]):
                    break
            common.append(ways[0] if ways else Slot("summed"))
        return tuple(common)


def _merged(groups: dict[tuple[str, frozenset[Term]], list[ShapedRow]]) -> list[list[ShapedRow]]:
    """A row that lacks a term whose coefficient varies anyway just has a 0 there."""
    for small, large in combinations(sorted(groups, key=lambda key: len(key[1])), 2):
        if small in groups and small[0] == large[0] and small[1] < large[1]:
            factors = (
                {x for row in groups[large] for x in row.terms.get(term, {}).values()}
                for term in large[1] - small[1]
            )
            if all(len(distinct) > 1 for distinct in factors):
                groups[large] += groups.pop(small)
    if len(groups) <= _MOST_SHAPES:
        return list(groups.values())
    by_sense: dict[str, list[ShapedRow]] = defaultdict(list)
    for (sense, _), rows in groups.items():
        by_sense[sense] += rows
    return list(by_sense.values())
