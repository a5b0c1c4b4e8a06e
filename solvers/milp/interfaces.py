"""What a Pyomo solver object, of any of the three interfaces, says about the solver it stands for.

The object itself is not used, as the solver runs in another process. Where we have a driver for
the same library or program, that runs it, and so reports each solution as it is found.
"""

import logging
import re
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.opt.base.solvers import UnknownSolver

from nowait.problem.errors import InputError, SolverError
from nowait.solvers.milp.solver import Solver

# Our drivers, by the ends of the names of Pyomo's classes.
_DRIVERS = {
    "highs": r"\.Highs",
    "cbc": r"\.(CBCSHELL|Cbc)",
    "glpk": r"\.GLPKSHELL",
    "scip": r"\.Scip(Direct|Persistent)",
    "gurobi": r"\.(Gurobi(Direct|Persistent)?|GUROBIFILE)",
    "cplex": r"\.(Cplex|CPLEX(Direct|Persistent))",
}
# The settings in an object's `config`, and the options that they stand for.
_SETTINGS = ("time_limit", "threads", "rel_gap", "abs_gap")
_AS_OPTIONS = {
    "highs": ("time_limit", "threads", "mip_rel_gap", "mip_abs_gap"),
    "cbc": ("seconds", "threads", "ratioGap", "allowableGap"),
    "scip": ("limits/time", "lp/threads", "limits/gap", "limits/absgap"),
    "gurobi": ("TimeLimit", "Threads", "MIPGap", "MIPGapAbs"),
    "cplex": ("timelimit", "threads", "mip.tolerances.mipgap", "mip.tolerances.absmipgap"),
}


def pyomo_names() -> list[str]:
    return sorted(name for name in {*pyo.SolverFactory, *NewFactory} if not name.startswith("_"))


def from_name(name: str) -> Solver:
    """The solver that Pyomo has registered as `name`."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):  # it logs what we raise
        made = (pyo.SolverFactory if name in pyo.SolverFactory else NewFactory)(name)
        return from_object(made, name)


def from_object(made: Any, name: str | None = None) -> Solver:
    if isinstance(made, UnknownSolver):
        raise SolverError(f"the solver {made.type} is not installed, or Pyomo does not know it")
    if isinstance(made, type) or not (hasattr(made, "solve") and hasattr(made, "available")):
        raise InputError(f"solver: expected a name or a Pyomo solver object, not {made!r:.60}")
    kind = type(made)
    if kind.__name__ == "LegacySolver":  # the old interface, put on a class of a later one
        kind = kind.__bases__[-1]
    path = f"{kind.__module__}.{kind.__qualname__}"
    driver = next((key for key, end in _DRIVERS.items() if re.fullmatch(f"pyomo.*{end}", path)), "")
    executable = _executable(made)
    if driver:
        return Solver(name or driver, driver, _options(made, driver), executable)
    name = name or str(getattr(made, "name", None) or kind.__name__).lower()
    if kind.__module__ == "__main__" or "." in kind.__qualname__:
        raise InputError(
            f"the solver {name} runs in a process of its own, which cannot import {path}: "
            "define that class at the top level of a module"
        )
    if not _is_available(made):
        raise SolverError(
            f"the solver {name} is not installed, or has no licence: Pyomo cannot use it"
        )
    interface = (kind.__module__, kind.__qualname__)
    return Solver(name, "through_pyomo", _options(made, ""), executable, interface)


def _is_available(made: Any) -> bool:
    try:
        return bool(made.available())
    except Exception:  # each interface has errors of its own
        return False


def _executable(made: Any) -> str | None:
    chosen = getattr(made, "_user_executable", None)
    configured = getattr(getattr(made, "config", None), "executable", None)
    if chosen is None and configured is not None:
        chosen = configured.path()
    return None if chosen is None else str(chosen)


def _options(made: Any, driver: str) -> dict[str, Any]:
    config = made.config.value() if hasattr(made, "config") else {}
    options = dict(config.get("solver_options") or {})
    for holder in (f"{driver}_options", "options"):
        options |= dict(getattr(made, holder, None) or {})
    if config.get("relax_integrality"):
        raise InputError("the solver object relaxes integrality: use the option relaxation instead")
    if config.get("mip_gap") is not None:
        config["rel_gap"] = config["mip_gap"]
    for number, setting in enumerate(_SETTINGS):
        if config.get(setting) is None:
            continue
        if driver not in _AS_OPTIONS:
            raise InputError(
                f"the solver object has config.{setting} set: give time_limit, threads and gap "
                "to nowait instead, or set the solver's own option"
            )
        options.setdefault(_AS_OPTIONS[driver][number], config[setting])
    return options
