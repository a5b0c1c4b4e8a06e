"""`build`: a model that leaves the package, to be changed, stored and solved by anybody."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from nowait.models.building import Origin, assemble, origin_of
from nowait.models.horizon import read_horizon, with_horizon
from nowait.models.pickling import StorableValuation, forget_rules
from nowait.models.preparing import what_is_unprepared
from nowait.problem.errors import InputError
from nowait.problem.goals.objective import Objective
from nowait.problem.problem import Problem
from nowait.problem.shop.instance import Instance

# The parts of Pyomo that hand a model to a solver or write it to a file.
_PYOMO_READERS = (
    *("pyomo.opt.", "pyomo.solvers.", "pyomo.repn.plugins."),
    *("pyomo.contrib.solver.", "pyomo.contrib.appsi."),
)


def build(
    shop: Instance,
    name: str,
    objective: str | Objective = "makespan",
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    horizon: object = None,
    strengthen: bool = False,
    options: Mapping[str, object] | None = None,
) -> pyo.ConcreteModel:
    """A formulation as a Pyomo model, to change, export or pass to `solve_model`.

    Parameters
    ----------
    shop : Instance
        The jobs, the machines and the rules.
    name : str
        One of the formulations in `nowait.methods()`, such as "yll".
    objective : str or Objective
        A sum of terms, such as "makespan+2*tardiness".
    caps : mapping, optional
        The greatest value allowed for each of some terms.
    hard_due_dates : bool
        Whether the due dates are deadlines too.
    idle : bool
        Whether jobs may wait on purpose. Otherwise each starts as early as it can.
    horizon : number, optional
        With `idle` or in a flexible shop, a later time by which all jobs must complete. The default
        leaves room for every date of the shop, but not for any delay that your constraints ask for.
    strengthen : bool
        Whether to add constraints that tighten the relaxation and lose no schedule.
    options : mapping, optional
        The formulation's own options, by name.

    Returns
    -------
    pyomo.environ.ConcreteModel
        `completion[job name]`, `term[name]` and `objective` are in the units of `shop`. The model
        can be cloned and pickled. If you change it, call `prepare` before Pyomo's own solve.
    """
    if not isinstance(strengthen, bool):
        raise InputError(f"strengthen: expected True or False, not {strengthen!r}")
    problem = Problem(shop, objective, caps, hard_due_dates, idle)
    if horizon is not None:
        problem = with_horizon(problem, read_horizon(problem, horizon))
    model = assemble(
        problem, name, strengthen=strengthen, sealed=False, options=options, kind=ChangeableModel
    )
    forget_rules(model)
    if (origin := origin_of(model)).values is not None:
        model.nowait = replace(origin, values=StorableValuation(origin))
    return model


class ChangeableModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A `ConcreteModel` that warns when it goes to a solver without the constraints that it needs.

    Pyomo has no hook before a solve, but every interface has to ask for the objective.
    """

    def component_data_objects(self, ctype: Any = None, *more: Any, **named: Any) -> Iterator[Any]:
        if ctype is pyo.Objective:
            _warn_if_unprepared(self)
        found: Iterator[Any] = super().component_data_objects(ctype, *more, **named)
        return found


def _warn_if_unprepared(model: pyo.Block) -> None:
    callers = list(_calling_modules())
    readers = [depth for depth, name in enumerate(callers) if name.startswith(_PYOMO_READERS)]
    if not readers or any(name.startswith("nowait.") for name in callers[2:]):
        return  # the package's own calls bring what they need, and this check is one of them
    if isinstance(getattr(model, "nowait", None), Origin) and (why := what_is_unprepared(model)):
        outside = (
            d for d in range(readers[-1], len(callers)) if not callers[d].startswith("pyomo")
        )
        warnings.warn(
            f"The solver gets another problem than solve_model would solve: {why}. "
            "Call nowait.models.prepare(model) after your last change.",
            stacklevel=1 + next(outside, 0),
        )


def _calling_modules() -> Iterator[str]:
    """The module of each frame on the stack, from the caller's outwards."""
    frame = inspect.currentframe()
    while frame is not None and (frame := frame.f_back) is not None:
        yield str(frame.f_globals.get("__name__"))
