"""Propagation of time windows and precedences in an ordinary shop, for the engines and models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.sequencing import closure
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem


class TimeWindows(NamedTuple):
    earliest: Ints  # [job]: with `latest`, the bounds of its completion
    latest: Ints
    before: Flags  # [i, j]: i comes somewhere before j. It is transitively closed

    @property
    def empty(self) -> bool:
        """Whether no order can keep them."""
        return bool((self.earliest > self.latest).any() or self.before.diagonal().any())


def least_distances(problem: Problem, separation: Ints, check_time: Callable[[], None]) -> Ints:
    """[i, j]: the least time between the completions of i and a j that is anywhere after it.

    `separation` is the problem's, and may be raised on arcs that cannot be used. Only setups and
    kept jobs break the triangle inequality, so only they call for shortest paths.
    """
    if not problem.features & {"setups", "kept jobs"}:
        return problem.separation
    distance = separation.copy()
    for via in range(problem.n):
        check_time()
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    return distance


def propagate(
    windows: TimeWindows,
    distance: Ints,
    tighten: Callable[[TimeWindows], tuple[Ints, Ints]],
    *,
    rounds: int,
    check_time: Callable[[], None],
    gives_way: Ints | None = None,
) -> TimeWindows:
    """Let windows and precedences tighten each other, until they are stable or empty.

    `distance` is `least_distances` among the jobs. In each of at most `rounds` rounds, `tighten`
    adds what the caller knows, and returns the new earliest and latest completions.
    `gives_way[j, i]` is a completion of j from which on i must come before it.
    """
    n = len(distance)
    distinct = ~np.eye(n, dtype=np.bool_)
    for _ in range(rounds):
        check_time()
        earliest, latest, before = windows
        # i comes before j if it would be too late after it.
        forced = (earliest + distance.T > latest[:, None]) & distinct
        if gives_way is not None:
            forced |= earliest >= gives_way.T
        if (forced & ~before).any():
            before = closure(np.argwhere(forced | before), n)
        pushed = np.where(before, earliest[:, None] + distance, 0).max(axis=0)
        pulled = np.where(before, latest - distance, UNLIMITED).min(axis=1)
        windows = TimeWindows(np.maximum(earliest, pushed), np.minimum(latest, pulled), before)
        windows = TimeWindows(*tighten(windows), before)
        stable = (windows.earliest == earliest).all() and (windows.latest == latest).all()
        if stable or windows.empty:
            break
    return windows
