"""`nowait pareto`."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from nowait.cli import exit_codes, options, results, terminal
from nowait.cli.inputs import join_order
from nowait.cli.live import live_line
from nowait.cli.outputs import check_outputs, writing
from nowait.cli.replanning import Earlier
from nowait.cli.tables import abridged, show_table
from nowait.data.tables.options import ReadOptions

if TYPE_CHECKING:
    from nowait.solvers.fronts.front import Front

_ENDINGS = (".csv", ".md", ".json", ".png", ".svg", ".pdf")
_MOST_NAMES = 20


def pareto(
    source: options.Input,
    *,
    objectives: Annotated[
        str, options.option("--objectives", "TERM,TERM", "Two terms, like tardiness,completion.")
    ],
    constraints: options.Constraints,
    earlier: Earlier,
    method: options.MethodName = "auto",
    solver: options.SolverName = "highs",
    solving: options.SolverSettings,
    option: options.MethodOptions = None,
    limits: options.Limits,
    out: Annotated[
        list[str] | None,
        options.output_option(
            "--out",
            "FILE",
            "Write the table (.csv, .md, .json) or a chart (.png, .svg, .pdf). Repeatable.",
        ),
    ] = None,
    as_json: options.Json = False,
    full: options.Full = False,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> int:
    """List every best trade-off between two terms, within one time limit."""
    from nowait.solvers.fronts.pareto import pareto

    terminal.set_quiet(quiet)
    check_outputs(out, [source, *earlier.files(reading)], _ENDINGS)
    solving.check_log([source, *earlier.files(reading)], out)
    shop = earlier.read(source, reading).shop
    with live_line("Looking for the ends of the front") as update:
        front = pareto(
            shop,
            objectives,
            method=method,
            solver=solver,
            options=options.method_options(option),
            progress=lambda count: update(f"Points proven so far: {count}"),
            **constraints.arguments(),
            **limits.arguments(),
            **solving.arguments(),
        )
    with writing(out, partial(_write, front)):
        if as_json:
            terminal.show_json(front.to_dict())
        else:
            _show(front, full)
    if front.interrupted:
        return exit_codes.INTERRUPTED
    if front.points:
        return exit_codes.DONE
    return exit_codes.INFEASIBLE if front.complete else exit_codes.UNKNOWN


def _show(front: "Front", full: bool) -> None:
    if front.complete:
        status = "complete" if front.points else "infeasible (proven)"
    else:
        status = "incomplete" + (", stopped by Ctrl-C" if front.interrupted else "")
    results.show_field("front", status)
    results.show_field(
        "points", f"{len(front.points)} ({sum(p.proven for p in front.points)} proven)"
    )
    results.show_field("method", f"{front.method}, {front.seconds:.2f} s")
    for note in front.notes:
        results.show_field("note", note)
    results.show_diagnosis(front.diagnosis, full)
    if not front.points:
        return
    rows = [
        [
            *point.values,
            "yes" if point.proven else "no",
            results.order_text(point.sequence, full, _MOST_NAMES),
        ]
        for point in front.points
    ]
    kept = abridged(rows, full)
    terminal.show()
    show_table([*front.objectives, "proven", "sequence"], kept, text=("proven", "sequence"), keys=2)
    if not full and (len(kept) < len(rows) or front.shop.n > _MOST_NAMES):
        terminal.show("--full prints every point and job, and --out FILE.csv writes them.")
    first, second = front.objectives
    terminal.show(f"For a point's plan: solve with --objective {first} --cap {second}=VALUE")


def _write(front: "Front", path: str) -> None:
    from nowait.data.stored.files import atomic_write
    from nowait.experiments.text_tables import write_table

    ending = Path(path).suffix.lower()
    if ending == ".json":
        with atomic_write(path) as file:
            file.write_text(json.dumps(front.to_dict()) + "\n")
    elif ending in (".csv", ".md"):
        rows = [[*point.values, point.proven, join_order(point.sequence)] for point in front.points]
        write_table([*front.objectives, "proven", "sequence"], rows, path)
    else:
        from nowait.reports.charts.front import plot_front
        from nowait.reports.output import save_chart

        save_chart(plot_front(front), path)
