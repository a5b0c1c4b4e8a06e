"""The HTML report: one file that needs no network."""

import base64
import hashlib
import os
from collections import ChainMap, defaultdict
from collections.abc import Callable
from functools import partial

import jinja2

from nowait import __version__
from nowait.data.stored import schedule_tables as tables
from nowait.data.stored.files import atomic_write
from nowait.problem.exact import Number
from nowait.problem.plans.result import Result
from nowait.reports import summary
from nowait.reports.charts.canvas import chart_bytes
from nowait.reports.charts.convergence import plot_convergence
from nowait.reports.lanes import Lane, Lanes
from nowait.reports.time_axis import axis_ticks
from nowait.reports.timeline import Bar, Timeline

_JOBS_PER_CHART = 40  # with its machines, this fills a printed page


def write_page(result: Result, path: str | os.PathLike[str]) -> None:
    shop, schedule = result.shop, tables.shown_schedule(result)
    loader = jinja2.PackageLoader("nowait.reports")
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "text": partial(summary.text_of, shop=shop),
        "when": partial(summary.when, shop=shop),
        "how_long": partial(summary.how_long, shop=shop),
    }
    script = environment.get_template("report.js").render()
    jobs = tables.jobs_table(schedule) if schedule else {}
    moved = tables.moved_table(result)
    line = Timeline(schedule) if schedule else None
    lists = _station_lists(result) if line and line.lanes and shop.flexible else {}
    columns = ChainMap(moved, jobs, *lists.values())
    page = environment.get_template("report.html").render(
        title=summary.title(shop),
        verdict=summary.verdict(result),
        alarm=tables.caveat(result) is not None,
        remarks=summary.remarks(result),
        plan=summary.plan_facts(result),
        search=summary.search_facts(result),
        terms=tables.shown_terms(result),
        rows=line.rows if line else [],
        charts=[_Chart(part) for part in line.parts(_JOBS_PER_CHART)] if line else [],
        jobs=jobs,
        moved=moved,
        lists=lists,
        headings={c: summary.heading(c, cells, shop) for c, cells in columns.items()},
        convergence=_convergence(result),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
    with atomic_write(path) as target:
        target.write_text(page, encoding="utf-8")


def _station_lists(result: Result) -> dict[Lane, tables.Table]:
    """What each station or person does, in turn."""
    shop, schedule = result.shop, tables.shown_schedule(result)
    assert schedule is not None
    operations = tables.operations_table(result)
    table = {
        column: [tables.moment(shop, time) for time in operations[column]]
        for column in ("start", "end")
    }
    others = ("job", "step", "setup", "blocked", "kept")
    table |= {column: operations[column] for column in others if column in operations}
    return {
        lane: {column: cells for column, cells in own.items() if any(cells) or column not in others}
        for lane, own in Lanes(schedule).lists(table).items()
    }


def _convergence(result: Result) -> str | None:
    """The convergence chart in base 64, if the search has a story to tell."""
    if len(result.trace) < 3 or result.schedule is None:
        return None
    return base64.b64encode(chart_bytes(plot_convergence(result), "svg")).decode()


def _stacked(place: int, count: int) -> str:
    high = 88 / count
    return f";top:{6 + place * high:.2f}%;height:{high:.2f}%" if count > 1 else ""


class _Chart:
    """The timeline by lane and row, with places as percentages so that it fits any width."""

    def __init__(self, line: Timeline) -> None:
        self.line = line
        self.by_lane, self.by_job = defaultdict(list), defaultdict(list)
        for bar in line.bars:
            self.by_lane[bar.lane].append(bar)
            self.by_job[bar.row.job].append(bar)
        self.marks = defaultdict(list)
        for mark in line.marks:
            self.marks[mark.row.job].append(mark)
        self.kinds = {mark.kind for mark in line.marks}
        self.standstills = line.standstills
        self.ticks = axis_ticks(line.shop, line.left, line.right, 10)

    def at(self, time: float) -> str:
        return f"left:{self._share(time - self.line.left)}"

    def span(self, start: float, end: float) -> str:
        start, end = self.line.clamp(start), self.line.clamp(end)
        return f"{self.at(start)};width:{self._share(end - start)}"

    def slot(self, bar: Bar) -> str:
        """The place of a bar among those side by side in its lane."""
        return _stacked(bar.slot, bar.lane.depth if bar.lane else 1)

    def tier(self, bar: Bar) -> str:
        """The place of a bar among the overlapping steps of its job."""
        return _stacked(bar.tier, self.line.tiers[bar.row.job])

    def break_text(self, start: Number, end: Number) -> str:
        """A break's times, without an end that is only the edge of the chart."""
        shop, line = self.line.shop, self.line
        ends = (("from", start, start > line.left), ("until", end, end < line.right))
        return " ".join(f"{word} {summary.when(t, shop)}" for word, t, seen in ends if seen)

    def _share(self, length: float) -> str:
        return f"{100 * length / (self.line.right - self.line.left):.3f}%"

    def details(self, bar: Bar) -> str:
        """The lines that show when the pointer is over `bar`."""
        shop, row = self.line.shop, bar.row
        when, how_long = partial(summary.when, shop=shop), partial(summary.how_long, shop=shop)
        lines = [
            f"{row.position}. {row.job}" + (f" on {bar.lane.name}" if bar.lane else ""),
            f"{when(bar.start)} to {when(bar.end)}",
        ]
        facts: tuple[tuple[str, object, Callable[..., str]], ...] = (
            ("Step", None if shop.ticks.is_table else bar.step or None, str),
            ("Family", row.family, str),
            ("Setup before it", bar.setup or None, how_long),
            ("Wait after it", bar.wait or None, how_long),
            ("Blocks the station for", bar.blocked or None, how_long),
            ("Setup cost", row.setup_cost or None, partial(summary.text_of, shop=shop)),
            ("Skips", row.skips, str),
            ("Cannot move", row.rule, str),
            ("Released", row.release, when),
            ("Due", row.due, when),
            ("Late by", row.late, how_long),
            ("Deadline", row.deadline, when),
            ("Past its deadline by", row.missed, how_long),
        )
        lines += [f"{label}: {show(value)}" for label, value, show in facts if value is not None]
        return "\n".join(map(tables.printable, lines))
