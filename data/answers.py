"""Saved answers: the options that read one kind of table, kept in a file beside it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from nowait.data.doubts import LISTS, items
from nowait.data.grids.decoding import decode, load
from nowait.data.grids.vocabulary import key
from nowait.data.stored.files import atomic_write
from nowait.data.tables.json_input import parse_json
from nowait.data.tables.options import OTHER_TABLES, ReadOptions, split_mark
from nowait.problem.errors import InputError

FILE_NAME = "nowait-answers.json"
_VERSIONS, _MOST = (1, 2), 100
# Next week's plan has another start, and may be another of a file's instances.
_NEVER_SAVED = ("origin", "instance", "earlier_jobs", "answers")
_COLUMN_LISTS = ("ignore_columns", "keep_columns", "accept")


class Saved(NamedTuple):
    """`names` are the table's headers, by which a later export is recognised."""

    names: list[str]
    options: dict[str, str]

    @property
    def version(self) -> int:
        """Version 1 would misread an answer that names another table, or rows by a column."""
        marked = (split_mark(item)[0] for name in LISTS for item in items(self.options.get(name)))
        by_column = "=" in self.options.get("ignore_rows", "") + self.options.get("keep_rows", "")
        return 2 if by_column or any(marked) else 1

    def fits(self, names: list[str]) -> bool:
        """A new column does no harm, unless the answers list all machines or count columns."""
        ours, theirs = list(map(key, self.names)), list(map(key, names))
        by_place = any(
            name.rpartition("=")[2].lstrip("#").isdigit()
            for option in ("columns", *_COLUMN_LISTS)
            for name in items(self.options.get(option))
        )
        rigid = by_place or "machine_columns" in self.options or len(ours) < 3
        return ours == theirs or (not rigid and set(ours) <= set(theirs))

    def under(self, options: ReadOptions, folder: Path) -> ReadOptions:
        """The saved options, where the given ones say nothing else."""
        saved: dict[str, Any] = dict(self.options)
        for rule in saved.keys() & set(OTHER_TABLES):
            saved[rule] = folder / Path(saved[rule]).name
        spoken = {
            key(name.rpartition("=")[2])
            for option in (*LISTS, "machine_columns")
            for name in items(getattr(options, option))
            if option != "accept"
        }
        for option in saved.keys() & set(LISTS) - {"accept"}:
            names = items(saved[option])
            saved[option] = [n for n in names if key(n.rpartition("=")[2]) not in spoken]
        return ReadOptions.of(saved).answered(options.given)


def load_answers(path: Path) -> list[Saved]:
    """The file's entries, the latest first."""
    stored = parse_json(decode(load(path), str(path), "utf-8", []), str(path))
    try:
        if stored["format_version"] not in _VERSIONS:
            raise InputError("it is from a newer nowait")
        found = [Saved(list(t["columns"]), dict(t["options"])) for t in stored["tables"][:_MOST]]
        for names, options in found:
            ReadOptions.of(options)
            if not all(isinstance(text, str) for text in (*names, *options.values())):
                raise TypeError
    except (TypeError, KeyError, ValueError) as error:
        cause = error if isinstance(error, InputError) else "it is damaged"
        raise InputError(
            f"{path}: cannot use the saved answers: {cause}. Delete it, or give --answers none"
        ) from None
    return found


def lasting(options: ReadOptions, folder: Path) -> dict[str, str]:
    """Those of the options that hold for later exports too, as text."""
    found = {}
    for name, value in options.given.items():
        if name in OTHER_TABLES:
            if isinstance(value, str | Path) and Path(value).resolve().parent == folder.resolve():
                found[name] = Path(value).name
        elif name in (*LISTS, "machine_columns"):
            found[name] = ",".join(dict.fromkeys(items(value)))
        elif name not in _NEVER_SAVED:
            found[name] = str(value)
    return {name: text for name, text in found.items() if text}


def save_answers(path: Path, names: list[str], options: Mapping[str, str]) -> None:
    """Add an entry to the file, in place of an earlier one for the same headers."""
    others = [
        saved for saved in (load_answers(path) if path.exists() else []) if saved.names != names
    ]
    entries = [Saved(names, dict(options)), *others][:_MOST]
    tables = [{"columns": saved.names, "options": saved.options} for saved in entries]
    stored = {"format_version": max(saved.version for saved in entries), "tables": tables}
    text = json.dumps(stored, indent=1, ensure_ascii=False)
    with atomic_write(path) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")
