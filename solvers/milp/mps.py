"""The file through which CBC, SCIP and GLPK are given a program. Column j is called `xj`."""

from collections.abc import Iterator
from math import inf
from pathlib import Path

import numpy as np

from nowait.solvers.milp.task import Program


def write_mps(program: Program, folder: Path) -> Path:
    """Free MPS with every digit and every bound, as the readers' defaults differ."""
    path = folder / "program.mps"
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in _lines(program))
    return path


def _lines(program: Program) -> Iterator[str]:
    sides = list(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True))
    yield "NAME program FREE\nROWS\n N cost"
    for row, (low, high) in enumerate(sides):
        yield f" {'E' if low == high else 'L' if low == -inf else 'G'} r{row}"

    yield "COLUMNS"
    by_column = np.argsort(program.columns, kind="stable")
    rows = np.repeat(np.arange(len(sides)), np.diff(program.row_starts))[by_column].tolist()
    coefficients = program.coefficients[by_column].tolist()
    starts = np.searchsorted(program.columns[by_column], np.arange(len(program.cost) + 1)).tolist()
    marked = False
    for column, cost in enumerate(program.cost.tolist()):
        if program.integer[column] != marked:
            marked = not marked
            yield f" m{column} 'MARKER' '{'INTORG' if marked else 'INTEND'}'"
        yield f" x{column} cost {cost}"
        for entry in range(starts[column], starts[column + 1]):
            yield f" x{column} r{rows[entry]} {coefficients[entry]}"
    if marked:
        yield " m 'MARKER' 'INTEND'"

    yield "RHS"
    for row, (low, high) in enumerate(sides):
        yield f" rhs r{row} {high if low == -inf else low}"
    yield "RANGES"
    for row, (low, high) in enumerate(sides):
        if -inf < low < high < inf:
            yield f" range r{row} {high - low}"
    yield "BOUNDS"
    bounds = zip(program.lower.tolist(), program.upper.tolist(), strict=True)
    for column, (low, high) in enumerate(bounds):
        yield f" MI bound x{column}" if low == -inf else f" LO bound x{column} {low}"
        yield f" PL bound x{column}" if high == inf else f" UP bound x{column} {high}"
    yield "ENDATA"
