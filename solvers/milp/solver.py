"""A MILP solver as the user asked for it: which one, with which options, and where its log goes."""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nowait.problem.errors import InputError
from nowait.solvers.milp.options import keeps_proofs


@dataclass(frozen=True)
class Log:
    """Where a solver's own log goes: any of standard output, standard error and a file."""

    to_output: bool = False
    to_error: bool = False
    path: Path | None = None

    @classmethod
    def opened(cls, tee: bool, log: str | os.PathLike[str] | None) -> "Log":
        """Empty the file `log`, so that every solve of one command can add to it."""
        if log is None or str(log) == "-":
            return cls(bool(tee), log is not None)
        if not isinstance(log, str | os.PathLike):
            raise InputError(f"log: expected the path of a file, not {log!r}")
        try:
            Path(log).write_bytes(b"")
        except OSError as error:
            raise InputError(f"cannot write the log {log}: {error.strerror}") from None
        return cls(bool(tee), path=Path(log).absolute())

    def __bool__(self) -> bool:
        return self.to_output or self.to_error or self.path is not None

    def write(self, text: str) -> None:
        with suppress(OSError):  # a full disk or a closed pipe must not cost the solve
            self._write(text)

    def _write(self, text: str) -> None:
        for wanted, stream in ((self.to_output, sys.stdout), (self.to_error, sys.stderr)):
            if wanted:
                print(text, end="", file=stream, flush=True)
        if self.path is not None:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(text)


@dataclass(frozen=True)
class Solver:
    """`require_solver` makes one. `driver` is the module of this package that runs it."""

    name: str
    driver: str
    options: Mapping[str, Any] = field(default_factory=dict)
    executable: str | None = None  # in place of the program that the driver would find
    interface: tuple[str, str] | None = None  # the module and name of a Pyomo solver's class
    log: Log = field(default=Log(), compare=False)

    def __str__(self) -> str:
        return self.name

    @property
    def label(self) -> str:
        """The name with the options, to tell runs apart."""
        return " ".join([self.name, *(f"{name}={value}" for name, value in self.options.items())])

    @property
    def doubtful_options(self) -> list[str]:
        """The options under which the solver's bounds and proofs do not count."""
        return [name for name in self.options if not keeps_proofs(self.driver, name)]

    def plain(self) -> "Solver":
        """The same solver for work of our own, without the user's options and log."""
        return replace(self, options={}, log=Log())


HIGHS = Solver("highs", "highs")
