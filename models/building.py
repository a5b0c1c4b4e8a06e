"""From a problem and a formulation to a Pyomo model."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import pyomo.environ as pyo

from nowait.models.catalog import Formulation, find_formulation
from nowait.models.constraints.machine_idle import machine_idle
from nowait.models.constraints.no_idle import no_idle_block
from nowait.models.constraints.order import add_rules, changeovers, needs_successors
from nowait.models.constraints.strengthening import add_valid_inequalities
from nowait.models.constraints.successors import add_successors, complete_path
from nowait.models.constraints.terms import add_goal
from nowait.models.formulations.ties import add_ties, needs_ties
from nowait.models.options import check_options
from nowait.models.parameters.shop import JobData, Options, ShopData, Valuation
from nowait.models.registered import formulate_registered
from nowait.models.stages.parameters import StageData
from nowait.problem.errors import InputError
from nowait.problem.problem import Problem


@dataclass(frozen=True)
class Origin:
    """What a model was built from. It is kept as `model.nowait`, and survives `model.clone()`."""

    problem: Problem
    formulation: str
    shop: ShopData | StageData
    positional: bool
    values: Valuation | None  # for the formulation's own variables
    components: frozenset[str]  # any other is the user's
    objective: Any  # the expression
    options: Mapping[str, Any] = field(default_factory=dict)  # the formulation's own
    # The parts as they were built, so that an edit shows. A sealed model records none.
    constraints: tuple[tuple[Any, Any], ...] = ()  # each with its expression
    expressions: tuple[tuple[Any, Any], ...] = ()  # likewise
    bounds: tuple[tuple[Any, "Limits"], ...] = ()  # by variable

    @property
    def strengthen(self) -> bool:
        return self.shop.options.strengthen

    @property
    def times(self) -> tuple[str, ...]:
        """Variables that hold times. Constraints tie all the others that do to one of these."""
        return ("completion", "finish") if self.positional else ("completion",)


class Limits(NamedTuple):
    lower: float | None
    upper: float | None
    fixed_at: float | None
    is_integer: bool


def limits(variable: Any) -> Limits:
    fixed_at = variable.value if variable.fixed else None
    return Limits(variable.lb, variable.ub, fixed_at, variable.is_integer())


def assemble(
    problem: Problem,
    name: str,
    check_time: Callable[[], None] | None = None,
    *,
    strengthen: bool = False,
    sealed: bool = True,
    upper: int | None = None,
    options: Mapping[str, Any] | None = None,
    kind: type[pyo.ConcreteModel] = pyo.ConcreteModel,
) -> pyo.ConcreteModel:
    """Let the formulation keep the jobs apart, and add all the rest. See `Options`.

    `formulate(model, shop)` finds `model.jobs` and `model.completion`. These names have a meaning
    if it uses them: `follows[i, j]` (j directly after i), `before[i, j]` (i anywhere before j),
    `makespan`, and `no_idle` (constraints that make every job start as early as it can). It may
    return a function that gives the values of its other variables in a schedule. Its further
    parameters are its `options`.
    """
    formulation = find_formulation(name)
    formulation.check(problem)
    options = check_options(formulation, options)
    arguments = problem, check_time, Options(strengthen, sealed, upper)
    shop = StageData(*arguments) if problem.shop.flexible else ShopData(*arguments)
    model, values = kind(formulation.name), None
    with failing_quietly():
        _add_completions(model, shop)
        if isinstance(shop, StageData):
            formulation.load(flexible=True)(model, shop)
        else:
            values = _add_sequence(model, shop, formulation, options)
    model.nowait = Origin(
        problem=problem,
        formulation=formulation.name,
        shop=shop,
        positional=formulation.positional,
        values=values,
        components=frozenset(model.component_map()),
        objective=model.objective.expr,
        options=options,
        **({} if sealed else _record(model)),
    )
    return model


def _add_completions(model: pyo.Block, shop: JobData) -> None:
    model.jobs = pyo.Set(initialize=shop.jobs)
    model.completion = pyo.Var(model.jobs, bounds=lambda _, j: (shop.earliest[j], shop.latest[j]))


def _add_sequence(
    model: pyo.Block, shop: ShopData, formulation: Formulation, options: Mapping[str, Any]
) -> Valuation | None:
    formulate, positional = partial(formulation.load(), **options), formulation.positional
    if callable(formulation.target):
        values = formulate_registered(formulation.name, formulate, model, shop)
    else:
        values = formulate(model, shop)
    if model.component("follows") is None:
        if needs_successors(shop) or shop.options.strengthen:
            add_successors(model, model, shop)
    elif not positional:
        complete_path(model, model.completion, shop)
    add_rules(model, shop, positional)
    if shop.pays_earliness and not shop.idle and model.component("no_idle") is None:
        model.no_idle = no_idle_block(model, shop)
    ends = model.finish if positional else None
    add_goal(model, shop, lambda: changeovers(model, shop), ends, lambda: machine_idle(model, shop))
    if positional and (needs_ties(shop) or not shop.options.sealed):
        add_ties(model, shop)
    if shop.options.strengthen:
        add_valid_inequalities(model, shop, positional)
    return values


def _record(model: pyo.Block) -> dict[str, Any]:
    """The fields of `Origin` against which edits show."""
    parts = model.component_data_objects
    return {
        "constraints": tuple((part, part.expr) for part in parts(pyo.Constraint)),
        "expressions": tuple((part, part.expr) for part in parts(pyo.Expression)),
        "bounds": tuple((variable, limits(variable)) for variable in parts(pyo.Var)),
    }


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
