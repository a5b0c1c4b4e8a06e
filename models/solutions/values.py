"""The values that a plan gives to a model's variables."""

from collections.abc import Collection
from itertools import combinations, pairwise

from nowait.models.building import Origin
from nowait.models.constraints.successors import zero_cycle_groups
from nowait.models.constraints.terms import term_values
from nowait.models.formulations.ties import tie_values
from nowait.models.formulations.timed_stages import start_time_values
from nowait.models.parameters.shop import DUMMY, ShopData, Stop, Timetable, Values
from nowait.models.solutions.plans import Plan
from nowait.models.stages.values import operation_values


def plan_values(origin: Origin, plan: Plan, wanted: Collection[str]) -> Values:
    """For those of the `wanted` variables that the plan sets: the entries that are not 0."""
    shop = origin.shop
    times = map(shop.instance.to_units, plan.ends)
    ends = dict(zip((shop.jobs[job] for job in plan.order), times, strict=True))
    values = term_values(shop, ends, wanted)
    values["completion"] = ends
    if isinstance(shop, ShopData):
        values |= _order_values(shop, plan, ends, wanted)
        if origin.positional:
            values |= tie_values(shop, ends)
    else:
        values |= operation_values(shop, plan)
        if "starts_at" in wanted:
            values |= start_time_values(shop, values)
    values = {name: entries for name, entries in values.items() if name in wanted}
    return values if origin.values is None else values | origin.values(ends)


def _order_values(shop: ShopData, plan: Plan, ends: Timetable, wanted: Collection[str]) -> Values:
    tour: list[Stop] = [DUMMY, *ends, DUMMY]
    opens, in_stretch = dict(shop.ready), {}
    for i, j, end in zip(tour, ends, plan.ends.tolist(), strict=False):
        calendar = shop.calendars.get((j,))
        if calendar and (number := calendar.find(shop.number[i], end)) is not None:
            in_stretch[j, number] = 1
            opens[j] = shop.instance.to_units(calendar.stretches()[number][0])
    values: Values = {
        "follows": dict.fromkeys(pairwise(tour), 1),
        "first_completion": {None: min(ends.values())},
        "last_completion": {None: max(ends.values())},
        "at_release": {j: 1 for j in ends if ends[j] == opens[j]},
    }
    if shop.calendars:
        values["in_stretch"] = in_stretch
    for name in ("before", "precedes"):
        if name in wanted:
            values[name] = dict.fromkeys(combinations(ends, 2), 1)
    if "level_rank" in wanted:
        values["level_rank"] = {
            job: rank
            for group in zero_cycle_groups(shop)
            for rank, job in enumerate(j for j in ends if j in group)
        }
    return values
