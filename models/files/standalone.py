"""A model as it leaves for a file or another library: complete, stamped and labelled."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import pyomo.environ as pyo

from nowait.models.additions import PREPARED, is_added, unused_ties
from nowait.models.building import origin_of
from nowait.models.files.fingerprint import fingerprint
from nowait.models.files.labels import Labeler
from nowait.models.preparing import further_constraints, unprepared
from nowait.models.solutions.starts import all_variables
from nowait.models.stages.operations import index_names
from nowait.problem.errors import InputError


def only_objective(model: pyo.Block) -> Any:
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    if len(goals) != 1:
        raise InputError(f"the model needs one active objective, not {len(goals)}")
    return goals[0]


@contextmanager
def complete(model: pyo.Block) -> Iterator[pyo.Block]:
    """For a while, give the model its further constraints and take its spare ones."""
    with unprepared(model), ExitStack() as undo:
        extra, spare = further_constraints(model), unused_ties(model)
        if spare is not None:
            for constraint in list(spare.component_data_objects(pyo.Constraint, active=True)):
                constraint.deactivate()
                undo.callback(constraint.activate)
        model.add_component(PREPARED, extra)
        undo.callback(model.del_component, extra)
        yield extra


@contextmanager
def fixed_as_constraints(model: pyo.Block, extra: pyo.Block) -> Iterator[None]:
    """Pyomo takes a fixed variable for a constant, and a solution file would then lack it."""
    extra.fixed = pyo.ConstraintList()
    with ExitStack() as undo:
        for variable, _ in origin_of(model).bounds:
            if variable.fixed and variable.value is not None:
                extra.fixed.add(variable == variable.value)
                variable.unfix()
                undo.callback(variable.fix, variable.value, skip_validation=True)
        yield


@contextmanager
def standalone(model: pyo.Block) -> Iterator[Labeler]:
    """For a while, make the model one whose solution can be read back. Gives its labels."""
    origin = origin_of(model)
    with complete(model) as extra, fixed_as_constraints(model, extra):
        # As an integer, the mark is also in the solution files that list only those.
        is_mip = any(variable.is_integer() for variable in all_variables(model))
        mark = pyo.Var(within=pyo.Binary if is_mip else pyo.Reals, bounds=(0, 1), initialize=1)
        extra.add_component(fingerprint(origin.problem, origin.formulation), mark)
        extra.stamp = pyo.Constraint(expr=mark == 1)  # the name is part of the exported format
        ours = set(map(id, extra.block_data_objects()))
        labeler = Labeler(
            index_names(origin.problem.shop),
            lambda part: is_added(model, part) and id(part.parent_block()) not in ours,
        )
        # Namesakes are numbered as they are met, which must be alike in every kind of file.
        for variable in all_variables(model):
            labeler(variable)
        yield labeler
