"""Declarative Pyomo formulations, and their export. Entries: `building` and `catalog`.

Pyomo is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nowait.models.building import build
    from nowait.models.files.exporting import export
    from nowait.models.parameters.shop import DUMMY

__all__ = ["DUMMY", "build", "export"]
_HOMES = {"DUMMY": "parameters.shop", "build": "building", "export": "files.exporting"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
