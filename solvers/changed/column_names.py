"""Names for a solution that only numbers its columns, from the model's file."""

from pathlib import Path

import numpy as np
from scipy.sparse import csc_array

from nowait.problem.errors import InputError
from nowait.solvers.changed.solution_formats import UnnamedSolution

_MOST_FILES = 20


def name_columns(
    solution: UnnamedSolution, path: Path, model_file: Path | None
) -> dict[str, float]:
    """Without `model_file`, the LP and MPS files beside the solution at `path` are tried."""
    if model_file is None:
        beside = (p for p in path.parent.glob("*") if p.suffix.lower() in (".lp", ".mps"))
        files = sorted(beside, key=lambda file: (file.stem != path.stem, file.name))[:_MOST_FILES]
    elif model_file.is_file():
        files = [model_file]
    else:
        raise InputError(f"{model_file}: no such file")
    found = [values for file in files if (values := _named(solution, file)) is not None]
    if found and all(values == found[0] for values in found):
        return found[0]
    if model_file is not None:
        raise InputError(f"this is no solution of {model_file}")
    raise InputError(
        f"this format has no names, and {'several' if found else 'none'} of the LP and MPS files "
        "beside it fit it. Name the model's file, or let glpsol write with --output"
    )


def _named(solution: UnnamedSolution, file: Path) -> dict[str, float] | None:
    """None unless the file's rows take the values that the solution lists for them."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(file)) == highspy.HighsStatus.kError:
        return None
    model = highs.getLp()
    rows, columns, cells = model.num_row_, model.num_col_, model.a_matrix_
    if len(solution.columns) != columns or len(solution.rows) - rows not in (0, 1):
        return None
    matrix = csc_array((cells.value_, cells.index_, cells.start_), (rows, columns))
    point = np.array(solution.columns)
    room = 1e-6 + 1e-7 * (abs(matrix) @ abs(point))
    # Some versions list the objective as the first or the last row.
    for listed in (solution.rows[:rows], solution.rows[len(solution.rows) - rows :]):
        if (abs(matrix @ point - listed) <= room).all():
            return dict(zip(model.col_names_, solution.columns, strict=True))
    return None
