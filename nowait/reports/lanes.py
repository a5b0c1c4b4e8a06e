"""The lanes of a chart and the lists of a workbook: one for each machine or station."""

from typing import NamedTuple

from nowait.problem.plans.schedule import Schedule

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
    def __init__(self, schedule: Schedule) -> None:
        shop, self.all = schedule.shop, list[Lane]()
        for k, (machine, count) in enumerate(zip(shop.machines, shop.ticks.stations, strict=True)):
            used = {station + 1 for station in schedule.stations[:, k].tolist() if station >= 0}
            if count == 0:
                self.all.append(Lane(machine, machine, None, max(used, default=1)))
            elif count == 1:
                self.all.append(Lane(machine, machine, 1))
            else:
                # 'M2 3' would read as another machine's name.
                joint = " #" if machine[-1:].isdigit() else " "
                shown = sorted(used | set(range(1, count + 1 if count <= _MOST_EMPTY else 2)))
                self.all += [Lane(f"{machine}{joint}{number}", machine, number) for number in shown]
        self._by_place = {(lane.machine, lane.station): lane for lane in self.all}

    def of(self, machine: str, station: int) -> Lane:
        return self._by_place.get((machine, None)) or self._by_place[machine, station]
