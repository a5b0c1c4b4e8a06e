"""`nowait solve`."""

from functools import partial
from typing import TYPE_CHECKING

from nowait.cli import options, results, terminal
from nowait.cli.inputs import read_start
from nowait.cli.live import describe, live_line
from nowait.cli.outputs import check_outputs, writing
from nowait.cli.replanning import Earlier, with_kept
from nowait.data.tables.options import ReadOptions

if TYPE_CHECKING:
    from nowait.problem.plans.result import Result

_MEANING = {
    "optimal": "optimal",
    "feasible": "feasible (not proven optimal)",
    "infeasible": "infeasible (proven)",
    "unknown": "unknown (no valid order was found, and no proof that there is none)",
}


def solve(
    source: options.Input,
    *,
    objective: options.Goal = "makespan",
    constraints: options.Constraints,
    earlier: Earlier,
    method: options.MethodName = "auto",
    solver: options.SolverName = "highs",
    solving: options.SolverSettings,
    start: options.Start = None,
    option: options.MethodOptions = None,
    limits: options.Limits,
    gap: options.Gap = None,
    out: options.ResultFiles = None,
    as_json: options.Json = False,
    full: options.Full = False,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> int:
    """Find the best job order, or the reason that there is none."""
    from nowait.solvers.solve import solve

    terminal.set_quiet(quiet)
    check_outputs(out, [source, *earlier.files(reading)])
    solving.check_log([source, *earlier.files(reading)], out)
    planning = earlier.read(source, reading)
    shop = planning.shop
    with live_line("Solving") as update:
        result = solve(
            shop,
            objective,
            method=method,
            solver=solver,
            start=with_kept(read_start(start, shop), shop),
            options=options.method_options(option),
            progress=lambda progress: update(describe(progress)),
            **constraints.arguments(),
            **limits.arguments(),
            **solving.arguments(),
            gap=gap,
        )
    result = planning.report(result)
    with writing(out, partial(results.write_result, result)):
        if as_json:
            terminal.show_json(result.to_dict())
        else:
            _show(result, full)
    return results.exit_code(result)


def _show(result: "Result", full: bool) -> None:
    results.show_summary(result, _MEANING[result.status], full)
    for note in result.notes:
        results.show_field("note", note)
    results.show_diagnosis(result.diagnosis, full)
    if result.schedule is not None:
        results.show_jobs(result.schedule, full)
    results.show_moved(result, full)
