"""Names for LP and MPS files: readable, unique, short and ASCII."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from nowait.models.solutions.plans import Entries
from nowait.models.stages.operations import index_names
from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance

CONSTANT = "ONE_VAR_CONSTANT"  # the column that Pyomo's writers add for an objective's constant
_LONGEST_PART = 24
_LONGEST_LABEL = 80  # with Pyomo's prefix for constraints, still below CBC's 100
# Readers of LP files take these for keywords or numbers.
_RESERVED = re.compile(
    r"\d|inf|nan|e(\d|$)|one_var_constant$|(min|max)(imi[sz]e|imum)?$"
    r"|(st|subject|such|bounds?|free|bin|binary|binaries|gen|generals?|int|integers?"
    r"|semis?|sos|end|rhs|bnd)$",
    re.IGNORECASE,
)
# The variables that a plan is read from, and how many of their indices are names.
_READ_BACK = {
    "completion": 1,
    "follows": 2,
    "before": 2,
    "start": 2,
    "station": 2,
    "takes_position": 1,
}


def _ascii(text: str) -> str:
    """Accents are dropped, other scripts become code points, and all else an underscore."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join((c if c.isascii() else f"u{ord(c):x}") if c.isalnum() else "_" for c in letters)


class _Names:
    def __init__(self, longest: int) -> None:
        self._longest = longest
        self._uses: dict[str, int] = {}

    def claim(self, wish: str) -> str:
        """`wish`, or if that is taken, `wish.2` and so on."""
        name = wish[: self._longest] or "_"
        self._uses[name] = count = self._uses.get(name, 0) + 1
        return name if count == 1 else f"{name}.{count}"


class Labeler:
    """Called by Pyomo's writers. A job or machine is spelt the same wherever it appears."""

    def __init__(
        self, names: Iterable[str], is_added: Callable[[Any], bool] = lambda component: False
    ) -> None:
        self._is_added = is_added
        self._parts, self._labels = _Names(_LONGEST_PART), _Names(_LONGEST_LABEL)
        self._spelling: dict[object, str] = {}
        self._given: dict[int, str] = {}  # by id(), as variables cannot be compared
        # Names that need no change go first, so that they keep their spelling.
        for name in sorted(names, key=lambda name: _ascii(name) != name):
            self._part(name)
        self._part(0)  # the dummy job
        self.names = {spelt: name for name, spelt in self._spelling.items()}

    def _part(self, index: object) -> str:
        if isinstance(index, int) and index > 0:  # a position or a station, not a job of that name
            return str(index)
        if index not in self._spelling:
            self._spelling[index] = self._parts.claim(_ascii(str(index)))
        return self._spelling[index]

    def __call__(self, component: Any) -> str:
        if id(component) not in self._given:
            self._given[id(component)] = self._new_label(component)
        return self._given[id(component)]

    def _new_label(self, component: Any) -> str:
        if component.parent_block() is None and component.local_name == CONSTANT:
            return CONSTANT  # as in an MPS file, so that one warm start serves both
        name, index = _ascii(component.parent_component().local_name), component.index()
        if _RESERVED.match(name) or (name in _READ_BACK and self._is_added(component)):
            name = f"_{name}"
        if index is not None:
            parts = index if isinstance(index, tuple) else (index,)
            name += f"({','.join(map(self._part, parts))})"
        return self._labels.claim(name)


def entries_of(shop: Instance, values: Mapping[str, float]) -> Entries:
    """The values of an exported model's columns, given by label, as `read_plan` takes them."""
    names = Labeler(index_names(shop)).names
    labels = defaultdict(list)
    for label in values:
        if found := re.fullmatch(r"(\w+)\((.*)\)", label):
            labels[found[1]].append((label, found[2].split(",")))

    def index(name: str, label: str, parts: list[str]) -> Any:
        count = _READ_BACK[name]
        named, numbers = parts[:count], parts[count:]
        if not (
            len(parts) == count + (name in ("station", "takes_position"))
            and all(part in names for part in named)
            and all(part.isascii() and part.isdigit() and len(part) < 10 for part in numbers)
        ):
            raise InputError(f"the column {label} is not of this shop's jobs and machines")
        whole = (*(names[part] for part in named), *map(int, numbers))
        return whole if len(whole) > 1 else whole[0]

    return lambda name: {index(name, label, parts): values[label] for label, parts in labels[name]}


def times_on_grid(shop: Instance, values: Mapping[str, float]) -> dict[str, float]:
    """The labelled starts, or an ordinary shop's completions, that the binaries of `timed` give."""
    names, times = Labeler(index_names(shop)).names, {}
    lengths = dict(zip(shop.jobs, map(shop.to_units, shop.ticks.total), strict=True))
    for label, taken in values.items():
        # In a label, a time's decimal point is an underscore.
        found = re.fullmatch(r"starts_at\((.*),(\d+)(?:_(\d+))?(?:\.\d+)?\)", label)
        if found is None or taken < 0.5:
            continue
        start = float(f"{found[2]}.{found[3] or 0}")
        if shop.flexible:
            times[f"start({found[1]})"] = start
        else:
            times[f"completion({found[1]})"] = start + lengths.get(str(names.get(found[1])), 0)
    return times
