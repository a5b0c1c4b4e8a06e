"""The text of a solution file, which Gurobi and CPLEX compress if its name says so."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from codecs import BOM_UTF16_LE
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nowait.data.grids.decoding import load
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_INPUT_BYTES


def _only_member(packed: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(packed)
    if len(members := archive.infolist()) != 1:
        raise ValueError(f"it holds {len(members)} files, not one")
    return archive.open(members[0])


# By a file's first bytes.
_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"PK\x03\x04": _only_member,
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, lzma.LZMAError, zlib.error)


def read_text(path: Path) -> str:
    data = load(path)
    if opener := next((o for mark, o in _OPENERS.items() if data.startswith(mark)), None):
        try:
            with opener(io.BytesIO(data)) as file:
                data = file.read(MAX_INPUT_BYTES + 1)
        except (*_DAMAGE, zipfile.BadZipFile) as error:
            raise InputError(f"{path}: cannot unpack the file: {error}") from None
        if len(data) > MAX_INPUT_BYTES:
            raise InputError(
                f"{path}: unpacked, the file is above the limit of {MAX_INPUT_BYTES // 10**6} MB"
            )
    # An export's names are ASCII, but PowerShell redirects output as UTF-16.
    text = data.decode("utf-16" if data.startswith(BOM_UTF16_LE) else "utf-8-sig", "replace")
    if "\0" in text:
        raise InputError(f"{path}: this is no text file, nor one packed by gzip, bzip2, xz or zip")
    return text
