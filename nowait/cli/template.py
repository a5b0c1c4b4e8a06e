"""`nowait template`."""

import os
from typing import Annotated

import typer

from nowait.cli import exit_codes
from nowait.cli.outputs import check_outputs, write_outputs
from nowait.problem.errors import InputError


def template(
    path: Annotated[str, typer.Argument(metavar="FILE", help="The .xlsx file to write.")],
) -> int:
    """Write a workbook to fill in, with every sheet, an example and notes."""
    from nowait.data.forms.template import write_template

    check_outputs([path], [], (".xlsx",))
    # It may be the very workbook that a planner has filled in since.
    if os.path.exists(os.path.expanduser(path)):
        raise InputError(f"{path} exists already. Give another name, or remove it first")
    write_outputs([path], write_template)
    return exit_codes.DONE
