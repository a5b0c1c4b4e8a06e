"""The least delays between two jobs that are neighbours on one machine of a flexible line.

That machine, the pivot, has one station and sees every job. A job's shift at a stage is its start
there less its `head`, so it grows by each wait. Let j come directly after i on the pivot, and let
their delay at a stage be j's shift less i's. In every plan:

1. From a stage to the next, the delay grows by at most j's wait, and falls by at most i's.
2. On a single station that both visit, the delay is large enough for j to come after i, or small
   enough for j to come before i. If the first of them blocks, so is the delay at the next stage.

Starting from the pivot, these rules only ever raise lower bounds on the delays. A stage is in order
if they show for each pair that j comes after i. Then it has the pivot's neighbours, and so their
full setups. Elsewhere other jobs may come between. Stages with several stations rule nothing out.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.shop.ticks import Ticks


class Delays(NamedTuple):
    """Jobs with the same times and setups are of one kind."""

    pivot: int
    least: Ints  # [kind of i, kind of j]: the delay at the pivot
    in_order: Flags  # [machine]


class JobsToPlan:
    """The jobs that are not kept, in a shop with a table of times."""

    def __init__(self, ticks: Ticks) -> None:
        self.ticks, self.jobs = ticks, np.flatnonzero(ticks.kept_start < 0)
        rows = np.column_stack([ticks.times, ticks.visits, ticks.setup_group])[self.jobs]
        _, first, kind = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        self.kind, self.examples = kind.ravel(), self.jobs[first]
        self.single = ticks.stations == 1
        self.pivots = self.single & ticks.visits[self.jobs].all(axis=0)
        self._spacings: dict[int, tuple[Ints, Ints]] = {}

    def setups(self, machine: int) -> Ints:
        """[kind, kind]"""
        ticks, group = self.ticks, self.ticks.setup_group[self.examples]
        return np.asarray(ticks.setups[min(machine, len(ticks.setups) - 1)][np.ix_(group, group)])

    def kept_between(self, machine: int) -> Flags:
        """[job]: it is kept, and starts on the machine so late that another could come first."""
        ticks = self.ticks
        soonest = ticks.now + ticks.head[self.jobs, machine + 1].min()
        return np.asarray(ticks.kept_operation_starts[:, machine] >= soonest)

    def _least_gaps(self, machine: int) -> Ints:
        """[kind, kind]: from one job's end to a later one's start, whichever jobs come between."""
        ticks = self.ticks
        group, time = ticks.setup_group, ticks.times[:, machine]
        gaps = ticks.setups[min(machine, len(ticks.setups) - 1)]
        visitors = self.jobs[ticks.visits[self.jobs, machine]]
        for via in np.unique(group[visitors]).tolist():
            if (shortest := time[visitors[group[visitors] == via]].min()) < gaps.max():
                gaps = np.minimum(gaps, gaps[:, via, None] + shortest + gaps[via])
        gaps = gaps.clip(max=time[self.kept_between(machine)].min(initial=UNLIMITED))
        return np.asarray(gaps[np.ix_(group[self.examples], group[self.examples])])

    def _spacing(self, machine: int) -> tuple[Ints, Ints]:
        """The least delay with j directly after i, and with j anywhere after i."""
        if machine not in self._spacings:
            head = self.ticks.head[self.examples]
            bare = head[:, machine + 1, None] - head[:, machine]
            anywhere = bare + self._least_gaps(machine)
            is_direct = not self.kept_between(machine).any()
            self._spacings[machine] = (
                bare + self.setups(machine) if is_direct else anywhere,
                anywhere,
            )
        return self._spacings[machine]

    def delays(self, pivot: int) -> Delays:
        ticks, count, m = self.ticks, len(self.examples), len(self.single)
        visits, blocks = ticks.visits[self.examples].T, ticks.blocks[self.examples].T
        wait = ticks.wait[self.examples].T
        least = np.full((m + 1, count, count), -UNLIMITED)
        in_order = np.arange(m) == pivot

        def separate(k: int) -> None:
            direct, anywhere = self._spacing(k)
            overtaking = -anywhere.T
            follows = (least[k] > overtaking) | (blocks[k] & (least[k + 1] > overtaking))
            follows &= visits[k, :, None] & visits[k]
            in_order[k] |= follows.all()
            needed = direct if in_order[k] else np.where(follows, anywhere, -UNLIMITED)
            np.maximum(least[k], needed, out=least[k])
            np.maximum(least[k + 1], needed, out=least[k + 1], where=blocks[k, :, None])

        for _ in range(m + 1):  # the bounds hold after any number of rounds
            before = least.copy()
            for k in range(m):
                if self.single[k]:
                    separate(k)
                np.maximum(least[k + 1], least[k] - wait[k, :, None], out=least[k + 1])
            for k in reversed(range(m)):
                np.maximum(least[k], least[k + 1] - wait[k], out=least[k])
                if self.single[k]:
                    separate(k)
            if np.array_equal(least, before):
                break
        return Delays(pivot, least[pivot].copy(), in_order)
