"""The lanes of a chart and the lists of a report: one for each machine, station or person."""

from typing import NamedTuple

import numpy as np

from nowait.data.stored.schedule_tables import Table, by_operation
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.instance import Instance

_MOST_EMPTY = 8  # a stage with more stations shows only those in use


class Lane(NamedTuple):
    """A station, or a whole unlimited stage, whose operations lie in `depth` rows side by side."""

    name: str
    machine: str
    station: int | None  # from 1; None for an unlimited stage
    depth: int = 1

    @property
    def height(self) -> float:
        """In ordinary lanes."""
        return min(max(1, 0.5 * self.depth), 4)

    @property
    def title(self) -> str:
        return self.name + " (unlimited)" * (self.station is None)


class Lanes:
    """`all` has the lanes in order, and `of_operations` that of each of `schedule.operations`."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, shop, ticks = schedule, schedule.shop, schedule.shop.ticks
        lanes: dict[tuple[int, int], Lane] = {}  # by machine and station, which is 0 if unlimited
        for k, (machine, count) in enumerate(zip(shop.machines, ticks.stations, strict=True)):
            used = set(schedule.stations[ticks.visits & (ticks.machine == k)].tolist())
            if count == 0:
                lanes[k, 0] = Lane(machine, machine, None, max(used, default=0) + 1)
                continue
            for station in sorted(used | set(range(count if count <= _MOST_EMPTY else 1))):
                lanes[k, station] = Lane(_name(shop, machine, station), machine, station + 1)
        stations = np.where(ticks.stations[ticks.machine] > 0, schedule.stations, 0)
        places = (by_operation(schedule, table) for table in (ticks.machine, stations))
        self.all = list(lanes.values())
        self.of_operations = [lanes[place] for place in zip(*places, strict=True)]

    def lists(self, operations: Table) -> dict[Lane, Table]:
        """The rows of `operations` for each lane that has any, in the order in which it works."""
        placement = self._schedule.placement
        starts, leaves = (
            by_operation(self._schedule, t) for t in (placement.starts, placement.leaves)
        )
        queues: dict[Lane, list[int]] = {lane: [] for lane in self.all}
        for row in np.lexsort((leaves, starts)).tolist():
            queues[self.of_operations[row]].append(row)
        return {
            lane: {column: [cells[row] for row in rows] for column, cells in operations.items()}
            for lane, rows in queues.items()
            if rows
        }


def _name(shop: Instance, machine: str, station: int) -> str:
    label = str(shop.pools.label(machine, station))
    if shop.pools.pools[machine] == 1:
        return machine
    if label.casefold().startswith(machine.casefold()):  # such as 'Oven A' of 'Oven'
        return label
    # 'M2 3' would read as another machine's name.
    return f"{machine}{' #' if machine[-1].isdigit() and label.isdigit() else ' '}{label}"
