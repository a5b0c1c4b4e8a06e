"""The solvers by name, and whether they are installed."""

import platform
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from nowait.problem.errors import SolverError, unknown_name
from nowait.solvers.milp.solver import Log, Solver


def find_cbc() -> str | None:
    """The binary that PuLP brings, or else one on the PATH: the first that runs here."""
    candidates = [_bundled_cbc(), shutil.which("cbc")]
    if (sys.platform, platform.machine()) == ("darwin", "arm64"):
        candidates.reverse()  # PuLP's is for x86, and runs only if Rosetta is installed
    return next((path for path in candidates if path and _runs(path)), None)


def _bundled_cbc() -> str | None:
    if find_spec("pulp") is None:
        return None
    import pulp

    return getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", None)


@cache
def _runs(cbc: str) -> bool:
    try:
        ended = subprocess.run(
            [cbc, "-quit"], stdin=subprocess.DEVNULL, capture_output=True, timeout=30, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return ended.returncode == 0


def find_glpk() -> str | None:
    return shutil.which("glpsol")


class Backend(NamedTuple):
    """The module of the same name in this package has the `solve`."""

    find: Callable[[], object]
    install: str


BACKENDS = {
    "highs": Backend(lambda: find_spec("highspy"), "pip install highspy"),
    "cbc": Backend(
        find_cbc, "pip install 'pulp<4', which brings it; on Apple Silicon, brew install cbc"
    ),
    "scip": Backend(lambda: find_spec("pyscipopt"), "pip install pyscipopt (the extra 'scip')"),
    "glpk": Backend(
        find_glpk, "apt install glpk-utils, or brew install glpk, so that glpsol is on the PATH"
    ),
}


def require_solver(
    solver: Any,
    options: Mapping[str, Any] | None = None,
    *,
    tee: bool = False,
    log: str | Path | None = None,
) -> Solver:
    """The solver with its options and log, or an error that says how to install it."""
    if isinstance(solver, Solver):
        return solver
    known = str(solver).lower()
    if known not in BACKENDS:
        raise unknown_name("solver", solver, BACKENDS)
    if not BACKENDS[known].find():
        raise SolverError(f"the solver {known} is not installed: {BACKENDS[known].install}")
    return Solver(known, known, dict(options or {}), log=Log.opened(tee, log))
