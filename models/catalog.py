"""The formulations by name. Importing this does not import Pyomo."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Formulation:
    name: str
    target: str | Callable[..., Any]  # "module:function" below nowait, or the function
    summary: str
    source: str = ""
    reconstruction: bool = False


FORMULATIONS = {
    row.name: row
    for row in (
        Formulation("manne", "models.manne:formulate", "a binary per pair", "Manne 1960", True),
        Formulation(
            "sb", "models.sb:formulate", "successor binaries", "Samarghandi, Behroozi 2017", True
        ),
        Formulation("yll", "models.yll:formulate", "a tour over the delays", "Ying, Lu, Lin 2018"),
        Formulation("arcflow", "models.arcflow:formulate", "time on the arcs, without big-M"),
    )
}
