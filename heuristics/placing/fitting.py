"""Placing one job at the earliest times at which it fits, also into gaps."""

from typing import Any

import numpy as np

from nowait.heuristics.placing.timetable import (
    Timetable,
    changeover,
    clashes,
    counts_first,
    enter,
    next_break,
    put,
    withdraw,
)
from nowait.problem.arrays.flexible import FlexibleArrays
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import draw, helper, inlined, merged

_PUSHES = 200  # per operation of the shop; a job whose own steps collide would be pushed for ever


@helper
def place(arrays: FlexibleArrays, table: Timetable, number: int, floor: int) -> int:
    """Put a job at its earliest starts from `floor` on. Return by how much it misses its fixed
    start, the jobs that are to come after it, and its own rules if it fits nowhere.

    A step that cannot start in time pushes back the step that it hangs on, which is then fitted
    again. Times only rise, so the first ones that fit are the earliest, given the stations.
    """
    job, operations, slots = arrays.jobs[number], arrays.operations, table.slots
    begin, target = (
        job.ready if job.fixed >= 0 else max(floor, job.ready),
        table.runs[number].target,
    )
    for link in range(job.first_link, job.stop_link):
        other = table.runs[arrays.links[link, 0]]
        if arrays.links[link, 1] and other.placed:
            begin, target = max(begin, other.begin), max(target, other.end)
    first, stop = job.first, job.stop
    for at in range(first, stop):
        slots[at].least_end, slots[at].hold = target if at == job.closing else 0, 0

    at, missed, pushes = first, 0, _PUSHES * len(operations)
    while at < stop:
        operation, slot = operations[np.uintp(at)], slots[np.uintp(at)]
        before, left = operations[np.uintp(max(at - 1, 0))], slots[np.uintp(max(at - 1, 0))]
        if at == first:
            time, last = begin, UNLIMITED
        elif operation.offset >= 0:
            time = last = begin + operation.offset
        else:
            time, last = left.end, left.end + before.wait
        if operation.is_free:
            slot.start, slot.lane = (
                max(time, slot.least_end - operation.time),
                arrays.options[operation.first_option].lane,
            )
            slot.end = slot.leave = slot.start + operation.time
        else:
            _choose(arrays, table, at, time, last)
        start, back = slot.start, at + 1
        if at == first:
            begin = start
        elif start > last or (before.blocks and start > left.leave):
            pushes -= 1
            if pushes < 0 or begin > arrays.horizon:
                missed += start - time
            elif operation.offset >= 0:
                back, begin = first, start - operation.offset
            else:
                back, left.least_end = at - 1, max(left.least_end, start - before.wait)
                left.hold = start if before.blocks else 0
        if back > at and operation.shares:
            enter(arrays, table, at)
        for earlier in range(back, at):
            if operations[np.uintp(earlier)].shares:
                _withdraw(arrays, table, earlier)
        at = back

    for at in range(first, stop):
        if operations[at].shares:
            _withdraw(arrays, table, at)
        if operations[at].blocks:
            slots[at].leave = slots[at + 1].start
    put(arrays, table, number)
    table.work[0] += stop - first + _PUSHES * len(operations) - pushes
    if job.fixed >= 0:
        missed += begin - job.fixed
    for link in range(job.first_link, job.stop_link):
        other = table.runs[arrays.links[link, 0]]
        if other.placed and not arrays.links[link, 1]:
            missed += max(0, begin - other.begin, table.runs[number].end - other.end)
    return missed


@helper
def _withdraw(arrays: FlexibleArrays, table: Timetable, operation: int) -> None:
    withdraw(arrays, table, operation)


@merged
def _choose(arrays: FlexibleArrays, table: Timetable, at: int, time: int, last: int) -> None:
    """Give the operation the option on which it ends first. Of equals, take one that starts by
    `last`, and then the least changeover and the smallest gap."""
    operation, slot = arrays.operations[np.uintp(at)], table.slots[np.uintp(at)]
    first, stop = operation.first_option, operation.stop_option
    if slot.preferred >= 0:
        first, stop = slot.preferred, slot.preferred + 1
    best, best_start, best_lane = (UNLIMITED, 0, 0, 0), 0, 0
    for choice in range(first, stop):
        option = arrays.options[np.uintp(choice)]
        lane, length = arrays.lanes[np.uintp(option.lane)], option.time
        start = max(time, slot.least_end - length)
        if lane.sequenced:
            start, change, free = _fit_sequenced(arrays, table, at, option.lane, start, length)
        else:
            queue = table.queues[np.uintp(option.lane)]
            change, (start, free) = 0, _fit(arrays, table, lane, queue, slot, start, length)
        late = UNLIMITED // 2 if change < 0 else 0
        found = (start + length + late, max(start, last), change, -free)
        if choice == first or found < best:
            best, best_start, best_lane = found, start, option.lane
            slot.end = start + length
    slot.start, slot.lane, slot.leave = best_start, best_lane, max(slot.end, slot.hold)


@merged
def _fit(
    arrays: FlexibleArrays,
    table: Timetable,
    lane: Any,
    queue: Any,
    slot: Any,
    time: int,
    length: int,
) -> tuple[int, int]:
    """The earliest start on a lane where only the count matters, and since when it had room."""
    entries, width, first, hold = table.entries, lane.width, queue.first, slot.hold
    stop = max(queue.stop - width + 1, first) if width else first
    place = slot.cursor if first <= slot.cursor < stop else stop
    while place > first and entries[np.uintp(place - 1)].leave > time:
        place -= 1
    while True:
        while place < stop:
            opens, closes = (
                entries[np.uintp(place + width - 1)].start,
                entries[np.uintp(place)].leave,
            )
            if opens >= max(time + length, hold) and closes > time:
                break
            if width == 1 or opens < closes:
                time = max(time, closes)
            place += 1
        clear = _after_breaks(arrays, lane, time, length)
        if clear == time:
            slot.cursor = place if place < stop else -1
            return time, entries[np.uintp(place - 1)].leave if place > first else 0
        time = clear


@inlined
def _after_breaks(arrays: FlexibleArrays, lane: Any, time: int, length: int) -> int:
    """The first start from `time` on that meets no break. There are none past the horizon."""
    while lane.first_break < lane.stop_break and time <= arrays.horizon:
        start, end = next_break(arrays.breaks, lane.first_break, lane.stop_break, time)
        if time + length <= max(start, time):
            break
        time = min(end, arrays.horizon + 1)
    return time


@helper
def _fit_sequenced(
    arrays: FlexibleArrays, table: Timetable, at: int, lane: int, time: int, length: int
) -> tuple[int, int, int]:
    """The earliest start, its changeover (-1 if forbidden), and since when the station is free."""
    entries, queue, slot = table.entries, table.queues[lane], table.slots[at]
    place = queue.stop
    while place > queue.first and entries[place - 1].start >= time:
        place -= 1
    while True:
        before, free = -1, 0
        if place > queue.first:
            before, free = entries[place - 1].operation, entries[place - 1].leave
        setup, cost, banned = changeover(arrays, before, at)
        start = max(time, max(free, arrays.now) + setup)
        is_instant = before >= 0 and entries[place - 1].start == max(start + length, slot.hold)
        if is_instant and counts_first(arrays, at, before):
            start += arrays.pause
        start = _after_breaks(arrays, arrays.lanes[lane], start - setup, setup + length)
        start += setup
        slot.leave = max(start + length, slot.hold)
        if place == queue.stop:
            return start, -1 if banned else cost + setup, free
        after = entries[place]
        if (
            slot.leave <= after.start
            and not banned
            and not clashes(arrays, table.slots, at, after.operation)
            and (start < after.leave or counts_first(arrays, at, after.operation))
        ):
            return start, cost + setup, free
        place += 1


@inlined
def draw_step(arrays: FlexibleArrays, random: Ints, number: int) -> int:
    """A random operation of the job; one with several options if it has any."""
    job = arrays.jobs[number]
    while True:
        at = job.first + draw(random, job.stop - job.first)
        operation = arrays.operations[at]
        if not job.has_choice or operation.stop_option - operation.first_option > 1:
            return at


@inlined
def draw_option(arrays: FlexibleArrays, random: Ints, at: int) -> int:
    operation = arrays.operations[at]
    return operation.first_option + draw(random, operation.stop_option - operation.first_option)
