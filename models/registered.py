"""Running a user's formulation, so that its components cannot be taken for the shared ones."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from nowait.models.constraints.quantities import JOB_VARIABLES, defining_constraint
from nowait.models.constraints.terms import maximum_variables
from nowait.models.parameters.shop import ShopData, Valuation
from nowait.problem.errors import InputError

# The names on the model that a formulation may give a meaning to, and the kinds that have it.
_MEANINGFUL = {
    "jobs": (pyo.Set,),
    "completion": (pyo.Var,),
    "follows": (pyo.Var, pyo.Expression),
    "before": (pyo.Var, pyo.Expression),
    "makespan": (pyo.Var, pyo.Expression),
    "no_idle": (pyo.Constraint, pyo.Block),
}
_SHARED_BLOCKS = ("tour", "rules", "strong", "span", "nowait")
_SHARED_CONSTRAINTS = ("deadline", "cap", "first_setup", "no_level_cycle")
_SHARED_VARIABLES = (
    "at_release",
    "level_rank",
    "in_stretch",
    "precedes",
    "term_attains",
    "first_completion",
    "last_completion",
)


def shared_names() -> set[str]:
    """The names that the shared parts of a model add or look for."""
    maxima = maximum_variables()
    return {
        "term",
        "objective",
        *_MEANINGFUL,
        *_SHARED_BLOCKS,
        *_SHARED_CONSTRAINTS,
        *_SHARED_VARIABLES,
        *JOB_VARIABLES,
        *map(defining_constraint, JOB_VARIABLES.values()),
        *maxima,
        *(f"{name}_covers" for name in maxima),
    }


def formulate_registered(
    name: str, formulate: Callable[..., Any], model: pyo.Block, shop: ShopData
) -> Valuation | None:
    """Call `formulate`, deactivate its objectives, and rename what has a shared name."""
    completion = model.completion
    values = formulate(model, shop)
    if not (values is None or values is model or callable(values)):
        raise InputError(
            f"formulation {name!r} returned a {type(values).__name__}: "
            "it should add its rows to the model that it is given"
        )
    jobs = model.component("jobs")
    has_all_jobs = jobs is not None and jobs.ctype is pyo.Set and set(jobs) == set(shop.jobs)
    if model.component("completion") is not completion or not has_all_jobs:
        raise InputError(
            f"formulation {name!r} replaced model.{'completion' if has_all_jobs else 'jobs'}: "
            "it should use the one that it is given"
        )
    # A solver's bound on any other objective says nothing about the one that was asked for.
    for objective in model.component_objects(pyo.Objective):
        objective.deactivate()
    renamed = _rename_collisions(model)
    if values is None or values is model:
        return None
    return lambda ends: {renamed.get(old, old): entries for old, entries in values(ends).items()}


def _rename_collisions(model: pyo.Block) -> dict[str, str]:
    """Put `own_` before each name that collides, and return the variables' new names."""
    shared, renamed = shared_names(), {}
    for component in list(model.component_objects()):
        name, block = component.local_name, component.parent_block()
        if block is model:
            collides = name in shared and component.ctype not in _MEANINGFUL.get(name, ())
        else:  # variables and expressions are known by their local names, in whichever block
            collides = name in shared and component.ctype in (pyo.Var, pyo.Expression)
        if collides:
            new_name = unique_component_name(block, f"own_{name}")
            block.del_component(component)
            block.add_component(new_name, component)
            if component.ctype is pyo.Var:
                renamed[name] = new_name
    return renamed
