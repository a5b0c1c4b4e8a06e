"""`evaluate_solution`: checking what a solver wrote for an exported model."""

import os
from codecs import BOM_UTF16_LE
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from nowait.data.grids.decoding import load
from nowait.models.files.fingerprint import FINGERPRINT, shop_digest
from nowait.models.files.labels import entries_of
from nowait.models.solutions.plans import Entries, Plan, plan_of_order, read_plan
from nowait.problem.errors import InputError
from nowait.problem.goals.objective import Objective
from nowait.problem.plans.result import Result
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.shop.instance import Instance
from nowait.solvers.changed.column_names import name_columns
from nowait.solvers.changed.solution_formats import UnnamedSolution, read_values
from nowait.solvers.milp.plans import checked

_TOLERANCE = 1e-4  # ten times that of the solvers, and of the digits that GLPK prints


def evaluate_solution(
    shop: Instance,
    path: str | os.PathLike[str],
    objective: str | Objective = "makespan",
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    model_file: str | os.PathLike[str] | None = None,
) -> Result:
    """Like `evaluate`, for the plan in a solver's solution of a model of `shop` that was exported.

    HiGHS, CBC, GLPK, SCIP, Gurobi or CPLEX may have written it. A solution of another shop is
    refused. `model_file` is the exported file, for a solution without names that is not beside it.
    """
    started, path = clock.now(), Path(path)
    asked = Problem(shop, objective, caps, hard_due_dates, idle)
    data = load(path)  # an export's names are ASCII, but PowerShell redirects output as UTF-16
    text = data.decode("utf-16" if data.startswith(BOM_UTF16_LE) else "utf-8-sig", "replace")
    try:
        values = read_values(text)
        if isinstance(values, UnnamedSolution):
            values = name_columns(values, path, None if model_file is None else Path(model_file))
        exported, formulation = _exported_problem(asked.but(shop=shop), values)
        plan = _plan(exported, entries_of(shop, values), fingerprinted=formulation is not None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    problem = exported.but(shop=asked.shop if hard_due_dates else exported.shop)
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
        notes=violations,
        idle=idle or exported.idle,
    )


def _exported_problem(problem: Problem, values: Mapping[str, float]) -> tuple[Problem, str | None]:
    """`problem` as it was exported, and the formulation, if the file has a fingerprint."""
    fingerprint = next(filter(None, map(FINGERPRINT.fullmatch, values)), None)
    if fingerprint is None:
        return problem.but(idle=False), None
    if abs(values[fingerprint[0]] - 1) > _TOLERANCE:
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


def _plan(problem: Problem, entries: Entries, *, fingerprinted: bool) -> Plan:
    """Any point stands for some plan, so a file must show that it spells this one out."""
    shop, ends = problem.shop, entries("completion")
    for name in ("follows", "before", "station"):
        for index, value in entries(name).items():
            if min(abs(value), abs(value - 1)) > _TOLERANCE:
                raise InputError(
                    f"{name}{list(index)} is {value:g}, not 0 or 1: this solves only the relaxation"
                )
    if not fingerprinted and (shop.flexible or not ends):
        raise InputError("this is no solution of a model that was exported for this shop")
    plan = read_plan(problem, entries)
    if shop.flexible:
        return plan
    names = [shop.jobs[job] for job in plan.order]
    arcs = {arc for arc, value in entries("follows").items() if value > 0.5}
    if (arcs or not ends) and {a for a in arcs if set(a) <= set(names)} != set(pairwise(names)):
        raise InputError("its values do not put this shop's jobs in one order")
    if not ends:  # `layered` leaves them out where nothing uses them
        return plan_of_order(problem, plan.order)
    written = np.array([ends.get(name, 0) for name in names]) / float(shop.ticks.unit)
    waits = written - problem.completions(plan.order)
    # Without a fingerprint, only the times can show whose solution it is.
    too_early = -waits > _TOLERANCE * shop.ticks.horizon + 0.01
    off = too_early if fingerprinted else np.abs(waits) > 0.01
    if off.any():
        job = names[int(off.argmax())]
        cause = "cut short or edited" if fingerprinted else "of another shop, or not from an export"
        raise InputError(
            f"{job} completes at {ends.get(job, 0):g} there, which it cannot do in that order: "
            f"the solution is {cause}"
        )
    return plan
