"""Rows that hold a term's variables down to their true values.

Tardiness and the like are only bounded from below, which is enough while less is better. A row such
as `model.term["tardiness"] >= 50` could be met by overstating them.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo

from nowait.models.parameters.shop import JobData

TERM_VARIABLES = frozenset({"makespan", "tardiness", "earliness", "tardy", "max_tardiness"})


def add_exact_terms(
    block: pyo.Block, model: pyo.Block, shop: JobData, variables: Iterable[Any]
) -> None:
    """Add to `block` the rows for these entries of the variables in `TERM_VARIABLES`."""
    block.term_is_exact = rows = pyo.ConstraintList()
    block.term_attains = picks = pyo.VarList(within=pyo.Binary)
    for variable in variables:
        name, j = variable.parent_component().local_name, variable.index()
        if name == "tardy":
            overdue = shop.clean(shop.due[j] + shop.instance.to_units(1) - shop.earliest[j])
            rows.add(model.completion[j] >= shop.earliest[j] + overdue * variable)
            continue
        candidates = list(_candidates(model, shop, name, j))
        highest = max(most for _, _, most in candidates)
        chosen = [picks.add() for _ in candidates]
        rows.add(sum(chosen) == 1)
        for (amount, least, _), pick in zip(candidates, chosen, strict=True):
            rows.add(variable <= amount + shop.clean(highest - least) * (1 - pick))


def _candidates(
    model: pyo.Block, shop: JobData, name: str, job: str
) -> Iterator[tuple[Any, float, float]]:
    """The amounts of which the variable is the greatest, each with its least and greatest value."""
    end, earliest, latest = model.completion, shop.earliest, shop.latest
    if name == "makespan":
        yield from ((end[j], earliest[j], latest[j]) for j in shop.jobs)
        return
    yield 0, 0, 0
    for j in shop.due if name == "max_tardiness" else [job]:
        due = shop.due[j]
        if name == "earliness":
            yield due - end[j], due - latest[j], due - earliest[j]
        else:
            yield end[j] - due, earliest[j] - due, latest[j] - due
