"""Writing a model as an LP or MPS file that every solver reads alike."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.modeling import unique_component_name
from pyomo.opt import guess_format

from nowait.data.stored.files import atomic_write
from nowait.models.additions import is_added, is_changed, missing_constraints, unused_ties
from nowait.models.building import origin_of
from nowait.models.files.fingerprint import fingerprint
from nowait.models.files.labels import Labeler
from nowait.problem.errors import InputError
from nowait.problem.exact import plain

ENDINGS = (".lp", ".mps")
_INTEGER_BOUNDS = (
    (rb"^ LI (\S+ \S+) -10E20\s+UI \1 10E20", rb" FR \1"),
    (rb"^ LI (\S+ \S+) -10E20", rb" MI \1"),
    (rb"^ LI ", b" LO "),
    (rb"^ UI ", b" UP "),
)


def export(model: pyo.Block, path: str | os.PathLike[str]) -> None:
    """Write `model`, with the user's constraints, in the format that the ending names."""
    shop, ending = origin_of(model).shop, Path(path).suffix.lower()
    if ending not in ENDINGS:
        raise InputError(f"{path}: a model file ends in {' or '.join(ENDINGS)}")
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    if len(goals) != 1:
        raise InputError(f"{path}: the model needs one active objective, not {len(goals)}")
    extra = _further_constraints(model)

    def is_users(part: Any) -> bool:
        return is_added(model, part) and not any(
            part.parent_block() is b for b in extra.block_data_objects()
        )

    options = {"labeler": Labeler([*shop.jobs, *shop.machines], is_users)}
    arguments: dict[str, object] = {"io_options": options}
    if ending == ".mps":
        if not goals[0].is_minimizing():
            raise InputError(f"{path}: readers of MPS files minimise, so negate the objective")
        # GLPK rejects the OBJSENSE section, and without markers PuLP loses the binaries.
        arguments = {"io_options": options | {"skip_objective_sense": True}, "int_marker": True}
    try:
        with _as_written(model, extra), atomic_write(path) as temporary:
            _, symbols = model.write(str(temporary), format=guess_format(ending), **arguments)
            model.solutions.delete_symbol_map(symbols)
            if ending == ".mps":
                _use_plain_bounds(temporary)
    except InputError:
        raise
    except (ValueError, RuntimeError, PyomoException) as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def _as_written(model: pyo.Block, extra: pyo.Block) -> Iterator[None]:
    """For a while, give the model its further constraints and take its spare ones."""
    spare = unused_ties(model)
    unused = [] if spare is None else spare.component_data_objects(pyo.Constraint, active=True)
    # Pyomo writes a fixed variable as a constant, and a solution file would then lack it.
    fixed = [v for v, _ in origin_of(model).bounds if v.fixed and v.value is not None]
    with ExitStack() as undo:
        extra.fixed = pyo.ConstraintList()
        for variable in fixed:
            extra.fixed.add(variable == variable.value)
            variable.unfix()
            undo.callback(variable.fix)
        for constraint in list(unused):
            constraint.deactivate()
            undo.callback(constraint.activate)
        model.add_component(unique_component_name(model, "further"), extra)
        undo.callback(model.del_component, extra)
        yield


def _further_constraints(model: pyo.Block) -> pyo.Block:
    """What the file needs beyond the model: nothing outside it will check the answer."""
    origin, block = origin_of(model), missing_constraints(model)
    problem, mark = origin.problem, pyo.Var(bounds=(0, 1))
    block.add_component(fingerprint(problem, origin.formulation), mark)
    block.stamp = pyo.Constraint(expr=mark == 1)  # the name is part of the exported format
    # Constraints on differences of times have whole optima, but those on sums need not.
    if origin.shop.idle and (problem.capped_sums or is_changed(model)):
        times = model.start if problem.shop.flexible else model.completion
        block.ticks = pyo.Var(list(times), within=pyo.NonNegativeIntegers)
        tick = plain(origin.shop.tick)
        block.whole_ticks = pyo.Constraint(
            list(times), rule=lambda _, *key: times[key] == tick * block.ticks[key]
        )
    return block


def _use_plain_bounds(path: Path) -> None:
    """PuLP cannot read the bounds that Pyomo writes for integers; the markers say the same."""
    body, heading, bounds = path.read_bytes().rpartition(b"\nBOUNDS")
    for pattern, simpler in _INTEGER_BOUNDS:
        bounds = re.sub(pattern, simpler, bounds, flags=re.MULTILINE)
    path.write_bytes(body + heading + bounds)
