"""Names for LP and MPS files: readable, unique, short and ASCII."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_LONGEST_PART = 24
_LONGEST_LABEL = 80  # with Pyomo's prefix for rows, still below CBC's 100
# Readers of LP files take these for keywords or numbers.
_RESERVED = re.compile(
    r"\d|inf|nan|e(\d|$)|one_var_constant$|(min|max)(imi[sz]e|imum)?$"
    r"|(st|subject|such|bounds?|free|bin|binary|binaries|gen|generals?|int|integers?"
    r"|semis?|sos|end|rhs|bnd)$",
    re.IGNORECASE,
)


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

    def __init__(self, names: Iterable[str]) -> None:
        self._parts, self._labels = _Names(_LONGEST_PART), _Names(_LONGEST_LABEL)
        self._spelling: dict[object, str] = {}
        # Names that need no change go first, so that they keep their spelling.
        for name in sorted(names, key=lambda name: _ascii(name) != name):
            self._part(name)

    def _part(self, index: object) -> str:
        if index not in self._spelling:
            self._spelling[index] = self._parts.claim(_ascii(str(index)))
        return self._spelling[index]

    def __call__(self, component: Any) -> str:
        name, index = _ascii(component.parent_component().local_name), component.index()
        if _RESERVED.match(name):
            name = f"_{name}"
        if index is not None:
            parts = index if isinstance(index, tuple) else (index,)
            name += f"({','.join(map(self._part, parts))})"
        return self._labels.claim(name)
