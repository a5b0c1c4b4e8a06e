"""When the breaks occur, for the checker and the charts. Methods have their own calendar."""

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.shop.instance import Instance


class BreakTimes:
    """A shop's breaks, with a row for each machine that a break stops. Times are in ticks."""

    def __init__(self, shop: Instance, only: list[int] | None = None) -> None:
        rows = shop.ticks.breaks if only is None else shop.ticks.breaks[only]
        shared = np.repeat(rows[rows[:, 0] < 0], shop.m, axis=0)
        shared[:, 0] = np.arange(len(shared)) % shop.m
        table = np.concatenate([shared, rows[rows[:, 0] >= 0]]).T.copy()
        self.machine, self.start, self.end, periods = table
        self.once = periods == 0
        self.period = np.where(self.once, UNLIMITED, periods)
        self.cycle = shop.ticks.break_cycle[1]

    def clashes(self, begins: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """The rows that meet a job's work, given by machine, and when those breaks end."""
        begin, end = begins[self.machine], ends[self.machine]
        passed = np.maximum((begin - self.end) // self.period + 1, 0) * self.period
        rows = np.flatnonzero((self.start + passed < end) & (begin < end))
        return rows, self.end[rows] + passed[rows]

    def delay(self, begins: Ints, ends: Ints) -> int | None:
        """How much later a job's work must be to meet no break, or None if it never fits."""
        delay = repeating_since = 0
        # What repeating breaks block for a whole cycle, they block for ever.
        while delay - repeating_since <= self.cycle:
            rows, over = self.clashes(begins + delay, ends + delay)
            if not len(rows):
                return delay
            delay = int((over - begins[self.machine[rows]]).max())
            if self.once[rows].any():
                repeating_since = delay
        return None


def breaks_between(shop: Instance, machine: int, left: int, right: int) -> Ints:
    """A machine's breaks from `left` to `right` as rows (start, end) in ticks, cut and merged."""
    spans = []
    for stopped, start, end, period in shop.ticks.breaks.tolist():
        if stopped in (-1, machine):
            first = max(0, (left - end) // period + 1) * period if period else 0
            for shift in range(first, right - start, period) if period else [0]:
                spans.append((max(left, start + shift), min(right, end + shift)))
    merged: list[list[int]] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return np.array(merged, dtype=np.int64).reshape(-1, 2)
