"""Pyomo formulations, and their export. Entries: `changeable`, `building` and `catalog`.

Pyomo is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nowait.models.changeable import build
    from nowait.models.files.exporting import export
    from nowait.models.files.pulp_problem import to_pulp
    from nowait.models.parameters.shop import DUMMY
    from nowait.models.preparing import prepare

__all__ = ["DUMMY", "build", "export", "prepare", "to_pulp"]
_HOMES = {
    "DUMMY": "parameters.shop",
    "build": "changeable",
    "export": "files.exporting",
    "prepare": "preparing",
    "to_pulp": "files.pulp_problem",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
