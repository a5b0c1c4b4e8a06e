"""`auto` and `ils`, which each choose the code that suits the problem."""

from nowait.problem.errors import UnsupportedError
from nowait.problem.running import clock
from nowait.problem.running.search import Search
from nowait.solvers.methods.built_in import ENGINES


def run(search: Search) -> None:
    """Run the fastest engine that can handle the problem."""
    engine = next((row for row in ENGINES if not row.obstacle(search.problem)), None)
    if engine is None:
        obstacles = (f"{row.name} cannot handle {row.obstacle(search.problem)}" for row in ENGINES)
        raise UnsupportedError(f"auto has no engine for this problem: {'; '.join(obstacles)}")
    search.stats["engine"] = engine.name
    engine.load()(search)


def improve(search: Search, *, iterations: int | None = None) -> None:
    """Search among orders, or in a flexible shop among plans."""
    with clock.paused():
        if search.problem.shop.flexible:
            from nowait.heuristics.placing.searching import run as local_search
        else:
            from nowait.heuristics.ils.iterated_search import run as local_search
    local_search(search, iterations=iterations)
