"""`nowait evaluate`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from nowait.cli import exit_codes, options, results, terminal
from nowait.cli.inputs import split_order
from nowait.cli.live import describe, live_line
from nowait.cli.outputs import check_outputs, writing
from nowait.cli.replanning import Earlier
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError

if TYPE_CHECKING:
    from nowait.problem.plans.result import Result


def evaluate(
    source: options.Input,
    *,
    sequence: Annotated[
        str | None,
        options.option("--sequence", "J3,J1,...", "The order. By default, that of the input."),
    ] = None,
    sequence_file: Annotated[
        str | None,
        options.option("--sequence-file", "FILE", "The order, with a job's name on each line."),
    ] = None,
    solution: Annotated[
        str | None,
        options.option("--solution", "FILE", "A MILP solver's solution of an exported model."),
    ] = None,
    model_file: Annotated[
        str | None,
        options.option("--model-file", "FILE", "That model, if the solution has no names."),
    ] = None,
    best: Annotated[
        bool, options.option("--best", "", "Also solve, and show what the best order saves.")
    ] = False,
    objective: options.Goal = "makespan",
    constraints: options.Constraints,
    earlier: Earlier,
    limits: options.Limits,
    out: options.ResultFiles = None,
    as_json: options.Json = False,
    full: options.Full = False,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> int:
    """Score your own job order or a solver's solution, and mark the dates that it misses."""
    from nowait.solvers.evaluate import evaluate
    from nowait.solvers.solve import solve

    terminal.set_quiet(quiet)
    if sequence is not None and sequence_file is not None:
        raise InputError("give --sequence or --sequence-file, not both")
    if solution is not None and (sequence is not None or sequence_file is not None):
        raise InputError("give a --solution or a sequence, not both")
    if model_file is not None and solution is None:
        raise InputError("--model-file goes with --solution")
    check_outputs(out, [source, *earlier.files(reading), sequence_file, solution, model_file])
    planning = earlier.read(source, reading)
    shop = planning.shop
    if solution is None:
        text = sequence if sequence_file is None else _read_text(sequence_file)
        order = (
            [j for j in shop.jobs if j not in shop.kept]
            if text is None
            else split_order(text, shop)
        )
        result = evaluate(shop, order, objective, **constraints.arguments())
    else:
        from nowait.solvers.changed.solution import evaluate_solution

        result = evaluate_solution(
            shop, solution, objective, model_file=model_file, **constraints.arguments()
        )
    result = planning.report(result)
    better = None
    if best:
        with live_line("Solving") as update:
            better = solve(
                shop,
                objective,
                start=result.sequence,
                progress=lambda progress: update(describe(progress)),
                **constraints.arguments(),
                **limits.arguments(),
            )
        better = planning.report(better)
    with writing(out, partial(results.write_result, result)):
        if as_json:
            extra = {"best": better and better.to_dict(), "saving": _saving(result, better)}
            terminal.show_json(result.to_dict() | extra)
        else:
            _show(result, full)
            if better is not None:
                _show_best(result, better, full)
    return exit_codes.INTERRUPTED if better and better.interrupted else results.exit_code(result)


def _read_text(path: str) -> str:
    from nowait.problem.limits import MAX_INPUT_BYTES

    try:
        with Path(path).open(encoding="utf-8-sig") as file:
            return file.read(MAX_INPUT_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: save the order as UTF-8 text") from None


def _saving(own: "Result", best: "Result | None") -> float | None:
    from nowait.problem.exact import plain

    if own.schedule is None or best is None or best.schedule is None:
        return None
    return plain(
        own.goal.value(own.schedule.exact_terms) - own.goal.value(best.schedule.exact_terms)
    )


def _show(result: "Result", full: bool) -> None:
    faults = result.schedule.violations(result.caps) if result.schedule else []
    results.show_summary(result, "feasible" if result.status == "feasible" else "not valid", full)
    results.show_list("violation", faults, full)
    results.show_list("note", sorted(set(result.notes) - set(faults), key=result.notes.index), full)
    if result.schedule is not None:
        results.show_jobs(result.schedule, full)
    results.show_moved(result, full)


def _show_best(own: "Result", best: "Result", full: bool) -> None:
    from nowait.experiments.text_tables import percent

    terminal.show()
    saving = _saving(own, best)
    if saving is None or best.sequence is None:
        proven = best.status == "infeasible"
        terminal.show("No order is valid." if proven else "No valid order was found in the time.")
        results.show_diagnosis(best.diagnosis, full)
        return
    proven = best.status == "optimal"
    order = "The best order" if proven else "The best order found (not proven optimal)"
    valid = "" if own.status == "feasible" else "is valid and "
    verdict = f"{order} {valid}has {best.goal} {best.objective}"
    if saving > 0 and own.objective:
        verdict += f": it saves {saving} ({percent(saving / own.objective)})."
    elif own.status != "feasible":
        verdict += f": {-saving} more than yours." if saving else ", as yours has."
    else:
        terminal.show("Your order is optimal." if proven else "No better order was found in time.")
        return
    terminal.show(verdict)
    results.show_field("sequence", results.order_text(best.sequence, full))
