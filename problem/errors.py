"""The errors that nowait raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class NowaitError(Exception):
    """Base of all our errors. The message is written for the user."""


class InputError(NowaitError, ValueError):
    """A file, value or option is wrong. The message names the place and the cause."""


class UnsupportedError(InputError):
    """The method cannot handle a feature or the size of the problem."""


class SolverError(NowaitError):
    """A solver is missing or failed."""


class CheckError(NowaitError):
    """An answer failed the independent check. This is a bug, in nowait or in a solver."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest one and the choices."""
    choices = list(known)
    close = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(choices[:40]) + (", ..." if len(choices) > 40 else "")
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {listed or 'none'}")
