"""Methods and solvers side by side, on the same problems."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from nowait.experiments.compare.outcome import Comparison, DisagreementError, contradictions
from nowait.models.catalog import find_formulation
from nowait.problem.errors import CheckError, InputError, NowaitError, unknown_name
from nowait.problem.goals.objective import Objective
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.running.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Budget
from nowait.problem.running.search import Progress
from nowait.problem.shop.instance import Instance
from nowait.solvers.methods.method import Method
from nowait.solvers.methods.registry import find_method, require_support
from nowait.solvers.methods.start import Start, plan_start
from nowait.solvers.milp.backends import options_by_solver, require_solver
from nowait.solvers.milp.solver import HIGHS, Log, Solver
from nowait.solvers.milp.trial import try_out
from nowait.solvers.solve import solve

Run = dict[str, Any]  # the arguments of `solve` that differ from run to run


def compare(
    shops: Instance | Iterable[Instance],
    methods: str | Iterable[str],
    objective: str | Objective = "makespan",
    *,
    solvers: Any = "highs",
    solver_options: Mapping[str, object] | None = None,
    tee: bool = False,
    log: str | os.PathLike[str] | None = None,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    start: Start = None,
    options: Mapping[str, object] | None = None,
    relaxation: bool = True,
    time_limit: float | None = DEFAULT_SECONDS,
    gap: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    memory_limit: float = DEFAULT_GIGABYTES,
    progress: Callable[[str, Progress], None] | None = None,
) -> Comparison:
    """Solve each shop with each method, and each formulation on each solver, one after another.

    What cannot run is refused before any solving. A run that fails later becomes a row with an
    `error` in its stats, and the others go on.

    Parameters
    ----------
    shops : Instance or iterable of Instance
        The shops to solve.
    methods : str or iterable of str
        Names from `methods()`, in a list or between commas.
    objective : str or Objective
        A term or a sum of terms, such as "makespan+2*tardiness".
    solvers : str, Pyomo solver object, or an iterable of them
        Each formulation runs on each of these. See `solve`.
    solver_options : mapping, optional
        The solvers' own options. Those in a mapping under a solver's name are for that one alone,
        as in {"gurobi": {"MIPFocus": 1}}.
    tee : bool
        Print the solvers' logs to standard output.
    log : path, optional
        Write the solvers' logs, one after another, to this file, or with "-" to standard error.
    caps : mapping, optional
        An upper limit for each of some terms, such as {"completion": 5200}.
    hard_due_dates : bool
        Treat the due dates as deadlines.
    idle : bool
        Let jobs start later than they could.
    start : str, sequence of job names or Result, optional
        The warm start of the methods that take one. See `solve`.
    options : mapping, optional
        Each goes to the methods that have an option of that name.
    relaxation : bool
        Find each formulation's LP bound afterwards, under limits of its own. It takes nothing from
        a run's time, and is no part of its seconds.
    time_limit : float or None
        In seconds, for each run. None is no limit.
    gap : float, optional
        An exact method stops once its schedule is this close to its bound; 0.01 is 1%. The status
        is then "feasible".
    threads : int, optional
        All cores by default.
    seed : int
        For the random choices.
    memory_limit : float
        In GB.
    progress : callable, optional
        Called often with the name of the run, and its seconds, objective and bound so far.

    Returns
    -------
    Comparison
        Its `results`, one per shop, method and solver, which `to_frame` and `write` make a table.

    Raises
    ------
    CheckError
        If a checked schedule refutes another method's proof or bound. The error's `comparison`
        holds the results.
    """
    Budget(time_limit, threads, seed, memory_limit, gap=gap)  # refuses bad limits
    limits = {"time_limit": time_limit, "memory_limit": memory_limit, "threads": threads}
    problems = _problems(shops, objective, caps, hard_due_dates, idle)
    rows = [find_method(name) for name in _names(methods, "method")]
    if start is not None and not isinstance(start, str | Result | Schedule):
        start = list(start)
    for problem in problems:
        _check_support(problem, rows, start)
    chosen = _solvers(rows, solvers, solver_options, Log.opened(tee, log))
    runs = _plan(rows, chosen, start, options or {}, gap)
    for run in runs:  # asked for as an option, it stays out of the seconds too
        relaxation = run["options"].pop("relaxation", relaxation)

    results: list[Result] = []
    faults: list[str] = []
    interrupted = False
    try:
        for problem in problems:
            for run in runs:
                title = f"{len(results) + 1}/{len(problems) * len(runs)} {problem.shop.name} "
                tick = progress and partial(progress, title + run["method"])
                arguments = {**run, **limits, "seed": seed, "progress": tick}
                results.append(_solve(problem, arguments, faults))
                if results[-1].interrupted:
                    raise KeyboardInterrupt
            if relaxation:
                _add_relaxations(problem, runs, results[-len(runs) :], limits, progress)
    except KeyboardInterrupt:
        interrupted = True
    for first in range(0, len(results), len(runs)):
        faults += contradictions(results[first : first + len(runs)])
    comparison = Comparison(results, interrupted)
    if faults:
        raise DisagreementError(faults, comparison)
    return comparison


def _names(given: str | Iterable[str], kind: str) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else given
    names = [name for part in parts if (name := str(part).strip().lower())]
    if not names:
        raise InputError(f"name at least one {kind} to compare")
    return list(dict.fromkeys(names))


def _solvers(
    rows: list[Method], given: Any, options: Mapping[str, object] | None, log: Log
) -> list[Solver]:
    if isinstance(given, str):
        given = _names(given, "solver")
    listed = list(given) if isinstance(given, Iterable) else [given]
    listed = [each.strip().lower() if isinstance(each, str) else each for each in listed]
    if not listed:
        raise InputError("name at least one solver to compare")
    if not any(row.kind == "milp" for row in rows):
        if listed != ["highs"] or options or log:
            raise InputError("solvers run MILP formulations, and no method here is one: add yll")
        return [HIGHS]
    solvers: list[Solver] = []
    for each, own in zip(listed, options_by_solver(listed, options), strict=True):
        if (solver := require_solver(each, own, log=log)) not in solvers:
            solvers.append(solver)
            try_out(solver)  # so that the first run does not pay for starting it
    return solvers


def _problems(
    shops: Instance | Iterable[Instance],
    objective: str | Objective,
    caps: Mapping[str, object] | None,
    hard_due_dates: bool,
    idle: bool,
) -> list[Problem]:
    listed: list[Any] = list(shops) if isinstance(shops, Iterable) else [shops]
    if not listed:
        raise InputError("name at least one shop to compare on")
    goal = Objective(objective)
    problems = []
    for number, shop in enumerate(listed, 1):
        name = getattr(shop, "name", "") or f"shop {number}"
        try:
            Problem(shop, goal, caps)
            named = shop if shop.name else shop.replace(name=name)
            problems.append(Problem(named, goal, caps, hard_due_dates, idle=idle))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return problems


def _plan(
    rows: list[Method],
    solvers: list[Solver],
    start: Start,
    options: Mapping[str, object],
    gap: float | None,
) -> list[Run]:
    given = {str(name).replace("-", "_"): value for name, value in options.items()}
    known = sorted({name for row in rows for name in row.parameters()} - {"solver"})
    for name in given.keys() - set(known):
        raise unknown_name("option of these methods", name, known)
    if start not in (None, "none") and not any(map(_takes_start, rows)):
        raise InputError("none of these methods takes a start")
    if gap and not any(row.proves for row in rows):
        raise InputError("a gap needs a bound, and none of these methods has one")
    runs: list[Run] = []
    for row in rows:
        own = {name: value for name, value in given.items() if name in row.parameters()}
        read = row.read_options(own)
        own = {name: read[name] for name in own}
        run: Run = {
            "method": row.name,
            "options": own,
            "start": start if _takes_start(row) else None,
        }
        run["gap"] = gap if row.proves else None
        if row.kind == "milp":
            runs += [run | {"solver": solver} for solver in solvers]
        else:
            runs.append(run)
    return runs


def _takes_start(row: Method) -> bool:
    return row.proves or row.name == "ils"


def _check_support(problem: Problem, rows: list[Method], start: Start) -> None:
    try:
        for row in rows:
            require_support(row, problem)
            if row.kind == "milp":
                find_formulation(row.name).check_size(problem.shop)
            if _takes_start(row):
                plan_start(problem, row, start)
    except InputError as error:
        raise type(error)(f"{problem.shop.name}: {error}") from None


def _add_relaxations(
    problem: Problem,
    runs: list[Run],
    results: list[Result],
    limits: Run,
    progress: Callable[[str, Progress], None] | None,
) -> None:
    """Put each formulation's LP bound in the stats of its results. One serves all solvers."""
    bounds: dict[str, float | None] = {}
    for run, result in zip(runs, results, strict=True):
        if "solver" not in run or "error" in result.stats:
            continue
        if (name := run["method"]) not in bounds:
            tick = progress and partial(progress, f"{problem.shop.name} {name}, LP relaxation")
            options = run["options"] | {"relaxation_only": True}
            only = {"method": name, "options": options, "start": "none", "progress": tick}
            relaxed = _solve(problem, only | limits, [])
            if relaxed.interrupted:
                raise KeyboardInterrupt
            bounds[name] = relaxed.stats.get("relaxation")
        result.stats["relaxation"] = bounds[name]


def _solve(problem: Problem, arguments: Run, faults: list[str]) -> Result:
    """One run. Its failure becomes a row of the table, so that the other runs are not lost."""
    shop, goal, caps, started = problem.shop, problem.objective, problem.caps, clock.now()
    solver = {"solver": arguments["solver"].label} if "solver" in arguments else {}
    try:
        result = solve(shop, goal, caps=caps, idle=problem.idle, explain=False, **arguments)
    except NowaitError as error:
        if isinstance(error, CheckError):
            faults.append(f"{shop.name}: {error}")
        seconds, stats = clock.now() - started, {"error": str(error)}
        result = Result("unknown", shop, goal, caps, arguments["method"], seconds, stats=stats)
    return replace(
        result, stats={"seconds_to_best": _seconds_to_best(result)} | result.stats | solver
    )


def _seconds_to_best(result: Result) -> float | None:
    """By the trace. A solver that reports only when it ends has put None in the stats."""
    found = (point.seconds for point in result.trace if point.objective == result.objective)
    return None if result.objective is None else next(found, None)
