"""`evaluate_solution`: checking what a solver wrote for an exported model."""

import math
import os
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from nowait.models.files.fingerprint import FINGERPRINT, shop_digest
from nowait.models.files.labels import entries_of, times_on_grid
from nowait.models.horizon import with_horizon
from nowait.models.solutions.plans import Entries
from nowait.problem.errors import InputError
from nowait.problem.goals.objective import Objective
from nowait.problem.limits import MAX_VALUE
from nowait.problem.plans.result import Result
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.shop.instance import Instance
from nowait.solvers.changed.column_names import name_columns
from nowait.solvers.changed.compressed import read_text
from nowait.solvers.changed.solution_formats import NamedSolution, UnnamedSolution, read_values
from nowait.solvers.changed.stated_plan import (
    TOLERANCE,
    StatedPlan,
    TimesDifferError,
    stated_plan,
)
from nowait.solvers.milp.plans import checked


def evaluate_solution(
    shop: Instance,
    path: str | os.PathLike[str] | Any,
    objective: str | Objective = "makespan",
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    model_file: str | os.PathLike[str] | None = None,
) -> Result:
    """Check and score the plan in a solver's solution of an exported model.

    The solver's own value and proof are not passed on, and constraints that you had added to the
    model are not checked again.

    Parameters
    ----------
    shop : Instance
        The shop whose model was exported. A solution of another shop is refused.
    path : str, path or pulp.LpProblem
        A file that HiGHS, CBC, GLPK, SCIP, Gurobi or CPLEX wrote, perhaps compressed. It may also
        be a problem from `nowait.models.to_pulp` that has been solved.
    objective : str or Objective
        What to score the plan by.
    caps : mapping, optional
        The greatest value allowed for each of some terms.
    hard_due_dates : bool
        Whether the due dates are deadlines too.
    idle : bool
        Whether jobs may wait on purpose. It is taken as true if the export allowed that.
    model_file : str or path, optional
        The exported file, for a solution that has no names and does not lie beside it.

    Returns
    -------
    Result
        Its status is "feasible", or "unknown" with a note for each rule or cap that is broken.
    """
    started, asked = clock.now(), Problem(shop, objective, caps, hard_due_dates, idle)
    is_file = isinstance(path, str | os.PathLike)
    text = read_text(Path(path)) if is_file else ""
    try:
        solution = _from_text(text, Path(path), model_file) if is_file else _from_pulp(path)
        exported, formulation = _exported_problem(asked.but(shop=shop), solution.values)
        entries = _entries(exported, solution.values, formulation)
        exported = _with_room(exported, entries)
        plan, notes = _plan(exported, entries, solution.digits, formulation is not None)
    except InputError as error:
        raise InputError(f"{path if is_file else 'the solution'}: {error}") from None
    problem = _with_room(exported.but(shop=asked.shop), entries) if hard_due_dates else exported
    schedule = checked(problem, plan)
    violations = schedule.violations(problem.caps)
    return Result(
        status="unknown" if violations else "feasible",
        shop=problem.shop,
        goal=problem.objective,
        caps=problem.caps,
        method="evaluate",
        seconds=clock.now() - started,
        schedule=schedule,
        stats={"formulation": formulation},
        notes=violations + notes,
        idle=idle or exported.idle,
    )


def _from_text(text: str, path: Path, model_file: str | os.PathLike[str] | None) -> NamedSolution:
    solution = read_values(text)
    if isinstance(solution, UnnamedSolution):
        beside = None if model_file is None else Path(model_file)
        return NamedSolution(name_columns(solution, path, beside))
    return solution


def _from_pulp(problem: Any) -> NamedSolution:
    import pulp

    if not isinstance(problem, pulp.LpProblem):
        raise InputError(f"expected a file or a pulp.LpProblem, not {type(problem).__name__}")
    if problem.sol_status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        raise InputError(f"the problem has none: PuLP says {pulp.LpStatus[problem.status]!r}")
    values = {variable.name: variable.varValue or 0 for variable in problem.variables()}
    return NamedSolution(values, digits=8)  # PuLP reads them from CBC's file


def _exported_problem(problem: Problem, values: Mapping[str, float]) -> tuple[Problem, str | None]:
    """`problem` as it was exported, and the formulation, if the file has a fingerprint."""
    fingerprint = next(filter(None, map(FINGERPRINT.fullmatch, values)), None)
    if fingerprint is None:
        has_times = any(label.startswith("completion(") for label in values)
        return problem.but(idle=problem.idle and not has_times), None
    if abs(values[fingerprint[0]] - 1) > TOLERANCE:
        raise InputError("the file holds no solution: its values break the model's rows")
    shop = problem.shop
    if fingerprint["shop"] != shop_digest(shop):
        shop = shop if shop.due is None else shop.with_hard_due_dates()
        if fingerprint["shop"] != shop_digest(shop):
            raise InputError(
                "this is a solution of another shop: its model was exported with other jobs, "
                "times, dates or rules. Give the input and the options that the export had"
            )
    return problem.but(shop=shop, idle=fingerprint["idle"] == "i"), fingerprint["formulation"]


def _entries(problem: Problem, values: Mapping[str, float], formulation: str | None) -> Entries:
    """With what the file leaves out, as far as it follows from the rest."""
    shop = problem.shop
    times = "start(" if shop.flexible else "completion("
    may_wait = problem.idle or shop.flexible
    if formulation and may_wait and not any(label.startswith(times) for label in values):
        counts = ((label, x) for label, x in values.items() if label.startswith("ticks("))
        unit = float(shop.ticks.unit)
        values = {**values, **{times + k.removeprefix("ticks("): x * unit for k, x in counts}}
    if formulation in ("layered", None) and not any(k.startswith("follows(") for k in values):
        # Only its positions are integers.
        places = ((label, x) for label, x in values.items() if label.startswith("at("))
        values = {**values, **{f"takes_position{k.removeprefix('at')}": x for k, x in places}}
    if formulation == "timed" and not any(label.startswith(times) for label in values):
        values = {**values, **times_on_grid(shop, values)}
    entries = entries_of(shop, values)
    if formulation != "manne" or shop.flexible:
        return entries
    # Its binaries can all be 0, and most formats leave out zeros.
    before = dict.fromkeys(combinations(shop.jobs, 2), 0.0) | dict(entries("before"))
    return lambda name: before if name == "before" else entries(name)


def _with_room(problem: Problem, entries: Entries) -> Problem:
    """The model may have been built with a later horizon."""
    if not (problem.idle or problem.shop.flexible):
        return problem
    ticks = problem.shop.ticks
    times = entries("start" if problem.shop.flexible else "completion").values()
    latest = max(times, default=0) / float(ticks.unit)
    if latest > MAX_VALUE:
        raise InputError("its times are too large for exact sums")
    if latest <= ticks.horizon:
        return problem
    return with_horizon(problem, math.ceil(latest) + int(ticks.total.max()))


def _plan(problem: Problem, entries: Entries, digits: int, fingerprinted: bool) -> StatedPlan:
    """Without a fingerprint, only the times can show whose solution it is."""
    has_times = bool(entries("completion"))
    has_order = any(map(entries, ("follows", "before", "takes_position")))
    if not fingerprinted and (problem.shop.flexible or not (has_times or has_order)):
        raise InputError(
            "this is no solution of a model that was exported for this shop, or it has only the "
            "integer variables: let the solver write all of them"
        )
    try:
        stated = stated_plan(problem, entries, digits=digits, may_be_late=fingerprinted)
    except TimesDifferError as error:
        cause = "cut short or edited" if fingerprinted else "of another shop, or not from an export"
        raise InputError(f"{error}: the solution is {cause}") from None
    if not (fingerprinted or has_times):
        stated.notes.append(
            "The solution has only the order of the jobs, so it does not show that its model "
            "had this shop's times."
        )
    return stated
