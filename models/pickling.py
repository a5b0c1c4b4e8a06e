"""What it takes to pickle a model, whose formulation is written with local functions."""

import inspect
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.initializer import InitializerBase

from nowait.models.building import Origin, assemble, origin_of
from nowait.models.catalog import FORMULATIONS
from nowait.models.parameters.shop import Timetable, Valuation, Values


def forget_rules(model: pyo.Block) -> None:
    """Pyomo keeps the functions that built each component, and local ones cannot be pickled."""
    for component in model.component_objects():
        if not getattr(component, "_dense", True):
            continue  # a sparse variable needs them for the entries yet to come
        for name, held in vars(component).items():
            if isinstance(held, InitializerBase) and _holds_function(held):
                setattr(component, name, None)


def _holds_function(initializer: Any) -> bool:
    slots = (slot for kind in type(initializer).__mro__ for slot in vars(kind).get("__slots__", ()))
    parts = (getattr(initializer, slot, None) for slot in slots)
    return any(
        _holds_function(part) if isinstance(part, InitializerBase) else inspect.isfunction(part)
        for part in parts
    )


class StorableValuation:
    """A formulation's function for its own variables. After pickling it is made anew."""

    def __init__(self, origin: Origin) -> None:
        self._function: Valuation | None = origin.values
        self._problem, self._name = origin.problem, origin.formulation
        self._strengthen, self._options = origin.strengthen, origin.options

    def __call__(self, ends: Timetable) -> Values:
        if self._function is None and self._name in FORMULATIONS:
            again = assemble(
                self._problem,
                self._name,
                strengthen=self._strengthen,
                sealed=False,
                options=self._options,
            )
            self._function = origin_of(again).values
        return {} if self._function is None else self._function(ends)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_function": None}

    def __deepcopy__(self, memo: object) -> "StorableValuation":
        return self
