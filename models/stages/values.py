"""The values that a plan of a flexible shop gives to the variables."""

from itertools import combinations, pairwise
from typing import Any

from nowait.models.parameters.shop import DUMMY, Stop, Values
from nowait.models.solutions.plans import Plan
from nowait.models.stages.breaks import ANY_STATION, Situation, situations
from nowait.models.stages.machine_idle import idle_costs, station_window
from nowait.models.stages.operations import Operation
from nowait.models.stages.parameters import StageData
from nowait.models.stages.routes import may_end_last
from nowait.problem.errors import CheckError
from nowait.problem.exact import Ints


def operation_values(shop: StageData, plan: Plan) -> Values:
    if plan.starts is None or plan.stations is None:
        raise CheckError("an order alone is not a plan of a flexible shop")
    start = shop.by_operation(plan.starts)
    end = shop.by_operation(plan.starts + shop.instance.ticks.times_on(plan.stations))
    leave = end | {key: start[shop.follower[key]] for key in shop.blocking}
    queues = {
        (k, s): sorted(served, key=lambda key: (start[key], leave[key], shop.rank(key)))
        for k in shop.stations
        for s, served in _operations_by_station(shop, plan.stations, k).items()
    }
    ahead: dict[Any, int] = {}
    situation: dict[Operation, Situation] = {}
    for (k, s), queue in queues.items():
        ahead |= {(i, j, k): 1 for (i, _), (j, _) in combinations(queue, 2)}
        visits: list[Stop] = [DUMMY, *(visit for visit, _ in queue)]
        situation |= {(str(j), k): Situation(i, s) for i, j in pairwise(visits)}
    used_from = {
        (k, s): station_window(shop, k)[0] for k in idle_costs(shop) for s in shop.stations[k]
    }
    return {
        "start": start,
        "station": {(*key, s): 1 for key, (_, s) in situation.items()},
        "ahead": ahead,
        "ends_last": {max(may_end_last(shop, j), key=end.__getitem__): 1 for j in shop.jobs},
        "next_on": {(i, *key): 1 for key, (i, _) in situation.items()},
        "next_on_station": {(i, *key, s): 1 for key, (i, s) in situation.items()},
        "in_stretch": _stretches(shop, plan.starts, situation),
        "used_from": used_from | {place: start[queue[0]] for place, queue in queues.items()},
        "used_until": used_from | {place: leave[queue[-1]] for place, queue in queues.items()},
    }


def _stretches(shop: StageData, starts: Ints, actual: dict[Operation, Situation]) -> dict[Any, int]:
    chosen = {}
    for (j, k), calendar in shop.calendars.items():
        cases = situations(shop, (j, k))
        previous, station = actual.get((j, k), cases[0])
        case = Situation(
            previous if k in shop.with_neighbours else DUMMY,
            ANY_STATION if cases[0].station == ANY_STATION else station,
        )
        if case in cases:
            chosen[j, k, calendar.find(cases.index(case), starts[shop.operations[j, k]])] = 1
    return chosen


def _operations_by_station(shop: StageData, stations: Ints, k: str) -> dict[int, list[Operation]]:
    """Alike stations are numbered anew where the model has too few, or breaks their symmetry."""
    used: dict[int, list[Operation]] = {}
    for visit in shop.visitors[k]:
        used.setdefault(int(stations[shop.operations[visit, k]]) + 1, []).append((visit, k))
    if not shop.options.sealed and max(used) in shop.stations[k]:
        return used
    groups = shop.alike_stations(k)
    numbers: dict[int, int] = {}
    for group in groups:
        # The stations that the model leaves out are like its last that no kept job has used.
        takes_the_rest = group is max(groups, key=max)
        members = [s for s in used if s in group or (takes_the_rest and s not in shop.stations[k])]
        numbers |= dict(zip(members, group, strict=False))
    return {numbers.get(s, s): served for s, served in used.items()}
