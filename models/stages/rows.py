"""The routes, the disjunctions and the rules of a flexible shop."""

# mypy: allow-untyped-decorators

from itertools import combinations, pairwise, permutations

import pyomo.environ as pyo

from nowait.models.constraints.breaks import add_breaks
from nowait.models.constraints.terms import add_goal
from nowait.models.parameters.shop import Relation
from nowait.models.stages.data import StageData
from nowait.models.stages.neighbours import add_neighbours, changeovers, is_ahead
from nowait.models.stages.tightening import add_implied_rows, break_symmetry


def add_stages(model: pyo.Block, shop: StageData) -> None:
    _add_routes(model, shop)
    _add_disjunctions(model, shop)
    _add_rules(model, shop)
    add_neighbours(model, shop)
    add_breaks(model, shop, model.start, lambda i, key: model.next_on[shop.stops[i], *key])
    add_goal(model, shop, lambda: changeovers(model, shop))
    add_implied_rows(model, shop)
    if shop.options.sealed:  # an added row could tell the stations apart
        break_symmetry(model, shop)


def _add_routes(model: pyo.Block, shop: StageData) -> None:
    model.operations = pyo.Set(initialize=[(j, k) for j in shop.jobs for k in shop.route[j]])
    model.start = start = pyo.Var(
        model.operations, bounds=lambda _, j, k: (shop.first_start[j, k], shop.last_start[j, k])
    )
    following = {(j, k): then for j in shop.jobs for k, then in pairwise(shop.route[j])}

    @model.Constraint(model.operations)
    def no_wait(model: pyo.Block, j: str, k: str) -> Relation:
        if (j, k) not in following:
            return model.completion[j] == start[j, k] + shop.time[j, k]
        then = following[j, k]
        if j in shop.kept:  # it has waited for as long as it has
            took = shop.clean(shop.first_start[j, then] - shop.first_start[j, k])
            return start[j, then] - start[j, k] == took
        longest = shop.clean(shop.time[j, k] + shop.max_wait[k])
        return (shop.time[j, k], start[j, then] - start[j, k], longest)


def _add_disjunctions(model: pyo.Block, shop: StageData) -> None:
    """`ahead[i, j, k]`: i is before j on one station of stage k. With one station, for i < j."""
    parallel = [k for k, stations in shop.stations.items() if len(stations) > 1]
    places = [(j, k, s) for k in parallel for j in shop.visitors[k] for s in shop.stations[k]]
    pairs = [
        (i, j, k)
        for k, jobs in shop.visitors.items()
        for i, j in (permutations if k in parallel else combinations)(jobs, 2)
    ]
    model.station = station = pyo.Var(places, within=pyo.Binary)
    model.ahead = ahead = pyo.Var(pairs, within=pyo.Binary)
    sharing = [(i, j, k) for k in parallel for i, j in combinations(shop.visitors[k], 2)]

    @model.Constraint([(j, k) for k in parallel for j in shop.visitors[k]])
    def one_station(model: pyo.Block, j: str, k: str) -> Relation:
        return sum(station[j, k, s] for s in shop.stations[k]) == 1

    @model.Constraint([(i, j, k, s) for i, j, k in sharing for s in shop.stations[k]])
    def take_turns(model: pyo.Block, i: str, j: str, k: str, s: int) -> Relation:
        shop.check_time()
        return ahead[i, j, k] + ahead[j, i, k] >= station[i, k, s] + station[j, k, s] - 1

    @model.Constraint(sharing)
    def one_direction(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        shop.check_time()
        return ahead[i, j, k] + ahead[j, i, k] <= 1

    @model.Constraint(
        [(*ij, k) for k, jobs in shop.visitors.items() for ij in permutations(jobs, 2)]
    )
    def in_order(model: pyo.Block, i: str, j: str, k: str) -> Relation:
        lag = shop.lag(i, j, k)
        off = shop.big_m(i, j, k, lag) * (1 - is_ahead(model, i, j, k))
        return model.start[j, k] >= model.start[i, k] + lag - off


def _add_rules(model: pyo.Block, shop: StageData) -> None:
    model.rules = rules = pyo.Block()
    begins = {j: model.start[j, route[0]] for j, route in shop.route.items()}

    @rules.Constraint(shop.after)
    def after(rules: pyo.Block, i: str, j: str) -> Relation:
        return begins[j] >= begins[i]

    @rules.Constraint(shop.after)
    def ends_after(rules: pyo.Block, i: str, j: str) -> Relation:
        return model.completion[j] >= model.completion[i]

    @rules.Constraint(list(shop.fixed_start))
    def fixed_start(rules: pyo.Block, j: str) -> Relation:
        return begins[j] == shop.fixed_start[j]

    @rules.Constraint(
        [(j, k) for j in shop.kept for k in shop.route[j] if (j, k, 1) in model.station]
    )
    def kept(rules: pyo.Block, j: str, k: str) -> Relation:
        return model.station[j, k, shop.kept_station(j, k)] == 1
