"""Objectives with max-tardiness, as a series of problems with a cap on it instead."""

import math
from dataclasses import replace
from fractions import Fraction

from nowait.problem.arrays.costs import DUE
from nowait.problem.goals.objective import Objective
from nowait.problem.goals.side_constraints import Form
from nowait.problem.limits import MAX_VALUE, UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search
from nowait.solvers.bounds.cycle_cover import CycleCover
from nowait.solvers.bounds.machine_bound import machine_bound
from nowait.solvers.dp.subproblem import Solve, Subsearch

_TERM = "max-tardiness"
_BOUNDING_CAPS = 2  # each leaves an eighth of the gap


def minimise_by_caps(search: Search, duals: CycleCover, solve: Solve) -> None:
    """`search` has a schedule, or at least a value to beat."""
    if search.problem.form.size == 1:
        _alone(search, solve)
    else:
        _with_others(search, duals, solve)


def _capped(problem: Problem, objective: str | Form, ticks: int) -> Problem:
    cap = ticks * problem.shop.ticks.unit
    caps = problem.caps | {_TERM: min(cap, problem.caps.get(_TERM, cap))}
    return problem.but(objective, caps=caps)


def _alone(search: Search, solve: Solve) -> None:
    """Values are ticks here. Caps well below the best are quickly refuted, and give bounds. After
    a few of those the cap is just below the best, or finer ticks would take ever more steps."""
    refuted = 0
    while not search.settled:
        cap = search.upper - 1
        if refuted < _BOUNDING_CAPS:
            cap -= (search.upper - (search.lower or 0)) // 8
        sub = Subsearch(search, _capped(search.problem, "makespan", cap), UNLIMITED)
        solve(sub)
        if not sub.settled:
            return
        if sub.best is None:
            search.raise_bound(cap + 1)
            refuted += 1


def _with_others(search: Search, duals: CycleCover, solve: Solve) -> None:
    """Minimise the other terms under a falling cap, for as long as a lower cap can pay."""
    problem, shop = search.problem, search.problem.shop
    unit, tick = problem.measure.unit, shop.ticks.unit
    factors = dict(problem.form.terms)
    per_tick = factors.pop(_TERM) * tick
    others: str | Form = replace(problem.form, terms=factors)
    if problem.side_constraints.objective is None:
        others = str(Objective(factors))
    # Every better order has a max-tardiness from `least` to `most`, and its other terms come to
    # `least_others` or more.
    least = machine_bound(problem.but(_TERM, caps={}), duals, search.budget)
    most, least_others, least_is_exact = UNLIMITED, Fraction(0), False

    def total(others: Fraction, tardiness: int) -> int:
        return math.ceil((others + tardiness * per_tick) / unit)

    while True:
        best = search.upper * unit
        most = min(most, math.ceil((best - least_others) / per_tick) - 1)
        if most < least:
            break
        if least_others and not least_is_exact:
            sub = Subsearch(
                search,
                _capped(problem, _TERM, most),
                min(most, MAX_VALUE) + 1,
                lambda bound: total(least_others, bound),  # noqa: B023
            )
            solve(sub)
            least, least_is_exact = max(least, sub.lower or 0), True
            continue
        part = _capped(problem, others, most)
        step = part.measure.unit
        cutoff = min(math.ceil((best - least * per_tick) / step), part.measure.ceiling + 1)
        sub = Subsearch(search, part, cutoff, lambda bound: total(bound * step, least))  # noqa: B023
        solve(sub)
        if not sub.proven:
            return
        if sub.best is None:
            break
        least_others = sub.upper * step
        ends = part.completions(sub.best) if sub.ends is None else sub.ends
        most = max(0, int((ends - part.arrays.rates[0, sub.best, DUE]).max())) - 1
    search.prove()
