"""Each job by itself: its operations' starts and stations, and its completion."""

# mypy: allow-untyped-decorators

import pyomo.environ as pyo

from nowait.models.parameters.shop import Relation
from nowait.models.stages.expressions import end
from nowait.models.stages.operations import Operation
from nowait.models.stages.parameters import StageData


def add_routes(model: pyo.Block, shop: StageData) -> None:
    model.operations = pyo.Set(initialize=list(shop.operations))
    model.start = start = pyo.Var(
        model.operations, bounds=lambda _, j, k: (shop.first_start[j, k], shop.last_start[j, k])
    )
    parallel = [(j, k) for k, s in shop.stations.items() if len(s) > 1 for j in shop.visitors[k]]
    model.station = pyo.Var(
        [(j, k, s) for j, k in parallel for s in shop.stations[k]],
        within=pyo.Binary,
        bounds=lambda _, j, k, s: (0, int(shop.time_on((j, k), s) is not None)),
    )

    @model.Constraint(parallel)
    def one_station(model: pyo.Block, j: str, k: str) -> Relation:
        return sum(model.station[j, k, s] for s in shop.stations[k]) == 1

    @model.Constraint([key for key in shop.follower if not shop.is_kept(key[0])])
    def no_wait(model: pyo.Block, j: str, k: str) -> Relation:
        wait = start[shop.follower[j, k]] - end(model, shop, (j, k))
        return (0, wait, shop.longest_wait[j, k])

    @model.Constraint([key for key in shop.has_offset if not shop.is_kept(key[0])])
    def at_offset(model: pyo.Block, j: str, k: str) -> Relation:
        first = shop.route[str(shop.job_of[j])][0]
        return start[j, k] == start[first] + shop.least_head[j, k]

    _add_completions(model, shop)


def _add_completions(model: pyo.Block, shop: StageData) -> None:
    """A job completes when its last-ending step ends. `ends_last` says which, if that is open."""
    last = {job: may_end_last(shop, job) for job in shop.jobs}
    rivals = [(job, *key) for job in shop.jobs if len(last[job]) > 1 for key in last[job]]
    model.ends_last = pyo.Var([(j, k) for _, j, k in rivals], within=pyo.Binary)

    @model.Constraint(shop.jobs)
    def completes(model: pyo.Block, job: str) -> Relation:
        if len(last[job]) == 1:
            return model.completion[job] == end(model, shop, last[job][0])
        return sum(model.ends_last[key] for key in last[job]) == 1

    @model.Constraint(rivals)
    def completes_after(model: pyo.Block, job: str, j: str, k: str) -> Relation:
        return model.completion[job] >= end(model, shop, (j, k))

    @model.Constraint(rivals)
    def completes_with(model: pyo.Block, job: str, j: str, k: str) -> Relation:
        big_m = shop.clean(shop.latest[job] - shop.first_start[j, k] - shop.least_time[j, k])
        slack = big_m * (1 - model.ends_last[j, k])
        return model.completion[job] <= end(model, shop, (j, k)) + slack


def may_end_last(shop: StageData, job: str) -> list[Operation]:
    """The operations that can end later than all others of the job, or as late."""
    candidates = [key for key in shop.route[job] if key not in shop.follower]
    if job in shop.kept:  # it may have waited for longer than is allowed now
        return candidates
    soonest = {key: shop.clean(shop.least_head[key] + shop.least_time[key]) for key in candidates}
    surest = max(candidates, key=soonest.__getitem__)
    return [
        key
        for key in candidates
        if key == surest
        or shop.clean(shop.longest_head[key] + shop.longest_time[key]) > soonest[surest]
    ]
