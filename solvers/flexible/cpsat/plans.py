"""A flexible shop for CP-SAT: a variable per piece, an interval per option, and a rule per lane."""

from collections import defaultdict
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np

from nowait.heuristics.placing.placer import finished_plan, slots_of
from nowait.heuristics.placing.timetable import SLOT
from nowait.problem.arrays.calendars import blocked_times, merged
from nowait.problem.arrays.capacity import break_spans
from nowait.problem.arrays.costs import DUE, LATE, TARDY
from nowait.problem.arrays.flexible import IDLE, SETUP_COST, SETUP_TIME
from nowait.problem.arrays.lanes import Records, records
from nowait.problem.exact import Ints
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible.cpsat.model import ShopModel
from nowait.solvers.flexible.loads import LoadBounds


class PlanModel(ShopModel):
    """Lists are by operation, and `taken` is by option. Starts are multiples of the pause."""

    def __init__(self, search: Search, loads: LoadBounds, until: int, budget: Budget) -> None:
        super().__init__(search, until)
        self.loads, self.arrays, self.ticks = loads, loads.arrays, search.problem.shop.ticks
        arrays, operations = self.arrays, self.arrays.operations
        counts = operations.stop_option - operations.first_option
        self.owner = np.repeat(np.arange(len(operations)), counts)  # [option]
        self.needs_lp = bool(arrays.change_rates.any())
        self._changes: list[Any] = [0, 0, 0]
        self._spans = [
            break_spans(arrays.breaks[lane.first_break : lane.stop_break], until)
            for lane in arrays.lanes
        ]
        self._add_times()
        self._add_options()
        for number in range(len(arrays.lanes)):
            budget.check()
            self._add_lane(number, budget)
        for machine in loads.capacity:
            self._add_head_count(machine)
        self.set_goal(self._add_jobs(), self._changes)

    def slots(self, values: Ints) -> Records:
        arrays, index = self.arrays, [getattr(taken, "index", -1) for taken in self.taken]
        option = arrays.options[(np.array(index) < 0) | (values[index] > 0)]
        start = values[[piece.index for piece in self.pieces]] * arrays.pause + self.shift
        end = start + option.time
        leave = np.where(arrays.operations.blocks, np.maximum(np.roll(start, -1), end), end)
        return records(SLOT, len(start), start=start, end=end, leave=leave, lane=option.lane)

    def offer(self, values: Ints) -> bool:
        return self.search.offer_plan(*finished_plan(self.arrays, self.ticks, self.slots(values)))

    def _add_times(self) -> None:
        arrays, pieces, pause = self.arrays, self.loads.pieces, self.arrays.pause
        operations, head = arrays.operations, self.loads.head
        latest = np.minimum(arrays.jobs.latest, self.until)[operations.job] - pieces.tail
        self.shift = np.where(operations.kept, head, pieces.shift)
        self.pieces: list[Any] = []
        for at, (piece, kept) in enumerate(zip(pieces.piece, operations.kept, strict=True)):
            if kept:
                self.pieces.append(self.model.new_constant(0))
            elif piece == at:
                self.pieces.append(self.variable(-(-head[at] // pause), latest[at] // pause))
            else:
                self.pieces.append(self.pieces[piece])
        shifted = zip(self.pieces, self.shift.tolist(), strict=True)
        self.starts = [pause * piece + shift for piece, shift in shifted]

    def _add_options(self) -> None:
        """Which lane each operation takes, for how long, and how that ties it to the next."""
        model, arrays, ticks, starts = self.model, self.arrays, self.ticks, self.starts
        history = slots_of(arrays, ticks, (ticks.kept_operation_starts, ticks.kept_stations))
        piece, first = self.loads.pieces.piece, set(arrays.jobs.first.tolist())
        self.taken: list[Any] = []
        self.ends: list[Any] = []
        self.leaves: list[Any] = []
        self._held: list[Any] = []  # how long it holds its station
        for at, operation in enumerate(arrays.operations):
            times = arrays.options.time[operation.first_option : operation.stop_option].tolist()
            taken = [model.new_bool_var("") for _ in times] if len(times) > 1 else [True]
            model.add_exactly_one(taken)
            self.taken += taken
            time, end = times[0], starts[at] + times[0]
            if min(times) < max(times):
                time, end = self.variable(min(times), max(times)), self.variable(0, self.until)
                model.add(time == sum(t * chosen for t, chosen in zip(times, taken, strict=True)))
                model.add(end == starts[at] + time)
            held, leave = time, end
            if operation.kept:
                held = int(history.leave[at] - history.start[at])
                leave = starts[at] + held
            elif at + 1 < len(piece) and piece[at + 1] == at + 1 and at + 1 not in first:
                model.add_linear_constraint(starts[at + 1] - end, 0, int(operation.wait))
                if operation.blocks:
                    longest = min(max(times) + operation.wait, self.until)
                    held, leave = self.variable(min(times), longest), starts[at + 1]
                    model.add(held == leave - starts[at])
            self.ends.append(end)
            self.leaves.append(leave)
            self._held.append(held)

    def _add_jobs(self) -> list[Any]:
        """The jobs' dates and `after`. Return their completions."""
        model, arrays, ends = self.model, self.arrays, []
        operations, pieces = arrays.operations, self.loads.pieces
        for job in arrays.jobs:
            # A chain of steps ends before an offset. Of a piece's fixed ends, the last counts.
            last = [
                *np.flatnonzero(operations.offset[job.first + 1 : job.stop] >= 0),
                job.stop - job.first - 1,
            ]
            closers = {}
            for at in sorted(
                job.first + np.array(last), key=lambda at: operations.head[at] + operations.time[at]
            ):
                is_fixed = self.ends[at] is self.leaves[at] and isinstance(self._held[at], int)
                closers[pieces.piece[at] if is_fixed and not job.kept else -1 - at] = self.ends[at]
            if job.kept:
                closers = dict(enumerate(self.ends[job.first : job.stop]))
            found = list(closers.values())
            ends.append(found[0] if len(found) == 1 else self.largest(found, self.until))
            model.add(ends[-1] <= min(int(job.latest), self.until))
            if job.fixed >= 0:
                model.add(self.starts[job.first] == int(job.fixed))
        for earlier, later in self.ticks.after.tolist():
            model.add(
                self.starts[arrays.jobs.first[earlier]] <= self.starts[arrays.jobs.first[later]]
            )
            model.add(ends[earlier] <= ends[later])
        return ends

    def _add_lane(self, number: int, budget: Budget) -> None:
        model, arrays, spans = self.model, self.arrays, self._spans[number]
        lane, options = arrays.lanes[number], np.flatnonzero(arrays.options.lane == number)
        users = {int(self.owner[option]): self.taken[option] for option in options}
        intervals, held = [], []
        for (at, taken), time in zip(
            users.items(), arrays.options.time[options].tolist(), strict=True
        ):
            start, operation = self.starts[at], arrays.operations[at]
            if time and len(spans) and not operation.kept:
                self.keep_out(start, blocked_times(spans, 0, time)).only_enforce_if(taken)
            size, leave = (
                (self._held[at], self.leaves[at]) if operation.blocks else (time, start + time)
            )
            held.append(size)
            if lane.width:
                intervals.append(model.new_optional_interval_var(start, size, leave, taken, ""))
        if lane.width == 1:
            model.add_no_overlap(intervals)
        elif lane.width:
            model.add_cumulative(intervals, [1] * len(intervals), int(lane.width))
        if lane.changes_over:
            self._add_changeovers(number, users, budget)
        if lane.idle_cost:
            self._changes[IDLE] += int(lane.idle_cost) * self._idle_time(users, held)

    def _add_changeovers(self, number: int, users: dict[int, Any], budget: Budget) -> None:
        """A circuit through the lane's operations, from and to the dummy operation -1."""
        model, arrays, spans = self.model, self.arrays, self._spans[number]
        job, kept, pays = (arrays.operations[name].tolist() for name in ("job", "kept", "pays"))
        group = [*arrays.jobs.group[job].tolist(), -1]
        setups = arrays.setups[min(arrays.lanes.machine[number], len(arrays.setups) - 1)]
        node = {at: place for place, at in enumerate([-1, *users])}
        arcs = [(node[at], node[at], ~taken) for at, taken in users.items() if taken is not True]
        if len(arcs) == len(users):
            arcs.append((0, 0, unused := model.new_bool_var("")))
            model.add_bool_and(~taken for taken in users.values()).only_enforce_if(unused)
        for before, at in permutations(node, 2):
            if at < 0:
                budget.check()
                arcs.append((node[before], 0, model.new_bool_var("")))
                continue
            groups, changes = (group[before], group[at]), before < 0 or job[before] != job[at]
            is_history = kept[at] and (before < 0 or kept[before])
            if changes and arrays.banned[groups] and not is_history:
                continue
            arcs.append((node[before], node[at], arc := model.new_bool_var("")))
            setup, start = int(setups[groups]) * changes, self.starts[at]
            self._changes[SETUP_TIME] += setup * arc
            self._changes[SETUP_COST] += int(arrays.costs[groups]) * changes * pays[at] * arc
            setup *= not is_history
            if before >= 0:
                model.add(start >= self.leaves[before] + setup).only_enforce_if(arc)
                are_instants = not (setup or arrays.operations.time[[before, at]].any())
                if are_instants and (not kept[at], at) < (not kept[before], before):
                    model.add(
                        self.leaves[at] >= self.starts[before] + arrays.pause
                    ).only_enforce_if(arc)
            if setup and not kept[at] and (before < 0 or kept[before]):
                model.add(start >= arrays.now + setup).only_enforce_if(arc)
            if setup and len(spans):
                self.keep_out(start, blocked_times(spans, -setup, 0)).only_enforce_if(arc)
        # A node without any arc would be left out of the circuit.
        entered = {head for _, head, _ in arcs}
        if len(entered) < len(node):
            model.add(False)
        model.add_circuit(arcs)

    def _idle_time(self, users: dict[int, Any], held: list[Any]) -> Any:
        """At least the idle time of a lane with one station."""
        model, work = self.model, []
        first, last, idle = (self.variable(0, self.until) for _ in range(3))
        for (at, taken), size in zip(users.items(), held, strict=True):
            model.add(first <= self.starts[at]).only_enforce_if(taken)
            model.add(last >= self.leaves[at]).only_enforce_if(taken)
            if isinstance(size, int) or taken is True:
                work.append(size if taken is True else size * taken)
            else:
                work.append(share := self.variable(0, self.until))
                model.add(share == size).only_enforce_if(taken)
                model.add(share == 0).only_enforce_if(~taken)
        model.add(idle == last - first - sum(work))
        return idle

    def _add_head_count(self, machine: int) -> None:
        """What the lanes of a machine imply together. It holds before any lane is chosen."""
        model, arrays = self.model, self.arrays
        lanes, here = np.flatnonzero(arrays.lanes.machine == machine), self.loads.on(machine)
        if len(lanes) < 2:
            return
        intervals = [
            model.new_interval_var(self.starts[at], self._held[at], self.leaves[at], "")
            for at in here
        ]
        demands = [1] * len(intervals)
        if not arrays.operations.blocks[here].any():  # a station may be blocked during a break
            for lane in lanes:
                for start, end in self._spans[lane].tolist():
                    intervals.append(model.new_fixed_size_interval_var(start, end - start, ""))
                    demands.append(int(arrays.lanes.width[lane]))
        model.add_cumulative(intervals, demands, self.loads.capacity[machine].stations)

    def add_pair_rules(self) -> None:
        """Two pieces that need the same stations cannot start at some distances from each other.

        With a literal for each range of those, one decision settles all the stations that they
        share, and gaps too short for a whole piece are never tried.
        """
        arrays, model, piece = self.arrays, self.model, self.loads.pieces.piece.tolist()
        operations, shift = arrays.operations, self.shift.tolist()
        lane, time = arrays.options.lane[operations.first_option], operations.time.tolist()
        is_bound = (operations.stop_option == operations.first_option + 1) & ~operations.kept
        barred = defaultdict(list)
        for number in np.flatnonzero(arrays.lanes.width == 1):
            users = np.flatnonzero(is_bound & (lane == number) & (operations.time > 0)).tolist()
            for a, b in combinations(sorted(users, key=piece.__getitem__), 2):
                if piece[a] != piece[b]:
                    lead = shift[a] - shift[b]
                    barred[piece[a], piece[b]].append((lead - time[b] + 1, lead + time[a]))
        for (a, b), spans in barred.items():
            distance, passed = self.starts[b] - self.starts[a], []
            for start, end in merged(np.array(spans)).tolist():
                passed.append(is_past := model.new_bool_var(""))
                model.add(distance >= end).only_enforce_if(is_past)
                model.add(distance < start).only_enforce_if(~is_past)
            for earlier, later in pairwise(passed):
                model.add_implication(later, earlier)

    def order_twins(self, model: Any) -> None:
        """Identical jobs start in the order of the input, in this copy of the model."""
        arrays = self.arrays
        last_twin: dict[object, int] = {}
        if (arrays.lanes.changes_over[arrays.options.lane] & (arrays.options.time == 0)).any():
            return  # the order of the input then decides changeovers
        for number, job in enumerate(arrays.jobs):
            if job.kept or job.first_link < job.stop_link:
                continue
            own = arrays.operations[job.first : job.stop]
            options = arrays.options[own.first_option[0] : own.stop_option[-1]]
            rates = arrays.rates[:, number]
            dated = bool(arrays.max_tardiness_rate or rates[:, TARDY : LATE + 1].any())
            parts = (own.machine, own.offset, own.stop_option - own.first_option, options)
            tables = (arrays.setups, arrays.costs, arrays.banned)
            changes = [table.take(job.group, axis) for table in tables for axis in (-2, -1)]
            values = (*parts, *changes, rates if dated else rates[:, :DUE])
            key = (job.ready, job.fixed, job.latest, *(part.tobytes() for part in values))
            if key in last_twin:
                model.add(self.starts[last_twin[key]] <= self.starts[job.first])
            last_twin[key] = job.first
