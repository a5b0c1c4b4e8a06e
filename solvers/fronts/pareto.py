"""The Pareto front of two terms: first spread by search, then proven corner by corner."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from nowait.problem.errors import InputError, SolverError
from nowait.problem.goals.objective import term_name
from nowait.problem.problem import Problem
from nowait.problem.running.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Budget, OutOfTime
from nowait.problem.shop.instance import Instance
from nowait.solvers.explain.diagnosis import diagnose
from nowait.solvers.fronts.archive import ParetoArchive
from nowait.solvers.fronts.front import Front
from nowait.solvers.fronts.sweep import Sweep
from nowait.solvers.fronts.tradeoff import Tradeoff
from nowait.solvers.methods.registry import find_method, require_support


def pareto(
    shop: Instance,
    objectives: str | Iterable[str],
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    method: str = "auto",
    solver: str = "highs",
    options: Mapping[str, object] | None = None,
    time_limit: float | None = DEFAULT_SECONDS,
    threads: int | None = None,
    seed: int = 0,
    memory_limit: float = DEFAULT_GIGABYTES,
    progress: Callable[[int], None] | None = None,
) -> Front:
    """Every best trade-off between two terms, such as `("tardiness", "completion")`.

    The time limit is for the whole front. At the limit, or on Ctrl-C, the best points found come
    back with `complete` false: they span the whole trade-off, and each says whether it is proven.
    `progress` is called with the number of points proven so far.
    """
    budget = Budget(time_limit, threads, seed, memory_limit)
    first, _ = terms = _two_terms(objectives)
    problem = Problem(shop, first, caps, hard_due_dates, idle=idle)
    row = find_method(method)
    if not row.proves:
        raise InputError(f"a front needs an exact method, such as auto; {row.name} is a heuristic")
    archive = ParetoArchive(Tradeoff(problem.shop, terms, problem.caps, idle))
    require_support(row, archive.tradeoff.capped(0, 0))
    row.read_options(options or {})
    try:
        Sweep(archive, budget, row, solver=solver, options=options).run(
            progress or (lambda _: None)
        )
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        budget.interrupted = True
    except SolverError as error:
        if not any(archive.proven()):
            raise
        archive.note(f"The solver failed on the way: {error}")
    complete = not archive.open_corners()
    front = Front(terms, archive.points(), complete, problem.shop, row.name, notes=archive.notes)
    front = replace(front, caps=problem.caps, idle=problem.idle)
    if complete and not front.points:
        front = replace(front, diagnosis=diagnose(problem, budget))
    return replace(front, seconds=budget.elapsed(), interrupted=budget.interrupted)


def _two_terms(objectives: str | Iterable[str]) -> tuple[str, str]:
    given = objectives.split(",") if isinstance(objectives, str) else list(objectives)
    terms = [term_name(text) for text in given]
    if len(terms) != 2 or terms[0] == terms[1]:
        raise InputError("a front needs two different terms, such as tardiness,completion")
    return terms[0], terms[1]
