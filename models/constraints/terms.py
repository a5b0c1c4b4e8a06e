"""The objective, the deadlines and the caps, written once on top of `completion`."""

# mypy: allow-untyped-decorators

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo

from nowait.models.parameters.shop import DUMMY, JobData, Row, Stop
from nowait.problem.exact import Number, plain

_WEIGHTS = {
    "weighted-flowtime": "flow_weight",
    "weighted-tardiness": "tardiness_weight",
    "weighted-earliness": "earliness_weight",
}


class Changeover(NamedTuple):
    """A job that may come directly after another, and what that counts for."""

    earlier: Stop
    later: str
    machines: slice  # those whose setups it stands for
    is_charged: bool  # whether its cost counts here
    happens: Any  # an expression that is 0 or 1


def add_goal(
    model: pyo.Block,
    shop: JobData,
    changeovers: Callable[[], Iterable[Changeover]],
    ends: pyo.Var | None = None,
) -> None:
    """Add `term[name]` for each term in use, and the rows `deadline` and `cap`, and `objective`.

    Plain sums are taken over `ends`, if the model has the completions by position too.
    """
    problem, names = shop.problem, shop.terms
    factors = problem.objective.factors
    kinds = dict.fromkeys(name.removeprefix("weighted-") for name in names)
    parts = {kind: _PARTS[kind](model, shop) for kind in kinds if kind in _PARTS}

    @model.Expression(names)
    def term(model: pyo.Block, name: str) -> Any:
        if name in _PRICES:
            priced = ((_PRICES[name](shop, change), change) for change in changeovers())
            return sum(price * change.happens for price, change in priced if price)
        if name in ("completion", "flowtime") and ends is not None:
            released = shop.instance.ticks.release.sum() if name == "flowtime" else 0
            return sum(ends.values()) - shop.instance.to_units(released)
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


def most_late(shop: JobData) -> dict[str, float]:
    """For each job that can be tardy, by how much at most."""
    return {j: shop.clean(shop.latest[j] - d) for j, d in shop.due.items() if d < shop.latest[j]}


def _makespan(model: pyo.Block, shop: JobData) -> Any:
    if model.component("makespan") is None:
        model.makespan = pyo.Var(bounds=(0, max(shop.latest.values())))
    if model.makespan.ctype is pyo.Var:

        @model.Constraint(model.jobs)
        def makespan_covers(model: pyo.Block, j: str) -> Row:
            return model.makespan >= model.completion[j]

    return {None: model.makespan}


def _flowtime(model: pyo.Block, shop: JobData) -> Any:
    release = shop.by_job(shop.instance.ticks.release)
    return {j: model.completion[j] - release[j] for j in shop.jobs}


def _tardiness(model: pyo.Block, shop: JobData) -> Any:
    most = most_late(shop)
    model.tardiness = pyo.Var(list(most), bounds=lambda _, j: (0, most[j]))

    @model.Constraint(list(most))
    def tardiness_covers(model: pyo.Block, j: str) -> Row:
        return model.tardiness[j] >= model.completion[j] - shop.due[j]

    return model.tardiness


def _earliness(model: pyo.Block, shop: JobData) -> Any:
    most = {j: shop.clean(d - shop.earliest[j]) for j, d in shop.due.items()}
    jobs = [j for j in most if most[j] > 0]
    model.earliness = pyo.Var(jobs, bounds=lambda _, j: (0, most[j]))

    @model.Constraint(jobs)
    def earliness_covers(model: pyo.Block, j: str) -> Row:
        return model.earliness[j] >= shop.due[j] - model.completion[j]

    return model.earliness


def _tardy_jobs(model: pyo.Block, shop: JobData) -> Any:
    most = most_late(shop)
    model.tardy = pyo.Var(list(most), within=pyo.Binary)

    @model.Constraint(list(most))
    def on_time_or_tardy(model: pyo.Block, j: str) -> Row:
        return model.completion[j] <= shop.due[j] + most[j] * model.tardy[j]

    return model.tardy


def _max_tardiness(model: pyo.Block, shop: JobData) -> Any:
    most = most_late(shop)
    model.max_tardiness = pyo.Var(bounds=(0, max(most.values(), default=0)))

    @model.Constraint(list(most))
    def max_tardiness_covers(model: pyo.Block, j: str) -> Row:
        return model.max_tardiness >= model.completion[j] - shop.due[j]

    return {None: model.max_tardiness}


def _setup_time(shop: JobData, change: Changeover) -> Number:
    earlier = None if change.earlier == DUMMY else shop.number[change.earlier]
    setups = shop.instance.ticks.setup(earlier, shop.number[change.later])
    return shop.instance.to_units(setups[change.machines].sum())


def _setup_cost(shop: JobData, change: Changeover) -> Number:
    ticks = shop.instance.ticks
    count = shop.changeover(ticks.setup_costs, ticks.first_setup_costs, *change[:2])
    return plain(int(count) * ticks.cost_unit) if change.is_charged else 0


_PRICES = {"setup-time": _setup_time, "setup-cost": _setup_cost}
# Each adds what its term needs, and returns the amounts to add up, by job.
_PARTS: dict[str, Callable[[pyo.Block, JobData], Any]] = {
    "makespan": _makespan,
    "completion": lambda model, shop: model.completion,
    "flowtime": _flowtime,
    "tardiness": _tardiness,
    "earliness": _earliness,
    "tardy-jobs": _tardy_jobs,
    "max-tardiness": _max_tardiness,
}
