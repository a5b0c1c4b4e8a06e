"""The objective, the deadlines and the caps, written once on top of `completion`."""

# mypy: allow-untyped-decorators

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from nowait.models.shop import Row, ShopData
from nowait.problem.exact import plain
from nowait.problem.problem import Problem

_WEIGHTS = {
    "weighted-flowtime": "flow_weight",
    "weighted-tardiness": "tardiness_weight",
    "weighted-earliness": "earliness_weight",
}


def add_goal(model: pyo.Block, shop: ShopData, problem: Problem) -> None:
    """Add `term[name]` for each term in use, and the rows `deadline` and `cap`, and `objective`."""
    factors = problem.objective.factors
    names = list(dict.fromkeys([*factors, *problem.caps]))
    kinds = dict.fromkeys(name.removeprefix("weighted-") for name in names)
    parts = {kind: _PARTS[kind](model, shop) for kind in kinds}

    @model.Expression(names)
    def term(model: pyo.Block, name: str) -> Any:
        amounts = parts[name.removeprefix("weighted-")]
        if name not in _WEIGHTS:
            return sum(amounts.values())
        weight = dict(zip(shop.jobs, shop.instance.weights(_WEIGHTS[name]), strict=True))
        return sum(plain(weight[j]) * amount for j, amount in amounts.items())

    @model.Constraint(list(shop.deadline))
    def deadline(model: pyo.Block, j: str) -> Row:
        return model.completion[j] <= shop.deadline[j]

    @model.Constraint(list(problem.caps))
    def cap(model: pyo.Block, name: str) -> Row:
        # On a value that the term can take, a solver's tolerance lets no worse one through.
        measure = problem.cap_measures[name]
        steps = min(max(math.floor(problem.caps[name] / measure.unit), -1), measure.ceiling)
        return (None, model.term[name], plain(Fraction(steps * measure.unit)))

    total = sum(plain(factor) * model.term[name] for name, factor in factors.items())
    model.objective = pyo.Objective(expr=total)


def _most_late(shop: ShopData) -> dict[str, float]:
    """For each job that can be tardy, by how much at most."""
    return {j: shop.clean(shop.latest[j] - d) for j, d in shop.due.items() if d < shop.latest[j]}


def _makespan(model: pyo.Block, shop: ShopData) -> Any:
    if model.component("makespan") is None:
        model.makespan = pyo.Var(bounds=(0, max(shop.latest.values())))
    if model.makespan.ctype is pyo.Var:

        @model.Constraint(model.jobs)
        def makespan_covers(model: pyo.Block, j: str) -> Row:
            return model.makespan >= model.completion[j]

    return {None: model.makespan}


def _flowtime(model: pyo.Block, shop: ShopData) -> Any:
    return {j: model.completion[j] - shop.release[j] for j in shop.jobs}


def _tardiness(model: pyo.Block, shop: ShopData) -> Any:
    most = _most_late(shop)
    model.tardiness = pyo.Var(list(most), bounds=lambda _, j: (0, most[j]))

    @model.Constraint(list(most))
    def tardiness_covers(model: pyo.Block, j: str) -> Row:
        return model.tardiness[j] >= model.completion[j] - shop.due[j]

    return model.tardiness


def _earliness(model: pyo.Block, shop: ShopData) -> Any:
    most = {j: shop.clean(d - shop.earliest[j]) for j, d in shop.due.items()}
    jobs = [j for j in most if most[j] > 0]
    model.earliness = pyo.Var(jobs, bounds=lambda _, j: (0, most[j]))

    @model.Constraint(jobs)
    def earliness_covers(model: pyo.Block, j: str) -> Row:
        return model.earliness[j] >= shop.due[j] - model.completion[j]

    return model.earliness


def _tardy_jobs(model: pyo.Block, shop: ShopData) -> Any:
    most = _most_late(shop)
    model.tardy = pyo.Var(list(most), within=pyo.Binary)

    @model.Constraint(list(most))
    def on_time_or_tardy(model: pyo.Block, j: str) -> Row:
        return model.completion[j] <= shop.due[j] + most[j] * model.tardy[j]

    return model.tardy


def _max_tardiness(model: pyo.Block, shop: ShopData) -> Any:
    most = _most_late(shop)
    model.max_tardiness = pyo.Var(bounds=(0, max(most.values(), default=0)))

    @model.Constraint(list(most))
    def max_tardiness_covers(model: pyo.Block, j: str) -> Row:
        return model.max_tardiness >= model.completion[j] - shop.due[j]

    return {None: model.max_tardiness}


# Each adds what its term needs, and returns the amounts to add up, by job.
_PARTS: dict[str, Callable[[pyo.Block, ShopData], Any]] = {
    "makespan": _makespan,
    "completion": lambda model, shop: model.completion,
    "flowtime": _flowtime,
    "tardiness": _tardiness,
    "earliness": _earliness,
    "tardy-jobs": _tardy_jobs,
    "max-tardiness": _max_tardiness,
}
