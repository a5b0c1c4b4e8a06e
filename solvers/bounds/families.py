"""Every family must be entered, which the assignment relaxation escapes by circling within each."""

from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import MAX_VALUE
from nowait.problem.running.budget import Budget
from nowait.solvers.bounds.cycle_cover import CycleCover, cheapest_cover

_MOST_FAMILIES = 300


class Families(NamedTuple):
    """What changes of family cost on top of a cycle cover's duals."""

    of: Ints  # [job]
    entry: Ints  # [family]: before its first job, at least
    first_saving: int  # the most that the family which goes first can save on its entry
    tour: int  # all changes of an order together, at least


def find_families(
    cost: Ints, allowed: Flags, duals: CycleCover, changes: Ints, group: Ints, budget: Budget
) -> Families:
    """`changes` [group, group] only suggests the families: any split of the jobs gives a bound."""
    n = len(cost) - 1
    best = Families(np.zeros(n, dtype=np.int64), np.zeros(1, dtype=np.int64), 0, 0)
    if not changes.any():
        return best
    most = MAX_VALUE // (n + 1)
    reduced = np.where(allowed, np.clip(cost - duals.leave[:, None] - duals.enter, 0, most), most)
    for split in (group, *(_linked(changes <= changes.mean() / f)[group] for f in (2, 8))):
        names, of = np.unique(split, return_inverse=True)
        if 1 < len(names) <= min(_MOST_FAMILIES, n - 1):
            best = max(best, _with_entry_costs(reduced, of, budget), key=lambda found: found.tour)
    return best


def _linked(close: Flags) -> Ints:
    """A label for each set of groups that are joined by changes which are short both ways."""
    close, label = close & close.T, np.full(len(close), -1)
    for seed in range(len(close)):
        found = np.flatnonzero(label[seed : seed + 1] < 0) + seed
        while len(found):
            label[found] = seed
            found = np.flatnonzero(close[found].any(axis=0) & (label < 0))
    return label


def _with_entry_costs(reduced: Ints, of: Ints, budget: Budget) -> Families:
    order = np.append(np.argsort(of), len(of))
    firsts = np.append(np.searchsorted(of[order[:-1]], np.arange(of.max() + 1)), len(of))
    rows = np.minimum.reduceat(reduced[:, order], firsts, axis=1)
    between = np.minimum.reduceat(rows[order], firsts, axis=0)  # the dummy job's family is last
    others = ~np.eye(len(between) - 1, dtype=np.bool_)
    entry = between[:-1, :-1].min(axis=0, where=others, initial=MAX_VALUE)
    first_saving = max(0, int((entry - between[-1, :-1]).max()))
    for via in range(len(between) - 1):  # an order may return to a family on its way
        between = np.minimum(between, between[:, via, None] + between[via])
    tour = max(cheapest_cover(between, budget).bound, int(entry.sum()) - first_saving)
    return Families(of, entry, first_saving, tour)
