"""A flexible shop's stations, grouped into lanes of those that can stand in for each other.

Within a lane it is enough to count the operations at each time, and to deal out the stations later.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from nowait.problem.arrays.calendars import merged
from nowait.problem.exact import Flags, Ints
from nowait.problem.shop.ticks import Ticks

Records: TypeAlias = Any  # a `numpy.recarray`, whose fields no type checker can follow


def record_type(numbers: str, flags: str = "") -> np.dtype[Any]:
    """Kernels compile and run faster with one array of records than with an array per field."""
    fields = [(name, "i8") for name in numbers.split()] + [(name, "?") for name in flags.split()]
    return np.dtype(fields, align=True)


def records(kind: np.dtype[Any], count: int, **columns: Any) -> Records:
    """That many records, with 0 in the fields that are not given."""
    table = np.zeros(count, dtype=kind).view(np.recarray)
    for name, column in columns.items():
        table[name] = column
    return table


# A lane has `width` stations from `first_station` on, or is unlimited with a width of 0. On a
# `sequenced` lane, which has one station, an operation's neighbours matter: for its idle time, or
# because it `changes_over`. The stations of a `crew` have breaks of their own, beside the lane's.
LANE = record_type(
    "machine width first_station first_break stop_break idle_cost", "sequenced changes_over crew"
)
STATION = record_type("number first_break stop_break")
OPTION = record_type("lane time")  # a way to do an operation


class Layout(NamedTuple):
    lanes: Records
    stations: Records
    breaks: Ints  # [row, 3]: (start, end, period or 0); see `searchable`
    options: Records  # sorted by operation
    first_option: Ints  # [operation], and one more for the end


def lay_out(ticks: Ticks, changes_over: Flags, idle_cost: Ints, crews: bool) -> Layout:
    """The arguments are by machine. With `crews`, stations that differ only in their breaks share
    a lane, which is a relaxation: its operations may not be possible to deal out."""
    machine_of, kept_on = ticks.machine[ticks.visits], ticks.kept_stations[ticks.visits]
    is_kept = np.broadcast_to((ticks.kept_start >= 0)[:, None], ticks.visits.shape)[ticks.visits]
    is_ahead = ticks.kept_operation_starts[ticks.visits] >= ticks.now
    all_breaks = np.column_stack([ticks.breaks, ticks.break_station])
    all_breaks = all_breaks[all_breaks[:, 1] < all_breaks[:, 2]]
    lanes: list[tuple[int, ...]] = []
    stations: list[tuple[int, int, int]] = []
    breaks: list[list[int]] = []
    options = [np.zeros((0, 3), dtype=np.int64)]

    def add_breaks(rows: Sequence[Sequence[int]]) -> tuple[int, int]:
        first = len(breaks)
        breaks.extend(searchable(np.array(rows, dtype=np.int64).reshape(-1, 3)).tolist())
        return first, len(breaks)

    for machine, count in enumerate(ticks.stations.tolist()):
        operations = np.flatnonzero(machine_of == machine)
        if not len(operations):
            continue
        times = _station_times(ticks, machine)
        held = np.where(is_kept[operations] & (count > 0), kept_on[operations], -1)
        rows = all_breaks[np.isin(all_breaks[:, 0], (machine, -1))]
        own = [rows[rows[:, 4] == s, 1:4].tolist() for s in range(-1, times.shape[1])]
        changes = bool(count and changes_over[machine])
        sequenced = changes or bool(count and idle_cost[machine])
        # A count cannot show that an instant, or a station that is booked ahead, is in the way.
        awkward = bool((times == 0).any() or is_ahead[operations].any())
        apart = count > 0 and (sequenced or awkward)
        for members in _lane_members(times, held, own[1:], apart, crews):
            crew = any(own[s + 1] != own[members[0] + 1] for s in members)
            fits = (times[:, members[0]] >= 0) & ((held < 0) | np.isin(held, members))
            if not fits.any():
                continue
            found = operations[fits], np.full(fits.sum(), len(lanes)), times[fits, members[0]]
            options.append(np.column_stack(found))
            common = add_breaks(own[0] if crew else own[0] + own[members[0] + 1])
            size = (len(members) if count else 0, len(stations))
            lanes.append((machine, *size, *common, idle_cost[machine], sequenced, changes, crew))
            stations += [(s, *add_breaks(own[s + 1] if crew else [])) for s in members]

    table = np.concatenate(options)
    operation, lane, time = table[np.argsort(table[:, 0], kind="stable")].T
    return Layout(
        np.array(lanes, dtype=LANE).view(np.recarray),
        np.array(stations, dtype=STATION).view(np.recarray),
        np.array(breaks, dtype=np.int64).reshape(-1, 3),
        records(OPTION, len(lane), lane=lane, time=time),
        np.searchsorted(operation, np.arange(len(machine_of) + 1)),
    )


def searchable(breaks: Ints) -> Ints:
    """Rows of (start, end, period): those that repeat, and then the others, disjoint and sorted."""
    repeats = breaks[:, 2] > 0
    return np.vstack([breaks[repeats], np.pad(merged(breaks[~repeats, :2]), ((0, 0), (0, 1)))])


def _station_times(ticks: Ticks, machine: int) -> Ints:
    """[operation on the machine, station], or -1. Of many stations, only as many as can matter."""
    here = ticks.visits & (ticks.machine == machine)
    job, step, station, time = ticks.own_times[here[tuple(ticks.own_times.T[:2])]].T
    named = (station, ticks.kept_stations[here], ticks.break_station)
    needed = max(int(numbers.max(initial=0)) for numbers in named) + 1 + here.sum()
    times = np.tile(ticks.times[here][:, None], min(max(ticks.stations[machine], 1), needed))
    row = (here.cumsum() - 1).reshape(here.shape)[job, step]
    times[row] = -1
    times[row, station] = time
    return times


def _lane_members(
    times: Ints, held: Ints, breaks: list[list[list[int]]], apart: bool, crews: bool
) -> Iterator[list[int]]:
    """The stations of each of a machine's lanes. `times` is [operation, station]."""
    alike: dict[object, list[int]] = {}
    in_use = set(held.tolist())
    for station, rows in enumerate(breaks):
        members = alike.setdefault((times[:, station].tobytes(), str(rows)), [])
        if station in in_use or len(members) < len(times):  # more would never be needed
            members.append(station)
    lanes: dict[object, list[int]] = {}
    for number, members in enumerate(alike.values()):
        for station in members:
            key = station if apart else times[:, station].tobytes() if crews else number
            lanes.setdefault(key, []).append(station)
    return iter(lanes.values())
