"""Rows that every plan of a flexible shop meets, but that its relaxation would not."""

# mypy: allow-untyped-decorators

from collections.abc import Iterator
from itertools import pairwise, permutations

import pyomo.environ as pyo

from nowait.models.parameters.shop import Relation
from nowait.models.stages.data import StageData
from nowait.models.stages.neighbours import is_ahead
from nowait.problem.goals.terms import COMPLETION, terms_named


def add_implied_rows(model: pyo.Block, shop: StageData) -> None:
    single = [k for k, stations in shop.stations.items() if len(stations) == 1]
    queued = [(j, k) for k in single for j in shop.visitors[k]]
    opens = {k: min(shop.first_start[j, k] for j in jobs) for k, jobs in shop.visitors.items()}
    run_out = {
        k: min(shop.clean(shop.tail[j, k] - shop.time[j, k]) for j in jobs)
        for k, jobs in shop.visitors.items()
    }
    has_makespan = any(
        term.is_maximum and term.quantity is COMPLETION for term in terms_named(shop.terms)
    )

    @model.Constraint(queued)
    def work_ahead(model: pyo.Block, j: str, k: str) -> Relation:
        work = sum(shop.time[i, k] * is_ahead(model, i, j, k) for i in shop.visitors[k] if i != j)
        return model.start[j, k] >= opens[k] + work

    @model.Constraint(queued if has_makespan else [])
    def work_behind(model: pyo.Block, i: str, k: str) -> Relation:
        work = sum(shop.time[j, k] * is_ahead(model, i, j, k) for j in shop.visitors[k] if j != i)
        return model.makespan >= model.start[i, k] + shop.time[i, k] + work + run_out[k]

    @model.Constraint([(k, s) for k in shop.stations for s in shop.stations[k] if has_makespan])
    def station_load(model: pyo.Block, k: str, s: int) -> Relation:
        jobs = shop.visitors[k]
        work = sum(shop.time[j, k] * (1 if k in single else model.station[j, k, s]) for j in jobs)
        if k in single and k in shop.with_neighbours:
            work += sum(shop.setup(*ij, k) * model.next_on[*ij, k] for ij in permutations(jobs, 2))
        return model.makespan >= opens[k] + work + run_out[k]

    @model.Constraint(list(_cannot_overtake(shop, single)))
    def no_overtaking(model: pyo.Block, i: str, j: str, k: str, then: str) -> Relation:
        shop.check_time()
        return is_ahead(model, i, j, k) + is_ahead(model, j, i, then) <= 1


def _cannot_overtake(shop: StageData, single: list[str]) -> Iterator[tuple[str, str, str, str]]:
    """(i, j, k, then) such that a j behind i on stage k is too slow to be ahead of it later."""
    for i, j in permutations([job for job in shop.jobs if job not in shop.kept], 2):
        route = shop.route[i]
        shared = [k for k in route if k in shop.stations and k in shop.route[j]]
        steps = [*pairwise(shared), *pairwise(k for k in shared if k in single)]
        for k, then in dict.fromkeys(steps):
            waits = sum(shop.max_wait[stage] for stage in route[route.index(k) : route.index(then)])
            slowest = shop.tail[i, k] - shop.tail[i, then] + waits
            quickest = shop.time[i, k] + shop.tail[j, k] - shop.tail[j, then] + shop.time[j, then]
            if shop.clean(quickest - slowest) > 0:
                yield i, j, k, then


def break_symmetry(model: pyo.Block, shop: StageData) -> None:
    """Of two stations that are alike, the lower number goes to the one with the lowest job."""
    lower = {(k, s): below for k in shop.stations for below, s in pairwise(shop.open_stations(k))}

    @model.Constraint([(j, k, s) for k, s in lower for j in shop.visitors[k]])
    def lower_station_first(model: pyo.Block, j: str, k: str, s: int) -> Relation:
        shop.check_time()
        earlier = shop.visitors[k][: shop.visitors[k].index(j)]
        return model.station[j, k, s] <= sum(model.station[i, k, lower[k, s]] for i in earlier)
