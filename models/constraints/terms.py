"""The objective, the deadlines and the caps. Each term is built from its entry in the table."""

# mypy: allow-untyped-decorators

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from nowait.models.constraints.quantities import (
    JOB_VARIABLES,
    OF_CHANGEOVERS,
    OF_JOBS,
    Bounded,
    Changeover,
    differences,
    is_binary,
    job_amounts,
    job_values,
)
from nowait.models.parameters.shop import JobData, Relation, Timetable, Values
from nowait.problem.exact import Number, plain
from nowait.problem.goals.terms import MACHINE_IDLE, TERMS, Term, terms_named

Changeovers = Callable[[], Iterable[Changeover]]  # lists all that the model allows


def add_goal(
    model: pyo.Block,
    shop: JobData,
    changeovers: Changeovers,
    ends: pyo.Var | None = None,
    machine_idle: Callable[[], Any] | None = None,
) -> None:
    """Add `term[name]` for each term in use, the constraints `deadline` and `cap`, and `objective`.

    Plain sums are taken over `ends`, if the model has the completions by position too.
    `machine_idle` gives the expression of that term, which depends on the kind of shop.
    """
    problem, expressions = shop.problem, {}
    for term in terms_named(shop.terms):
        if term.quantity is MACHINE_IDLE and machine_idle is not None:
            expressions[term.name] = machine_idle()
        elif term.is_maximum:
            expressions[term.name] = _maximum(model, shop, term, changeovers)
        else:
            expressions[term.name] = _sum(model, shop, term, changeovers, ends)
    model.term = pyo.Expression(shop.terms, initialize=expressions)

    @model.Constraint(list(shop.deadline))
    def deadline(model: pyo.Block, j: str) -> Relation:
        return model.completion[j] <= shop.deadline[j]

    @model.Constraint(list(problem.caps))
    def cap(model: pyo.Block, name: str) -> Relation:
        # On a value that the term can take, a solver's tolerance lets no worse one through.
        measure = problem.cap_measures[name]
        steps = min(max(math.floor(problem.caps[name] / measure.unit), -1), measure.ceiling)
        return (None, model.term[name], plain(Fraction(steps * measure.unit)))

    factors = problem.objective.factors
    total = sum(plain(factor) * model.term[name] for name, factor in factors.items())
    model.objective = pyo.Objective(expr=total)


def maximum_variable(term: Term) -> str:
    """The name of the variable that stands for a maximum."""
    return term.name.replace("-", "_")


def maximum_variables() -> dict[str, Term]:
    """The terms that are maxima, by the names of their variables."""
    return {maximum_variable(term): term for term in TERMS.values() if term.is_maximum}


def is_sum_of_completions(term: Term) -> bool:
    """Whether the term is the sum of all completions, but for a constant."""
    return term.linear and not term.on_changeovers and term.weights is None


def _weights(shop: JobData, term: Term) -> dict[str, Number]:
    if term.weights is None:
        return dict.fromkeys(shop.jobs, 1)
    return dict(zip(shop.jobs, map(plain, shop.instance.weights(term.weights)), strict=True))


def _changeover_amounts(
    shop: JobData, term: Term, changeovers: Changeovers
) -> Iterator[tuple[Number, Changeover]]:
    """The changeovers that count for anything. One has the weight of the job that it prepares."""
    weight, amount_of = _weights(shop, term), OF_CHANGEOVERS[term.quantity]
    for change in changeovers():
        if amount := weight[change.later] * amount_of(shop, change):
            yield amount, change


def _sum(
    model: pyo.Block, shop: JobData, term: Term, changeovers: Changeovers, ends: pyo.Var | None
) -> Any:
    if term.on_changeovers:
        amounts = _changeover_amounts(shop, term, changeovers)
        return sum(amount * change.happens for amount, change in amounts)
    if ends is not None and is_sum_of_completions(term):
        difference = OF_JOBS[term.quantity]
        all_dates = shop.clean(sum(difference.dates(shop).values()))
        return difference.between(sum(ends.values()), all_dates)
    weight = _weights(shop, term)
    return sum(weight[j] * amount for j, amount in job_amounts(model, shop, term.quantity).items())


def candidates(
    model: pyo.Block, shop: JobData, term: Term, changeovers: Changeovers
) -> dict[Any, Bounded]:
    """A maximum is the greatest of these, or 0 if that is more. They are by job, or numbered."""
    if term.on_changeovers:
        amounts = _changeover_amounts(shop, term, changeovers)
        return {
            number: Bounded(change.happens, 0, 1).times(amount)
            for number, (amount, change) in enumerate(amounts, 1)
        }
    if is_binary(term.quantity):
        binaries = job_amounts(model, shop, term.quantity)
        unweighted = {j: Bounded(binary, 0, 1) for j, binary in binaries.items()}
    else:
        unweighted = differences(model, shop, term.quantity)
    weight = _weights(shop, term)
    return {j: amount.times(weight[j]) for j, amount in unweighted.items()}


def _maximum(model: pyo.Block, shop: JobData, term: Term, changeovers: Changeovers) -> Any:
    """A formulation may have its own variable for it, or an expression, as for `makespan`."""
    name, amounts = maximum_variable(term), candidates(model, shop, term, changeovers)
    covered = [key for key in amounts if term.quantity.linear or amounts[key].greatest > 0]
    if model.component(name) is None:
        greatest = max((amounts[key].greatest for key in covered), default=0)
        model.add_component(name, pyo.Var(bounds=(0, greatest)))
    maximum = model.component(name)
    if maximum.ctype is pyo.Var:
        covers = pyo.Constraint(covered, rule=lambda _, key: maximum >= amounts[key].expression)
        model.add_component(f"{name}_covers", covers)
    return maximum


def term_values(shop: JobData, ends: Timetable, wanted: Collection[str]) -> Values:
    """The values in a schedule of the `wanted` variables of terms, if the completions give them."""
    values: Values = {
        name: job_values(shop, quantity, ends)
        for name, quantity in JOB_VARIABLES.items()
        if name in wanted
    }
    for name, term in maximum_variables().items():
        if name in wanted and not term.on_changeovers:
            weight, amounts = _weights(shop, term), job_values(shop, term.quantity, ends)
            values[name] = {None: max((weight[j] * amounts[j] for j in amounts), default=0)}
    return values
