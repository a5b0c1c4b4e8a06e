"""The Gantt chart: a lane per machine, then a row per job, on one time axis."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import Formatter, Locator

from nowait.data.schedule_tables import caveat, shown_schedule
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.instance import Instance
from nowait.problem.result import Result
from nowait.problem.schedule import Schedule
from nowait.reports import canvas, summary
from nowait.reports.canvas import BAND, GREEN, INK, MUTED, RED, RULE, Lettering, text_width
from nowait.reports.timeline import Timeline, axis_ticks

_VIEWS = ("both", "machines", "jobs")
_NAME_LETTERS = 28
_MAX_INCHES = 60
_SMALLEST_FONT = 5.5
_MARKERS = {"release": ">", "due": "D", "deadline": "|"}
_SETUP: dict[str, Any] = {"facecolor": "#e4e7eb", "edgecolor": "#7b8794", "hatch": "//////"}


def plot_gantt(
    result: Result | Schedule,
    ax: Axes | None = None,
    *,
    view: Literal["both", "machines", "jobs"] = "both",
) -> Axes:
    """Draw a result or a schedule on `ax`, or on a new figure of a fitting size.

    The x values are times in the user's units, also where the axis shows clock times.
    """
    if not isinstance(result, Result | Schedule):
        raise InputError(f"expected a Result or a Schedule, not {type(result).__name__}")
    if view not in _VIEWS:
        raise unknown_name("view", view, _VIEWS)
    shop = result.shop
    lettering = Lettering([shop.name, *shop.jobs, *shop.machines, *filter(None, shop.family or ())])
    if isinstance(result, Schedule):
        schedule: Schedule | None = result
        makespan = summary.how_long(shop.to_units(result.ends[-1]), shop)
        alarm, reasons = bool(result.missed), []
        subtitle = f"Makespan {makespan}" + ("; this order misses deadlines" if alarm else "")
    else:
        schedule, subtitle = shown_schedule(result), summary.verdict(result)
        alarm, reasons = caveat(result) is not None, summary.remarks(result)
    if schedule is None:
        ax = ax or canvas.new_axes(8, 3)
        canvas.dress(ax, summary.title(shop), subtitle, lettering, alarm=alarm)
        canvas.show_message(ax, reasons or ["There is no schedule to draw."], lettering)
        return ax
    chart = _Chart(Timeline(schedule), view, lettering, ax)
    canvas.dress(chart.ax, summary.title(shop), subtitle, lettering, alarm=alarm)
    chart.draw(reasons[0] if isinstance(result, Result) and result.diagnosis else "")
    return chart.ax


class _TimeLocator(Locator):
    """Round times or clock times for whatever range is in view."""

    def __init__(self, shop: Instance, ax: Axes) -> None:
        self.shop, self.ax = shop, ax

    def labels(self) -> dict[float, str]:
        left, right = sorted(self.ax.get_xlim())
        room = max(52, text_width(f"{right:,.0f}", 8.5) + 14)
        return axis_ticks(self.shop, left, right, canvas.size_in_points(self.ax)[0] / room)

    def __call__(self) -> Sequence[float]:
        return list(self.labels())


class _TimeFormatter(Formatter):
    def __init__(self, locator: _TimeLocator) -> None:
        self.locator = locator

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.locator.labels().get(x, f"{x:,.6g}")


class _Chart:
    """y runs downwards, and a job's row is 1 high."""

    def __init__(self, line: Timeline, view: str, lettering: Lettering, ax: Axes | None) -> None:
        self.line, self.lettering, shop = line, lettering, line.shop
        machines = () if view == "jobs" else line.machines
        self.rows = [] if view == "machines" and machines else line.rows
        self.lane = 1.6 if shop.m <= 20 else 1.1
        self.lanes = {name: (index + 0.5) * self.lane for index, name in enumerate(machines)}
        self.jobs_top = len(machines) * self.lane + (0.7 if machines and self.rows else 0)
        self.depth = self.jobs_top + len(self.rows)
        inches = self.depth * (0.21 if shop.n <= 40 else 0.135)
        width = min(11 + max(0, shop.n - 30) / 20, 20)
        self.ax = ax or canvas.new_axes(width, min(inches + 1.9, _MAX_INCHES))
        across, down = canvas.size_in_points(self.ax)
        down = down if ax else 72 * min(inches, _MAX_INCHES - 1.9)
        self.row_points = down / self.depth
        self.points_per_time = across / (line.right - line.left)
        self.font = min(8.5, max(_SMALLEST_FONT, 0.75 * self.row_points))
        self.key: list[tuple[Artist, str]] = [
            (Patch(color=colour), lettering(family, 20)) for family, colour in line.families.items()
        ]

    def draw(self, footnote: str) -> None:
        ax, line, shop = self.ax, self.line, self.line.shop
        ax.set(xlim=(line.left, line.right), ylim=(self.depth + 0.2, -0.2))
        if self.lanes:
            self._machines()
        if self.rows:
            self._jobs()
            self._dates()
        self._names()
        locator = _TimeLocator(shop, ax)
        ax.xaxis.set(major_locator=locator, major_formatter=_TimeFormatter(locator))
        ax.tick_params(axis="x", labeltop=self.depth * self.row_points > 600)
        ax.grid(axis="x", color=RULE, linewidth=0.6)
        if shop.origin is None:
            ax.set_xlabel(f"Time ({shop.unit})" if shop.unit else "Time", color=MUTED, fontsize=9)
        canvas.add_legend(ax, self.key, self.lettering)
        if footnote:
            letters = max(20, int(canvas.size_in_points(ax)[0] / 5.2))
            ax.annotate(
                textwrap.fill(self.lettering(footnote), letters, max_lines=6),
                (0, 0),
                (0, -6),
                xycoords=("axes fraction", ax.get_legend() or ax.xaxis.label),
                textcoords="offset points",
                va="top",
                fontsize=8.5,
                color=INK,
                **self.lettering.style,
            )

    def _boxes(self, spans: Sequence[tuple[float, float, float]], high: float, **how: Any) -> None:
        """Rectangles, each from its start to its end around its y."""
        half = high / 2
        corners = [
            [(a, y - half), (b, y - half), (b, y + half), (a, y + half)] for a, b, y in spans
        ]
        self.ax.add_collection(PolyCollection(corners, **how), autolim=False)

    def _operations(self, heights: list[float], high: float, gid: str, *, split: bool) -> None:
        bars = self.line.bars
        self._boxes(
            [(bar.start, bar.end, y) for bar, y in zip(bars, heights, strict=True)],
            high,
            facecolors=[self.line.colour(bar.row) for bar in bars],
            edgecolors="white" if split else "face",
            linewidths=0.6 if split else 0.1,
            gid=gid,
        )

    def _is_roomy(self) -> bool:
        """Whether white lines between the operations would leave enough of them."""
        bars = self.line.bars
        return sum(bar.end - bar.start for bar in bars) / len(bars) * self.points_per_time > 5

    def _machines(self) -> None:
        bars, high = self.line.bars, 0.76 * self.lane
        heights = [self.lanes[bar.machine or ""] for bar in bars]
        self._operations(heights, high, "operations", split=self._is_roomy())
        placed = list(zip(bars, heights, strict=True))
        if setups := [(bar.start - bar.setup, bar.start, y) for bar, y in placed if bar.setup]:
            self._boxes(setups, 0.6 * high, linewidth=0, gid="setups", **_SETUP)
            self.key.append((Patch(linewidth=0, **_SETUP), "setup"))
        late = [(b.start, b.end, y) for b, y in placed if b.row.late or b.row.missed]
        if late and not self.rows:
            self._boxes(late, high, facecolor="none", edgecolor=RED, linewidth=1, gid="late")
            self.key.append((Patch(facecolor="none", edgecolor=RED), "late job"))
        size = min(7.5, high * self.row_points)
        names = {row.job: self.lettering(row.job, _NAME_LETTERS) for row in self.line.rows}
        rooms = [(bar.end - bar.start) * self.points_per_time - 1 for bar in bars]
        # Numbers refer to the job rows. A mix of numbers and names would be misread.
        fitting = sum(
            text_width(names[bar.row.job], size) <= room
            for bar, room in zip(bars, rooms, strict=True)
        )
        named = not self.rows or fitting >= 0.85 * len(bars)
        for (bar, y), room in zip(placed, rooms, strict=True):
            label = names[bar.row.job] if named else str(bar.row.position)
            if size >= _SMALLEST_FONT and text_width(label, size) <= room:
                where = {"ha": "center", "va": "center_baseline", "clip_on": True}
                style = {"fontsize": size, "color": INK, **where, **self.lettering.style}
                self.ax.text((bar.start + bar.end) / 2, y, label, **style).set_in_layout(False)

    def _y(self, position: int) -> float:
        return self.jobs_top + position - 0.5

    def _jobs(self) -> None:
        line = self.line
        bands = [(line.left, line.right, self._y(row.position)) for row in self.rows[::2]]
        self._boxes(bands, 1, facecolor=BAND, linewidth=0, zorder=0)
        heights = [self._y(bar.row.position) for bar in line.bars]
        self._operations(heights, 0.7, "jobs", split=self._is_roomy())
        overdue = [
            [(since, self._y(row.position)), (row.end, self._y(row.position))]
            for row in self.rows
            if (since := line.overdue(row)) is not None
        ]
        if overdue:
            thickness = min(1.4, self.row_points / 10)
            self.ax.add_collection(
                LineCollection(overdue, colors=RED, linewidths=thickness, gid="late"), autolim=False
            )
            self.key.append((Line2D([], [], color=RED, linewidth=1.4), "late"))

    def _dates(self) -> None:
        size = min(5, max(1.5, 0.42 * self.row_points))
        for kind, marker in _MARKERS.items():
            for outside, broken in ((False, False), (False, True), (True, False), (True, True)):
                marks = [
                    mark
                    for mark in self.line.marks
                    if (mark.kind, mark.outside, mark.broken) == (kind, outside, broken)
                ]
                if not marks:
                    continue
                colour = RED if broken else GREEN if kind == "release" else INK
                (drawn,) = self.ax.plot(
                    [mark.at for mark in marks],
                    [self._y(mark.row.position) for mark in marks],
                    linestyle="",
                    marker=marker,
                    markersize=size * (2.2 if kind == "deadline" else 1),
                    markeredgewidth=size * (0.4 if kind == "deadline" else 0.2),
                    markerfacecolor="white" if kind == "due" and not broken else colour,
                    color=colour,
                    alpha=0.35 if outside else 1,
                    clip_on=not outside,
                    zorder=3,
                    gid=kind + "-missed" * broken + "-outside" * outside,
                )
                drawn.set_in_layout(False)
                label = kind + ", missed" * broken + ", off the chart" * outside
                self.key.append((drawn, label))

    def _names(self) -> None:
        """Label every lane and row, or as many as there is room for."""
        every = math.ceil(self.font * 1.1 / self.row_points)
        labels = [(y, self.lettering(name, _NAME_LETTERS), INK) for name, y in self.lanes.items()][
            :: math.ceil(self.font * 1.1 / (self.row_points * self.lane))
        ]
        for row in self.rows[::every]:
            number = "" if row.job == str(row.position) else f"{row.position}. "
            label = number + self.lettering(row.job, _NAME_LETTERS)
            labels.append((self._y(row.position), label, RED if row.late or row.missed else INK))
        heights, texts, colours = zip(*labels, strict=True)
        self.ax.set_yticks(heights, texts, fontsize=self.font, **self.lettering.style)
        self.ax.tick_params(axis="y", length=0)
        for text, colour in zip(self.ax.get_yticklabels(), colours, strict=True):
            text.set_color(colour)
