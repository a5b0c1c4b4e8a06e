"""`cpsat` on a flexible shop: an interval per operation, and a capacity per stage."""

from itertools import permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from nowait.experiments.peers import sat
from nowait.experiments.peers.shared import (
    changes_over,
    deal_stations,
    last_time,
    require_plain_stages,
    setup_before,
)
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search


def run(search: Search, full_lp: bool) -> None:
    problem, model = search.problem, cp_model.CpModel()
    require_plain_stages(problem, "cpsat")
    ticks = problem.shop.ticks
    clocks = np.zeros_like(ticks.times)  # an operation starts at this variable's value ...
    offsets = np.zeros_like(ticks.times)  # ... plus this
    routes = [_route(model, problem, job, clocks[job], offsets[job]) for job in range(problem.n)]
    begins = [route[min(route)] for route in routes]
    ends = [route[max(route)] + int(ticks.times[j, max(route)]) for j, route in enumerate(routes)]
    for job, (begin, end) in enumerate(zip(begins, ends, strict=True)):
        model.add(begin >= int(ticks.release[job]))
        model.add(end <= min(int(ticks.deadline[job]), last_time(problem)))
        if ticks.fixed_start[job] >= 0:
            model.add(begin == int(ticks.fixed_start[job]))
    for earlier, later in ticks.after.tolist():
        model.add(begins[earlier] <= begins[later])
        model.add(ends[earlier] <= ends[later])
    chosen: dict[tuple[int, int, int], Any] = {}
    for stage in np.flatnonzero(ticks.stations).tolist():
        starts = {job: route[stage] for job, route in enumerate(routes) if stage in route}
        chosen |= _stage(model, problem, stage, starts)
        search.budget.check()
    sat.Terms(model, problem, ends, {}).minimise_within_caps()

    def offer(values: Ints) -> bool:
        starts = values[clocks] + offsets
        stations = deal_stations(ticks, starts)
        for (job, stage, station), there in chosen.items():
            if values[there.index]:
                stations[job, stage] = station
        return search.offer_plan(starts, stations)

    sat.solve(model, search, offer, full_lp=full_lp)


def _route(model: Any, problem: Problem, job: int, clocks: Ints, offsets: Ints) -> dict[int, Any]:
    """The job's start at each stage. Operations with no wait between them share one variable."""
    ticks, starts = problem.shop.ticks, {}
    piece: Any = None
    offset = wait = 0
    for stage in np.flatnonzero(ticks.visits[job]).tolist():
        if piece is None or wait:
            before, piece = piece, model.new_int_var(0, last_time(problem), "")
            if before is not None:
                model.add_linear_constraint(piece - before, offset, offset + wait)
            offset = 0
        length, wait = int(ticks.times[job, stage]), int(ticks.max_wait[stage])
        sat.keep_out_of_breaks(model, problem, piece, [(stage, offset, length)])
        starts[stage], clocks[stage], offsets[stage] = piece + offset, piece.index, offset
        offset += length
    return starts


def _stage(
    model: Any, problem: Problem, stage: int, starts: dict[int, Any]
) -> dict[tuple[int, int, int], Any]:
    """Hold the stage to its stations. They are told apart only for the sake of changeovers.

    Then the answer holds a literal for each (job, stage, station).
    """
    ticks = problem.shop.ticks
    count, times = min(int(ticks.stations[stage]), len(starts)), ticks.times[:, stage].tolist()
    spans = [model.new_fixed_size_interval_var(at, times[j], "") for j, at in starts.items()]
    if count == 1:
        model.add_no_overlap(spans)
    else:
        model.add_cumulative(spans, [1] * len(spans), count)
    if not changes_over(ticks, stage):
        return {}
    on = {(j, stage, station): model.new_bool_var("") for j in starts for station in range(count)}
    for job in starts:
        model.add_exactly_one(on[job, stage, station] for station in range(count))
    for station in range(count):
        arcs = [(job, job, ~on[job, stage, station]) for job in starts]
        arcs.append((problem.n, problem.n, unused := model.new_bool_var("")))
        model.add_bool_and(~on[job, stage, station] for job in starts).only_enforce_if(unused)
        for i, j in permutations([*starts, problem.n], 2):
            arcs.append((i, j, arc := model.new_bool_var("")))
            if j in starts:
                free = starts[i] + times[i] if i in starts else 0
                setup = setup_before(problem, stage, i, j)
                model.add(starts[j] >= free + setup).only_enforce_if(arc)
        model.add_circuit(arcs)
    return on
