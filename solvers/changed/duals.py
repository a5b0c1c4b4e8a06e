"""The duals and reduced costs of a model's LP relaxation, in the suffixes that ask for them."""

import math
from itertools import chain
from typing import Any

import pyomo.environ as pyo

from nowait.models.additions import needed_constraints
from nowait.models.files.standalone import only_objective
from nowait.solvers.changed.validation import ModelValidator


def _suffix(model: pyo.Block, name: str) -> Any:
    found = model.component(name)
    wanted = found is not None and found.ctype is pyo.Suffix and found.import_enabled()
    return found if wanted and found.active else None


def wants_duals(model: pyo.Block) -> bool:
    return any(_suffix(model, name) is not None for name in ("dual", "rc"))


def load_duals(validator: ModelValidator, extra: pyo.Block) -> None:
    """Each is the change of the objective for a unit more of a constraint's side or a variable."""
    search, columns = validator.search, validator.encoding.columns
    model, sign = search.changes.model, search.changes.sign
    further = extra.component_data_objects(pyo.Constraint, active=True)
    rows = list(filter(_has_a_side, chain(needed_constraints(model), further)))
    # The program is not scaled, so the answer is in the user's units.
    report = validator.solve_lp(columns.program(only_objective(model), rows)[0])
    solved = report.ending == "optimal"
    if not solved:
        search.notes.append("There are no duals, as no optimum of the LP relaxation was found.")
    for name, parts, prices, kind in (
        ("dual", rows, report.duals, pyo.Constraint),
        ("rc", columns.variables, report.reduced_costs, pyo.Var),
    ):
        if (suffix := _suffix(model, name)) is None:
            continue
        suffix.clear()
        if solved and prices is not None:
            suffix.update((part, 0.0) for part in model.component_data_objects(kind, active=True))
            for part, price in zip(parts, prices.tolist(), strict=True):
                if part.model() is model:
                    suffix[part] = sign * price + 0.0


def _has_a_side(constraint: Any) -> bool:
    return any(side is not None and math.isfinite(side) for side in (constraint.lb, constraint.ub))
