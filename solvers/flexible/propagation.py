"""What the stations and breaks imply for a node. Each step says FAILED, SAME or CHANGED."""

from nowait.problem.arrays.flexible import (
    SETUP_COST,
    SETUP_TIME,
    FlexibleArrays,
    after_breaks,
    is_banned,
    least_pause,
    setup_time,
)
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, inlined
from nowait.solvers.flexible.pieces import (
    CHANGED,
    FAILED,
    SAME,
    UNKNOWN,
    Node,
    Pieces,
    may_precede,
    require,
    sequencing_rule,
    window,
)


@helper
def order_pairs(pieces: Pieces, distance: Ints, stage: int) -> int:
    """On a single station, of two jobs one comes first."""
    jobs, outcome = pieces.queue[stage, : pieces.queued[stage]], SAME
    for a in jobs:
        for b in jobs:
            if a != b and not may_precede(pieces, distance, stage, b, a):
                p, q, least = sequencing_rule(pieces, stage, a, b)
                found = require(distance, p, q, least)
                if found == FAILED:
                    return FAILED
                outcome |= found
    return outcome


@helper
def overloaded(
    arrays: FlexibleArrays, pieces: Pieces, distance: Ints, stage: int, scratch: Ints
) -> bool:
    """Whether more work must lie between two times than the stations can do."""
    count, opens, closes, lengths = pieces.queued[stage], scratch[0], scratch[1], scratch[2]
    for place in range(count):
        job, at = pieces.queue[stage, place], place
        first, last = window(pieces, distance, job, stage)
        length = arrays.times[job, stage]
        while at and closes[at - 1] > last + length:
            opens[at], closes[at], lengths[at] = opens[at - 1], closes[at - 1], lengths[at - 1]
            at -= 1
        opens[at], closes[at], lengths[at] = first, last + length, length
    for left in opens[:count]:
        work = 0
        for at in range(count):
            if opens[at] >= left:
                work += lengths[at]
                if work > float(closes[at] - left) * arrays.stations[stage] * (1 + 1e-12):
                    return True
    return False


@inlined
def busy_span(arrays: FlexibleArrays, node: Node, job: int, stage: int) -> tuple[int, int]:
    """How long before and after its start the operation is known to need a stage without breaks."""
    before, setup = node.before[stage, job], 0
    if before != UNKNOWN and not (arrays.kept[before] and arrays.kept[job]):
        setup = setup_time(arrays, stage, before, job)
    return setup, 0 if arrays.kept[job] else arrays.times[job, stage]


@helper
def pass_breaks(arrays: FlexibleArrays, pieces: Pieces, node: Node) -> int:
    """No operation's earliest start may meet a break."""
    outcome = SAME
    for job in range(len(arrays.steps)):
        for stage in arrays.route[job, : arrays.steps[job]]:
            setup, length = busy_span(arrays, node, job, stage)
            first = window(pieces, node.distance, job, stage)[0]
            start = after_breaks(arrays, stage, first - setup, setup + length) + setup
            least = start - pieces.offset[job, stage]
            found = require(node.distance, 0, pieces.piece[job, stage], least)
            if found == FAILED:
                return FAILED
            outcome |= found
    return outcome


@helper
def link(
    arrays: FlexibleArrays, pieces: Pieces, node: Node, stage: int, before: int, job: int
) -> int:
    """Have `job` come directly after `before`, which may be the dummy."""
    node.before[stage, job] = before
    piece, offset = pieces.piece[job, stage], pieces.offset[job, stage]
    if not arrays.kept[job]:
        least = arrays.now + setup_time(arrays, stage, before, job) - offset
        if require(node.distance, 0, piece, least) == FAILED:
            return FAILED
    if before < len(arrays.steps):
        least = pieces.offset[before, stage] + arrays.times[before, stage] - offset
        least += least_pause(arrays, stage, before, job)
        if require(node.distance, pieces.piece[before, stage], piece, least) == FAILED:
            return FAILED
    return CHANGED


@helper
def link_neighbours(
    arrays: FlexibleArrays, pieces: Pieces, node: Node, stage: int, changes: Ints, scratch: Ints
) -> int:
    """Bar the neighbours that cannot be, link those that must, and add up the least changeovers."""
    dummy, jobs = len(arrays.steps), pieces.queue[stage, : pieces.queued[stage]]
    room, outcome = scratch[0], SAME  # how many more jobs may come directly after each
    room[:], room[dummy] = 1, arrays.stations[stage]
    for job in jobs:
        if node.before[stage, job] != UNKNOWN:
            room[node.before[stage, job]] -= 1
    for job in jobs:
        known, options, only = node.before[stage, job], 0, 0
        time, cost = UNLIMITED, UNLIMITED
        for place in range(len(jobs) + 1):
            other = jobs[place] if place < len(jobs) else dummy
            if known == UNKNOWN:
                if node.barred[stage, job, other]:
                    continue
                if not (
                    room[other] and _may_follow(arrays, pieces, node.distance, stage, other, job)
                ):
                    node.barred[stage, job, other] = True
                    continue
            elif other != known:
                continue
            options, only = options + 1, other
            time = min(time, setup_time(arrays, stage, other, job))
            cost = min(cost, arrays.costs[arrays.group[other], arrays.group[job]])
        if not options:
            return FAILED
        if options == 1 and known == UNKNOWN:
            if link(arrays, pieces, node, stage, only, job) == FAILED:
                return FAILED
            room[only] -= 1
            outcome = CHANGED
        changes[SETUP_TIME] += time
        changes[SETUP_COST] += cost * (arrays.pays_at[job] == stage)
    return outcome if _kept_stay(arrays, pieces, node, stage, scratch) else FAILED


@inlined
def _may_follow(
    arrays: FlexibleArrays, pieces: Pieces, distance: Ints, stage: int, a: int, b: int
) -> bool:
    first, home = a == len(arrays.steps), pieces.kept_station[b, stage]
    if a == b or is_banned(arrays, a, b):
        return False
    if not first:
        least = pieces.offset[a, stage] - pieces.offset[b, stage] + arrays.times[a, stage]
        least += least_pause(arrays, stage, a, b)
        if least + distance[pieces.piece[b, stage], pieces.piece[a, stage]] > 0:
            return False
        if arrays.kept[a] and arrays.kept[b] and pieces.kept_station[a, stage] != home:
            return False
        home = max(home, pieces.kept_station[a, stage])
    for between in pieces.queue[stage, : pieces.queued[stage]]:
        shares = arrays.stations[stage] == 1 or pieces.kept_station[between, stage] == home >= 0
        if (
            shares
            and between != a
            and between != b
            and not may_precede(pieces, distance, stage, b, between)
            and (first or not may_precede(pieces, distance, stage, between, a))
        ):
            return False
    return True


@inlined
def _kept_stay(
    arrays: FlexibleArrays, pieces: Pieces, node: Node, stage: int, scratch: Ints
) -> bool:
    """Whether linked kept jobs share a station, and no station is opened twice."""
    opened = scratch[0]
    opened[:] = 0
    for place in range(pieces.queued[stage]):
        job = pieces.queue[stage, place]
        if arrays.kept[job]:
            home, other = pieces.kept_station[job, stage], node.before[stage, job]
            while other != UNKNOWN and not arrays.kept[other]:
                other = node.before[stage, other]
            if other == len(arrays.steps):
                opened[home] += 1
                if opened[home] > 1:
                    return False
            elif other != UNKNOWN and pieces.kept_station[other, stage] != home:
                return False
    return True
