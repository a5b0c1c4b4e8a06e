"""The best completions for one order, under caps or with a rate on the greatest tardiness.

This is a small integer program, solved by branch and price. A node is a window for each job. Its
bound relaxes the caps with Lagrange multipliers, and column generation finds the best of those.
No step goes tick by tick, so the work hardly depends on the time unit.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.cost_pieces import cheapest, fill_free_until
from nowait.problem.arrays.costs import DUE, EARLY, FIXED, LATE, TARDY, Arrays, job_costs
from nowait.problem.arrays.master_lp import MasterLP
from nowait.problem.arrays.scoring import can_end_at, fill_earliest
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED

_ROOM = 2**61  # for the sum of all measures times their multipliers
_MOST_ROUNDINGS = 16


class Multipliers(NamedTuple):
    """Whole Lagrange multipliers. They give a bound on any order: if a timetable keeps the caps,
    its objective times `weights[0]` is at least its cost under these, less the caps' share."""

    weights: Ints  # [measure]
    tardy: Ints  # [job]: its part of the rate on the greatest tardiness

    def rates(self, arrays: Arrays) -> Ints:
        """[job, FLOW..FIXED]"""
        rates = np.einsum("m,mjk->jk", self.weights, arrays.rates[:, :, : FIXED + 1], order="C")
        rates[:, TARDY] += self.tardy
        return np.asarray(rates)


class _Node(NamedTuple):
    earliest: Ints  # [position]
    latest: Ints
    multipliers: Multipliers  # the parent's
    depth: int


class _Relaxed(NamedTuple):
    """A node's best combination of timetables."""

    timetables: Ints  # [timetable, position]
    floor: Ints  # [position]: the combined completion, rounded down
    remainder: list[int]  # and what was cut off, over some common denominator
    is_optimal: bool  # false if multipliers had to be rounded, or steps ran out
    multipliers: Multipliers


def magnitudes(arrays: Arrays, horizon: int) -> list[int]:
    """[measure]: more than any sum over its jobs, its arcs and its limit can come to."""
    span = horizon + int(np.abs(arrays.rates[0, :, DUE]).max()) + 1
    sizes = np.abs(arrays.rates).sum(axis=1).astype(object)
    on_arcs = np.abs(arrays.arc_costs).max(axis=(1, 2)).astype(object) * len(arrays.group)
    found = sizes[:, : EARLY + 1].sum(axis=1) * span + sizes[:, LATE] + sizes[:, FIXED] + on_arcs
    found[0] += (arrays.makespan_rate + arrays.max_tardiness_rate) * span
    found[1:] += np.abs(arrays.limits[1:]).astype(object)
    return [int(size) + 1 for size in found]


class ExactTiming:
    """The search for a timetable of `order` with a value below `cutoff`.

    `latest` is by job, and within the horizon. `sizes` are the `magnitudes`. Only the jobs at the
    positions `dated` count for the greatest tardiness in the bounds, so a proof needs them all.
    """

    def __init__(
        self,
        arrays: Arrays,
        order: Ints,
        latest: Ints,
        sizes: list[int],
        dated: Ints,
        cutoff: int = UNLIMITED,
    ) -> None:
        self.cutoff = cutoff
        self.best: Ints | None = None
        self.steps = 0  # of column generation
        self._arrays, self._order, self._sizes, self._dated = arrays, order, sizes, dated
        self._rates, self._due = arrays.rates[:, order], arrays.rates[0, order, DUE]
        groups = arrays.group[np.concatenate([[-1], order, [-1]])]
        self._on_arcs = arrays.arc_costs[:, groups[:-1], groups[1:]].sum(axis=1)
        plain = Multipliers(np.eye(len(sizes), dtype=np.int64)[0], np.zeros_like(latest))
        self.root_multipliers = plain  # the last that the first node tried
        self._open = [_Node(arrays.earliest[order], latest[order], plain, 0)]

    def search(self, most_steps: float = math.inf) -> Iterator[None]:
        """Pause after each node. Unless the steps run out, `best` is optimal at the end."""
        while self._open and self.steps < most_steps:
            node = self._open.pop()
            arrays = self._arrays._replace(earliest=self._by_job(node.earliest))
            node = node._replace(earliest=np.empty_like(node.earliest))
            fill_earliest(arrays, self._order, node.earliest)
            if (node.earliest <= node.latest).all():
                relaxed = self._relax(arrays, node, most_steps)
                if relaxed is not None:
                    self._open += self._children(node, relaxed)
            yield

    def _by_job(self, by_position: Ints) -> Ints:
        found = np.zeros_like(self._arrays.earliest)
        found[self._order] = by_position
        return found

    def _try(self, ends: Ints) -> tuple[int, list[int]]:
        """Keep a timetable if it is the best so far. Returns its column in the `MasterLP`."""
        arrays, tardiness = self._arrays, np.maximum(ends - self._due, 0)
        totals = job_costs(self._rates, ends).sum(axis=1) + self._on_arcs
        cost = int(totals[0] + arrays.makespan_rate * ends[-1])
        excess = (totals[1:] - arrays.limits[1:]).tolist()
        value = cost + arrays.max_tardiness_rate * int(tardiness.max())
        is_better = value < self.cutoff and max(excess, default=0) <= 0
        if is_better and can_end_at(arrays, self._order, ends):
            self.cutoff, self.best = value, ends
        return cost, excess + tardiness[self._dated].tolist()

    def _relax(self, arrays: Arrays, node: _Node, most_steps: float) -> _Relaxed | None:
        """Solve the node's LP and round its solution. None if the node holds nothing better."""
        order, latest = self._order, self._by_job(node.latest)
        master = MasterLP(len(self._sizes) - 1, len(self._dated), arrays.max_tardiness_rate)
        multipliers, is_exact, is_useful = node.multipliers, False, True
        timetables: list[Ints] = []
        while is_useful and (self.steps < most_steps or not timetables):
            self.steps += 1
            if node.depth == 0:
                self.root_multipliers = multipliers
            weight, *others = multipliers.weights.tolist()
            others += multipliers.tardy[order[self._dated]].tolist()
            rates = multipliers.rates(arrays)
            ends = cheapest(arrays, rates, weight * arrays.makespan_rate, latest, order)
            assert ends is not None  # the earliest completions fit
            cost, amounts = self._try(ends)
            bound = weight * cost + sum(map(math.prod, zip(others, amounts, strict=True)))
            if bound > weight * (self.cutoff - 1):
                return None
            timetables.append(ends)
            if is_useful := master.add(cost, amounts):
                multipliers, is_exact = self._whole(master.multipliers)
        shares = master.shares
        used = np.array([timetables[number] for number in shares])
        combined = np.array(list(shares.values()), dtype=object) @ used.astype(object)
        floor = (combined // sum(shares.values())).astype(np.int64)
        remainder = combined % sum(shares.values())
        # One threshold for all jobs keeps the separations, and on average each convex cost.
        thresholds = sorted({0, *remainder})
        for threshold in thresholds[:: -math.ceil(len(thresholds) / _MOST_ROUNDINGS)]:
            self._try(floor + (remainder > threshold))
        if bound > weight * (self.cutoff - 1):
            return None
        is_optimal = is_exact and not is_useful and master.feasible
        return _Relaxed(used, floor, remainder.tolist(), is_optimal, multipliers)

    def _whole(self, ratios: list[int]) -> tuple[Multipliers, bool]:
        """Multipliers with which no sum overflows, and whether they have exactly these ratios."""
        measures, divisor = len(self._sizes), math.gcd(*ratios)
        size = sum(map(math.prod, zip(ratios, self._sizes, strict=False)))
        if is_exact := size <= _ROOM * divisor:
            whole = [ratio // divisor for ratio in ratios]
        else:  # the jobs' parts of the tardiness rate may not grow against the objective's weight
            whole = [ratio * _ROOM // size for ratio in ratios]
            if ratios[0]:
                whole[measures:] = [part * whole[0] // ratios[0] for part in ratios[measures:]]
        tardy = np.zeros_like(self._arrays.earliest)
        tardy[self._order[self._dated]] = whole[measures:]
        return Multipliers(np.array(whole[:measures], dtype=np.int64), tardy), is_exact

    def _children(self, node: _Node, relaxed: _Relaxed) -> list[_Node]:
        earliest, latest = node.earliest, node.latest
        convex_until = self._convex_until(earliest)
        is_convex = (latest <= convex_until).all()
        if is_convex and relaxed.is_optimal:
            earliest = np.maximum(earliest, relaxed.floor - self._proximity())
            latest = np.minimum(latest, relaxed.floor + self._proximity())
        if (earliest == latest).all():
            return []
        splits = self._convex_until(relaxed.timetables.min(axis=0))
        urgency = (splits < relaxed.timetables.max(axis=0)).astype(float)
        if not (urgency.any() or is_convex) and node.depth >= len(earliest):
            splits, urgency = convex_until, (convex_until < latest).astype(float)
        if not urgency.any():  # of the jobs between two ticks, the one that matters most to a cap
            splits, capped = relaxed.floor, self._rates[1:]
            change = np.abs(job_costs(capped, splits + 1) - job_costs(capped, splits)).sum(axis=0)
            urgency = (change + 1.0) * [part > 0 for part in relaxed.remainder]
        if not urgency.any():
            splits, urgency = (earliest + latest) // 2, (latest - earliest).astype(float)
        position = urgency.argmax()
        sooner, later = latest.copy(), earliest.copy()
        sooner[position], later[position] = splits[position], splits[position] + 1
        inherited = relaxed.multipliers, node.depth + 1
        return [_Node(later, latest, *inherited), _Node(earliest, sooner, *inherited)]

    def _convex_until(self, ends: Ints) -> Ints:
        """[position]: the last time from `ends` on before a break, or a jump in a cost."""
        until = np.full_like(ends, UNLIMITED)
        if len(self._arrays.calendar.first):
            fill_free_until(self._arrays, self._order, ends, until)
        jumps = self._rates[:, :, LATE].any(axis=0) & (ends <= self._due)
        return np.where(jumps, np.minimum(until, self._due), until)

    def _proximity(self) -> int:
        """Where all is convex, some best timetable is within so many ticks of the LP's solution.

        The way from the rounded solution to a best timetable is a series of moves, each of a set
        of jobs by one tick. In a longer series some moves together leave every cap as it is, and
        can be left out at no cost (Steinitz's lemma, as in Eisenbrand and Weismantel 2018).
        """
        caps = len(self._sizes) - 1
        steepest = int(np.abs(self._rates[1:, :, : EARLY + 1]).sum(axis=(1, 2)).max(initial=0))
        return min(int((2 * caps * (steepest + 1) + 1) ** caps) + 2, UNLIMITED // 2)
