"""The time-indexed model: a binary per job and start time, and one job at a time on each machine.

A reconstruction of the standard form, after Bowman (1959) and Pritsker, Watters and Wolfe (1969).
Any cost that depends on when a job runs is linear in `starts_at[j, t]`. Setups, and the place in
the order that a zero time keeps, are left to successor constraints.
"""

# mypy: allow-untyped-decorators

import pyomo.environ as pyo

from nowait.models.constraints.order import needs_successors
from nowait.models.constraints.quantities import JOB_VARIABLES, amount_at, job_amounts
from nowait.models.constraints.successors import add_successors
from nowait.models.formulations.time_grid import Key, TimeGrid, Use, grid_values
from nowait.models.parameters.shop import Relation, ShopData, Timetable, Valuation, Values


def formulate(model: pyo.Block, shop: ShopData) -> Valuation:
    ticks = shop.instance.ticks
    first, last = shop.windows.earliest - ticks.total, shop.windows.latest - ticks.total
    windows: dict[Key, range] = {
        (j,): range(first[i], last[i] + 1) for i, j in enumerate(shop.jobs)
    }
    grid = TimeGrid(model, shop, windows, operations=len(shop.machines))
    length, head = shop.by_job(ticks.total), ticks.head.tolist()
    uses = {
        machine: [Use((j,), head[i][k], head[i][k + 1]) for i, j in enumerate(shop.jobs)]
        for k, machine in enumerate(shop.machines)
    }

    @model.Constraint(model.jobs)
    def one_start(model: pyo.Block, j: str) -> Relation:
        return grid.started((j,)) == 1

    @model.Constraint([(k, t) for k in shop.machines for t in grid.moments(uses[k])])
    def one_at_a_time(model: pyo.Block, k: str, t: float) -> Relation:
        return grid.running(uses[k], t) <= 1

    @model.Constraint(model.jobs)
    def completes(model: pyo.Block, j: str) -> Relation:
        return model.completion[j] == grid.priced((j,)) + length[j]

    # Tardiness and the like are priced time by time, so an early share cannot offset a late one.
    amounts = {
        name: job_amounts(model, shop, q) for name, q in JOB_VARIABLES.items() if shop.reads(q)
    }

    @model.Constraint([(name, j) for name in amounts for j in amounts[name]])
    def priced_by_start(model: pyo.Block, name: str, j: str) -> Relation:
        amount = amount_at(shop, JOB_VARIABLES[name], j)
        return amounts[name][j] >= grid.priced((j,), lambda start: amount(start + length[j]))

    gets_successors = needs_successors(shop) or shop.options.strengthen
    if not ticks.times.all() and not gets_successors:
        add_successors(model, model, shop)

    def values(ends: Timetable) -> Values:
        return grid_values(shop, windows, {(j,): ends[j] - length[j] for j in ends})

    return values
