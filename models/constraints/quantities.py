"""Each quantity of the table of terms, stated once for all formulations.

A job's quantity is its completion measured from some date. If the table calls it linear, that is
all. Otherwise it is a variable of the quantity's name: the positive part of that difference, or for
a count, a binary that says whether it is positive.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo

from nowait.models.parameters.shop import DUMMY, JobData, Relation, Stop, Timetable
from nowait.problem.exact import Number, plain
from nowait.problem.goals.terms import (
    COMPLETION,
    EARLINESS,
    FLOW_TIME,
    IS_TARDY,
    SETUP_COST,
    SETUP_TIME,
    TARDINESS,
    Quantity,
)


class Changeover(NamedTuple):
    """A job that may come directly after another, and what that counts for."""

    earlier: Stop
    later: str
    machines: slice  # those whose setups it stands for
    is_charged: bool  # whether its cost counts here
    happens: Any  # an expression that is 0 or 1


class Bounded(NamedTuple):
    """A linear expression, with the least and the greatest value that it can take."""

    expression: Any
    least: Number
    greatest: Number

    def times(self, factor: Number) -> "Bounded":
        """`factor` must not be negative."""
        return Bounded(factor * self.expression, factor * self.least, factor * self.greatest)


class Difference(NamedTuple):
    """A job's completion minus a date, or that date minus the completion."""

    dates: Callable[[JobData], Mapping[str, Number]]  # a job without one counts for nothing
    completion_first: bool = True

    def between(self, completion: Any, date: Number) -> Any:
        return completion - date if self.completion_first else date - completion


def _setup_time(shop: JobData, change: Changeover) -> Number:
    earlier = None if change.earlier == DUMMY else shop.number[change.earlier]
    setups = shop.instance.ticks.setup(earlier, shop.number[change.later])
    return shop.instance.to_units(setups[change.machines].sum())


def _setup_cost(shop: JobData, change: Changeover) -> Number:
    if not change.is_charged:
        return 0
    ticks = shop.instance.ticks
    cost = shop.changeover(ticks.setup_costs, ticks.first_setup_costs, change.earlier, change.later)
    return plain(int(cost) * ticks.cost_unit)


OF_JOBS = {
    COMPLETION: Difference(lambda shop: dict.fromkeys(shop.jobs, 0)),
    FLOW_TIME: Difference(lambda shop: shop.by_job(shop.instance.ticks.release)),
    TARDINESS: Difference(lambda shop: shop.due),
    EARLINESS: Difference(lambda shop: shop.due, completion_first=False),
    IS_TARDY: Difference(lambda shop: shop.due),
}
OF_CHANGEOVERS = {SETUP_TIME: _setup_time, SETUP_COST: _setup_cost}
# The quantities that have a variable for each job, by its name.
JOB_VARIABLES = {quantity.name: quantity for quantity in OF_JOBS if not quantity.linear}


def is_binary(quantity: Quantity) -> bool:
    return quantity.dimension == "count"


def defining_constraint(quantity: Quantity) -> str:
    """The name of the constraint that bounds the quantity's variables from below."""
    return f"on_time_or_{quantity.name}" if is_binary(quantity) else f"{quantity.name}_covers"


def differences(model: pyo.Block, shop: JobData, quantity: Quantity) -> dict[str, Bounded]:
    """By job, the difference that the quantity is made from."""
    difference, found = OF_JOBS[quantity], {}
    for j, date in difference.dates(shop).items():
        window = shop.earliest[j], shop.latest[j]
        extremes = [shop.clean(difference.between(end, date)) for end in window]
        expression = difference.between(model.completion[j], date)
        found[j] = Bounded(expression, min(extremes), max(extremes))
    return found


def job_amounts(model: pyo.Block, shop: JobData, quantity: Quantity) -> Mapping[str, Any]:
    """The quantity by job, as expressions. Its variables are added when first asked for."""
    if quantity.linear:
        return {j: amount.expression for j, amount in differences(model, shop, quantity).items()}
    if model.component(quantity.name) is None:
        _add_variables(model, shop, quantity)
    return dict(model.component(quantity.name).items())


def _add_variables(model: pyo.Block, shop: JobData, quantity: Quantity) -> None:
    """Only the jobs whose difference can be positive get one."""
    difference = differences(model, shop, quantity)
    jobs = [j for j in difference if difference[j].greatest > 0]
    if is_binary(quantity):
        variable = pyo.Var(jobs, within=pyo.Binary)
    else:
        variable = pyo.Var(jobs, bounds=lambda _, j: (0, difference[j].greatest))
    model.add_component(quantity.name, variable)

    def covers(model: pyo.Block, j: str) -> Relation:
        if is_binary(quantity):
            return difference[j].expression <= difference[j].greatest * variable[j]
        return variable[j] >= difference[j].expression

    model.add_component(defining_constraint(quantity), pyo.Constraint(jobs, rule=covers))


def job_values(shop: JobData, quantity: Quantity, ends: Timetable) -> dict[str, Number]:
    """The quantity by job in a schedule, where it is not 0."""
    difference = OF_JOBS[quantity]
    dates = difference.dates(shop)
    amounts = {j: shop.clean(difference.between(ends[j], date)) for j, date in dates.items()}
    return {j: 1 if is_binary(quantity) else amount for j, amount in amounts.items() if amount > 0}


def amount_at(shop: JobData, quantity: Quantity, j: str) -> Callable[[Number], Number]:
    """The value of job j's variable of that quantity, as a function of its completion."""
    difference = OF_JOBS[quantity]
    date = difference.dates(shop)[j]

    def amount(end: Number) -> Number:
        excess: Number = max(0, shop.clean(difference.between(end, date)))
        return int(excess > 0) if is_binary(quantity) else excess

    return amount
