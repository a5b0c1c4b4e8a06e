"""`prepare`: the constraints that a changed model needs when nothing will check its answer."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from nowait.models.additions import (
    PREPARED,
    Loopholes,
    is_changed,
    loopholes,
    lost_constraints,
    missing_constraints,
)
from nowait.models.building import origin_of
from nowait.models.pickling import forget_rules
from nowait.models.solutions.starts import Start, load_start, start_plan
from nowait.problem.errors import InputError
from nowait.problem.exact import plain

_TRANSFORMATIONS = {
    pyo.LogicalConstraint: "contrib.logical_to_disjunctive",
    Disjunction: "gdp.bigm",
    Disjunct: "gdp.bigm",
}


def prepare(model: pyo.Block, start: Start = None) -> pyo.Block:
    """Add the constraints that `solve_model` would, so that any solver meets the same problem.

    They keep your changes from being met by a pause, by an overstated term, or by a part of a tick.
    They are in the block `model.nowait_prepared`. Call this again after any further change.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `build`. It is changed in place.
    start : sequence of job names, or Result, optional
        A schedule whose values the variables get, as a warm start. Variables of your own get the
        best values that fit it. If it breaks a constraint, a warning names that.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The same model.
    """
    problem = origin_of(model).problem
    plan = None if start is None else start_plan(problem, start)
    with unprepared(model):
        block = further_constraints(model)
    forget_rules(block)
    model.del_component(PREPARED)
    model.add_component(PREPARED, block)
    if plan is not None:
        load_start(model, plan)
    return model


@contextmanager
def unprepared(model: pyo.Block) -> Iterator[None]:
    """For a while, take away what `prepare` has added."""
    origin_of(model)
    block = model.component(PREPARED)
    if block is not None:
        model.del_component(block)
    try:
        yield
    finally:
        if block is not None:
            model.add_component(PREPARED, block)


def further_constraints(model: pyo.Block) -> pyo.Block:
    """What `prepare` adds to a model that is not prepared, in a block that is not part of it."""
    require_transformed(model)
    origin, found, lost = origin_of(model), loopholes(model), list(lost_constraints(model))
    needs = _needs(model, found)
    has_tour = any(
        variable.local_name == "follows" for variable in model.component_objects(pyo.Var)
    )
    if found.waiting and not has_tour and not all(one.states_problem for one in lost):
        # They come with a tour through all the jobs, which would undo a relaxation.
        found = found._replace(waiting=False)
        warnings.warn(
            "You have changed the formulation's own constraints, so those that start each job as "
            "early as it can are left out: in this model jobs may wait.",
            stacklevel=3,
        )
    block = missing_constraints(model, found=found)
    if restored := [one for one in lost if one.states_problem]:
        warnings.warn(still_holds(str(restored[0].name)), stacklevel=3)
        block.restored_constraints = pyo.ConstraintList()
        for one in restored:
            block.restored_constraints.add(one.expression)
    if _needs_whole_ticks(model):
        times = model.start if origin.problem.shop.flexible else model.completion
        block.ticks = pyo.Var(list(times), within=pyo.NonNegativeIntegers)
        block.whole_ticks = pyo.Constraint(list(times))
        for key, time in times.items():
            block.whole_ticks[key] = time == plain(origin.shop.tick) * block.ticks[key]
    block.needs_met = frozenset(needs)
    return block


def still_holds(name: str) -> str:
    return (
        f"The row {name} still holds as it was built, as do all deadlines, caps and rules of the "
        "shop. To loosen one, build the model again without it, and add a constraint of your own."
    )


def require_transformed(model: pyo.Block) -> None:
    """Refuse logical constraints and disjunctions, unless they have been made linear."""
    for kind, transformation in _TRANSFORMATIONS.items():
        for part in model.component_data_objects(kind, active=True):
            raise InputError(
                f"{part.name} is a {kind.__name__}, which must be made linear first: call "
                f"pyo.TransformationFactory({transformation!r}).apply_to(model)"
            )


def what_is_unprepared(model: pyo.Block) -> str | None:
    """Why the model as it stands is not the problem of `solve_model`, if it is not."""
    block = model.component(PREPARED)
    met = block.needs_met if block is not None and block.active else ()
    return next((need for need in _needs(model, loopholes(model)) if need not in met), None)


def _needs(model: pyo.Block, found: Loopholes) -> list[str]:
    """A phrase for each thing that goes wrong without further constraints."""
    needs = ["your changes can be met by letting a job wait"] if found.waiting else []
    needs += [f"your changes can be met by overstating {v.name}" for v in found.overstating]
    lost = (one.name for one in lost_constraints(model) if one.states_problem)
    needs += [f"it lacks {name}, which is part of the problem" for name in lost]
    if _needs_whole_ticks(model):
        needs.append(f"its times need not be multiples of {plain(origin_of(model).shop.tick)}")
    return needs


def _needs_whole_ticks(model: pyo.Block) -> bool:
    """Constraints on differences of times have whole optima, but those on sums need not."""
    origin = origin_of(model)
    return origin.shop.idle and (bool(origin.problem.capped_sums) or is_changed(model))
