"""The table of commands, and the one place where errors become messages and exit codes."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from nowait import __version__
from nowait.cli import exit_codes, terminal
from nowait.cli.compare import compare
from nowait.cli.compile import compile
from nowait.cli.evaluate import evaluate
from nowait.cli.export import export
from nowait.cli.generate import generate
from nowait.cli.groups import with_groups
from nowait.cli.inspect import inspect
from nowait.cli.methods import methods
from nowait.cli.pareto import pareto
from nowait.cli.report import report
from nowait.cli.solve import solve
from nowait.cli.study import study
from nowait.cli.template import template
from nowait.problem.errors import CheckError, NowaitError

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for command in (
    solve,
    template,
    inspect,
    evaluate,
    compare,
    export,
    pareto,
    generate,
    methods,
    study,
    report,
    compile,
):
    app.command()(with_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.write(f"nowait {__version__}\n")
        raise typer.Exit


@app.callback(epilog="Try it: nowait solve ta001")
def _nowait(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar="", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    """Find and prove the best job order in a no-wait flow shop."""


def run(arguments: Sequence[str] | None) -> int:
    given = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with terminal.attached():
            code = app(arguments if given else ["--help"], "nowait", standalone_mode=False)
        return int(code or exit_codes.DONE)
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        command = "nowait" if context is None else context.command_path
        message = error.format_message()
        message += "" if message.endswith((".", "?")) else "."
        terminal.complain(f"{message} See '{command} --help'.")
    except CheckError as error:
        terminal.complain(str(error))
        return exit_codes.CHECK_FAILED
    except (NowaitError, OSError) as error:
        terminal.complain(str(error))
    except MemoryError:
        terminal.complain("out of memory: try a lower --memory-limit or the method ils")
    return exit_codes.BAD_INPUT
