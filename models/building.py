"""From a problem and a formulation to a Pyomo model."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from nowait.models.catalog import find_formulation
from nowait.models.no_idle import no_idle_block
from nowait.models.shop import ShopData, Valuation
from nowait.models.successors import add_successors, complete_path
from nowait.models.terms import add_goal
from nowait.problem.errors import InputError
from nowait.problem.instance import Instance
from nowait.problem.objective import Objective
from nowait.problem.problem import Problem


@dataclass(frozen=True)
class Origin:
    """What a model was built from. It is kept as `model.nowait`, and survives `model.clone()`."""

    problem: Problem
    formulation: str
    shop: ShopData
    values: Valuation | None  # for the formulation's own variables
    components: frozenset[str]  # any other is the user's
    objective: Any  # the expression


def build(
    shop: Instance,
    name: str,
    objective: str | Objective = "makespan",
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
) -> pyo.ConcreteModel:
    """The formulation `name` as a plain Pyomo model, to change, export or pass to `solve_model`.

    `model.completion[job name]` and `model.objective` are in the units of `shop`.
    """
    problem = Problem(shop, objective, caps, hard_due_dates)
    return assemble(problem, name)


def assemble(
    problem: Problem, name: str, check_time: Callable[[], None] | None = None
) -> pyo.ConcreteModel:
    """Let the formulation keep the jobs apart, and add all the rest.

    `formulate(model, shop)` finds `model.jobs` and `model.completion`. These names have a meaning
    if it uses them: `follows[i, j]` (j directly after i), `before[i, j]` (i anywhere before j),
    `makespan`, and `no_idle` (rows that make every job start as early as it can). It may return a
    function that gives the values of its other variables in a schedule.
    """
    formulation = find_formulation(name)
    formulation.check_size(problem.shop)
    shop = ShopData(problem, check_time)
    model = pyo.ConcreteModel(formulation.name)
    with failing_quietly():
        model.jobs = pyo.Set(initialize=shop.jobs)
        model.completion = pyo.Var(
            model.jobs, bounds=lambda _, j: (shop.earliest[j], shop.latest[j])
        )
        values = formulation.load()(model, shop)
        if not (values is None or values is model or callable(values)):
            raise InputError(
                f"formulation {name!r} returned a {type(values).__name__}: "
                "it should add its rows to the model that it is given"
            )
        if model.component("follows") is not None:
            complete_path(model, model.completion, shop)
        elif problem.shop.has_setups:
            add_successors(model, model, shop)
        pays_earliness = any("earliness" in t for t in (*problem.objective.factors, *problem.caps))
        if pays_earliness and model.component("no_idle") is None:
            model.no_idle = no_idle_block(model, shop)
        add_goal(model, shop, problem)
    own = frozenset(model.component_map())
    values = None if values is model else values
    model.nowait = Origin(problem, formulation.name, shop, values, own, model.objective.expr)
    return model


def origin_of(model: object) -> Origin:
    origin = getattr(model, "nowait", None)
    if not isinstance(origin, Origin):
        raise InputError(
            f"expected a model made by nowait.models.build, not this {type(model).__name__}"
        )
    return origin


@contextmanager
def failing_quietly() -> Iterator[None]:
    """Keep Pyomo from printing, on standard output, an exception that it goes on to raise."""
    thread, outer = threading.get_ident(), sys.exception()

    def keep(record: logging.LogRecord) -> bool:
        return record.thread != thread or sys.exception() is outer

    logger = logging.getLogger("pyomo.core")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
