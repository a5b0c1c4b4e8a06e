"""H1 followed by insertion descent: Schaller and Valente (2020), section 7."""

from nowait.heuristics.papers.indices import H1
from nowait.heuristics.papers.insertion import insertion_descent, workspace
from nowait.heuristics.papers.rules import H1_W, dispatch
from nowait.problem.running.search import Search


def run(search: Search, *, w: float = H1_W, speed_up: bool) -> None:
    """H1INS scores each trial order in full. H1INB, with `speed_up`, makes the very same moves."""
    problem, order = search.problem, dispatch(search, H1, w=w)
    insertion_descent(problem.arrays, order, workspace(problem, speed_up), search.budget.flag)
    search.offer(order)
