"""When the breaks occur, for the checker and the charts. Methods have their own calendar."""

from copy import copy

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.shop.instance import Instance


class BreakTimes:
    """A shop's breaks, with a row for each step that a break stops. Times are in ticks.

    At first these are the steps of a table of times, whatever their stations. See `on_route`.
    """

    def __init__(self, shop: Instance, only: list[int] | None = None) -> None:
        rows = np.column_stack([shop.ticks.breaks, shop.ticks.break_station])
        self._rows = rows if only is None else rows[np.isin(shop.ticks.break_source, only)]
        self.cycle = shop.ticks.break_cycle[1]
        self._match(np.arange(shop.m), np.full(shop.m, -1))

    def on_route(self, machines: Ints, stations: Ints) -> "BreakTimes":
        """The breaks of steps on these stations. Station -1 has those of the whole machine."""
        other = copy(self)
        other._match(machines, stations)
        return other

    def _match(self, machines: Ints, stations: Ints) -> None:
        machine, station = self._rows[:, :1], self._rows[:, 4:]
        stops = ((machine < 0) | (machine == machines)) & ((station < 0) | (station == stations))
        rows, self.step = np.nonzero(stops)
        self.start, self.end, periods = self._rows[rows, 1:4].T.copy()
        self.once = periods == 0
        self.period = np.where(self.once, UNLIMITED, periods)

    def clashes(self, begins: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """The rows that meet a job's work, given by step, and when those breaks end."""
        begin, end = begins[self.step], ends[self.step]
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
            delay = int((over - begins[self.step[rows]]).max())
            if self.once[rows].any():
                repeating_since = delay
        return None


def breaks_between(shop: Instance, machine: int, left: int, right: int, station: int = -1) -> Ints:
    """A machine's breaks from `left` to `right` as rows (start, end) in ticks, cut and merged.

    With a `station`, its own breaks are among them.
    """
    spans = []
    rows = shop.ticks.breaks[np.isin(shop.ticks.break_station, (-1, station))]
    for stopped, start, end, period in rows.tolist():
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
