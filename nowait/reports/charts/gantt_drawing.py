"""Draws a timeline with Matplotlib: a lane per machine or station, then a row per job."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nowait.data.stored.schedule_tables import JobRow
from nowait.reports.charts import canvas
from nowait.reports.charts.canvas import BAND, BLUE, GREEN, INK, RED, Lettering, text_width
from nowait.reports.lanes import Lane
from nowait.reports.time_axis import set_time_axis
from nowait.reports.timeline import PALETTE, Bar, Timeline

Box = tuple[float, float, float, float]  # its start, its end, its middle y and its height
_NAME_LETTERS = 28
_FEW_JOBS = 40
_MAX_INCHES = 60
_SMALLEST_FONT = 5.5
_MARKERS = {"release": ">", "due": "D", "deadline": "|"}
_SETUP: dict[str, Any] = {"facecolor": "#e4e7eb", "edgecolor": "#7b8794", "hatch": "//////"}
_BREAK: dict[str, Any] = {"facecolor": "#52606d", "alpha": 0.22, "linewidth": 0}
_BLOCKED: dict[str, Any] = {"alpha": 0.45, "edgecolor": "white", "hatch": "xxxx", "linewidth": 0}
_KEPT: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.9}


class Drawing:
    """y runs downwards, and a job's row is 1 high."""

    def __init__(self, line: Timeline, view: str, lettering: Lettering, ax: Axes | None) -> None:
        self.line, self.lettering, shop = line, lettering, line.shop
        lanes = [] if view == "jobs" else line.lanes
        self.rows = [] if view == "machines" and lanes else line.rows
        self.lane = 1.6 if len(lanes) <= 20 else 1.1
        self.lanes: dict[Lane, float] = {}  # the y of each one's middle
        bottom = 0.0
        for lane in lanes:
            self.lanes[lane] = bottom + lane.height * self.lane / 2
            bottom += lane.height * self.lane
        self.jobs_top = bottom + (0.7 if lanes and self.rows else 0)
        self.depth = self.jobs_top + len(self.rows)
        inches = self.depth * (0.21 if shop.n <= _FEW_JOBS else 0.135)
        width = min(11 + max(0, shop.n - 30) / 20, 20)
        self.ax = ax or canvas.new_axes(width, min(inches + 2.1, _MAX_INCHES))
        across, down = canvas.size_in_points(self.ax)
        down = down if ax else 72 * min(inches, _MAX_INCHES - 2.1)
        self.row_points = down / self.depth
        self.points_per_time = across / (line.right - line.left)
        self.font = min(8.5, max(_SMALLEST_FONT, 0.75 * self.row_points))
        colours = line.families
        if not (self.rows or colours) and shop.n <= len(PALETTE):  # short bars have no label
            colours = {row.job: line.colour(row) for row in line.rows}
        self.key: list[tuple[Artist, str]] = [
            (Patch(color=colour), lettering(name, 20)) for name, colour in colours.items()
        ]

    def draw(self) -> None:
        ax, line = self.ax, self.line
        ax.set(xlim=(line.left, line.right), ylim=(self.depth + 0.2, -0.2))
        self._breaks()
        if self.lanes:
            self._machines()
        if self.rows:
            self._jobs()
            self._dates()
        self._replanning()
        self._names()
        set_time_axis(ax, line.shop)
        ax.tick_params(axis="x", labeltop=self.depth * self.row_points > 600)
        canvas.add_legend(ax, self.key, self.lettering)

    def _boxes(self, boxes: Sequence[Box], **how: Any) -> None:
        corners = [
            [(a, y - high / 2), (b, y - high / 2), (b, y + high / 2), (a, y + high / 2)]
            for a, b, y, high in boxes
        ]
        self.ax.add_collection(PolyCollection(corners, **how), autolim=False)

    def _operations(self, boxes: list[Box], gid: str) -> None:
        bars, split = self.line.bars, self._is_roomy()
        self._boxes(
            boxes,
            facecolors=[self.line.colour(bar.row) for bar in bars],
            edgecolors="white" if split else "face",
            linewidths=0.6 if split else 0.1,
            gid=gid,
        )
        if kept := [box for bar, box in zip(bars, boxes, strict=True) if bar.row.kept]:
            self._boxes(kept, gid=f"kept-{gid}", **(_KEPT | {"linewidth": 0.9 if split else 0.3}))

    def _breaks(self) -> None:
        """Each lane has its station's breaks, and the jobs' rows those of the whole plant."""
        line = self.line
        boxes = [
            (start, end, y, lane.height * self.lane)
            for lane, y in self.lanes.items()
            for start, end in line.breaks_of(lane)
        ]
        if self.rows:
            middle = self.jobs_top + len(self.rows) / 2
            boxes += [(start, end, middle, len(self.rows)) for start, end in line.standstills]
        if boxes:
            self._boxes(boxes, gid="breaks", zorder=0.6, antialiased=False, **_BREAK)
            self.key.append((Patch(**_BREAK), "break"))

    def _replanning(self) -> None:
        if self.line.shop.kept:
            self.key.append((Patch(**_KEPT), "kept"))
        if (now := self.line.now) is not None:
            drawn = self.ax.axvline(now, color=BLUE, linewidth=1.2, linestyle="--", gid="now")
            self.key.append((drawn, "replanned here"))

    def _in_lane(self, bar: Bar) -> Box:
        assert bar.lane is not None
        room = (bar.lane.height - 0.24) * self.lane
        high = room / bar.lane.depth
        return bar.start, bar.end, self.lanes[bar.lane] - room / 2 + (bar.slot + 0.5) * high, high

    def _is_roomy(self) -> bool:
        """Whether white lines between the operations would leave enough of them."""
        bars = self.line.bars
        return sum(bar.end - bar.start for bar in bars) / len(bars) * self.points_per_time > 6

    def _machines(self) -> None:
        bars = self.line.bars
        boxes = list(map(self._in_lane, bars))
        self._operations(boxes, "operations")
        placed = list(zip(bars, boxes, strict=True))
        if setups := [(a - b.setup, a, y, high / 2) for b, (a, _, y, high) in placed if b.setup]:
            look = _SETUP if self._is_roomy() else {"facecolor": "#7b8794"}  # too thin to hatch
            self._boxes(setups, linewidth=0, gid="setups", **look)
            self.key.append((Patch(linewidth=0, **look), "setup"))
        if blocking := [(bar, box) for bar, box in placed if bar.blocked]:
            held = [(end, end + bar.blocked, y, high) for bar, (_, end, y, high) in blocking]
            colours = [self.line.colour(bar.row) for bar, _ in blocking]
            self._boxes(held, facecolors=colours, gid="blocked", **_BLOCKED)
            self.key.append((Patch(facecolor=PALETTE[0], **_BLOCKED), "blocked"))
        late = [box for bar, box in placed if bar.row.late or bar.row.missed]
        if late and not self.rows:
            self._boxes(late, facecolor="none", edgecolor=RED, linewidth=1, gid="late")
            self.key.append((Patch(facecolor="none", edgecolor=RED), "late job"))
        size = min(7.5, 0.76 * self.lane * self.row_points)
        names = {row.job: self.lettering(row.job, _NAME_LETTERS) for row in self.line.rows}
        rooms = [(bar.end - bar.start) * self.points_per_time - 1 for bar in bars]
        # Numbers refer to the job rows. A mix of numbers and names would be misread.
        fitting = sum(
            text_width(names[bar.row.job], size) <= room
            for bar, room in zip(bars, rooms, strict=True)
        )
        named = not (self.rows and self.line.numbered) or fitting >= 0.85 * len(bars)
        for (bar, (*_, y, high)), room in zip(placed, rooms, strict=True):
            label = names[bar.row.job] if named else str(bar.row.position)
            fitted = min(size, high * self.row_points)
            if fitted >= _SMALLEST_FONT and text_width(label, fitted) <= room:
                self._write((bar.start + bar.end) / 2, y, label, "center", fitted, INK)

    def _y(self, position: int) -> float:
        return self.jobs_top + position - 0.5

    def _in_row(self, bar: Bar) -> Box:
        tiers = self.line.tiers[bar.row.job]
        room = 0.7 if tiers == 1 else 0.86
        y = self._y(bar.row.position) + room * ((bar.tier + 0.5) / tiers - 0.5)
        return bar.start, bar.end, y, room / tiers

    def _jobs(self) -> None:
        line = self.line
        bands = [(line.left, line.right, self._y(row.position), 1) for row in self.rows[::2]]
        self._boxes(bands, facecolor=BAND, linewidth=0, zorder=0)
        boxes = list(map(self._in_row, line.bars))
        self._operations(boxes, "jobs")
        placed = zip(line.bars, boxes, strict=True)
        if waits := [(end, end + bar.wait, y, 0.2) for bar, (_, end, y, _) in placed if bar.wait]:
            self._boxes(waits, facecolor=canvas.MUTED, linewidth=0, gid="waits")
            self.key.append((Line2D([], [], color=canvas.MUTED, linewidth=2.5), "wait"))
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
        lanes = list(self.lanes.items())[
            :: math.ceil(1.25 * self.font / (self.row_points * self.lane))
        ]
        labels = [(y, self.lettering(lane.title, _NAME_LETTERS), INK) for lane, y in lanes]
        for row in self.rows[:: math.ceil(1.25 * self.font / self.row_points)]:
            name = self.lettering(row.job, _NAME_LETTERS)
            colour = RED if row.late or row.missed else INK
            # The left-to-right mark keeps the number in front of a Hebrew or Arabic name.
            number = "\u200e" * (not name.isascii()) + f"{row.position}. "
            labels.append((self._y(row.position), number * self.line.numbered + name, colour))
            if len(self.rows) > _FEW_JOBS:
                self._name_beside(row, name, colour)
        heights, texts, colours = zip(*labels, strict=True)
        self.ax.set_yticks(heights, texts, fontsize=self.font, **self.lettering.style)
        self.ax.tick_params(axis="y", length=0)
        for text, colour in zip(self.ax.get_yticklabels(), colours, strict=True):
            text.set_color(colour)

    def _name_beside(self, row: JobRow, name: str, colour: str) -> None:
        """Repeat the name at the bar, which may be far from the axis, clear of the row's marks."""
        gap = 6 / self.points_per_time
        width = text_width(name, self.font) / self.points_per_time + gap
        dates = sorted(t for t in (row.release, row.due, row.deadline) if t is not None)
        since = self.line.overdue(row)
        after, before = row.end, row.start if since is None else min(row.start, since)
        for time in dates:
            after = time if after < time < after + width + gap else after
        for time in reversed(dates):
            before = time if before - width - gap < time < before else before
        if after + width < self.line.right:
            self._write(after + gap, self._y(row.position), name, "left", self.font, colour)
        elif before - width > self.line.left:
            self._write(before - gap, self._y(row.position), name, "right", self.font, colour)

    def _write(self, x: float, y: float, text: str, side: str, size: float, colour: str) -> None:
        style = {"fontsize": size, "color": colour, "clip_on": True, **self.lettering.style}
        self.ax.text(x, y, text, ha=side, va="center_baseline", **style).set_in_layout(False)
