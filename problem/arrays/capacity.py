"""The working time of a flexible shop's machines."""

import numpy as np

from nowait.problem.arrays.calendars import merged, occurrences
from nowait.problem.arrays.flexible import FlexibleArrays
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED


def break_spans(rows: Ints, until: int) -> Ints:
    """These rows of `FlexibleArrays.breaks` as sorted, disjoint spans, at least up to `until`."""
    return merged(occurrences(np.pad(rows, ((0, 0), (1, 0))), 0, until))


class Capacity:
    """How much work the stations of one machine can have done by each time."""

    def __init__(self, arrays: FlexibleArrays, machine: int) -> None:
        times, changes = [np.zeros(1, dtype=np.int64)], []
        lanes = arrays.lanes[arrays.lanes.machine == machine]
        self.stations = int(lanes.width.sum())
        # Later breaks are left out, so that the sums fit into 64 bits.
        until = min(arrays.horizon, UNLIMITED // self.stations)
        for lane in lanes:
            spans = break_spans(arrays.breaks[lane.first_break : lane.stop_break], until)
            times.append(spans.clip(0, until).ravel())
            changes.append(np.tile([-lane.width, lane.width], len(spans)))
        order = np.argsort(moments := np.concatenate(times), kind="stable")
        self._times = moments[order]
        self._open = np.concatenate([[self.stations], *changes])[order].cumsum()
        self._done = np.append(0, (np.diff(self._times) * self._open[:-1]).cumsum())

    def by(self, time: Ints | int) -> Ints:
        at = np.searchsorted(self._times, time, side="right") - 1
        return np.asarray(self._done[at] + (time - self._times[at]) * self._open[at])

    def finish(self, start: int, work: Ints) -> Ints:
        """The first times by which that much work can be done, if none of it is before `start`."""
        total = self.by(start) + work
        at = (np.searchsorted(self._done, total) - 1).clip(0)
        rest = -((self._done[at] - total) // self._open[at].clip(1))
        return np.asarray(np.maximum(self._times[at] + rest, start))
