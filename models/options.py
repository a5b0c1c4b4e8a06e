"""A formulation's own options: the parameters of `formulate` after the model and the shop."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from nowait.models.catalog import Formulation
from nowait.problem.errors import InputError, unknown_name

# What every formulation is run with.
_TAKEN = ("formulation", "relaxation", "relaxation_only", "search", "solver", "strengthen")
_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_TYPES = {kind.__name__: kind for kind in (bool, int, float, str)}


def own_parameters(formulation: Formulation) -> dict[str, inspect.Parameter]:
    """Each has a type, by which text is read: that of its annotation, or else of its default."""
    return {p.name: p.replace(annotation=_type_of(p)) for p in _parameters(formulation.load())}


def _parameters(formulate: Callable[..., Any]) -> list[inspect.Parameter]:
    further = list(inspect.signature(formulate).parameters.values())[2:]
    return [parameter for parameter in further if parameter.kind in _NAMED]


def _type_of(parameter: inspect.Parameter) -> Any:
    annotation = parameter.annotation
    if isinstance(annotation, str):
        annotation = _TYPES.get(annotation, parameter.empty)
    return type(parameter.default) if annotation is parameter.empty else annotation


def check_parameters(name: str, formulate: Callable[..., Any]) -> None:
    """Refuse a function whose options could not be left out, or could not be set."""
    for parameter in _parameters(formulate):
        if parameter.default is parameter.empty:
            raise InputError(f"formulation {name!r}: its option {parameter.name} needs a default")
        if parameter.name in _TAKEN:
            raise InputError(
                f"formulation {name!r}: every formulation has an option {parameter.name} already, "
                "so choose another name"
            )


def check_options(formulation: Formulation, options: Mapping[str, Any] | None) -> dict[str, Any]:
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"options: expected a mapping from names to values, not {options!r}")
    known, checked = own_parameters(formulation), {}
    for given, value in options.items():
        if (name := str(given).replace("-", "_")) not in known:
            raise unknown_name(f"option of {formulation.name}", given, known)
        checked[name] = value
    return checked
