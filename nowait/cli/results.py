"""A result, as people read it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from nowait.cli import exit_codes
from nowait.cli.inputs import join_order
from nowait.cli.tables import abridged, show_table
from nowait.cli.terminal import printable, show
from nowait.problem.errors import InputError

if TYPE_CHECKING:
    from nowait.problem.plans.result import Diagnosis, Result
    from nowait.problem.plans.schedule import Schedule
    from nowait.problem.shop.instance import Instance

_MOST_NAMES = 100
_MOST_LINES = 10
_MOST_STAGES = 4
_LABEL_WIDTH = 11


def show_field(label: str, value: object) -> None:
    show(str(value), label.ljust(_LABEL_WIDTH))


def show_list(label: str, lines: Sequence[str], full: bool) -> None:
    shown = lines if full else lines[:_MOST_LINES]
    for line in shown:
        show_field(label, line)
    if len(shown) < len(lines):
        show_field("", f"and {len(lines) - len(shown):,} more")


def order_text(names: Sequence[str], full: bool, most: int = _MOST_NAMES) -> str:
    if full or len(names) <= most:
        return join_order(names)
    shown = most // 2
    return f"{join_order(names[:shown])}, and {len(names) - shown:,} more"


def show_summary(result: "Result", status: str, full: bool) -> None:
    from nowait.data.stored.schedule_tables import changes, goal_name
    from nowait.experiments.text_tables import percent
    from nowait.problem.exact import plain

    show_field("status", status + (", stopped by Ctrl-C" if result.interrupted else ""))
    if result.schedule is not None:
        show_field("objective", f"{result.objective} ({goal_name(result)})")
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {percent(result.gap)})"
        show_field("bound", f"{result.bound}{gap}")
    if result.caps:
        show_field("caps", ", ".join(f"{term} <= {plain(v)}" for term, v in result.caps.items()))
    if result.method != "evaluate":
        solver = f" on {result.stats['solver']}" if "solver" in result.stats else ""
        show_field("method", f"{result.method}{solver}, {result.seconds:.2f} s")
    if result.schedule is not None:
        show_field("sequence", order_text(result.schedule.sequence, full))
        show_field("terms", _terms_text(result))
        if result.moved is not None:
            show_field("jobs", changes(result))


def _terms_text(result: "Result") -> str:
    """Every term that says something new: without weights or releases, several are the same."""
    from nowait.data.stored.schedule_tables import shown_terms
    from nowait.problem.goals.terms import TERMS

    terms, asked = shown_terms(result), {*result.goal.factors, *result.caps}
    return ", ".join(
        f"{term}={value}"
        for term, value in terms.items()
        if term in asked or value != terms.get(TERMS[term].often_equals)
    )


def show_diagnosis(diagnosis: "Diagnosis | None", full: bool) -> None:
    if diagnosis is None:
        return
    show_field("reason", diagnosis.message)
    if diagnosis.conflict:
        show_field("conflict", order_text(diagnosis.conflict, full))
    show_list("rule", diagnosis.rules, full)
    show_list("row", diagnosis.rows, full)
    if diagnosis.least_late is not None:
        show_field("closest", order_text(diagnosis.least_late.sequence, full))
        show_jobs(diagnosis.least_late, full)


def show_jobs(schedule: "Schedule", full: bool) -> None:
    """A row per job, in order, with missed dates marked."""
    shop, late, missed = schedule.shop, schedule.late, schedule.missed
    dates = {"release": shop.release, "due": shop.due, "deadline": shop.deadline}
    shown = {name: column for name, column in dates.items() if column is not None}
    if shop.due == shop.deadline:
        shown.pop("due", None)
        late = {}
    # Only stages with a choice of station need a column.
    choices = [k for k, count in enumerate(shop.ticks.stations) if count > 1][:_MOST_STAGES]
    rows: list[list[object]] = []
    for job, start, end in zip(schedule.order, schedule.starts, schedule.ends, strict=True):
        name = shop.jobs[job]
        times = [shop.to_units(start), shop.to_units(end), *(c[job] for c in shown.values())]
        mark = f"late by {late[name]}" if name in late else None
        mark = f"MISSED by {missed[name]}" if name in missed else mark
        mark = ", ".join(filter(None, ["kept" * (name in shop.kept), mark]))
        stations = [_stations(schedule, job, k) for k in choices]
        rows.append([len(rows) + 1, name, *(_moment(shop, t) for t in times), *stations, mark])
    kept = abridged(rows, full)
    show()
    header = [
        "#",
        "job",
        "start",
        "end",
        *shown,
        *(printable(shop.machines[k]) for k in choices),
        "",
    ]
    show_table(header, kept, text=("job", ""), keys=2)
    if late or missed:
        counts = [(len(late), "late for their due date"), (len(missed), "past their deadline")]
        show(f"Of {shop.n:,} jobs: " + ", ".join(f"{n:,} {what}" for n, what in counts if n) + ".")
    if len(kept) < len(rows):
        show("--full prints every job, and --out FILE.csv writes every operation.")


def _stations(schedule: "Schedule", job: int, machine: int) -> str:
    """The stations that a job takes on a machine, each once."""
    shop, ticks = schedule.shop, schedule.shop.ticks
    taken = schedule.stations[job, ticks.visits[job] & (ticks.machine[job] == machine)].tolist()
    labels = (shop.pools.label(shop.machines[machine], station) for station in dict.fromkeys(taken))
    return printable(", ".join(map(str, labels))) or "-"


def show_moved(result: "Result", full: bool) -> None:
    """After replanning, a row for each job that is new, starts at another time or is gone."""
    from nowait.data.stored.schedule_tables import moved_table

    if not (result.moved and result.schedule):
        return
    table = moved_table(result)
    rows = [
        [
            record["job"],
            change if by is None else f"{change} by {by}",
            *(_moment(result.shop, record[key]) for key in ("old_start", "new_start")),
        ]
        for record, change, by in zip(result.moved, table["change"], table["by"], strict=True)
    ]
    show()
    show_table(["moved", "", "old start", "new start"], abridged(rows, full), text=("moved", ""))


def _moment(shop: "Instance", time: float | None) -> object:
    if time is not None:
        with suppress(InputError):  # a date far off the calendar stays a number
            if (clock := shop.clock_time(time)) is not None:
                year = "" if shop.origin and clock.year == shop.origin.year else "%Y-"
                shown = clock.strftime(f"{year}%m-%d %H:%M" + (":%S" if clock.second else ""))
                return shown + shop.axis.season(clock)
    return time


def write_result(result: "Result", path: str) -> None:
    from nowait.reports.output import write

    write(result, path)


def exit_code(result: "Result") -> int:
    return exit_codes.INTERRUPTED if result.interrupted else exit_codes.BY_STATUS[result.status]
