"""An ordinary shop for CP-SAT: one circuit through the jobs, which all machines follow."""

from itertools import permutations
from typing import Any

import numpy as np

from nowait.problem.arrays.calendars import blocked_times, breaks_on, merged, occurrences
from nowait.problem.exact import Ints
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.solvers.flexible.cpsat.model import ShopModel


class OrderModel(ShopModel):
    """Job n is the dummy, which completes at 0. Unless jobs may wait, none does."""

    def __init__(self, search: Search, until: int, budget: Budget) -> None:
        super().__init__(search, until)
        problem, model = search.problem, self.model
        self.ticks, self.n, arrays = problem.shop.ticks, problem.n, problem.arrays
        windows = zip(arrays.earliest, np.minimum(arrays.latest, until), strict=True)
        self.ends = [self.variable(*window) for window in windows]
        self._breaks = [
            merged(occurrences(breaks_on(self.ticks.breaks, machine), 0, until))
            for machine in range(problem.shop.m)
        ]
        pairs = permutations(range(self.n + 1), 2)
        self.arcs = {pair: model.new_bool_var("") for pair in pairs}
        model.add_circuit([(i, j, arc) for (i, j), arc in self.arcs.items()])
        model.add_bool_and(~arc for pair, arc in self.arcs.items() if not arrays.allowed[pair])
        for job in range(self.n):
            budget.check()
            self._add_timing(job)
        if len(arrays.precedences):
            self._add_precedences(arrays.precedences)
        self.set_goal(self.ends, [*self._changeovers(), self._idle_time()])

    def offer(self, values: Ints) -> bool:
        successor = {i: j for (i, j), arc in self.arcs.items() if values[arc.index]}
        order = [successor[self.n]]
        while len(order) < self.n:
            order.append(successor[order[-1]])
        return self.search.offer(order, values[[self.ends[job].index for job in order]])

    def _setups(self, before: int, job: int) -> Ints:
        return self.ticks.setup(None if before == self.n else before, job)

    def _add_timing(self, job: int) -> None:
        model, problem, end = self.model, self.search.problem, self.ends[job]
        earliest, separation = (
            int(problem.arrays.earliest[job]),
            problem.separation[:, job].tolist(),
        )
        reached = self.variable(min(0, *separation), self.until)  # its end without dates or breaks
        by_setups: dict[tuple[int, ...], list[Any]] = {}
        for before, left in enumerate([*self.ends, 0]):
            if before != job:
                arc = self.arcs[before, job]
                model.add(reached == left + separation[before]).only_enforce_if(arc)
                by_setups.setdefault(tuple(self._setups(before, job)), []).append(arc)
        ready = self.largest([reached, earliest], self.until)
        model.add(end >= ready)
        if self.ticks.kept_start[job] >= 0 or not len(self.ticks.breaks):
            if not problem.idle:
                model.add(end == ready)
            return
        for setups, arcs in by_setups.items():
            model.add((applies := model.new_bool_var("")) == sum(arcs))
            barred = self._barred_ends(job, setups)
            self.keep_out(end, barred).only_enforce_if(applies)
            if not problem.idle:  # it ends when it is ready, or else as the barred span does
                model.add(end == ready).only_enforce_if(unhindered := model.new_bool_var(""))
                cases = [~applies, unhindered]
                for start, stop in barred[barred[:, 1] > earliest].tolist():
                    cases.append(case := model.new_bool_var(""))
                    model.add(ready >= start).only_enforce_if(case)
                    model.add(end == stop).only_enforce_if(case)
                model.add_bool_or(cases)

    def _barred_ends(self, job: int, setups: tuple[int, ...]) -> Ints:
        """The completions at which one of its operations or setups would meet a break."""
        moments, spans = self.ticks.head[job] - self.ticks.total[job], []
        for machine, breaks in enumerate(self._breaks):
            begin, finish = moments[machine] - setups[machine], moments[machine + 1]
            spans.append(blocked_times(breaks if begin < finish else breaks[:0], begin, finish))
        return merged(np.concatenate(spans))

    def _add_precedences(self, pairs: Ints) -> None:
        """By position, as two jobs may complete at the same time."""
        position = [self.variable(0, self.n - 1) for _ in range(self.n)]
        for (i, j), arc in self.arcs.items():
            if max(i, j) < self.n:
                self.model.add(position[j] == position[i] + 1).only_enforce_if(arc)
        for earlier, later in pairs.tolist():
            self.model.add(position[earlier] < position[later])

    def _changeovers(self) -> tuple[Any, Any]:
        ticks, time, cost = self.ticks, 0, 0
        costs, group = np.vstack([ticks.setup_costs, ticks.first_setup_costs]), ticks.setup_group
        for (i, j), arc in self.arcs.items():
            if j < self.n:
                time += int(self._setups(i, j).sum()) * arc
                cost += int(costs[group[i] if i < self.n else -1, group[j]]) * arc
        return time, cost

    def _idle_time(self) -> Any:
        """It is the sum over the arcs, of what the least separation leaves and of any delay."""
        model, ticks, n, separation = self.model, self.ticks, self.n, self.search.problem.separation
        moments, rate = ticks.head - ticks.total[:, None], int(ticks.idle_cost.sum())
        enters, leaves = moments[:, :-1] @ ticks.idle_cost, moments[:, 1:] @ ticks.idle_cost
        first, last, delay = (self.variable(0, self.until) for _ in range(3))
        least_span = least_idle = 0
        for (i, j), arc in self.arcs.items():
            if i == n:
                model.add(first == self.ends[j]).only_enforce_if(arc)
            elif j == n:
                model.add(last == self.ends[i]).only_enforce_if(arc)
            else:
                least_span += int(separation[i, j]) * arc
                least_idle += (rate * int(separation[i, j]) + int(enters[j] - leaves[i])) * arc
        for end in self.ends:
            model.add(first <= end)
            model.add(end <= last)
        model.add(delay == last - first - least_span)
        return least_idle + rate * delay
