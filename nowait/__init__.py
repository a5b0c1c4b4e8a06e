"""MILP models, exact solvers and heuristics for the no-wait flow shop."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nowait import models as models
    from nowait.data.generators import generate as generate
    from nowait.data.reading import read as read
    from nowait.data.stored.result_json import load_result as load_result
    from nowait.experiments.compare.side_by_side import compare as compare
    from nowait.experiments.reporting.report import report as report
    from nowait.experiments.study import study as study
    from nowait.problem.errors import CheckError as CheckError
    from nowait.problem.errors import InputError as InputError
    from nowait.problem.errors import NowaitError as NowaitError
    from nowait.problem.errors import SolverError as SolverError
    from nowait.problem.errors import UnsupportedError as UnsupportedError
    from nowait.problem.goals.objective import Objective as Objective
    from nowait.problem.plans.result import Result as Result
    from nowait.problem.plans.schedule import Schedule as Schedule
    from nowait.problem.shop.instance import Instance as Instance
    from nowait.reports.charts.convergence import plot_convergence as plot_convergence
    from nowait.reports.charts.front import plot_front as plot_front
    from nowait.reports.charts.gantt import plot_gantt as plot_gantt
    from nowait.reports.output import write as write
    from nowait.solvers.changed.solution import evaluate_solution as evaluate_solution
    from nowait.solvers.changed.solved_model import result_from as result_from
    from nowait.solvers.changed.solving import solve_model as solve_model
    from nowait.solvers.evaluate import evaluate as evaluate
    from nowait.solvers.fronts.pareto import pareto as pareto
    from nowait.solvers.methods.registry import methods as methods
    from nowait.solvers.methods.registry import register_formulation as register_formulation
    from nowait.solvers.methods.registry import register_heuristic as register_heuristic
    from nowait.solvers.replan.replanning import replanned as replanned
    from nowait.solvers.solve import solve as solve

__version__ = "0.3.0"

# In a checkout without symbolic links, a text file stands for each link to a sibling folder.
if os.path.isfile(os.path.join(__path__[0], "problem")):
    __path__.append(os.path.dirname(__path__[0]))

# The public names. Each is imported on first use, so that `nowait --help` starts at once.
_HOMES = {
    "CheckError": "problem.errors",
    "InputError": "problem.errors",
    "Instance": "problem.shop.instance",
    "NowaitError": "problem.errors",
    "Objective": "problem.goals.objective",
    "Result": "problem.plans.result",
    "Schedule": "problem.plans.schedule",
    "SolverError": "problem.errors",
    "UnsupportedError": "problem.errors",
    "compare": "experiments.compare.side_by_side",
    "evaluate": "solvers.evaluate",
    "evaluate_solution": "solvers.changed.solution",
    "generate": "data.generators",
    "load_result": "data.stored.result_json",
    "methods": "solvers.methods.registry",
    "pareto": "solvers.fronts.pareto",
    "plot_convergence": "reports.charts.convergence",
    "plot_front": "reports.charts.front",
    "plot_gantt": "reports.charts.gantt",
    "read": "data.reading",
    "register_formulation": "solvers.methods.registry",
    "register_heuristic": "solvers.methods.registry",
    "replanned": "solvers.replan.replanning",
    "report": "experiments.reporting.report",
    "result_from": "solvers.changed.solved_model",
    "solve": "solvers.solve",
    "solve_model": "solvers.changed.solving",
    "study": "experiments.study",
    "write": "reports.output",
}
__all__ = ["models", *_HOMES]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module("nowait.models")
    if name not in _HOMES:
        raise AttributeError(f"module 'nowait' has no attribute {name!r}")
    return getattr(import_module(f"nowait.{_HOMES[name]}"), name)
