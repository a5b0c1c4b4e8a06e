"""All that the commands print: results on standard output, the rest on standard error."""

import io
import json
import logging
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from nowait.problem.errors import InputError

_log = logging.getLogger("nowait")
# Control characters, line separators and marks that reverse the direction of the text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str, stream: TextIO | None = None) -> str:
    """`text` with a visible escape for whatever would steer the terminal, or it cannot show."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    visible = _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], text)
    return visible.encode(encoding, "backslashreplace").decode(encoding)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def width(stream: TextIO | None = None) -> int | None:
    """The columns of the terminal; None for a pipe or a file, where lines are never broken."""
    return (
        max(40, shutil.get_terminal_size().columns) if is_terminal(stream or sys.stdout) else None
    )


def _paragraph(text: str, indent: int, stream: TextIO | None) -> str:
    line = printable(text, stream)
    if (columns := width(stream)) is not None:
        line = textwrap.fill(line, columns, subsequent_indent=" " * indent, break_on_hyphens=False)
    return line + "\n"


def write(text: str) -> None:
    """Print `text` as it is. If the reader has left, carry on: there may be files to write."""
    try:
        _send(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(f"cannot print the result: {error.strerror}") from None


def _send(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Otherwise Python's last flush, at exit, would fail again and change the exit code.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def show(text: str = "", label: str = "") -> None:
    """Print a paragraph of the result, hanging from `label`."""
    write(_paragraph(label + text, len(label), sys.stdout))


def show_json(value: object) -> None:
    write(json.dumps(value, allow_nan=False) + "\n")


def tell(message: str) -> None:
    """Print a line on standard error."""
    with suppress(OSError):
        _send(sys.stderr, _paragraph(message, 2, sys.stderr))


def complain(message: str) -> None:
    tell("error: " + " ".join(message.split("\n")))


def notice(message: str) -> None:
    """Tell something that --quiet hides."""
    _log.info("%s", message)


def set_quiet(quiet: bool) -> None:
    _log.setLevel(logging.WARNING if quiet else logging.INFO)


def shows_progress() -> bool:
    return is_terminal(sys.stderr) and _log.isEnabledFor(logging.INFO)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def attached() -> Iterator[None]:
    """Show the library's log while a command runs."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for the help, which Typer prints
    handler, level = _Teller(), _log.level
    _log.addHandler(handler)
    set_quiet(False)
    try:
        yield
    finally:
        _log.removeHandler(handler)
        _log.setLevel(level)
