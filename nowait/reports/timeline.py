"""What a Gantt chart shows, whether Matplotlib or a browser draws it."""

import math
from datetime import timedelta
from typing import NamedTuple

from nowait.data.schedule_tables import JobRow, job_rows
from nowait.problem.exact import Number
from nowait.problem.instance import SECONDS_PER_UNIT, Instance
from nowait.problem.schedule import Schedule

# Light enough for dark labels. Red is left out because it means "late".
PALETTE = (
    "#7fb2e0", "#f3c566", "#86c9a4", "#b9a3dd", "#6fcbd4",
    "#d2ac88", "#c3d67a", "#e7b3d6", "#9aa8e8", "#a9bfb9",
)  # fmt: skip
NO_FAMILY = "#cfd5dc"
MAX_OPERATIONS = 50_000  # past this they are thinner than a pixel, so only whole jobs are drawn
_REACH = 1.3  # dates further out than this many plan lengths would squeeze the plan
_CLOCK_STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 12)),
    *(86400 * days for days in (1, 2, 7, 14, 28)),
)


class Bar(NamedTuple):
    """An operation with the setup before it, or a whole job if `machine` is None."""

    row: JobRow
    machine: str | None
    start: Number
    end: Number
    setup: Number


class Mark(NamedTuple):
    """A job's release, due date or deadline. One `outside` the chart is drawn at its edge."""

    kind: str
    row: JobRow
    time: Number
    at: float
    outside: bool
    broken: bool


class Timeline:
    """A schedule's bars, marks and colours, between the times `left` and `right`."""

    def __init__(self, schedule: Schedule) -> None:
        self.shop = shop = schedule.shop
        self.rows = job_rows(schedule)
        self.machines = shop.machines if shop.n * shop.m <= MAX_OPERATIONS else ()
        if self.machines:
            by_name = {row.job: row for row in self.rows}
            self.bars = [
                Bar(by_name[op["job"]], op["machine"], op["start"], op["end"], op["setup"])
                for op in schedule.operations
            ]
        else:
            self.bars = [Bar(row, None, row.start, row.end, 0) for row in self.rows]

        families = list(dict.fromkeys(filter(None, shop.family or ())))
        few = len(families) <= len(PALETTE)
        self.families = dict(zip(families, PALETTE, strict=False)) if few else {}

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
        begin, end = min(bar.start - bar.setup for bar in self.bars), self.rows[-1].end
        reach = _REACH * (end - begin) or 1
        near = [t for t in (0, *(date[2] for date in dates)) if end - reach <= t <= begin + reach]
        self.left, last = min([begin, *near]), max([end, *near])
        self.right = last + max(0.02 * (last - self.left) or 1, abs(last) * 1e-12)
        self.marks = [
            Mark(kind, row, time, self.clamp(time), self.clamp(time) != time, broken)
            for kind, row, time, broken in dates
        ]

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


def axis_ticks(shop: Instance, left: float, right: float, count: float) -> dict[float, str]:
    """At most about `count` round times with their labels: clock times if there is an origin."""
    rough = (right - left) / max(count, 1)
    if rough <= 0:
        return {}
    try:
        if ticks := _clock_ticks(shop, left, right, rough):
            return ticks
    except OverflowError:  # off the calendar, so plain numbers must do
        pass
    return {time: f"{time:,.12g}" for time in _multiples(_round_step(rough), left, right)}


def _clock_ticks(shop: Instance, left: float, right: float, rough: float) -> dict[float, str]:
    if shop.origin is None or shop.unit is None:
        return {}
    unit = SECONDS_PER_UNIT[shop.unit]
    step = next(
        (step for step in _CLOCK_STEPS if step >= rough * unit),
        86400 * _round_step(rough * unit / 86400),
    )
    midnight = shop.origin.replace(hour=0, minute=0, second=0, microsecond=0)
    offset = (shop.origin - midnight).total_seconds()
    ticks, day = {}, None
    for seconds in _multiples(step, left * unit + offset, right * unit + offset):
        clock = midnight + timedelta(seconds=seconds)
        if step >= 86400:
            label = f"{clock.day} {clock:%b}" + (f"\n{clock.year}" if day is None else "")
            label += f"\n{clock.year}" if day and day.year != clock.year else ""
        else:
            label = f"{clock:%H:%M:%S}" if step < 60 else f"{clock:%H:%M}"
            label += f"\n{clock:%a} {clock.day} {clock:%b}" if clock.date() != day else ""
        ticks[(seconds - offset) / unit], day = label, clock.date()
    return ticks


def _round_step(rough: float) -> float:
    power = 10 ** math.floor(math.log10(rough))
    return next((factor * power for factor in (1, 2, 5) if factor * power >= rough), 10 * power)


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
