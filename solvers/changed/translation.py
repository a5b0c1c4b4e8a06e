"""From a user's constraints to the engine's precedences, ruled-out arcs and signed sums."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import permutations

from nowait.problem.goals.side_constraints import Form, SideConstraints
from nowait.problem.problem import Problem
from nowait.solvers.changed.expressions import Pair, SplitExpression

Decided = Mapping[Pair, bool]  # for (i, j) with i < j, whether i is before j
# With these, a job can start later than its predecessor alone demands.
_WAITS = {"releases", "breaks", "fixed starts", "kept jobs", "stages"}


def for_engine(parts: SplitExpression, problem: Problem, *, as_row: bool) -> SplitExpression:
    """`parts`, with the makespan as the length of the tour where only that lets the engine in."""
    form = parts.form
    if "makespan" not in form.terms or problem.idle or problem.features & _WAITS:
        return parts
    if form.obstacle(as_row=as_row) is None and not (as_row and parts.before):
        return parts
    terms = dict(form.terms)
    per_tick, separation = (
        terms.pop("makespan") * problem.shop.ticks.unit,
        problem.separation.tolist(),
    )
    arcs = {
        (i, j): form.arcs.get((i, j), 0) + per_tick * separation[i][j]
        for i, j in permutations(range(problem.n + 1), 2)
    }
    arcs = {arc: factor for arc, factor in arcs.items() if factor}
    return parts._replace(form=replace(form, terms=terms, arcs=arcs))


def least_form(parts: SplitExpression, decided: Decided) -> Form:
    """`parts` with each undecided `before` at its most favourable, so never above its value."""
    shares = (
        factor * decided[pair] if pair in decided else min(factor, Fraction(0))
        for pair, factor in parts.before.items()
    )
    return replace(parts.form, constant=sum(shares, parts.form.constant))


def propagate(
    constraints: Sequence[SplitExpression], decided: Decided, problem: Problem
) -> Decided | None:
    """`decided` and the orders of pairs that the constraints force; None if they conflict."""
    known, count = dict(decided), -1
    while count < len(known):
        count = len(known)
        for constraint in constraints:
            form = least_form(constraint, known)
            forced = []
            if (slack := _slack(form)) is not None:
                if slack < 0:
                    return None
                forced = [
                    (pair, factor < 0)
                    for pair, factor in constraint.before.items()
                    if pair not in known and abs(factor) > slack
                ]
            elif lead := _lead(form):
                first, second, distance = lead
                if distance > -_least_separation(problem, second, first):
                    forced = [_decision(first, second)]
            if any(known.setdefault(pair, ahead) != ahead for pair, ahead in forced):
                return None
    return known


def side_constraints_for(
    constraints: Iterable[SplitExpression], decided: Decided, problem: Problem
) -> SideConstraints:
    """The constraints once `decided` is propagated. They cut off no order that fits both."""
    sums: list[Form] = []
    ruled_out: set[Pair] = set()
    for constraint in constraints:
        form = least_form(constraint, decided)
        if (slack := _slack(form)) is not None:
            form = _without_forced_arcs(form, slack, ruled_out, problem.n)
            if form.constant + sum(factor for factor in form.arcs.values() if factor > 0) <= 0:
                continue
        elif lead := _lead(form):
            first, second, distance = lead
            pair, ahead = _decision(first, second)
            if decided.get(pair) == ahead and distance <= _least_separation(problem, first, second):
                continue
        sums.append(form)
    precedences = ((i, j) if ahead else (j, i) for (i, j), ahead in decided.items())
    return SideConstraints(tuple(sums), tuple(precedences), tuple(sorted(ruled_out)))


def _slack(form: Form) -> Fraction | None:
    """By how much a constraint on arcs alone holds if each arc is at its most favourable."""
    if form.terms or form.completions:
        return None
    return -form.constant - sum(factor for factor in form.arcs.values() if factor < 0)


def _without_forced_arcs(form: Form, slack: Fraction, ruled_out: set[Pair], n: int) -> Form:
    constant = form.constant
    for (i, j), factor in form.arcs.items():
        if factor > slack:
            ruled_out.add((i, j))
        elif -factor > slack:
            constant += factor
            others = set(range(n + 1)) - {i, j}
            ruled_out.update(arc for k in others for arc in ((i, k), (k, j)))
    free = {arc: factor for arc, factor in form.arcs.items() if abs(factor) <= slack}
    return Form(arcs=free, constant=constant)


def _lead(form: Form) -> tuple[int, int, Fraction] | None:
    """(a, b, d) if the constraint says that b completes at least d after a. d may be negative."""
    if form.size != 2 or len(form.completions) != 2 or sum(form.completions.values()) != 0:
        return None
    second, first = sorted(form.completions, key=form.completions.__getitem__)
    return first, second, form.constant / form.completions[first]


def _decision(first: int, second: int) -> tuple[Pair, bool]:
    return (min(first, second), max(first, second)), first < second


def _least_separation(problem: Problem, first: int, second: int) -> Fraction:
    """The least time between the completions if `second` is anywhere after `first`.

    It leaves out setups, as a detour can avoid them. It is 0 if `second` ends with zero times.
    """
    ticks = problem.shop.ticks
    delay = (ticks.head[first, 1:] - ticks.head[second, :-1]).max()
    return int(delay + ticks.total[second] - ticks.total[first]) * ticks.unit
