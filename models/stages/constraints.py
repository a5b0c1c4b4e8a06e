"""The whole model of a flexible shop, with its disjunctions and its rules."""

# mypy: allow-untyped-decorators

from itertools import combinations, permutations

import pyomo.environ as pyo

from nowait.models.constraints.terms import add_goal
from nowait.models.parameters.shop import Relation
from nowait.models.stages.breaks import add_station_breaks
from nowait.models.stages.expressions import is_ahead, leave
from nowait.models.stages.machine_idle import add_machine_idle
from nowait.models.stages.neighbours import add_neighbours, changeovers
from nowait.models.stages.parameters import StageData
from nowait.models.stages.routes import add_routes
from nowait.models.stages.tightening import add_queue_bounds, add_station_loads, break_symmetry


def add_stages(model: pyo.Block, shop: StageData, disjunctive: bool = True) -> None:
    """Without `disjunctive` the caller keeps the operations apart, and there are no changeovers."""
    add_routes(model, shop)
    if disjunctive:
        _add_disjunctions(model, shop)
    _add_rules(model, shop)
    add_neighbours(model, shop)
    add_station_breaks(model, shop)
    add_goal(
        model,
        shop,
        lambda: changeovers(model, shop),
        machine_idle=lambda: add_machine_idle(model, shop),
    )
    add_station_loads(model, shop)
    if disjunctive:
        add_queue_bounds(model, shop)
    if shop.options.sealed:  # an added constraint could tell the stations apart
        break_symmetry(model, shop)


def _add_disjunctions(model: pyo.Block, shop: StageData) -> None:
    """`ahead[i, j, k]`: i is before j on one station of machine k. With one station, for i < j."""
    parallel = [k for k, stations in shop.stations.items() if len(stations) > 1]
    pairs = [
        (i, j, k)
        for k in shop.stations
        for i, j in (permutations if k in parallel else combinations)(shop.visitors[k], 2)
    ]
    model.ahead = ahead = pyo.Var(pairs, within=pyo.Binary)
    start, station = model.start, model.station
    sharing = [(i, j, k) for k in parallel for i, j in combinations(shop.visitors[k], 2)]
    both_ways = [(i, j, k) for k in shop.stations for i, j in permutations(shop.visitors[k], 2)]

    @model.Constraint([(i, j, k, s) for i, j, k in sharing for s in shop.stations[k]])
    def take_turns(model: pyo.Block, i: str, j: str, k: str, s: int) -> Relation:
        shop.check_time()
        return ahead[i, j, k] + ahead[j, i, k] >= station[i, k, s] + station[j, k, s] - 1

    @model.Constraint(sharing)
    def one_direction(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        shop.check_time()
        return ahead[i, j, k] + ahead[j, i, k] <= 1

    @model.Constraint(both_ways)
    def in_order(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        off = shop.big_m((i, k), (j, k)) * (1 - is_ahead(model, i, j, k))
        return start[j, k] >= leave(model, shop, (i, k)) - off

    # Operations without length that meet at one instant count in the order of their ranks.
    @model.Constraint(both_ways)
    def pause(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        if shop.least_time[i, k] or shop.least_time[j, k] or shop.rank((i, k)) < shop.rank((j, k)):
            return pyo.Constraint.Skip
        off = shop.big_m((i, k), (j, k), shop.pause) * (1 - is_ahead(model, i, j, k))
        return leave(model, shop, (j, k)) >= start[i, k] + shop.pause - off


def _add_rules(model: pyo.Block, shop: StageData) -> None:
    model.rules = rules = pyo.Block()
    begins = {j: model.start[route[0]] for j, route in shop.route.items()}

    @rules.Constraint(shop.after)
    def after(rules: pyo.Block, i: str, j: str) -> Relation:
        return begins[j] >= begins[i]

    @rules.Constraint(shop.after)
    def ends_after(rules: pyo.Block, i: str, j: str) -> Relation:
        return model.completion[j] >= model.completion[i]

    @rules.Constraint(list(shop.fixed_start))
    def fixed_start(rules: pyo.Block, j: str) -> Relation:
        return begins[j] == shop.fixed_start[j]

    # The bounds of `start` hold the times of kept jobs.
    @rules.Constraint(
        [key for j in shop.kept for key in shop.route[j] if (*key, 1) in model.station]
    )
    def kept(rules: pyo.Block, j: str, k: str) -> Relation:
        return model.station[j, k, shop.kept_station((j, k))] == 1
