"""Finding methods by name: the table's, the formulations and the user's own."""

import inspect
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from nowait.models.catalog import FORMULATIONS, Formulation
from nowait.models.options import check_parameters, own_parameters
from nowait.problem.errors import InputError, UnsupportedError, unknown_name
from nowait.problem.exact import plain
from nowait.problem.goals.capabilities import (
    JOB_AND_CHANGEOVER_TERMS,
    ORDER_FEATURES,
    WAITING_FEATURES,
)
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search
from nowait.solvers.methods.built_in import METHODS
from nowait.solvers.methods.method import Method

_BUILT_IN = frozenset({"none", *FORMULATIONS, *(row.name for row in METHODS)})
_heuristics: dict[str, Method] = {}


def methods() -> dict[str, Method]:
    """Every method that `solve` takes, also those that you have registered.

    Returns
    -------
    dict of str to Method
        By name. A row has `kind` ("engine", "milp", "exact" or "heuristic"), `summary`, `source`,
        the `terms` and `features` that it handles, and `parameters()`, which lists its options.
    """
    models = [
        Method(
            row.name,
            "milp",
            "solvers.milp.method:run",
            row.summary,
            row.source,
            row.reconstruction,
            row.terms,
            row.features,
            fixed={"formulation": row.name},
            own_parameters=partial(own_parameters, row),
        )
        for row in FORMULATIONS.values()
    ]
    return {row.name: row for row in (*models, *METHODS, *_heuristics.values())}


def find_method(name: str) -> Method:
    known = methods()
    if str(name).lower() not in known:
        raise unknown_name("method", name, known)
    return known[name.lower()]


def require_support(method: Method, problem: Problem) -> None:
    """Refuse a problem that `method` cannot handle, and name the methods that can."""
    if obstacle := method.obstacle(problem):
        able = [
            row.name
            for row in methods().values()
            if not row.obstacle(problem) and (row.proves == method.proves or row.name == "auto")
        ]
        advice = f"Use {', '.join(able)}" if able else "No other method can either"
        raise UnsupportedError(f"{method.name} cannot handle {obstacle}. {advice}")


def _claim(name: str, function: object) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_-]*", str(name)):
        raise InputError(f"a method's name has lower-case letters, digits, - and _, not {name!r}")
    if name in _BUILT_IN:
        raise InputError(f"{name!r} is a built-in method: choose another name")
    if not callable(function):
        raise InputError(f"method {name!r}: expected a function, not {type(function).__name__}")
    _heuristics.pop(name, None)
    FORMULATIONS.pop(name, None)


def register_formulation(
    name: str, formulate: Callable[..., Any], summary: str = "", *, waits: bool = False
) -> None:
    """Add a MILP formulation, for `solve`, `compare`, studies and `nowait.models.build`.

    Parameters
    ----------
    name : str
        Lower-case letters, digits, "-" and "_". It replaces an earlier registration of that name.
    formulate : callable
        Called as `formulate(model, shop, **options)`, to add the variables and constraints that
        keep the jobs apart. Any parameter after the first two is an option, and needs a default.
        It may return a function that gives the values of its variables in a schedule.
    summary : str
        A line that describes the formulation in the list of methods.
    waits : bool
        Promises that the constraints allow a job any wait up to `shop.latest`. The formulation
        then also gets fixed starts, breaks, idle time and replanning.
    """
    if callable(formulate):
        check_parameters(name, formulate)
    _claim(name, formulate)
    features = WAITING_FEATURES if waits else ORDER_FEATURES
    FORMULATIONS[name] = Formulation(name, formulate, summary, features=features)


def register_heuristic(
    name: str, heuristic: Callable[..., Iterable[object]], summary: str = ""
) -> None:
    """Add a heuristic, to use as a method or as the start of an exact one.

    Parameters
    ----------
    name : str
        Lower-case letters, digits, "-" and "_". It replaces an earlier registration of that name.
    heuristic : callable
        `heuristic(shop)` returns the job names in order. It is also given `objective`, `caps`,
        `seed` and `time_limit` if it has parameters with those names.
    summary : str
        A line that describes the heuristic in the list of methods.
    """
    _claim(name, heuristic)
    wanted = inspect.signature(heuristic).parameters

    def run(search: Search) -> None:
        problem, budget = search.problem, search.budget
        context = {
            "objective": str(problem.objective),
            "caps": {term: plain(cap) for term, cap in problem.caps.items()},
            "seed": budget.seed,
            "time_limit": budget.remaining(),
        }
        sequence = heuristic(problem.shop, **{k: v for k, v in context.items() if k in wanted})
        try:
            search.offer(problem.shop.positions(sequence))
        except InputError as error:
            raise InputError(f"heuristic {name!r}: {error}") from None

    _heuristics[name] = Method(
        name,
        "heuristic",
        run,
        summary,
        terms=JOB_AND_CHANGEOVER_TERMS,
        features=WAITING_FEATURES | {"rows"},
    )


def registrations() -> tuple[dict[str, Method], dict[str, Formulation]]:
    """The user's own methods, to hand to `restore_registrations` in a worker process."""
    own = {name: row for name, row in FORMULATIONS.items() if name not in _BUILT_IN}
    return dict(_heuristics), own


def restore_registrations(saved: tuple[dict[str, Method], dict[str, Formulation]]) -> None:
    _heuristics.update(saved[0])
    FORMULATIONS.update(saved[1])
