"""The changeovers of kept jobs that the new input lacks."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.shop.instance import Instance
from nowait.problem.shop.rules.changeovers import TABLES, changeover_arguments, select_groups


def with_changeovers(merged: Instance, new: Instance, old: Instance, factor: Fraction) -> Instance:
    """`merged`, which has all jobs and no changeovers yet, with those of the new input.

    A job that the input lacks is looked up in the input's table of setups, if it was read from
    one. Or else it is like the other jobs of its family, or has the changeovers of the old plan,
    whose times are multiplied by `factor`.
    """
    if new.setups_source is not None and merged.n > new.n:
        return new.setups_source(merged)
    ours, theirs = changeover_arguments(new.ticks), changeover_arguments(old.ticks)
    if not ours:
        return merged
    in_new = _groups(merged, new)
    if in_new.min() >= 0:
        used, groups = np.unique(in_new, return_inverse=True)
        return merged.replace(**select_groups(ours, used), setup_groups=groups)
    in_old = _groups(merged, old) if theirs else np.full(merged.n, -1)
    _require_known(merged, in_new, in_old)
    kinds, groups = np.unique(np.column_stack([in_new, in_old]), axis=0, return_inverse=True)
    ours, theirs = (
        select_groups(t, g.clip(0)) for t, g in zip((ours, theirs), kinds.T, strict=True)
    )
    scale = np.frompyfunc(lambda cell: cell if isinstance(cell, str) else cell * factor, 1, 1)
    tables: dict[str, Any] = {}
    for what in (what for what in TABLES if what in ours):
        known = kinds.T >= 0
        if not what.startswith("first"):
            known = known[:, :, None] & known[:, None, :]
        earlier = theirs.get(what, 0) if what.endswith("costs") else scale(theirs.get(what, 0))
        tables[what] = np.where(known[0], ours[what].astype(object), np.where(known[1], earlier, 0))
    return merged.replace(**tables, setup_groups=groups.reshape(-1))


def _groups(merged: Instance, shop: Instance) -> Ints:
    """Each job's setup group in `shop`: its own, or that of its whole family there; or -1."""
    groups: Sequence[int] = shop.ticks.setup_group.tolist()
    by_name, by_family = dict(zip(shop.jobs, groups, strict=True)), dict[str | None, int]()
    for family, group in zip(shop.family or (), groups, strict=False):
        if family is not None:
            by_family[family] = group if by_family.get(family, group) == group else -1
    families = merged.family or (None,) * merged.n
    return np.array(
        [
            by_name.get(job, by_family.get(family, -1))
            for job, family in zip(merged.jobs, families, strict=True)
        ]
    )


def _require_known(merged: Instance, in_new: Ints, in_old: Ints) -> None:
    """Refuse to guess a changeover that the new plan may need."""
    ticks = merged.ticks
    times = ticks.times_on(ticks.kept_stations)
    neighbours = set(ticks.kept_order[-1:].tolist())
    for k in np.flatnonzero(ticks.stations) if ticks.flexible else ():
        jobs, _ = at = np.nonzero((ticks.machine == k) & (ticks.kept_operation_starts >= 0))
        starts, stations = ticks.kept_operation_starts[at], ticks.kept_stations[at]
        queue = np.argsort(starts + times[at], kind="stable")
        for station in np.unique(stations):
            served = queue[stations[queue] == station]
            started = np.count_nonzero(starts[served] <= ticks.now)
            neighbours.update(jobs[served[max(0, started - 1) :]].tolist())
    for kept in sorted(job for job in neighbours if in_new[job] < 0):
        for job in np.flatnonzero((ticks.kept_start < 0) & ((in_old < 0) | (in_old[kept] < 0))):
            raise InputError(
                f"keep: the changeover from the kept job {merged.jobs[kept]!r} to "
                f"{merged.jobs[job]!r} is in neither the old plan nor the new input. "
                f"Add {merged.jobs[kept]!r} and its setups to the new input"
            )
