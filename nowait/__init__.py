"""MILP models, exact solvers and heuristics for the no-wait flow shop."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# The public names. Each is imported on first use, so that `nowait --help` starts at once.
_HOMES = {
    "CheckError": "problem.errors",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "NowaitError": "problem.errors",
    "Objective": "problem.objective",
    "Result": "problem.result",
    "Schedule": "problem.schedule",
    "SolverError": "problem.errors",
    "UnsupportedError": "problem.errors",
    "compare": "experiments.compare",
    "evaluate": "solvers.evaluate",
    "generate": "data.generators",
    "load_result": "data.result_json",
    "methods": "solvers.registry",
    "pareto": "solvers.pareto",
    "plot_convergence": "reports.convergence",
    "plot_front": "reports.front",
    "plot_gantt": "reports.gantt",
    "read": "data.reading",
    "register_formulation": "solvers.registry",
    "register_heuristic": "solvers.registry",
    "report": "experiments.report",
    "solve": "solvers.solve",
    "solve_model": "solvers.milp.user_model",
    "study": "experiments.study",
    "write": "reports.output",
}


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module("nowait.models")
    if name not in _HOMES:
        raise AttributeError(f"module 'nowait' has no attribute {name!r}")
    return getattr(import_module(f"nowait.{_HOMES[name]}"), name)
