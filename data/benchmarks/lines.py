"""Text as numbered lines, for the formats that are rows of numbers."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.data.grids.cells import quoted
from nowait.data.grids.grid import check_extent
from nowait.problem.errors import InputError

NUMBERS = re.compile(r"(?:-?[0-9]{1,15}(?:\.[0-9]{1,15})?(?:[eE][+-]?[0-9]{1,2})?(?:\s++|$))++")


class NumberedLine(NamedTuple):
    number: int
    text: str

    @property
    def numeric(self) -> bool:
        return bool(NUMBERS.fullmatch(self.text))

    @property
    def words(self) -> list[str]:
        return self.text.split()


class Lines:
    """The lines that are not blank or comments, read from first to last."""

    def __init__(self, text: str, source: str) -> None:
        check_extent(source, text.count("\n"), 0)
        stripped = (line.partition("#")[0].strip() for line in text.split("\n"))
        self.all = [NumberedLine(number, line) for number, line in enumerate(stripped, 1) if line]
        self.source, self.at = source, 0

    def peek(self, ahead: int = 0) -> NumberedLine | None:
        return self.all[self.at + ahead] if self.at + ahead < len(self.all) else None

    def error(self, cause: str, line: NumberedLine | None = None) -> InputError:
        line = line or self.peek() or self.all[-1]
        return InputError(f"{self.source}, line {line.number}: {cause}")

    def matrix(self, count: int, width: int, what: str, *, least: int = 0) -> NDArray[Any]:
        """The next `count` lines, each of `width` numbers that are at least `least`."""
        block = self.all[self.at : self.at + count]
        for done, line in enumerate(block):
            if not line.numeric:
                odd = next(word for word in line.words if not NUMBERS.fullmatch(word))
                raise self.error(
                    f"expected row {done + 1} of {count} of {what}, not {quoted(odd)}", line
                )
            if len(line.words) != width:
                raise self.error(f"expected {width} numbers of {what}, not {len(line.words)}", line)
            if "-" in line.text and min(map(float, line.words)) < least:
                raise self.error(f"a negative number among the {what}", line)
        if len(block) < count:
            raise self.error(
                f"the file ends after {len(block)} of {count} rows of {what}", self.all[-1]
            )
        self.at += count
        decimals = any(re.search("[.eE]", line.text) for line in block)
        return np.array([line.words for line in block], dtype=object if decimals else np.int64)
