"""The plan that a solver's values state. Any point stands for some plan, so they must show it."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from nowait.models.solutions.plans import Entries, Plan, plan_of_order, read_plan
from nowait.problem.errors import InputError
from nowait.problem.exact import Floats
from nowait.problem.problem import Problem

TOLERANCE = 1e-4  # ten times that of the solvers, and of the digits that GLPK prints
_BINARIES = ("follows", "before", "station", "takes_position")
_MOST_ROUNDING = 0.4  # of a tick, for a time still to be read as the right one


class StatedPlan(NamedTuple):
    plan: Plan
    notes: list[str]


class TimesDifferError(InputError):
    """A completion that the order does not allow. The caller knows what can have caused that."""


def stated_plan(
    problem: Problem, entries: Entries, *, digits: int = 15, may_be_late: bool = True
) -> StatedPlan:
    """`digits` are the significant ones of each value.

    With `may_be_late`, the completions may be later than the order needs, as in the papers' models.
    """
    for name in _BINARIES:
        for index, value in entries(name).items():
            if min(abs(value), abs(value - 1)) > TOLERANCE:
                raise InputError(
                    f"{name}{list(index)} is {value:g}, not 0 or 1: this solves only the relaxation"
                )
    times = entries("start" if problem.shop.flexible else "completion")
    rounding = _rounding(problem, times, digits)
    doubt = None
    if not times and problem.shop.ticks.total.any():
        doubt = "has only the integer variables"
    elif rounding > _MOST_ROUNDING:
        doubt = f"has only {digits} digits of each time"
    plan = read_plan(problem, entries)
    states_order = not problem.shop.flexible and _check_order(problem, entries, plan)
    if doubt and not states_order:
        raise InputError(
            f"the solution {doubt}, which do not give the plan. Let the solver write all values "
            "in full, as HiGHS does by default and glpsol with --write"
        )
    if times and not problem.shop.flexible:
        _check_times(problem, times, plan, rounding, may_be_late)
    if doubt and problem.idle:
        note = f"The solution {doubt}, so its order was given the best times for the objective."
        return StatedPlan(plan_of_order(problem, plan.order), [note])
    return StatedPlan(plan, [])


def _rounding(problem: Problem, times: Mapping[Any, float], digits: int) -> float:
    """The most, in ticks, by which printing can have moved one of the times."""
    latest, unit = max(map(abs, times.values()), default=0), problem.shop.ticks.unit
    last_place = 10.0 ** (int(f"{latest:e}".partition("e")[2]) + 1 - digits)
    places = float(unit) / last_place
    is_exact = places > 0.5 and abs(places - round(places)) < 1e-9
    return 0 if is_exact or not latest else 0.5 / places


def _check_order(problem: Problem, entries: Entries, plan: Plan) -> bool:
    """Refuse binaries that make no single order. False if there are none, so that times must."""
    names = [problem.shop.jobs[job] for job in plan.order]
    place = {name: position for position, name in enumerate(names)}

    def between_jobs(name: str) -> dict[tuple[str, str], bool]:
        pairs = entries(name).items()
        return {(i, j): x > 0.5 for (i, j), x in pairs if i != j and {i, j} <= place.keys()}

    follows, before = between_jobs("follows"), between_jobs("before")
    places = {key for key, taken in entries("takes_position").items() if taken > 0.5}
    if entries("takes_position") and not entries("follows"):
        agrees = places == {(name, position + 1) for name, position in place.items()}
    elif entries("follows"):
        agrees = {arc for arc, chosen in follows.items() if chosen} == set(pairwise(names))
    else:
        agrees = all((place[i] < place[j]) == chosen for (i, j), chosen in before.items())
    if not agrees:
        raise InputError("its values do not put all of this shop's jobs in one order")
    return bool(entries("follows") or before or places) or problem.n == 1


def _check_times(
    problem: Problem, ends: Mapping[str, float], plan: Plan, rounding: float, may_be_late: bool
) -> None:
    ticks, names = problem.shop.ticks, [problem.shop.jobs[job] for job in plan.order]
    written: Floats = np.array([ends.get(name, 0) for name in names]) / float(ticks.unit)
    waits, room = written - problem.completions(plan.order), rounding + 0.01
    off = -waits > TOLERANCE * ticks.horizon + room if may_be_late else np.abs(waits) > room
    if off.any():
        job = names[int(off.argmax())]
        raise TimesDifferError(
            f"{job} completes at {ends.get(job, 0):g} there, which it cannot do in that order"
        )
