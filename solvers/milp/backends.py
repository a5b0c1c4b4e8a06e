"""Choosing a solver: our four by name, any other that Pyomo reaches, and whether it runs."""

import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from nowait.problem.errors import InputError, SolverError, unknown_name
from nowait.problem.running import clock
from nowait.solvers.milp.solver import Log, Solver
from nowait.solvers.milp.trial import try_out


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


# The drivers that are used where their library is there. Without it, Pyomo may find a program.
_COMMERCIAL = {"gurobi": "gurobipy", "cplex": "cplex"}


def require_solver(
    solver: Any,
    options: Mapping[str, Any] | None = None,
    *,
    tee: bool = False,
    log: str | os.PathLike[str] | Log | None = None,
) -> Solver:
    """The solver for a name or a Pyomo solver object, once it is known to run with `options`."""
    found = identify(solver, options)
    if found.driver in BACKENDS and not (found.executable or BACKENDS[found.driver].find()):
        raise SolverError(f"the solver {found} is not installed: {BACKENDS[found.driver].install}")
    if (library := _COMMERCIAL.get(found.driver)) and not find_spec(library):
        raise SolverError(f"the solver {found} is not installed: pip install {library}")
    if found.options or found.executable or found.driver not in BACKENDS:
        try_out(found)
    if tee or log is not None:
        return replace(found, log=log if isinstance(log, Log) else Log.opened(tee, log))
    return found


def options_by_solver(
    solvers: Sequence[Any], options: Mapping[str, Any] | None
) -> list[dict[str, Any]]:
    """Each solver's share of `options`. A mapping under a solver's name is for that one alone."""
    _require_mapping(options)
    names, given = [identify(solver).name for solver in solvers], dict(options or {})
    own = {str(key).lower(): part for key, part in given.items() if isinstance(part, Mapping)}
    for name in own.keys() - set(names):
        raise InputError(f"there are options for {name}, but the solvers are {', '.join(names)}")
    shared = {key: value for key, value in given.items() if not isinstance(value, Mapping)}
    return [shared | dict(own.get(name, {})) for name in names]


def _require_mapping(options: object) -> None:
    if not isinstance(options, Mapping | None):
        raise InputError(f"solver_options: expected names with values, not {options!r:.60}")


def identify(solver: Any, options: Mapping[str, Any] | None = None) -> Solver:
    """What `solver` stands for, with `options` over its own. Ours need not be installed."""
    _require_mapping(options)
    found = solver if isinstance(solver, Solver) else _identify(solver)
    given = {**found.options, **(options or {})}
    return replace(found, options={str(name): _plain(name, given[name]) for name in given})


def _identify(solver: Any) -> Solver:
    name = solver.lower() if isinstance(solver, str) else None
    if name in BACKENDS or (name in _COMMERCIAL and find_spec(_COMMERCIAL[name])):
        return Solver(name, name)
    with clock.paused():
        from nowait.solvers.milp import interfaces
    if name is None:
        return interfaces.from_object(solver)
    if name not in (known := interfaces.pyomo_names()):
        likely = [*BACKENDS, *_COMMERCIAL, "xpress", *get_close_matches(name, known)]
        error = unknown_name("solver", solver, dict.fromkeys(likely))
        raise InputError(f"{error}, or another name that Pyomo's SolverFactory has")
    try:
        return interfaces.from_name(name)
    except SolverError:
        if name in _COMMERCIAL:
            return Solver(name, name)  # whose error names the package to install
        raise


def _plain(name: str, value: Any) -> Any:
    """A value that can go to another process, and into a study's folder."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float | None):
        raise InputError(f"solver option {name}: expected a number or text, not {value!r:.60}")
    return value
