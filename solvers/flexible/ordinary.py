"""`auto` for the ordinary shops that only CP-SAT can state: local search beside the exact model."""

from nowait.heuristics.ils.iterated_search import IteratedLocalSearch
from nowait.heuristics.ils.threads import keep_searching, local_searches, together
from nowait.problem.running import clock
from nowait.problem.running.search import Search
from nowait.solvers.flexible.without_cpsat import has_cpsat, prove_by_milp

_MOST_JOBS = 150  # in a model for CP-SAT
_FIRST_ITERATIONS = 300


def run(search: Search, *, local_search: bool = True) -> None:
    """Without `local_search`, orders come from CP-SAT alone."""
    budget, problem = search.budget.child(), search.problem
    search.raise_bound(problem.floor)
    if local_search:
        IteratedLocalSearch(search, budget.seed).run(
            _FIRST_ITERATIONS, budget.child(budget.remaining() / 5)
        )
    if not (has_cpsat() or search.settled):
        prove_by_milp(search)
    elif problem.n <= _MOST_JOBS and not search.settled:
        with clock.paused():
            from nowait.solvers.flexible.cpsat.proving import build_model, prove
        if (shop := build_model(search, None, budget)) is not None:
            helpers = budget.threads // 2 if local_search else 0
            own = budget.child(threads=budget.threads - helpers)
            together(
                budget,
                lambda: prove(shop, own),
                *local_searches(search, budget, helpers),
            )
    if local_search:
        keep_searching(search, search.budget)
