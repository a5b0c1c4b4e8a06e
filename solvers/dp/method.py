"""`dp`: a first schedule, a quick bound, then Lagrangian bounds and exact labels."""

from functools import partial

from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.threads import keep_searching, local_searches, together
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import CycleCover, cheapest_cover
from nowait.solvers.bounds.large import raise_large_bound
from nowait.solvers.bounds.machine_bound import machine_bound
from nowait.solvers.bounds.shifts import shift_bound
from nowait.solvers.dp.cold_start import try_labels_alone
from nowait.solvers.dp.exact_search import ExactSearch, reachable_windows
from nowait.solvers.dp.feasibility import find_valid
from nowait.solvers.dp.max_tardiness import minimise_by_caps
from nowait.solvers.dp.order_branching import (
    OrderBranching,
    suits_order_branching,
    try_without_caps,
)
from nowait.solvers.dp.reversal import minimise_in_reverse, refute_from_the_end
from nowait.solvers.dp.urgent_jobs import solve_urgent_jobs
from nowait.solvers.shifts.week_search import search_by_shifts

_MOST_FIRST_KICKS = 2000
_KICKS_BEFORE_SHIFTS = 30
_JOBS_FOR_SHIFTS = 40  # with fewer, labels over the whole order are quicker
_ARCS_PER_ATTEMPT = 200_000_000


def run(search: Search, *, local_search: bool = True) -> None:
    """Without `local_search`, schedules come from the start and the labels alone."""
    if local_search:
        try_labels_alone(search, partial(_solve, local_search=False))
    if not search.settled:
        _solve(search, local_search)
    if local_search:
        keep_searching(search, search.budget)


def _solve(task: Search, local_search: bool) -> None:
    """Labels can minimise sums and the makespan, and need a value to beat. Every other case is
    reduced to that one, by way of subproblems which come back here."""
    budget, solve = task.budget, partial(_solve, local_search=local_search)
    improver = IteratedLocalSearch(task, budget.seed) if local_search else None
    task.raise_bound(0)
    share = budget.child(budget.remaining() / 2)  # cut short, the duals give poor bounds
    with share.phase():
        duals = cheapest_cover(task.problem.separation, share)
    task.raise_bound(machine_bound(task.problem, duals, budget))
    has_breaks = "breaks" in task.problem.features
    if has_breaks:
        task.raise_bound(shift_bound(task.problem, duals, budget))
    by_shifts = has_breaks and task.problem.n >= _JOBS_FOR_SHIFTS
    if by_shifts and improver is not None:
        improver.run(_KICKS_BEFORE_SHIFTS, budget)
    if by_shifts and task.best is not None:
        search_by_shifts(task, local_search=local_search)
        by_shifts = False
    if improver is not None:
        improver.run(min(task.problem.n**2 // 8, _MOST_FIRST_KICKS), budget)
    budget.check()
    if task.upper == UNLIMITED and not task.settled:
        find_valid(task, solve)
    if by_shifts:  # only now is there an order to start from
        search_by_shifts(task, local_search=local_search)
    if not task.settled:
        solve_urgent_jobs(task, solve, improver)
    if task.settled or task.upper == UNLIMITED:
        return
    if suits_order_branching(task.problem) and (windows := reachable_windows(task, budget)):
        try_without_caps(task, solve)
        OrderBranching(task, windows, duals, improver, budget).run()
    elif task.problem.measure.max_tardiness_rate:
        if not minimise_in_reverse(task, solve):
            minimise_by_caps(task, duals, solve)
    elif windows := reachable_windows(task, budget):
        if not windows.empty:
            refute_from_the_end(task, windows, _attempt)
        if not task.settled:
            ExactSearch(task, windows, duals, improver, budget).run()
    else:
        _bound_without_network(task, duals, local_search)


def _attempt(search: Search) -> None:
    if windows := reachable_windows(search, search.budget):
        duals = cheapest_cover(search.problem.separation, search.budget)
        ExactSearch(search, windows, duals, None, search.budget).attempt(_ARCS_PER_ATTEMPT)


def _bound_without_network(search: Search, duals: CycleCover, local_search: bool) -> None:
    """Spare threads improve the schedule meanwhile. A single one keeps half its time for that."""
    budget = search.budget
    phase = budget.child(budget.remaining() / (1 if budget.threads > 1 else 2))
    beside = local_searches(search, phase, (budget.threads - 1) * local_search)
    together(phase, lambda: raise_large_bound(search, duals, phase), *beside)
