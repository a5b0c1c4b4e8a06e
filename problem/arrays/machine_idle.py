"""The term `machine-idle` of an ordinary shop, as a makespan and costs on the arcs.

All machines see one order. So their idle time is the span from the first completion to the last,
times the sum of their rates, plus amounts that depend only on which jobs are first and last.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.shop.ticks import Ticks


class Spacing(NamedTuple):
    """What is known of the span from the first completion to the last."""

    separation: Ints
    # Each job's completion if it goes first. It is None if no job ever waits, as the span is then
    # the sum of the separations.
    opening: Ints | None


class IdleOnArcs(NamedTuple):
    """Exact for an order in which each job starts as early as it can."""

    spacing: Spacing
    span_rate: int
    arcs: Ints  # [from, to] by job, with the dummy job
    constant: int

    @property
    def makespan_rate(self) -> int:
        return 0 if self.spacing.opening is None else self.span_rate

    def of_waiting(self, order: Ints, ends: Ints) -> int:
        """What is missing from the value where jobs wait on purpose, and complete at `ends`."""
        separation, opening = self.spacing
        if opening is None:
            least_span = separation[order[:-1], order[1:]].sum()
            return self.span_rate * int(ends[-1] - ends[0] - least_span)
        return -self.span_rate * int(ends[0] - opening[order[0]])


def idle_on_arcs(ticks: Ticks, rates: Ints, spacing: Spacing) -> IdleOnArcs:
    """`rates` are what a tick of idle time costs on each machine."""
    n, span_rate = len(ticks.times), int(rates.sum())
    from_completion = ticks.head - ticks.total[:, None]
    enters, leaves = from_completion[:, :-1] @ rates, from_completion[:, 1:] @ rates
    arcs = np.zeros((n + 1, n + 1), dtype=np.int64)
    if spacing.opening is None:
        arcs[:n, :n] = span_rate * spacing.separation[:n, :n] + enters - leaves[:, None]
        np.fill_diagonal(arcs, 0)
        return IdleOnArcs(spacing, span_rate, arcs, 0)
    arcs[n, :n] = -(span_rate * spacing.opening + enters)
    arcs[:n, n] = leaves
    work = int(ticks.times.sum(axis=0) @ rates)
    return IdleOnArcs(spacing, span_rate, arcs, -work)
