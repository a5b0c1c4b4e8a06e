"""The options that mean the same in every command."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from nowait.cli.reading_options import INPUT_HELP
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.goals.terms import TERMS

_PROBLEM, _METHOD, _LIMITS, _OUTPUT = "Problem", "Method", "Limits", "Output"


def option(name: str, metavar: str, text: str, panel: str | None = None) -> Any:
    """An option; a switch has an empty `metavar`."""
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel)


def output_option(name: str, metavar: str, text: str) -> Any:
    return option(name, metavar, text, _OUTPUT)


Input = Annotated[str, typer.Argument(metavar="INPUT", help=INPUT_HELP)]
Goal = Annotated[
    str,
    option(
        "--objective",
        "EXPR",
        f"A term or a sum, like makespan+2*tardiness. The terms: {', '.join(TERMS)}.",
        _PROBLEM,
    ),
]
MethodName = Annotated[str, option("--method", "NAME", "See 'nowait methods'.", _METHOD)]
SolverName = Annotated[
    str,
    option(
        "--solver",
        "NAME",
        "For formulations: highs, cbc, scip, glpk, or any that Pyomo reaches, like gurobi.",
        _METHOD,
    ),
]
Gap = Annotated[
    float | None,
    option("--gap", "SHARE", "Stop this close to the bound; 0.01 is 1%.", _LIMITS),
]
Start = Annotated[
    str | None,
    option("--start", "START", "A warm start: a method, an order like J3,J1,J2, or none.", _METHOD),
]
MethodOptions = Annotated[
    list[str] | None,
    option("--option", "NAME=VALUE", "An option of the method. Repeatable.", _METHOD),
]
Json = Annotated[bool, output_option("--json", "", "Print one JSON value and nothing else.")]
Full = Annotated[bool, output_option("--full", "", "Print long orders and tables in full.")]
Quiet = Annotated[bool, output_option("--quiet", "", "Show no progress and no notices.")]
ResultFiles = Annotated[
    list[str] | None,
    output_option(
        "--out",
        "FILE",
        "Write the schedule (.csv, .xlsx, .json), a Gantt chart (.png, .svg, .pdf) or a report "
        "(.html). NAME.convergence.png charts the search. Repeatable.",
    ),
]


@dataclass(frozen=True)
class Constraints:
    cap: Annotated[
        list[str] | None,
        option("--cap", "TERM=VALUE", "An upper limit on a term. Repeatable.", _PROBLEM),
    ] = None
    hard_due_dates: Annotated[
        bool, option("--hard-due-dates", "", "Treat due dates as deadlines.", _PROBLEM)
    ] = False
    idle: Annotated[
        str,
        option("--idle", "none|allowed", "Whether jobs may start later than they could.", _PROBLEM),
    ] = "none"

    def __post_init__(self) -> None:
        if self.idle.lower() not in ("none", "allowed"):
            raise unknown_name("--idle value", self.idle, ("none", "allowed"))

    def arguments(self) -> dict[str, Any]:
        return {
            "caps": assignments(self.cap, "--cap", "completion=5200"),
            "hard_due_dates": self.hard_due_dates,
            "idle": self.idle.lower() == "allowed",
        }


@dataclass(frozen=True)
class SolverSettings:
    solver_option: Annotated[
        list[str] | None,
        option(
            "--solver-option",
            "NAME=VALUE",
            "An option of the MILP solver; in compare also SOLVER:NAME=VALUE. Repeatable.",
            _METHOD,
        ),
    ] = None
    log: Annotated[
        str | None,
        option("--log", "FILE", "Write the MILP solver's log; - for standard error.", _METHOD),
    ] = None

    def check_log(self, inputs: Sequence[object], outputs: Iterable[str] | None) -> None:
        """The log may replace neither an input nor a file of --out."""
        if self.log not in (None, "-"):
            from nowait.reports.output import check_output

            log = Path(str(self.log))
            check_output(log, inputs, [log.suffix.lower()])
            if log.resolve() in [Path(path).resolve() for path in outputs or ()]:
                raise InputError(f"{log} is named by both --log and --out")

    def arguments(self, *, by_solver: bool = False) -> dict[str, Any]:
        options: dict[str, Any] = {}
        given = assignments(self.solver_option, "--solver-option", "mip_heuristic_effort=0.2")
        for text, value in given.items():
            solver, _, name = text.rpartition(":") if by_solver else ("", "", text)
            (options.setdefault(solver, {}) if solver else options)[name] = value
        return {"solver_options": options, "log": self.log}


@dataclass(frozen=True)
class Limits:
    time_limit: Annotated[
        float | None,
        option("--time-limit", "SECONDS", "60 by default; inf for no limit.", _LIMITS),
    ] = None
    threads: Annotated[int | None, option("--threads", "N", "All cores by default.", _LIMITS)] = (
        None
    )
    seed: Annotated[
        int | None, option("--seed", "N", "For random choices; 0 by default.", _LIMITS)
    ] = None
    memory_limit: Annotated[
        float | None, option("--memory-limit", "GB", "4 by default.", _LIMITS)
    ] = None

    def arguments(self) -> dict[str, Any]:
        return given_fields(self)


def given_fields(group: Any) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults hold for the rest."""
    return {name: value for name, value in asdict(group).items() if value is not None}


def assignments(texts: Iterable[str] | None, flag: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f"{flag} {text!r}: expected a name and a value, like {example}")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice, as {found[name]} and as {value}")
    return found


def method_options(texts: Iterable[str] | None) -> dict[str, str]:
    return assignments(texts, "--option", "iterations=1000")
