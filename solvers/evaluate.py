"""Scoring an order that the user has chosen."""

from collections.abc import Iterable, Mapping

from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.goals.objective import Objective
from nowait.problem.plans.checker import simulate, timetable
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule
from nowait.problem.problem import Problem
from nowait.problem.running import clock
from nowait.problem.shop.instance import Instance
from nowait.solvers.replan.replanning import Keep, Replanning


def evaluate(
    shop: Instance,
    sequence: str | Iterable[object],
    objective: str | Objective = "makespan",
    *,
    caps: Mapping[str, object] | None = None,
    hard_due_dates: bool = False,
    idle: bool = False,
    keep: Keep = None,
    now: object = None,
) -> Result:
    """The timetable and the terms of an order that you choose.

    Each job starts as early as it can, or with `idle` when it is best. In a flexible shop the jobs
    are placed one by one, each as early as it fits.

    Parameters
    ----------
    shop : Instance
        The jobs, machines and rules.
    sequence : str or iterable of names
        Every job once, in a list or separated by commas. Kept jobs may be left out.
    objective : str or Objective
        A term or a sum of terms, such as "makespan+2*tardiness".
    caps : mapping of str to number, optional
        The greatest value that each of some terms may have.
    hard_due_dates : bool
        Whether every due date is a deadline too.
    idle : bool
        Whether jobs may wait on purpose.
    keep : Result, str or path, optional
        An earlier plan or its JSON file. The jobs that it started before `now` stay as they are.
    now : number, str, datetime, time or timedelta, optional
        Nothing that is not kept starts earlier. `replanned` has the forms that it may take.

    Returns
    -------
    Result
        Its status is `feasible`. If the order breaks a rule, a deadline or a cap, it is `unknown`,
        as another order may not; the schedule is there all the same, and `notes` has the faults.
    """
    replanning = Replanning(shop, keep, now)
    started = clock.now()
    problem = Problem(replanning.shop, objective, caps, hard_due_dates, idle)
    shop = problem.shop
    if not isinstance(sequence, Iterable):
        raise InputError(f"sequence: expected job names, not {type(sequence).__name__}")
    if isinstance(sequence, str):
        sequence = [sequence] if sequence in shop.jobs else map(str.strip, sequence.split(","))
    names = list(map(str, sequence))
    named = set(names)
    schedule = _schedule(
        problem, shop.positions([*(j for j in shop.kept if j not in named), *names])
    )
    violations = schedule.violations(problem.caps)
    result = Result(
        status="unknown" if violations else "feasible",
        shop=shop,
        goal=problem.objective,
        caps=problem.caps,
        method="evaluate",
        seconds=clock.now() - started,
        schedule=schedule,
        notes=violations,
        idle=problem.idle,
    )
    return replanning.report(result)


def _schedule(problem: Problem, order: Ints) -> Schedule:
    shop = problem.shop
    if shop.flexible:
        with clock.paused():
            from nowait.heuristics.placing.placer import place_order
        return timetable(shop, *place_order(problem, order))
    earliest = simulate(shop, order)
    if "idle" not in problem.features:
        return earliest
    timed = simulate(shop, order, problem.timing(order))
    # An order that breaks a rule has no best timing, and should show only its own faults.
    return min(timed, earliest, key=lambda schedule: len(schedule.violations(problem.caps)))
