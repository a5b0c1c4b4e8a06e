"""The values that a plan of a flexible shop gives to the variables."""

from itertools import combinations, pairwise

from nowait.models.parameters.shop import DUMMY, Stop, Values
from nowait.models.solutions.plans import Plan
from nowait.models.stages.data import StageData
from nowait.problem.errors import CheckError
from nowait.problem.exact import Ints


def operation_values(shop: StageData, plan: Plan) -> Values:
    if plan.starts is None or plan.stations is None:
        raise CheckError("an order alone is not a plan of a flexible shop")
    starts = {
        (j, k): int(plan.starts[shop.number[j], shop.column[k]])
        for j, route in shop.route.items()
        for k in route
    }
    station: dict[tuple[str, str, int], int] = {}
    ahead: dict[tuple[str, str, str], int] = {}
    predecessor: dict[tuple[str, ...], Stop] = {}
    for k in shop.stations:
        for s, jobs in _jobs_by_station(shop, plan.stations, k).items():
            queue = sorted(jobs, key=lambda j: (starts[j, k], shop.time[j, k], shop.rank(j)))
            station |= {(j, k, s): 1 for j in queue}
            ahead |= {(i, j, k): 1 for i, j in combinations(queue, 2)}
            if k in shop.with_neighbours:
                predecessor |= {(str(j), k): i for i, j in pairwise([DUMMY, *queue])}
    stretches = {
        key: calendar.find(shop.number[predecessor.get(key, DUMMY)], starts[key[0], key[1]])
        for key, calendar in shop.calendars.items()
    }
    return {
        "start": {key: shop.instance.to_units(start) for key, start in starts.items()},
        "station": station,
        "ahead": ahead,
        "next_on": {(i, *key): 1 for key, i in predecessor.items()},
        "in_stretch": {(*key, number): 1 for key, number in stretches.items()},
    }


def _jobs_by_station(shop: StageData, stations: Ints, k: str) -> dict[int, list[str]]:
    """Stations are numbered anew where the model has too few, or has rows against symmetry."""
    used: dict[int, list[str]] = {}
    for j in shop.visitors[k]:
        used.setdefault(int(stations[shop.number[j], shop.column[k]]) + 1, []).append(j)
    if not shop.options.sealed and max(used) in shop.stations[k]:
        return used
    pinned = {shop.kept_station(job, k) for job in shop.kept}
    numbers = iter(shop.open_stations(k))
    return {s if s in pinned else next(numbers, s): jobs for s, jobs in used.items()}
