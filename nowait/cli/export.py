"""`nowait export`."""

from typing import Annotated

from nowait.cli import exit_codes, options, terminal
from nowait.cli.outputs import check_outputs, write_outputs
from nowait.cli.replanning import Earlier
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError, unknown_name

_ON, _OFF = ("true", "on", "yes", "1"), ("false", "off", "no", "0")


def export(
    source: options.Input,
    *,
    model: Annotated[
        str | None,
        options.option(
            "--model",
            "NAME",
            "The formulation: manne, sb, yll, arcflow or layered. By default yll, or manne for a "
            "flexible shop.",
        ),
    ] = None,
    option: Annotated[
        list[str] | None,
        options.option("--option", "NAME=VALUE", "strengthen=true tightens the LP relaxation."),
    ] = None,
    objective: options.Goal = "makespan",
    constraints: options.Constraints,
    earlier: Earlier,
    out: Annotated[
        list[str], options.output_option("--out", "FILE", "An .lp or .mps file. Repeatable.")
    ],
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> int:
    """Write a MILP formulation as an LP or MPS file."""
    from nowait import models
    from nowait.models.files.exporting import ENDINGS

    terminal.set_quiet(quiet)
    check_outputs(out, [source, *earlier.files(reading)], ENDINGS)
    strengthen = _strengthen(option)
    shop = earlier.read(source, reading).shop
    model = model or ("manne" if shop.flexible else "yll")
    built = models.build(shop, model, objective, strengthen=strengthen, **constraints.arguments())
    write_outputs(out, lambda path: models.export(built, path))
    return exit_codes.DONE


def _strengthen(texts: list[str] | None) -> bool:
    given = options.assignments(texts, "--option", "strengthen=true")
    for name in given.keys() - {"strengthen"}:
        raise unknown_name("option of export", name, ["strengthen"])
    if (value := given.get("strengthen", "false").lower()) not in (*_ON, *_OFF):
        raise InputError(f"option strengthen: expected true or false, not {value!r}")
    return value in _ON
