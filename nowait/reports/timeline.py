"""What a Gantt chart shows, whether Matplotlib or a browser draws it."""

import copy
import math
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from nowait.data.stored.schedule_tables import JobRow, blocked_times, job_rows, waits
from nowait.problem.exact import Number, plain
from nowait.problem.plans.break_times import breaks_between
from nowait.problem.plans.placement import side_by_side
from nowait.problem.plans.schedule import Schedule
from nowait.reports.lanes import Lane, Lanes

# Light enough for dark labels. Red is left out because it means "late".
PALETTE = (
    "#7fb2e0", "#f3c566", "#86c9a4", "#b9a3dd", "#6fcbd4",
    "#d2ac88", "#c3d67a", "#e7b3d6", "#9aa8e8", "#a9bfb9",
)  # fmt: skip
NO_FAMILY = "#cfd5dc"
MAX_OPERATIONS = 50_000  # past this they are thinner than a pixel, so only whole jobs are drawn
_MOST_BREAKS = 2_000  # on one machine; more would merge into a grey wash
_REACH = 1.35  # dates further out than this many plan lengths would squeeze the plan


class Bar(NamedTuple):
    """An operation with the setup before it, or a whole job if `lane` is None."""

    row: JobRow
    lane: Lane | None
    start: Number
    end: Number
    setup: Number = 0
    wait: Number = 0  # after it
    blocked: Number = 0  # how much of that wait is on the station
    step: int = 0
    slot: int = 0  # its row in the lane of an unlimited stage
    tier: int = 0  # its place in its job's row, where the job's steps overlap


class Mark(NamedTuple):
    """A job's release, due date or deadline. One `outside` the chart is drawn at its edge."""

    kind: str
    row: JobRow
    time: Number
    at: float
    outside: bool
    broken: bool


Span = tuple[Number, Number]


def _bars(schedule: Schedule, rows: list[JobRow], lanes: Lanes) -> list[Bar]:
    by_name, bars = {row.job: row for row in rows}, []
    after = (waits(schedule), blocked_times(schedule))
    for op, lane, wait, blocked in zip(
        schedule.operations, lanes.of_operations, *after, strict=True
    ):
        times = op["start"], op["end"], op["setup"], wait, blocked
        slot = op["station"] - 1 if lane.station is None else 0
        bars.append(Bar(by_name[op["job"]], lane, *times, op["step"], slot))
    if schedule.shop.ticks.offset.max() < 0:
        return bars
    tiered = []
    for _, steps in groupby(bars, key=lambda bar: bar.row.job):
        own = sorted(steps, key=lambda bar: (bar.start, bar.end))
        tiers = side_by_side([bar.start for bar in own], [bar.end for bar in own])
        tiered += [bar._replace(tier=tier) for bar, tier in zip(own, tiers, strict=True)]
    return tiered


class Timeline:
    """A schedule's bars, marks and colours, between the times `left` and `right`."""

    def __init__(self, schedule: Schedule) -> None:
        self.shop = shop = schedule.shop
        self.rows = job_rows(schedule)
        self.lanes: list[Lane] = []
        self.bars = [Bar(row, None, row.start, row.end) for row in self.rows]
        if shop.ticks.visits.sum() <= MAX_OPERATIONS:
            lanes = Lanes(schedule)
            self.lanes, self.bars = lanes.all, _bars(schedule, self.rows, lanes)
        self.tiers = dict.fromkeys(shop.jobs, 1)
        for bar in self.bars:
            self.tiers[bar.row.job] = max(self.tiers[bar.row.job], bar.tier + 1)

        # Bars carry the job's place in the order, unless that would be taken for its name.
        self.numbered = not all(job.isdecimal() and len(job) < 4 for job in shop.jobs)
        families = list(dict.fromkeys(filter(None, shop.family or ())))
        few = len(families) <= len(PALETTE)
        self.families = dict(zip(families, PALETTE, strict=False)) if few else {}
        self._frame(self.bars)

    def _frame(self, bars: list[Bar]) -> None:
        """Choose the times on show, so that `bars` and the dates near them fit."""
        dates = [
            (kind, row, time, bool(excess))
            for row in self.rows
            for kind, time, excess in (
                ("release", row.release, None),
                ("deadline", row.deadline, row.missed),
                ("due", row.due, row.late),
            )
            if time is not None
        ]
        begin, end = min(bar.start - bar.setup for bar in bars), max(row.end for row in self.rows)
        reach = _REACH * (end - begin) or 1
        near = [t for t in (0, *(date[2] for date in dates)) if end - reach <= t <= begin + reach]
        self.left, last = min([begin, *near]), max([end, *near])
        self.right = last + max(0.02 * (last - self.left) or 1, abs(last) * 1e-12)
        self.breaks = self._breaks()
        self.marks = [
            Mark(kind, row, time, self.clamp(time), self.clamp(time) != time, broken)
            for kind, row, time, broken in dates
        ]

    def _breaks(self) -> dict[tuple[str, int | None], list[Span]]:
        """The breaks in view, for each machine, and for each station that has some of its own."""
        shop, rows = self.shop, self.shop.ticks.breaks
        if not len(rows):
            return {}
        left, right = (
            math.floor(self.left / shop.ticks.unit),
            math.ceil(self.right / shop.ticks.unit),
        )
        if any(
            period and (right - left) // period > _MOST_BREAKS for period in rows[:, 3].tolist()
        ):
            return {}
        places = {(k, -1) for k in range(shop.m)}
        places |= {
            (k, s)
            for k, s in zip(rows[:, 0].tolist(), shop.ticks.break_station.tolist(), strict=True)
            if s >= 0
        }
        found = {
            (shop.machines[k], station + 1 or None): [
                (shop.to_units(start), shop.to_units(end))
                for start, end in breaks_between(shop, k, left, right, station).tolist()
            ]
            for k, station in places
        }
        return found if any(found.values()) else {}

    def breaks_of(self, lane: Lane) -> list[Span]:
        of_machine = self.breaks.get((lane.machine, None), [])
        return self.breaks.get((lane.machine, lane.station), of_machine)

    @property
    def standstills(self) -> list[Span]:
        """The times in view at which every machine has a break."""
        edges = sorted(
            (time, step)
            for (_, station), spans in self.breaks.items()
            if station is None
            for span in spans
            for time, step in zip(span, (1, -1), strict=True)
        )
        stopped = accumulate(step for _, step in edges)
        return [
            (start, end)
            for ((start, _), (end, _)), count in zip(pairwise(edges), stopped, strict=False)
            if count == self.shop.m
        ]

    @property
    def now(self) -> Number | None:
        """The time of replanning, if it is in view."""
        now = self.shop.now
        return plain(now) if now is not None and self.left <= now <= self.right else None

    def parts(self, most: int) -> list["Timeline"]:
        """Close-ups of at most `most` jobs. Other jobs' bars stay where they reach into view."""
        size = math.ceil(len(self.rows) / math.ceil(len(self.rows) / most))
        parts = []
        for first in range(0, len(self.rows), size):
            part = copy.copy(self)
            part.rows = self.rows[first : first + size]
            part._frame([bar for bar in self.bars if part.holds(bar.row)])
            part.bars = [
                bar
                for bar in self.bars
                if bar.end + bar.wait >= part.left and bar.start - bar.setup <= part.right
            ]
            parts.append(part)
        return parts

    def holds(self, row: JobRow) -> bool:
        return self.rows[0].position <= row.position <= self.rows[-1].position

    def clamp(self, time: Number) -> float:
        return min(max(time, self.left), self.right)

    def colour(self, row: JobRow) -> str:
        """The family's colour if there are few families, or else the job's own."""
        if self.families:
            return self.families.get(row.family or "", NO_FAMILY)
        return PALETTE[(row.position - 1) % len(PALETTE)]

    def overdue(self, row: JobRow) -> float | None:
        """Since when a job that ends too late is overdue."""
        broken = [(row.due, row.late), (row.deadline, row.missed)]
        return min((self.clamp(t) for t, by in broken if by and t is not None), default=None)
