"""The jobs that are placed so far, lane by lane, and how one is put in or taken out."""

from typing import Any, NamedTuple

import numpy as np

from nowait.problem.arrays.capacity import break_spans
from nowait.problem.arrays.flexible import CLASHES, IDLE, SETUP_COST, SETUP_TIME, FlexibleArrays
from nowait.problem.arrays.lanes import Records, record_type, records
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined

# An operation holds `lane` from `start` until `leave`, and its work is over at `end`. It is to take
# the option `preferred`, or any if that is -1. `least_end` and `hold` are what its next step asks
# of its end and leave while the job is being placed, and `cursor` is where it last looked.
SLOT = record_type("start end leave lane preferred least_end hold cursor")
# A job runs from `begin` to `end`, and is not to end before `target`.
RUN = record_type("begin end target", "placed")
QUEUE = record_type("first stop")  # a lane's entries
# The starts (with their operations) and the leaves are each sorted. With s stations in a lane, all
# are busy from the start at place i + s - 1 to the leave at place i.
ENTRY = record_type("start operation leave")


class Timetable(NamedTuple):
    slots: Records  # [operation]
    runs: Records  # [job]
    queues: Records  # [lane]
    entries: Records
    changes: Ints  # [SETUP_TIME..CLASHES]: the totals
    work: Ints  # [1]: how often a step was fitted; it measures time, the same in every run


def empty_timetable(arrays: FlexibleArrays, until: int = 0) -> Timetable:
    """A crew's breaks up to `until` are entered like operations, with the number -1."""
    absences = [_absences(arrays, lane, until) for lane in arrays.lanes]
    filled = np.array([len(spans) for spans in absences])
    room = np.bincount(arrays.options.lane, minlength=len(filled)) + filled
    first = room.cumsum() - room
    entries = records(ENTRY, room.sum(), operation=-1)
    for at, spans in zip(first, absences, strict=True):
        entries.start[at : at + len(spans)], entries.leave[at : at + len(spans)] = np.sort(spans.T)
    return Timetable(
        records(SLOT, len(arrays.operations), preferred=-1),
        records(RUN, len(arrays.jobs)),
        records(QUEUE, len(first), first=first, stop=first + filled),
        entries,
        np.zeros(CLASHES + 1, dtype=np.int64),
        np.zeros(1, dtype=np.int64),
    )


def _absences(arrays: FlexibleArrays, lane: Any, until: int) -> Ints:
    spans = [np.zeros((0, 2), dtype=np.int64)]
    if lane.crew:
        for station in arrays.stations[lane.first_station : lane.first_station + lane.width]:
            spans.append(
                break_spans(arrays.breaks[station.first_break : station.stop_break], until)
            )
    return np.concatenate(spans)


@inlined
def next_break(breaks: Ints, first: int, stop: int, time: int) -> tuple[int, int]:
    """Of the breaks in these rows that are not over at `time`, the first one's start and end."""
    found = (UNLIMITED, UNLIMITED)
    while first < stop and breaks[first, 2]:
        start, end, period = breaks[first, 0], breaks[first, 1], breaks[first, 2]
        passed = ((time - end) // period + 1) * period if end <= time else 0
        if start + passed < found[0]:
            found = (start + passed, end + passed if end - start < period else UNLIMITED)
        first += 1
    high = stop
    while first < high:
        middle = (first + high) >> 1
        if breaks[middle, 1] <= time:
            first = middle + 1
        else:
            high = middle
    if first < stop and breaks[first, 0] < found[0]:
        found = (breaks[first, 0], breaks[first, 1])
    return found


@inlined
def changeover(arrays: FlexibleArrays, before: int, operation: int) -> tuple[int, int, bool]:
    """Its time and cost, and whether it is forbidden. `before` is -1 for a station's first."""
    own, previous = arrays.operations[operation], len(arrays.costs) - 1
    if before >= 0:
        if arrays.operations[before].job == own.job:
            return 0, 0, False
        previous = arrays.jobs[arrays.operations[before].job].group
    group, layer = arrays.jobs[own.job].group, min(own.machine, len(arrays.setups) - 1)
    cost = arrays.costs[previous, group] * own.pays
    return arrays.setups[layer, previous, group], cost, arrays.banned[previous, group]


@inlined
def counts_first(arrays: FlexibleArrays, one: int, other: int) -> bool:
    """The order of operations without length at one instant: kept ones first, and then by index."""
    kept = arrays.operations[one].kept
    return one < other if kept == arrays.operations[other].kept else kept


@helper
def clashes(arrays: FlexibleArrays, slots: Records, before: int, operation: int) -> bool:
    """Whether the changeover between two neighbours on a sequenced lane breaks a rule."""
    slot, kept = slots[operation], arrays.operations[operation].kept
    if kept and (before < 0 or arrays.operations[before].kept):
        return False  # it is history
    setup, _, banned = changeover(arrays, before, operation)
    lane, begin = arrays.lanes[slot.lane], slot.start - setup
    return (
        banned
        or begin < (0 if before < 0 else slots[before].leave)
        or (begin < arrays.now and not kept)
        or (
            begin < slot.start
            and next_break(arrays.breaks, lane.first_break, lane.stop_break, begin)[0] < slot.start
        )
    )


@inlined
def put(arrays: FlexibleArrays, table: Timetable, job: int) -> None:
    """Enter the job as its slots say."""
    run, first = table.runs[job], arrays.jobs[job].first
    run.begin, run.end, run.placed = table.slots[first].start, 0, True
    for operation in range(first, arrays.jobs[job].stop):
        run.end = max(run.end, table.slots[operation].end)
        enter(arrays, table, operation)


@inlined
def take(arrays: FlexibleArrays, table: Timetable, job: int) -> None:
    for operation in range(arrays.jobs[job].stop - 1, arrays.jobs[job].first - 1, -1):
        withdraw(arrays, table, operation)
    table.runs[job].placed = False


@inlined
def enter(arrays: FlexibleArrays, table: Timetable, operation: int) -> None:
    slot, entries = table.slots[operation], table.entries
    lane, queue, start, leave = (
        arrays.lanes[slot.lane],
        table.queues[slot.lane],
        slot.start,
        slot.leave,
    )
    if lane.sequenced:
        _relink(arrays, table, operation, 1)
    elif lane.width:
        first, place = np.uintp(queue.first), np.uintp(queue.stop)
        while place > first and entries[place - _ONE].start > start:
            entries[place].start = entries[place - _ONE].start
            entries[place].operation = entries[place - _ONE].operation
            place -= _ONE
        entries[place].start, entries[place].operation = start, operation
        place = np.uintp(queue.stop)
        while place > first and entries[place - _ONE].leave > leave:
            entries[place].leave = entries[place - _ONE].leave
            place -= _ONE
        entries[place].leave = leave
        queue.stop += 1


@inlined
def withdraw(arrays: FlexibleArrays, table: Timetable, operation: int) -> None:
    slot, entries = table.slots[operation], table.entries
    lane, queue, wanted = arrays.lanes[slot.lane], table.queues[slot.lane], slot.leave
    if lane.sequenced:
        _relink(arrays, table, operation, -1)
    elif lane.width:
        queue.stop -= 1
        place = np.uintp(queue.stop)
        start, other = entries[place].start, entries[place].operation
        while other != operation:
            place -= _ONE
            entries[place].start, start = start, entries[place].start
            entries[place].operation, other = other, entries[place].operation
        place = np.uintp(queue.stop)
        leave = entries[place].leave
        while leave != wanted:
            place -= _ONE
            entries[place].leave, leave = leave, entries[place].leave


_ONE = np.uintp(1)  # an unsigned index spares the test for a negative one


@helper
def _relink(arrays: FlexibleArrays, table: Timetable, operation: int, sign: int) -> None:
    """Enter an operation on a sequenced lane, or with a sign of -1 withdraw it."""
    slot, entries = table.slots[operation], table.entries
    queue = table.queues[slot.lane]
    place = queue.stop
    if sign > 0:
        while place > queue.first:
            other = entries[place - 1]
            later = (other.start, other.leave, counts_first(arrays, operation, other.operation))
            if later < (slot.start, slot.leave, True):
                break
            entries[place] = other
            place -= 1
        entry = entries[place]
        entry.start, entry.operation, entry.leave = slot.start, operation, slot.leave
        queue.stop += 1
    else:
        place -= 1
        while entries[place].operation != operation:
            place -= 1
    before = entries[place - 1].operation if place > queue.first else -1
    after = entries[place + 1].operation if place + 1 < queue.stop else -1
    for one, two, times in (
        (before, operation, sign),
        (operation, after, sign),
        (before, after, -sign),
    ):
        if two >= 0:
            changes, (setup, cost, _) = table.changes, changeover(arrays, one, two)
            changes[SETUP_TIME] += times * setup
            changes[SETUP_COST] += times * cost
            changes[CLASHES] += times * clashes(arrays, table.slots, one, two)
            if one >= 0:
                idle = table.slots[two].start - table.slots[one].leave
                changes[IDLE] += times * idle * arrays.lanes[slot.lane].idle_cost
    if sign < 0:
        queue.stop -= 1
        for later_place in range(place, queue.stop):
            entries[later_place] = entries[later_place + 1]


@inlined
def change_cost(arrays: FlexibleArrays, table: Timetable, measure: int) -> int:
    """What the changeovers and the idle time add to a measure."""
    total = 0
    for kind in range(CLASHES):
        total += arrays.change_rates[measure, kind] * table.changes[kind]
    return total
