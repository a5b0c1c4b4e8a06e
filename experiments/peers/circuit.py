"""`cpsat`: a circuit over the delays, with completion times only where the problem needs them."""

from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from ortools.sat.python import cp_model

from nowait.experiments.peers import sat, stations
from nowait.experiments.peers.shared import (
    HELD_BACK,
    last_time,
    least_gaps,
    refuse,
    require_below,
    require_plain_breaks,
)
from nowait.problem.arrays.costs import DUE
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search


def run(search: Search, *, full_lp: bool | None = None) -> None:
    """`full_lp` gives a thread to the strongest relaxation.

    It is on unless there are deadlines, caps, breaks or stages, where it delays the first schedule.
    """
    problem = search.problem
    require_below(problem, 53, "cpsat")
    require_plain_breaks(problem, "cpsat")
    if problem.shop.flexible:
        stations.run(search, bool(full_lp))
        return
    arrays, stops, model = problem.arrays, range(problem.n + 1), cp_model.CpModel()
    arcs = {(i, j): model.new_bool_var("") for i in stops for j in stops if i != j}
    model.add_circuit([(i, j, arc) for (i, j), arc in arcs.items()])
    model.add_bool_and(~arcs[i, j] for i, j in np.argwhere(~arrays.allowed).tolist() if i != j)
    length, ends = sat.on_arcs(problem.separation, arcs), []
    is_tour = all(term.is_tour_length for term in problem.terms)
    if is_tour and problem.features <= {"setups", "arcs"}:
        setups = sat.changeovers(problem, problem.measure, arcs)
        model.minimize(arrays.makespan_rate * length + setups)
    else:
        ends = _completions(model, problem, arcs)
        terms = sat.Terms(model, problem, ends, arcs)
        terms.minimise_within_caps()
        if problem.features & {"setups", "breaks"}:
            _hint_due_date_order(model, problem, arcs, ends)
        if arrays.makespan_rate:
            waits = problem.features & {*HELD_BACK, "breaks", "idle"}
            model.add(terms.makespan >= length if waits else terms.makespan == length)

    def offer(values: Ints) -> bool:
        successor = dict(pair for pair, arc in arcs.items() if values[arc.index])
        order = [successor[problem.n]]
        while len(order) < problem.n:
            order.append(successor[order[-1]])
        return search.offer(order, [values[ends[j].index] for j in order] if arrays.idle else None)

    if full_lp is None:
        full_lp = not problem.features & {"deadlines", "caps", "breaks"}
    sat.solve(model, search, offer, full_lp=full_lp)


def _hint_due_date_order(model: Any, problem: Problem, arcs: sat.Arcs, ends: list[Any]) -> None:
    """With setups or breaks, CP-SAT alone often finds no schedule that it could improve."""
    dates = np.minimum(problem.measure.rates[:, DUE], problem.arrays.latest).tolist()
    graph = nx.DiGraph(problem.arrays.precedences.tolist())
    graph.add_nodes_from(range(problem.n))
    if not nx.is_directed_acyclic_graph(graph):
        return
    order = list(nx.lexicographical_topological_sort(graph, dates.__getitem__))
    tour = set(pairwise([problem.n, *order, problem.n]))
    for pair, arc in arcs.items():
        model.add_hint(arc, pair in tour)
    for job, end in zip(order, problem.completions(np.array(order)).tolist(), strict=True):
        model.add_hint(ends[job], end)


def _completions(model: Any, problem: Problem, arcs: sat.Arcs) -> list[Any]:
    """Equalities, so that no job waits without need; unless it may, or a break can make it."""
    n, arrays, ticks, horizon = problem.n, problem.arrays, problem.shop.ticks, last_time(problem)
    gap, earliest, least = (
        problem.separation.tolist(),
        arrays.earliest.tolist(),
        least_gaps(problem),
    )
    latest, may_wait = (
        arrays.latest.clip(-1, horizon).tolist(),
        problem.features & {"breaks", "idle"},
    )
    ends = [model.new_int_var(earliest[j], max(earliest[j], latest[j]), "") for j in range(n)]
    unhindered = ends
    if problem.features & HELD_BACK and not may_wait:
        unhindered = [model.new_int_var(0, horizon, "") for _ in ends]
    for j, end in enumerate(ends):
        model.add(end <= latest[j])
        if unhindered is not ends:
            model.add_max_equality(end, [unhindered[j], earliest[j]])
        offsets = (ticks.head[j, :-1] - ticks.total[j]).tolist()
        operations = zip(range(problem.shop.m), offsets, ticks.times[j].tolist(), strict=True)
        sat.keep_out_of_breaks(model, problem, end, operations)
    for (i, j), arc in arcs.items():
        if j < n:
            soonest = gap[i][j] + (ends[i] if i < n else 0)
            timed = ends[j] >= soonest if may_wait else unhindered[j] == soonest
            model.add(timed).only_enforce_if(arc)
    for earlier, later in arrays.precedences.tolist():
        if not least[later]:  # equal ends would not tell the order
            refuse("cpsat", "precedences between jobs that can complete at the same time")
        model.add(ends[later] >= ends[earlier] + int(least[later]))
    # Redundant, but it lets the solver reason about jobs that are not neighbours.
    model.add_no_overlap(
        model.new_fixed_size_interval_var(end - length, length, "")
        for end, length in zip(ends, least.tolist(), strict=True)
    )
    return ends
