"""`cpsat`: a circuit over the delays, with completion times only where the problem needs them."""

import math
from typing import Any

from ortools.sat.python import cp_model

from nowait.experiments.peers.shared import last_times, least_gaps, report_proof, require_below
from nowait.problem.costs import DUE, LATE
from nowait.problem.errors import SolverError
from nowait.problem.problem import Problem
from nowait.problem.search import Search

Arcs = dict[tuple[int, int], Any]


def run(search: Search, *, full_lp: bool | None = None) -> None:
    """`full_lp` gives a thread to the strongest relaxation.

    It is on unless there are deadlines or caps, where it delays the first valid order.
    """
    problem, budget = search.problem, search.budget
    require_below(problem, 53, "cpsat")
    arrays, stops = problem.arrays, range(problem.n + 1)
    model, gap = cp_model.CpModel(), problem.gap.tolist()
    arcs = {(i, j): model.new_bool_var("") for i in stops for j in stops if i != j}
    model.add_circuit([(i, j, arc) for (i, j), arc in arcs.items()])
    length = cp_model.LinearExpr.weighted_sum(list(arcs.values()), [gap[i][j] for i, j in arcs])
    if set(problem.objective.factors) == {"makespan"} and problem.features <= {"setups"}:
        objective = arrays.makespan_rate * length
    else:
        objective = _timed_objective(model, problem, arcs, length)
    model.minimize(objective)

    budget.check()
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = budget.remaining()
    solver.parameters.num_workers, solver.parameters.random_seed = budget.threads, budget.seed
    if full_lp is None:
        full_lp = not problem.features & {"deadlines", "caps"}
    if full_lp:
        solver.parameters.linearization_level = 2
        solver.parameters.extra_subsolvers.append("max_lp")
    status = solver.solve(model)
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refuses the model: {solver.solution_info()}")
    search.stats["nodes"] = solver.num_branches
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        successor = {i: j for (i, j), arc in arcs.items() if solver.boolean_value(arc)}
        order = [successor[problem.n]]
        while len(order) < problem.n:
            order.append(successor[order[-1]])
        search.offer(order)
    if status in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
        report_proof(search, solver.value(objective) if status == cp_model.OPTIMAL else None)
    elif math.isfinite(solver.best_objective_bound):
        search.raise_bound(math.ceil(solver.best_objective_bound - 1e-6))


def _completions(model: Any, problem: Problem, arcs: Arcs) -> list[Any]:
    """Equalities, so that no job waits without need."""
    n, gap, earliest = problem.n, problem.gap.tolist(), problem.arrays.earliest.tolist()
    latest, horizon = last_times(problem).tolist(), problem.shop.ticks.horizon
    ends = [model.new_int_var(earliest[j], max(earliest[j], latest[j]), "") for j in range(n)]
    unhindered = ends
    if "releases" in problem.features:
        unhindered = [model.new_int_var(0, horizon, "") for _ in ends]
    for j, end in enumerate(ends):
        model.add(end <= latest[j])
        if unhindered is not ends:
            model.add_max_equality(end, [unhindered[j], earliest[j]])
    for (i, j), arc in arcs.items():
        if j < n:
            model.add(unhindered[j] == gap[i][j] + (ends[i] if i < n else 0)).only_enforce_if(arc)
    # Redundant, but it lets the solver reason about jobs that are not neighbours.
    model.add_no_overlap(
        model.new_fixed_size_interval_var(end - least, least, "")
        for end, least in zip(ends, least_gaps(problem).tolist(), strict=True)
    )
    return ends


def _timed_objective(model: Any, problem: Problem, arcs: Arcs, length: Any) -> Any:
    arrays, horizon = problem.arrays, problem.shop.ticks.horizon
    ends = _completions(model, problem, arcs)

    def largest(values: list[Any], most: int) -> Any:
        top = model.new_int_var(0, max(0, most), "")
        model.add_max_equality(top, [0, *values])
        return top

    def cost(end: Any, rates: list[int]) -> Any:
        flow, tardy, early, late, fixed, due = rates
        total = flow * end + fixed
        if tardy or early:
            tardiness = largest([end - due], horizon - due)
            earliness = model.new_int_var(0, max(0, due), "")
            model.add(earliness == tardiness - end + due)
            total += tardy * tardiness + early * earliness
        if rates[LATE]:
            is_late = model.new_bool_var("")
            model.add(end <= due).only_enforce_if(~is_late)
            model.add(end > due).only_enforce_if(is_late)
            total += late * is_late
        return total

    objective, *capped = (sum(map(cost, ends, rates)) for rates in arrays.rates.tolist())
    for total, limit in zip(capped, arrays.limits[1:].tolist(), strict=True):
        model.add(total <= limit)
    if arrays.makespan_rate:
        makespan = largest(ends, horizon)
        model.add(makespan >= length if "releases" in problem.features else makespan == length)
        objective += arrays.makespan_rate * makespan
    if arrays.max_tardiness_rate:
        due = arrays.rates[0, :, DUE].tolist()
        worst = largest([end - d for end, d in zip(ends, due, strict=True)], horizon - min(due))
        objective += arrays.max_tardiness_rate * worst
    return objective
