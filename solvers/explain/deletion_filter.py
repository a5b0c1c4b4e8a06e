"""The deletion filter, which reduces an infeasible set to an irreducible one (an IIS)."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def drop_needless(suspects: list[T], fits: Callable[[list[T]], bool | None]) -> bool:
    """Take from `suspects`, which do not fit together, all that the rest fail without.

    `fits` gives None when it cannot tell. The list is changed in place, in ever smaller blocks
    from its end, so it holds a conflict at every moment. True if all that stay are proven needed.
    """
    size = len(suspects)
    while True:
        size, needed = max(1, size // 2), True
        for first in reversed(range(0, len(suspects), size)):
            answer = fits(suspects[:first] + suspects[first + size :])
            if answer is False:
                del suspects[first : first + size]
            needed &= answer is not None
        if size == 1:
            return needed
