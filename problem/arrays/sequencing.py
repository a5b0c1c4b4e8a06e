"""The rules about order and fixed times, as arcs, precedences and windows."""

from itertools import pairwise

import numpy as np

from nowait.problem.exact import Flags, Ints
from nowait.problem.goals.side_constraints import SideConstraints
from nowait.problem.shop.ticks import Ticks


def _neighbours(ticks: Ticks) -> list[tuple[int, int]]:
    """The pairs (i, j) in which j must come directly after i. The kept jobs open the order."""
    n = len(ticks.times)
    bound = np.flatnonzero(ticks.follows >= 0)
    stated = zip(ticks.follows[bound].tolist(), bound.tolist(), strict=True)
    return [*stated, *pairwise([n, *ticks.kept_order.tolist()])]


def allowed_arcs(ticks: Ticks, side_constraints: SideConstraints) -> Flags:
    """[i, j]: whether j may come directly after i. Index n is the dummy job."""
    n, group = len(ticks.times), ticks.setup_group
    allowed = ~np.eye(n + 1, dtype=np.bool_)
    if ticks.has_forbidden:
        barred = np.vstack([ticks.forbidden[group], ticks.first_forbidden])[:, group]
        allowed[:, :n] &= ~barred | (ticks.kept_start >= 0)
    for i, j in side_constraints.ruled_out:
        allowed[i, j] = False
    for i, j in _neighbours(ticks):
        allowed[i, :j] = allowed[i, j + 1 :] = allowed[:i, j] = allowed[i + 1 :, j] = False
    return allowed


def precedences(ticks: Ticks, side_constraints: SideConstraints) -> Ints:
    """[pair, 2]: (earlier, later). They may form a circle."""
    n, free = len(ticks.times), ticks.kept_start < 0
    implied = [pair for pair in _neighbours(ticks) if pair[0] < n]
    if len(ticks.kept_order):
        implied += [(ticks.kept_order[-1], job) for job in np.flatnonzero(free).tolist()]
    others = np.array([*implied, *side_constraints.precedences], dtype=np.int64).reshape(-1, 2)
    return np.concatenate([ticks.after, others])


def fixed_ends(ticks: Ticks) -> Ints:
    """The completion of each job that is kept or has a fixed start; -1 for the others."""
    start = np.where(ticks.kept_start >= 0, ticks.kept_start, ticks.fixed_start)
    return np.where(start >= 0, start + ticks.total, -1)


def pin_kept(separation: Ints, ticks: Ticks) -> None:
    """Set the separations that hold the kept jobs in place, and the next setups after `now`."""
    n, ends = len(ticks.times), np.append(fixed_ends(ticks), 0)
    chain = [n, *ticks.kept_order.tolist()]
    for i, j in pairwise(chain):
        separation[i, j] = ends[j] - ends[i]
    last = chain[-1]
    for job in np.flatnonzero(ticks.kept_start < 0).tolist():
        setup = ticks.setup(None if last == n else last, job)
        ready = ticks.now + (setup - ticks.head[job, :-1]).max() + ticks.total[job]
        separation[last, job] = max(separation[last, job], ready - ends[last])


def closure(pairs: Ints, n: int) -> Flags:
    """[i, j]: a chain of `pairs` leads from i to j. A circle shows on the diagonal."""
    reach = np.zeros((n, n), dtype=np.bool_)
    reach[pairs[:, 0], pairs[:, 1]] = True
    bits = np.packbits(reach, axis=1)
    for via in np.intersect1d(pairs[:, 0], pairs[:, 1]).tolist():
        bits[(bits[:, via >> 3] & (128 >> (via & 7))) > 0] |= bits[via]
    return np.unpackbits(bits, axis=1, count=n).astype(np.bool_)


def arcs_within(before: Flags) -> Flags:
    """The arcs that neither go against a closed set of precedences nor jump over a job in it."""
    n, chain = len(before), before.astype(np.float32)
    arcs = np.ones((n + 1, n + 1), dtype=np.bool_)
    arcs[:n, :n] = ~before.T & (chain @ chain == 0)
    arcs[n, :n], arcs[:n, n] = ~before.any(axis=0), ~before.any(axis=1)
    return arcs
