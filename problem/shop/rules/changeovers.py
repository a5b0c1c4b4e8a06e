"""Setup times, setup costs and forbidden changeovers, which share one index of groups."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.problem.errors import InputError
from nowait.problem.exact import Cells, Ints, exact_array
from nowait.problem.limits import MAX_SETUP_CELLS, above_limit
from nowait.problem.shop.columns import as_array
from nowait.problem.shop.ticks import Ticks

FORBIDDEN_WORDS = frozenset({"forbidden", "x"})
TABLES = ("setups", "first_setups", "setup_costs", "first_setup_costs")


class Changeovers(NamedTuple):
    group: Ints  # [job]
    setups: Cells  # [machine or 1, from, to]; a word forbids the changeover
    first_setups: Cells  # [machine or 1, to]
    costs: Cells | None  # [1, from, to]
    first_costs: Cells | None  # [1, to]


def read_changeovers(
    tables: Mapping[str, Any], groups: Any, jobs: int, machines: int
) -> Changeovers:
    """The arguments `TABLES` and `setup_groups`."""
    arrays = {what: as_array(table, what) for what, table in tables.items() if table is not None}
    if groups is None:
        groups = np.arange(jobs) if arrays else np.zeros(jobs, dtype=np.int64)
    group = np.asarray(groups)
    if group.shape != (jobs,) or group.dtype.kind not in "iu" or group.min() < 0:
        raise InputError("setup_groups: expected one index from 0 for each job")
    size = int(group.max()) + 1
    square = arrays.get("setups", arrays.get("setup_costs"))
    if square is not None and square.ndim >= 2 and size < jobs:
        size = max(size, square.shape[-1])  # some groups have no job
    if above_limit(size * size, MAX_SETUP_CELLS):
        raise InputError(f"setups: more than {MAX_SETUP_CELLS:,} entries")

    def layers(what: str, shape: tuple[int, ...]) -> Cells:
        array = arrays[what] if what in arrays else np.zeros(shape, dtype=np.int64)
        timed = not what.endswith("costs")
        if array.shape not in (shape, (1, *shape), (machines if timed else 1, *shape)):
            by_machine = f" or {(machines, *shape)}" * timed
            raise InputError(f"{what}: expected the shape {shape}{by_machine}, not {array.shape}")
        if above_limit(array.size, MAX_SETUP_CELLS):
            raise InputError(f"{what}: more than {MAX_SETUP_CELLS:,} entries")
        skip = int(array.shape == shape)
        return Cells.read(
            array.reshape(-1, *shape),
            lambda *at: f"{what}{[int(i) for i in at[skip:]]}",
            FORBIDDEN_WORDS if timed else frozenset(),
        ).require()

    return Changeovers(
        group.astype(np.int64),
        layers("setups", (size, size)),
        layers("first_setups", (size,)),
        layers("setup_costs", (size, size)) if "setup_costs" in arrays else None,
        layers("first_setup_costs", (size,)) if "first_setup_costs" in arrays else None,
    )


def changeover_arguments(ticks: Ticks) -> dict[str, NDArray[Any]]:
    """The arguments that rebuild the changeovers of `ticks`; none if it has none."""
    found = {}
    if ticks.has_setups or ticks.has_forbidden or ticks.has_setup_costs:
        for what, times, forbidden in (
            ("setups", ticks.setups, ticks.forbidden),
            ("first_setups", ticks.first_setups, ticks.first_forbidden),
        ):
            found[what] = exact_array(times, ticks.unit)
            if forbidden.any():
                found[what] = found[what].astype(object)
                found[what][:, forbidden] = "forbidden"
        found["setup_groups"] = ticks.setup_group
    if ticks.has_setup_costs:
        found["setup_costs"] = exact_array(ticks.setup_costs, ticks.cost_unit)
        found["first_setup_costs"] = exact_array(ticks.first_setup_costs, ticks.cost_unit)
    return found


def select_groups(arguments: Mapping[str, Any], groups: Ints) -> dict[str, NDArray[Any]]:
    """The tables among `arguments`, with only the rows and columns of `groups`."""
    tables = {what: arguments[what][..., groups] for what in TABLES if what in arguments}
    return {
        what: table if what.startswith("first") else table[..., groups, :]
        for what, table in tables.items()
    }
