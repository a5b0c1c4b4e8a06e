"""The parts of a report, apart from any format."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple


class Pair(NamedTuple):
    """Our figure beside a paper's. NaN is a missing one."""

    ours: float
    paper: float


Cell = str | int | float | Pair | None


@dataclass(frozen=True)
class ReportTable:
    title: str
    header: list[str]
    rows: list[list[Cell]]
    keys: int = 1  # the leading columns that name a row
    note: str = ""

    def text(self) -> list[list[str]]:
        return [[shown(cell) for cell in row] for row in self.rows]

    def data(self) -> tuple[list[str], list[list[object]]]:
        """The header and unrounded rows, with a paper's figures in columns of their own."""
        paired = [
            any(isinstance(c, Pair) for c in column) for column in zip(*self.rows, strict=True)
        ]
        header = [
            name + suffix
            for name, both in zip(self.header, paired, strict=True)
            for suffix in (("", " (paper)") if both else ("",))
        ]
        rows = []
        for row in self.rows:
            cells: list[object] = []
            for cell, both in zip(row, paired, strict=True):
                cells += cell if isinstance(cell, Pair) else [cell, None][: 1 + both]
            rows.append([None if isinstance(c, float) and math.isnan(c) else c for c in cells])
        return header, rows


@dataclass(frozen=True)
class Picture:
    title: str
    png: bytes
    pdf: bytes


@dataclass(frozen=True)
class Chapter:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    parts: list[ReportTable | Picture] = field(default_factory=list)


def shown(cell: Cell) -> str:
    """A cell for reading. A number that is not 0 never reads as 0."""
    if isinstance(cell, Pair):
        return shown(cell.ours) + ("" if math.isnan(cell.paper) else f" ({cell.paper:.10g})")
    if isinstance(cell, str | int):
        return str(cell)
    if cell is None or math.isnan(cell):
        return "–"
    if not math.isfinite(cell) or cell == round(cell) or abs(cell) >= 100_000:
        return f"{cell + 0.0:.0f}"
    if abs(cell) >= 1:
        return f"{cell:.1f}" if abs(cell) >= 1000 else f"{cell:.2f}"
    return f"{cell:.3f}" if abs(cell) >= 0.01 else f"{cell:.2g}"
