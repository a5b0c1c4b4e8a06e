"""Constraints that hold a term's variables down to their true values.

Tardiness and the like are only bounded from below, which is enough while less is better. But
`model.term["tardiness"] >= 50` could be met by overstating them.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import pyomo.environ as pyo

from nowait.models.constraints.quantities import JOB_VARIABLES, Bounded, differences, is_binary
from nowait.models.constraints.terms import Changeovers, candidates, maximum_variables
from nowait.models.parameters.shop import JobData
from nowait.problem.exact import Number

_ZERO = Bounded(0, 0, 0)


def is_term_variable(name: str) -> bool:
    return name in JOB_VARIABLES or name in maximum_variables()


def add_exact_terms(
    block: pyo.Block,
    model: pyo.Block,
    shop: JobData,
    variables: Iterable[Any],
    changeovers: Changeovers,
) -> None:
    """Add to `block` the constraints for these entries of the terms' variables."""
    block.term_is_exact = pyo.ConstraintList()
    block.term_attains = pyo.VarList(within=pyo.Binary)
    maxima, differences_of = maximum_variables(), cache(partial(differences, model, shop))

    def hold_job_variable(variable: Any) -> None:
        quantity = JOB_VARIABLES[variable.parent_component().local_name]
        difference = differences_of(quantity)[variable.index()]
        if is_binary(quantity):  # it is 1 only if the difference is a tick or more
            rise = shop.clean(shop.instance.to_units(1) - difference.least)
            block.term_is_exact.add(difference.expression >= difference.least + rise * variable)
        else:
            _hold_to_greatest(block, variable, [_ZERO, difference], shop.clean)

    for variable in variables:
        term = maxima.get(variable.parent_component().local_name)
        if term is None:
            hold_job_variable(variable)
            continue
        amounts = list(candidates(model, shop, term, changeovers).values())
        if term.on_changeovers or not term.quantity.linear:
            amounts.insert(0, _ZERO)
        in_whole_ticks = term.quantity.dimension == "time" and term.weights is None
        _hold_to_greatest(block, variable, amounts, shop.clean if in_whole_ticks else float)
        if is_binary(term.quantity):  # its candidates are variables, which could be overstated too
            for binary in model.component(term.quantity.name).values():
                hold_job_variable(binary)


def _hold_to_greatest(
    block: pyo.Block, variable: Any, amounts: list[Bounded], clean: Callable[[Number], Number]
) -> None:
    """A binary for each of the amounts picks the one that `variable` may not exceed."""
    greatest = max(amount.greatest for amount in amounts)
    picks = [block.term_attains.add() for _ in amounts]
    block.term_is_exact.add(sum(picks) == 1)
    for amount, pick in zip(amounts, picks, strict=True):
        big_m = clean(greatest - amount.least)
        block.term_is_exact.add(variable <= amount.expression + big_m * (1 - pick))
