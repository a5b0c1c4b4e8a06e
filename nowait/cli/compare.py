"""`nowait compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

from nowait.cli import exit_codes, options, terminal
from nowait.cli.inputs import read_start
from nowait.cli.live import describe, live_line
from nowait.cli.outputs import check_outputs, writing
from nowait.cli.replanning import Earlier, with_kept
from nowait.cli.tables import show_table
from nowait.data.tables.options import ReadOptions

if TYPE_CHECKING:
    from nowait.experiments.compare.outcome import Comparison

_HEADINGS = {"seconds_to_best": "best at", "root_bound": "root bound"}


def compare(
    sources: Annotated[list[str], typer.Argument(metavar="INPUT", help=options.INPUT_HELP)],
    *,
    methods: Annotated[
        str, options.option("--methods", "NAME,...", "See 'nowait methods'.")
    ] = "manne, sb, yll, enum-sb, enum-yll",
    solvers: Annotated[
        str, options.option("--solvers", "NAME,...", "Each formulation runs on each of these.")
    ] = "highs",
    solving: options.SolverSettings,
    no_relaxation: Annotated[
        bool,
        options.option("--no-relaxation", "", "Skip the models' LP relaxations."),
    ] = False,
    objective: options.Goal = "makespan",
    constraints: options.Constraints,
    earlier: Earlier,
    start: options.Start = None,
    option: options.MethodOptions = None,
    limits: options.Limits,
    gap: options.Gap = None,
    out: Annotated[
        list[str] | None,
        options.output_option("--out", "FILE", "Write the table (.csv, .md, .json). Repeatable."),
    ] = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> int:
    """Run methods and solvers side by side; the time limit is for each run."""
    from nowait.experiments.compare.outcome import ENDINGS, DisagreementError
    from nowait.experiments.compare.side_by_side import compare

    terminal.set_quiet(quiet)
    check_outputs(out, [*sources, *earlier.files(reading)], ENDINGS)
    solving.check_log([*sources, *earlier.files(reading)], out)
    shops = [shop for source in sources for shop in earlier.read_all(source, reading)]
    disagreement = None
    try:
        with live_line("Preparing") as update:
            comparison = compare(
                shops,
                methods,
                objective,
                solvers=solvers,
                start=with_kept(read_start(start, shops[0]), shops[0]),
                options=options.method_options(option),
                relaxation=not no_relaxation,
                progress=lambda run, progress: update(f"{run}  {describe(progress)}"),
                **constraints.arguments(),
                **limits.arguments(),
                **solving.arguments(by_solver=True),
                gap=gap,
            )
    except DisagreementError as error:
        comparison, disagreement = error.comparison, error
    with writing(out, comparison.write):
        if as_json:
            terminal.show_json([result.to_dict() for result in comparison.results])
        else:
            _show(comparison)
    if disagreement is not None:
        raise disagreement
    for failure in comparison.failures:
        terminal.complain(failure)
    if comparison.interrupted:
        return exit_codes.INTERRUPTED
    return exit_codes.BAD_INPUT if comparison.failures else exit_codes.DONE


def _show(comparison: "Comparison") -> None:
    """Two narrow tables per shop: the answers, and the sizes of the models."""
    from nowait.experiments.compare.outcome import ANSWER_COLUMNS, MODEL_COLUMNS, readable, row

    for number, results in enumerate(comparison.by_shop()):
        shop, rows = results[0].shop, [readable(row(result)) for result in results]
        if number:
            terminal.show()
        terminal.show(f"{shop.name}: {shop.n} jobs, {shop.m} machines, {results[0].goal}")
        models = [cells for cells in rows if cells["rows"]]
        keys = ("method", "solver") if any(cells["solver"] for cells in rows) else ("method",)
        for columns, shown in ((ANSWER_COLUMNS, rows), (MODEL_COLUMNS, models)):
            if shown:
                names = [*keys, *columns]
                table = [[cells[name] for name in names] for cells in shown]
                header = [_HEADINGS.get(name, name) for name in names]
                terminal.show()
                show_table(header, table, text=(*keys, "status"), keys=len(keys))
        for result in results:
            for note in result.notes if "error" not in result.stats else ():
                terminal.show(note, f"{result.method}: ")
    if comparison.interrupted:
        terminal.show("Stopped by Ctrl-C.")
