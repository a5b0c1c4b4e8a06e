"""The values that a schedule gives to the variables which all formulations share."""

from collections.abc import Collection
from itertools import combinations, pairwise

from nowait.models.shop import DUMMY, ShopData, Stop, Timetable, Values
from nowait.models.successors import level_groups


def shared_values(shop: ShopData, ends: Timetable, wanted: Collection[str]) -> Values:
    """The entries that are not 0, for those of the `wanted` variables that are shared."""
    tour: list[Stop] = [DUMMY, *ends, DUMMY]
    lateness = {j: shop.clean(ends[j] - due) for j, due in shop.due.items()}
    tardiness = {j: late for j, late in lateness.items() if late > 0}
    values: Values = {
        "completion": ends,
        "follows": dict.fromkeys(pairwise(tour), 1),
        "at_release": {j: 1 for j in ends if ends[j] == shop.ready[j]},
        "makespan": {None: max(ends.values())},
        "tardiness": tardiness,
        "earliness": {j: -late for j, late in lateness.items() if late < 0},
        "tardy": dict.fromkeys(tardiness, 1),
        "max_tardiness": {None: max(tardiness.values(), default=0)},
    }
    if "before" in wanted:
        values["before"] = dict.fromkeys(combinations(ends, 2), 1)
    if "level_rank" in wanted:
        values["level_rank"] = {
            job: rank
            for group in level_groups(shop)
            for rank, job in enumerate(j for j in ends if j in group)
        }
    return {name: entries for name, entries in values.items() if name in wanted}
