"""Breaks: a job, or an operation, takes one of the stretches of time in which it fits."""

# mypy: allow-untyped-decorators

from collections.abc import Callable
from typing import Any, NamedTuple

import pyomo.environ as pyo

from nowait.models.constraints.counts import count_is
from nowait.models.parameters.shop import JobData, Relation
from nowait.problem.errors import UnsupportedError
from nowait.problem.exact import Number

MAX_STRETCHES = 200_000
Key = tuple[str, ...]  # a job, or a job and a machine


class Stretch(NamedTuple):
    first: Number
    last: Number
    arrival: Number  # what is ready earlier than this fits into an earlier stretch
    chosen: Any  # its binary


def stretches_of(model: pyo.Block, shop: JobData, key: Key) -> list[Stretch]:
    shop.check_time()
    to_units, chosen = shop.instance.to_units, model.rules.in_stretch
    return [
        Stretch(to_units(first), to_units(last), to_units(arrival), chosen[*key, number])
        for number, (first, last, arrival) in enumerate(shop.calendars[key].stretches())
    ]


def add_breaks(
    model: pyo.Block, shop: JobData, time: pyo.Var, is_after: Callable[[int, Key], Any]
) -> None:
    """Keep `time[key]` to the calendars.

    `is_after(i, key)` is 1 if the predecessor that the calendar numbers i comes directly before.
    """
    if not shop.calendars:
        return
    rules, keys = model.rules, list(shop.calendars)
    numbers = {key: shop.calendars[key].numbers() for key in keys}
    if (count := sum(numbers[key][-1].stop for key in keys)) > MAX_STRETCHES:
        raise UnsupportedError(
            f"the breaks need {count:,} binaries, above the limit of {MAX_STRETCHES:,}: "
            "the model would be too large. Use the method auto"
        )
    index = [(*key, number) for key in keys for number in range(numbers[key][-1].stop)]
    rules.in_stretch = pyo.Var(index, within=pyo.Binary)
    stretches = {key: stretches_of(model, shop, key) for key in keys}

    def key_of(index: tuple[Any, ...]) -> Key:
        return index[: len(keys[0])]

    @rules.Constraint([(*key, choice) for key in keys for choice in range(len(numbers[key]))])
    def one_stretch(rules: pyo.Block, *index: Any) -> Relation:
        key, choice = key_of(index), index[-1]
        taken = sum(stretches[key][number].chosen for number in numbers[key][choice])
        if len(numbers[key]) == 1:
            return count_is(model, taken, 1)
        predecessors = shop.calendars[key].choices[choice].predecessors
        return count_is(model, taken - sum(is_after(i, key) for i in predecessors), 0)

    @rules.Constraint(keys)
    def after_break(rules: pyo.Block, *key: str) -> Relation:
        return time[key] >= sum(stretch.first * stretch.chosen for stretch in stretches[key])

    @rules.Constraint(keys)
    def before_break(rules: pyo.Block, *key: str) -> Relation:
        return time[key] <= sum(stretch.last * stretch.chosen for stretch in stretches[key])
