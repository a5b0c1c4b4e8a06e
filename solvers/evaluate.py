"""Scoring an order that the user has chosen."""

from collections.abc import Iterable, Mapping

from nowait.problem import clock
from nowait.problem.checker import simulate
from nowait.problem.errors import InputError
from nowait.problem.instance import Instance
from nowait.problem.objective import Objective
from nowait.problem.problem import Problem
from nowait.problem.result import Result


def evaluate(
    shop: Instance,
    sequence: str | Iterable[object],
    objective: str | Objective = "makespan",
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
) -> Result:
    """The timetable and the terms of `sequence`: job names, in a list or separated by commas.

    The status is `feasible`. If the order breaks a deadline or a cap, it is `unknown`, as another
    order may not; the schedule is there all the same, and `notes` lists the violations.
    """
    started = clock.now()
    problem = Problem(shop, objective, caps)
    if hard_due_dates:
        shop = shop.with_hard_due_dates()
    if not isinstance(sequence, Iterable):
        raise InputError(f"sequence: expected job names, not {type(sequence).__name__}")
    if isinstance(sequence, str):
        sequence = [sequence] if sequence in shop.jobs else map(str.strip, sequence.split(","))
    schedule = simulate(shop, shop.positions(sequence))
    violations = schedule.violations(problem.caps)
    return Result(
        status="unknown" if violations else "feasible",
        shop=shop,
        goal=problem.objective,
        caps=problem.caps,
        method="evaluate",
        seconds=clock.now() - started,
        schedule=schedule,
        notes=violations,
    )
