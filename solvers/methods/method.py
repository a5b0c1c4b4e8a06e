"""A row of the method table."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal, get_args

from nowait.problem.errors import InputError, unknown_name
from nowait.problem.exact import exact
from nowait.problem.goals.capabilities import BASIC_FEATURES, JOB_TERMS
from nowait.problem.problem import FEATURES, Problem
from nowait.problem.running import clock

_SWITCHES = {"true": True, "on": True, "yes": True, "1": True}
_SWITCHES |= {"false": False, "off": False, "no": False, "0": False}


@dataclass(frozen=True)
class Method:
    """`target` is called as `run(search, **options)`; its keyword-only parameters are options."""

    name: str
    kind: Literal["engine", "milp", "exact", "heuristic"]
    target: str | Callable[..., None]  # "module:function" below nowait, imported on first use
    summary: str
    source: str = ""
    reconstruction: bool = False  # built from an outline, as the original was not available
    terms: frozenset[str] = JOB_TERMS
    features: frozenset[str] = BASIC_FEATURES
    needs_due: bool = False
    fixed: Mapping[str, Any] = field(default_factory=dict)  # options that this row sets
    # Lists a formulation's own options, which `run` passes on to it.
    own_parameters: Callable[[], dict[str, inspect.Parameter]] = dict

    @property
    def proves(self) -> bool:
        return self.kind != "heuristic"

    def load(self) -> Callable[..., None]:
        if callable(self.target):
            return self.target
        module, _, name = self.target.partition(":")
        with clock.paused():
            run: Callable[..., None] = getattr(import_module(f"nowait.{module}"), name)
        return run

    def obstacle(self, problem: Problem) -> str | None:
        """What in `problem` this method cannot handle, if anything."""
        if terms := problem.objective.factors.keys() - self.terms:
            return f"the objective term {', '.join(sorted(terms))}"
        # The feature "caps" stands for caps on any of the jobs' terms, whatever the objective is.
        if terms := problem.caps.keys() - JOB_TERMS - self.terms:
            return f"a cap on {', '.join(sorted(terms))}"
        if features := problem.features - self.features:
            return " or ".join(FEATURES[name] for name in sorted(features))
        if problem.features >= {"stages", "rows"}:
            return "added rows in a flexible shop"
        if self.needs_due and problem.shop.due is None and problem.shop.deadline is None:
            return "jobs without due dates"
        return None

    def parameters(self) -> dict[str, inspect.Parameter]:
        """The options that a user may set."""
        of_run = {
            name: parameter
            for name, parameter in inspect.signature(self.load(), eval_str=True).parameters.items()
            if parameter.kind is parameter.KEYWORD_ONLY and name not in self.fixed
        }
        with clock.paused():
            return of_run | self.own_parameters()

    def read_options(self, options: Mapping[str, object]) -> dict[str, Any]:
        """The arguments for `run`: the user's options, which may be text, and the fixed ones."""
        parameters, arguments = self.parameters(), dict(self.fixed)
        for given, value in options.items():
            name = str(given).replace("-", "_")
            if name not in parameters:
                raise unknown_name(f"option of {self.name}", given, parameters)
            arguments[name] = _convert(value, parameters[name].annotation, f"option {given}")
        return arguments


def _convert(value: object, annotation: Any, what: str) -> object:
    types = get_args(annotation) or (annotation,)
    if value is None and type(None) in types:
        return None
    if bool in types:
        if str(value).lower() not in _SWITCHES:
            raise InputError(f"{what}: expected true or false, not {value!r}")
        return _SWITCHES[str(value).lower()]
    if int not in types and float not in types:
        return value
    number = exact(value, what)
    if not 0 <= number <= 10**18 or (float not in types and number.denominator != 1):
        kind = "number" if float in types else "whole number"
        raise InputError(f"{what}: expected a {kind} from 0 to 1e18, not {value!r}")
    return float(number) if float in types else int(number)
