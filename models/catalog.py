"""The formulations by name. Importing this does not import Pyomo."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from nowait.problem.errors import UnsupportedError, unknown_name
from nowait.problem.goals.capabilities import (
    JOB_AND_CHANGEOVER_TERMS,
    ORDER_FEATURES,
    WAITING_FEATURES,
)
from nowait.problem.problem import FEATURES, Problem
from nowait.problem.shop.instance import Instance

MAX_MACHINE_ROWS = 500_000  # jobs x jobs x machines
ORDINARY_FEATURES = WAITING_FEATURES | {"timed machine-idle"}  # all but those of flexible shops


@dataclass(frozen=True)
class Formulation:
    """`target` is called as `formulate(model, shop)`; see `building.assemble`."""

    name: str
    target: str | Callable[..., Any]  # "module:function" below nowait, or the function
    summary: str
    source: str = ""
    reconstruction: bool = False
    max_jobs: int = 500
    per_machine: bool = False  # has a row for each pair of jobs on each machine
    terms: frozenset[str] = JOB_AND_CHANGEOVER_TERMS | {"machine-idle"}
    features: frozenset[str] = ORDER_FEATURES  # those of a `Problem` that it honours
    # It has `at` and `finish` as `layered` does, and so may skip `completion`.
    positional: bool = False
    flexible_target: str = ""  # what takes the place of `target` in a flexible shop
    # In `solve` it leaves out what no schedule as good as the start can use. See `Options.upper`.
    narrows: bool = False
    lazy_subtours: bool = False  # the solver must cut off the subtours in `follows`

    def load(self, flexible: bool = False) -> Callable[..., Any]:
        if callable(self.target):
            return self.target
        module, _, name = (self.flexible_target if flexible else self.target).partition(":")
        formulate: Callable[..., Any] = getattr(import_module(f"nowait.{module}"), name)
        return formulate

    def check(self, problem: Problem) -> None:
        """Refuse a problem that this formulation cannot state, and name those that can."""
        if obstacle := self._obstacle(problem):
            able = [row.name for row in FORMULATIONS.values() if not row._obstacle(problem)]
            raise UnsupportedError(
                f"{self.name} cannot handle {obstacle}. Use {', '.join(able) or 'the method auto'}"
            )
        self.check_size(problem.shop)

    def _obstacle(self, problem: Problem) -> str:
        features = problem.features | ({"idle"} if problem.idle else set())
        lacking = [FEATURES[feature] for feature in sorted(features - self.features)]
        terms = {term.name for term in problem.terms}
        lacking += [f"the term {name}" for name in sorted(terms - self.terms)]
        return " or ".join(lacking)

    def check_size(self, shop: Instance) -> None:
        """Refuse a shop whose model would be too large to hold."""
        most, where = self.max_jobs, ""
        if self.per_machine:
            stations = int(shop.ticks.stations.clip(None, shop.n).sum())
            most = min(most, math.isqrt(MAX_MACHINE_ROWS // max(1, stations)))
            where = f" on {stations} {'stations' if shop.flexible else 'machines'}"
        if shop.n > most:
            raise UnsupportedError(
                f"{self.name} takes at most {most} jobs{where}, not {shop.n:,}: "
                "the model would be too large. Use the method auto"
            )


FORMULATIONS = {
    row.name: row
    for row in (
        Formulation(
            "manne",
            "models.formulations.manne:formulate",
            "a binary per pair",
            "Manne 1960",
            flexible_target="models.stages.constraints:add_stages",
            features=ORDINARY_FEATURES | {"stages", "steps"},
            reconstruction=True,
            per_machine=True,
        ),
        Formulation(
            "sb",
            "models.formulations.sb:formulate",
            "successor binaries",
            "Samarghandi and Behroozi 2017",
            features=ORDINARY_FEATURES,
            reconstruction=True,
            per_machine=True,
        ),
        Formulation(
            "yll",
            "models.formulations.yll:formulate",
            "a tour over the delays",
            "Ying, Lu and Lin 2018",
            features=ORDINARY_FEATURES,
        ),
        Formulation(
            "arcflow",
            "models.formulations.arcflow:formulate",
            "time on the arcs, without big-M",
            max_jobs=300,
            features=ORDINARY_FEATURES,
        ),
        Formulation(
            "layered",
            "models.formulations.layered:formulate",
            "a binary per job and position; the one for sums",
            "after Picard and Queyranne 1978",
            max_jobs=60,
            features=ORDINARY_FEATURES,
            positional=True,
        ),
        Formulation(
            "dfj",
            "models.formulations.dfj:formulate",
            "a tour, with subtour constraints as needed; the one for makespan",
            "Dantzig, Fulkerson and Johnson 1954",
            features=ORDINARY_FEATURES,
            reconstruction=True,
            narrows=True,
            lazy_subtours=True,
        ),
        Formulation(
            "mtz",
            "models.formulations.mtz:formulate",
            "a tour, with a lifted rank per job",
            "Miller, Tucker and Zemlin 1960; Desrochers and Laporte 1991",
            features=ORDINARY_FEATURES,
            reconstruction=True,
        ),
        Formulation(
            "wilson",
            "models.formulations.wilson:formulate",
            "positions, timed machine by machine",
            "Wilson 1989",
            features=ORDINARY_FEATURES,
            reconstruction=True,
            per_machine=True,
        ),
        Formulation(
            "timed",
            "models.formulations.timed:formulate",
            "a binary per job and start time",
            "after Bowman 1959, and Pritsker, Watters and Wolfe 1969",
            flexible_target="models.formulations.timed_stages:formulate",
            features=ORDINARY_FEATURES | {"stages", "steps"},
            reconstruction=True,
            narrows=True,
        ),
    )
}


def find_formulation(name: str) -> Formulation:
    if str(name).lower() not in FORMULATIONS:
        raise unknown_name("formulation", name, FORMULATIONS)
    return FORMULATIONS[name.lower()]
