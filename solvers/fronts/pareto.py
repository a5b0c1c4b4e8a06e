"""The Pareto front of two terms: first spread by search, then proven corner by corner."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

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
from nowait.solvers.methods.running import solver_for


def pareto(
    shop: Instance,
    objectives: str | Iterable[str],
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    method: str = "auto",
    solver: Any = "highs",
    solver_options: Mapping[str, object] | None = None,
    tee: bool = False,
    log: str | os.PathLike[str] | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float | None = DEFAULT_SECONDS,
    threads: int | None = None,
    seed: int = 0,
    memory_limit: float = DEFAULT_GIGABYTES,
    progress: Callable[[int], None] | None = None,
) -> Front:
    """Every best trade-off between two terms, such as `("tardiness", "completion")`.

    At the time limit, or on Ctrl-C, the best points found come back with `complete` false. They
    span the whole trade-off, and each says whether it is proven.

    Parameters
    ----------
    shop : Instance
        The jobs, machines and rules.
    objectives : str or pair of str
        The two terms.
    caps : mapping, optional
        An upper limit for each of some terms, such as {"completion": 5200}.
    hard_due_dates : bool
        Treat the due dates as deadlines.
    idle : bool
        Let jobs start later than they could.
    method : str
        The exact method that proves each point.
    solver : str or Pyomo solver object
        What solves a formulation: "highs", "cbc", "scip", "glpk", or any other MILP solver that
        Pyomo can reach, such as "gurobi".
    solver_options : mapping, optional
        The solver's own options, handed over as they are. An unknown one is an error. Under one
        that could hide a better schedule, such as a cutoff, the solver's proofs are not used.
    tee : bool
        Print the solver's log to standard output.
    log : path, optional
        Write the solver's log to this file, or with "-" to standard error.
    options : mapping, optional
        The method's own options.
    time_limit : float or None
        In seconds, for the whole front. None is no limit.
    threads : int, optional
        All cores by default.
    seed : int
        For the random choices.
    memory_limit : float
        In GB.
    progress : callable, optional
        Called with the number of points proven so far.

    Returns
    -------
    Front
        Its `points`, by rising first term, each with its values and schedule, and `complete`.
    """
    budget = Budget(time_limit, threads, seed, memory_limit)
    first, _ = terms = _two_terms(objectives)
    problem = Problem(shop, first, caps, hard_due_dates, idle=idle)
    row = find_method(method)
    if not row.proves:
        raise InputError(f"a front needs an exact method, such as auto; {row.name} is a heuristic")
    archive = ParetoArchive(Tradeoff(problem.shop, terms, problem.caps, idle))
    if row.obstacle(archive.tradeoff.capped(1, 0)):  # either term may be the one under the cap
        require_support(row, archive.tradeoff.capped(0, 0))
    row.read_options(options or {})
    chosen = solver_for(row, solver, solver_options, tee, log)
    try:
        Sweep(archive, budget, row, solver=chosen, options=options).run(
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
