"""`nowait export`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from nowait.cli import exit_codes, options, terminal
from nowait.cli.inputs import read_start
from nowait.cli.outputs import check_outputs, write_outputs
from nowait.cli.replanning import Earlier, with_kept
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError, unknown_name

if TYPE_CHECKING:
    from nowait.problem.plans.result import Result
    from nowait.problem.shop.instance import Instance

_START_SECONDS = 10


def export(
    source: options.Input,
    *,
    model: Annotated[
        str | None,
        options.option(
            "--model",
            "NAME",
            "The formulation: manne, sb, yll, arcflow, layered, dfj, mtz, wilson or timed. By "
            "default yll, or manne for a flexible shop.",
        ),
    ] = None,
    option: Annotated[
        list[str] | None,
        options.option("--option", "NAME=VALUE", "strengthen=true tightens the LP relaxation."),
    ] = None,
    objective: options.Goal = "makespan",
    constraints: options.Constraints,
    earlier: Earlier,
    horizon: Annotated[
        str | None,
        options.option("--horizon", "TIME", "Where jobs may wait: a later time to complete by."),
    ] = None,
    start: Annotated[
        str | None,
        options.option("--start", "START", "For a warm start: a method, or an order like J3,J1."),
    ] = None,
    solver: Annotated[
        str | None,
        options.option(
            "--solver",
            "NAME",
            "Whose warm start it is: highs, scip, cbc, gurobi or cplex. By default .sol is for "
            "HiGHS and SCIP, and .mst for Gurobi.",
        ),
    ] = None,
    out: Annotated[
        list[str],
        options.output_option(
            "--out",
            "FILE",
            "The model (.lp, .mps), its warm start (.sol, .mst) or its mathematics (.tex, .md). "
            "Repeatable.",
        ),
    ],
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> int:
    """Write a MILP formulation for a solver, a warm start for it, or its mathematics."""
    from nowait import models
    from nowait.models.files.exporting import ENDINGS, START_ENDINGS
    from nowait.models.files.start_formats import start_format

    terminal.set_quiet(quiet)
    check_outputs(out, [source, *earlier.files(reading)], ENDINGS)
    start_files = [path for path in out if Path(path).suffix.lower() in START_ENDINGS]
    if start_files and start is None:
        raise InputError(f"{start_files[0]} is a warm start: give a method or an order by --start")
    if not start_files and (start is not None or solver is not None):
        raise InputError("--start and --solver are for a warm start: add --out start.sol or .mst")
    for path in start_files:
        start_format(Path(path).suffix.lower(), solver)
    shop = earlier.read(source, reading).shop
    model = model or ("manne" if shop.flexible else "yll")
    problem = constraints.arguments()
    built = models.build(
        shop, model, objective, horizon=horizon, **_options(model, option), **problem
    )
    schedule = None if start is None else _start(start, shop, objective, problem)

    def write(path: str) -> None:
        is_start = Path(path).suffix.lower() in START_ENDINGS
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            if is_start:
                models.export(built, path, start=schedule, solver=solver)
            else:
                models.export(built, path)
        for warning in caught:
            if warning.category is UserWarning:
                terminal.tell(str(warning.message))

    write_outputs(out, write)
    return exit_codes.DONE


def _options(formulation: str, texts: list[str] | None) -> dict[str, Any]:
    """The arguments of `build` that --option sets."""
    from nowait.models.catalog import find_formulation
    from nowait.solvers.methods.registry import find_method

    method = find_method(find_formulation(formulation).name)
    given = options.assignments(texts, "--option", "strengthen=true")
    own = method.own_parameters()
    for name in given:
        if name.replace("-", "_") not in ("strengthen", *own):
            raise unknown_name("option of export", name, ["strengthen", *own])
    read = method.read_options(given)
    return {
        "strengthen": read.get("strengthen", False),
        "options": {name: read[name] for name in own if name in read},
    }


def _start(
    text: str, shop: "Instance", objective: str, problem: dict[str, Any]
) -> "Result | list[str]":
    """An order as it is, or the result of a method."""
    from nowait.solvers.solve import solve

    start = with_kept(read_start(text, shop), shop)
    if isinstance(start, list):
        return start
    if text in shop.jobs:
        return [text]
    return solve(shop, objective, method=text, time_limit=_START_SECONDS, **problem)
