"""`nowait inspect`."""

from typing import TYPE_CHECKING, Annotated, Any

from nowait.cli import exit_codes, options, questions, terminal
from nowait.cli.outputs import check_outputs, files_read, write_outputs
from nowait.data.doubts import Doubts
from nowait.data.tables.options import ReadOptions

if TYPE_CHECKING:
    from nowait.data.inspection import Inspection
    from nowait.data.tables.job_table import Reading

Save = Annotated[
    bool,
    options.output_option(
        "--save-answers", "", "Keep the reading options for later tables with these headers."
    ),
]
Out = Annotated[
    list[str] | None,
    options.output_option(
        "--out",
        "FILE",
        "Write the shop as it was understood: a .xlsx to correct, or a .csv or .json. Repeatable.",
    ),
]


def inspect(
    source: options.Input,
    *,
    save_answers: Save = False,
    out: Out = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> int:
    """Show what each column is taken for, and why, without solving."""
    from nowait.data.inspection import Inspector
    from nowait.data.reading import explain

    inputs = [source, *files_read(reading)]
    check_outputs(out, inputs, (".xlsx", ".csv", ".json"))
    inspector, several = Inspector(source), not out
    found = inspector.inspect(reading, several=several)
    if isinstance(found.error, Doubts) and questions.can_ask() and not as_json:
        found = questions.settle(
            inspector, reading, found, several=several, offer_saving=not save_answers
        )
    lines = [explain(source, shop) for shop in found.readings]
    if as_json:
        terminal.show_json(_as_json(found, lines))
    else:
        questions.show_columns(found.columns)
        for line in lines:
            terminal.show(line)
    questions.require_settled(found)
    if save_answers:
        questions.save(inspector, found.options)
    write_outputs(out, lambda path: _write(found.readings[0], path, inputs))
    return exit_codes.DONE


def _write(reading: "Reading", path: str, inputs: list[object]) -> None:
    from nowait.data.instance_files import write_instance

    for beside in write_instance(reading.shop, path, shifts=reading.shifts, keep=inputs)[1:]:
        terminal.notice(f"Wrote {beside}")


def _as_json(found: "Inspection", lines: list[str]) -> dict[str, Any]:
    doubts = found.error if isinstance(found.error, Doubts) else None
    return {
        "format_version": 1,
        "columns": [column._asdict() for column in found.columns],
        "instances": [
            {"name": shop.name, "jobs": shop.n, "machines": shop.m, "understood": line}
            for shop, line in zip((reading.shop for reading in found.readings), lines, strict=True)
        ],
        "doubts": [str(doubt) for doubt in doubts.doubts] if doubts else [],
        "options": doubts.line if doubts else None,
        "error": None if found.error is None or doubts else str(found.error),
    }
