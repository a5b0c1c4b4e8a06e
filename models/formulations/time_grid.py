"""A binary per start time, for the jobs of an ordinary shop or the operations of a flexible one.

`starts_at[key, t]` is 1 if `key` starts at time t, and `started[key, t]` if it has by then. So a
job's use of a machine at some moment is the difference of two variables, however long it runs.
The variables are indexed by times in the user's units, and the arguments here are in ticks.
"""

# mypy: allow-untyped-decorators

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo

from nowait.models.parameters.shop import JobData, Relation, Values
from nowait.problem.errors import UnsupportedError
from nowait.problem.exact import Number, plain

MAX_OPERATION_STARTS = 1_000_000
Key = tuple[Any, ...]


class Use(NamedTuple):
    """A machine is taken from `begin` to `end`, counted from the start of `key`."""

    key: Key
    begin: int
    end: int


class TimeGrid:
    """Adds the variables to `model`. Each key stands for that many `operations`."""

    def __init__(
        self, model: pyo.Block, shop: JobData, windows: Mapping[Key, range], operations: int = 1
    ) -> None:
        _check_size(shop, operations * sum(map(len, windows.values())))
        self._model, self._shop, self._windows = model, shop, windows
        self._time = {t: shop.instance.to_units(t) for t in set().union(*windows.values())}
        ticks = {(*key, self._time[t]): t for key, window in windows.items() for t in window}
        model.start_times = pyo.Set(initialize=list(ticks))
        model.starts_at = pyo.Var(model.start_times, within=pyo.Binary)
        model.started = pyo.Var(model.start_times, within=pyo.UnitInterval)

        @model.Constraint(model.start_times)
        def accumulates(model: pyo.Block, *index: Any) -> Relation:
            shop.check_time()
            before = self.started(index[:-1], ticks[index] - 1)
            return model.started[index] == before + model.starts_at[index]

    def in_ticks(self, time: Number) -> int:
        return round(time / float(self._shop.tick))

    def started(self, key: Key, tick: int | None = None) -> Any:
        """An expression that is 1 if `key` has started by `tick`, or by default at all."""
        window = self._windows[key]
        if not window or (tick is not None and tick < window[0]):
            return 0
        last = window[-1] if tick is None else min(tick, window[-1])
        return self._model.started[*key, self._time[last]]

    def priced(self, key: Key, price: Callable[[Number], Number] = lambda time: time) -> Any:
        """An expression for the `price` of the time at which `key` starts, or for that time."""
        self._shop.check_time()
        times = (self._time[tick] for tick in self._windows[key])
        return sum(price(time) * self._model.starts_at[*key, time] for time in times)

    def moments(self, uses: Iterable[Use]) -> list[Number]:
        """The times at which one of `uses` can begin while another is under way."""
        spans = [(self._windows[key], begin, end) for key, begin, end in uses if begin < end]
        begins: set[int] = set()
        once: set[int] = set()
        twice: set[int] = set()
        for window, begin, end in (span for span in spans if span[0]):
            begins.update(range(window.start + begin, window.stop + begin))
            busy = set(range(window.start + begin, window[-1] + end))
            twice |= once & busy
            once |= busy
        return list(map(self._shop.instance.to_units, sorted(begins & twice)))

    def running(self, uses: Iterable[Use], time: Number) -> Any:
        """An expression for the number of `uses` that are under way just after `time`."""
        self._shop.check_time()
        tick = self.in_ticks(time)
        return sum(
            self.started(key, tick - begin) - self.started(key, tick - end)
            for key, begin, end in uses
            if begin < end and tick - end < self._windows[key].stop - 1
        )


def _check_size(shop: JobData, count: int) -> None:
    if count > MAX_OPERATION_STARTS:
        raise UnsupportedError(
            f"timed takes at most {MAX_OPERATION_STARTS:,} start times of operations, not "
            f"{count:,}: time is counted in steps of {plain(shop.tick)}, and the model would be "
            "too large. Round the times to a coarser step, set deadlines, or use the method auto"
        )


def grid_values(
    shop: JobData, windows: Mapping[Key, range], starts: Mapping[Key, Number]
) -> Values:
    """The values of the variables if each key starts at the given time."""
    to_units = shop.instance.to_units
    started: dict[Key, int] = {}
    for key, time in starts.items():
        ticks = range(round(time / float(shop.tick)), windows.get(key, range(0)).stop)
        started |= {(*key, to_units(tick)): 1 for tick in ticks}
    starts_at = {(*key, shop.clean(time)): 1 for key, time in starts.items()}
    return {"starts_at": starts_at, "started": started}
