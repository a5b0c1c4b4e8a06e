"""Methods and solvers side by side, on the same problems."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from nowait.experiments.compare.outcome import Comparison, DisagreementError, contradictions
from nowait.models.catalog import find_formulation
from nowait.problem.errors import CheckError, InputError, NowaitError, unknown_name
from nowait.problem.goals.objective import Objective
from nowait.problem.plans.result import Result
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.running.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Budget
from nowait.problem.running.search import Progress
from nowait.problem.shop.instance import Instance
from nowait.solvers.methods.method import Method
from nowait.solvers.methods.registry import find_method, require_support
from nowait.solvers.methods.start import Start, plan_start
from nowait.solvers.milp.backends import require_solver
from nowait.solvers.solve import solve

Run = dict[str, Any]  # the arguments of `solve` that differ from run to run


def compare(
    shops: Instance | Iterable[Instance],
    methods: str | Iterable[str],
    objective: str | Objective = "makespan",
    *,
    solvers: str | Iterable[str] = "highs",
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    start: Start = None,
    options: Mapping[str, object] | None = None,
    relaxation: bool = True,
    time_limit: float | None = DEFAULT_SECONDS,
    threads: int | None = None,
    seed: int = 0,
    memory_limit: float = DEFAULT_GIGABYTES,
    progress: Callable[[str, Progress], None] | None = None,
) -> Comparison:
    """Solve each shop with each method, and each formulation on each solver, one after another.

    The limits are for each run. `start` and each of the `options` go to the methods that take
    them. What cannot run is refused before any solving. If a checked schedule refutes another
    method's proof or bound, this raises a `CheckError`, whose `comparison` holds the results.

    With `relaxation`, each formulation's LP bound is found afterwards, under limits of its own.
    It takes nothing from a run's time, and is no part of its seconds.
    """
    Budget(time_limit, threads, seed, memory_limit)  # refuses bad limits
    limits = {"time_limit": time_limit, "memory_limit": memory_limit, "threads": threads}
    problems = _problems(shops, objective, caps, hard_due_dates, idle)
    rows = [find_method(name) for name in _names(methods, "method")]
    start = start if start is None or isinstance(start, str) else list(start)
    for problem in problems:
        _check_support(problem, rows, start)
    runs = _plan(rows, _names(solvers, "solver"), start, options or {})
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
    solvers: list[str],
    start: Start,
    options: Mapping[str, object],
) -> list[Run]:
    given = {str(name).replace("-", "_"): value for name, value in options.items()}
    known = sorted({name for row in rows for name in row.parameters()} - {"solver"})
    for name in given.keys() - set(known):
        raise unknown_name("option of these methods", name, known)
    if start not in (None, "none") and not any(map(_takes_start, rows)):
        raise InputError("none of these methods takes a start")
    if any(row.kind == "milp" for row in rows):
        for solver in solvers:
            require_solver(solver)
    elif solvers != ["highs"]:
        raise InputError("solvers run MILP formulations, and no method here is one: add yll")
    runs: list[Run] = []
    for row in rows:
        own = {name: value for name, value in given.items() if name in row.parameters()}
        read = row.read_options(own)
        own = {name: read[name] for name in own}
        run = {"method": row.name, "options": own, "start": start if _takes_start(row) else None}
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
    solver = {"solver": arguments["solver"]} if "solver" in arguments else {}
    try:
        result = solve(shop, goal, caps=caps, idle=problem.idle, explain=False, **arguments)
    except NowaitError as error:
        if isinstance(error, CheckError):
            faults.append(f"{shop.name}: {error}")
        seconds, stats = clock.now() - started, {"error": str(error)}
        result = Result("unknown", shop, goal, caps, arguments["method"], seconds, stats=stats)
    return replace(result, stats=result.stats | solver)
