"""Proofs where OR-Tools is missing, as on a Python that is newer than its latest build."""

from contextlib import suppress
from importlib.util import find_spec

from nowait.problem.errors import UnsupportedError
from nowait.problem.running import clock
from nowait.problem.running.search import Search

_MOST_JOBS = 12


def has_cpsat() -> bool:
    return find_spec("ortools") is not None


def prove_by_milp(search: Search) -> None:
    """`manne` on HiGHS, which proves fewer jobs than CP-SAT does."""
    search.notes.append("OR-Tools is not installed, so only small shops of this kind are proven.")
    if search.problem.n > _MOST_JOBS:
        return
    with clock.paused():
        from nowait.solvers.milp.backends import require_solver
        from nowait.solvers.milp.method import run
    with suppress(UnsupportedError):  # the model would be too large
        run(search, formulation="manne", solver=require_solver("highs"))
