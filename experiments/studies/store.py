"""A study's folder: the plan, the instances, and a line for every finished run."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from nowait.data.stored.files import atomic_write
from nowait.problem.errors import InputError

FORMAT_VERSIONS = (1, 2, 3)
Record = dict[str, Any]
PLAN, RUNS, INSTANCES = "study.json", "runs.jsonl", "instances.jsonl"
_OTHER_OUTPUT = ("report.md", "report.tex", "report.html", "runs.csv", "tables", "figures")
_SINCE_VERSION_3 = {"solver_options", "solver_program", "gap_limit"}


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)

    @contextmanager
    def locked(self) -> Iterator["Store"]:
        """Take the folder for writing. The lock goes with the process, however that ends."""
        try:
            self._require_ours()
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = sqlite3.connect(self.folder / ".lock", timeout=0.5)  # locks on every system
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{self.folder}: cannot write to the folder: {error}") from None
        with closing(lock):
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                cause = "another study is running there" if "locked" in str(error) else error
                raise InputError(f"{self.folder}: cannot take the folder: {cause}") from None
            for name in (RUNS, INSTANCES):
                self._drop_torn_line(name)
            yield self

    def _require_ours(self) -> None:
        # Listed first: a command that starts beside this one writes the plan before the rest.
        taken = [n for n in (RUNS, INSTANCES, *_OTHER_OUTPUT) if (self.folder / n).exists()]
        if (self.folder / PLAN).exists():
            self.plan()
        elif taken:
            raise InputError(f"{self.folder}: not a study's folder, and {taken[0]} is in the way")

    def _drop_torn_line(self, name: str) -> None:
        """A kill in the middle of a write leaves a last line without its end."""
        path = self.folder / name
        try:
            if path.exists() and not (content := path.read_bytes()).endswith(b"\n"):
                os.truncate(path, content.rfind(b"\n") + 1)
        except OSError as error:
            raise InputError(f"{path}: cannot write the file: {error.strerror}") from None

    def write_plan(self, plan: Record) -> None:
        with atomic_write(self.folder / PLAN) as temporary:
            text = json.dumps({"format_version": _version(plan["runs"]), **plan}, default=str)
            temporary.write_text(text + "\n", encoding="utf-8")

    def plan(self) -> Record:
        path = self.folder / PLAN
        try:
            return _parse(path.read_bytes(), str(path), ("name", "size", "layout", "runs"))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Is this a study's folder?") from None

    def append(self, name: str, records: Iterable[Record]) -> None:
        """Add lines, and return once they are on the disk."""
        path = self.folder / name
        try:
            with path.open("ab") as file:
                for record in records:
                    line = json.dumps({"format_version": _version([record]), **record})
                    file.write(line.encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{path}: cannot write the file: {error.strerror}") from None

    def records(self, name: str = RUNS) -> dict[str, Record]:
        """The complete lines by key. Of two with one key, the later counts."""
        path = self.folder / name
        lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
        parsed = (
            _parse(line, f"{path}, line {number}", ("key",))
            for number, line in enumerate(lines, 1)
            if line.strip()
        )
        return {record["key"]: record for record in parsed}


def _version(runs: Sequence[Record]) -> int:
    """The least that holds the runs. An older reader would report them without these settings."""
    if any(run.keys() & _SINCE_VERSION_3 for run in runs):
        return 3
    return 2 if any(run.get("idle") for run in runs) else 1


def _parse(text: bytes, place: str, required: Iterable[str]) -> Record:
    try:
        record = json.loads(text)
    except ValueError as error:
        raise InputError(f"{place}: damaged, or not written by a study: {error}") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if version not in (None, *FORMAT_VERSIONS):
        raise InputError(
            f"{place}: format_version is {version!r:.20}, and this nowait reads "
            f"up to {FORMAT_VERSIONS[-1]}. Upgrade nowait"
        )
    if version is None or not all(key in record for key in required):
        raise InputError(f"{place}: damaged, or not written by a study")
    return dict(record)
