"""The solvers by name, and whether they are installed."""

import os
import shutil
from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple

from nowait.problem.errors import SolverError, unknown_name


def find_cbc() -> str | None:
    """The binary that PuLP brings, or else one on the PATH."""
    if find_spec("pulp") is not None:
        import pulp

        path = getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", "")
        if os.access(path, os.X_OK):
            return str(path)
    return shutil.which("cbc")


def find_glpk() -> str | None:
    return shutil.which("glpsol")


class Backend(NamedTuple):
    """The module of the same name in this package has the `solve`."""

    find: Callable[[], object]
    install: str


BACKENDS = {
    "highs": Backend(lambda: find_spec("highspy"), "pip install highspy"),
    "cbc": Backend(find_cbc, "pip install 'pulp<4', which brings it"),
    "scip": Backend(lambda: find_spec("pyscipopt"), "pip install pyscipopt (the extra 'scip')"),
    "glpk": Backend(
        find_glpk, "apt install glpk-utils, or brew install glpk, so that glpsol is on the PATH"
    ),
}


def require_solver(name: str) -> str:
    """The solver's name as the table has it, or an error that says how to install it."""
    known = str(name).lower()
    if known not in BACKENDS:
        raise unknown_name("solver", name, BACKENDS)
    if not BACKENDS[known].find():
        raise SolverError(f"the solver {known} is not installed: {BACKENDS[known].install}")
    return known
