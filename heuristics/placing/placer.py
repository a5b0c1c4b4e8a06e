"""From a plan to a timetable and back, which takes dealing out the stations of each lane."""

from collections.abc import Sequence

import numpy as np

from nowait.heuristics.placing.fitting import place
from nowait.heuristics.placing.timetable import (
    ENTRY,
    SLOT,
    Timetable,
    empty_timetable,
    next_break,
    put,
)
from nowait.problem.arrays.flexible import FlexibleArrays, flexible_arrays
from nowait.problem.arrays.lanes import Records, record_type, records
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.compiled import lean_kernel
from nowait.problem.running.search import Plan
from nowait.problem.shop.ticks import Ticks

# An operation was dealt `station`, which was free `since` then and works `until` its next break.
# A kept one `must` have that station; for others it is -1.
DEAL = record_type("station since until must")
_RETRIES = 200  # steps back in dealing out a crew


def place_order(problem: Problem, order: Sequence[int] | Ints) -> Plan:
    """Place the jobs of `order` one by one, each as early as it fits. The plan may break rules.

    Kept jobs stay where they are, wherever they stand in the order.
    """
    arrays, ticks = flexible_arrays(problem), problem.shop.ticks
    table, jobs = new_timetable(arrays, ticks), np.array(order, dtype=np.int64)
    fill(arrays, table, jobs[~arrays.jobs.kept[jobs]], True)
    return finished_plan(arrays, ticks, table.slots)


def new_timetable(arrays: FlexibleArrays, ticks: Ticks) -> Timetable:
    """One that holds the kept jobs."""
    table = empty_timetable(arrays)
    if arrays.jobs.kept.any():
        table.slots[:] = slots_of(arrays, ticks, (ticks.kept_operation_starts, ticks.kept_stations))
        fill(arrays, table, np.flatnonzero(arrays.jobs.kept), False)
    return table


@lean_kernel
def fill(arrays: FlexibleArrays, table: Timetable, jobs: Ints, anew: bool) -> int:
    """Place these jobs `anew`, or enter them as their slots say. Return what they miss."""
    missed = 0
    for job in jobs:
        if anew:
            missed += place(arrays, table, job, 0)
        else:
            put(arrays, table, job)
    return missed


def slots_of(arrays: FlexibleArrays, ticks: Ticks, plan: Plan) -> Records:
    operations, options = arrays.operations, arrays.options
    start, station = (part[ticks.visits] for part in plan)
    lane_at = _station_lanes(arrays)
    owner = np.repeat(np.arange(len(start)), operations.stop_option - operations.first_option)
    lane_of = np.full((len(ticks.stations), arrays.stations.number.max() + 2), -1)
    lane_of[arrays.lanes.machine[lane_at], arrays.stations.number] = lane_at
    lane = lane_of[operations.machine, station.clip(0, lane_of.shape[1] - 1)]
    chosen, matches = operations.first_option.copy(), np.flatnonzero(options.lane == lane[owner])
    chosen[owner[matches]] = matches
    end = start + options.time[chosen]
    leave = np.where(operations.blocks, np.maximum(np.roll(start, -1), end), end)
    lanes = options.lane[chosen]
    return records(SLOT, len(start), start=start, end=end, leave=leave, lane=lanes, preferred=-1)


def _station_lanes(arrays: FlexibleArrays) -> Ints:
    return np.repeat(np.arange(len(arrays.lanes)), arrays.lanes.width.clip(1))


def new_deals(arrays: FlexibleArrays, ticks: Ticks) -> Records:
    must = np.where(arrays.operations.kept, ticks.kept_stations[ticks.visits], -1)
    return records(DEAL, len(must), must=must)


def finished_plan(arrays: FlexibleArrays, ticks: Ticks, slots: Records) -> Plan:
    """The plan of these slots, with the stations dealt out."""
    deals, free = new_deals(arrays, ticks), np.zeros(len(arrays.stations), dtype=np.int64)
    deals.station = arrays.lanes.first_station[slots.lane]
    order = np.lexsort((np.arange(len(slots)), slots.start))
    for lane in np.flatnonzero(arrays.lanes.width > 1).tolist():
        queue = order[slots.lane[order] == lane]
        entries = records(ENTRY, len(queue), operation=queue)
        deal(arrays, slots, lane, entries, deals, free)
    starts, stations = np.full((2, *ticks.visits.shape), -1)
    starts[ticks.visits] = slots.start
    stations[ticks.visits] = np.where(
        deals.must >= 0, deals.must, arrays.stations.number[deals.station]
    )
    return starts, stations


@lean_kernel
def deal(
    arrays: FlexibleArrays,
    slots: Records,
    number: int,
    entries: Records,
    deals: Records,
    free: Ints,
) -> bool:
    """Give a station to each operation of a lane, in the order of their starts, or say False.

    Each takes the free station whose next break comes first. That can fail only in a crew, where
    it then goes back a little.
    """
    lane = arrays.lanes[number]
    first, stop = lane.first_station, lane.first_station + lane.width
    for station in range(first, stop):
        free[station] = 0
    at, step, retries = 0, 1, _RETRIES
    while 0 <= at < len(entries) and retries:
        operation = entries[at].operation
        if operation >= 0:
            slot, dealt, tried = slots[operation], deals[operation], (-UNLIMITED, 0)
            if step < 0:
                free[dealt.station], tried = dealt.since, (dealt.until, dealt.station)
                retries -= 1
            best = (UNLIMITED, stop)
            for station in range(first, stop):
                own = arrays.stations[station]
                until = next_break(arrays.breaks, own.first_break, own.stop_break, slot.start)[0]
                fits = until >= slot.end if dealt.must < 0 else dealt.must == own.number
                if fits and free[station] <= slot.start and tried < (until, station) < best:
                    best = (until, station)
            step = 1 if best[1] < stop else -1
            if step > 0:
                dealt.until, dealt.station, dealt.since = best[0], best[1], free[best[1]]
                free[best[1]] = slot.leave
        at += step
    return at == len(entries)
