"""Finding a study file and splitting it into blocks."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nowait.experiments.studies.section import Section
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.limits import MAX_INPUT_BYTES

FORMAT_VERSION = 1
SIZES = ("quick", "full")
Source = str | os.PathLike[str] | Mapping[str, Any]
LIMIT_KEYS = ("time_limit", "gap", "threads", "memory_limit", "grace")
RUN_KEYS = ("solvers", "solver_options", "starts", "seeds", *LIMIT_KEYS)
_PROBLEM_KEYS = ("instances", "generate", "read", "objectives", "caps", "hard_due_dates", "idle")
_SETTINGS = (*_PROBLEM_KEYS, "methods", *RUN_KEYS, "skip")
_REPORT_KEYS = ("title", "notes", "baseline", "cliffs", "table", "plot", "test")
_TOP_KEYS = ("format_version", "name", *_REPORT_KEYS, "block", *_SETTINGS, *SIZES)


@dataclass(frozen=True)
class StudyFile:
    name: str
    home: Path  # where relative paths start
    top: Section

    def sections(self) -> dict[str, Section]:
        """The blocks as written, by name. A file without blocks is one block."""
        named: dict[str, Section] = {}
        tables = self.top.tables("block", ("name", *_SETTINGS, *SIZES))
        for number, section in enumerate(tables, 1):
            name = section.one("name", str, f"block {number}")
            if name in named:
                raise InputError(f"{section.where('name')}: two blocks are named {name!r}")
            named[name] = section
        return named or {self.name: Section({}, self.top.place)}

    def blocks(self, size: str) -> dict[str, Section]:
        """The settings of each block that runs at `size`."""
        if size not in SIZES:
            raise unknown_name("size", size, SIZES)
        shared = _at_size(self.top, size)
        blocks = {name: shared.under(_at_size(own, size)) for name, own in self.sections().items()}
        kept = {name: block for name, block in blocks.items() if not block.one("skip", bool)}
        if not kept:
            raise InputError(f"{self.top.where('skip')}: the {size} size skips every block")
        return kept

    def layout(self) -> dict[str, Any]:
        """What the file says about its report."""
        return {key: self.top.values[key] for key in _REPORT_KEYS if key in self.top}


def _at_size(section: Section, size: str) -> Section:
    overrides = {name: section.table(name, _SETTINGS) for name in SIZES}
    merged = section.under(overrides[size])
    merged.place = section.place
    return merged


def shipped_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("shipped").glob("*.toml"))}


def load_study(source: Source) -> StudyFile:
    """The study in a TOML file, the shipped one of that name, or the one in a dict."""
    if isinstance(source, Mapping):
        values, place, name, home = source, "study", "study", Path()
    elif isinstance(source, str | os.PathLike):
        path = _locate(source)
        values, place, name, home = _parse(path), str(source), path.stem, path.parent
    else:
        raise InputError(f"expected a study file, a name or a dict, not {type(source).__name__}")
    if (version := values.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{place}: format_version: this nowait reads {FORMAT_VERSION}, not {version!r}. "
            "Upgrade nowait"
        )
    top = Section(values, place, _TOP_KEYS)
    return StudyFile(top.one("name", str, name), home, top)


def _locate(source: str | os.PathLike[str]) -> Path:
    path, shipped = Path(source), shipped_files()
    if os.path.isfile(path):
        return path
    if str(source) in shipped:
        return shipped[str(source)]
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{source}: no such file")
    raise unknown_name("study", str(source), shipped)


def _parse(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_INPUT_BYTES:
            raise InputError(f"{path}: the file is above the limit of {MAX_INPUT_BYTES:,} bytes")
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not a TOML file in UTF-8: {error}") from None
