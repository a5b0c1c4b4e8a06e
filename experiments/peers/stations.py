"""`cpsat` on a flexible shop: an interval per operation, and a capacity per machine."""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from nowait.experiments.peers import sat, shared
from nowait.experiments.peers.shared import Step, breaks_of, last_time
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search


class _Operation(NamedTuple):
    clock: Any  # it starts at this variable's value ...
    shift: int  # ... plus this
    end: Any
    on: dict[int, Any]  # a literal for each allowed station, if they are told apart

    @property
    def start(self) -> Any:
        return self.clock + self.shift


def run(search: Search, full_lp: bool) -> None:
    problem, model = search.problem, cp_model.CpModel()
    shared.require_plain_stages(problem, "cpsat")
    ticks, last = problem.shop.ticks, last_time(problem)
    apart = [shared.told_apart(ticks, machine) for machine in range(problem.shop.m)]
    operations: dict[Step, _Operation] = {}
    begins, ends = [], []
    for job in range(problem.n):
        route = _route(model, problem, job, apart)
        operations |= route
        closing = [one.end for at, one in route.items() if ticks.follower[at] < 0]
        begins.append(begin := route[min(route)].start)
        ends.append(end := closing[0] if len(closing) == 1 else model.new_int_var(0, last, ""))
        if len(closing) > 1:
            model.add_max_equality(end, closing)
        model.add(begin >= int(ticks.release[job]))
        model.add(end <= min(int(ticks.deadline[job]), last))
        if ticks.fixed_start[job] >= 0:
            model.add(begin == int(ticks.fixed_start[job]))
    for earlier, later in ticks.after.tolist():
        model.add(begins[earlier] <= begins[later])
        model.add(ends[earlier] <= ends[later])
    for machine in np.flatnonzero(ticks.stations).tolist():
        _machine(model, problem, machine, operations)
        search.budget.check()
    sat.Terms(model, problem, ends, {}).minimise_within_caps()

    def offer(values: Ints) -> bool:
        starts = np.zeros_like(ticks.times)
        for at, one in operations.items():
            starts[at] = values[one.clock.index] + one.shift
        stations = shared.deal_stations(ticks, starts)
        for at, one in operations.items():
            for station, there in one.on.items():
                if values[there.index]:
                    stations[at] = station
        return search.offer_plan(starts, stations)

    sat.solve(model, search, offer, full_lp=full_lp)


def _route(model: Any, problem: Problem, job: int, apart: list[bool]) -> dict[Step, _Operation]:
    """The job's operations. Those at fixed distances from each other share one variable."""
    ticks, route = problem.shop.ticks, dict[Step, _Operation]()
    for step in np.flatnonzero(ticks.visits[job]).tolist():
        at, before = (job, step), max(route, default=None)
        if ticks.offset[at] >= 0:
            clock, shift = route[min(route)].clock, int(ticks.offset[at])
        elif (
            before and not ticks.wait[before] and ticks.times[before] == ticks.longest_times[before]
        ):
            clock, shift = route[before].clock, route[before].shift + int(ticks.times[before])
        else:
            clock, shift = model.new_int_var(0, last_time(problem), ""), 0
            if before:
                model.add_linear_constraint(clock - route[before].end, 0, int(ticks.wait[before]))
        machine, time = int(ticks.machine[at]), int(ticks.times[at])
        sat.keep_out_of_breaks(model, problem, clock, [(machine, shift, time)])
        end, on = clock + shift + time, {}
        if apart[machine]:
            times = ticks.station_times[at].tolist()
            on = {s: model.new_bool_var("") for s, own in enumerate(times) if own >= 0}
            model.add_exactly_one(on.values())
            if ticks.longest_times[at] > time:
                end = model.new_int_var(0, last_time(problem), "")
                model.add(end == clock + shift + sum(times[s] * there for s, there in on.items()))
            for station, there in on.items():
                spans = breaks_of(problem, machine, station)
                barred = cp_model.Domain.from_intervals(
                    [[a - times[station] + 1, b - 1] for a, b in spans]
                )
                model.add_linear_expression_in_domain(
                    clock + shift, barred.complement()
                ).only_enforce_if(there)
        route[at] = _Operation(clock, shift, end, on)
    return route


def _machine(
    model: Any, problem: Problem, machine: int, operations: dict[Step, _Operation]
) -> None:
    """Hold the machine to its number of stations, and each station to one job if they differ."""
    ticks, spans, leaves = problem.shop.ticks, [], {}
    by_station: dict[int, dict[Step, Any]] = {}
    for at in shared.steps_on(ticks, machine):
        one, size, blocks = operations[at], int(ticks.times[at]), ticks.blocks[at]
        leaves[at] = operations[at[0], ticks.follower[at]].start if blocks else one.end
        if (longest := int(ticks.longest_times[at] + ticks.wait[at] * blocks)) > size:
            size = model.new_int_var(size, longest, "")
        spans.append(model.new_interval_var(one.start, size, leaves[at], ""))
        for station, there in one.on.items():
            time = int(ticks.station_times[at][station])
            span = (one.start, size, leaves[at]) if blocks else (one.start, time, one.start + time)
            by_station.setdefault(station, {})[at] = model.new_optional_interval_var(
                *span, there, ""
            )
    if ticks.stations[machine] == 1:
        model.add_no_overlap(spans)
    else:
        model.add_cumulative(spans, [1] * len(spans), int(ticks.stations[machine]))
    for station, own in by_station.items():
        model.add_no_overlap(own.values())
        if not shared.changes_over(ticks, machine):
            continue
        stops = [*own, (problem.n, 0)]
        absent = [~operations[at].on[station] for at in own]
        arcs = [(i, i, away) for i, away in enumerate(absent)]
        arcs.append((len(own), len(own), unused := model.new_bool_var("")))
        model.add_bool_and(absent).only_enforce_if(unused)
        for (i, before), (j, at) in permutations(enumerate(stops), 2):
            arcs.append((i, j, arc := model.new_bool_var("")))
            if at in own:
                setup = shared.setup_before(problem, machine, before[0], at[0])
                model.add(operations[at].start >= leaves.get(before, 0) + setup).only_enforce_if(
                    arc
                )
        model.add_circuit(arcs)
