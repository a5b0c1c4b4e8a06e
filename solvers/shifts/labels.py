"""The pricing problem: the sequences of one shift with the least reduced cost, by a beam of labels.

A label is the beginning of a sequence. Of two with the same jobs and a last job of the same kind,
one goes if it is neither earlier nor cheaper. They are in the same state for every cut, so cuts do
not weaken that rule. The least bound that the beam drops is a bound on all that it missed.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from nowait.problem.arrays.scoring import job_cost
from nowait.problem.arrays.shifts import Shifts, end_in_shift
from nowait.problem.exact import Flags, Floats, Ints
from nowait.problem.running.compiled import helper, inlined, lean_kernel, merged, shared
from nowait.solvers.shifts.columns import ENTRY, JOBS, SIZE, ShiftDuals, sum_of_bits
from nowait.solvers.shifts.completion import TimeCells

# A label's integers. The words of its jobs follow, then those of the jobs that it can still take,
# and those of the cuts of which it has an odd number of jobs.
KEY, JOB, TIME, PARENT, SETS = range(5)
# A label's floats: its reduced cost, the surplus of the jobs that it can still take, and its bound.
COST, SURPLUS, BOUND = range(3)
_ROOM = 3  # a layer is cut down to the beam's width when it has so many times as many labels


class PricingLabels(NamedTuple):
    labels: Ints  # each layer may take a share of the rows that are left
    values: Floats
    table: NDArray[
        np.int32
    ]  # a hash table over the layer that is being built; 8 entries for each row
    keys: Ints  # [0 in the set or 1 last, job]: random bits; as last, equal for jobs of one kind
    before: Flags  # [i, j]: a precedence
    slope: (
        Ints  # [shift, job]: what each tick there costs it; -1 if that varies, or a rule binds it
    )
    # The rest is scratch.
    closes: Ints  # [job, word]: the jobs that cannot come after it, itself among them
    needs: Ints  # [job, word]: the jobs that must come before it


class Found(NamedTuple):
    """The cheapest columns. Only those below the highest cost here are looked for."""

    columns: Ints
    costs: Floats


@inlined
def _add(sets: Ints, index: int, job: int) -> None:
    sets[index, job >> 6] |= 1 << (job & 63)


@merged
def _order_twins(shifts: Shifts, grid: TimeCells, prices: ShiftDuals, beam: PricingLabels) -> None:
    """Twins whose costs are linear in the shift may as well come in the order of falling slopes,
    and then of falling profits. The later one needs the earlier if that would cost no more in its
    place, even with the penalties of all its other cuts. So labels mostly count twins."""
    shift = prices.shift
    n, rates, closes, slope = len(grid.kind), shifts.rates, shifts.closes[shift], beam.slope[shift]
    for job in range(n):
        for word in range(beam.needs.shape[1]):
            beam.closes[job, word] = beam.needs[job, word] = 0
        for other in range(n if prices.profit[job] > -np.inf else 0):
            if other == job or beam.before[other, job]:
                _add(beam.closes, job, other)
            elif grid.kind[other] == grid.kind[job] and slope[other] >= slope[job] >= 0:
                gain = prices.profit[other] - prices.profit[job]
                gain += job_cost(rates, 0, job, closes) - job_cost(rates, 0, other, closes)
                if slope[other] > slope[job] or _is_better(shifts, prices, closes, other, job):
                    _add(beam.closes, job, other)
                    for word in range(prices.cuts.shape[1]):
                        own = prices.cuts[other, word] & ~prices.cuts[job, word]
                        gain -= sum_of_bits(own, word, prices.penalty)
                    if gain >= 0:
                        _add(beam.needs, job, other)


@inlined
def _is_better(shifts: Shifts, prices: ShiftDuals, time: int, job: int, other: int) -> bool:
    """A strict order by net profit, which rounding cannot make circular."""
    own = prices.profit[job] - job_cost(shifts.rates, 0, job, time)
    others = prices.profit[other] - job_cost(shifts.rates, 0, other, time)
    return own > others or (own == others and job < other)


@inlined
def _admit(beam: PricingLabels, slots: int, new: int) -> bool:
    """Enter label `new` unless it is dominated, and discard those that it dominates."""
    labels, values, table = beam.labels, beam.values, beam.table
    slot = labels[new, KEY] & (slots - 1)
    while table[slot] >= 0:
        old = table[slot]
        same = labels[old, KEY] == labels[new, KEY]
        if same:
            for word in range(SETS, SETS + beam.needs.shape[1]):
                same &= labels[old, word] == labels[new, word]
        if same:
            if labels[old, TIME] <= labels[new, TIME] and values[old, COST] <= values[new, COST]:
                return False
            if labels[old, TIME] >= labels[new, TIME] and values[old, COST] >= values[new, COST]:
                values[old, BOUND] = np.inf
        slot = (slot + 1) & (slots - 1)
    table[slot] = new
    return True


@helper
def _narrow(
    beam: PricingLabels, slots: int, first: int, stop: int, width: int, limit: float
) -> tuple[int, float]:
    """Keep at most `width` of these labels, and none whose bound is `limit` or more. Returns where
    they end, and a new limit below which no bound was dropped."""
    labels, values = beam.labels, beam.values
    low, level, above, ties = limit, limit, limit, width
    for label in range(first, stop):
        low = min(low, values[label, BOUND])
    for attempt in range(30):
        count = 0
        for label in range(first, stop):
            count += values[label, BOUND] < level
        if count > width:
            above = level
        else:
            low, ties = level, width - count
            if attempt == 0 or 10 * count >= 9 * width:
                break
        level = (low + above) / 2
    kept = first
    for slot in range(slots):
        beam.table[slot] = -1
    for label in range(first, stop):
        is_tie = low <= values[label, BOUND] < above and ties > 0
        ties -= is_tie
        if values[label, BOUND] < low or is_tie:
            for column in range(labels.shape[1]):
                labels[kept, column] = labels[label, column]
            for column in range(BOUND + 1):
                values[kept, column] = values[label, column]
            kept += _admit(beam, slots, kept)
    return kept, low


@helper
def _record(
    shifts: Shifts, beam: PricingLabels, found: Found, label: int, size: int, cost: float
) -> float:
    """Put the label's column in place of the dearest, and return the cost to beat from now on."""
    place = 0
    for index in range(len(found.costs)):
        place = index if found.costs[index] > found.costs[place] else place
    found.costs[place], found.columns[place, SIZE] = cost, size
    for position in range(size - 1, -1, -1):
        found.columns[place, JOBS + position] = beam.labels[label, JOB]
        label = beam.labels[label, PARENT]
    found.columns[place, ENTRY] = shifts.group[beam.labels[label, JOB]]
    for other in found.costs:
        cost = max(cost, other)
    return cost


@lean_kernel
def find_sequences(
    shifts: Shifts,
    grid: TimeCells,
    prices: ShiftDuals,
    surplus: Floats,
    to_go: Floats,
    beam: PricingLabels,
    found: Found,
    flag: Ints,
) -> float:
    """Fill `found`, whose costs must all be equal. `to_go` has the completion bounds with `surplus`
    and without. Returns a bound on the sequences that were missed."""
    shift = prices.shift
    _order_twins(shifts, grid, prices, beam)
    labels, values, words = beam.labels, beam.values, beam.needs.shape[1]
    remaining, parity = SETS + words, SETS + 2 * words
    opens, closes, wanted = shifts.opens[shift], shifts.closes[shift], found.costs[0]
    first, stop, size, missed = 0, len(prices.entry), 0, np.inf
    for group in range(stop):
        for column in range(labels.shape[1]):
            labels[group, column] = 0
        labels[group, JOB], labels[group, TIME] = shifts.member[group], -1
        labels[group, KEY] = beam.keys[1, shifts.member[group]]
        values[group, COST], values[group, SURPLUS] = prices.entry[group], 0.0
        values[group, BOUND] = -np.inf
        for job in range(len(surplus)):
            if prices.profit[job] > -np.inf:
                _add(labels[:, remaining:], group, job)
                values[group, SURPLUS] += surplus[job]
    while first < stop:
        width, slots = (len(labels) - stop) // (2 * _ROOM), 64
        if not width:
            return -np.inf
        while slots < 4 * (stop - first):
            slots *= 2
        for slot in range(slots):
            beam.table[slot] = -1
        for label in range(first, stop):
            cost = values[label, COST] + prices.exit[shifts.group[labels[label, JOB]]]
            if cost < wanted:
                wanted = _record(shifts, beam, found, label, size, cost)
        count, limit = stop, wanted
        for parent in range(first, stop):
            if shared(flag):
                return -np.inf
            last, now = labels[parent, JOB], labels[parent, TIME]
            for word in range(words if values[parent, BOUND] < limit else 0):
                bits = labels[parent, remaining + word]
                while bits:
                    job = 64 * word + trailing_zeros(bits)
                    bits &= bits - 1
                    time = end_in_shift(shifts, shift, last, job, now)
                    changeover = shifts.changeover[shifts.group[last], job]
                    if time > min(closes, shifts.latest[job]) or changeover < 0:
                        continue
                    cost = values[parent, COST] - prices.profit[job]
                    cost += changeover + job_cost(shifts.rates, 0, job, time)
                    kind, cell = grid.kind[job], time - opens
                    if grid.width > 1:
                        cell //= grid.width
                    left = values[parent, SURPLUS] - surplus[job]
                    if cost + max(to_go[0, kind, cell] - left, to_go[1, kind, cell]) >= limit:
                        continue
                    lacks, left = 0, values[parent, SURPLUS]
                    for at in range(words):
                        lacks |= beam.needs[job, at] & ~labels[parent, SETS + at]
                    if lacks:
                        continue
                    for at in range(words):
                        closed = labels[parent, remaining + at] & beam.closes[job, at]
                        left -= sum_of_bits(closed, at, surplus)
                        labels[count, SETS + at] = labels[parent, SETS + at]
                        labels[count, remaining + at] = labels[parent, remaining + at] ^ closed
                    for at in range(prices.cuts.shape[1]):
                        odd = labels[parent, parity + at]
                        cost += sum_of_bits(odd & prices.cuts[job, at], at, prices.penalty)
                        labels[count, parity + at] = odd ^ prices.cuts[job, at]
                    bound = cost + max(to_go[0, kind, cell] - left, to_go[1, kind, cell])
                    if bound >= limit:
                        continue
                    labels[count, SETS + word] |= 1 << (job & 63)
                    key = labels[parent, KEY] ^ beam.keys[1, last]
                    labels[count, KEY] = key ^ beam.keys[0, job] ^ beam.keys[1, job]
                    labels[count, JOB], labels[count, TIME], labels[count, PARENT] = (
                        job,
                        time,
                        parent,
                    )
                    values[count, COST], values[count, SURPLUS], values[count, BOUND] = (
                        cost,
                        left,
                        bound,
                    )
                    count += _admit(beam, slots, count)
                    is_crowded = 2 * (count - stop) >= slots
                    if is_crowded or count - stop == _ROOM * width:
                        slots <<= is_crowded
                        count, limit = _narrow(beam, slots, stop, count, width, limit)
        count, limit = _narrow(beam, slots, stop, count, width, limit)
        first, stop, size, missed = stop, count, size + 1, min(missed, limit)
    return missed
