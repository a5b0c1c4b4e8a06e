"""Valid inequalities of a flexible shop, and constraints against symmetry."""

# mypy: allow-untyped-decorators

from collections.abc import Iterator
from itertools import pairwise, permutations

import pyomo.environ as pyo

from nowait.models.parameters.shop import Relation
from nowait.models.stages.expressions import end, is_ahead, work_on
from nowait.models.stages.parameters import StageData
from nowait.problem.exact import Number
from nowait.problem.goals.terms import COMPLETION, terms_named


def _has_makespan(shop: StageData) -> bool:
    return any(term.is_maximum and term.quantity is COMPLETION for term in terms_named(shop.terms))


def _least_head_and_tail(shop: StageData, k: str) -> tuple[Number, Number]:
    """The time that must pass before a machine's first operation, and after its last."""
    operations = [(visit, k) for visit in shop.visitors[k]]
    head = min(shop.first_start[key] for key in operations)
    return head, min(shop.run_out[key] for key in operations)


def add_station_loads(model: pyo.Block, shop: StageData) -> None:
    stations = [(k, s) for k in shop.stations for s in shop.stations[k]]

    @model.Constraint(stations if _has_makespan(shop) else [])
    def station_load(model: pyo.Block, k: str, s: int) -> Relation:
        work = work_on(model, shop, k, s)
        if len(shop.stations[k]) == 1 and k in shop.with_neighbours:
            pairs = permutations(shop.visitors[k], 2)
            work += sum(shop.setup_between(i, j, k) * model.next_on[i, j, k] for i, j in pairs)
        return model.makespan >= work + shop.clean(sum(_least_head_and_tail(shop, k)))


def add_queue_bounds(model: pyo.Block, shop: StageData) -> None:
    """On a single station, the work ahead of an operation and behind it takes its time."""
    single = [k for k, stations in shop.stations.items() if len(stations) == 1]
    queued = [(j, k) for k in single for j in shop.visitors[k]]
    margins, time = {k: _least_head_and_tail(shop, k) for k in single}, shop.least_time

    @model.Constraint(queued)
    def work_ahead(model: pyo.Block, j: str, k: str) -> Relation:
        shop.check_time()
        work = sum(time[i, k] * is_ahead(model, i, j, k) for i in shop.visitors[k] if i != j)
        return model.start[j, k] >= margins[k][0] + work

    @model.Constraint(queued if _has_makespan(shop) else [])
    def work_behind(model: pyo.Block, i: str, k: str) -> Relation:
        shop.check_time()
        work = sum(time[j, k] * is_ahead(model, i, j, k) for j in shop.visitors[k] if j != i)
        return model.makespan >= end(model, shop, (i, k)) + work + margins[k][1]

    @model.Constraint(list(_cannot_overtake(shop, single)))
    def no_overtaking(model: pyo.Block, i: str, j: str, k: str, then: str) -> Relation:
        shop.check_time()
        return is_ahead(model, i, j, k) + is_ahead(model, j, i, then) <= 1


def _cannot_overtake(shop: StageData, single: list[str]) -> Iterator[tuple[str, str, str, str]]:
    """(i, j, k, then) such that a j behind i on machine k is too slow to be ahead of it later.

    Only where all jobs take the machines in one order, so that a visit is a job.
    """
    if not shop.instance.ticks.is_table:
        return
    time, least, longest = shop.least_time, shop.least_head, shop.longest_time
    for i, j in permutations([job for job in shop.jobs if job not in shop.kept], 2):
        shop.check_time()
        route = [k for _, k in shop.route[i]]
        shared = [k for k in route if k in shop.stations and (j, k) in shop.operations]
        steps = [*pairwise(shared), *pairwise(k for k in shared if k in single)]
        for k, then in dict.fromkeys(steps):
            between = route[route.index(k) : route.index(then)]
            slowest = sum(longest[i, stage] + shop.longest_wait[i, stage] for stage in between)
            quickest = time[i, k] + least[j, then] - least[j, k] + time[j, then]
            if shop.clean(quickest - slowest) > 0:
                yield i, j, k, then


def break_symmetry(model: pyo.Block, shop: StageData) -> None:
    """Of two stations that are alike, the lower number goes to the one with the first visit."""
    lower = {
        (k, s): below
        for k in shop.stations
        for group in shop.alike_stations(k)
        for below, s in pairwise(group)
    }

    @model.Constraint([(j, k, s) for k, s in lower for j in shop.visitors[k]])
    def lower_station_first(model: pyo.Block, j: str, k: str, s: int) -> Relation:
        shop.check_time()
        earlier = shop.visitors[k][: shop.visitors[k].index(j)]
        return model.station[j, k, s] <= sum(model.station[i, k, lower[k, s]] for i in earlier)
